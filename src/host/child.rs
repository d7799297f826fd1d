//! One supervised process.

use std::collections::BTreeSet;
use std::fs;
use std::os::fd::{AsRawFd, RawFd};
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::{Command, ExitStatus};
use std::time::Duration;

use nix::libc;
use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;

use super::contention::RunQueueWaits;
use super::leftovers::{Leftover, guard};
use super::spawn::start;
use super::watchdog::Watchdog;
use super::{Fault, Log, Usage};
use crate::router::Settings;
use crate::sim::router::{Call, RouterFailure};

/// How often a silent process is looked at. No result depends on it.
const TICK: Duration = Duration::from_millis(100);
/// The same, once its standard input has closed and it is most likely exiting.
const EXIT_TICK: Duration = Duration::from_millis(1);

/// Dropping it kills the process and all that it started.
pub struct Process {
    /// Also its process group.
    pid: Pid,
    /// The other end is its standard input, so each side sees the other one die.
    lifeline: Option<UnixStream>,
    log: Log,
    usage: Usage,
    watchdog: Watchdog,
    /// Read only once an answer has taken a tick, since reading costs more than most answers.
    waits: Option<RunQueueWaits>,
    exit: Option<ExitStatus>,
}

impl Process {
    pub(super) fn spawn(
        command: Command,
        log: Log,
        usage: Usage,
        settings: &Settings,
    ) -> Result<Self, RouterFailure> {
        let program = command.get_program().to_owned();
        match start(command, &log) {
            Ok((pid, lifeline)) => {
                let watchdog = Watchdog::new(pid, settings);
                Ok(Self { pid, lifeline: Some(lifeline), log, usage, watchdog, waits: None, exit: None })
            }
            Err(error) => Err(RouterFailure {
                evidence: [vec!["exit status: none, it never ran".to_owned()], log.evidence()].concat(),
                ..RouterFailure::new(format!("cannot start {}: {error}", program.display()))
            }),
        }
    }

    /// The limits on one answer count from here.
    pub fn begin(&mut self, call: &Call) {
        self.waits = None;
        self.watchdog.restart(format!(
            "the router of node {} is working at simulated time {} s",
            call.node, call.time
        ));
    }

    pub fn wait_for_core(&mut self) -> Duration {
        self.waits.take().map_or(Duration::ZERO, |earlier| RunQueueWaits::of(self.pid).since(&earlier))
    }

    pub fn log(&self) -> &Log {
        &self.log
    }

    /// The program that it is running, and every file from which it has mapped code.
    pub fn code(&self) -> (Option<PathBuf>, Vec<PathBuf>) {
        let maps = fs::read_to_string(format!("/proc/{}/maps", self.pid)).unwrap_or_default();
        let executable =
            maps.lines().filter(|line| line.split(' ').nth(1).is_some_and(|mode| mode.contains('x')));
        let files: BTreeSet<_> =
            executable.filter_map(|line| Some(PathBuf::from(&line[line.find('/')?..]))).collect();
        (
            fs::read_link(format!("/proc/{}/exe", self.pid)).ok().filter(|_| !files.is_empty()),
            files.into_iter().collect(),
        )
    }

    pub fn has_exited(&mut self) -> bool {
        self.reap(libc::WNOHANG)
    }

    pub fn exit_status(&self) -> Option<ExitStatus> {
        self.exit
    }

    /// Blocks until one of the sockets is ready or one of the descriptors is readable.
    pub fn wait_for(
        &mut self,
        sockets: &[(&zmq::Socket, zmq::PollEvents)],
        fds: &[RawFd],
    ) -> Result<(), Fault> {
        loop {
            if self.usage.is_cancelled() {
                return Err(Fault::Cancelled);
            }
            let lifeline = self.lifeline.as_ref().map(AsRawFd::as_raw_fd);
            let mut items: Vec<_> = (sockets.iter().map(|(socket, events)| socket.as_poll_item(*events)))
                .chain(fds.iter().chain(&lifeline).map(|&fd| zmq::PollItem::from_fd(fd, zmq::POLLIN)))
                .collect();
            let tick = if lifeline.is_some() { TICK } else { EXIT_TICK };
            match zmq::poll(&mut items, tick.as_millis() as i64) {
                Ok(_) | Err(zmq::Error::EINTR) => {}
                Err(error) => return Err(error.into()),
            }
            match items.iter().position(|item| !item.get_revents().is_empty()) {
                Some(ready) if ready < sockets.len() + fds.len() => {
                    return self.watchdog.check(Duration::ZERO, &self.log);
                }
                Some(_) => self.lifeline = None,
                None => {
                    self.waits.get_or_insert_with(|| RunQueueWaits::of(self.pid));
                    self.watchdog.check(tick, &self.log)?;
                }
            }
            if self.reap(libc::WNOHANG) {
                return Err(Fault::Exited);
            }
        }
    }

    /// Blocks until the process exits or is found hung, and says which.
    pub fn wait_for_end(&mut self) -> Fault {
        self.wait_for(&[], &[]).err().unwrap_or(Fault::Exited)
    }

    pub fn send(&mut self, socket: &zmq::Socket, frames: &[&[u8]]) -> Result<(), Fault> {
        loop {
            match socket.send_multipart(frames.iter().copied(), zmq::DONTWAIT) {
                Err(zmq::Error::EAGAIN | zmq::Error::EINTR) => {
                    self.wait_for(&[(socket, zmq::POLLOUT)], &[])?
                }
                result => return Ok(result?),
            }
        }
    }

    pub fn receive(&mut self, socket: &zmq::Socket) -> Result<Vec<Vec<u8>>, Fault> {
        loop {
            match socket.recv_multipart(zmq::DONTWAIT) {
                Err(zmq::Error::EAGAIN | zmq::Error::EINTR) => {
                    self.wait_for(&[(socket, zmq::POLLIN)], &[])?
                }
                result => return Ok(result?),
            }
        }
    }

    /// Stops the process and gathers what a user needs to look into the fault.
    pub fn explain(&mut self, fault: Fault) -> RouterFailure {
        if let Fault::Cancelled = fault {
            return fault.into();
        }
        self.reap(libc::WNOHANG);
        let status = self.exit.map_or("exit status: none, it was still running".to_owned(), |status| {
            match status.code() {
                Some(code) => format!("exit status: {code}"),
                None => format!("exit status: killed by {status}"),
            }
        });
        self.stop();
        RouterFailure { evidence: [vec![status], self.log.evidence()].concat(), ..fault.into() }
    }

    /// A router keeps nothing worth saving, so it gets no grace period.
    fn stop(&mut self) {
        if self.exit.is_none() {
            self.usage.note_memory(self.pid);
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
        self.usage.add_cpu(Duration::from_micros(micros(usage.ru_utime) + micros(usage.ru_stime)));
        self.exit = Some(ExitStatus::from_raw(status));
        true
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.stop();
    }
}
