//! HDTN 1.1 and later: the router follows the plan on its own timers, and the harness stands in
//! for egress, ingress, storage and telemetry.

use super::config::{
    API_PORT, Dialect, EGRESS_REPORTS_PORT, LINK_EVENTS_PORT, ROUTE_UPDATES_PORT, STORAGE_REPORTS_PORT,
};
use super::dialogue::Dialogue;
use super::launch::{Home, Launcher};
use super::session::Session;
use super::silence::Silence;
use super::wire;
use crate::plan::Contact;
use crate::plan::write::fit::Fitted;
use crate::plan::write::{Notes, hdtn_text};
use crate::router::process::{Fault, Log};
use crate::scenario::Upload;
use crate::sim::router::{Call, LinkState, News, Reply, RouterFailure};
use crate::units::{NodeId, Time};

pub struct SelfTimed {
    session: Session,
    egress_reports: zmq::Socket,
    route_updates: zmq::Socket,
    link_events: zmq::Socket,
    /// These two only in a run that may need them.
    storage_reports: Option<zmq::Socket>,
    api: Option<zmq::Socket>,
    /// By outduct index.
    neighbours: Vec<NodeId>,
    home: Home,
    silence: Silence,
    unix_origin: Option<Time>,
    has_begun: bool,
}

impl SelfTimed {
    pub fn start(
        launcher: &mut Launcher,
        dialect: Dialect,
        node: NodeId,
        log: Log,
        neighbours: Vec<NodeId>,
        silence: Silence,
    ) -> Result<Self, RouterFailure> {
        let home = launcher.home(&node.to_string())?;
        let (has_custody, has_uploads) = (launcher.avoid_full_for.is_some(), launcher.has_uploads);
        Ok(Self {
            egress_reports: launcher.bind(zmq::PUSH, &home, EGRESS_REPORTS_PORT)?,
            route_updates: launcher.bind(zmq::PULL, &home, ROUTE_UPDATES_PORT)?,
            link_events: launcher.workspace.socket(zmq::SUB)?,
            storage_reports: has_custody.then(|| launcher.workspace.socket(zmq::PUSH)).transpose()?,
            api: has_uploads.then(|| launcher.workspace.socket(zmq::REQ)).transpose()?,
            session: launcher.start(&home, dialect, node, log)?,
            neighbours,
            home,
            silence,
            unix_origin: launcher.unix_origin,
            has_begun: false,
        })
    }

    fn collect(&mut self, reply: &mut Reply) -> Result<(), Fault> {
        let [routes, links] = self.session.settle([&self.route_updates, &self.link_events], 1)?;
        for message in routes {
            reply.routes.push(wire::route_update(&message)?);
        }
        for message in links {
            if let Some((outduct, up)) = wire::link_event(&message)? {
                let neighbour = usize::try_from(outduct).ok().and_then(|index| self.neighbours.get(index));
                let unknown =
                    || Fault::Nonsense(format!("a change of outduct {outduct}, which does not exist"));
                reply.links.push(LinkState { neighbour: *neighbour.ok_or_else(unknown)?, up });
            }
        }
        Ok(())
    }

    fn tell(&mut self, news: &News, now: Time) -> Result<(), Fault> {
        match (news, &self.storage_reports) {
            (News::Plan(upload), _) => self.upload(upload),
            (News::Link(state), _) => {
                self.neighbours.binary_search(&state.neighbour).map_or(Ok(()), |outduct| {
                    self.session.send(&self.egress_reports, &[&wire::link_status(outduct, state.up, now)])
                })
            }
            (News::NeighbourFull(neighbour), Some(socket)) => {
                self.session.send(socket, &[&wire::depleted_storage(*neighbour)])
            }
            (News::NeighbourFull(_), None) => Ok(()),
        }
    }

    /// An upload restarts the router's time 0, unless it counts from 1970.
    fn upload(&mut self, upload: &Upload) -> Result<(), Fault> {
        let Some(api) = &self.api else { return Ok(()) };
        let moved = |time: Time| self.unix_origin.map_or(time - upload.time, |origin| time + origin);
        let current = upload.contacts.iter().filter(|contact| contact.end > upload.time);
        let contacts: Vec<_> =
            current.map(|it| Contact { start: moved(it.start), end: moved(it.end), ..*it }).collect();
        let plan =
            hdtn_text(&Fitted::for_hdtn(&contacts, &Default::default(), &mut Notes::default()).contacts);
        self.silence.follow(&upload.contacts);
        let answer = self.session.request(api, &[b"dtn-cosim", &wire::plan_upload(&plan)])?;
        wire::upload_answer(&answer)
    }
}

impl Dialogue for SelfTimed {
    fn session(&mut self) -> &mut Session {
        &mut self.session
    }

    /// The router reads its plan once it has its three subscribers and its outducts.
    fn greet(&mut self) -> Result<(), Fault> {
        for (socket, port) in [(&self.storage_reports, STORAGE_REPORTS_PORT), (&self.api, API_PORT)] {
            socket.iter().try_for_each(|socket| socket.connect(&self.home.endpoint(port)))?;
        }
        self.link_events.connect(&self.home.endpoint(LINK_EVENTS_PORT))?;
        for topic in wire::TOPICS {
            self.session.subscribe(&self.link_events, topic)?;
        }
        let outducts = wire::capabilities(self.neighbours.iter().map(|&neighbour| (neighbour, Vec::new())));
        self.session.send(&self.egress_reports, &[&wire::capabilities_header(), &outducts])
    }

    fn exchange(&mut self, call: &Call) -> Result<Reply, Fault> {
        let mut reply = Reply::default();
        if !std::mem::replace(&mut self.has_begun, true) {
            // Storage holds every link down until the router says that it is up.
            reply.links =
                self.neighbours.iter().map(|&neighbour| LinkState { neighbour, up: false }).collect();
        }
        self.session.advance_to(call.time)?;
        // The timers settle before any news is sent, and each piece before the next, or they would race.
        self.collect(&mut reply)?;
        for news in &call.news {
            self.tell(news, call.time)?;
            self.collect(&mut reply)?;
        }
        let was_active = reply != Reply::default() || !call.news.is_empty();
        reply.wake = self.silence.wake(call.time, self.session.deadline(), was_active);
        Ok(reply)
    }
}
