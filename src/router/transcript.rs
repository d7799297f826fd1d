//! All that one node's router says over a scenario that has no traffic.
//!
//! That depends on no other router, so transcripts can be taken in any order and on any machine.

use serde::{Deserialize, Serialize};

use super::{Decisions, Fleet, Router};
use crate::host::{Fault, Resources};
use crate::plan::NodeIndex;
use crate::routing::decision::{Action, Order, ProbeAnswer, Query};
use crate::scenario::Scenario;
use crate::sim::router::{Call, Reply, RouterFailure, Routers};
use crate::sim::{Halt, RouterInbox, Speed, Tally};
use crate::units::{NodeId, Time};

/// A router is restless if it has said nothing at so many wake-ups in a row, and at their pace would need the
/// second number to reach the end.
const SILENT_WAKE_UPS: [u64; 2] = [1_000, 20_000];

#[derive(Serialize, Deserialize)]
pub struct Transcript {
    /// The replies that say anything, without their wake-ups.
    pub replies: Vec<(Time, Reply)>,
    /// The answers of a router that decides for each bundle, in order.
    pub probes: Vec<ProbeAnswer>,
    pub speed: Speed,
    /// What the router has used, if it is a process and has really run.
    pub resources: Resources,
    pub cut: Option<Cut>,
}

/// Why a transcript ends early.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Cut {
    /// From this time on, the router would have taken too many wake-ups.
    Restless(Time),
    /// The router has taken more memory than it may. Nothing that it said is kept, since it is not exactly
    /// known how far it came.
    Bloated,
}

impl Transcript {
    pub fn decides_bundles(&self) -> bool {
        self.replies.first().is_some_and(|(_, first)| first.decides_bundles)
    }
}

impl Router {
    /// Takes a node's transcript up to and including `until`. A router that decides for each bundle is asked at the times and for the
    /// destinations that `probes` gives, in order.
    pub fn transcript(
        &self,
        scenario: &Scenario,
        node: NodeIndex,
        destinations: Vec<NodeId>,
        until: Time,
        probes: impl FnOnce() -> Vec<(Time, NodeId)>,
    ) -> Result<Transcript, Halt> {
        let mut interview = Interview {
            fleet: Fleet::in_step(self, scenario, destinations, None)?,
            node: scenario.network.nodes[node],
            inbox: RouterInbox::new(scenario, node),
            replies: Vec::new(),
            probes_sent: 0,
            answers: Vec::new(),
            silent: (Time::ZERO, 0),
            patient_until: self.settings.gives_up_on_the_restless.then_some(until),
            cut: None,
        };
        match interview.conduct(until, probes) {
            Err(Halt::Router(failure)) if matches!(failure.fault(), Some(Fault::Bloated(_))) => {
                (interview.replies, interview.answers) = Default::default();
                interview.cut = Some(Cut::Bloated);
            }
            result => result?,
        }
        let Tally { speed, resources, .. } = interview.fleet.stop();
        Ok(Transcript {
            replies: interview.replies,
            probes: interview.answers,
            speed,
            resources,
            cut: interview.cut,
        })
    }
}

struct Interview<'a> {
    fleet: Fleet<'a>,
    node: NodeId,
    inbox: RouterInbox,
    replies: Vec<(Time, Reply)>,
    probes_sent: u64,
    answers: Vec<ProbeAnswer>,
    /// Since when the router has been woken for nothing, and how often.
    silent: (Time, u64),
    /// The end of the transcript, if it may be cut short of that.
    patient_until: Option<Time>,
    cut: Option<Cut>,
}

impl Interview<'_> {
    fn conduct(&mut self, until: Time, probes: impl FnOnce() -> Vec<(Time, NodeId)>) -> Result<(), Halt> {
        self.advance(Time::ZERO)?;
        if self.replies.first().is_some_and(|(_, first)| first.senses_neighbours) {
            Decisions::Messages.require_routes().map_err(Halt::Input)?;
        }
        if self.replies.first().is_some_and(|(_, first)| first.decides_bundles) {
            for together in probes().chunk_by(|a, b| a.0 == b.0) {
                self.advance(together[0].0)?;
                if self.cut.is_some() {
                    break;
                }
                let answers = self.probe(together)?;
                self.answers.extend(answers);
            }
        }
        Ok(self.advance(until)?)
    }
    fn call(&mut self, call: &Call) -> Result<Vec<Order>, RouterFailure> {
        let mut reply = self.fleet.consult(std::slice::from_ref(call))?.pop().unwrap_or_default();
        self.inbox.set_wake(call, reply.wake.take())?;
        reply.check_orders(call)?;
        let orders = std::mem::take(&mut reply.orders);
        reply.decides_bundles &= self.replies.is_empty();
        if reply != Reply::default() {
            self.replies.push((call.time, reply));
        }
        Ok(orders)
    }

    fn advance(&mut self, until: Time) -> Result<(), RouterFailure> {
        while self.inbox.next_time() <= until && self.cut.is_none() {
            let (call, said) = (self.inbox.next_call(), self.replies.len());
            self.call(&call)?;
            let (since, count) = self.silent;
            let is_silent = self.replies.len() == said && call.events.is_empty();
            self.silent = if is_silent { (since, count + 1) } else { (call.time, 0) };
            if let Some(end) = self.patient_until.filter(|_| is_silent && count >= SILENT_WAKE_UPS[0]) {
                let pace = ((call.time - since).0 / count).max(1);
                self.cut =
                    ((end - call.time).0 / pace > SILENT_WAKE_UPS[1]).then_some(Cut::Restless(call.time));
            }
        }
        Ok(())
    }

    /// Asks about one probe alone, so that none is in another's backlog.
    fn ask(&mut self, time: Time, destination: NodeId, previous_hop: Option<NodeId>) -> Result<Order, Halt> {
        self.probes_sent += 1;
        let mut bundle = Query::probe(self.probes_sent, self.node, destination, time);
        bundle.visited.splice(..0, previous_hop);
        let bundle = Query { previous_hop, hops: previous_hop.is_some().into(), ..bundle };
        let order = self.call(&Call { bundles: vec![bundle], ..Call::new(self.node, time) })?[0];
        if matches!(order.action, Action::Flood | Action::Spray) {
            Decisions::Copies.require_routes().map_err(Halt::Input)?;
        }
        Ok(order)
    }

    fn probe(&mut self, probes: &[(Time, NodeId)]) -> Result<Vec<ProbeAnswer>, Halt> {
        let answer = |&(time, destination): &(Time, NodeId)| {
            let order = self.ask(time, destination, None)?;
            let order_on_return = match order.action {
                Action::Forward(hop) if hop != destination => Some(self.ask(time, destination, Some(hop))?),
                _ => None,
            };
            Ok(ProbeAnswer { time, destination, order, order_on_return })
        };
        probes.iter().map(answer).collect()
    }
}
