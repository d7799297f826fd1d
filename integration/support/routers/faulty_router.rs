//! A router for the tests, which does as its arguments say. It speaks `proto/router.proto`.
//!
//! - `NODE:DESTINATION:NEXT_HOP`: a route, from time 0.
//! - `NODE-NEIGHBOUR`: a link held down, from time 0.
//! - `per-bundle`: it gives those routes as orders for each bundle, and drops a bundle that has none.
//! - `to-and-fro`: with `per-bundle`, nodes 1 and 2 give each other every bundle for the first second.
//! - `greet`: it sends each new neighbour 1,000 bytes, and routes to those that it has heard from. With
//!   `stranger` it greets node 99 instead, and with `echo` it answers each message with another.
//! - Another word: a way of failing, at 5 s.

use std::error::Error;
use std::process::Command;

use prost::Message;

mod messages {
    include!(concat!(env!("OUT_DIR"), "/dtn_cosim.router.v1.rs"));
}
use messages::{Action, LinkState, Order, Reply, Request, RouteUpdate, RoutingMessage};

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

fn orders(request: &Request, routes: &[RouteUpdate]) -> Reply {
    let order =
        |bundle: &messages::Bundle| match routes.iter().find(|route| route.destination == bundle.destination)
        {
            Some(route) => Order {
                action: Action::Forward.into(),
                next_hop: route.next_hop.unwrap_or_default(),
                ..Order::default()
            },
            None => Order { action: Action::Drop.into(), ..Order::default() },
        };
    Reply { decides_bundles: true, orders: request.bundles.iter().map(order).collect(), ..Reply::default() }
}

fn greetings(request: &Request, has: impl Fn(&str) -> bool) -> Reply {
    let senders = || request.messages.iter().map(|message| message.neighbour);
    let met = request.neighbours.iter().filter(|state| state.up).map(|state| state.neighbour);
    let greeting = |neighbour| RoutingMessage {
        neighbour: if has("stranger") { 99 } else { neighbour },
        payload: vec![0; 1_000],
        size_bytes: None,
    };
    Reply {
        senses_neighbours: true,
        messages: met.chain(senders().filter(|_| has("echo"))).map(greeting).collect(),
        routes: senders().map(|node| RouteUpdate { destination: node, next_hop: Some(node) }).collect(),
        ..Reply::default()
    }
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
    let (has, mut routes) = (|wanted: &str| arguments.iter().any(|word| word == wanted), Vec::new());
    let mut node = 0;
    loop {
        let request = Request::decode(&socket.recv_bytes(0)?[..])?;
        node = request.setup.as_ref().map_or(node, |setup| setup.node);
        routes.extend(request.setup.iter().flat_map(|setup| first_reply(setup.node, &arguments).routes));
        let reply = match &request.setup {
            _ if has("greet") => greetings(&request, has).encode_to_vec(),
            _ if has("to-and-fro") && request.time_ns < 1_000_000_000 => {
                let turned = |route: &RouteUpdate| RouteUpdate { next_hop: Some(3 - node), ..*route };
                orders(&request, &Vec::from_iter(routes.iter().map(turned))).encode_to_vec()
            }
            _ if has("per-bundle") => orders(&request, &routes).encode_to_vec(),
            Some(setup) => first_reply(setup.node, &arguments).encode_to_vec(),
            None => later_reply(&request, arguments.last().map_or("", String::as_str))?,
        };
        socket.send(reply, 0)?;
    }
}
