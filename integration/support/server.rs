//! Starts `serve`, and talks to it as a script would.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};

use serde_json::Value;

use crate::support::Case;

pub struct Server {
    pub child: Child,
    pub url: String,
    /// The server's address, with its port.
    pub host: String,
    pub token: String,
}

impl Server {
    pub fn start(case: &Case, arguments: &[&str]) -> Self {
        Self::of(&mut case.command(&[&["serve"], arguments].concat()))
    }

    pub fn of(command: &mut Command) -> Self {
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let url = BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        let (host, token) = url.strip_prefix("http://").unwrap().split_once("/?token=").unwrap();
        Self { child, host: host.to_owned(), token: token.to_owned(), url }
    }

    /// `head` is the request's line and headers.
    pub fn whole_answer(&self, head: &str, body: &str) -> String {
        let (mut stream, mut answer) = (TcpStream::connect(&self.host).unwrap(), String::new());
        let request = format!("{head}\r\nConnection: close\r\nContent-Length: {}\r\n\r\n{body}", body.len());
        stream.write_all(request.as_bytes()).unwrap();
        stream.read_to_string(&mut answer).unwrap();
        answer
    }

    /// The status and the body of the answer.
    pub fn exchange(&self, head: &str, body: &str) -> (u16, String) {
        let answer = self.whole_answer(head, body);
        (answer[9..12].parse().unwrap(), answer.split_once("\r\n\r\n").unwrap().1.to_owned())
    }

    fn send(&self, method: &str, name: &str, body: &str) -> (u16, String) {
        let head = format!(
            "{method} /api/{name} HTTP/1.1\r\nHost: {}\r\nAuthorization: Bearer {}",
            self.host, self.token
        );
        self.exchange(&head, body)
    }

    /// Whether the request is carried out. If not, it must be refused as bad input.
    #[track_caller]
    pub fn accepts(&self, name: &str, body: Value) -> bool {
        let (status, answer) = self.send("POST", name, &body.to_string());
        assert!([200, 400].contains(&status), "{name} {body}: {answer}");
        status == 200
    }

    #[track_caller]
    pub fn request(&self, method: &str, name: &str, body: &str, status: u16) -> Value {
        let answer = self.send(method, name, body);
        assert_eq!(answer.0, status, "{name} {body}: {}", answer.1);
        serde_json::from_str(&answer.1).unwrap()
    }

    #[track_caller]
    pub fn get(&self, name: &str) -> Value {
        self.request("GET", name, "", 200)
    }

    #[track_caller]
    pub fn post(&self, name: &str, body: Value) -> Value {
        self.request("POST", name, &body.to_string(), 200)
    }

    #[track_caller]
    pub fn refuses(&self, name: &str, body: Value, words: &str) {
        let answer = self.request("POST", name, &body.to_string(), 400);
        assert!(answer["error"]["text"].as_str().unwrap().contains(words), "{answer}");
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
