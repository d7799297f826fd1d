//! Opening, naming and connecting sockets. The host has only its loopback addresses.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use crate::contract::{Message, Protocol, StreamEvent};
use crate::files::{Content, FileId, when_ready};
use crate::kernel::{Kernel, kernel, refuse};
use crate::linux::*;
use crate::memory::{self, Timeval};
use crate::network::{Family, Peer, Socket, State, Stream};

pub const SOCK_STREAM: usize = 1;
const SOCK_DGRAM: usize = 2;
const SOL_SOCKET: u32 = 1;
const SO_RCVTIMEO: u32 = 20;
const SO_SNDTIMEO: u32 = 21;

pub fn file_of(descriptor: usize) -> Outcome<FileId> {
    let file = kernel().files.simulated(descriptor).ok_or(ENOTSOCK)?;
    kernel().socket(file).map(|_| file)
}

/// The port of a socket address. Any other machine's address gives `elsewhere`.
pub fn port_at(address: usize, elsewhere: Errno) -> Outcome<u16> {
    let ip = match memory::read::<u16>(address) {
        family if family == Family::Ipv4 as u16 => IpAddr::from(memory::read::<[u8; 4]>(address + 4)),
        family if family == Family::Ipv6 as u16 => {
            IpAddr::from(memory::read::<[u8; 16]>(address + 8)).to_canonical()
        }
        // The C library looks for daemons at such addresses, and does without them.
        _ => return Err(ENOENT),
    };
    let port = u16::from_be_bytes(memory::read(address + 2));
    if ip.is_loopback() || ip.is_unspecified() { Ok(port) } else { Err(elsewhere) }
}

/// Fills a buffer whose length is at the second address, and puts the whole length there.
fn give(bytes: &[u8], [buffer, length]: [usize; 2]) -> Outcome {
    if let Some(room) = memory::read_optional::<u32>(length).filter(|_| buffer != 0) {
        let count = bytes.len().min(room as usize);
        memory::slice(buffer, count).copy_from_slice(&bytes[..count]);
        memory::write(length, bytes.len() as u32);
    }
    Ok(0)
}

pub fn give_address(family: Family, port: u16, to: [usize; 2]) -> Outcome {
    let (start, port) = ((family as u16).to_le_bytes(), port.to_be_bytes());
    let address = match family {
        Family::Unix => start.to_vec(),
        Family::Ipv4 => [&start[..], &port, &Ipv4Addr::LOCALHOST.octets(), &[0; 8]].concat(),
        Family::Ipv6 => [&start[..], &port, &[0; 4], &Ipv6Addr::LOCALHOST.octets(), &[0; 4]].concat(),
    };
    give(&address, to)
}

pub fn open(domain: usize, kind: usize) -> Outcome {
    let family =
        [Family::Unix, Family::Ipv4, Family::Ipv6].into_iter().find(|&it| it as u32 == domain as u32);
    let (family, state) = match (family.ok_or(EAFNOSUPPORT)?, kind & 0xF) {
        (family, SOCK_STREAM) => (family, State::Unconnected),
        (family, SOCK_DGRAM) => (family, State::Datagrams(Default::default())),
        _ => return Err(EPERM),
    };
    kernel().open(Content::Socket(Socket::new(family, state).into()), kind)
}

/// A pipe is a pair of sockets too.
pub fn pair(descriptors: usize, flags: usize) -> Outcome {
    let kernel = kernel();
    let end = || Content::Socket(Socket::new(Family::Unix, State::Unconnected).into());
    let files = [end(), end()].map(|end| kernel.files.create(end));
    for (side, file) in files.into_iter().enumerate() {
        kernel.socket(file)?.state = State::Connected(Stream::to(Peer::Here(files[1 - side])));
        memory::write(descriptors + 4 * side, kernel.give_descriptor(file, flags)? as u32);
    }
    Ok(0)
}

pub fn bind(descriptor: usize, address: usize) -> Outcome {
    let file = file_of(descriptor)?;
    if kernel().socket(file)?.family == Family::Unix {
        refuse("it listens on a Unix socket, and only TCP and UDP are simulated");
    }
    kernel().bind(file, port_at(address, EADDRNOTAVAIL)?).map(|_| 0)
}

pub fn listen(descriptor: usize) -> Outcome {
    let (file, kernel) = (file_of(descriptor)?, kernel());
    let port = kernel.bind(file, 0)?;
    match &mut kernel.socket(file)?.state {
        state @ State::Unconnected => *state = State::Listening(Default::default()),
        State::Listening(_) => return Ok(0),
        _ => return Err(EINVAL),
    }
    kernel.tell(Message::Bind { protocol: Protocol::Tcp, port });
    Ok(0)
}

