//! When a source creates its bundles.

mod periodic;
mod poisson;
mod self_similar;
mod uniform;

pub use periodic::Pace;

use super::{Random, Recipe};
use crate::input::Problem;
use crate::input::field::Section;
use crate::units::Time;

pub const NAMES: [&str; 4] = ["periodic", "uniform", "poisson", "self-similar"];

pub trait Arrivals {
    /// The next creation, counted from the source's start. It is never before the last.
    fn next(&mut self, random: &mut Random) -> Time;
}

/// Also says whether they are periodic.
pub fn read(traffic: &Section, pace: Pace) -> Result<(Recipe<dyn Arrivals>, bool), Problem> {
    let name = traffic.read("arrivals", |field| field.one_of(&NAMES))?.unwrap_or("periodic");
    let mean_ns = pace.mean_ns();
    if let Some(field) = traffic.get("arrivals").filter(|_| name != "periodic" && mean_ns == 0.0) {
        return Err(field.problem("random arrivals need a mean", "give an `interval` or a `rate`"));
    }
    // Read in any case, so that a study can sweep `arrivals` alone.
    let self_similar = self_similar::read(traffic, mean_ns)?;
    let recipe = match name {
        "uniform" => Recipe::new(move || Box::new(uniform::Uniform { mean_ns, last_ns: 0.0 }) as _),
        "poisson" => Recipe::new(move || Box::new(poisson::Poisson { mean_ns, last_ns: 0.0 }) as _),
        "self-similar" => self_similar,
        _ => Recipe::new(move || Box::new(periodic::Periodic { pace, position: 0 }) as _),
    };
    Ok((recipe, name == "periodic"))
}
