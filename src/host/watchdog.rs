//! Watches a router while it works on one answer. One that uses CPU time is slow, not hung.

use std::fs;
use std::time::{Duration, Instant};

use nix::unistd::Pid;

use super::{Fault, Log};
use crate::router::Settings;

pub const PATIENCE: Duration = Duration::from_secs(10);
const SAMPLE_EVERY: Duration = Duration::from_secs(1);
/// In the kernel's ticks of 10 ms. An idle router's polling uses less than this within `PATIENCE`.
const SIGN_OF_WORK: u64 = 5;
const FIRST_NOTICE: Duration = Duration::from_secs(3);
const LONGEST_BETWEEN_NOTICES: Duration = Duration::from_secs(60);
/// Real HDTN logs about 10 MiB for a whole day of 100 nodes.
const MOST_LOG_MIB: u64 = 256;

pub struct Watchdog {
    group: Pid,
    timeout: Duration,
    on_slow: fn(&str),
    /// What the router is doing, for a notice.
    task: String,
    began: Instant,
    next_notice: Duration,
    /// Time spent waiting, rather than the clock's, so that suspending the whole run is no hang.
    since_sample: Duration,
    quiet: Duration,
    ticks_at_last_work: Option<u64>,
    log_size_at_first_look: Option<u64>,
}

impl Watchdog {
    pub fn new(group: Pid, settings: &Settings) -> Self {
        Self::begin(group, settings.timeout, settings.on_slow, "the router is starting".to_owned())
    }

    fn begin(group: Pid, timeout: Duration, on_slow: fn(&str), task: String) -> Self {
        let (since_sample, quiet, ticks_at_last_work, log_size_at_first_look) = Default::default();
        let (began, next_notice) = (Instant::now(), FIRST_NOTICE);
        Self {
            group,
            timeout,
            on_slow,
            task,
            began,
            next_notice,
            since_sample,
            quiet,
            ticks_at_last_work,
            log_size_at_first_look,
        }
    }

    pub fn restart(&mut self, task: String) {
        *self = Self::begin(self.group, self.timeout, self.on_slow, task);
    }

    /// `waited` is how long it has just been silent.
    pub fn check(&mut self, waited: Duration, log: &Log) -> Result<(), Fault> {
        let elapsed = self.began.elapsed();
        if elapsed > self.timeout {
            return Err(Fault::TimedOut(self.timeout));
        }
        if waited.is_zero() {
            return Ok(());
        }
        let size = log.size();
        if size.saturating_sub(*self.log_size_at_first_look.get_or_insert(size)) > MOST_LOG_MIB << 20 {
            return Err(Fault::Flood(format!("over {MOST_LOG_MIB} MiB of output for one answer")));
        }
        self.since_sample += waited;
        if self.since_sample < SAMPLE_EVERY {
            return Ok(());
        }
        self.quiet += std::mem::take(&mut self.since_sample);
        let Some(ticks) = cpu_ticks(self.group) else { return Ok(()) };
        if ticks.abs_diff(*self.ticks_at_last_work.get_or_insert(ticks)) >= SIGN_OF_WORK {
            (self.quiet, self.ticks_at_last_work) = (Duration::ZERO, Some(ticks));
            if elapsed >= self.next_notice {
                self.next_notice = elapsed + elapsed.min(LONGEST_BETWEEN_NOTICES);
                (self.on_slow)(&format!(
                    "{}; it has been using the CPU on that for {} s",
                    self.task,
                    elapsed.as_secs()
                ));
            }
        }
        if self.quiet >= PATIENCE { Err(Fault::Hung) } else { Ok(()) }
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
