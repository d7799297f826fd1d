//! What the Python module adds to the time that pandas takes to read a run's bundles.

use std::process::Command;

use crate::measure::{Goal, Sample, judge};
use crate::support::{Case, PROGRAM, python, repository};

pub fn bundles() {
    let Some(python) = python("pandas") else { return };
    let mut script = Command::new(python);
    script.arg(repository("benches/speed/read_bundles.py"));
    script.env("PYTHONPATH", repository("python")).env("DTN_COSIM_BIN", PROGRAM);
    let ratios = serde_json::from_str(&Case::empty().finish(&mut script).exits(0).stdout).unwrap();
    judge("a million bundles, over pandas.read_csv", &Sample(ratios), Goal::AtMost(2.0));
}
