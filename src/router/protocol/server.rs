//! The router's end: the bundled router.

use std::error::Error;
use std::io::{self, Write};

use prost::Message;

use super::{ENDPOINT_VARIABLE, messages};
use crate::plan::{Contact, Network};
use crate::router::builtin::Builtin;
use crate::router::kind::Backend;
use crate::routing::{Algorithm, Timetable};
use crate::sim::router::RouterEvent;
use crate::units::{NodeId, Time};

/// Answers one node's requests until the harness goes away.
pub fn serve() -> Result<(), Box<dyn Error>> {
    let endpoint = std::env::var(ENDPOINT_VARIABLE)
        .map_err(|_| format!("{ENDPOINT_VARIABLE} is not set: `dtn-cosim run` starts this command itself"))?;
    std::thread::Builder::new().spawn(|| {
        // Standard input closes when the harness dies, on any platform.
        let _ = io::copy(&mut io::stdin(), &mut io::sink());
        std::process::exit(0);
    })?;
    let socket = zmq::Context::new().socket(zmq::REP)?;
    socket.connect(&endpoint)?;

    let mut request = receive(&socket)?;
    let setup = request.setup.take().ok_or("the first request has no setup")?;
    let node = NodeId(setup.node);
    let algorithm = Algorithm::named(&setup.algorithm).ok_or("the algorithm is unknown")?;
    let network = Network::new(&setup.contacts.iter().map(Contact::from).collect::<Vec<_>>());
    let destinations = setup.destinations.iter().copied().map(NodeId).collect();
    let typed = setup.contacts.iter().map(|it| (Contact::from(it), &*it.link_type));
    let timetable = Timetable::new(network.into()).with_link_types(typed).into();
    let mut router =
        Builtin::new(timetable, algorithm, destinations, Time(setup.avoid_full_ns)).start(node)?;

    let mut log = format!("bundled router of node {node}: {algorithm}, {} contacts\n", setup.contacts.len());
    loop {
        let call = request.to_call(node);
        let reply = router.step(&call)?;
        for event in &call.events {
            let event = match event {
                RouterEvent::Plan(upload) => format!("a new plan of {} contacts", upload.contacts.len()),
                RouterEvent::Link(state) if state.up => {
                    format!("an outage of the link to {} is over", state.neighbour)
                }
                RouterEvent::Link(state) => format!("an outage of the link to {} begins", state.neighbour),
                RouterEvent::NeighbourFull(neighbour) => format!("{neighbour} is full"),
                RouterEvent::Neighbour(state) if state.up => format!("{} is a neighbour", state.neighbour),
                RouterEvent::Neighbour(state) => format!("{} is a neighbour no more", state.neighbour),
                RouterEvent::Message(message) => {
                    format!("{} bytes come from {}", message.size, message.neighbour)
                }
                RouterEvent::InertMessage(_) => continue,
            };
            log += &format!("{} s: {event}\n", call.time);
        }
        for (destination, next_hop) in &reply.routes {
            log += &match next_hop {
                Some(next_hop) => format!("{} s: to {destination} by {next_hop}\n", call.time),
                None => format!("{} s: no route to {destination}\n", call.time),
            };
        }
        // A full disk is for the harness to report.
        let _ = io::stdout().write_all(std::mem::take(&mut log).as_bytes());
        socket.send(messages::Reply::from(reply).encode_to_vec(), 0)?;
        request = receive(&socket)?;
    }
}

fn receive(socket: &zmq::Socket) -> Result<messages::Request, Box<dyn Error>> {
    loop {
        match socket.recv_bytes(0) {
            Err(zmq::Error::EINTR) => {}
            frame => return Ok(messages::Request::decode(&frame?[..])?),
        }
    }
}
