//! Where a node on or above the ground is at each moment.

use std::ops::Range;

use super::{Setting, gpx};
use crate::geometry::body::{LATITUDES_DEG, LONGITUDES_DEG, LatLon};
use crate::geometry::terrain::Surface;
use crate::geometry::vector::{Vector, distance};
use crate::input::dates::written;
use crate::input::field::{Field, Section};
use crate::input::{Problem, Source};

pub const LOCATION_KEYS: [&str; 5] = ["latitude_deg", "longitude_deg", "x", "y", "altitude_m"];
const ALTITUDES_M: std::ops::RangeInclusive<f64> = -12_000.0..=50_000.0;
/// The widest angle of a leg, in radians. Between points that are nearly opposite, no way is the shortest.
const LONGEST_LEG: f64 = 3.0;

#[derive(Clone, Copy)]
struct Waypoint {
    time: f64,
    location: LatLon,
    /// The altitude that the user gave; `None` on the ground.
    altitude_m: Option<f64>,
    /// The given altitude or else that of the ground, kept so that standing still needs no map projection.
    foot_m: f64,
}

/// A node's way: steadily along a great circle from each waypoint to the next, at rest before and after.
pub struct Course {
    /// The waypoints in order of time. There is at least one.
    waypoints: Vec<Waypoint>,
    pub antenna_m: f64,
}

/// Where a node is, without its antenna.
#[derive(Clone, Copy)]
pub struct Foot {
    pub location: LatLon,
    pub altitude_m: f64,
}

impl Waypoint {
    fn read(section: &Section, time: f64, surface: &Surface, antenna_m: f64) -> Result<Self, Problem> {
        let remedy = "give latitude_deg and longitude_deg, or x and y in the terrain's coordinates";
        let number = |key, range| section.require(key, remedy)?.float(range);
        let problem = |cause: &str, remedy| section.problem(cause, remedy);
        let terrain = surface.terrain.as_ref();
        section.only_if(terrain.is_some(), &["x", "y"], "[terrain]")?;
        let location = match terrain.filter(|_| section.get("x").or(section.get("y")).is_some()) {
            Some(terrain) => {
                section.only_if(false, &LOCATION_KEYS[..2], "no `x` or `y`")?;
                let location = terrain.location([number("x", -1e9..=1e9)?, number("y", -1e9..=1e9)?]);
                location.ok_or_else(|| {
                    problem("this is no place in the terrain's coordinates", "check `x` and `y`")
                })?
            }
            None if terrain.is_some_and(|terrain| !terrain.is_placed) => {
                return Err(problem(
                    "the terrain has no latitudes",
                    "give `x` and `y`, or give [terrain] a `centre`",
                ));
            }
            None => LatLon {
                latitude_deg: number("latitude_deg", LATITUDES_DEG)?,
                longitude_deg: number("longitude_deg", LONGITUDES_DEG)?,
            },
        };
        let altitude_m = section.read("altitude_m", |field| field.float(ALTITUDES_M))?;
        Self::on(surface, time, (location, altitude_m), antenna_m).map_err(|cause| {
            problem(
                &cause,
                if altitude_m.is_some() {
                    "leave out `altitude_m` to stand on the ground"
                } else {
                    "check the place, or give `altitude_m`"
                },
            )
        })
    }

    fn on(
        surface: &Surface,
        time: f64,
        (location, altitude_m): (LatLon, Option<f64>),
        antenna_m: f64,
    ) -> Result<Self, String> {
        match (surface.terrain.as_ref().map(|terrain| terrain.height_m(location)), altitude_m) {
            (Some(None), None) => Err("the terrain has no height here".into()),
            (Some(Some(ground)), Some(altitude)) if altitude + antenna_m < ground => {
                Err(format!("the antenna is under the ground, which is at {ground:.1} m here"))
            }
            (ground, _) => {
                let foot_m = altitude_m.or(ground.flatten()).unwrap_or(0.0);
                Ok(Self { time, location, altitude_m, foot_m })
            }
        }
    }

    /// The angle between two waypoints' verticals, in radians.
    fn angle_to(&self, other: &Self) -> f64 {
        2.0 * (distance(self.location.up(), other.location.up()) / 2.0).min(1.0).asin()
    }
}

