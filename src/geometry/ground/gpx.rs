//! A track that a receiver has recorded, as GPX. Only its points are looked at, since devices add much of their own.

use roxmltree::{Document, Node};

use crate::geometry::body::{LATITUDES_DEG, LONGITUDES_DEG, LatLon};
use crate::input::dates::{parse_date, written};
use crate::input::{Problem, Source, Warnings, excerpt};

pub const FILE_LIMIT_MIB: u64 = 64;

#[derive(Clone, Copy)]
pub struct Fix {
    pub unix_s: f64,
    pub location: LatLon,
    pub altitude_m: Option<f64>,
}

/// A point's fix, or `None` if it has no time. An error is what cannot be read.
fn fix(point: Node) -> Result<Option<Fix>, &'static str> {
    let child = |name| {
        point
            .children()
            .find(|it| it.tag_name().name() == name)?
            .text()
            .map(str::trim)
            .filter(|text| !text.is_empty())
    };
    let degrees = |name, range: std::ops::RangeInclusive<f64>| {
        point
            .attribute(name)
            .and_then(|text| text.trim().parse().ok())
            .filter(|it| range.contains(it))
            .ok_or(name)
    };
    let Some(time) = child("time") else { return Ok(None) };
    Ok(Some(Fix {
        unix_s: parse_date(time, None).map_err(|_| "time")?.as_secs_f64(),
        location: LatLon {
            latitude_deg: degrees("lat", LATITUDES_DEG)?,
            longitude_deg: degrees("lon", LONGITUDES_DEG)?,
        },
        altitude_m: child("ele").map(|text| text.parse().map_err(|_| "ele")).transpose()?,
    }))
}

/// The timed points of all tracks, in order of time. There is at least one.
pub fn read(source: &Source, warnings: &mut Vec<Problem>) -> Result<Vec<Fix>, Problem> {
    let text = source.text.trim_start();
    let document = Document::parse(text).map_err(|error| {
        source.problem(format!("not GPX: {}", excerpt(&error.to_string())), "check that the file is whole")
    })?;
    let (mut fixes, mut left_out) = (Vec::<Fix>::new(), Warnings::default());
    for point in document.descendants().filter(|it| it.tag_name().name() == "trkpt") {
        let (offset, straight) =
            (source.offset_of(text) + point.range().start, "the vehicle goes straight between the others");
        let unreadable = |name| {
            source.problem_at(
                offset,
                format!("the `{name}` of this point cannot be read"),
                "correct or remove the point",
            )
        };
        match (fix(point).map_err(unreadable)?, fixes.last()) {
            (None, _) => left_out.add(offset, "this point has no time, and is left out", straight),
            (Some(fix), Some(last)) if fix.unix_s < last.unix_s => {
                let cause =
                    format!("the point at {} follows one at {}", written(fix.unix_s), written(last.unix_s));
                return Err(source.problem_at(
                    offset,
                    cause,
                    "give each vehicle a file of its own, with its points in order of time",
                ));
            }
            (Some(fix), Some(last)) if fix.unix_s == last.unix_s => {
                left_out.add(offset, "this point has the time of the one before, and is left out", straight)
            }
            (Some(fix), _) => fixes.push(fix),
        }
    }
    if fixes.is_empty() {
        return Err(source.problem(
            "it has no track point with a time",
            "give a recorded track, whose <trkpt> have a <time>",
        ));
    }
    warnings.extend(left_out.finish(source));
    Ok(fixes)
}
