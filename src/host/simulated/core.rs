//! Keeps the programs, and the thread that takes turns with them, on one core. Waking another costs more than most turns.

use std::time::{Duration, Instant};

use nix::sched::{CpuSet, sched_getaffinity, sched_getcpu, sched_setaffinity};
use nix::unistd::Pid;

/// After this long, Linux may choose the core anew, since other work may have come to it.
const TENURE: Duration = Duration::from_millis(500);
const THIS_THREAD: Pid = Pid::from_raw(0);

#[derive(Default)]
pub struct SharedCore {
    processes: Vec<Pid>,
    chosen: Option<(CpuSet, Instant)>,
    /// The cores that this thread may otherwise use, while it keeps to the chosen one.
    usual: Option<CpuSet>,
}

impl SharedCore {
    pub fn admit(&mut self, process: Pid) {
        self.processes.push(process);
        self.chosen.iter().for_each(|(core, _)| _ = sched_setaffinity(process, core));
    }

    pub fn dismiss(&mut self, process: Pid) {
        self.processes.retain(|&other| other != process);
    }

    pub fn enter(&mut self) {
        if self.usual.is_some() {
            return;
        } else if self.chosen.is_none_or(|(_, since)| since.elapsed() > TENURE) {
            self.choose();
        }
        if let Some((core, _)) = &self.chosen {
            self.usual =
                sched_getaffinity(THIS_THREAD).ok().filter(|_| sched_setaffinity(THIS_THREAD, core).is_ok());
        }
    }

    /// Threads that are started later would inherit the one core, so the caller's thread gets all its own back.
    pub fn leave(&mut self) {
        self.usual.take().iter().for_each(|usual| _ = sched_setaffinity(THIS_THREAD, usual));
    }

    fn choose(&mut self) {
        // A thread that wakes is put on an idle core, if its own is busy.
        std::thread::sleep(Duration::from_micros(200));
        let mut core = CpuSet::new();
        if sched_getcpu().and_then(|number| core.set(number)).is_err() {
            return;
        } else if self.chosen.is_none_or(|(old, _)| old != core) {
            self.processes.iter().for_each(|&process| _ = sched_setaffinity(process, &core));
        }
        self.chosen = Some((core, Instant::now()));
    }
}
