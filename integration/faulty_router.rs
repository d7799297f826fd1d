//! A router for the tests, which does as its arguments say. It speaks `proto/router.proto`.
//!
//! - `NODE:DESTINATION:NEXT_HOP`: a route, from time 0.
//! - `NODE-NEIGHBOUR`: a link held down, from time 0.
//! - A word: a way of failing, at 5 s.

use std::error::Error;
use std::process::Command;

use prost::Message;

mod messages {
    include!(concat!(env!("OUT_DIR"), "/dtn_cosim.router.v1.rs"));
}
use messages::{LinkState, Reply, Request, RouteUpdate};

const FAILURE_NS: u64 = 5_000_000_000;

fn first_reply(node: u64, arguments: &[String]) -> Reply {
    let mut reply = Reply { wake_ns: Some(FAILURE_NS), ..Reply::default() };
    for argument in arguments {
        match argument.split([':', '-']).filter_map(|number| number.parse().ok()).collect::<Vec<u64>>()[..] {
            [at, destination, hop] if at == node => {
                reply.routes.push(RouteUpdate { destination, next_hop: Some(hop) })
            }
            [at, neighbour] if at == node => reply.links.push(LinkState { neighbour, up: false }),
            _ => {}
        }
    }
    reply
}

fn later_reply(request: &Request, failure: &str) -> Result<Vec<u8>, Box<dyn Error>> {
    println!("about to {failure}");
    let reply = match failure {
        "crash" => std::process::abort(),
        "quit" => std::process::exit(0),
        "hang" => loop {
            std::thread::park();
        },
        "spin" => loop {
            std::hint::spin_loop();
        },
        "babble" => loop {
            println!("{}", "blah ".repeat(10_000));
        },
        "breed" => {
            let children = "setsid sleep 600 & sleep 600 & echo bred; wait";
            return Ok(Command::new("sh").args(["-c", children]).status()?.to_string().into());
        }
        "garble" => return Ok(vec![0xFF; 9]),
        "refuse" => Reply { error: "no, thank you".into(), ..Reply::default() },
        "rewind" => Reply { wake_ns: Some(0), ..Reply::default() },
        "fidget" => Reply { wake_ns: Some(request.time_ns + 1), ..Reply::default() },
        "flood" => Reply {
            routes: vec![RouteUpdate { destination: 2, next_hop: None }; 5_000_000],
            ..Reply::default()
        },
        "invent" => Reply { links: vec![LinkState { neighbour: 99, up: false }], ..Reply::default() },
        _ => Reply::default(),
    };
    Ok(reply.encode_to_vec())
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let socket = zmq::Context::new().socket(zmq::REP)?;
    socket.connect(&std::env::var("DTN_COSIM_ENDPOINT")?)?;
    loop {
        let request = Request::decode(&socket.recv_bytes(0)?[..])?;
        let reply = match &request.setup {
            Some(setup) => first_reply(setup.node, &arguments).encode_to_vec(),
            None => later_reply(&request, arguments.last().map_or("", String::as_str))?,
        };
        socket.send(reply, 0)?;
    }
}
