//! How the messages reach a router's process and come back.

use prost::Message;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::messages::{Reply, Request};
use crate::host::{Fault, Process};

pub const MOST_REPLY_MIB: usize = 16;

pub trait Wire: Send {
    /// The setup of the first request has only the node, since the rest is encoded once for all nodes.
    fn ask(&mut self, process: &mut Process, request: &Request, most_bytes: usize) -> Result<Reply, Fault>;
}

fn flood() -> Fault {
    Fault::Flood(format!("a reply of over {MOST_REPLY_MIB} MiB"))
}

/// The protocol as it is published, over a `REQ` socket.
pub struct Protobuf {
    pub socket: zmq::Socket,
    /// A request with the rest of the setup, until it has been sent. Protobuf merges what follows it.
    pub setup: Vec<u8>,
}

impl Wire for Protobuf {
    fn ask(&mut self, process: &mut Process, request: &Request, most_bytes: usize) -> Result<Reply, Fault> {
        let mut bytes = std::mem::take(&mut self.setup);
        bytes.extend(request.encode_to_vec());
        process.send(&self.socket, &[&bytes])?;
        match &process.receive(&self.socket)?[..] {
            [frame] if frame.len() > most_bytes => Err(flood()),
            [frame] => Reply::decode(&frame[..]).map_err(|error| Fault::Nonsense(error.to_string())),
            _ => Err(Fault::Nonsense("a reply of several frames".into())),
        }
    }
}

/// The same messages as lines of JSON over a `STREAM` socket, for which Python needs no library.
pub struct JsonLines {
    socket: zmq::Socket,
    /// The socket's name for the connection, once the process has made it.
    peer: Vec<u8>,
}

impl JsonLines {
    pub fn new(socket: zmq::Socket) -> Self {
        Self { socket, peer: Vec::new() }
    }

    pub fn exchange<T: DeserializeOwned>(
        &mut self,
        process: &mut Process,
        request: &impl Serialize,
        most_bytes: usize,
    ) -> Result<T, Fault> {
        let nonsense = |error: serde_json::Error| Fault::Nonsense(error.to_string());
        if self.peer.is_empty() {
            self.peer = process.receive(&self.socket)?.swap_remove(0);
        }
        let mut line = serde_json::to_vec(request).map_err(nonsense)?;
        line.push(b'\n');
        // Only a process that is ending has closed its connection.
        if self.socket.send_multipart([&self.peer, &line], zmq::DONTWAIT).is_err() {
            return Err(process.wait_for_end());
        }
        line.clear();
        while !line.ends_with(b"\n") {
            line.extend(process.receive(&self.socket)?.pop().unwrap_or_default());
            if line.len() > most_bytes {
                return Err(flood());
            }
        }
        serde_json::from_slice(&line).map_err(nonsense)
    }
}

impl Wire for JsonLines {
    fn ask(&mut self, process: &mut Process, request: &Request, most_bytes: usize) -> Result<Reply, Fault> {
        // An order takes about four times as many bytes as in Protobuf.
        self.exchange(process, request, 4 * most_bytes)
    }
}
