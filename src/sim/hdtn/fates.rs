//! Bundles are created, land and end.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::io;
use std::rc::Rc;

use super::HdtnEngine;
use super::bundle::{Bundle, Payload};
use super::effect::{Due, Effect, Receipt};
use super::node::Node;
use crate::hdtn::bundle::HOP_LIMIT;
use crate::plan::{LinkIndex, NodeIndex};
use crate::sim::Halt;
use crate::sim::hdtn::Track;
use crate::sim::history::{Departure, Fate, History, Obstacle};
use crate::sim::router::Routers;
use crate::units::{Size, Time};

impl<R: Routers, H: History> HdtnEngine<'_, R, H> {
    pub(super) fn create(&mut self) -> Result<(), Halt> {
        let Some(creation) = self.creations.next() else { return Ok(()) };
        self.events.add(self.creations.next_time(), Due::Creation);
        self.created += 1;
        let flow = &self.scenario.flows[creation.flow];
        let (header, path) = (
            self.scenario.hdtn_header(flow),
            self.paths.starting_at(creation.flow, self.scenario.network.nodes[flow.from]),
        );
        let bundle = Bundle {
            track: Track::begin(self.created, creation, path, self.scenario, &mut self.history)?,
            destination: flow.to,
            priority: header.priority,
            expiry: header.expiry(creation.time),
            size: self.scenario.hdtn_nodes.size_on_the_wire(creation.size),
            wants_custody: header.wants_custody,
            custodian: None,
            payload: Payload::Data(Rc::default()),
        };
        self.enter(flow.from, bundle, None)
    }

    pub(super) fn land(&mut self, link: LinkIndex, mut bundle: Bundle, receipt: Receipt) -> Result<(), Halt> {
        let (node, track) = (self.scenario.network.links[link].to, &mut bundle.track);
        track.since = self.now;
        self.paths.extend(track.cargo.flow, &mut track.path, self.scenario.network.nodes[node]);
        self.loop_hops += u64::from(track.path.is_circling());
        // The source's own ingress has counted a hop too.
        let is_spent = self.scenario.hdtn_nodes.is_bpv7 && track.path.hops() >= HOP_LIMIT.into();
        if node == bundle.destination {
            self.deliver(&bundle)?;
        }
        // A bundle that is for this node needs no router, unless custody has to answer it.
        let why = match bundle.payload {
            Payload::Data(_)
                if node == bundle.destination && !bundle.wants_custody && self.nodes[node].is_none() =>
            {
                None
            }
            _ if is_spent && node != bundle.destination => Some(Departure::Fate(Fate::HopLimit)),
            _ => return self.enter(node, bundle, Some((link, receipt))),
        };
        self.effects.extend([Effect::Discard(bundle, why), Effect::Processed(link, receipt)]);
        Ok(())
    }

    fn enter(
        &mut self,
        node: NodeIndex,
        bundle: Bundle,
        from: Option<(LinkIndex, Receipt)>,
    ) -> Result<(), Halt> {
        if self.nodes[node].is_none() {
            self.start_nodes(vec![node])?;
        }
        self.at_node(node, |node, around| node.receive(bundle, from, around));
        Ok(())
    }

    fn deliver(&mut self, bundle: &Bundle) -> io::Result<()> {
        match &bundle.payload {
            Payload::Data(verdict) if verdict.is_given.replace(true) => {
                self.history.record(&bundle.track.left(self.now, Departure::Duplicate, Size(0)))
            }
            Payload::Data(_) => self.end(&bundle.track, Fate::Delivered),
            Payload::Signal(_) => Ok(()),
        }
    }

    pub(super) fn discard(&mut self, bundle: Bundle, why: Option<Departure>) -> io::Result<()> {
        why.into_iter().try_for_each(|why| self.record_left(&bundle.track, why))?;
        let Payload::Data(verdict) = &bundle.payload else { return Ok(()) };
        if let Some(Departure::Fate(fate)) = why {
            verdict.last_loss.replace(Some((fate, bundle.track.clone())));
        }
        if Rc::strong_count(verdict) > 1 || verdict.is_given.replace(true) {
            return Ok(());
        }
        let (fate, track) = verdict.last_loss.take().unwrap_or((Fate::Lost, bundle.track));
        self.end(&track, fate)
    }

    fn record_left(&mut self, track: &Track, why: Departure) -> io::Result<()> {
        let node =
            self.scenario.network.index_of(track.path.last()).and_then(|node| self.nodes[node].as_ref());
        self.history.record(&track.left(self.now, why, node.map_or(Size(0), Node::stored)))
    }

    fn end(&mut self, track: &Track, fate: Fate) -> io::Result<()> {
        self.ended += 1;
        track.end(self.now, fate, self.scenario, &mut self.history)
    }

    /// The copy that has come furthest speaks for its bundle.
    pub(super) fn end_pending(&mut self) -> io::Result<()> {
        let (network, mut pending) = (&self.scenario.network, Vec::new());
        let in_transit = |link| Obstacle::InTransit(network.receiver(link));
        for due in std::mem::take(&mut self.events).into_events() {
            if let Due::Landing(link, mut bundle, _) = due {
                bundle.track.since = self.now;
                pending.push((bundle, in_transit(link)));
            }
        }
        let unacknowledged: Vec<_> =
            self.links.iter().flatten().flat_map(|it| it.outduct.unacknowledged()).collect();
        for (link, state) in self.links.iter_mut().enumerate() {
            pending.extend(
                state
                    .take()
                    .into_iter()
                    .flat_map(|it| it.outduct.into_bundles())
                    .map(|bundle| (bundle, in_transit(link))),
            );
        }
        let stored: Vec<_> =
            self.nodes.iter().map(|node| node.as_ref().map_or(Size(0), Node::stored)).collect();
        for (index, node) in self.nodes.iter_mut().enumerate() {
            let mut looked_back = HashMap::new();
            for (bundle, sent_on) in node.take().into_iter().flat_map(Node::into_bundles) {
                let last = looked_back.entry(bundle.destination).or_insert_with(|| {
                    let (destination, end) = (network.nodes[bundle.destination], self.now + Time::TICK);
                    self.routing[index].log().last_obstacles(self.scenario, None, destination, None, end)
                });
                let obstacle = match sent_on {
                    Some(link) => Obstacle::Unacknowledged(network.receiver(link)),
                    None => last.obstacle(bundle.track.since, Size(0)),
                };
                pending.push((bundle, obstacle));
            }
        }
        pending.sort_by_key(|(bundle, _)| (bundle.track.id, Reverse(bundle.track.path.hops())));
        for (Bundle { track, payload, .. }, obstacle) in pending {
            let is_circling = matches!(obstacle, Obstacle::InTransit(_)) && track.path.is_circling();
            let fate = Fate::Pending(if is_circling { Obstacle::Circling } else { obstacle });
            let why = if let Obstacle::Unacknowledged(_) = obstacle {
                Departure::Abandoned
            } else {
                Departure::Fate(fate)
            };
            let stored = network.index_of(track.path.last()).map_or(Size(0), |node| stored[node]);
            self.history.record(&track.left(self.now, why, stored))?;
            if matches!(payload, Payload::Data(verdict) if !verdict.is_given.replace(true)) {
                self.end(&track, fate)?;
            }
        }
        unacknowledged.into_iter().try_for_each(|bundle| self.discard(bundle, None))?;
        assert_eq!(self.ended, self.created, "every bundle has a fate");
        Ok(())
    }
}
