//! Holds a run against its scenario's `[expect]`.

use serde::Serialize;

use super::totals::Totals;
use crate::scenario::{Expectation, Metric};

#[derive(Debug, Serialize)]
pub struct Verdict {
    pub key: String,
    pub expected: String,
    pub actual: String,
    pub held: bool,
}

pub fn judge(expectations: &[Expectation], totals: &Totals) -> Vec<Verdict> {
    let verdict = |Expectation { key, metric, bounds }: &Expectation| {
        let actual = match metric {
            Metric::Created => totals.bundles.created,
            Metric::Delivered => totals.bundles.delivered,
            Metric::Dropped => totals.bundles.dropped,
            Metric::Pending => totals.bundles.pending,
            Metric::Loops => totals.loops,
        };
        Verdict {
            key: key.clone(),
            expected: bounds.to_string(),
            actual: actual.to_string(),
            held: bounds.contains(actual),
        }
    };
    expectations.iter().map(verdict).collect()
}
