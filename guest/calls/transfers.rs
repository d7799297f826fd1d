//! Reading and writing. The program's buffers come as parts, each an address and a length.

use super::signals;
use super::sockets::{file_of, give_address, port_at};
use crate::contract::{Message, StreamEvent, WINDOW};
use crate::files::{Content, Descriptor, FileId, when_ready};
use crate::kernel::{Kernel, kernel};
use crate::linux::*;
use crate::network::{Peer, Socket, State};
use crate::{disk, memory};

const MSG_PEEK: usize = 2;
const MSG_TRUNC: usize = 0x20;
const MSG_DONTWAIT: usize = 0x40;
const MSG_WAITALL: usize = 0x100;
const MSG_NOSIGNAL: usize = 0x4000;
const LARGEST_DATAGRAM: usize = 65_507;

type Parts<'a> = &'a [[usize; 2]];

#[repr(C)]
#[derive(Clone, Copy)]
struct MessageHeader {
    name: usize,
    name_length: u32,
    parts: usize,
    part_count: usize,
    control: usize,
    control_length: usize,
    flags: usize,
}

pub fn length_of(parts: Parts) -> usize {
    parts.iter().map(|part| part[1]).sum()
}

/// The buffers, without their first `skipped` bytes.
fn buffers(parts: Parts<'_>, mut skipped: usize) -> impl Iterator<Item = &mut [u8]> {
    parts.iter().map(move |&[address, length]| {
        let here = skipped.min(length);
        skipped -= here;
        memory::slice(address + here, length - here)
    })
}

fn gather(parts: Parts, skipped: usize, most: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    buffers(parts, skipped).for_each(|buffer| bytes.extend(&buffer[..buffer.len().min(most - bytes.len())]));
    bytes
}

/// Gives how many bytes there was room for.
fn scatter(bytes: &[u8], parts: Parts, skipped: usize) -> usize {
    buffers(parts, skipped).fold(0, |done, buffer| {
        let count = buffer.len().min(bytes.len() - done);
        buffer[..count].copy_from_slice(&bytes[done..][..count]);
        done + count
    })
}

#[inline(always)]
pub fn transfer(number: usize, arguments @ [descriptor, ..]: [usize; 6], parts: Parts) -> Outcome {
    let is_write = [call::WRITE, call::WRITEV].contains(&number);
    match kernel().files.descriptor(descriptor) {
        Descriptor::Simulated(file) if is_write => write(descriptor, file, parts),
        Descriptor::Simulated(file) => read(descriptor, file, parts),
        Descriptor::Output if is_write => real(number, arguments)
            .inspect(|&count| kernel().tell(Message::Output { bytes: gather(parts, 0, count) })),
        Descriptor::Real if is_write => {
            disk::reserve(descriptor, None, length_of(parts)).and_then(|()| real(number, arguments))
        }
        Descriptor::Output | Descriptor::Real => real(number, arguments),
    }
}

fn read(descriptor: usize, file: FileId, parts: Parts) -> Outcome {
    match kernel().files.all[file].content {
        Content::Socket(_) => return receive(descriptor, parts, 0, [0; 2]).map(|received| received.0),
        Content::Random => return Ok(buffers(parts, 0).map(|buffer| kernel().fill_randomly(buffer)).sum()),
        _ if length_of(parts) < 8 => return Err(EINVAL),
        _ => {}
    }
    let count = when_ready(file, None, |kernel| match &mut kernel.files.all[file].content {
        Content::Counter { value: 0, .. } | Content::Timer { expirations: 0, .. } => Err(EAGAIN),
        Content::Counter { value, is_semaphore: true } => {
            *value -= 1;
            Ok(1)
        }
        Content::Counter { value, .. } | Content::Timer { expirations: value, .. } => {
            Ok(std::mem::take(value))
        }
        _ => Err(EINVAL),
    })?;
    Ok(scatter(&count.to_le_bytes(), parts, 0))
}

fn write(descriptor: usize, file: FileId, parts: Parts) -> Outcome {
    match (&mut kernel().files.all[file].content, parts) {
        (Content::Socket(_), _) => send(descriptor, parts, 0, 0),
        (Content::Random, _) => Ok(length_of(parts)),
        (Content::Counter { value, .. }, &[[address, (8..)], ..]) => {
            *value = value.saturating_add(memory::read(address));
            kernel().changed(file);
            Ok(8)
        }
        _ => Err(EINVAL),
    }
}

/// Repeats `attempt`, which is told how much is done, until all is done or it gives 0 or fails.
fn piece_by_piece(
    file: FileId,
    patience: Option<u64>,
    all: usize,
    attempt: impl Fn(&mut Kernel, usize) -> Outcome,
) -> Outcome {
    let mut done = 0;
    loop {
        match when_ready(file, patience, |kernel| attempt(kernel, done)) {
            Err(error) if done == 0 => return Err(error),
            Ok(count @ 1..) if done + count < all => done += count,
            last => return Ok(done + last.unwrap_or(0)),
        }
    }
}

