//! What GDAL and QGIS keep beside a raster. It takes the place of what the raster says itself.

use std::path::{Path, PathBuf};

use super::grid::{HEIGHT_SCALE, unit_named};
use crate::input::{Problem, Source, excerpt};

const FILE_LIMIT_MIB: u64 = 16;

#[derive(Clone, Copy, Default)]
pub struct Amendments {
    pub scale: Option<f64>,
    pub offset: Option<f64>,
    pub unit: Option<f64>,
    pub no_data: Option<f64>,
}

fn beside(raster: &Path, suffix: &str) -> Option<PathBuf> {
    let mut name = raster.as_os_str().to_owned();
    name.push(suffix);
    Some(PathBuf::from(name)).filter(|path| path.exists())
}

pub fn read(raster: &Path, warnings: &mut Vec<Problem>) -> Result<Amendments, Problem> {
    if let Some(mask) = beside(raster, ".msk") {
        let remedy = "mark the cells without data with `gdalwarp -ot Float32 -dstnodata -9999`";
        warnings.push(Problem::new(mask.display(), "this mask is not read, so every cell counts", remedy));
    }
    beside(raster, ".aux.xml")
        .map_or(Ok(Amendments::default()), |path| parse(&Source::read(&path, FILE_LIMIT_MIB)?, warnings))
}

pub fn parse(source: &Source, warnings: &mut Vec<Problem>) -> Result<Amendments, Problem> {
    let remedy = "correct it, or remove the file if the raster is right without it";
    let document = roxmltree::Document::parse(source.text.trim())
        .map_err(|error| source.problem(format!("not XML: {}", excerpt(&error.to_string())), remedy))?;
    let root = document.root_element();
    for placing in
        root.children().filter(|it| ["SRS", "GeoTransform", "GCPList"].contains(&it.tag_name().name()))
    {
        let cause = format!(
            "its {} is not read, so the raster lies where it or `coordinates` says",
            placing.tag_name().name()
        );
        warnings.push(source.problem(cause, "gdal_translate writes a GeoTIFF that has it built in"));
    }
    let band = root
        .children()
        .find(|it| it.has_tag_name("PAMRasterBand") && it.attribute("band").is_none_or(|band| band == "1"));
    let text = |name: &str| {
        band?
            .children()
            .find(|it| it.has_tag_name(name))?
            .text()
            .map(str::trim)
            .filter(|text| !text.is_empty())
    };
    let number = |name| {
        let no_number =
            |text| source.problem(format!("its {name}, `{}`, is not a number", excerpt(text)), remedy);
        text(name).map(|text| text.parse().map_err(|_| no_number(text))).transpose()
    };
    if let Some(name) = text("UnitType").filter(|name| unit_named(name).is_none()) {
        warnings.push(
            source
                .problem(format!("its unit of height, `{}`, is not known here", excerpt(name)), HEIGHT_SCALE),
        );
    }
    Ok(Amendments {
        scale: number("Scale")?,
        offset: number("Offset")?,
        unit: text("UnitType").and_then(unit_named),
        no_data: number("NoDataValue")?,
    })
}
