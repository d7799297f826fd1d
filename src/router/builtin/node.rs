//! One node's router, by one of our own algorithms. The bundled router serves these very replies.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex, PoisonError};

use super::tora::ToraRouter;
use crate::plan::Network;
use crate::router::kind::{Backend, NodeRouter};
use crate::routing::decision::Order;
use crate::routing::{Algorithm, Decider, RoutingContext, Table, Timetable, decider};
use crate::scenario::Upload;
use crate::sim::router::{Call, LinkState, Reply, RouterEvent, RouterFailure};
use crate::units::{NodeId, Time};

#[derive(Clone)]
pub struct Builtin {
    timetable: Arc<Timetable>,
    algorithm: Algorithm,
    destinations: Arc<[NodeId]>,
    avoid_full_for: Time,
    uploaded: Arc<Mutex<Vec<Uploaded>>>,
}

/// All nodes are given the same plans, so they share the timetables.
struct Uploaded {
    upload: Arc<Upload>,
    timetable: Arc<Timetable>,
}

impl Builtin {
    pub fn new(
        timetable: Arc<Timetable>,
        algorithm: Algorithm,
        destinations: Vec<NodeId>,
        avoid_full_for: Time,
    ) -> Self {
        Self {
            timetable,
            algorithm,
            destinations: destinations.into(),
            avoid_full_for,
            uploaded: Arc::default(),
        }
    }

    fn take_up(&mut self, upload: &Arc<Upload>) {
        let mut uploaded = self.uploaded.lock().unwrap_or_else(PoisonError::into_inner);
        // No other node can be given a plan that only we still hold.
        uploaded.retain(|it| Arc::strong_count(&it.upload) > 1);
        if let Some(known) = uploaded.iter().find(|it| Arc::ptr_eq(&it.upload, upload)) {
            self.timetable = known.timetable.clone();
        } else {
            self.timetable = Timetable::new(Network::new(&upload.contacts).into()).into();
            uploaded.push(Uploaded { upload: upload.clone(), timetable: self.timetable.clone() });
        }
    }
}

impl Backend for Builtin {
    fn start(&mut self, node: NodeId) -> Result<Box<dyn NodeRouter>, RouterFailure> {
        if self.algorithm == Algorithm::Tora {
            return Ok(Box::new(ToraRouter::new(node)));
        }
        let (table, decider, out, full_until) = Default::default();
        let mut router = BuiltinRouter { setup: self.clone(), node, table, decider, out, full_until };
        router.begin_afresh();
        Ok(Box::new(router))
    }
}

struct BuiltinRouter {
    setup: Builtin,
    node: NodeId,
    /// The algorithm has either a table or a decider. A node that its plan lacks has no table.
    table: Option<Table>,
    decider: Option<Box<dyn Decider>>,
    /// Neighbours behind an outage.
    out: BTreeSet<NodeId>,
    full_until: BTreeMap<NodeId, Time>,
}

impl BuiltinRouter {
    fn begin_afresh(&mut self) {
        let Builtin { timetable, algorithm, destinations, .. } = &self.setup;
        self.decider = decider(*algorithm);
        let source = timetable.network.index_of(self.node).filter(|_| self.decider.is_none());
        self.table = source.map(|source| Table::new(timetable.clone(), source, *algorithm, destinations));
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
            RouterEvent::InertMessage(_) | RouterEvent::Neighbour(_) | RouterEvent::Message(_) => return,
            RouterEvent::Plan(ref upload) => {
                reply.routes.extend(self.setup.destinations.iter().map(|&destination| (destination, None)));
                self.setup.take_up(upload);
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
        let Some(decider) = &mut self.decider else { return Vec::new() };
        let (timetable, network) = (&*self.setup.timetable, &*self.setup.timetable.network);
        let shunned = self.out.iter().chain(self.full_until.keys());
        let failed: Vec<_> =
            shunned.filter_map(|&neighbour| network.link_between(self.node, neighbour)).collect();
        let context = network.index_of(self.node).map(|source| RoutingContext {
            timetable,
            source,
            now: call.time,
            failed: &failed,
        });
        decider.decide(context.as_ref(), &call.bundles, &call.backlogs)
    }
}

impl NodeRouter for BuiltinRouter {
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
        if let Some((table, wanted)) = self.table.as_mut().zip(call.wanted.as_ref()) {
            table.keep_to(wanted);
        }
        reply.routes.extend(self.table.iter_mut().flat_map(|table| table.advance(call.time)));
        let wakes = self.table.iter().map(Table::next_review).chain(self.full_until.values().copied());
        reply.wake = wakes.min().filter(|&time| time != Time::NEVER);
        Ok(reply)
    }
}
