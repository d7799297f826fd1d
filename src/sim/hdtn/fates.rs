//! Bundles are created, land and end.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::io;
use std::rc::Rc;

use super::HdtnEngine;
use super::bundle::{HdtnBundle, Payload};
use super::events::{Due, Effect, TransferId};
use super::node::HdtnNode;
use crate::hdtn::bundle::HOP_LIMIT;
use crate::plan::{LinkIndex, NodeIndex};
use crate::sim::Halt;
use crate::sim::hdtn::Track;
use crate::sim::history::{Departure, Fate, History, Obstacle};
use crate::units::{Size, Time};

impl<H: History> HdtnEngine<'_, H> {
    pub(super) fn create(&mut self) -> Result<(), Halt> {
        let Some(track) = self.workload.create(&mut self.history)? else { return Ok(()) };
        self.events.add(self.workload.creations.next_time(), Due::Creation);
        let flow = &self.scenario.flows[track.cargo.flow];
        let header = self.scenario.hdtn_header(flow);
        let bundle = HdtnBundle {
            destination: flow.to,
            priority: header.priority,
            expiry: header.expiry(track.created),
            size: self.scenario.hdtn_nodes.size_on_the_wire(track.cargo.size),
            wants_custody: header.wants_custody,
            custodian: None,
            payload: Payload::Data(Rc::default()),
            track,
        };
        self.enter(flow.from, bundle, None)
    }

    pub(super) fn land(
        &mut self,
        link: LinkIndex,
        mut bundle: HdtnBundle,
        transfer: TransferId,
    ) -> Result<(), Halt> {
        let (node, track) = (self.scenario.network.links[link].to, &mut bundle.track);
        track.since = self.now;
        self.workload.paths.extend(track.cargo.flow, &mut track.path, self.scenario.network.nodes[node]);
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
            _ => return self.enter(node, bundle, Some((link, transfer))),
        };
        self.effects.extend([Effect::Discard(bundle, why), Effect::Processed(link, transfer)]);
        Ok(())
    }

    fn enter(
        &mut self,
        node: NodeIndex,
        bundle: HdtnBundle,
        from: Option<(LinkIndex, TransferId)>,
    ) -> Result<(), Halt> {
        if self.nodes[node].is_none() {
            self.start_nodes(vec![node])?;
        }
        self.at_node(node, |node, context| node.receive(bundle, from, context));
        Ok(())
    }

    fn deliver(&mut self, bundle: &HdtnBundle) -> io::Result<()> {
        match &bundle.payload {
            Payload::Data(verdict) if verdict.is_given.replace(true) => {
                self.history.record(&bundle.track.left(self.now, Departure::Duplicate, Size(0)))
            }
            Payload::Data(_) => self.end(&bundle.track, Fate::Delivered),
            Payload::Signal(_) => Ok(()),
        }
    }

    pub(super) fn discard(&mut self, bundle: HdtnBundle, why: Option<Departure>) -> io::Result<()> {
        if let Some(why) = why {
            let node = self.scenario.network.index_of(bundle.track.path.last());
            let stored = node.map_or(Size(0), |node| self.stored_at(node));
            self.history.record(&bundle.track.left(self.now, why, stored))?;
        }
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

    fn end(&mut self, track: &Track, fate: Fate) -> io::Result<()> {
        self.ended += 1;
        track.end(self.now, fate, self.scenario, &mut self.history)
    }

    /// Ends the bundles that are left. The copy that has come furthest speaks for each.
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
            let bundles = state.take().into_iter().flat_map(|it| it.outduct.into_bundles());
            pending.extend(bundles.map(|bundle| (bundle, in_transit(link))));
        }
        let stored: Vec<_> = (0..self.nodes.len()).map(|node| self.stored_at(node)).collect();
        for (index, node) in self.nodes.iter_mut().enumerate() {
            let mut looked_back = HashMap::new();
            for (bundle, sent_on) in node.take().into_iter().flat_map(HdtnNode::into_bundles) {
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
        for (HdtnBundle { track, payload, .. }, obstacle) in pending {
            let is_circling = matches!(obstacle, Obstacle::InTransit(_)) && track.path.is_circling();
            let fate = Fate::Pending(if is_circling { Obstacle::Circling } else { obstacle });
            let why = match obstacle {
                Obstacle::Unacknowledged(_) => Departure::Abandoned,
                _ => Departure::Fate(fate),
            };
            let stored = network.index_of(track.path.last()).map_or(Size(0), |node| stored[node]);
            self.history.record(&track.left(self.now, why, stored))?;
            if matches!(payload, Payload::Data(verdict) if !verdict.is_given.replace(true)) {
                self.end(&track, fate)?;
            }
        }
        unacknowledged.into_iter().try_for_each(|bundle| self.discard(bundle, None))?;
        assert_eq!(self.ended, self.workload.created, "every bundle has a fate");
        Ok(())
    }
}
