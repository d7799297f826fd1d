//! The constellation file: satellites, the ground segment, and the limits of their links.

use std::collections::HashSet;
use std::path::Path;

use super::catalogue::distinct_satellites;
use super::elements::{self, Elements};
use super::geometry::{EARTH_RADIUS_KM, Turn, Vector};
use super::ground::Ground;
use super::windows::STEP_S;
use crate::input::document::Document;
use crate::input::field::{Field, Section};
use crate::input::{Problem, Source, excerpt};
use crate::units::{Rate, Time};

const KEYS: &[&str] = &[
    "format_version",
    "start",
    "duration",
    "ut1_minus_utc",
    "walker",
    "orbits",
    "station",
    "crosslinks",
    "body",
    "terrain",
    "vehicle",
    "ground_links",
    "resolution_m",
];
const WALKER_KEYS: &[&str] =
    &["name", "satellites", "planes", "phasing", "altitude_km", "inclination_deg", "pattern"];
const FILE_LIMIT_MIB: u64 = 64;
const MOST_SATELLITES: u64 = 20_000;
const MOST_SAMPLES: f64 = 100_000_000.0;
const STALE_AFTER_S: f64 = 30.0 * 86_400.0;
/// 2030-01-01, for a constellation with no date of its own.
const USUAL_START_UNIX_S: f64 = 1_893_456_000.0;
const POLAR_RADIUS_KM: f64 = 6_356.752;
const EARTH_GM_KM3_PER_S2: f64 = 398_600.8;

pub struct Satellite {
    pub name: String,
    pub place: String,
    epoch_unix_s: f64,
    /// An error is why the elements give no orbit.
    propagator: Result<sgp4::Constants, String>,
}

pub struct Crosslinks {
    pub max_range_km: f64,
    pub clearance_km: f64,
    pub rate: Rate,
}

pub struct Constellation {
    start_unix_s: f64,
    ut1_minus_utc: f64,
    pub duration: Time,
    pub satellites: Vec<Satellite>,
    pub ground: Ground,
    pub crosslinks: Option<Crosslinks>,
    pub warnings: Vec<Problem>,
}

impl Constellation {
    pub fn load(path: &Path) -> Result<Self, Problem> {
        let source = Source::read(path, FILE_LIMIT_MIB)?;
        let document = Document::parse(&source)?;
        let root = Field::root(&source, &document);
        root.check_version(1)?;
        let top = root.section(KEYS)?;

        let (folder, mut orbits) = (path.parent().unwrap_or(Path::new("")), Vec::new());
        for section in top.sections("orbits", &["file"])? {
            let file = section.require("file", "name a file of TLEs or OMMs")?.expanded_text()?;
            orbits.extend(elements::read(&Source::read(&folder.join(file), FILE_LIMIT_MIB)?)?);
        }
        let latest_epoch = orbits.iter().map(|elements| elements.epoch_unix_s.floor()).reduce(f64::max);
        let start = top.read("start", Field::date)?.map(Time::as_secs_f64);
        let start_unix_s = start.or(latest_epoch).unwrap_or(USUAL_START_UNIX_S);
        let mut warnings = Vec::new();
        let mut orbits = distinct_satellites(orbits, start_unix_s, &mut warnings);
        let stale =
            orbits.iter().find(|elements| (elements.epoch_unix_s - start_unix_s).abs() > STALE_AFTER_S);
        warnings.extend(stale.map(|elements| {
            Problem::new(
                &elements.place,
                "these elements are over 30 days from the start, so passes will be far off",
                "use newer ones",
            )
        }));
        for section in top.sections("walker", WALKER_KEYS)? {
            orbits.extend(walker(&section, start_unix_s)?);
        }

        let duration = top.read("duration", Field::time)?.unwrap_or(Time::seconds(86_400));
        if orbits.is_empty() && top.get("ground_links").is_none() {
            return Err(
                root.problem("there is no satellite", "add [[walker]] or [[orbits]], or else [ground_links]")
            );
        } else if orbits.len() as f64 * duration.as_secs_f64() / STEP_S > MOST_SAMPLES {
            let cause = format!(
                "the satellites times the `duration` are above the limit of {} s",
                MOST_SAMPLES * STEP_S
            );
            return Err(root.problem(cause, "shorten the duration"));
        }
        top.only_if(!orbits.is_empty(), &["crosslinks"], "satellites")?;
        let ground = Ground::read(&top, folder, duration.as_secs_f64(), orbits.len())?;
        let on_ground = ground.stations.iter().map(|station| (&station.name, station.place.clone()));
        let mut seen = HashSet::new();
        for (name, place) in
            on_ground.chain(orbits.iter().map(|elements| (&elements.name, elements.place.clone())))
        {
            if name.is_empty() || !seen.insert(name.parse::<u64>().map_err(|_| name)) {
                return Err(Problem::new(
                    place,
                    format!("the name `{}` is empty or taken", excerpt(name)),
                    "give each node a name of its own",
                ));
            }
        }
        let satellite = |elements: Elements| Satellite {
            propagator: elements.propagator(),
            name: elements.name,
            place: elements.place,
            epoch_unix_s: elements.epoch_unix_s,
        };
        Ok(Self {
            start_unix_s,
            ut1_minus_utc: top.read("ut1_minus_utc", |field| field.float(-1.0..=1.0))?.unwrap_or(0.0),
            duration,
            satellites: orbits.into_iter().map(satellite).collect(),
            ground,
            crosslinks: top.read("crosslinks", crosslinks)?,
            warnings,
        })
    }

