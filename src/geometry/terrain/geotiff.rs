//! GeoTIFF: one band of heights, with the tags that place it on a map.

use std::io::Cursor;

use tiff::decoder::{ChunkType, Decoder, DecodingResult, Limits};
use tiff::tags::Tag;
use tiff::{ColorType, TiffError};

use super::geokeys::GeoKeys;
use super::grid::{Encoding, Grid, MOST_CELLS, Objection, Scaling, check_size, unit_named};
use crate::geometry::body::Body;
use crate::input::excerpt;

const REWRITE: &str = "write it again with `gdal_translate -co COMPRESS=DEFLATE IN OUT.tif`";
const GDAL_METADATA: Tag = Tag::Unknown(42_112);
const WHITE_IS_ZERO: u16 = 0;
/// The bit of NewSubfileType that marks a mask.
const IS_MASK: u32 = 4;
/// The most directories that are read. An image has few overviews, and a damaged file may lead in a circle.
const MOST_DIRECTORIES: usize = 64;

pub fn is_tiff(bytes: &[u8]) -> bool {
    matches!(bytes, [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..])
}

fn unreadable(error: TiffError) -> Objection {
    (format!("cannot read it as a TIFF: {}", excerpt(&error.to_string())), REWRITE)
}

/// What a file says of its unit of height.
pub enum StatedUnit {
    Known,
    Unknown(String),
    None,
}

struct TiffReader<'a>(Decoder<Cursor<&'a [u8]>>);

impl TiffReader<'_> {
    fn numbers(&mut self, tag: Tag) -> Result<Vec<f64>, Objection> {
        let value = self.0.find_tag(tag).map_err(unreadable)?;
        value.map_or(Ok(Vec::new()), |it| it.into_f64_vec()).map_err(unreadable)
    }

    fn text(&mut self, tag: Tag) -> Result<Option<String>, Objection> {
        self.0.find_tag(tag).map_err(unreadable)?.map(|it| it.into_string()).transpose().map_err(unreadable)
    }

    /// Where the raster's origin is on the map, and the steps from there.
    fn placement(&mut self) -> Result<[[f64; 2]; 2], Objection> {
        let (scale, tie) = (self.numbers(Tag::ModelPixelScaleTag)?, self.numbers(Tag::ModelTiepointTag)?);
        let found = match (&scale[..], &tie[..], &self.numbers(Tag::ModelTransformationTag)?[..]) {
            (&[dx, dy, ..], &[column, row, _, x, y, _], _) => [[x - column * dx, y + row * dy], [dx, -dy]],
            (_, _, &[dx, 0.0, _, x, 0.0, dy, _, y, ..]) => [[x, y], [dx, dy]],
            (_, [], []) => {
                return Err((
                    "it does not say where it lies".into(),
                    "place it with `gdal_translate -a_ullr`",
                ));
            }
            _ => [[f64::NAN; 2]; 2],
        };
        if !found.as_flattened().iter().all(|it| it.is_finite()) || found[1].contains(&0.0) {
            return Err((
                "its cells do not lie evenly along the map's axes".into(),
                "resample it with gdalwarp",
            ));
        }
        Ok(found)
    }

    fn scaling(&mut self, keys: &GeoKeys, body: Body) -> Result<(Scaling, StatedUnit), Objection> {
        let metadata = self.text(GDAL_METADATA)?.unwrap_or_default();
        let document = match roxmltree::Document::parse(metadata.trim_matches(['\0', ' ', '\n'])) {
            // Without its scale or its unit, every height would be wrong.
            Err(error) if metadata.contains("role=") => {
                return Err((format!("its metadata is not XML: {}", excerpt(&error.to_string())), REWRITE));
            }
            document => document.ok(),
        };
        let item = |role: &str| {
            let item = document.as_ref()?.descendants().find(|it| it.attribute("role") == Some(role))?;
            Some(item.text().unwrap_or_default().trim())
        };
        let number = |role, usual| item(role).map_or(Ok(usual), |text| parse(text, role));
        // With a vertical coordinate system, the tags that place the raster scale its heights too.
        let (scale, offset) =
            match (&self.numbers(Tag::ModelPixelScaleTag)?[..], &self.numbers(Tag::ModelTiepointTag)?[..]) {
                (&[_, _, dz], &[_, _, level, _, _, z]) if dz != 0.0 && keys.has_vertical_system() => {
                    (dz, z - level * dz)
                }
                _ => (1.0, 0.0),
            };
        let (scale, offset) = (number("scale", scale)?, number("offset", offset)?);
        let name = item("unittype").filter(|name| !name.is_empty());
        // GDAL keeps the offset of a lunar product in kilometres, and drops its unit.
        let by_offset = (body == Body::MOON && (offset - body.radius_km).abs() < 0.01).then_some(1_000.0);
        let unit = name.and_then(unit_named).or(by_offset).or(keys.vertical_unit());
        let stated = match (unit, name) {
            (Some(_), _) => StatedUnit::Known,
            (None, name) => name
                .map(str::to_owned)
                .or(keys.unknown_vertical_unit())
                .map_or(StatedUnit::None, StatedUnit::Unknown),
        };
        let unit = unit.unwrap_or(1.0) * if keys.has_depths() { -1.0 } else { 1.0 };
        let no_data = self.text(Tag::GdalNodata)?.map(|text| parse(&text, "mark for no data")).transpose()?;
        Ok((Scaling { scale, offset, unit, no_data }, stated))
    }

    fn check_bands(&mut self) -> Result<(), Objection> {
        let photometric = self.0.find_tag_unsigned(Tag::PhotometricInterpretation).map_err(unreadable)?;
        if !matches!(self.0.colortype().map_err(unreadable)?, ColorType::Gray(8 | 16 | 32 | 64))
            || photometric == Some(WHITE_IS_ZERO)
        {
            let cause = "it is not one band of heights with 8, 16, 32 or 64 bits".into();
            return Err((cause, "write one with `gdal_translate -b 1 -ot Float32`"));
        }
        let mut next = self.0.image_ifd().directory().next();
        for _ in 0..MOST_DIRECTORIES {
            let Some(pointer) = next else { break };
            let directory = self.0.read_directory(pointer).map_err(unreadable)?;
            let kind = self.0.read_directory_tags(&directory).find_tag_unsigned::<u32>(Tag::NewSubfileType);
            if kind.map_err(unreadable)?.is_some_and(|kind| kind & IS_MASK != 0) {
                return Err((
                    "a mask says which of its cells have data".into(),
                    "mark the others with `gdalwarp -ot Float32 -dstnodata -9999`",
                ));
            }
            next = directory.next();
        }
        Ok(())
    }

    /// Reads the heights by strip or by tile, since a sparse file leaves out those that have no data.
    fn heights(
        &mut self,
        [columns, rows]: [usize; 2],
        height: impl Fn(f64) -> Result<f32, Objection>,
    ) -> Result<Vec<f32>, Objection> {
        let tag = if self.0.get_chunk_type() == ChunkType::Tile {
            Tag::TileByteCounts
        } else {
            Tag::StripByteCounts
        };
        let (lengths, (width, depth)) =
            (self.0.get_tag_u64_vec(tag).map_err(unreadable)?, self.0.chunk_dimensions());
        let (width, depth, mut heights) =
            (width.max(1) as usize, depth.max(1) as usize, vec![f32::NAN; columns * rows]);
        let (across, damaged) =
            (columns.div_ceil(width), || ("its cells are not as many as it says".to_owned(), REWRITE));
        if lengths.len() != across * rows.div_ceil(depth) {
            return Err(damaged());
        }
        for chunk in (0..lengths.len()).filter(|&chunk| lengths[chunk] > 0) {
            let (left, top) = (chunk % across * width, chunk / across * depth);
            let (used, values) = (
                width.min(columns - left),
                convert(self.0.read_chunk(chunk as u32).map_err(unreadable)?, &height)?,
            );
            if values.len() != used * depth.min(rows - top) {
                return Err(damaged());
            }
            for (row, values) in (top..).zip(values.chunks(used)) {
                heights[row * columns + left..][..used].copy_from_slice(values);
            }
        }
        Ok(heights)
    }
}