pub fn accept(descriptor: usize, address: [usize; 2], flags: usize) -> Outcome {
    let listener = file_of(descriptor)?;
    let file = when_ready(listener, kernel().socket(listener)?.patience[0], |kernel| {
        let State::Listening(waiting) = &mut kernel.socket(listener)?.state else { return Err(EINVAL) };
        waiting.pop_front().ok_or(EAGAIN)
    })?;
    let Socket { family, peer_port, .. } = *kernel().socket(file)?;
    give_address(family, peer_port, address)?;
    kernel().give_descriptor(file, flags)
}

pub fn connect(descriptor: usize, address: usize) -> Outcome {
    let (file, to, kernel) = (file_of(descriptor)?, port_at(address, ENETUNREACH)?, kernel());
    let (from, stream) = (kernel.bind(file, 0)?, kernel.network.streams_opened);
    let socket = kernel.socket(file)?;
    match socket.state {
        State::Datagrams(_) => {
            socket.peer_port = to;
            return Ok(0);
        }
        State::Unconnected => {
            (socket.state, socket.peer_port, socket.error) = (State::Connecting(stream), to, None)
        }
        State::Connecting(_) => return Err(EALREADY),
        State::Listening(_) | State::Connected(_) => return Err(EISCONN),
    }
    kernel.network.streams_opened += 1;
    kernel.network.streams.insert(stream, file);
    kernel.tell(Message::Connect { stream, from, to });
    let result = |kernel: &mut Kernel| match kernel.socket(file)? {
        Socket { state: State::Connecting(_), .. } => Err(EAGAIN),
        socket => socket.error.take().map_or(Ok(0), Err),
    };
    when_ready(file, None, result).map_err(|error| if error == EAGAIN { EINPROGRESS } else { error })
}

pub fn shut_down(descriptor: usize, how: usize) -> Outcome {
    const SHUT_RD: u32 = 0;
    const SHUT_WR: u32 = 1;
    let (file, kernel) = (file_of(descriptor)?, kernel());
    let State::Connected(stream) = &mut kernel.socket(file)?.state else { return Err(ENOTCONN) };
    stream.has_peer_finished |= how as u32 != SHUT_WR;
    if how as u32 != SHUT_RD && !std::mem::replace(&mut stream.has_finished, true) && !stream.has_peer_gone {
        let peer = stream.peer;
        kernel.tell_peer(peer, StreamEvent::Finished);
    }
    kernel.changed(file);
    Ok(0)
}

pub fn name(descriptor: usize, address: [usize; 2], of_peer: bool) -> Outcome {
    let Socket { family, port, peer_port, ref state, .. } = *kernel().socket(file_of(descriptor)?)?;
    let has_peer =
        matches!(state, State::Connected(_)) || (peer_port != 0 && matches!(state, State::Datagrams(_)));
    if of_peer && !has_peer {
        Err(ENOTCONN)
    } else {
        give_address(family, if of_peer { peer_port } else { port }, address)
    }
}

pub fn set_option(descriptor: usize, option: [u32; 2], value: &[u8]) -> Outcome {
    let socket = kernel().socket(file_of(descriptor)?)?;
    if let [SOL_SOCKET, name @ (SO_RCVTIMEO | SO_SNDTIMEO)] = option {
        let length = memory::read::<Timeval>(address(value)).ns();
        socket.patience[usize::from(name == SO_SNDTIMEO)] = Some(length).filter(|&length| length > 0);
    }
    socket.options.insert(option, value.to_vec());
    Ok(0)
}

pub fn option(descriptor: usize, option: [u32; 2], into: [usize; 2]) -> Outcome {
    const SO_TYPE: u32 = 3;
    const SO_ERROR: u32 = 4;
    const SO_SNDBUF: u32 = 7;
    const SO_RCVBUF: u32 = 8;
    let socket = kernel().socket(file_of(descriptor)?)?;
    let value = match (option, socket.options.get(&option)) {
        ([SOL_SOCKET, SO_ERROR], _) => socket.error.take().map_or(0, |error| error.0),
        ([SOL_SOCKET, SO_TYPE], _) if socket.protocol() == Protocol::Udp => SOCK_DGRAM,
        ([SOL_SOCKET, SO_TYPE], _) => SOCK_STREAM,
        (_, Some(value)) => return give(value, into),
        ([SOL_SOCKET, SO_SNDBUF | SO_RCVBUF], None) => crate::contract::WINDOW as usize,
        ([SOL_SOCKET, SO_RCVTIMEO | SO_SNDTIMEO], None) => return give(&[0; 16], into),
        (_, None) => 0,
    };
    give(&(value as u32).to_le_bytes(), into)
}
