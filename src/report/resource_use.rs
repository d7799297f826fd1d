//! What a router's processes have used, for people and for files.

use serde::{Deserialize, Serialize};

use super::wording::{bytes, counted, rounded};
use crate::host::Resources;

/// The CPU time of all of them, and the rest of whichever had most.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct ResourceUse {
    pub cpu_s: f64,
    pub peak_memory_bytes: u64,
    pub peak_open_files: u64,
    pub memory_growth_bytes: u64,
    pub open_files_growth: u64,
}

impl From<&Resources> for ResourceUse {
    fn from(used: &Resources) -> Self {
        Self {
            cpu_s: used.cpu.as_secs_f64(),
            peak_memory_bytes: used.peak_memory,
            peak_open_files: used.peak_files,
            memory_growth_bytes: used.memory_growth,
            open_files_growth: used.files_growth,
        }
    }
}

impl ResourceUse {
    /// `None` if no process has run.
    pub fn words(&self) -> Option<String> {
        let (memory, files) = (bytes(self.peak_memory_bytes), counted(self.peak_open_files, "open file"));
        let growth = match (self.memory_growth_bytes, self.open_files_growth) {
            (0, 0) => String::new(),
            (memory, files) => format!(
                "; over repeated events it grows by up to {} and {}",
                bytes(memory),
                counted(files, "file")
            ),
        };
        let words =
            format!("{} s of CPU time, and at most {memory} and {files}{growth}", rounded(self.cpu_s, 2));
        (self.peak_memory_bytes > 0).then_some(words)
    }
}
