//! A router for the tests that opens and closes links as HDTN's does, with the fault that its second
//! argument names. Its routes come from the bundled router of the program that the first names.

use std::collections::{BTreeMap, BTreeSet};
use std::error::Error;
use std::fs::File;
use std::process::{Command, Stdio};
use std::time::Duration;

use nix::sys::resource::{UsageWho, getrusage};
use prost::Message;

mod messages {
    include!(concat!(env!("OUT_DIR"), "/dtn_cosim.router.v1.rs"));
}
use messages::{Contact, ContactNotice, LinkState, Reply, Request, RouteUpdate};

const SECOND: u64 = 1_000_000_000;

#[derive(Default)]
struct Gates {
    fault: String,
    node: u64,
    contacts: Vec<Contact>,
    /// The rate of each link's contact, and whether the link is released, as last said.
    said: BTreeMap<u64, (Option<u64>, bool)>,
    out: BTreeSet<u64>,
    full: BTreeSet<u64>,
    /// The changes of routes that have not been passed on yet.
    withheld: Vec<RouteUpdate>,
    leaked_memory: Vec<Vec<u8>>,
    leaked_files: Vec<File>,
}

impl Gates {
    /// Takes note of the request, less what the fault overlooks.
    fn hear(&mut self, request: &mut Request) {
        match &*self.fault {
            "ignores-outages" => request.news.clear(),
            "ignores-outage-ends" => request.news.retain(|state| !state.up),
            "starts-every-link-up" if request.time_ns == 0 => request.news.clear(),
            "ignores-full" => request.full_neighbours.clear(),
            "ignores-uploads" => request.plan = None,
            "leaks-memory" => self.leaked_memory.push(vec![1; 200_000]),
            "leaks-files" if !request.news.is_empty() => self.leaked_files.extend(File::open("/dev/null")),
            "grows-once" if self.leaked_memory.is_empty() && request.time_ns > 100 * SECOND => {
                self.leaked_memory.push(vec![1; 20_000_000]);
            }
            "toils" if request.time_ns == 0 => {
                while getrusage(UsageWho::RUSAGE_SELF)
                    .is_ok_and(|used| used.user_time().tv_sec() + used.system_time().tv_sec() < 1)
                {
                }
            }
            _ => {}
        }
        if let Some(setup) = &mut request.setup {
            match &*self.fault {
                "reads-10000-contacts" => setup.contacts.truncate(10_000),
                "keeps-16-bit-times" => setup.contacts.retain(|contact| contact.start_ns / SECOND < 1 << 16),
                "avoids-full-too-long" => setup.avoid_full_ns += SECOND,
                _ => {}
            }
            setup.algorithm = "cgr".into();
            (self.node, self.contacts) = (setup.node, setup.contacts.clone());
        }
        if let Some(plan) = &request.plan {
            self.contacts = plan.contacts.clone();
        }
        self.contacts.retain(|contact| contact.sender == self.node && contact.receiver != self.node);
        for state in &request.news {
            let _ =
                if state.up { self.out.remove(&state.neighbour) } else { self.out.insert(state.neighbour) };
        }
    }

    fn speak(&mut self, now: u64, reply: &mut Reply) {
        for state in std::mem::take(&mut reply.links) {
            let _ =
                if state.up { self.full.remove(&state.neighbour) } else { self.full.insert(state.neighbour) };
        }
        let neighbours: BTreeSet<_> =
            self.contacts.iter().map(|it| it.receiver).chain(self.said.keys().copied()).collect();
        for neighbour in neighbours {
            let current = self
                .contacts
                .iter()
                .filter(|it| it.receiver == neighbour && (it.start_ns..it.end_ns).contains(&now));
            let rate = current.map(|it| it.rate_bps).max_by_key(|&bps| bps.wrapping_sub(1));
            let up = rate.is_some() && !self.out.contains(&neighbour) && !self.full.contains(&neighbour);
            let before = self.said.insert(neighbour, (rate, up));
            let is_left_up = self.fault == "never-closes" && before.is_some() && rate.is_none();
            if before.is_none_or(|(_, was_up)| was_up != up) && !is_left_up {
                reply.links.push(LinkState { neighbour, up });
            }
            let is_kept_back =
                self.fault == if rate.is_some() { "hides-contact-starts" } else { "hides-contact-ends" };
            if before.and_then(|(rate, _)| rate) != rate && !is_kept_back {
                let rate_bps = rate.unwrap_or(0) / if self.fault == "tells-bytes" { 8 } else { 1 };
                reply.notices.push(ContactNotice { neighbour, up: rate.is_some(), rate_bps });
            }
        }
        if self.fault == "never-withdraws" {
            reply.routes.retain(|route| route.next_hop.is_some());
        }
        if self.fault == "changes-8-routes" && now > 0 {
            reply.routes.truncate(8);
        }
        if self.fault == "routes-at-own-edges" {
            self.withheld.append(&mut reply.routes);
            if now == 0 || self.contacts.iter().any(|it| it.start_ns == now || it.end_ns == now) {
                reply.routes = std::mem::take(&mut self.withheld);
            }
        }
        let edges = self.contacts.iter().flat_map(|it| [it.start_ns, it.end_ns]).filter(|&edge| edge > now);
        (reply.wake_ns, reply.gates_links) = (edges.chain(reply.wake_ns).min(), true);
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args().skip(1);
    let (program, fault) = (arguments.next().ok_or("no program")?, arguments.next().unwrap_or_default());
    let (context, endpoint) = (zmq::Context::new(), std::env::var("DTN_COSIM_ENDPOINT")?);
    let (harness, bundled) = (context.socket(zmq::REP)?, context.socket(zmq::REQ)?);
    harness.connect(&endpoint)?;
    bundled.bind(&format!("{endpoint}-routes"))?;
    let mut command = Command::new(program);
    let _router = command
        .arg("serve-router")
        .env("DTN_COSIM_ENDPOINT", format!("{endpoint}-routes"))
        .stdin(Stdio::piped())
        .spawn()?;
    let mut gates = Gates { fault, ..Gates::default() };
    loop {
        let mut request = Request::decode(&harness.recv_bytes(0)?[..])?;
        gates.hear(&mut request);
        bundled.send(request.encode_to_vec(), 0)?;
        let mut reply = Reply::decode(&bundled.recv_bytes(0)?[..])?;
        gates.speak(request.time_ns, &mut reply);
        if gates.fault == "dawdles" && request.time_ns == 0 {
            std::thread::sleep(Duration::from_millis(1_300));
        }
        harness.send(reply.encode_to_vec(), 0)?;
    }
}
