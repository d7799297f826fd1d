//! Tells a hung router from a slow one: a slow one uses CPU time.

use std::fs;
use std::time::Duration;

use nix::unistd::Pid;

pub const PATIENCE: Duration = Duration::from_secs(10);
const SAMPLE_EVERY: Duration = Duration::from_secs(1);
/// In the kernel's ticks of 10 ms. An idle router's polling uses less than this within `PATIENCE`.
const SIGN_OF_WORK: u64 = 5;

/// Counts the time spent waiting rather than reading a clock, so that suspending the whole run
/// does not look like a hang.
pub struct Watchdog {
    group: Pid,
    since_sample: Duration,
    quiet: Duration,
    ticks_at_last_work: Option<u64>,
}

impl Watchdog {
    pub fn new(group: Pid) -> Self {
        Self { group, since_sample: Duration::ZERO, quiet: Duration::ZERO, ticks_at_last_work: None }
    }

    pub fn is_hung_after(&mut self, waited: Duration) -> bool {
        self.since_sample += waited;
        if self.since_sample < SAMPLE_EVERY {
            return false;
        }
        self.quiet += std::mem::take(&mut self.since_sample);
        let Some(ticks) = cpu_ticks(self.group) else { return false };
        if ticks.abs_diff(*self.ticks_at_last_work.get_or_insert(ticks)) >= SIGN_OF_WORK {
            (self.quiet, self.ticks_at_last_work) = (Duration::ZERO, Some(ticks));
        }
        self.quiet >= PATIENCE
    }
}

/// Of the whole group, since the router may be a wrapper script's child. `None` without `/proc`.
fn cpu_ticks(group: Pid) -> Option<u64> {
    let ticks = fs::read_dir("/proc").ok()?.flatten().filter_map(|entry| {
        let stat = fs::read_to_string(entry.path().join("stat")).ok()?;
        // After the name: the state, the parent, the group; and from the 12th on, four CPU times.
        let fields: Vec<_> = stat.rsplit_once(')')?.1.split_whitespace().collect();
        let times = fields.get(11..15)?.iter().filter_map(|field| field.parse::<u64>().ok());
        (fields[2].parse() == Ok(group.as_raw())).then(|| times.sum::<u64>())
    });
    Some(ticks.sum())
}
