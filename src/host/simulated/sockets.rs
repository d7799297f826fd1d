//! Our own sockets on simulated machines.

use std::cell::RefCell;
use std::io::{self, ErrorKind};
use std::rc::Rc;

use super::contract::{Message, Protocol, StreamEvent, WINDOW};
use super::network::{End, Network, Owner};
use crate::host::sockets::{Connection, Datagrams, Listener, Loopback, Machine, Socket};

/// The port that our connections come from.
const OUR_PORT: u16 = 1;

type Shared = Rc<RefCell<Network>>;

#[derive(Clone)]
pub struct SimulatedLoopback(pub(super) Shared);

/// A UDP socket or a listener of ours.
struct Bound {
    network: Shared,
    machines: [Machine; 2],
    protocol: Protocol,
    port: u16,
    key: usize,
}

struct Stream {
    network: Shared,
    key: usize,
}

impl SimulatedLoopback {
    fn take_port(&self, machines: [Machine; 2], protocol: Protocol, port: u16) -> io::Result<Box<Bound>> {
        let (network, addresses) =
            (&mut self.0.borrow_mut(), machines.map(|machine| (machine, protocol, port)));
        if addresses.iter().any(|address| network.ports.contains_key(address)) {
            return Err(io::Error::new(ErrorKind::AddrInUse, format!("a program has taken port {port}")));
        }
        let key = match protocol {
            Protocol::Udp => network.datagrams.insert(Default::default()),
            Protocol::Tcp => network.backlogs.insert(Default::default()),
        };
        network.ports.extend(addresses.map(|address| (address, Owner::Harness(key))));
        Ok(Box::new(Bound { network: self.0.clone(), machines, protocol, port, key }))
    }
}

impl Loopback for SimulatedLoopback {
    fn bind(&self, machines: [Machine; 2], port: u16) -> io::Result<Box<dyn Datagrams>> {
        Ok(self.take_port(machines, Protocol::Udp, port)?)
    }

    fn listen(&self, machine: Machine, port: u16) -> io::Result<Box<dyn Listener>> {
        Ok(self.take_port([machine; 2], Protocol::Tcp, port)?)
    }

    fn connect(&self, machine: Machine, port: u16) -> io::Result<Box<dyn Connection>> {
        let mut network = self.0.borrow_mut();
        let Some(&Owner::Guest(guest)) = network.ports.get(&(machine, Protocol::Tcp, port)) else {
            return Err(ErrorKind::ConnectionRefused.into());
        };
        let ours = End::Harness(network.endings.vacant_key());
        let stream = network.open_stream(ours, guest, [OUR_PORT, port]);
        Ok(Box::new(Stream { network: self.0.clone(), key: network.add_ending((guest, stream)) }))
    }
}

impl Socket for Bound {}

impl Datagrams for Bound {
    fn receive(&mut self) -> Option<(Vec<u8>, u16)> {
        self.network.borrow_mut().datagrams[self.key].pop_front()
    }

    fn send(&mut self, bytes: Vec<u8>, to: u16) -> io::Result<()> {
        let mut network = self.network.borrow_mut();
        let owner =
            self.machines.iter().find_map(|&machine| network.ports.get(&(machine, Protocol::Udp, to)));
        if let Some(&Owner::Guest(guest)) = owner {
            network.post(guest, Message::Datagram { from: self.port, to, bytes });
        }
        Ok(())
    }
}

impl Listener for Bound {
    fn accept(&mut self) -> Option<Box<dyn Connection>> {
        let key = self.network.borrow_mut().backlogs[self.key].pop_front()?;
        Some(Box::new(Stream { network: self.network.clone(), key }))
    }
}

impl Drop for Bound {
    fn drop(&mut self) {
        let mut network = self.network.borrow_mut();
        self.machines
            .iter()
            .for_each(|&machine| _ = network.ports.remove(&(machine, self.protocol, self.port)));
        match self.protocol {
            Protocol::Udp => drop(network.datagrams.remove(self.key)),
            Protocol::Tcp => {
                network.backlogs.remove(self.key).into_iter().for_each(|key| network.remove_ending(key))
            }
        }
    }
}

impl Socket for Stream {}

impl Connection for Stream {
    fn receive(&mut self, inbox: &mut Vec<u8>) -> bool {
        let mut network = self.network.borrow_mut();
        let ending = &mut network.endings[self.key];
        ending.taken += ending.received.len() as u64;
        inbox.append(&mut ending.received);
        let is_open = !ending.has_peer_finished;
        if let Some((guest, stream)) = ending.peer.filter(|_| ending.taken >= WINDOW / 4) {
            let taken = std::mem::take(&mut ending.taken);
            network.tell(End::Guest(guest, stream), StreamEvent::Taken(taken));
        }
        is_open
    }

    fn send(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut network = self.network.borrow_mut();
        let ending = &mut network.endings[self.key];
        let ((guest, stream), count) =
            (ending.peer.ok_or(ErrorKind::BrokenPipe)?, bytes.len().min(ending.credit as usize));
        if count == 0 {
            return Err(ErrorKind::WouldBlock.into());
        }
        ending.credit -= count as u64;
        network.tell(End::Guest(guest, stream), StreamEvent::Data(bytes[..count].to_vec()));
        Ok(count)
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        self.network.borrow_mut().remove_ending(self.key);
    }
}