impl Course {
    pub fn fixed(section: &Section, surface: &Surface, antenna_m: f64) -> Result<Self, Problem> {
        Ok(Self { waypoints: vec![Waypoint::read(section, 0.0, surface, antenna_m)?], antenna_m })
    }

    pub fn moving(section: &Section, surface: &Surface, antenna_m: f64) -> Result<Self, Problem> {
        let mut waypoints = Vec::<Waypoint>::new();
        for stop in section.sections("waypoints", &[&["time"][..], &LOCATION_KEYS].concat())? {
            let time = stop.require("time", "say when it is there, from the start of the plan")?;
            let next = Waypoint::read(&stop, Field::time(&time)?.as_secs_f64(), surface, antenna_m)?;
            if let Some(last) = waypoints.last() {
                let remedy = "list them in order of time";
                time.refuse_if(next.time <= last.time, "not after the waypoint before it", remedy)?;
                let is_mixed = last.altitude_m.is_some() != next.altitude_m.is_some();
                stop.refuse_if(
                    is_mixed,
                    "only some waypoints have `altitude_m`",
                    "give it to all, or to none",
                )?;
                let is_opposite = last.angle_to(&next) > LONGEST_LEG;
                stop.refuse_if(
                    is_opposite,
                    "this is opposite the waypoint before it",
                    "add one between them",
                )?;
            }
            waypoints.push(next);
        }
        let remedy = "write waypoints = [{ time = 0, latitude_deg = 40.4, longitude_deg = -4.2 }, ...]";
        section.refuse_if(waypoints.is_empty(), "it has no `waypoints`", remedy)?;
        Ok(Self { waypoints, antenna_m })
    }

