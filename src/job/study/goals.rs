//! `[precision]` and `[tipping]`: what makes a study choose further runs by its results.

use super::metrics::Named;
use super::sweep::Setting;
use crate::input::Problem;
use crate::input::field::{Field, Section};
use crate::units::confidence::Estimate;

const LARGEST: f64 = 1e18;
const USUAL_MOST_REPLICATIONS: u64 = 1_000;
const MOST_STEPS: f64 = 1e9;

#[derive(Debug)]
pub struct Precision {
    pub metric: Named,
    half_width: f64,
    /// The widest half-width, as a share of the mean.
    relative: f64,
    pub most: u64,
}

impl Precision {
    pub const KEYS: [&str; 4] = ["metric", "half_width", "relative", "max_replications"];

    pub fn read(keys: &Section, least: u64, limit: u64) -> Result<Self, Problem> {
        let half_width = keys.read("half_width", |field| field.float(0.0..=LARGEST))?;
        let relative = keys.read("relative", |field| field.float(0.0..=1.0))?;
        if half_width.or(relative).is_none() {
            let remedy = "give `half_width` in the metric's unit, or `relative` as a share of its mean";
            return Err(keys.field().problem("it does not say how narrow", remedy));
        }
        let most = keys.read("max_replications", |field| field.whole_in(least..=limit))?;
        Ok(Self {
            metric: Named::read(&keys.require("metric", r#"give one such as "bundles.delivered""#)?)?,
            half_width: half_width.unwrap_or(0.0),
            relative: relative.unwrap_or(0.0),
            most: most.unwrap_or(USUAL_MOST_REPLICATIONS.max(least)),
        })
    }

    /// How many replications to have next, or `None` if `so_far` are enough.
    pub fn wanted(&self, estimate: &Estimate, so_far: u64) -> Option<u64> {
        let goal = self.half_width.max(self.relative * estimate.mean.unwrap_or(0.0).abs());
        let excess = match estimate.half_width() {
            Some(half_width) if half_width <= goal => return None,
            Some(half_width) => half_width / goal,
            None => f64::INFINITY,
        };
        // A width from few runs is rough, so it is trusted only so far.
        Some((so_far as f64 * (excess * excess).clamp(1.1, 4.0)).ceil() as u64)
    }
}

/// A search among the values `from`, `from + step`, and so on up to `to`.
#[derive(Debug)]
pub struct Tipping {
    /// The keys to search, which all get the same value.
    pub keys: Vec<String>,
    pub metric: Named,
    pub threshold: f64,
    pub unit: String,
    from: f64,
    to: f64,
    step: f64,
    place: String,
}

impl Tipping {
    pub const KEYS: [&str; 7] = ["key", "from", "to", "step", "unit", "metric", "threshold"];

    pub fn read(keys: &Section) -> Result<Self, Problem> {
        let key = keys.require("key", r#"give the scenario's key to search, such as "traffic.0.rate""#)?;
        let names = key.elements().into_iter().map(|name| Ok(Setting::new(name.text()?, &name)?.key));
        let names = names.collect::<Result<Vec<_>, Problem>>()?;
        if names.is_empty() {
            return Err(key.problem("the list is empty", "give at least one key"));
        }
        let from = keys.require("from", "give the lowest value to try")?.float(0.0..=LARGEST)?;
        let end = keys.require("to", "give the highest value to try")?;
        let to = end.float(0.0..=LARGEST)?;
        if to <= from {
            return Err(end.problem("not above `from`", "give the lower value as `from`"));
        }
        let step = keys.read("step", |field| field.float(tidy(to / MOST_STEPS)..=LARGEST))?;
        Ok(Self {
            keys: names,
            metric: Named::read(&keys.require("metric", r#"give one such as "bundles.dropped""#)?)?,
            threshold: keys
                .require("threshold", "give the value that the metric crosses")?
                .float(-LARGEST..=LARGEST)?,
            unit: keys.read("unit", Field::text)?.unwrap_or_default().to_owned(),
            step: step.unwrap_or(10f64.powf(((to - from) / 50.0).log10().floor())),
            place: keys.field().place(),
            from,
            to,
        })
    }

    pub fn last_step(&self) -> u64 {
        (tidy((self.to - self.from) / self.step).ceil() as u64).max(1)
    }

    pub fn value(&self, step: u64) -> f64 {
        tidy(self.from + step as f64 * self.step).min(self.to)
    }

    pub fn settings(&self, value: f64) -> impl Iterator<Item = Setting> {
        let value = match &*self.unit {
            "" => value.to_string(),
            unit => toml::Value::from(format!("{value} {unit}")).to_string(),
        };
        self.keys.iter().map(move |key| Setting {
            key: key.clone(),
            value: value.clone(),
            place: self.place.clone(),
        })
    }
}

/// Rounds off the noise of binary fractions: 0.3, not 0.30000000000000004.
fn tidy(number: f64) -> f64 {
    format!("{number:.12e}").parse().unwrap_or(number)
}
