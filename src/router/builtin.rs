//! Our own algorithms, in process. The bundled router serves these very replies.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::backend::{Backend, NodeRouter};
use crate::decision::Order;
use crate::plan::Network;
use crate::routing::{Algorithm, Decider, RoutingContext, Table, decider};
use crate::sim::router::{Call, LinkState, Reply, RouterEvent, RouterFailure};
use crate::units::{NodeId, Time};

#[derive(Clone)]
pub struct Builtin {
    pub network: Arc<Network>,
    pub algorithm: Algorithm,
    pub destinations: Arc<[NodeId]>,
    pub avoid_full_for: Time,
}

impl Backend for Builtin {
    fn start(&mut self, node: NodeId) -> Result<Box<dyn NodeRouter>, RouterFailure> {
        let (table, decider, out, full_until) = Default::default();
        let mut router = Own { setup: self.clone(), node, table, decider, out, full_until };
        router.begin_afresh();
        Ok(Box::new(router))
    }
}

struct Own {
    setup: Builtin,
    node: NodeId,
    /// One of the two, by the algorithm; but a node that its plan lacks has no table.
    table: Option<Table>,
    decider: Option<Box<dyn Decider>>,
    /// Neighbours behind an outage.
    out: BTreeSet<NodeId>,
    full_until: BTreeMap<NodeId, Time>,
}

impl Own {
    fn begin_afresh(&mut self) {
        let Builtin { network, algorithm, destinations, .. } = &self.setup;
        self.decider = decider(*algorithm);
        let source = network.index_of(self.node).filter(|_| self.decider.is_none());
        self.table = source.map(|source| Table::new(network.clone(), source, *algorithm, destinations));
        self.shunned().collect::<Vec<_>>().into_iter().for_each(|neighbour| self.pass_on(neighbour));
    }

    fn shunned(&self) -> impl Iterator<Item = NodeId> {
        self.out.iter().chain(self.full_until.keys()).copied()
    }

    fn pass_on(&mut self, neighbour: NodeId) {
        let is_usable = !self.out.contains(&neighbour) && !self.full_until.contains_key(&neighbour);
        self.table.iter_mut().for_each(|table| table.hear(neighbour, is_usable));
    }

    fn hear(&mut self, event: &RouterEvent, now: Time, reply: &mut Reply) {
        match *event {
            _ if self.setup.algorithm == Algorithm::Frozen => return,
            RouterEvent::InertMessage(_) => return,
            RouterEvent::Plan(ref upload) => {
                reply.routes.extend(self.setup.destinations.iter().map(|&destination| (destination, None)));
                self.setup.network = Network::new(&upload.contacts).into();
                self.begin_afresh();
            }
            RouterEvent::Link(LinkState { neighbour, up }) => {
                let _ = if up { self.out.remove(&neighbour) } else { self.out.insert(neighbour) };
                self.pass_on(neighbour);
            }
            RouterEvent::NeighbourFull(_) if self.setup.avoid_full_for == Time::ZERO => {}
            RouterEvent::NeighbourFull(neighbour) => {
                self.full_until.insert(neighbour, now + self.setup.avoid_full_for);
                reply.links.push(LinkState { neighbour, up: false });
                self.pass_on(neighbour);
            }
        }
        // All its waiting bundles are asked about again, so their bookings must go.
        self.decider = decider(self.setup.algorithm);
    }

    fn decide(&mut self, call: &Call) -> Vec<Order> {
        let network = &*self.setup.network;
        let failed: Vec<_> =
            self.shunned().filter_map(|neighbour| network.link_between(self.node, neighbour)).collect();
        let context = network.index_of(self.node).map(|source| RoutingContext {
            network,
            source,
            now: call.time,
            failed: &failed,
        });
        let mut backlogs = call.backlogs.clone();
        let Some(decider) = &mut self.decider else { return Vec::new() };
        call.bundles.iter().map(|bundle| decider.decide(context.as_ref(), bundle, &mut backlogs)).collect()
    }
}

impl NodeRouter for Own {
    fn step(&mut self, call: &Call) -> Result<Reply, RouterFailure> {
        let mut reply = Reply { decides_bundles: self.decider.is_some(), ..Reply::default() };
        while let Some((&neighbour, _)) = self.full_until.iter().find(|(_, until)| **until <= call.time) {
            self.full_until.remove(&neighbour);
            reply.links.push(LinkState { neighbour, up: true });
            self.pass_on(neighbour);
            self.decider = decider(self.setup.algorithm);
        }
        call.events.iter().for_each(|event| self.hear(event, call.time, &mut reply));
        reply.orders = self.decide(call);
        reply.routes.extend(self.table.iter_mut().flat_map(|table| table.advance(call.time)));
        let wakes = self.table.iter().map(Table::next_review).chain(self.full_until.values().copied());
        reply.wake = wakes.min().filter(|&time| time != Time::NEVER);
        Ok(reply)
    }
}
