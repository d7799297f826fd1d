//! `[expect]`: what a run must show.

use std::fmt;

use super::field::{Field, Section};
use crate::input::Problem;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Metric {
    Created,
    Delivered,
    Dropped,
    Pending,
    Loops,
}

const METRICS: [(&str, Metric); 5] = [
    ("created", Metric::Created),
    ("delivered", Metric::Delivered),
    ("dropped", Metric::Dropped),
    ("pending", Metric::Pending),
    ("loops", Metric::Loops),
];

/// Both ends count.
#[derive(Clone, Copy, Debug)]
pub struct Bounds<T> {
    min: Option<T>,
    max: Option<T>,
}

#[derive(Clone, Debug)]
pub struct Expectation {
    pub key: String,
    pub metric: Metric,
    pub bounds: Bounds<u64>,
}

pub(super) fn read(top: &Section) -> Result<Vec<Expectation>, Problem> {
    let Some(field) = top.get("expect") else { return Ok(Vec::new()) };
    let section = field.section(&METRICS.map(|(key, _)| key))?;
    let given = METRICS.iter().filter_map(|&(key, metric)| Some((section.get(key)?, metric)));
    given
        .map(|(field, metric)| {
            Ok(Expectation {
                key: field.key().to_owned(),
                metric,
                bounds: Bounds::read(&field, Field::whole)?,
            })
        })
        .collect()
}

impl<T: Copy + Ord> Bounds<T> {
    fn read<'a>(field: &Field<'a>, read: fn(&Field<'a>) -> Result<T, Problem>) -> Result<Self, Problem> {
        if !field.is_table() {
            let exact = Some(read(field)?);
            return Ok(Self { min: exact, max: exact });
        }
        let section = field.section(&["min", "max"])?;
        match (section.read("min", read)?, section.read("max", read)?) {
            (None, None) => Err(field.problem("this could never fail", "give `min`, `max` or both")),
            (Some(min), Some(max)) if min > max => Err(field.problem("`min` is above `max`", "swap them")),
            (min, max) => Ok(Self { min, max }),
        }
    }

    pub fn contains(&self, value: T) -> bool {
        self.min.is_none_or(|min| min <= value) && self.max.is_none_or(|max| value <= max)
    }
}

impl<T: fmt::Display + Eq> fmt::Display for Bounds<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.min, &self.max) {
            (Some(min), Some(max)) if min == max => write!(f, "{min}"),
            (Some(min), Some(max)) => write!(f, "{min} to {max}"),
            (Some(min), None) => write!(f, "at least {min}"),
            (None, Some(max)) => write!(f, "at most {max}"),
            (None, None) => f.write_str("anything"),
        }
    }
}
