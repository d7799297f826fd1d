//! One program on a simulated machine: starting it, and its turns.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::ExitStatus;
use std::time::Duration;

use nix::poll::{PollFd, PollFlags, poll};
use nix::sys::personality::{self, Persona};

use super::contract::{Inbox, Message, NEVER};
use super::instructions::random_instructions;
use super::{Launch, check_loadable};
use crate::host::{Failure, Fault, Process, Supervision, Usage, Woken};

/// A turn that takes longer than this is watched.
const USUAL_TURN: Duration = Duration::from_millis(100);
/// The CPU time after which a program that makes no system call is taken to spin, unless the user has set a limit.
const USUAL_PATIENCE: Duration = Duration::from_secs(10);
/// Any other variable could differ from one run to the next.
const INHERITED: [&str; 3] = ["PATH", "HOME", "LD_LIBRARY_PATH"];

pub struct Guest {
    pub process: Process,
    /// When it next has anything to do.
    pub due: u64,
    pub code: BTreeSet<PathBuf>,
    connection: UnixStream,
    inbox: Inbox,
    outbox: Vec<u8>,
    start: Message,
    stage: Stage,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Loading,
    Running,
    Ended,
}

fn fix_addresses() -> nix::Result<Persona> {
    personality::set(personality::get()? | Persona::ADDR_NO_RANDOMIZE)
}

/// Whether a program's memory can lie at the same addresses on every run. Some containers forbid that.
pub fn has_fixed_addresses() -> bool {
    // The setting is a thread's own.
    std::thread::spawn(fix_addresses).join().is_ok_and(|outcome| outcome.is_ok())
}

impl Guest {
    pub fn spawn(
        Launch { mut command, log, seed, .. }: Launch,
        library: &Path,
        first_port: u16,
        usage: Usage,
        supervision: Supervision,
    ) -> Result<Self, Failure> {
        let unexplained = |fault| Failure { fault, evidence: Vec::new() };
        check_loadable(Path::new(command.get_program())).map_err(unexplained)?;
        let own = Vec::from_iter(
            command.get_envs().filter_map(|(name, value)| Some((name.to_owned(), value?.to_owned()))),
        );
        let inherited = INHERITED.into_iter().filter_map(|name| Some((name, std::env::var_os(name)?)));
        command.env_clear().envs(inherited).envs(own).env("TZ", "UTC").env("LD_PRELOAD", library);
        // Linux would tell the C library which core it is on.
        command.env("GLIBC_TUNABLES", "glibc.pthread.rseq=0");
        // SAFETY: the addresses are chosen at exec, so this must run just before. It only makes system calls.
        unsafe { command.pre_exec(|| fix_addresses().map(drop).or(Ok(()))) };
        let patience = Some(supervision.timeout).filter(|&limit| limit != Supervision::USUAL_TIMEOUT);
        let patience_ms = patience.unwrap_or(USUAL_PATIENCE).as_millis() as u64;
        let process = Process::spawn(command, log, usage, supervision)?;
        let connection = process.input().and_then(|it| it.set_read_timeout(Some(USUAL_TURN)).map(|()| it));
        let connection = connection.map_err(|error| unexplained(error.into()))?;
        let (start, inbox, outbox) =
            (Message::Start { seed, first_port, patience_ms }, Inbox::default(), Vec::new());
        Ok(Self {
            process,
            due: NEVER,
            code: BTreeSet::new(),
            connection,
            inbox,
            outbox,
            start,
            stage: Stage::Loading,
        })
    }

    /// Keeps a message for its next turn. Gives whether it will have one.
    pub fn hold(&mut self, arrival: u64, message: &Message) -> bool {
        let is_alive = self.stage != Stage::Ended;
        is_alive.then(|| message.encode(arrival, &mut self.outbox)).is_some()
    }

    /// Lets it do all that is due from `now` until before `horizon`. Gives when it next has anything to do.
    pub fn run(
        &mut self,
        mut now: u64,
        horizon: u64,
        mut hear: impl FnMut(u64, Message),
    ) -> Result<u64, Fault> {
        if self.stage == Stage::Running {
            Message::Run.encode(horizon, &mut self.outbox);
            // If it has died, that shows when it is read.
            let _ = self.connection.write_all(&self.outbox);
            self.outbox.clear();
        }
        loop {
            let (time, message) = self.next_message()?.unwrap_or((now, Message::Ending));
            match message {
                Message::Idle => return Ok(time),
                Message::Hello => {
                    self.stage = Stage::Running;
                    self.answer(now, [self.start.clone()]);
                }
                Message::Loaded => {
                    let found = random_instructions(self.process.pid(), &mut self.code)?.into_iter();
                    let found = found.map(|(address, length)| Message::RandomInstruction { address, length });
                    self.answer(time, found.chain([Message::Proceed]));
                }
                Message::Exec { ref path } => {
                    let folder = std::fs::read_link(format!("/proc/{}/cwd", self.process.pid()))?;
                    check_loadable(&folder.join(OsStr::from_bytes(path)))?;
                    self.answer(time, [Message::Proceed]);
                    now = time;
                    hear(time, message);
                }
                Message::Ending => {
                    self.stage = Stage::Ended;
                    hear(time, message);
                    return Ok(NEVER);
                }
                message => {
                    now = time;
                    hear(time, message);
                }
            }
        }
    }

    fn answer(&mut self, time: u64, messages: impl IntoIterator<Item = Message>) {
        let mut bytes = Vec::new();
        messages.into_iter().for_each(|message| message.encode(time, &mut bytes));
        let _ = self.connection.write_all(&bytes);
    }

    /// `None` if the process has ended without a word.
    fn next_message(&mut self) -> Result<Option<(u64, Message)>, Fault> {
        loop {
            if let Some(message) = self.inbox.take() {
                return Ok(Some(message));
            }
            match self.inbox.fill(|room| self.connection.read(room)).map_err(|error: io::Error| error.kind())
            {
                Ok(1..) | Err(ErrorKind::Interrupted) => {}
                Err(ErrorKind::WouldBlock) => self.watch()?,
                Ok(0) | Err(_) => return Ok(None),
            }
        }
    }

    fn watch(&mut self) -> Result<(), Fault> {
        self.process.begin("a program is at work within one simulated instant".to_owned());
        let connection = self.connection.as_fd();
        let waited = self.process.wait(|_, tick| {
            let is_ready =
                poll(&mut [PollFd::new(connection, PollFlags::POLLIN)], tick.as_millis() as u16) == Ok(1);
            Ok(if is_ready { Woken::Ready } else { Woken::Silent })
        });
        match waited {
            Err(Fault::Exited) => Ok(()),
            Err(Fault::Hung) if self.process.is_suspended() => {
                Err(Fault::Other("it has been stopped by a signal".to_owned()))
            }
            Err(Fault::Hung) => Err(Fault::Unsimulable("it blocks where that cannot be seen".to_owned())),
            outcome => outcome,
        }
    }

    pub fn exit_status(&mut self) -> Result<ExitStatus, Fault> {
        self.process.begin("a program is exiting".to_owned());
        let fault = self.process.wait_for_end();
        self.process.exit_status().ok_or(fault)
    }
}
