//! Ends the program with exit code 2 and a remedy when memory runs out, where Rust would abort or the
//! kernel would kill it.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{fs, thread};

use nix::sys::resource::{Resource, getrlimit};
use nix::unistd::{SysconfVar, sysconf};
use procfs::process::Process;
use procfs::{Current, Meminfo, ProcessCGroup};

const MESSAGE: &str = "error: there is not enough memory for this work\n  help: have fewer bundles alive at \
    once, by a `lifetime`, a `storage` limit or less traffic; or use a shorter `duration` or plan, fewer --jobs, or \
    more memory\n";
const LOOK_EVERY: Duration = Duration::from_millis(50);
/// More than the program takes between two looks.
const RESERVE: u64 = 128 << 20;

/// Allocates nothing. The guard process stops the routers, as after any other end.
fn give_up() -> ! {
    let _ = io::stderr().write_all(MESSAGE.as_bytes());
    signal_hook::low_level::exit(2)
}

/// The system's allocator, but a refusal, as under `ulimit -v`, ends the program in good order.
pub struct Allocator;

fn granted(memory: *mut u8) -> *mut u8 {
    if memory.is_null() { give_up() } else { memory }
}

// SAFETY: only an allocator hears that the operating system has refused memory. This one hands every
// call to the system's unchanged, and never unwinds.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are the ones that `System` needs.
        granted(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as for `alloc`.
        granted(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: `memory` came from `System`, with this layout.
        granted(unsafe { System.realloc(memory, layout, size) })
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: as for `realloc`.
        unsafe { System.dealloc(memory, layout) }
    }
}

/// What this process has taken, and what it may still take.
pub struct Allowance {
    process: Process,
    groups: Vec<ControlGroup>,
}

impl Allowance {
    pub fn new() -> Option<Self> {
        let process = Process::myself().ok()?;
        let groups =
            control_groups(Path::new("/sys/fs/cgroup"), &process.cgroups().map_or(Vec::new(), |it| it.0));
        Some(Self { process, groups })
    }

    /// The bytes that the process has to itself, and the size of its address space.
    fn taken(&self) -> [u64; 2] {
        // The crate's own `page_size` crashes under Valgrind.
        let page_size = sysconf(SysconfVar::PAGE_SIZE).ok().flatten().unwrap_or(4_096) as u64;
        let pages = self.process.statm().map(|it| [it.resident.saturating_sub(it.shared), it.size]);
        pages.unwrap_or_default().map(|pages| pages * page_size)
    }

    fn has_less_than(&self, reserve: u64) -> bool {
        let on_machine = || Meminfo::current().ok().and_then(|it| Some(it.mem_available? + it.swap_free));
        is_running_out(self.taken()[0], reserve, on_machine, &self.groups)
    }

    /// Whether work that can be given up should be, before the whole program has to end.
    pub fn is_scarce(&self) -> bool {
        // A vector that grows doubles its part of the address space at once.
        let [own, mapped] = self.taken();
        let is_near_limit =
            getrlimit(Resource::RLIMIT_AS).is_ok_and(|(most, _)| mapped + own + RESERVE > most);
        is_near_limit || self.has_less_than(3 * RESERVE)
    }
}

/// Linux promises more memory than the machine or the container has, so what is left must be watched.
pub fn watch() {
    let look = || {
        let Some(allowance) = Allowance::new() else { return };
        loop {
            thread::sleep(LOOK_EVERY);
            if allowance.has_less_than(RESERVE) {
                give_up();
            }
        }
    };
    let _ = thread::Builder::new().spawn(look);
}

/// A control group with a limit on memory.
struct ControlGroup {
    limit: u64,
    statistics: PathBuf,
    /// What the statistics call the memory that cannot be reclaimed.
    used: &'static str,
}

impl ControlGroup {
    fn bytes_left(&self) -> Option<u64> {
        let text = fs::read_to_string(&self.statistics).ok()?;
        let used =
            text.lines().find_map(|line| line.strip_prefix(self.used)?.strip_prefix(' ')?.parse().ok());
        Some(self.limit.saturating_sub(used?))
    }
}

/// The limited groups among `own` and above them, in either version of the kernel's interface.
fn control_groups(root: &Path, own: &[ProcessCGroup]) -> Vec<ControlGroup> {
    let mut groups = Vec::new();
    for ProcessCGroup { controllers, pathname, .. } in own {
        let (mount, limit, used) = match &controllers[..] {
            [] => ("", "memory.max", "anon"),
            [only] if only == "memory" => ("memory", "memory.limit_in_bytes", "total_rss"),
            _ => continue,
        };
        for folder in
            Path::new(pathname.trim_start_matches('/')).ancestors().map(|it| root.join(mount).join(it))
        {
            let limit = fs::read_to_string(folder.join(limit)).ok().and_then(|text| text.trim().parse().ok());
            let statistics = folder.join("memory.stat");
            groups.extend(limit.map(|limit| ControlGroup { limit, statistics, used }));
        }
    }
    groups
}

/// A small process is not what fills a machine, and goes on.
fn is_running_out(
    own: u64,
    reserve: u64,
    left_on_machine: impl Fn() -> Option<u64>,
    groups: &[ControlGroup],
) -> bool {
    own > RESERVE
        && groups
            .iter()
            .filter_map(ControlGroup::bytes_left)
            .chain(left_on_machine())
            .any(|left| left < reserve)
}

#[cfg(test)]
mod tests {
    use procfs::{FromBufRead, ProcessCGroups};

    use super::*;

    fn runs_out(own_mib: u64, available_mib: u64, groups: &str, files: &[(&str, &str)]) -> bool {
        let root = tempfile::tempdir().unwrap();
        for (name, text) in files {
            fs::create_dir_all(root.path().join(name).parent().unwrap()).unwrap();
            fs::write(root.path().join(name), text).unwrap();
        }
        let groups =
            control_groups(root.path(), &ProcessCGroups::from_buf_read(groups.as_bytes()).unwrap().0);
        is_running_out(own_mib << 20, RESERVE, || Some(available_mib << 20), &groups)
    }

    #[test]
    fn the_machine_or_any_control_group_above_may_be_what_runs_out() {
        assert!(runs_out(900, 100, "", &[]) && !runs_out(900, 200, "", &[]) && !runs_out(50, 100, "", &[]));
        for (used, expected) in [(950_000_000, true), (800_000_000, false)] {
            let new = [
                ("job/step/memory.max", "max\n"),
                ("job/memory.max", "1000000000\n"),
                ("job/memory.stat", &format!("anon_thp 0\nanon {used}\nfile 190000000\n")),
            ];
            let old = [
                ("memory/memory.limit_in_bytes", "1000000000\n"),
                ("memory/memory.stat", &format!("total_rss {used}\n")),
            ];
            assert_eq!(runs_out(700, 9_000, "0::/job/step\n", &new), expected);
            assert_eq!(runs_out(700, 9_000, "5:cpu:/\n4:memory:/hidden\n", &old), expected);
        }
    }
}
