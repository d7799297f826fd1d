//! `serve`: runs that are steered and edited from a browser, or by a script over HTTP.
//!
//! The [`session`] holds the drafts and all that their runs have shown, and requests work on it. One thread, the
//! [`conductor`], owns the routers and follows the session, so no router can keep a request from being answered.
//! Every change is an edit of a scenario's text, so a session can always be saved and run again.

mod clock;
mod conductor;
mod draft;
mod editing;
mod http;
mod journal;
mod outcome;
mod page;
mod pane;
mod record;
mod request;
mod runner;
mod service;
mod session;
mod steering;
mod views;

use std::net::{Ipv4Addr, TcpListener};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub use draft::Draft;
pub use session::{Casting, Session};

use crate::input::Problem;
use crate::job::Error;

/// A request that has panicked must not end those after it.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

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

    /// Serves until the program is stopped.
    pub fn run(self, session: Session) -> Result<(), Error> {
        let failed = &Problem::cannot("go on serving", "serve", "start it again");
        let service = Arc::new(service::Service::new(session));
        let followed = service.clone();
        std::thread::Builder::new().spawn(move || conductor::conduct(&followed)).map_err(failed)?;
        Ok(http::serve(self.listener, self.access, service).map_err(failed)?)
    }
}
