//! `[[walker]]`: circular orbits in a Walker pattern.

use super::elements::Elements;
use crate::geometry::body::EARTH_RADIUS_KM;
use crate::input::Problem;
use crate::input::field::{Field, Section};

pub const KEYS: &[&str] =
    &["name", "satellites", "planes", "phasing", "altitude_km", "inclination_deg", "pattern"];
/// A plan holds 100,000 nodes, and some are on the ground.
const MOST_SATELLITES: u64 = 90_000;
const EARTH_GM_KM3_PER_S2: f64 = 398_600.8;

pub struct Shell {
    pub satellites: Vec<Elements>,
    /// The positions of each two satellites that follow each other in a plane, or fly abreast in two.
    pub neighbours: Vec<[usize; 2]>,
}

pub fn read(section: &Section, epoch_unix_s: f64) -> Result<Shell, Problem> {
    let required = |key| {
        section.require(key, "a Walker pattern needs satellites, planes, altitude_km and inclination_deg")
    };
    let (total, planes) = (required("satellites")?.whole()?, required("planes")?.whole()?);
    let (count, beyond) =
        (required("satellites")?, format!("this is not from 1 to the limit of {MOST_SATELLITES}"));
    count.refuse_if(!(1..=MOST_SATELLITES).contains(&total), beyond, "give a number in that range")?;
    count.refuse_if(
        !total.is_multiple_of(planes),
        "this does not fill the planes evenly",
        "give a multiple of `planes`",
    )?;
    let phasing = section.read("phasing", Field::whole)?.unwrap_or(0) % planes;
    let is_star = section.read("pattern", |field| field.one_of(&["delta", "star"]))? == Some("star");
    let radius_km = EARTH_RADIUS_KM + required("altitude_km")?.float(100.0..=400_000.0)?;
    let inclination = required("inclination_deg")?.float(0.0..=180.0)?;
    let name = section.read("name", Field::text)?.unwrap_or("sat");
    let (place, per_plane) = (section.place(), total / planes);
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
    let ahead_and_abreast = |number: u64| {
        let (plane, slot) = (number / per_plane, number % per_plane);
        // A delta pattern closes `phasing` slots on. At a star's seam, the planes run opposite ways.
        let abreast = match plane + 1 < planes {
            true => Some(number + per_plane),
            false => (!is_star && planes > 1).then_some((slot + phasing) % per_plane),
        };
        let others = abreast.into_iter().chain([plane * per_plane + (slot + 1) % per_plane]);
        others
            .filter(move |&other| other != number)
            .map(move |other| [number.min(other) as usize, number.max(other) as usize])
    };
    let mut neighbours: Vec<_> = (0..total).flat_map(ahead_and_abreast).collect();
    neighbours.sort_unstable();
    neighbours.dedup();
    Ok(Shell { satellites: (0..total).map(satellite).collect(), neighbours })
}
