//! `serve`: runs that are steered and edited from a browser, or by a script over HTTP.
//!
//! One thread, the [`conductor`], owns the [`session`] and all its routers. The server only passes requests to it.
//! Every change is an edit of a scenario's text, so a session can always be saved and run again.

mod conductor;
mod draft;
mod editing;
mod http;
mod observer;
mod page;
mod pane;
mod request;
mod session;
mod steering;
mod views;

use std::net::{Ipv4Addr, TcpListener};

pub use draft::Draft;
pub use session::{Casting, Session};

use crate::input::Problem;
use crate::job::Error;

pub struct Server {
    listener: TcpListener,
    access: http::Access,
}

impl Server {
    /// Listens on loopback. With port 0, it takes any port that is free.
    pub fn bind(port: u16) -> Result<Self, Problem> {
        let refused = &Problem::cannot("listen on it", "--port", "give another, or none");
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).map_err(refused)?;
        let mut secret = [0; 16];
        getrandom::fill(&mut secret).map_err(Problem::cannot(
            "make a token",
            "serve",
            "check /dev/urandom",
        ))?;
        let token = format!("{:032x}", u128::from_le_bytes(secret));
        Ok(Self {
            access: http::Access { port: listener.local_addr().map_err(refused)?.port(), token },
            listener,
        })
    }

    pub fn url(&self) -> String {
        format!("http://127.0.0.1:{}/?token={}", self.access.port, self.access.token)
    }

    /// Serves until the program is stopped. Routers die with the thread that has started them, so this one conducts.
    pub fn run(self, session: Session) -> Result<(), Error> {
        let (conductor, line) = conductor::Conductor::new(session);
        let failed = &Problem::cannot("go on serving", "serve", "start it again");
        let serve = move || http::serve(self.listener, self.access, line);
        let server = std::thread::Builder::new().spawn(serve).map_err(failed)?;
        conductor.run();
        Ok(server.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)).map_err(failed)?)
    }
}
