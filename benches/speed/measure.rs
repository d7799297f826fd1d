//! Times whole processes, and prints medians with their spread.

use std::fmt;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use crate::support::Case;

/// How often to repeat what takes well under a second.
pub const QUICK_REPEATS: usize = 21;

pub fn slow_repeats() -> usize {
    std::env::var("DTN_COSIM_REPEATS").map_or(3, |text| text.parse().expect("DTN_COSIM_REPEATS is a number"))
}

pub fn seconds(command: &mut Command) -> f64 {
    let started = Instant::now();
    let output = command.stdout(Stdio::null()).output().unwrap();
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    started.elapsed().as_secs_f64()
}

/// The memory is the kernel's own record of the peak, read until the process ends.
pub fn seconds_and_gib(command: &mut Command) -> (f64, f64) {
    let (started, mut peak_kib) = (Instant::now(), 0.0);
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    while child.try_wait().unwrap().is_none() {
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let found =
            status.split_once("VmHWM:").and_then(|(_, rest)| rest.split_whitespace().next()?.parse().ok());
        peak_kib = found.unwrap_or(peak_kib);
        std::thread::sleep(Duration::from_millis(2));
    }
    assert!(child.wait().unwrap().success(), "{command:?}");
    (started.elapsed().as_secs_f64(), peak_kib / f64::from(1 << 20))
}

/// A field of the last run's `timing.json`.
pub fn timing(case: &Case, field: &str) -> f64 {
    let text = std::fs::read_to_string(case.path("out/timing.json")).unwrap();
    serde_json::from_str::<serde_json::Value>(&text).unwrap()[field].as_f64().unwrap()
}

#[derive(Default)]
pub struct Sample(pub Vec<f64>);

impl Sample {
    /// Times the commands in turn, so that a change in the machine's load falls on all alike.
    pub fn in_turn<const N: usize>(repeats: usize, mut commands: [Command; N]) -> [Self; N] {
        let mut samples = [(); N].map(|()| Self::default());
        for _ in 0..repeats {
            samples
                .iter_mut()
                .zip(&mut commands)
                .for_each(|(sample, command)| sample.0.push(seconds(command)));
        }
        samples
    }

    fn sorted(&self) -> Vec<f64> {
        let mut sorted = self.0.clone();
        sorted.sort_by(f64::total_cmp);
        sorted
    }

    pub fn median(&self) -> f64 {
        let sorted = self.sorted();
        (sorted[(sorted.len() - 1) / 2] + sorted[sorted.len() / 2]) / 2.0
    }

    /// Repeat by repeat if both have as many, and otherwise against the other's median.
    pub fn over(&self, other: &Self) -> Self {
        let divisor =
            |position: usize| if other.0.len() == self.0.len() { other.0[position] } else { other.median() };
        Self(self.0.iter().enumerate().map(|(position, value)| value / divisor(position)).collect())
    }
}

impl fmt::Display for Sample {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (sorted, median) = (self.sorted(), self.median());
        let digits = (2.0 - median.log10().floor()).clamp(0.0, 6.0) as usize;
        let (least, most) = (sorted[0], sorted[sorted.len() - 1]);
        write!(f, "{median:.digits$} ({least:.digits$} to {most:.digits$}, n = {})", sorted.len())
    }
}

pub enum Goal {
    AtLeast(f64),
    AtMost(f64),
}

pub fn judge(what: &str, sample: &Sample, goal: Goal) {
    let (words, is_met) = match goal {
        Goal::AtLeast(least) => (format!("at least {least}"), sample.median() >= least),
        Goal::AtMost(most) => (format!("at most {most}"), sample.median() <= most),
    };
    println!("  {what}: {sample}; goal {words}: {}", if is_met { "met" } else { "MISSED" });
}
