//! All that one node's router says over a scenario that has no traffic.
//!
//! That depends on no other router, so transcripts can be taken in any order and on any machine.

use serde::{Deserialize, Serialize};

use super::{Decisions, Fleet, Router};
use crate::plan::NodeIndex;
use crate::routing::decision::{Action, Order, ProbeAnswer, Query};
use crate::scenario::Scenario;
use crate::sim::router::{Call, Reply, RouterFailure, Routers};
use crate::sim::{Halt, RouterInbox, Speed};
use crate::units::{NodeId, Time};

#[derive(Serialize, Deserialize)]
pub struct Transcript {
    /// The replies that say anything, without their wake-ups.
    pub replies: Vec<(Time, Reply)>,
    /// The answers of a router that decides for each bundle, in order.
    pub probes: Vec<ProbeAnswer>,
    pub speed: Speed,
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
        };
        interview.advance(Time::ZERO)?;
        if interview.replies.first().is_some_and(|(_, first)| first.senses_neighbours) {
            Decisions::Messages.require_routes().map_err(Halt::Input)?;
        }
        let mut answers = Vec::new();
        if interview.replies.first().is_some_and(|(_, first)| first.decides_bundles) {
            for together in probes().chunk_by(|a, b| a.0 == b.0) {
                interview.advance(together[0].0)?;
                answers.extend(interview.probe(together)?);
            }
        }
        interview.advance(until)?;
        Ok(Transcript { replies: interview.replies, probes: answers, speed: interview.fleet.stop().speed })
    }
}

struct Interview<'a> {
    fleet: Fleet<'a>,
    node: NodeId,
    inbox: RouterInbox,
    replies: Vec<(Time, Reply)>,
    probes_sent: u64,
}

impl Interview<'_> {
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
        while self.inbox.next_time() <= until {
            let call = self.inbox.next_call();
            self.call(&call)?;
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
