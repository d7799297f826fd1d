//! A run's metrics: every number of its summary, under its dotted name.

use serde_json::{Map, Value};

use super::parts;
use crate::input::field::Field;
use crate::input::{Problem, excerpt, nearest};
use crate::report::Summary;

/// A null is a metric that has no value in this run, such as the latency of no bundles.
pub fn of(summary: &Summary) -> Map<String, Value> {
    let mut metrics = Map::new();
    gather("", serde_json::to_value(summary).unwrap_or_default(), &mut metrics);
    metrics.retain(|name, _| name != "format_version" && name != "seed");
    metrics
}

pub fn gather(name: &str, value: Value, metrics: &mut Map<String, Value>) {
    match value {
        Value::Number(_) | Value::Null => drop(metrics.insert(name.to_owned(), value)),
        Value::Object(members) => {
            let dot = if name.is_empty() { "" } else { "." };
            members.into_iter().for_each(|(key, value)| gather(&format!("{name}{dot}{key}"), value, metrics));
        }
        _ => {}
    }
}

/// A metric that the study file names: one of the summary's, or `one/another`.
#[derive(Clone, Debug)]
pub struct Named {
    pub name: String,
    place: String,
}

impl Named {
    pub fn read(field: &Field) -> Result<Self, Problem> {
        let parts: Vec<_> = field.text()?.splitn(2, '/').map(str::trim).collect();
        Ok(Self { name: parts.join("/"), place: field.place() })
    }

    pub fn check(&self, known: &[&str]) -> Result<(), Problem> {
        let Some(part) = self.name.splitn(2, '/').find(|part| !known.contains(part)) else { return Ok(()) };
        let remedy = match nearest(part, known) {
            Some(meant) => format!("did you mean `{meant}`?"),
            None if parts::is_of_a_part(part) => {
                format!(
                    "name a part that the scenario has, as {}; two nodes must have just one flow",
                    parts::FORMS
                )
            }
            None => format!("the metrics are {}", known.join(", ")),
        };
        Err(Problem::new(&self.place, format!("there is no metric `{}`", excerpt(part)), remedy))
    }
}
