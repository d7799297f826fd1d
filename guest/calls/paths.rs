//! Real files. Those that would wait, or tell the real time, are refused.

use crate::files::{Content, Descriptor};
use crate::kernel::{BOOT_NS, kernel, refuse};
use crate::linux::*;
use crate::memory;

const FILE_TYPE: u32 = 0o170_000;
const FIFO: u32 = 0o010_000;
const CHARACTER_DEVICE: u32 = 0o020_000;
/// `/dev/null`, `/dev/zero` and `/dev/full`.
const QUIET_DEVICES: [u64; 3] = [0x103, 0x105, 0x107];
const RANDOM_DEVICES: [u64; 2] = [0x108, 0x109];
const TERMINAL: u64 = 0x500;
const ENXIO: Errno = Errno(6);

/// The ends of the paths under `/proc` that tell the time, or are random.
const CLOCKS: [&str; 7] = ["/uptime", "/timer_list", "/rtc", "/stat", "/schedstat", "/sched", "/loadavg"];
const RANDOM_SOURCES: [&str; 2] = ["/random/uuid", "/random/boot_id"];

pub fn open(arguments @ [folder, path, ..]: [usize; 4]) -> Outcome {
    let name = String::from_utf8_lossy(memory::text(path));
    let is_among = |ends: &[&str]| name.starts_with("/proc/") && ends.iter().any(|end| name.ends_with(end));
    let mut status = [0u64; 18];
    let _ = real(call::NEWFSTATAT, [folder, path, address(&raw mut status), 0]);
    let (kind, device) = (status[3] as u32 & FILE_TYPE, status[5]);
    let is_device = kind == CHARACTER_DEVICE && !QUIET_DEVICES.contains(&device);
    if is_device && RANDOM_DEVICES.contains(&device) {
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
    match ["/dev/stdout", "/dev/stderr"].iter().position(|it| name == *it) {
        // Opening the log anew would empty it.
        Some(stream) => super::descriptors::duplicate(call::DUP, [stream + 1, 0, 0, 0, 0, 0]),
        None => real(call::OPENAT, arguments),
    }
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
