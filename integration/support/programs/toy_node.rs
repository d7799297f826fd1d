//! Stands in for `hdtn-one-process` where there is no HDTN. It reads the same config, speaks UDP or STCP with BPv6,
//! and passes each bundle at once to its destination if that is a neighbour, and otherwise to its first outduct.
//! `TOY_FAULT` gives node 2 a fault, which strikes its second bundle.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream, UdpSocket};
use std::sync::mpsc::{Sender, channel};
use std::{env, fs, thread};

use serde_json::Value;

fn listen(induct: &Value, bundles: Sender<Vec<u8>>) {
    let address = ("0.0.0.0", induct["boundPort"].as_u64().unwrap() as u16);
    if induct["convergenceLayer"] == "udp" {
        let (socket, mut buffer) = (UdpSocket::bind(address).unwrap(), vec![0; 1 << 16]);
        thread::spawn(move || {
            while let Ok(length) = socket.recv(&mut buffer) {
                bundles.send(buffer[..length].to_vec()).unwrap();
            }
        });
        return;
    }
    let listener = TcpListener::bind(address).unwrap();
    thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let (bundles, mut length) = (bundles.clone(), [0; 4]);
            thread::spawn(move || {
                while stream.read_exact(&mut length).is_ok() {
                    let mut bundle = vec![0; u32::from_be_bytes(length) as usize];
                    stream.read_exact(&mut bundle).unwrap();
                    bundles.send(bundle).unwrap();
                }
            });
        }
    });
}

type Outduct = Box<dyn FnMut(&[u8])>;

fn sender(outduct: &Value) -> Outduct {
    let address = ("127.0.0.1", outduct["remotePort"].as_u64().unwrap() as u16);
    if outduct["convergenceLayer"] == "udp" {
        let socket = UdpSocket::bind("0.0.0.0:0").unwrap();
        return Box::new(move |bundle| _ = socket.send_to(bundle, address).unwrap());
    }
    let mut stream = TcpStream::connect(address).unwrap();
    Box::new(move |bundle| {
        stream.write_all(&[&(bundle.len() as u32).to_be_bytes(), bundle].concat()).unwrap()
    })
}

/// The third number of a primary block, which follows its flags and its length.
fn destination(bundle: &[u8]) -> u64 {
    let number = bundle[1..].split_inclusive(|byte| byte & 0x80 == 0).nth(2).unwrap();
    number.iter().fold(0, |sum, byte| sum << 7 | u64::from(byte & 0x7F))
}

fn file_after(flag: &str) -> Option<Value> {
    let path = env::args().skip_while(|word| word != flag).nth(1)?;
    serde_json::from_slice(&fs::read(path).unwrap()).ok()
}

/// Whether the second of two threads runs first.
fn loses_a_race() -> bool {
    let (sender, receiver) = channel();
    for is_second in [false, true] {
        let sender = sender.clone();
        thread::spawn(move || sender.send(is_second));
    }
    receiver.recv().unwrap()
}

/// How many times a node with this fault sends the bundle.
fn strike(fault: &str, bundle: &mut [u8]) -> usize {
    match fault {
        "drop" => return 0,
        "race" if loses_a_race() => return 0,
        "later-race" if [loses_a_race(), loses_a_race()][1] => return 0,
        "twice" => return 2,
        "flip" => bundle[bundle.len() - 1] ^= 1,
        "store" => return usize::from(fs::write("store", bundle).is_ok()),
        "abort" => std::process::abort(),
        _ => {}
    }
    1
}

fn main() {
    let Some(config) = file_after("--hdtn-config-file") else { return };
    let (bundles, inbox) = channel();
    config["inductsConfig"]["inductVector"]
        .as_array()
        .unwrap()
        .iter()
        .for_each(|it| listen(it, bundles.clone()));
    let outducts = config["outductsConfig"]["outductVector"].as_array().unwrap();
    let mut senders = Vec::from_iter(outducts.iter().map(sender));
    let way_to = |node: u64| outducts.iter().position(|it| it["nextHopNodeId"] == node).unwrap_or(0);
    println!("This is HDTN version {}", env::var("TOY_VERSION").unwrap_or("0.1".to_owned()));
    for contact in file_after("--contact-plan-file").unwrap()["contacts"].as_array().unwrap() {
        let node = contact["dest"].as_u64().unwrap();
        if let Some(outduct) = outducts.get(way_to(node)).filter(|_| config["myNodeId"] != node) {
            println!("Event sent for outductArrayIndex= {} LINK UP", way_to(node));
            println!("RouteUpdate event to Egress final dest: {node} next hop: {}", outduct["nextHopNodeId"]);
        }
    }
    println!("Epoch Time");
    let fault = env::var("TOY_FAULT").ok().filter(|_| config["myNodeId"] == 2).unwrap_or_default();
    for (position, mut bundle) in inbox.iter().filter(|it| config["myNodeId"] != destination(it)).enumerate()
    {
        let times = if position == 1 { strike(&fault, &mut bundle) } else { 1 };
        (0..times).for_each(|_| senders[way_to(destination(&bundle))](&bundle));
    }
}
