//! Real files. Those that would wait, or tell the real time, are refused.

use crate::files::{Content, Descriptor};
use crate::kernel::{BOOT_NS, kernel, refuse};
use crate::linux::*;
use crate::{disk, memory};

const FILE_TYPE: u32 = 0o170_000;
const FIFO: u32 = 0o010_000;
const CHARACTER_DEVICE: u32 = 0o020_000;
/// `/dev/null`, `/dev/zero` and `/dev/full`.
const QUIET_DEVICES: [u64; 3] = [0x103, 0x105, 0x107];
const RANDOM_DEVICES: [u64; 2] = [0x108, 0x109];
const TERMINAL: u64 = 0x500;
const O_TRUNC: usize = 0o1_000;
const ENXIO: Errno = Errno(6);

/// The ends of the paths under `/proc` that tell the time, or are random.
const CLOCKS: [&str; 7] = ["/uptime", "/timer_list", "/rtc", "/stat", "/schedstat", "/sched", "/loadavg"];
const LISTS_OF_CORES: [&str; 2] = ["/sys/devices/system/cpu/online", "/sys/devices/system/cpu/possible"];
const RANDOM_SOURCES: [&str; 2] = ["/random/uuid", "/random/boot_id"];

/// The descriptor that a path such as `/dev/stderr` or `/dev/fd/2` leads to. Opening the log anew would empty it.
fn descriptor_behind(name: &str, status: &[u64; 18]) -> Option<usize> {
    let numbered = ["/dev/fd/", "/proc/self/fd/"].iter().find_map(|it| name.strip_prefix(it)?.parse().ok());
    let named = numbered.or(["/dev/stdin", "/dev/stdout", "/dev/stderr"].iter().position(|it| name == *it));
    let is_this_log = |&number: &usize| {
        let mut own = [0u64; 18];
        kernel().files.descriptor(number) == Descriptor::Output
            && real(call::FSTAT, [number, address(&raw mut own)]).is_ok()
            && own[..2] == status[..2]
    };
    named
        .filter(|&it| kernel().files.descriptor(it) != Descriptor::Real)
        .or_else(|| (1..=2).find(is_this_log))
}

/// The absolute path of a file, with no link in it.
fn resolved(folder: usize, path: usize) -> Outcome<String> {
    const O_PATH: usize = 0o10_000_000;
    let (number, mut name) = (real(call::OPENAT, [folder, path, O_PATH])?, [0u8; 256]);
    let link = format!("/proc/self/fd/{number}\0");
    let length = real(call::READLINK, [address(link.as_bytes()), address(&raw mut name), name.len()]);
    real(call::CLOSE, [number])?;
    Ok(String::from_utf8_lossy(&name[..length?]).into())
}

fn file_that_holds(text: &str) -> Outcome {
    let number = real(call::MEMFD_CREATE, [address(c"")])?;
    real(call::PWRITE, [number, address(text.as_bytes()), text.len(), 0]).map(|_| number)
}

pub fn open(arguments @ [folder, path, flags, _]: [usize; 4]) -> Outcome {
    let given = String::from_utf8_lossy(memory::text(path));
    let name = resolved(folder, path).unwrap_or(given.to_string());
    let is_among = |ends: &[&str]| name.starts_with("/proc/") && ends.iter().any(|end| name.ends_with(end));
    let mut status = [0u64; 18];
    let _ = real(call::NEWFSTATAT, [folder, path, address(&raw mut status), 0]);
    let (kind, device) = (status[3] as u32 & FILE_TYPE, status[5]);
    let is_device = kind == CHARACTER_DEVICE && !QUIET_DEVICES.contains(&device);
    if let Some(number) = descriptor_behind(&given, &status) {
        return super::descriptors::duplicate(call::DUP, [number, 0, 0, 0, 0, 0]);
    } else if LISTS_OF_CORES.contains(&&*name) {
        return file_that_holds("0\n");
    } else if is_device && RANDOM_DEVICES.contains(&device) {
        // The real device is opened too, since OpenSSL checks what its descriptor is.
        let number = real(call::OPENAT, arguments)?;
        let file = kernel().files.create(Content::Random);
        kernel().assign(number, Descriptor::Simulated(file));
        return Ok(number);
    } else if is_device && device == TERMINAL {
        return Err(ENXIO);
    } else if is_among(&CLOCKS) || ["/dev/rtc", "/dev/ptp", "/dev/hpet"].iter().any(|it| name.starts_with(it))
    {
        refuse(&format!("it reads a clock that is not simulated: {name}"));
    } else if is_among(&RANDOM_SOURCES) || name == "/dev/hwrng" {
        refuse(&format!("it reads a random source that is not simulated: {name}"));
    } else if is_device || kind == FIFO {
        refuse(&format!(
            "it could block where that cannot be seen: it opens {name}, which is a pipe or a device"
        ));
    }
    let emptied = disk::length_of(&status).filter(|_| flags & O_TRUNC != 0).unwrap_or(0);
    real(call::OPENAT, arguments).inspect(|_| disk::give_back(emptied))
}

/// The times of a file would tell the real time, if it has just been written. So those are put long before the run.
pub fn status(number: usize, arguments: [usize; 6]) -> Outcome {
    real(number, arguments)?;
    let (result, offsets): (_, &[usize]) = match number {
        call::STATX => (arguments[4], &[64, 80, 96, 112]),
        call::NEWFSTATAT => (arguments[2], &[72, 88, 104]),
        _ => (arguments[1], &[72, 88, 104]),
    };
    /// The harness writes a program's files shortly before it starts.
    const JUST_WRITTEN_S: i64 = 3_600;
    let times = offsets.iter().map(|offset| result + offset);
    times
        .filter(|&time| memory::read::<i64>(time) + JUST_WRITTEN_S >= kernel().really_began_s)
        .for_each(|time| memory::write(time, [BOOT_NS / NS_PER_S, 0]));
    Ok(0)
}

pub fn map(arguments @ [_, _, protection, flags, ..]: [usize; 6]) -> Outcome {
    const MAP_ANONYMOUS: usize = 0x20;
    let address = real(call::MMAP, arguments)?;
    if protection & PROT_EXEC != 0 && flags & MAP_ANONYMOUS == 0 {
        kernel().replace_random_instructions();
    }
    Ok(address)
}
