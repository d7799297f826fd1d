//! `study.json`, as far as its report needs it.

use std::collections::HashMap;

use serde::Deserialize;

/// The level of each swept key, as it was written.
pub type Levels = HashMap<String, String>;

#[derive(Deserialize)]
pub struct Study {
    pub confidence: f64,
    pub keys: Vec<String>,
    pub metrics: Vec<String>,
    pub shown: Vec<String>,
    pub points: Vec<Point>,
    pub compared: Option<String>,
    pub differences: Vec<Difference>,
    pub tipping: Option<Tipping>,
    pub failed_runs: Vec<FailedRun>,
}

#[derive(Deserialize)]
pub struct Point {
    pub values: Levels,
    pub replications: u64,
    pub missed_expectations: u64,
    pub precise: Option<bool>,
    pub metrics: HashMap<String, Estimate>,
}

#[derive(Clone, Copy, Default, Deserialize)]
pub struct Estimate {
    pub n: u64,
    pub mean: Option<f64>,
    pub ci_low: Option<f64>,
    pub ci_high: Option<f64>,
}

#[derive(Deserialize)]
pub struct Difference {
    pub point: usize,
    pub baseline: usize,
    pub metrics: HashMap<String, Estimate>,
}

#[derive(Deserialize)]
pub struct Tipping {
    pub key: String,
    pub unit: String,
    pub metric: String,
    pub threshold: f64,
    pub searches: Vec<Search>,
}

#[derive(Deserialize)]
pub struct Search {
    pub values: Levels,
    pub outcome: String,
    pub value: Option<f64>,
    pub low: Option<f64>,
    pub high: Option<f64>,
    pub probes: Vec<Probe>,
}

#[derive(Deserialize)]
pub struct Probe {
    pub value: f64,
    #[serde(flatten)]
    pub estimate: Estimate,
}

#[derive(Deserialize)]
pub struct FailedRun {
    pub error: String,
    pub command: String,
}

impl Study {
    /// `key = level, key = level`, in the order of the sweep.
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
