//! HDTN 1.1 and later: the router follows the plan on its own timers, and the harness stands in
//! for egress, ingress and storage.

use super::config::{Dialect, EGRESS_REPORTS_PORT, LINK_EVENTS_PORT, ROUTE_UPDATES_PORT};
use super::dialogue::Dialogue;
use super::launch::{Home, Launcher};
use super::session::Session;
use super::silence::Silence;
use super::wire;
use crate::router::process::{Fault, Log};
use crate::sim::router::{Call, LinkState, Reply, RouterFailure};
use crate::units::{NodeId, Time};

pub struct SelfTimed {
    session: Session,
    egress_reports: zmq::Socket,
    route_updates: zmq::Socket,
    link_events: zmq::Socket,
    /// By outduct index.
    neighbours: Vec<NodeId>,
    home: Home,
    silence: Silence,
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
        Ok(Self {
            egress_reports: launcher.bind(zmq::PUSH, &home, EGRESS_REPORTS_PORT)?,
            route_updates: launcher.bind(zmq::PULL, &home, ROUTE_UPDATES_PORT)?,
            link_events: launcher.workspace.socket(zmq::SUB)?,
            session: launcher.start(&home, dialect, node, log)?,
            neighbours,
            home,
            silence,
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
}

impl Dialogue for SelfTimed {
    fn session(&mut self) -> &mut Session {
        &mut self.session
    }

    /// The router reads its plan once it has its three subscribers and its outducts.
    fn greet(&mut self) -> Result<(), Fault> {
        self.link_events.connect(&self.home.endpoint(LINK_EVENTS_PORT))?;
        for topic in wire::TOPICS {
            self.session.subscribe(&self.link_events, topic)?;
        }
        let outducts = wire::capabilities(self.neighbours.iter().map(|&neighbour| (neighbour, Vec::new())));
        self.session.send(&self.egress_reports, &[&wire::capabilities_header(), &outducts])
    }

    fn exchange(&mut self, call: &Call) -> Result<Reply, Fault> {
        let mut reply = Reply::default();
        if call.time == Time::ZERO {
            // Storage holds every link down until the router says that it is up.
            reply.links =
                self.neighbours.iter().map(|&neighbour| LinkState { neighbour, up: false }).collect();
        }
        self.session.advance_to(call.time)?;
        // The timers settle before any news is sent, or the two would race.
        self.collect(&mut reply)?;
        for state in &call.news {
            if let Ok(outduct) = self.neighbours.binary_search(&state.neighbour) {
                self.session
                    .send(&self.egress_reports, &[&wire::link_status(outduct, state.up, call.time)])?;
            }
        }
        self.collect(&mut reply)?;
        let was_active = reply != Reply::default() || !call.news.is_empty();
        reply.wake = self.silence.wake(call.time, self.session.deadline(), was_active);
        Ok(reply)
    }
}
