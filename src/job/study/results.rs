//! What each run gave, by the fingerprint of its point and its number.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::FORMAT_VERSION;
use super::points::Replication;
use crate::job::Error;
pub use crate::report::stored::study::Failure;

/// One run, as it is stored.
#[derive(Serialize, Deserialize)]
pub struct Record {
    pub format_version: u64,
    point: String,
    replication: u64,
    #[serde(flatten)]
    ending: Ending,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Ending {
    Ran {
        expectations_held: bool,
        metrics: Map<String, Value>,
        /// What another command than `study` has measured.
        #[serde(default, skip_serializing_if = "Value::is_null")]
        details: Value,
    },
    Failed(Failure),
}

impl From<&Error> for Failure {
    fn from(error: &Error) -> Self {
        Self { exit_code: error.exit_code(), error: error.to_string() }
    }
}

impl Record {
    /// The result is whether the expectations held, and the metrics.
    pub fn new(run: &Replication, result: Result<(bool, Map<String, Value>), Error>) -> Self {
        Self::of(
            run,
            result.map(|(expectations_held, metrics)| Ending::Ran {
                expectations_held,
                metrics,
                details: Value::Null,
            }),
        )
    }

    pub fn of_details(run: &Replication, details: Result<impl Serialize, Error>) -> Self {
        let details = details.map(|it| serde_json::to_value(it).unwrap_or_default());
        Self::of(
            run,
            details.map(|details| Ending::Ran { expectations_held: true, metrics: Map::new(), details }),
        )
    }

    fn of(Replication { point, number }: &Replication, ending: Result<Ending, Error>) -> Self {
        let ending = ending.unwrap_or_else(|error| Ending::Failed((&error).into()));
        Self {
            format_version: FORMAT_VERSION,
            point: point.fingerprint.clone(),
            replication: *number,
            ending,
        }
    }

    pub fn failed(fingerprint: &str, replication: u64, failure: Failure) -> Self {
        Self {
            format_version: FORMAT_VERSION,
            point: fingerprint.to_owned(),
            replication,
            ending: Ending::Failed(failure),
        }
    }

    pub fn has_failed(&self) -> bool {
        matches!(self.ending, Ending::Failed(_))
    }
}

pub struct Measured {
    pub expectations_held: bool,
    pub names: Arc<[String]>,
    values: Vec<Option<f64>>,
    details: Value,
}

impl Measured {
    pub fn details<T: DeserializeOwned>(&self) -> Result<T, String> {
        T::deserialize(&self.details)
            .map_err(|error| format!("its stored result is damaged ({error}); give --fresh"))
    }

    /// `one/another` is this run's ratio of the two.
    pub fn value(&self, metric: &str) -> Option<f64> {
        match metric.split_once('/') {
            Some((above, below)) => Some(self.value(above)? / self.value(below)?).filter(|it| it.is_finite()),
            None => self.values[self.names.iter().position(|name| name == metric)?],
        }
    }
}

pub type Outcome = Result<Measured, Failure>;

#[derive(Default)]
pub struct Results {
    outcomes: HashMap<String, HashMap<u64, Outcome>>,
    /// Nearly all runs have the same metrics, and share one list of their names.
    name_lists: HashSet<Arc<[String]>>,
}

impl Results {
    pub fn add(&mut self, record: Record) {
        let outcome = match record.ending {
            Ending::Failed(failure) => Err(failure),
            Ending::Ran { expectations_held, metrics, details } => {
                let values = metrics.values().map(Value::as_f64).collect();
                let names: Arc<[String]> = metrics.into_iter().map(|(name, _)| name).collect();
                let names = self.name_lists.get(&names).cloned().unwrap_or(names);
                self.name_lists.insert(names.clone());
                Ok(Measured { expectations_held, names, values, details })
            }
        };
        let of_point = self.outcomes.entry(record.point).or_default();
        if !of_point.get(&record.replication).is_some_and(Result::is_ok) {
            of_point.insert(record.replication, outcome);
        }
    }

    pub fn get(&self, replication: &Replication) -> Option<&Outcome> {
        self.outcomes.get(&replication.point.fingerprint)?.get(&replication.number)
    }

    pub fn count(&self) -> usize {
        self.outcomes.values().map(HashMap::len).sum()
    }
}
