//! The memory and the open files of a process and its descendants, and how they grow.

use std::fs;
use std::time::Duration;

use nix::unistd::Pid;
use procfs::process::Process;
use serde::{Deserialize, Serialize};

/// Allocators and buffers account for less steady growth than this.
pub const MOST_MEMORY_GROWTH: u64 = 256 << 10;
pub const MOST_FILES_GROWTH: u64 = 2;

/// What processes have used. Memory is in bytes.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Resources {
    pub cpu: Duration,
    pub peak_memory: u64,
    pub peak_files: u64,
    pub memory_growth: u64,
    pub files_growth: u64,
}

impl Resources {
    /// Adds up the CPU time, and keeps the largest of the rest.
    pub fn add(&mut self, other: Self) {
        self.cpu += other.cpu;
        self.peak_memory = self.peak_memory.max(other.peak_memory);
        self.peak_files = self.peak_files.max(other.peak_files);
        self.memory_growth = self.memory_growth.max(other.memory_growth);
        self.files_growth = self.files_growth.max(other.files_growth);
    }
}

/// What a process and its descendants hold at one moment.
#[derive(Clone, Copy, Default)]
pub struct Holdings {
    /// The most that any one of them has had resident.
    pub peak_memory: u64,
    /// The memory that they have asked the kernel for, whether or not they have touched it.
    pub data: u64,
    /// What `malloc` has given out, where that is known. It shows a leak that only fills the gaps in `data`.
    heap: u64,
    pub files: u64,
    /// The CPU time of the descendants, which the kernel leaves out of the process's own while they live.
    descendants_cpu: Duration,
}

impl Holdings {
    pub fn of(root: Pid, heap: u64) -> Self {
        let (mut holdings, mut left) = (Self { heap, ..Self::default() }, vec![root.as_raw()]);
        while let Some(pid) = left.pop() {
            let Ok(process) = Process::new(pid) else { continue };
            if let Ok(status) = process.status() {
                holdings.peak_memory = holdings.peak_memory.max(status.vmhwm.unwrap_or(0) << 10);
                holdings.data += status.vmdata.unwrap_or(0) << 10;
            }
            if let Some(Ok(stat)) = (pid != root.as_raw()).then(|| process.stat()) {
                let ticks = stat.utime + stat.stime + (stat.cutime + stat.cstime).unsigned_abs();
                holdings.descendants_cpu += Duration::from_secs(ticks) / procfs::ticks_per_second() as u32;
            }
            holdings.files += fs::read_dir(format!("/proc/{pid}/fd")).map_or(0, Iterator::count) as u64;
            let tasks = process.tasks().into_iter().flatten().flatten();
            left.extend(tasks.flat_map(|task| task.children().unwrap_or_default()).map(|child| child as i32));
        }
        holdings
    }
}

/// What was used, from the holdings after 1, 2, 4 and so on of `answers`, and after the last.
pub(super) fn used(doublings: &[Holdings], answers: u64, last: Holdings) -> Resources {
    let before_half = &doublings[..doublings.len().min(answers.max(1).ilog2() as usize)];
    let growth = |of: fn(&Holdings) -> u64| match before_half {
        [.., early, middle] => steady_growth([early, middle, &last].map(of)),
        _ => 0,
    };
    Resources {
        cpu: last.descendants_cpu,
        peak_memory: last.peak_memory,
        peak_files: doublings.iter().map(|it| it.files).fold(last.files, u64::max),
        memory_growth: growth(|it| it.data).max(growth(|it| it.heap)),
        files_growth: growth(|it| it.files),
    }
}

/// The growth over the last three quarters or more of a process's answers. A single step is none, since the
/// growth has to show on both sides of the middle sample. At an even pace, each side has over an eighth of it.
pub fn steady_growth([early, middle, last]: [u64; 3]) -> u64 {
    last.saturating_sub(early).min(8 * middle.saturating_sub(early).min(last.saturating_sub(middle)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn growth(answers: u64, data: impl Fn(u64) -> u64) -> u64 {
        let after = |answer| Holdings { data: data(answer), ..Holdings::default() };
        let doublings = Vec::from_iter((0..=answers.ilog2()).map(|power| after(1 << power)));
        used(&doublings, answers, after(answers)).memory_growth
    }

    #[test]
    fn an_even_leak_counts_in_full_and_a_single_step_not_at_all() {
        assert_eq!(growth(1_024, |answer| 500 + 10 * answer), 10 * (1_024 - 256));
        assert_eq!(growth(1_023, |answer| 500 + 10 * answer), 10 * (1_023 - 128));
        for step in [2, 200, 400, 900] {
            assert_eq!(growth(1_000, |answer| if answer < step { 500 } else { 9_000 }), 0, "{step}");
        }
        assert_eq!(growth(3, |answer| 10 * answer), 0);
    }
}
