use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::input::Source;
use crate::scenario::PlanFile;
use crate::units::Time;

/// A one-way chance to send.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Contact {
    ends: [u64; 2],
    window: Range<Duration>,
    rate_bps: u64,
    owlt: Duration,
}

impl Contact {
    /// Node `from` can send `rate_bps` bits a second to node `to` during `window`.
    pub fn new(from: u64, to: u64, window: Range<Duration>, rate_bps: u64) -> Self {
        Self { ends: [from, to], window, rate_bps, owlt: Duration::ZERO }
    }

    /// Sets the one-way light time, which is otherwise 0.
    pub fn owlt(self, owlt: Duration) -> Self {
        Self { owlt, ..self }
    }
}

/// A contact plan. It is read and checked when a simulation gets it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Plan(Origin);

#[derive(Clone, Debug, PartialEq, Eq)]
enum Origin {
    File(PathBuf),
    Csv(String),
}

impl Plan {
    /// The plan that has these contacts.
    pub fn new(contacts: impl IntoIterator<Item = Contact>) -> Self {
        let row = |Contact { ends: [from, to], window, rate_bps, owlt }| {
            let [start, end, owlt] = [window.start, window.end, owlt].map(Time::of_duration);
            format!("{from},{to},{start},{end},{rate_bps},{owlt}\n")
        };
        let rows: String = contacts.into_iter().map(row).collect();
        Self(Origin::Csv(format!("from,to,start_s,end_s,rate_bps,owlt_s\n{rows}")))
    }

    /// The plan in a file of any format that the program reads.
    pub fn file(path: impl AsRef<Path>) -> Self {
        Self(Origin::File(std::path::absolute(&path).unwrap_or(path.as_ref().to_owned())))
    }

    /// The plan as a scenario takes it. If no file has it, messages call it by `number`.
    pub(super) fn as_file(&self, number: usize) -> PlanFile {
        let name = format!("Plan::new #{number}.csv");
        match &self.0 {
            Origin::File(path) => PlanFile::OnDisk(path.display().to_string()),
            Origin::Csv(text) => PlanFile::Unsaved(name.clone(), Source::new(name, text.clone())),
        }
    }
}
