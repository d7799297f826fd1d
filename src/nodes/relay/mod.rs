//! Each link is a relay between an outduct and an induct, which does what its `Channel` says.

mod datagram;
mod ltp;
mod stream;
mod tcpcl;

use std::io;
use std::net::{Ipv4Addr, SocketAddr};

use nix::poll::PollFd;

pub use stream::Pipe;

use super::layout::LabLayout;
use super::tap::Tap;
use crate::host::PrivateNetwork;
use crate::plan::LinkIndex;
use crate::units::Time;

pub trait Relay {
    /// The sockets that it waits for.
    fn sockets(&self) -> Vec<PollFd<'_>>;

    /// When it has something to do, whether or not anything comes.
    fn next_time(&self) -> Time;

    /// `now` is `None` before time 0, when every link is open so that the outducts can get ready.
    fn serve(&mut self, now: Option<Time>, tap: &mut Tap) -> io::Result<()>;
}

pub fn of_link<'a>(
    layout: &LabLayout<'a>,
    link: LinkIndex,
    network: &PrivateNetwork,
) -> io::Result<Box<dyn Relay + 'a>> {
    Ok(match layout.scenario.hdtn_nodes.layer.is_over_tcp() {
        true => Box::new(stream::StreamRelay::new(layout, link, network)?),
        false => Box::new(datagram::DatagramRelay::new(layout, link, network)?),
    })
}

pub fn loopback(port: u16) -> SocketAddr {
    (Ipv4Addr::LOCALHOST, port).into()
}
