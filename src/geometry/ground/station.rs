//! `[[station]]` and `[[vehicle]]`.

use std::sync::Arc;

use super::Setting;
use super::course::{Course, LOCATION_KEYS};
use super::site::{Mask, Site};
use crate::geometry::terrain::Surface;
use crate::input::Problem;
use crate::input::field::{Field, Section};
use crate::units::Rate;

const SATELLITE_KEYS: [&str; 4] = ["min_elevation_deg", "mask", "rate", "uplink_rate"];

pub struct Station {
    pub name: String,
    /// Where the station stands in the constellation file, for messages.
    pub place: String,
    pub course: Course,
    pub uses_satellites: bool,
    mask: Arc<Mask>,
    pub uplink: Rate,
    pub downlink: Rate,
}

impl Station {
    /// Reads the stations, and then the vehicles. `antenna_m` is for those that give none.
    pub fn read_all(
        top: &Section,
        surface: &Surface,
        antenna_m: f64,
        setting: &Setting,
        warnings: &mut Vec<Problem>,
    ) -> Result<Vec<Self>, Problem> {
        let (mut all, has_satellites) = (Vec::new(), setting.satellites > 0);
        for (table, own_keys) in
            [("station", &LOCATION_KEYS[..]), ("vehicle", &["waypoints", "recorded_heights"])]
        {
            for section in top.sections(
                table,
                &[&["name"], own_keys, &["antenna_m", "satellites"], &SATELLITE_KEYS].concat(),
            )? {
                let uses_satellites = section.read("satellites", Field::flag)?.unwrap_or(true);
                let needed = "satellites; the rates between nodes on the ground are in [ground_links]";
                section.only_if(has_satellites && uses_satellites, &SATELLITE_KEYS, needed)?;
                let antenna_m =
                    section.read("antenna_m", |field| field.float(0.0..=50_000.0))?.unwrap_or(antenna_m);
                let recording = section.get("waypoints").filter(|field| field.text().is_ok());
                section.only_if(recording.is_some(), &["recorded_heights"], "a GPX file as `waypoints`")?;
                let course = match recording {
                    Some(file) => Course::recorded(&section, &file, (surface, antenna_m), setting, warnings),
                    None if table == "station" => Course::fixed(&section, surface, antenna_m),
                    None => Course::moving(&section, surface, antenna_m),
                };
                let downlink = section.read("rate", Field::rate)?.unwrap_or(Rate::Unlimited);
                all.push(Self {
                    mask: read_mask(&section)?.into(),
                    course: course?,
                    name: section.require("name", "give each node a name")?.scalar()?.trim().to_owned(),
                    place: section.place(),
                    uses_satellites,
                    uplink: section.read("uplink_rate", Field::rate)?.unwrap_or(downlink),
                    downlink,
                });
            }
        }
        Ok(all)
    }

    pub fn site(&self, surface: &Surface, time: f64) -> Site {
        let foot = self.course.foot(surface, time);
        Site::new(foot.location, self.course.antenna(surface, foot), self.mask.clone())
    }
}

fn read_mask(section: &Section) -> Result<Mask, Problem> {
    let elevation = |field: &Field| field.float(-10.0..=90.0);
    let point = |field: &Field| match &field.elements()[..] {
        [azimuth, lowest] => Ok((azimuth.float(0.0..=360.0)?, elevation(lowest)?)),
        _ => Err(field.problem("this is not a point of a mask", "write [azimuth, elevation] in degrees")),
    };
    let mask: Vec<_> =
        section.read("mask", |it| it.elements().iter().map(point).collect())?.unwrap_or_default();
    let lowest = section.read("min_elevation_deg", |field| {
        field.refuse_if(!mask.is_empty(), "`mask` is given too", "keep one of the two")?;
        elevation(field)
    })?;
    Ok(Mask::new(if mask.is_empty() { vec![(0.0, lowest.unwrap_or(10.0))] } else { mask }))
}
