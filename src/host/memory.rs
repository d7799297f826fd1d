//! Ends the program with exit code 2 and a remedy when memory runs out, where Rust would abort or the
//! kernel would kill it.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{fs, thread};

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

/// Linux promises more memory than the machine or the container has, so what is left must be watched.
pub fn watch() {
    let look = || {
        let groups = control_groups(Path::new("/"));
        loop {
            thread::sleep(LOOK_EVERY);
            if is_running_out(Path::new("/"), &groups) {
                give_up();
            }
        }
    };
    let _ = thread::Builder::new().spawn(look);
}

/// The number after `name` in a file of such lines.
fn figure(file: &Path, name: &str) -> Option<u64> {
    let text = fs::read_to_string(file).ok()?;
    let rest =
        text.lines().find_map(|line| line.strip_prefix(name).filter(|rest| rest.starts_with([' ', '\t'])))?;
    rest.split_whitespace().next()?.parse().ok()
}

/// A control group with a limit on memory.
struct ControlGroup {
    limit: u64,
    statistics: PathBuf,
    /// What the statistics call the memory that cannot be reclaimed.
    used: &'static str,
}

/// Those of this process and above it, in either version of the kernel's interface.
fn control_groups(root: &Path) -> Vec<ControlGroup> {
    let mut groups = Vec::new();
    for line in fs::read_to_string(root.join("proc/self/cgroup")).unwrap_or_default().lines() {
        let (mount, limit, used, path) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", path] => ("sys/fs/cgroup", "memory.max", "anon", path),
            [_, "memory", path] => ("sys/fs/cgroup/memory", "memory.limit_in_bytes", "total_rss", path),
            _ => continue,
        };
        for folder in Path::new(path.trim_start_matches('/')).ancestors().map(|it| root.join(mount).join(it))
        {
            let limit = fs::read_to_string(folder.join(limit)).ok().and_then(|text| text.trim().parse().ok());
            groups.extend(limit.map(|limit| ControlGroup {
                limit,
                statistics: folder.join("memory.stat"),
                used,
            }));
        }
    }
    groups
}

/// A small process is not what fills a machine, and goes on.
fn is_running_out(root: &Path, groups: &[ControlGroup]) -> bool {
    let kibibytes = |file: &str, name| figure(&root.join(file), name).map(|number| number << 10);
    let on_machine =
        || Some(kibibytes("proc/meminfo", "MemAvailable:")? + kibibytes("proc/meminfo", "SwapFree:")?);
    let in_group =
        |group: &ControlGroup| Some(group.limit.saturating_sub(figure(&group.statistics, group.used)?));
    kibibytes("proc/self/status", "RssAnon:").is_some_and(|own| own > RESERVE)
        && groups.iter().filter_map(in_group).chain(on_machine()).any(|left| left < RESERVE)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn runs_out(own_mib: u64, available_mib: u64, more: &[(&str, &str)]) -> bool {
        let root = tempfile::tempdir().unwrap();
        let status = format!("RssAnon:\t{} kB\n", own_mib << 10);
        let machine = format!("MemAvailable: {} kB\nSwapFree:  0 kB\n", available_mib << 10);
        for (name, text) in [("proc/self/status", &*status), ("proc/meminfo", &machine)].iter().chain(more) {
            fs::create_dir_all(root.path().join(name).parent().unwrap()).unwrap();
            fs::write(root.path().join(name), text).unwrap();
        }
        is_running_out(root.path(), &control_groups(root.path()))
    }

    #[test]
    fn the_machine_or_any_control_group_above_may_be_what_runs_out() {
        assert!(runs_out(900, 100, &[]) && !runs_out(900, 200, &[]) && !runs_out(50, 100, &[]));
        for (used, expected) in [(950_000_000, true), (800_000_000, false)] {
            let new = [
                ("proc/self/cgroup", "0::/job/step\n"),
                ("sys/fs/cgroup/job/step/memory.max", "max\n"),
                ("sys/fs/cgroup/job/memory.max", "1000000000\n"),
                ("sys/fs/cgroup/job/memory.stat", &format!("anon_thp 0\nanon {used}\nfile 190000000\n")),
            ];
            let old = [
                ("proc/self/cgroup", "5:cpu:/\n4:memory:/hidden\n"),
                ("sys/fs/cgroup/memory/memory.limit_in_bytes", "1000000000\n"),
                ("sys/fs/cgroup/memory/memory.stat", &format!("total_rss {used}\n")),
            ];
            assert_eq!([runs_out(700, 9_000, &new), runs_out(700, 9_000, &old)], [expected; 2]);
        }
    }
}
