//! Commands to one node's adapter, and its answers.

use std::io::{Read, Write};
use std::os::fd::AsRawFd;
use std::os::unix::net::{UnixListener, UnixStream};

use crate::host::{Fault, Process};

/// How many commands fit into a socket's buffer, so that a hung adapter cannot keep a write waiting.
const COMMANDS_AT_ONCE: usize = 256;
const END_OF_ANSWERS: &str = "done\n";

pub struct Connection {
    pub process: Process,
    listener: UnixListener,
    stream: Option<UnixStream>,
    unsent: Vec<String>,
}

impl Connection {
    pub fn new(process: Process, listener: UnixListener) -> Self {
        Self { process, listener, stream: None, unsent: Vec::new() }
    }

    pub fn add(&mut self, command: String) {
        self.unsent.push(command);
    }

    /// Sends the commands that have been added, and gives the lines that answer them.
    pub fn exchange(&mut self) -> Result<String, Fault> {
        let Self { process, listener, stream, unsent } = self;
        let stream = match stream {
            Some(stream) => stream,
            None => {
                process.wait_for(&[], &[listener.as_raw_fd()])?;
                stream.insert(listener.accept()?.0)
            }
        };
        let (mut answers, mut buffer) = (String::new(), [0; 1 << 13]);
        for commands in std::mem::take(unsent).chunks(COMMANDS_AT_ONCE) {
            stream
                .write_all((commands.join("\n") + "\nsync\n").as_bytes())
                .map_err(|_| process.wait_for_end())?;
            while !answers.ends_with(END_OF_ANSWERS) {
                process.wait_for(&[], &[stream.as_raw_fd()])?;
                match stream.read(&mut buffer) {
                    Ok(0) | Err(_) => return Err(process.wait_for_end()),
                    Ok(length) => answers += &String::from_utf8_lossy(&buffer[..length]),
                }
            }
            answers.truncate(answers.len() - END_OF_ANSWERS.len());
        }
        Ok(answers)
    }
}
