//! The ground segment: stations and vehicles, on terrain or on a smooth body, and the links among them.

mod course;
pub mod gpx;
mod radio;
mod site;
mod spells;
mod station;

use std::cell::Cell;
use std::collections::BTreeMap;
use std::path::Path;

use rayon::prelude::*;

pub use site::Site;
pub use station::Station;

use super::body::Body;
use super::terrain::{self, Sight, Surface, Terrain};
use super::vector::{Vector, distance};
use super::windows::{Window, both_ways, rounded_window};
use crate::input::Problem;
use crate::input::field::Section;
use crate::plan::Contact;
use crate::units::{NodeId, Rate};
use course::Foot;
use radio::GroundRadio;
use spells::spells;

const MOST_LOOKS: f64 = 100_000_000.0;
const ANTENNA_M: f64 = 2.0;
/// The usual `resolution_m`, unless half a cell or a tenth of a range is less.
const RESOLUTION_M: f64 = 25.0;
/// The time between two looks at a satellite. A low one moves by about 0.1 degrees in it near the horizon.
const SATELLITE_LOOK_S: f64 = 1.0;

/// What the rest of the constellation file says that bears on the ground.
pub struct Setting<'a> {
    pub folder: &'a Path,
    pub start_unix_s: f64,
    pub end: f64,
    pub satellites: usize,
}

pub struct Ground {
    pub surface: Surface,
    /// The fixed stations, and then the vehicles.
    pub stations: Vec<Station>,
    radios: Vec<GroundRadio>,
    /// How far a vehicle goes between two looks.
    resolution_m: f64,
    end: f64,
}

impl Ground {
    pub fn read(top: &Section, setting: &Setting, warnings: &mut Vec<Problem>) -> Result<Self, Problem> {
        let &Setting { folder, end, satellites, .. } = setting;
        let has_satellites = satellites > 0;
        let is_moon = top.read("body", |field| field.one_of(&["earth", "moon"]))? == Some("moon");
        if let Some(field) = top.get("body").filter(|_| is_moon && has_satellites) {
            return Err(field
                .problem("SGP4 follows only the Earth's satellites", "leave out [[walker]] and [[orbits]]"));
        }
        let (body, section) =
            (if is_moon { Body::MOON } else { Body::EARTH }, top.table("terrain", terrain::KEYS)?);
        let terrain = section.as_ref().map(|section| Terrain::load(section, folder, body)).transpose()?;
        if let Some((section, terrain)) = section.zip(terrain.as_ref()).filter(|_| has_satellites) {
            let cause = "it does not say where it lies under the satellites";
            section.refuse_if(!terrain.is_placed, cause, "add centre = [latitude, longitude]")?;
        }
        warnings.extend(terrain.iter().flat_map(|terrain| terrain.warnings.clone()));
        let (surface, radios) = (Surface { body, terrain }, top.sections("ground_links", radio::KEYS)?);
        let antenna_m = if surface.terrain.is_some() || !radios.is_empty() { ANTENNA_M } else { 0.0 };
        let stations = Station::read_all(top, &surface, antenna_m, setting, warnings)?;
        let radios: Vec<_> =
            radios.iter().map(|section| GroundRadio::read(section, &stations)).collect::<Result<_, _>>()?;
        let by_range = radios.iter().map(|radio| (radio.rates[0].0 * 100.0).max(0.001));
        let usual =
            by_range.chain(surface.terrain.as_ref().map(|it| it.cell_m / 2.0)).fold(RESOLUTION_M, f64::min);
        let ground = Self {
            radios,
            resolution_m: top.read("resolution_m", |field| field.float(0.001..=1e6))?.unwrap_or(usual),
            surface,
            stations,
            end,
        };
        ground.check_work(top, satellites)?;
        ground.stations.iter().try_for_each(|station| ground.check_course(station))?;
        Ok(ground)
    }

    fn check_work(&self, top: &Section, satellites: usize) -> Result<(), Problem> {
        let looks =
            |node: usize| self.stations[node].course.looks(&self.surface, self.end, self.resolution_m);
        let of_radio = |radio: &GroundRadio| {
            (radio.nodes.len() - 1) as f64 * radio.nodes.iter().map(|&it| looks(it)).sum::<f64>()
        };
        let alone = (0..self.stations.len()).filter(|_| self.surface.terrain.is_some()).map(|node| {
            looks(node) * if self.stations[node].uses_satellites { 1.0 + satellites as f64 } else { 1.0 }
        });
        let total: f64 = self.radios.iter().map(of_radio).chain(alone).sum();
        let cause = format!(
            "following the nodes on the ground needs {total:.0} looks, above the limit of {MOST_LOOKS}"
        );
        top.refuse_if(total > MOST_LOOKS, cause, "set a larger `resolution_m`, or a shorter `duration`")
    }

