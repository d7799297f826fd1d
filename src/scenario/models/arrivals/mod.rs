//! When a source creates its bundles.

mod periodic;
mod poisson;
mod self_similar;
mod uniform;

pub use periodic::Pace;

use super::{Factory, Random};
use crate::input::Problem;
use crate::input::field::Section;
use crate::input::keys::{Key, Shape, key};
use crate::units::Time;

const NAMES: [&str; 4] = ["periodic", "uniform", "poisson", "self-similar"];

pub trait Arrivals {
    /// The next creation, counted from the source's start. It is never before the last.
    fn next(&mut self, random: &mut Random) -> Time;
}

pub fn traffic_keys() -> Vec<Key> {
    vec![
        key("arrivals", Shape::one_of(&NAMES), "How creations are spread over time"),
        key("hurst", Shape::Positive, "Of self-similar arrivals; 0.8 by default"),
        key("burst", Shape::Positive, "Their mean bundles in a burst; 20 by default"),
    ]
}

/// Also says whether they are periodic.
pub fn read(traffic: &Section, pace: Pace) -> Result<(Factory<dyn Arrivals>, bool), Problem> {
    let name = traffic.read("arrivals", |field| field.one_of(&NAMES))?.unwrap_or("periodic");
    let mean_ns = pace.mean_ns();
    if let Some(field) = traffic.get("arrivals").filter(|_| name != "periodic" && mean_ns == 0.0) {
        return Err(field.problem("random arrivals need a mean", "give an `interval` or a `rate`"));
    }
    // Read in any case, so that a study can sweep `arrivals` alone.
    let self_similar = self_similar::read(traffic, mean_ns)?;
    let factory = match name {
        "uniform" => Factory::new(move || Box::new(uniform::Uniform { mean_ns, last_ns: 0.0 }) as _),
        "poisson" => Factory::new(move || Box::new(poisson::Poisson { mean_ns, last_ns: 0.0 }) as _),
        "self-similar" => self_similar,
        _ => Factory::new(move || Box::new(periodic::Periodic { pace, position: 0 }) as _),
    };
    Ok((factory, name == "periodic"))
}
