//! Closing, copying and setting up descriptors.

use crate::files::{Content, Descriptor, PLACEHOLDER};
use crate::harness::{FROM_THE_HARNESS, TO_THE_HARNESS};
use crate::kernel::{kernel, refuse};
use crate::linux::*;
use crate::memory;
use crate::network::State;

fn is_ours(descriptor: usize) -> bool {
    [PLACEHOLDER, FROM_THE_HARNESS, TO_THE_HARNESS].contains(&(descriptor as u32 as usize))
}

pub fn close(descriptor: usize) -> Outcome {
    if is_ours(descriptor) {
        return Err(EBADF);
    }
    real(call::CLOSE, [descriptor]).inspect(|_| kernel().assign(descriptor, Descriptor::Real))
}

pub fn duplicate(number: usize, arguments @ [original, copy, ..]: [usize; 6]) -> Outcome {
    if is_ours(original) || ([call::DUP2, call::DUP3].contains(&number) && is_ours(copy)) {
        return Err(EBADF);
    }
    real(number, arguments).inspect(|&copy| kernel().assign(copy, kernel().files.descriptor(original)))
}

pub fn control(arguments @ [descriptor, command, value, ..]: [usize; 6]) -> Outcome {
    const F_SETFL: usize = 4;
    const O_RDWR: usize = 2;
    /// `F_SETLKW` and `F_OFD_SETLKW`. The command before each is the same, but does not wait.
    const WAITING_LOCKS: [usize; 2] = [7, 38];
    let file = kernel().files.simulated(descriptor).map(|file| &mut kernel().files.all[file]);
    match (command as u32 as usize, file) {
        _ if is_ours(descriptor) => Err(EBADF),
        (F_DUPFD | F_DUPFD_CLOEXEC, _) => duplicate(call::FCNTL, arguments),
        (F_GETFL, Some(file)) => Ok(O_RDWR | if file.is_nonblocking { O_NONBLOCK } else { 0 }),
        (F_SETFL, Some(file)) => {
            file.is_nonblocking = value & O_NONBLOCK != 0;
            Ok(0)
        }
        (command, _) if WAITING_LOCKS.contains(&command) => {
            unless_held(real(call::FCNTL, [descriptor, command - 1, value]))
        }
        _ => real(call::FCNTL, arguments),
    }
}

pub fn lock(descriptor: usize, operation: usize) -> Outcome {
    const LOCK_NB: usize = 4;
    let outcome = real(call::FLOCK, [descriptor, operation | LOCK_NB]);
    if operation & LOCK_NB == 0 { unless_held(outcome) } else { outcome }
}

fn unless_held(outcome: Outcome) -> Outcome {
    if outcome == Err(EAGAIN) {
        refuse("it would block where that cannot be seen, on the lock of a file");
    }
    outcome
}

pub fn control_device(arguments @ [descriptor, request, value, ..]: [usize; 6]) -> Outcome {
    const FIONREAD: u32 = 0x541B;
    const FIONBIO: u32 = 0x5421;
    /// `FIONCLEX` and `FIOCLEX`.
    const OF_THE_DESCRIPTOR: [u32; 2] = [0x5450, 0x5451];
    let file =
        kernel().files.simulated(descriptor).filter(|_| !OF_THE_DESCRIPTOR.contains(&(request as u32)));
    let Some(file) = file.map(|file| &mut kernel().files.all[file]) else {
        return real(call::IOCTL, arguments);
    };
    match (request as u32, &file.content) {
        (FIONBIO, _) => file.is_nonblocking = memory::read::<u32>(value) != 0,
        (FIONREAD, Content::Socket(socket)) => {
            let waiting = match &socket.state {
                State::Datagrams(queue) => queue.front().map_or(0, |first| first.1.len()),
                State::Connected(stream) => stream.received.len(),
                _ => 0,
            };
            memory::write(value, waiting as u32);
        }
        _ => return Err(ENOTTY),
    }
    Ok(0)
}
