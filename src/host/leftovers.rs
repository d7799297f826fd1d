//! Sees that no router, no child of one and no private folder outlasts the program, however it ends.
//!
//! SIGKILL lets a program do nothing, so a guard does the work: this program again, which is told
//! of each process group and folder, and clears away those that are left when its input closes.

use std::collections::BTreeSet;
use std::ffi::{OsStr, OsString};
use std::io::{self, BufRead, Write};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, RwLock, RwLockReadGuard};
use std::{fs, thread};

use nix::sys::signal::{Signal, kill, killpg};
use nix::sys::wait::{WaitPidFlag, WaitStatus, waitpid};
use nix::unistd::Pid;
use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;

use super::Cancellation;

pub const GUARD_COMMAND: &str = "guard-routers";
/// Each child has the guard's pid in this variable, which finds those that have left their group.
const MARK_VARIABLE: &str = "DTN_COSIM_GUARD";

pub enum Leftover<'a> {
    Group(Pid),
    Folder(&'a std::path::Path),
}

pub enum Guard {
    /// There is no guard, as a library has no program to run again. Routers then die with their parent only.
    Unavailable,
    NotNeededYet,
    Running(Child),
}

static GUARD: Mutex<Guard> = Mutex::new(Guard::Unavailable);

static END: RwLock<()> = RwLock::new(());

/// While the result is held, Ctrl-C cancels the job but does not end the program yet.
pub fn delay_the_end() -> RwLockReadGuard<'static, ()> {
    END.read().unwrap_or_else(PoisonError::into_inner)
}

/// Locks the guard. Hold it from before making a thing until it has been told of.
pub fn guard() -> MutexGuard<'static, Guard> {
    GUARD.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Guard {
    pub fn start(&mut self) -> io::Result<()> {
        if let Self::NotNeededYet = self {
            let mut command = Command::new(std::env::current_exe()?);
            // In a group of its own, a signal to the whole job does not reach it.
            command.arg(GUARD_COMMAND).process_group(0);
            *self = Self::Running(
                command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn()?,
            );
        }
        Ok(())
    }

    pub fn mark(&self, command: &mut Command) {
        if let Self::Running(guard) = self {
            command.env(MARK_VARIABLE, guard.id().to_string());
        }
    }

    pub fn tell(&mut self, exists: bool, leftover: Leftover) {
        let name = match leftover {
            Leftover::Group(group) => group.to_string(),
            Leftover::Folder(path) => path.display().to_string(),
        };
        if let Self::Running(Child { stdin: Some(input), .. }) = self {
            // If someone has killed the guard, the run itself is none the worse.
            let _ = input.write_all(format!("{}{name}\0", if exists { '+' } else { '-' }).as_bytes());
        }
    }

    /// Returns once all is cleared away.
    pub fn dismiss(&mut self) {
        if let Self::Running(mut guard) = std::mem::replace(self, Self::Unavailable) {
            let _ = guard.wait();
        }
    }
}

/// The program calls this before it starts any child. A signal then cancels `job`, and ends the program.
pub fn enable_guard(job: Cancellation) -> io::Result<()> {
    *guard() = Guard::NotNeededYet;
    // A limit on file size then gives an error, as a full disk does.
    signal_hook::flag::register(SIGXFSZ, Arc::default())?;
    let mut signals = Signals::new([SIGINT, SIGTERM])?;
    thread::Builder::new().spawn(move || {
        let Some(signal) = signals.forever().next() else { return };
        job.cancel();
        let _end = END.write();
        // Held to the end, so that no router is started, or blamed for dying, meanwhile.
        let mut guard = guard();
        guard.dismiss();
        while waitpid(None, Some(WaitPidFlag::WNOHANG)).is_ok_and(|status| status != WaitStatus::StillAlive) {
        }
        let _ = signal_hook::low_level::emulate_default_handler(signal);
        // Reached only as a container's first process, which such signals do not end.
        std::process::exit(128 + signal);
    })?;
    Ok(())
}

/// The Python module names its process, so that a job does not go on once nobody waits for it.
pub fn end_with_caller() {
    if std::env::var("DTN_COSIM_CALLER").is_ok_and(|caller| caller == nix::unistd::getppid().to_string()) {
        let _ = nix::sys::prctl::set_pdeathsig(Signal::SIGTERM);
    }
}

/// The guard's own life.
pub fn keep_guard() {
    let mut left = BTreeSet::new();
    for record in io::stdin().lock().split(0).map_while(Result::ok) {
        match String::from_utf8_lossy(&record).split_at_checked(1) {
            Some(("+", name)) => left.insert(name.to_owned()),
            Some((_, name)) => left.remove(name),
            None => false,
        };
    }
    for group in left.iter().filter_map(|name| name.parse().ok()).filter(|&group| group > 1) {
        let _ = killpg(Pid::from_raw(group), Signal::SIGKILL);
    }
    // Again until none is found, since one may be forking; but not for ever, if one cannot die.
    for _ in (0..1_000).take_while(|_| kill_marked()) {
        thread::sleep(std::time::Duration::from_millis(1));
    }
    for folder in left.iter().filter(|name| name.contains("/dtn-cosim-")) {
        let _ = fs::remove_dir_all(folder);
    }
}

/// Kills every process that has this guard's mark, and says whether there was any.
fn kill_marked() -> bool {
    let mark = OsString::from(std::process::id().to_string());
    let all = procfs::process::all_processes().into_iter().flatten().flatten();
    let marked =
        all.filter(|it| it.environ().is_ok_and(|all| all.get(OsStr::new(MARK_VARIABLE)) == Some(&mark)));
    marked.filter(|it| kill(Pid::from_raw(it.pid), Signal::SIGKILL).is_ok()).count() > 0
}