    /// At so many seconds from the start.
    pub(super) fn turn(&self, time: f64) -> Turn {
        Turn::at(self.start_unix_s + self.ut1_minus_utc + time)
    }

    /// `turn` is that of the same time. An error is why it is nowhere.
    pub(super) fn locate(&self, satellite: &Satellite, time: f64, turn: Turn) -> Result<Vector, String> {
        let minutes = (self.start_unix_s - satellite.epoch_unix_s + time) / 60.0;
        let prediction = satellite.propagator.as_ref()?.propagate(sgp4::MinutesSinceEpoch(minutes));
        let position = prediction.map_err(|error| error.to_string())?.position;
        if position.iter().map(|part| part * part).sum::<f64>() < POLAR_RADIUS_KM * POLAR_RADIUS_KM {
            return Err("it is below the ground".into());
        }
        Ok(turn.earth_fixed(position))
    }

    /// Times between its epoch and the start. Once a satellite has come down, SGP4 may lift it again.
    pub(super) fn times_before_start(&self, satellite: &Satellite) -> impl Iterator<Item = f64> {
        const LOOKS: u32 = 256;
        let age = self.start_unix_s - satellite.epoch_unix_s;
        (1..=LOOKS)
            .rev()
            .filter(move |_| age > 0.0)
            .map(move |look| -age * f64::from(look) / f64::from(LOOKS))
    }
}

fn walker(section: &Section, epoch_unix_s: f64) -> Result<Vec<Elements>, Problem> {
    let required = |key| {
        section.require(key, "a Walker pattern needs satellites, planes, altitude_km and inclination_deg")
    };
    let (total, planes) = (required("satellites")?.whole()?, required("planes")?.whole()?);
    if !(1..=MOST_SATELLITES).contains(&total) || planes == 0 || !total.is_multiple_of(planes) {
        return Err(required("satellites")?.problem(
            "this does not fill the planes evenly",
            format!("give a multiple of `planes`, up to the limit of {MOST_SATELLITES}"),
        ));
    }
    let phasing = section.read("phasing", Field::whole)?.unwrap_or(0) % planes;
    let is_star = section.read("pattern", |field| field.one_of(&["delta", "star"]))? == Some("star");
    let radius_km = EARTH_RADIUS_KM + required("altitude_km")?.float(100.0..=400_000.0)?;
    let inclination = required("inclination_deg")?.float(0.0..=180.0)?;
    let name = section.read("name", Field::text)?.unwrap_or("sat");
    let (place, per_plane) = (section.field().place(), total / planes);
    let satellite = |number: u64| {
        let (plane, slot) = (number / per_plane, number % per_plane);
        Elements {
            name: format!("{name}-{}-{}", plane + 1, slot + 1),
            catalogue_number: None,
            place: place.clone(),
            epoch_unix_s,
            revolutions_per_day: (EARTH_GM_KM3_PER_S2 / radius_km.powi(3)).sqrt() * 86_400.0
                / std::f64::consts::TAU,
            eccentricity: 0.0,
            inclination,
            ascending_node: if is_star { 180.0 } else { 360.0 } * plane as f64 / planes as f64,
            perigee: 0.0,
            mean_anomaly: 360.0 * ((slot * planes + plane * phasing) % total) as f64 / total as f64,
            drag: 0.0,
        }
    };
    Ok((0..total).map(satellite).collect())
}

fn crosslinks(field: &Field) -> Result<Crosslinks, Problem> {
    const FARTHEST_KM: f64 = 1e7;
    let section = field.section(&["max_range_km", "clearance_km", "rate"])?;
    let kilometres = |key| section.read(key, |field| field.float(0.0..=FARTHEST_KM));
    Ok(Crosslinks {
        max_range_km: kilometres("max_range_km")?.unwrap_or(FARTHEST_KM),
        clearance_km: kilometres("clearance_km")?.unwrap_or(80.0),
        rate: section.read("rate", Field::rate)?.unwrap_or(Rate::Unlimited),
    })
}