    /// The part of the track in the GPX `file` that the plan needs.
    pub fn recorded(
        section: &Section,
        file: &Field,
        (surface, antenna_m): (&Surface, f64),
        setting: &Setting,
        warnings: &mut Vec<Problem>,
    ) -> Result<Self, Problem> {
        let is_unplaced = surface.terrain.as_ref().is_some_and(|terrain| !terrain.is_placed);
        file.refuse_if(is_unplaced, "the terrain has no latitudes", "give [terrain] a `centre`")?;
        let source = Source::read(&setting.folder.join(file.expanded_text()?), gpx::FILE_LIMIT_MIB)?;
        let fixes = gpx::read(&source, warnings)?;
        let (start, end) = (setting.start_unix_s, setting.start_unix_s + setting.end);
        let (first, last) = (fixes[0].unix_s, fixes[fixes.len() - 1].unix_s);
        let cause = format!(
            "the track lasts from {} to {}, and the plan from {} to {}",
            written(first),
            written(last),
            written(start),
            written(end)
        );
        file.refuse_if(last < start || end < first, cause, &format!(r#"set start = "{}""#, written(first)))?;
        let before = fixes.partition_point(|fix| fix.unix_s <= start).saturating_sub(1);
        let fixes = &fixes
            [before..fixes.len().min(fixes.partition_point(|fix| fix.unix_s < end) + 1).max(before + 1)];
        let has_heights = section.read("recorded_heights", Field::flag)?;
        if has_heights.is_none() && fixes.iter().any(|fix| fix.altitude_m.is_some()) {
            let cause = "the track's heights are not used, so the vehicle is on the ground";
            warnings
                .push(file.problem(cause, "set `recorded_heights` to true for one that flies, or to false"));
        }
        let mut waypoints = Vec::<Waypoint>::new();
        for fix in fixes {
            let unusable = |cause: &str| {
                source.problem(
                    format!("at {}, {cause}", written(fix.unix_s)),
                    "check the track, and `recorded_heights`",
                )
            };
            let height = || {
                fix.altitude_m
                    .filter(|it| ALTITUDES_M.contains(it))
                    .ok_or_else(|| unusable("it has no usable height"))
            };
            let altitude_m = (has_heights == Some(true)).then(height).transpose()?;
            let next = Waypoint::on(surface, fix.unix_s - start, (fix.location, altitude_m), antenna_m)
                .map_err(|cause| unusable(&cause))?;
            if waypoints.last().is_some_and(|last| last.angle_to(&next) > LONGEST_LEG) {
                return Err(unusable("it is opposite the point before it"));
            }
            waypoints.push(next);
        }
        Ok(Self { waypoints, antenna_m })
    }

    pub fn is_fixed(&self) -> bool {
        self.waypoints.len() == 1
    }

    pub fn turning_times(&self, span: Range<f64>) -> impl Iterator<Item = f64> {
        let [first, after] =
            [span.start, span.end].map(|time| self.waypoints.partition_point(|it| it.time < time));
        self.waypoints[first..after.max(first)].iter().map(|waypoint| waypoint.time)
    }

    /// The waypoints before and after `time`, which are the same if it has only one of them.
    fn leg(&self, time: f64) -> [&Waypoint; 2] {
        let next = self.waypoints.partition_point(|waypoint| waypoint.time <= time);
        [&self.waypoints[next.saturating_sub(1)], &self.waypoints[next.min(self.waypoints.len() - 1)]]
    }

    /// Where the node is at `time`; `None` if it is on ground for which the terrain has no data.
    pub fn surveyed_foot(&self, surface: &Surface, time: f64) -> Option<Foot> {
        let (location, altitude_m) = self.location_and_altitude(time);
        let ground = || surface.terrain.as_ref().map_or(Some(0.0), |terrain| terrain.height_m(location));
        Some(Foot { location, altitude_m: altitude_m.or_else(ground)? })
    }

    /// Where the node is at `time`. Even a checked course can clip a gap in the data between two looks, and
    /// then has the height of its last waypoint.
    pub fn foot(&self, surface: &Surface, time: f64) -> Foot {
        self.surveyed_foot(surface, time).unwrap_or_else(|| Foot {
            location: self.location_and_altitude(time).0,
            altitude_m: self.leg(time)[0].foot_m,
        })
    }

    fn location_and_altitude(&self, time: f64) -> (LatLon, Option<f64>) {
        let [from, to] = self.leg(time);
        if time <= from.time || from.time == to.time {
            return (from.location, Some(from.foot_m));
        }
        let (share, angle) = ((time - from.time) / (to.time - from.time), from.angle_to(to).max(1e-12));
        let ([a, b], [up_a, up_b]) =
            ([1.0 - share, share].map(|it| (it * angle).sin()), [from, to].map(|it| it.location.up()));
        let altitude_m = from.altitude_m.zip(to.altitude_m).map(|(from, to)| from + share * (to - from));
        (LatLon::under([0, 1, 2].map(|axis| a * up_a[axis] + b * up_b[axis])), altitude_m)
    }

    pub fn antenna(&self, surface: &Surface, foot: Foot) -> Vector {
        surface.body.position(foot.location, (foot.altitude_m + self.antenna_m) / 1_000.0)
    }

    /// The speed on a leg, in metres a second.
    fn speed(surface: &Surface, [from, to]: [&Waypoint; 2]) -> f64 {
        let climb = to.altitude_m.unwrap_or(0.0) - from.altitude_m.unwrap_or(0.0);
        let length = (from.angle_to(to) * surface.body.radius_km * 1_000.0).hypot(climb);
        if length > 0.0 { length / (to.time - from.time) } else { 0.0 }
    }

    /// When the node has moved on by `metres`, or reaches a waypoint. Infinite after the last.
    pub fn next_look(&self, surface: &Surface, time: f64, metres: f64) -> f64 {
        let leg @ [_, to] = self.leg(time);
        if to.time <= time {
            f64::INFINITY
        } else {
            to.time.min((time + metres / Self::speed(surface, leg)).max(time.next_up()))
        }
    }

    /// How many looks it takes to follow the node up to `end`, with one every `metres`.
    pub fn looks(&self, surface: &Surface, end: f64, metres: f64) -> f64 {
        let of_leg = |leg: &[Waypoint]| {
            1.0 + Self::speed(surface, [&leg[0], &leg[1]])
                * (leg[1].time.min(end) - leg[0].time.max(0.0)).max(0.0)
                / metres
        };
        1.0 + self.waypoints.windows(2).map(of_leg).sum::<f64>()
    }
}
