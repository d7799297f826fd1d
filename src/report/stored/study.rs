//! `study.json`.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::units::confidence::Estimate;

/// The level of each swept key, as it was written, in the order of the sweep.
pub type Levels = IndexMap<String, String>;
pub type Metrics = IndexMap<String, Estimate>;

#[derive(Serialize, Deserialize)]
pub struct Study {
    pub format_version: u64,
    pub confidence: f64,
    pub keys: Vec<String>,
    pub metrics: Vec<String>,
    pub shown: Vec<String>,
    pub points: Vec<Point>,
    pub compared: Option<String>,
    pub differences: Vec<Difference>,
    pub tipping: Option<Tipping>,
    pub failed_runs: Vec<FailedRun>,
    /// Whether the scenario expects anything at any point.
    pub has_expectations: Option<bool>,
}

#[derive(Serialize, Deserialize)]
pub struct Point {
    pub values: Levels,
    pub settings: Vec<String>,
    pub replications: usize,
    pub failed: usize,
    pub missed_expectations: usize,
    pub precise: Option<bool>,
    pub metrics: Metrics,
}

/// A point less its baseline, run by run. Both are positions in `points`.
#[derive(Serialize, Deserialize)]
pub struct Difference {
    pub point: usize,
    pub baseline: usize,
    pub failed: usize,
    pub metrics: Metrics,
}

#[derive(Serialize, Deserialize)]
pub struct Tipping {
    pub key: String,
    pub unit: String,
    pub metric: String,
    pub threshold: f64,
    pub searches: Vec<Search>,
}

#[derive(Serialize, Deserialize)]
pub struct Search {
    pub values: Levels,
    #[serde(flatten)]
    pub crossing: Crossing,
    pub probes: Vec<Probe>,
}

#[derive(Serialize, Deserialize)]
pub struct Probe {
    pub value: f64,
    #[serde(flatten)]
    pub estimate: Estimate,
    #[serde(default)]
    pub replications: usize,
    #[serde(default)]
    pub missed_expectations: usize,
    pub precise: Option<bool>,
}

#[derive(Serialize, Deserialize)]
pub struct FailedRun {
    pub values: Levels,
    pub replication: u64,
    pub seed: u64,
    #[serde(flatten)]
    pub failure: Failure,
    /// The command that repeats this run alone.
    pub command: String,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Crossing {
    /// What the metric does: `rises`, `falls`, `always_above`, `always_below` or `unknown`.
    pub outcome: String,
    /// The tipping point, on the straight line between the two values that enclose it.
    pub value: Option<f64>,
    pub low: Option<f64>,
    pub high: Option<f64>,
    /// The nearest values tried whose confidence intervals are clear of the threshold.
    pub sure_low: Option<f64>,
    pub sure_high: Option<f64>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Failure {
    /// What `run` would have exited with.
    pub exit_code: u8,
    pub error: String,
}

impl Study {
    pub fn expectations_held(&self) -> bool {
        self.points.iter().all(|point| point.missed_expectations == 0)
    }

    /// Whether the metric's mean is not the same at every point.
    pub fn varies(&self, metric: &str) -> bool {
        let with_results = self.points.iter().filter(|point| point.failed < point.replications);
        let mut means = with_results.map(|point| point.estimate(metric).mean);
        means.next().is_some_and(|first| means.any(|mean| mean != first))
    }

    /// The level that a point has of the key that is compared.
    pub fn compared_level(&self, point: usize) -> &str {
        self.compared.as_ref().map_or("", |key| self.points[point].level(key))
    }

    /// How many runs a paired difference rests on; `None` if the study lacks one of its points.
    pub fn pairs(&self, Difference { point, baseline, .. }: &Difference) -> Option<usize> {
        Some(self.points.get(*point)?.replications.min(self.points.get(*baseline)?.replications))
    }

    /// Levels as `key = level, key = level`, in the order of the sweep.
    pub fn describe(&self, levels: &Levels) -> String {
        let parts = self.keys.iter().filter_map(|key| Some(format!("{key} = {}", levels.get(key)?)));
        parts.collect::<Vec<_>>().join(", ")
    }
}

impl Point {
    pub fn level(&self, key: &str) -> &str {
        self.values.get(key).map_or("", String::as_str)
    }

    pub fn estimate(&self, metric: &str) -> Estimate {
        self.metrics.get(metric).copied().unwrap_or_default()
    }
}
