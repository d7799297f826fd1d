//! Bundles are created, land and end.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::io;
use std::rc::Rc;

use super::HdtnEngine;
use super::bundle::{HdtnBundle, Payload};
use super::events::{Due, Effect, TransferId};
use super::node::HdtnNode;
use crate::plan::{LinkIndex, NodeIndex};
use crate::sim::hdtn::Track;
use crate::sim::history::{Departure, Event, Fate, History, Obstacle};
use crate::sim::{Halt, Wait};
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
        let is_down = self.scenario.nodes[node].is_down(self.now);
        // The source's own ingress has counted a hop too.
        let is_spent = self.scenario.hdtn_nodes.is_spent(track.path.hops());
        if track.path.is_circling() {
            self.count_loop_hop(&bundle)?;
        }
        let is_too_large = self.scenario.links[link].is_too_large(bundle.size);
        if node == bundle.destination && !is_down && !is_too_large {
            self.deliver(&bundle)?;
        }
        // A bundle that is for this node needs no router, unless custody has to answer it.
        let why = match bundle.payload {
            _ if is_down => Some(Departure::Fate(Fate::NodeDown)),
            _ if is_too_large => Some(Departure::Fate(Fate::Oversized)),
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
        let mut looked_back = HashMap::new();
        let mut obstacle = |node: NodeIndex, chosen, bundle: &HdtnBundle| {
            let wait = Wait { destination: network.nodes[bundle.destination], chosen, policy: 0 };
            let last = looked_back.entry((node, wait)).or_insert_with(|| {
                self.routing[node].log().last_obstacles(self.scenario, None, wait, self.now + Time::TICK)
            });
            last.obstacle(bundle.track.since, Size(0))
        };
        for (link, state) in self.links.iter_mut().enumerate() {
            let Some(state) = state.take() else { continue };
            state
                .outduct
                .untold_frames(&state.channel, self.now)
                .iter()
                .try_for_each(|it| self.history.record(it))?;
            for (bundle, begun) in state.outduct.into_bundles(self.now) {
                if let Some(time) = begun {
                    let [from, to] = state.channel.ends;
                    self.history.record(&Event::CutOff {
                        time,
                        bundle: bundle.track.id,
                        from,
                        to,
                        length: self.now - time,
                    })?;
                }
                let obstacle = match obstacle(network.links[link].from, Some(link), &bundle) {
                    Obstacle::Queued(_) if bundle.track.path.is_circling() => in_transit(link),
                    _ if begun.is_some() => in_transit(link),
                    obstacle => obstacle,
                };
                pending.push((bundle, obstacle));
            }
        }
        let stored: Vec<_> =
            self.nodes.iter().map(|it| it.as_ref().map_or(Size(0), HdtnNode::stored)).collect();
        for (index, node) in self.nodes.iter_mut().enumerate() {
            for (bundle, sent_on) in node.take().into_iter().flat_map(HdtnNode::into_bundles) {
                let obstacle = match sent_on {
                    Some(link) => Obstacle::Unacknowledged(network.receiver(link)),
                    None => obstacle(index, None, &bundle),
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
