//! One supervised process.

use std::collections::BTreeSet;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::{Command, ExitStatus};
use std::time::{Duration, Instant};

use nix::libc;
use nix::poll::{PollFd, PollFlags, poll};
use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;
use procfs::process::{MMPermissions, MMapPath};

use super::contention::RunQueueWaits;
use super::leftovers::{Leftover, guard};
use super::resources::{Holdings, used};
use super::spawn::start;
use super::watchdog::Watchdog;
use super::{Failure, Fault, Log, Resources, Supervision, Usage};

/// How often a silent process is looked at. No result depends on it.
const TICK: Duration = Duration::from_millis(100);
/// How often a process is looked at once its standard input has closed, and it is most likely exiting.
const EXIT_TICK: Duration = Duration::from_millis(1);

/// How often a process's memory is held against its limit.
const MEMORY_TICK: Duration = Duration::from_millis(50);

/// Why one wait for a process has ended.
pub enum Woken {
    Ready,
    LifelineClosed,
    Silent,
}

/// Dropping it kills the process and all that it started.
pub struct Process {
    /// The process leads a group of the same number.
    pid: Pid,
    /// The other end is its standard input, so each side sees the other one die.
    lifeline: Option<UnixStream>,
    log: Log,
    usage: Usage,
    supervision: Supervision,
    watchdog: Watchdog,
    /// The child's waits for a core. They are read only after a slow answer, since reading costs more than most.
    waits: Option<RunQueueWaits>,
    exit: Option<ExitStatus>,
    /// How much of its heap is in use, if it has said.
    pub heap_bytes: u64,
    tasks_begun: u64,
    /// What it held after its first task, its second, its fourth and so on.
    doublings: Vec<Holdings>,
    memory_seen: Instant,
}

impl Process {
    pub fn spawn(
        command: Command,
        log: Log,
        usage: Usage,
        supervision: Supervision,
    ) -> Result<Self, Failure> {
        let program = command.get_program().display().to_string();
        let (pid, lifeline) = start(command, &log, supervision.dies_unaided).map_err(|error| Failure {
            fault: Fault::Unstarted(program, error),
            evidence: [vec!["exit status: none, it never ran".to_owned()], log.evidence()].concat(),
        })?;
        let watchdog = Watchdog::begin(pid, "the router is starting".to_owned());
        Ok(Self {
            pid,
            lifeline: Some(lifeline),
            log,
            usage,
            supervision,
            watchdog,
            waits: None,
            exit: None,
            heap_bytes: 0,
            tasks_begun: 0,
            doublings: Vec::new(),
            memory_seen: Instant::now(),
        })
    }

    /// The limits on one answer count from here. `task` says what the process is doing.
    pub fn begin(&mut self, task: String) {
        if self.supervision.watches_growth && self.tasks_begun.is_power_of_two() {
            self.doublings.push(self.holdings());
        }
        self.tasks_begun += 1;
        (self.waits, self.watchdog) = (None, Watchdog::begin(self.pid, task));
    }

    pub fn wait_for_core(&mut self) -> Duration {
        self.waits.take().map_or(Duration::ZERO, |earlier| RunQueueWaits::of(self.pid).since(&earlier))
    }

    pub fn pid(&self) -> Pid {
        self.pid
    }

    pub fn log(&self) -> &Log {
        &self.log
    }

    /// The program that it is running, and every file from which it has mapped code.
    pub fn code(&self) -> (Option<PathBuf>, Vec<PathBuf>) {
        let Ok(process) = procfs::process::Process::new(self.pid.as_raw()) else { return Default::default() };
        let maps = process.maps().into_iter().flatten();
        let executable = maps.filter(|map| map.perms.contains(MMPermissions::EXECUTE));
        let files: BTreeSet<_> = executable
            .filter_map(|map| if let MMapPath::Path(path) = map.pathname { Some(path) } else { None })
            .collect();
        (process.exe().ok().filter(|_| !files.is_empty()), files.into_iter().collect())
    }

    /// How many datagrams the kernel has dropped in the process's network because a socket's buffer was full.
    pub fn datagrams_dropped(&self) -> u64 {
        let counters = procfs::process::Process::new(self.pid.as_raw()).and_then(|process| process.snmp());
        counters.map_or(0, |counters| counters.udp_rcvbuf_errors)
    }

    /// Whether a signal or a debugger has stopped the process.
    pub fn is_suspended(&self) -> bool {
        let status = procfs::process::Process::new(self.pid.as_raw()).and_then(|it| it.stat());
        status.is_ok_and(|it| matches!(it.state, 'T' | 't'))
    }

    pub fn has_exited(&mut self) -> bool {
        self.reap(libc::WNOHANG)
    }

