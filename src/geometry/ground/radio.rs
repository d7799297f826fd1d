//! `[ground_links]`: which stations and vehicles have a radio for each other, and its rate at each range.

use super::Station;
use crate::input::field::{Field, Section};
use crate::input::{Problem, excerpt, nearest};
use crate::units::Rate;

pub const KEYS: &[&str] = &["nodes", "max_range_km", "rate", "rates", "refraction"];
const FARTHEST_KM: f64 = 1e5;

pub struct GroundRadio {
    /// The indices of the stations that have this radio, in order.
    pub nodes: Vec<usize>,
    /// Ranges in kilometres, the nearest first, each with the rate that holds up to it.
    pub rates: Vec<(f64, Rate)>,
    pub refraction: f64,
}

impl GroundRadio {
    pub fn read(section: &Section, stations: &[Station]) -> Result<Self, Problem> {
        let range = |field: &Field| field.float(0.0..=FARTHEST_KM);
        section.only_if(section.get("rates").is_none(), &["max_range_km", "rate"], "no `rates`")?;
        let mut rates = Vec::<(f64, Rate)>::new();
        for step in section.get("rates").iter().flat_map(Field::elements) {
            let remedy = r#"write [kilometres, rate] for each, the nearest first, as in [[1, "2 Mbit/s"], [5, "64 kbit/s"]]"#;
            match &step.elements()[..] {
                [km, rate] if rates.last().map(|last| last.0) < Some(range(km)?) => {
                    rates.push((range(km)?, rate.rate()?))
                }
                _ => return Err(step.problem("this is not a further range with its rate", remedy)),
            }
        }
        if rates.is_empty() {
            section.only_if(false, &["rates"], "at least one range")?;
            let rate = section.read("rate", Field::rate)?.unwrap_or(Rate::Unlimited);
            rates.push((section.read("max_range_km", range)?.unwrap_or(FARTHEST_KM), rate));
        }
        let names: Vec<_> = stations.iter().map(|station| &*station.name).collect();
        let position = |field: &Field| {
            let name = field.scalar()?.trim();
            names.iter().position(|&known| known == name).ok_or_else(|| {
                let remedy = nearest(name, &names)
                    .map_or("name stations and vehicles".into(), |it| format!("did you mean `{it}`?"));
                field.problem(format!("no station or vehicle is called `{}`", excerpt(name)), remedy)
            })
        };
        let listed = section.read("nodes", |field| field.elements().iter().map(position).collect())?;
        let mut nodes: Vec<_> = listed.unwrap_or_else(|| (0..stations.len()).collect());
        nodes.sort_unstable();
        nodes.dedup();
        let remedy = "add a [[station]] or a [[vehicle]] to it";
        section.refuse_if(nodes.len() < 2, "it has fewer than two nodes", remedy)?;
        let refraction = section.read("refraction", |field| field.float(1.0..=10.0))?.unwrap_or(1.0);
        Ok(Self { nodes, rates, refraction })
    }

    /// The rate at a distance; `None` out of range.
    pub fn rate_at(&self, km: f64) -> Option<Rate> {
        self.rates.iter().find(|&&(range, _)| km <= range).map(|&(_, rate)| rate)
    }
}