pub fn send(descriptor: usize, parts: Parts, flags: usize, address: usize) -> Outcome {
    let (file, length) = (file_of(descriptor)?, length_of(parts));
    let Socket { peer_port, patience, ref state, .. } = *kernel().socket(file)?;
    if let State::Datagrams(_) = state {
        let to = if address == 0 { peer_port } else { port_at(address, ENETUNREACH)? };
        if to == 0 || length > LARGEST_DATAGRAM {
            return Err(if to == 0 { EDESTADDRREQ } else { EMSGSIZE });
        }
        let from = kernel().bind(file, 0)?;
        kernel().tell(Message::Datagram { from, to, bytes: gather(parts, 0, length) });
        return Ok(length);
    }
    let patience = if flags & MSG_DONTWAIT == 0 { patience[1] } else { Some(0) };
    let outcome =
        piece_by_piece(file, patience, length, |kernel, done| match &mut kernel.socket(file)?.state {
            State::Connected(stream) if stream.has_finished || stream.has_peer_gone => Err(EPIPE),
            State::Connected(_) if length == 0 => Ok(0),
            State::Connected(stream) if stream.credit > 0 => {
                let (bytes, peer) = (gather(parts, done, stream.credit as usize), stream.peer);
                let count = bytes.len();
                stream.credit -= count as u64;
                kernel.tell_peer(peer, StreamEvent::Data(bytes));
                Ok(count)
            }
            State::Connected(_) | State::Connecting(_) => Err(EAGAIN),
            _ => Err(EPIPE),
        });
    if outcome == Err(EPIPE) && flags & MSG_NOSIGNAL == 0 {
        signals::kill_thread(kernel().threads.current().id, SIGPIPE)?;
    }
    outcome
}

/// Gives the length, and whether a datagram was cut short.
pub fn receive(descriptor: usize, parts: Parts, flags: usize, address: [usize; 2]) -> Outcome<(usize, bool)> {
    let (file, keeps) = (file_of(descriptor)?, flags & MSG_PEEK != 0);
    let Socket { family, patience, ref state, .. } = *kernel().socket(file)?;
    let patience = if flags & MSG_DONTWAIT == 0 { patience[0] } else { Some(0) };
    if let State::Datagrams(_) = state {
        let (from, bytes) = when_ready(file, patience, |kernel| match &mut kernel.socket(file)?.state {
            State::Datagrams(queue) => {
                if keeps { queue.front().cloned() } else { queue.pop_front() }.ok_or(EAGAIN)
            }
            _ => Err(EINVAL),
        })?;
        give_address(family, from, address)?;
        let count = scatter(&bytes, parts, 0);
        return Ok((if flags & MSG_TRUNC == 0 { count } else { bytes.len() }, count < bytes.len()));
    }
    memory::write(address[1], 0u32);
    let least = if flags & MSG_WAITALL == 0 || keeps { 0 } else { length_of(parts) };
    let count = piece_by_piece(file, patience, least, |kernel, done| {
        let stream = match kernel.socket(file)? {
            Socket { state: State::Connected(stream), .. } => stream,
            Socket { state: State::Connecting(_), .. } => return Err(EAGAIN),
            socket => return Err(socket.error.take().unwrap_or(ENOTCONN)),
        };
        if stream.received.is_empty() && !stream.has_peer_finished && length_of(parts) > 0 {
            return Err(EAGAIN);
        }
        let count = scatter(stream.received.make_contiguous(), parts, done);
        let taken = if keeps { 0 } else { count };
        stream.received.drain(..taken);
        stream.taken += taken as u64;
        let least_told = if matches!(stream.peer, Peer::Here(_)) { 1 } else { WINDOW / 4 };
        if stream.taken >= least_told && !stream.has_peer_gone {
            let (peer, taken) = (stream.peer, std::mem::take(&mut stream.taken));
            kernel.tell_peer(peer, StreamEvent::Taken(taken));
        }
        Ok(count)
    })?;
    Ok((count, false))
}

pub fn send_message(descriptor: usize, header: usize, flags: usize) -> Outcome {
    let MessageHeader { name, parts, part_count, .. } = memory::read(header);
    send(descriptor, memory::slice(parts, part_count), flags, name)
}

pub fn receive_message(descriptor: usize, header: usize, flags: usize) -> Outcome {
    let MessageHeader { name, parts, part_count, .. } = memory::read(header);
    let address = [name, header + std::mem::offset_of!(MessageHeader, name_length)];
    let (count, is_cut) = receive(descriptor, memory::slice(parts, part_count), flags, address)?;
    memory::write(header + std::mem::offset_of!(MessageHeader, control_length), 0usize);
    memory::write(
        header + std::mem::offset_of!(MessageHeader, flags),
        if is_cut { MSG_TRUNC as u32 } else { 0 },
    );
    Ok(count)
}

/// `sendmmsg` and `recvmmsg`, whose headers are each followed by a length.
pub fn each_message(number: usize, descriptor: usize, headers: usize, count: usize, flags: usize) -> Outcome {
    const MSG_WAITFORONE: usize = 0x1_0000;
    let one = if number == call::SENDMMSG { send_message } else { receive_message };
    for done in 0..count as u32 as usize {
        let header = headers + done * (size_of::<MessageHeader>() + 8);
        let haste = if done > 0 && flags & MSG_WAITFORONE != 0 { MSG_DONTWAIT } else { 0 };
        match one(descriptor, header, flags | haste) {
            Ok(length) => memory::write(header + size_of::<MessageHeader>(), length as u32),
            Err(error) => return if done == 0 { Err(error) } else { Ok(done) },
        }
    }
    Ok(count as u32 as usize)
}
