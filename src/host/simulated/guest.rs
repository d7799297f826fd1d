//! One program on a simulated machine: starting it, and its turns.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::io::{self, ErrorKind, PipeReader, PipeWriter, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};
use std::time::Duration;

use nix::fcntl::{FcntlArg, fcntl};
use nix::poll::{PollFd, PollFlags, poll};
use nix::sys::personality::{self, Persona};
use nix::unistd::{dup2_stdin, dup2_stdout};

use super::contract::{Inbox, LATENCY_NS, Message, NEVER, Setup, WINDOW};
use super::instructions::random_instructions;
use super::{Conditions, Launch, check_loadable};
use crate::host::{Descriptors, Failure, Fault, Process, Supervision, Usage, Woken};

/// A turn that takes longer than this is watched.
const USUAL_TURN: Duration = Duration::from_millis(100);
/// The CPU time after which a program that makes no system call is taken to spin, unless the user has set a limit.
const USUAL_PATIENCE: Duration = Duration::from_secs(10);
/// A program takes its two pipes, its lifeline, and its share of what starting it takes.
const DESCRIPTORS: u64 = 4;
/// Any other variable could differ from one run to the next.
const INHERITED: [&str; 3] = ["PATH", "HOME", "LD_LIBRARY_PATH"];

pub struct Guest {
    pub process: Process,
    /// When it next has anything to do.
    pub due: u64,
    /// How much of what it has said is still to take effect.
    pub unheard: usize,
    /// It may have run until just before this.
    horizon: u64,
    pub code: BTreeSet<PathBuf>,
    reader: PipeReader,
    writer: PipeWriter,
    _descriptors: Descriptors,
    inbox: Inbox,
    outbox: Vec<u8>,
    setup: Setup,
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

/// Gives the command fixed addresses, and two pipes as its standard input and output. Gives our ends of those.
fn connect(command: &mut Command) -> io::Result<(PipeReader, PipeWriter)> {
    let ((reader, its_output), (its_input, writer)) = (io::pipe()?, io::pipe()?);
    // A stream's whole window then passes in one turn. A smaller pipe is only slower.
    for pipe in [reader.as_fd(), writer.as_fd()] {
        let _ = fcntl(pipe, FcntlArg::F_SETPIPE_SZ(2 * WINDOW as i32));
    }
    let prepare = move || {
        let _ = fix_addresses();
        Ok(dup2_stdin(&its_input).and_then(|()| dup2_stdout(&its_output))?)
    };
    // SAFETY: this must run between fork and exec. It only makes system calls.
    unsafe { command.pre_exec(prepare) };
    Ok((reader, writer))
}

fn is_readable(pipe: &PipeReader, patience: Duration) -> bool {
    poll(&mut [PollFd::new(pipe.as_fd(), PollFlags::POLLIN)], patience.as_millis() as u16) == Ok(1)
}

impl Guest {
    pub fn spawn(
        Launch { mut command, log, seed, conditions, .. }: Launch,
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
        let mut descriptors = Descriptors::default();
        descriptors.reserve(DESCRIPTORS).map_err(unexplained)?;
        let (reader, writer) = connect(&mut command).map_err(|error| unexplained(error.into()))?;
        let patience = Some(supervision.timeout).filter(|&limit| limit != Supervision::USUAL_TIMEOUT);
        let patience_ms = patience.unwrap_or(USUAL_PATIENCE).as_millis() as u64;
        let process = Process::spawn(command, log, usage, supervision)?;
        let Conditions { thread_order, disk_left, disk_delay, halt } = conditions;
        let disk_delay = Some(disk_delay.0).filter(|&delay| delay > 0);
        let setup = Setup {
            seed,
            first_port,
            patience_ms,
            thread_order,
            disk_left,
            disk_delay,
            halt: halt.map(|time| time.0),
        };
        let (inbox, outbox) = Default::default();
        Ok(Self {
            process,
            due: NEVER,
            unheard: 0,
            horizon: 0,
            code: BTreeSet::new(),
            reader,
            writer,
            _descriptors: descriptors,
            inbox,
            outbox,
            setup,
            stage: Stage::Loading,
        })
    }

    /// Keeps a message for its next turn. Gives whether it will have one.
    pub fn hold(&mut self, arrival: u64, message: &Message) -> Result<bool, Fault> {
        if self.stage == Stage::Ended {
            return Ok(false);
        } else if arrival < self.horizon {
            return Err(Fault::Other(
                "a message has come for its past, which is a fault in dtn-cosim".to_owned(),
            ));
        }
        message.encode(arrival, &mut self.outbox);
        Ok(true)
    }

    /// Lets it do all that is due from `now` until before `horizon`. Gives when it next has anything to do.
    pub fn run(
        &mut self,
        mut now: u64,
        horizon: u64,
        mut hear: impl FnMut(u64, Message),
    ) -> Result<u64, Fault> {
        self.horizon = horizon;
        if self.stage == Stage::Running {
            Message::Run.encode(horizon, &mut self.outbox);
            // If it has died, that shows when it is read.
            let _ = self.writer.write_all(&self.outbox);
            self.outbox.clear();
        }
        loop {
            let (time, message) = self.next_message()?.unwrap_or((now, Message::Ending));
            if message != Message::Idle {
                self.horizon = self.horizon.min(time.max(now) + LATENCY_NS);
            }
            match message {
                Message::Idle => return Ok(time),
                Message::Hello => {
                    self.stage = Stage::Running;
                    self.answer(now, [Message::Start(self.setup)]);
                }
                Message::Halted => self.process.notify(&format!(
                    "it waits for a debugger; in another terminal, run: gdb -p {} -ex 'handle all nostop noprint pass'",
                    self.process.pid()
                )),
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
                    self.unheard += 1;
                    hear(time, message);
                }
                Message::Ending => {
                    self.stage = Stage::Ended;
                    self.unheard += 1;
                    hear(time, message);
                    return Ok(NEVER);
                }
                message => {
                    now = time;
                    self.unheard += 1;
                    hear(time, message);
                }
            }
        }
    }

    fn answer(&mut self, time: u64, messages: impl IntoIterator<Item = Message>) {
        let mut bytes = Vec::new();
        messages.into_iter().for_each(|message| message.encode(time, &mut bytes));
        let _ = self.writer.write_all(&bytes);
    }

    /// `None` if the process has ended without a word.
    fn next_message(&mut self) -> Result<Option<(u64, Message)>, Fault> {
        loop {
            if let Some(message) = self.inbox.take() {
                return Ok(Some(message));
            }
            if !is_readable(&self.reader, USUAL_TURN) {
                self.watch()?;
            }
            match self.inbox.fill(|room| self.reader.read(room)).map_err(|error| error.kind()) {
                Ok(1..) | Err(ErrorKind::Interrupted) => {}
                Ok(0) | Err(_) => return Ok(None),
            }
        }
    }

    fn watch(&mut self) -> Result<(), Fault> {
        // Under a debugger it may take any time.
        while self.setup.halt.is_some() && !is_readable(&self.reader, USUAL_TURN) {
            self.process.check_cancellation()?;
        }
        self.process.begin("a program is at work within one simulated instant".to_owned());
        let look = |tick| Ok(if is_readable(&self.reader, tick) { Woken::Ready } else { Woken::Silent });
        match self.process.wait(|_, tick| look(tick)) {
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
