//! Each link is a relay between an outduct and an induct, which does what its `Channel` says.

mod datagram;
mod lane;
mod ltp;
mod stream;
pub mod tcpcl;
mod tls;

use std::io;
use std::rc::Rc;

use nix::poll::PollFd;

use super::layout::LabLayout;
use super::tap::Tap;
use crate::host::sockets::Loopback;
use crate::plan::LinkIndex;
use crate::units::Time;

pub trait Relay {
    /// The sockets that it waits for on the wall clock.
    fn sockets(&self) -> Vec<PollFd<'_>>;

    /// When it has something to do, whether or not anything comes.
    fn next_time(&self) -> Time;

    /// Nothing that either node does after `now` reaches the other before this, unless `next_time` comes first.
    fn quiet_until(&self, now: Time) -> Time;

    /// `now` is `None` before time 0, when every link is open so that the outducts can get ready.
    fn serve(&mut self, now: Option<Time>, tap: &mut Tap) -> io::Result<()>;
}

pub fn of_link<'a>(
    layout: &LabLayout<'a>,
    link: LinkIndex,
    loopback: &Rc<dyn Loopback>,
) -> io::Result<Box<dyn Relay + 'a>> {
    Ok(match layout.scenario.links[link].layer.is_over_tcp() {
        true => Box::new(stream::StreamRelay::new(layout, link, loopback.clone())?),
        false => Box::new(datagram::DatagramRelay::new(layout, link, &**loopback)?),
    })
}
