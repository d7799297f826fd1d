//! Watches a child while it works on one answer. One that uses CPU time is slow, not hung.

use std::time::{Duration, Instant};

use nix::unistd::Pid;

use super::{Fault, Log, Supervision};

pub const PATIENCE: Duration = Duration::from_secs(10);
const SAMPLE_EVERY: Duration = Duration::from_secs(1);
/// How many of the kernel's ticks of 10 ms show work. An idle child's polling uses fewer within `PATIENCE`.
const SIGN_OF_WORK: u64 = 5;
const FIRST_NOTICE: Duration = Duration::from_secs(3);
const LONGEST_BETWEEN_NOTICES: Duration = Duration::from_secs(60);
/// Real HDTN logs about 10 MiB for a whole day of 100 nodes.
const MOST_LOG_MIB: u64 = 256;

pub struct Watchdog {
    group: Pid,
    /// What the child is doing, for a notice.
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
    pub fn begin(group: Pid, task: String) -> Self {
        let (since_sample, quiet, ticks_at_last_work, log_size_at_first_look) = Default::default();
        let (began, next_notice) = (Instant::now(), FIRST_NOTICE);
        Self {
            group,
            task,
            began,
            next_notice,
            since_sample,
            quiet,
            ticks_at_last_work,
            log_size_at_first_look,
        }
    }

    /// Fails if the child, which has just been silent for `waited`, is hung or over a limit.
    pub fn check(&mut self, waited: Duration, log: &Log, supervision: &Supervision) -> Result<(), Fault> {
        let elapsed = self.began.elapsed();
        if elapsed > supervision.timeout {
            return Err(Fault::TimedOut(supervision.timeout));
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
                (supervision.notify)(&format!(
                    "{}; it has been using the CPU on that for {} s",
                    self.task,
                    elapsed.as_secs()
                ));
            }
        }
        if self.quiet >= PATIENCE { Err(Fault::Hung) } else { Ok(()) }
    }
}

/// The CPU time of a whole group, since a wrapper script's child may do the work. It needs `/proc`.
fn cpu_ticks(group: Pid) -> Option<u64> {
    let all = procfs::process::all_processes().ok()?.filter_map(|process| process.ok()?.stat().ok());
    let members = all.filter(|it| it.pgrp == group.as_raw());
    Some(members.map(|it| it.utime + it.stime + (it.cutime + it.cstime) as u64).sum())
}