    pub fn exit_status(&self) -> Option<ExitStatus> {
        self.exit
    }

    pub fn check_cancellation(&self) -> Result<(), Fault> {
        let is_cancelled =
            self.usage.dismissal.is_cancelled() || self.supervision.cancellation.is_cancelled();
        if is_cancelled { Err(Fault::Cancelled) } else { Ok(()) }
    }

    pub fn notify(&self, text: &str) {
        (self.supervision.notify)(text);
    }

    pub fn signal(&self, signal: Signal) {
        if self.exit.is_none() {
            let _ = killpg(self.pid, signal);
        }
    }

    pub fn holdings(&self) -> Holdings {
        Holdings::of(self.pid, self.heap_bytes)
    }

    /// Blocks until `wait` is ready. That waits for no longer than the time given, and for the lifeline too.
    pub fn wait(
        &mut self,
        mut wait: impl FnMut(Option<BorrowedFd>, Duration) -> Result<Woken, Fault>,
    ) -> Result<(), Fault> {
        loop {
            self.check_cancellation()?;
            if let Some(limit) =
                self.supervision.memory_limit.filter(|_| self.memory_seen.elapsed() > MEMORY_TICK)
            {
                self.memory_seen = Instant::now();
                if Holdings::of(self.pid, 0).peak_memory > limit {
                    return Err(Fault::Bloated(limit));
                }
            }
            let tick = if self.lifeline.is_some() { TICK } else { EXIT_TICK };
            match wait(self.lifeline.as_ref().map(AsFd::as_fd), tick)? {
                Woken::Ready => return self.watchdog.check(Duration::ZERO, &self.log, &self.supervision),
                Woken::LifelineClosed => self.lifeline = None,
                Woken::Silent => {
                    self.waits.get_or_insert_with(|| RunQueueWaits::of(self.pid));
                    self.watchdog.check(tick, &self.log, &self.supervision)?;
                }
            }
            if self.has_exited() {
                return Err(Fault::Exited);
            }
        }
    }

    /// Blocks until the process exits or is found hung, and says which.
    pub fn wait_for_end(&mut self) -> Fault {
        let ended = self.wait(|lifeline, tick| {
            let mut items = Vec::from_iter(lifeline.map(|it| PollFd::new(it, PollFlags::POLLIN)));
            Ok(if poll(&mut items, tick.as_millis() as u16) == Ok(1) {
                Woken::LifelineClosed
            } else {
                Woken::Silent
            })
        });
        ended.err().unwrap_or(Fault::Exited)
    }

    /// Stops the process and gathers what a user needs to look into the fault.
    pub fn explain(&mut self, fault: Fault) -> Failure {
        if let Fault::Cancelled | Fault::Bloated(_) = fault {
            return Failure { fault, evidence: Vec::new() };
        }
        self.reap(libc::WNOHANG);
        let status = self.exit.map_or("exit status: none, it was still running".to_owned(), |status| {
            match status.code() {
                Some(code) => format!("exit status: {code}"),
                None => format!("exit status: killed by {status}"),
            }
        });
        self.stop();
        let log = if self.supervision.discards_logs { Vec::new() } else { self.log.evidence() };
        Failure { fault, evidence: [vec![status], log].concat() }
    }

    /// A child keeps nothing worth saving, so it gets no grace period.
    fn stop(&mut self) {
        if self.exit.is_none() {
            // What `wait4` says of memory includes the harness's own, from the fork.
            self.usage.add(used(&self.doublings, self.tasks_begun, self.holdings()));
            let _ = killpg(self.pid, Signal::SIGKILL);
            self.reap(0);
        }
    }

    /// Whether the process has ended. If it has, so do its children.
    fn reap(&mut self, flags: libc::c_int) -> bool {
        if self.exit.is_some() {
            return true;
        }
        let mut status = 0;
        // SAFETY: only `wait4` gives one child's CPU time. `rusage` is plain numbers, for which
        // zero is valid, and both pointers are to live values.
        let (reaped, usage) = unsafe {
            let mut usage: libc::rusage = std::mem::zeroed();
            (libc::wait4(self.pid.as_raw(), &mut status, flags, &mut usage), usage)
        };
        if reaped == 0 {
            return false;
        }
        let _ = killpg(self.pid, Signal::SIGKILL);
        guard().tell(false, Leftover::Group(self.pid));
        let micros = |time: libc::timeval| time.tv_sec as u64 * 1_000_000 + time.tv_usec as u64;
        let cpu = Duration::from_micros(micros(usage.ru_utime) + micros(usage.ru_stime));
        self.usage.add(Resources { cpu, ..Resources::default() });
        self.exit = Some(ExitStatus::from_raw(status));
        true
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.stop();
    }
}
