//! Stands in for `hdtn-one-process` where there is no HDTN. It reads the same config, speaks UDP or STCP with BPv6,
//! and passes each bundle at once to its destination if that is a neighbour, and otherwise to its first outduct.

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

fn main() {
    let Some(path) = env::args().skip_while(|word| word != "--hdtn-config-file").nth(1) else { return };
    let config: Value = serde_json::from_slice(&fs::read(path).unwrap()).unwrap();
    let (bundles, inbox) = channel();
    config["inductsConfig"]["inductVector"]
        .as_array()
        .unwrap()
        .iter()
        .for_each(|it| listen(it, bundles.clone()));
    let outducts = config["outductsConfig"]["outductVector"].as_array().unwrap();
    let mut senders = Vec::from_iter(outducts.iter().map(sender));
    println!("This is HDTN version {}\nEpoch Time", env::var("TOY_VERSION").unwrap_or("0.1".to_owned()));
    for bundle in inbox.iter().filter(|bundle| config["myNodeId"] != destination(bundle)) {
        senders[outducts.iter().position(|it| it["nextHopNodeId"] == destination(&bundle)).unwrap_or(0)](
            &bundle,
        );
    }
}