    fn check_course(&self, station: &Station) -> Result<(), Problem> {
        let Some(terrain) = &self.surface.terrain else { return Ok(()) };
        let times = std::iter::successors(Some(0.0), |&time| Some(self.next_look(station, time)));
        for time in times.take_while(|&time| time <= self.end) {
            let is_buried = |foot: Foot| {
                terrain.height_m(foot.location) > Some(foot.altitude_m + station.course.antenna_m)
            };
            let (place, remedy) = match station.course.surveyed_foot(&self.surface, time) {
                None => (
                    "where the terrain has no height",
                    "add waypoints that go round that, or fill it with gdal_fillnodata",
                ),
                Some(foot) if is_buried(foot) => {
                    ("under the ground", "raise its waypoints, or leave out their `altitude_m`")
                }
                Some(_) => continue,
            };
            return Err(Problem::new(
                &station.place,
                format!("at {time:.0} s, {} is {place}", station.name),
                remedy,
            ));
        }
        Ok(())
    }

    /// The contacts among the stations, and a warning if some depend on ground that the terrain does not have.
    pub fn contacts(&self, ids: &[NodeId], done: impl Fn(&str)) -> (Vec<Contact>, Option<Problem>) {
        let (stations, mut contacts, mut unsurveyed) = (&self.stations, Vec::new(), Vec::new());
        let mut radios_of = vec![Vec::new(); stations.len()];
        self.radios.iter().for_each(|radio| radio.nodes.iter().for_each(|&node| radios_of[node].push(radio)));
        let fixed =
            Vec::from_iter(stations.iter().map(|it| it.course.is_fixed().then(|| self.locate(it, 0.0).0)));
        for (first, station) in stations.iter().enumerate() {
            let mut shared = BTreeMap::<_, Vec<_>>::new();
            for &radio in &radios_of[first] {
                let may_reach = |&&other: &&usize| {
                    fixed[first]
                        .zip(fixed[other])
                        .is_none_or(|(a, b)| radio.rate_at(distance(a, b)).is_some())
                };
                let later = radio.nodes[radio.nodes.partition_point(|&it| it <= first)..].iter();
                later.filter(may_reach).for_each(|&other| shared.entry(other).or_default().push(radio));
            }
            let links: Vec<_> = shared
                .par_iter()
                .map(|(&other, radios)| (other, self.link([first, other], radios)))
                .collect();
            for (other, (windows, is_unsurveyed)) in links {
                unsurveyed.extend(is_unsurveyed.then_some([station, &stations[other]]));
                let ends = [ids[first], ids[other]];
                contacts.extend(windows.into_iter().flat_map(|(it, rate)| both_ways(it, ends, [rate; 2])));
            }
            done(&station.name);
        }
        let warning = unsurveyed.first().map(|[one, other]| {
        let cause = format!(
            "the line from {} to {} passes low over ground that the terrain does not have, which is taken to be \
                 no obstacle (links of this kind: {})",
            one.name,
            other.name,
            unsurveyed.len()
        );
        Problem::new(&one.place, cause, "use an elevation model that covers it")
    });
        (contacts, warning)
    }

    fn next_look(&self, station: &Station, time: f64) -> f64 {
        station.course.next_look(&self.surface, time, self.resolution_m)
    }

    /// The position of a station's antenna, and the altitude of its foot.
    fn locate(&self, station: &Station, time: f64) -> (Vector, f64) {
        let foot = station.course.foot(&self.surface, time);
        (station.course.antenna(&self.surface, foot), foot.altitude_m)
    }

    /// The link between the stations with these indices. Of the radios that reach, the fastest is used.
    /// Also gives whether some of its windows depend on ground that the terrain does not have.
    fn link(&self, pair: [usize; 2], radios: &[&GroundRadio]) -> (Vec<(Window, Rate)>, bool) {
        let ends = pair.map(|it| &self.stations[it]);
        let is_unsurveyed = Cell::new(false);
        let rate = |time| {
            let [(one, one_foot), (other, other_foot)] = ends.map(|station| self.locate(station, time));
            let rate_of = |radio: &&GroundRadio| {
                let rate = radio.rate_at(distance(one, other))?;
                let sight = self.surface.sight([one, other], radio.refraction, one_foot.min(other_foot));
                is_unsurveyed.set(is_unsurveyed.get() || sight == Sight::Unsurveyed);
                (sight != Sight::Blocked).then_some(rate)
            };
            radios.iter().filter_map(rate_of).max()
        };
        let next_look = |time| self.next_look(ends[0], time).min(self.next_look(ends[1], time));
        let describe = |(span @ (start, end), rate)| {
            let turns = ends.iter().flat_map(|it| it.course.turning_times(start..end));
            let range = |time| distance(self.locate(ends[0], time).0, self.locate(ends[1], time).0);
            Some((rounded_window(span, turns.chain([start, end]).map(range))?, rate))
        };
        let windows = spells((0.0, self.end), next_look, rate).into_iter().filter_map(describe).collect();
        (windows, is_unsurveyed.get())
    }

    /// The parts of a pass in which no terrain hides the satellite.
    pub fn unhidden(
        &self,
        station: &Station,
        pass: (f64, f64),
        satellite: impl Fn(f64) -> Vector,
    ) -> Vec<(f64, f64)> {
        if self.surface.terrain.is_none() {
            return vec![pass];
        }
        let is_seen = |time| {
            let (antenna, foot_m) = self.locate(station, time);
            (self.surface.sight([antenna, satellite(time)], 1.0, foot_m) != Sight::Blocked).then_some(())
        };
        let next_look = |time: f64| self.next_look(station, time).min(time + SATELLITE_LOOK_S);
        spells(pass, next_look, is_seen).into_iter().map(|(span, ())| span).collect()
    }
}
