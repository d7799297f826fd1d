//! When a source creates its bundles.

mod self_similar;

use rand::RngExt;

use super::heavy_tail::hurst;
use super::{Factory, Random, exponential};
use crate::input::Problem;
use crate::input::field::{Field, Section};
use crate::input::keys::{Keys, float, one_of, table};
use crate::units::Time;

const NAMES: [&str; 4] = ["periodic", "uniform", "poisson", "self-similar"];

pub trait Arrivals {
    /// The next creation, counted from the source's start. It is never before the last.
    fn next(&mut self, random: &mut Random) -> Time;
}

/// A number of bundles in a span of time. It is a ratio, so that 1,907 a second never drifts.
#[derive(Clone, Copy, Debug)]
pub struct Pace {
    pub bundles: u64,
    pub per: Time,
}

impl Pace {
    pub fn mean_ns(self) -> f64 {
        self.per.0 as f64 / self.bundles as f64
    }

    /// The time from the start to the bundle at `position`.
    pub fn offset(self, position: u64) -> Time {
        let offset = u128::from(position) * u128::from(self.per.0) / u128::from(self.bundles);
        Time(offset.try_into().unwrap_or(u64::MAX))
    }

    /// How many bundles an endless source creates in `[0, span)`.
    pub fn count_within(self, span: Time) -> u64 {
        match u128::from(self.per.0) {
            _ if span == Time::ZERO => 0,
            0 => u64::MAX,
            per => {
                (u128::from(span.0) * u128::from(self.bundles)).div_ceil(per).try_into().unwrap_or(u64::MAX)
            }
        }
    }
}

/// Evenly spaced, the first at the start.
struct Periodic {
    pace: Pace,
    position: u64,
}

impl Arrivals for Periodic {
    fn next(&mut self, _random: &mut Random) -> Time {
        self.position += 1;
        self.pace.offset(self.position - 1)
    }
}

/// Independent gaps, each of which a function draws from their mean.
struct Renewal {
    gap_ns: fn(f64, &mut Random) -> f64,
    mean_ns: f64,
    last_ns: f64,
}

impl Arrivals for Renewal {
    fn next(&mut self, random: &mut Random) -> Time {
        self.last_ns += (self.gap_ns)(self.mean_ns, random);
        Time(self.last_ns as u64)
    }
}

table! {
    /// The keys of arrivals. Unused ones are no error, so that a study can sweep `arrivals` alone.
    pub struct ArrivalKeys<'a> {
        arrivals: Option<(&'a str, Field<'a>)> = one_of(&NAMES).placed(),
            "How creations are spread over time";
        hurst: f64 = hurst(), "Of self-similar arrivals; 0.8 by default", or 0.8;
        burst: f64 = float(1.0..=1e9), "Their mean bundles in a burst; 20 by default", or 20.0;
    }
}

/// Reads the arrivals of one `[[traffic]]`, and says whether they are periodic.
pub fn read(traffic: &Section, pace: Pace) -> Result<(Factory<dyn Arrivals>, bool), Problem> {
    let (ArrivalKeys { arrivals, hurst, burst }, mean_ns) = (Keys::read(traffic)?, pace.mean_ns());
    let Some((name, field)) = arrivals.filter(|(name, _)| *name != "periodic") else {
        return Ok((Factory::new(move || Box::new(Periodic { pace, position: 0 }) as _), true));
    };
    field.refuse_if(mean_ns == 0.0, "random arrivals need a mean", "give an `interval` or a `rate`")?;
    let gap_ns: fn(f64, &mut Random) -> f64 = match name {
        "uniform" => |mean, random| 2.0 * mean * random.random::<f64>(),
        "poisson" => |mean, random| mean * exponential(random),
        _ => return Ok((self_similar::factory(mean_ns, hurst, burst), false)),
    };
    Ok((Factory::new(move || Box::new(Renewal { gap_ns, mean_ns, last_ns: 0.0 }) as _), false))
}
