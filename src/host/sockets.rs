//! Our own sockets on the loopback of our children's machines, whether those are real or simulated. None blocks.

use std::io::{self, Read, Write};
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream, UdpSocket};
use std::os::fd::{AsFd, BorrowedFd};

use nix::sys::socket::{setsockopt, sockopt};

use super::PrivateNetwork;

/// The number of a simulated machine. In a private network all children share one machine, and this is not used.
pub type Machine = usize;

/// The kernel grants what it will of this.
const DATAGRAM_BUFFER: usize = 64 << 20;

pub trait Loopback {
    /// One UDP socket that has this port on both machines.
    fn bind(&self, machines: [Machine; 2], port: u16) -> io::Result<Box<dyn Datagrams>>;

    fn listen(&self, machine: Machine, port: u16) -> io::Result<Box<dyn Listener>>;

    fn connect(&self, machine: Machine, port: u16) -> io::Result<Box<dyn Connection>>;
}

pub trait Socket {
    /// What to wait for on the wall clock, if the socket is a real one.
    fn descriptor(&self) -> Option<BorrowedFd<'_>> {
        None
    }
}

pub trait Datagrams: Socket {
    /// The next datagram, with the port of its sender.
    fn receive(&mut self) -> Option<(Vec<u8>, u16)>;

    fn send(&mut self, bytes: Vec<u8>, port: u16) -> io::Result<()>;
}

pub trait Listener: Socket {
    fn accept(&mut self) -> Option<Box<dyn Connection>>;
}

pub trait Connection: Socket {
    /// Adds all that has come to `inbox`. Gives whether more may come.
    fn receive(&mut self, inbox: &mut Vec<u8>) -> bool;

    fn send(&mut self, bytes: &[u8]) -> io::Result<usize>;
}

fn address(port: u16) -> SocketAddr {
    (Ipv4Addr::LOCALHOST, port).into()
}

fn prepared(stream: TcpStream) -> io::Result<Box<dyn Connection>> {
    stream.set_nonblocking(true)?;
    stream.set_nodelay(true)?;
    Ok(Box::new(stream))
}

impl Loopback for PrivateNetwork {
    fn bind(&self, _: [Machine; 2], port: u16) -> io::Result<Box<dyn Datagrams>> {
        let socket = self.open(move || UdpSocket::bind(address(port)))?;
        socket.set_nonblocking(true)?;
        setsockopt(&socket, sockopt::RcvBuf, &DATAGRAM_BUFFER)?;
        Ok(Box::new(socket))
    }

    fn listen(&self, _: Machine, port: u16) -> io::Result<Box<dyn Listener>> {
        let listener = self.open(move || TcpListener::bind(address(port)))?;
        listener.set_nonblocking(true)?;
        Ok(Box::new(listener))
    }

    fn connect(&self, _: Machine, port: u16) -> io::Result<Box<dyn Connection>> {
        self.open(move || TcpStream::connect(address(port))).and_then(prepared)
    }
}

impl<T: AsFd> Socket for T {
    fn descriptor(&self) -> Option<BorrowedFd<'_>> {
        Some(self.as_fd())
    }
}

impl Datagrams for UdpSocket {
    fn receive(&mut self) -> Option<(Vec<u8>, u16)> {
        let mut buffer = [0; 1 << 16];
        self.recv_from(&mut buffer).ok().map(|(length, sender)| (buffer[..length].to_vec(), sender.port()))
    }

    fn send(&mut self, bytes: Vec<u8>, port: u16) -> io::Result<()> {
        self.send_to(&bytes, address(port)).map(drop)
    }
}

impl Listener for TcpListener {
    fn accept(&mut self) -> Option<Box<dyn Connection>> {
        Self::accept(self).and_then(|(stream, _)| prepared(stream)).ok()
    }
}

impl Connection for TcpStream {
    fn receive(&mut self, inbox: &mut Vec<u8>) -> bool {
        self.read_to_end(inbox).is_err_and(|error| error.kind() == io::ErrorKind::WouldBlock)
    }

    fn send(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write(bytes)
    }
}
