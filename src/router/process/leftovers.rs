//! What has to go when a signal ends the program, which runs no destructors.

use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{fs, io, thread};

use nix::sys::signal::{Signal, killpg};
use nix::sys::wait::waitpid;
use nix::unistd::Pid;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

pub struct Leftovers {
    pub groups: Vec<Pid>,
    pub folders: Vec<PathBuf>,
}

static LEFTOVERS: Mutex<Leftovers> = Mutex::new(Leftovers { groups: Vec::new(), folders: Vec::new() });

pub fn lock() -> MutexGuard<'static, Leftovers> {
    LEFTOVERS.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn clean_up_on_signals() -> io::Result<()> {
    let mut signals = Signals::new([SIGINT, SIGTERM])?;
    thread::Builder::new().spawn(move || {
        let Some(signal) = signals.forever().next() else { return };
        // Held to the end, so that no router is started, or blamed for dying, meanwhile.
        let leftovers = lock();
        for &group in &leftovers.groups {
            let _ = killpg(group, Signal::SIGKILL);
        }
        for &group in &leftovers.groups {
            let _ = waitpid(group, None);
        }
        for folder in &leftovers.folders {
            let _ = fs::remove_dir_all(folder);
        }
        let _ = signal_hook::low_level::emulate_default_handler(signal);
        // Reached only as a container's first process, which such signals do not end.
        std::process::exit(128 + signal);
    })?;
    Ok(())
}