fn convert(
    values: DecodingResult,
    height: impl Fn(f64) -> Result<f32, Objection>,
) -> Result<Vec<f32>, Objection> {
    macro_rules! by_kind {
        ($($kind:ident),*) => {
            match values {
                $(DecodingResult::$kind(values) => values.into_iter().map(|it| height(it as f64)).collect(),)*
                DecodingResult::F64(values) => values.into_iter().map(height).collect(),
                DecodingResult::F16(values) => values.into_iter().map(|it| height(it.to_f64())).collect(),
            }
        };
    }
    by_kind!(U8, U16, U32, U64, I8, I16, I32, I64, F32)
}

fn parse(text: &str, what: &str) -> Result<f64, Objection> {
    text.trim().parse().map_err(|_| (format!("its {what}, `{}`, is not a number", excerpt(text)), REWRITE))
}

pub fn read(bytes: &[u8], encoding: Encoding) -> Result<(Grid, GeoKeys, StatedUnit), Objection> {
    let mut limits = Limits::default();
    limits.decoding_buffer_size = MOST_CELLS as usize * size_of::<f64>();
    limits.intermediate_buffer_size = limits.decoding_buffer_size;
    let mut reader = TiffReader(Decoder::new(Cursor::new(bytes)).map_err(unreadable)?.with_limits(limits));
    let size = check_size(<[u32; 2]>::from(reader.0.dimensions().map_err(unreadable)?).map(u64::from))?;
    let directory = reader.0.find_tag_unsigned_vec(Tag::GeoKeyDirectoryTag).map_err(unreadable)?;
    let keys = GeoKeys::new(&directory.unwrap_or_default(), &reader.numbers(Tag::GeoDoubleParamsTag)?);
    let [origin, step] = reader.placement()?;
    let to_centre = if keys.are_pixels_points() { 0.0 } else { 0.5 };
    let (scaling, unit) = reader.scaling(&keys, encoding.body)?;
    reader.check_bands()?;
    let heights = reader.heights(size, |value| encoding.height(value, scaling))?;
    Ok((
        Grid { size, first: [0, 1].map(|axis| origin[axis] + to_centre * step[axis]), step, heights },
        keys,
        unit,
    ))
}
