//! Skips the laps of a loop for as long as nothing else can happen at its nodes. Until the next change of a link or of a
//! route that matters, the tables say where every other bundle will go, and those that keep away do not count.
//! Where they do not say, as for custody signals, all counts from which links lead to the loop.

use std::cell::{OnceCell, RefCell};
use std::collections::BTreeSet;
use std::io;
use std::sync::Arc;

use super::IdealEngine;
use crate::plan::NodeIndex;
use crate::scenario::PolicyIndex;
use crate::sim::bundle::Place;
use crate::sim::event_queue::{Entry, Kind};
use crate::sim::history::{Event, History};
use crate::sim::loops::{Cycle, Group};
use crate::sim::router::Routers;
use crate::units::Time;

/// A group, and by node whether any links lead from there to it before `end`.
struct Surroundings<'a> {
    group: &'a Group,
    end: Time,
    upstream: OnceCell<Vec<bool>>,
    /// The nodes whose tables have been relied on to keep a bundle away.
    consulted: RefCell<BTreeSet<NodeIndex>>,
}

impl<R: Routers, H: History> IdealEngine<'_, R, H> {
    /// To be called at the end of each instant.
    pub(super) fn skip_laps(&mut self) -> io::Result<()> {
        if self.loops.is_turn_over() {
            self.end_turn();
        }
        let cycle = self.loops.find_cycle(self.now, &self.bundles, &self.transmitters);
        let Some(Cycle { group, period, transmissions, hops }) =
            cycle.filter(|_| self.coasting.is_empty() && !self.signalling.is_active())
        else {
            return Ok(());
        };
        let times = self.free_time(&group, period).0 / period.0;
        if times == 0 {
            return Ok(());
        }
        let span = Time(period.0 * times);
        self.events.postpone(|slot| group.slots.contains(&slot), span);
        for (slot, hops) in hops {
            let bundle = &mut self.bundles[slot];
            (bundle.place, bundle.since) = (bundle.place.later_by(span), bundle.since + span);
            Arc::make_mut(&mut bundle.path).repeat(hops.saturating_mul(times));
        }
        transmissions
            .into_iter()
            .try_for_each(|hop| self.history.record(&Event::Repeated { hop, times, period }))
    }

    fn end_turn(&mut self) {
        if self.loops.review_method(self.now) {
            self.stop_all_coasting();
            self.work.restart_loop_pace();
        }
        // Each ride that was cut short has left an arrival behind, which would count as the group's latest.
        let bundles = &self.bundles;
        self.events.retain(Kind::Arrive, |entry| bundles.with_ticket(entry.slot, entry.key).is_some());
    }

    fn is_upstream(&self, around: &Surroundings, node: NodeIndex) -> bool {
        let search = || {
            let (mut found, mut open) =
                (vec![false; self.nodes.len()], Vec::from_iter(around.group.nodes.iter().copied()));
            while let Some(node) = open.pop() {
                if !std::mem::replace(&mut found[node], true) {
                    let links = self.network.incoming(node).iter().map(|&link| self.scenario.lane(link));
                    let used = links.filter(|it| {
                        it.timeline.remaining(self.now).first().is_some_and(|it| it.start < around.end)
                    });
                    open.extend(used.map(|link| link.from));
                }
            }
            found
        };
        around.upstream.get_or_init(search)[node]
    }

    /// By how much the group's movements can be put off and still come before anything that bears
    /// on them. Less than `period` is as good as none.
    fn free_time(&self, group: &Group, period: Time) -> Time {
        use Kind::{Arrive, BundleTimer, Expire, Finish, LayerTimer, LinkEdge, Ready, RouterCall};
        let own_calls = group.nodes.iter().map(|&node| self.routing[node].next_call_time());
        let mut horizon = own_calls
            .fold(self.events.first_time(LinkEdge), Time::min)
            .min(self.scenario.duration + Time::TICK);
        let around =
            &Surroundings { group, end: horizon, upstream: OnceCell::new(), consulted: RefCell::default() };
        for kind in [LayerTimer, Ready, BundleTimer] {
            let nodes = |entry: &Entry| match kind {
                LayerTimer => {
                    [self.scenario.lane(entry.slot as usize).from, self.scenario.lane(entry.slot as usize).to]
                        .map(Some)
                }
                Ready => [Some(entry.key as NodeIndex), None],
                _ => [self.bundles.with_ticket(entry.slot, entry.key).map(|it| it.node()), None],
            };
            let near = self
                .events
                .before(kind, horizon)
                .filter(|it| nodes(it).into_iter().flatten().any(|node| self.is_upstream(around, node)));
            horizon = near.map(|entry| entry.time).fold(horizon, Time::min);
        }
        let mut latest = self.now;
        for entry in [Finish, Arrive].into_iter().flat_map(|kind| self.events.before(kind, Time::NEVER)) {
            if group.slots.contains(&entry.slot) {
                latest = latest.max(entry.time);
            } else if entry.time < horizon && self.may_lead_into(around, entry) {
                // An expiry would free the link earlier.
                horizon = entry.time.min(self.events.first_time(Expire));
            }
        }
        if horizon <= latest + period {
            return Time::ZERO;
        }
        let is_in_the_way = |flow: usize| {
            let flow = &self.scenario.flows[flow];
            self.may_reach(around, flow.from, flow.to, flow.policy)
        };
        horizon = self.creations.first_time_of(horizon, latest + period, is_in_the_way);
        let calls =
            self.events.before(RouterCall, horizon).filter(|it| self.may_divert(around, it.key as NodeIndex));
        horizon = calls.map(|entry| entry.time).fold(horizon, Time::min);
        let is_felt = |entry: &&Entry| {
            let bundle = self.bundles.get(entry.slot).filter(|bundle| bundle.id == entry.key);
            bundle.is_some_and(|bundle| group.nodes.contains(&bundle.node()))
        };
        let expiry = self.events.before(Expire, horizon).filter(is_felt).map(|entry| entry.time).min();
        expiry.unwrap_or(horizon) - Time::TICK - latest
    }

    /// Whether a change of routes at `node` may send a bundle to the group. HDTN's routers wake every five minutes.
    fn may_divert(&self, around: &Surroundings, node: NodeIndex) -> bool {
        let has_bundles = around.consulted.borrow().contains(&node)
            || self.nodes[node].queues().iter().any(|queue| !queue.is_empty());
        (has_bundles && self.is_upstream(around, node)) || !self.loops.parked_on(node, None).is_empty()
    }

    /// For the end of another bundle's transmission or flight.
    fn may_lead_into(&self, around: &Surroundings, entry: &Entry) -> bool {
        let Some(bundle) = self.bundles.with_ticket(entry.slot, entry.key) else {
            return false;
        };
        let (node, (destination, _)) = (bundle.node(), self.destination_and_priority(entry.slot));
        let lands_there = |link: u32| {
            self.may_reach(
                around,
                self.scenario.lane(link as usize).to,
                destination,
                self.policy_of(entry.slot),
            )
        };
        match bundle.place {
            Place::Flying { link, .. } => lands_there(link),
            Place::Sending { link, .. } => {
                let mut waiting = self.nodes[node].queues().iter().filter(|queue| !queue.is_empty());
                around.group.nodes.contains(&node)
                    || (self.scenario.custody.is_some() && self.is_upstream(around, node))
                    || lands_there(link)
                    || waiting.any(|it| self.may_reach(around, node, it.key().destination, it.key().policy))
            }
            _ => true,
        }
    }

    /// Whether a bundle at `node` may bring about anything at one of the group's.
    fn may_reach(
        &self,
        around: &Surroundings,
        mut node: NodeIndex,
        destination: NodeIndex,
        policy: PolicyIndex,
    ) -> bool {
        if self.scenario.custody.is_some() || self.scenario.has_opportunities {
            return self.is_upstream(around, node);
        }
        let mut visited = Vec::new();
        while node != destination && !visited.contains(&node) {
            let routing = &self.routing[node];
            if around.group.nodes.contains(&node) || !routing.knows_route_to(destination) {
                return self.is_upstream(around, node);
            }
            around.consulted.borrow_mut().insert(node);
            let link = routing.table().route(self.network.nodes[destination]).link;
            let is_open = |lane| {
                self.scenario.may_use(policy, lane)
                    && self.scenario.lane(lane).timeline.at(self.now).is_some()
            };
            let Some(link) = link.filter(|&link| self.scenario.lanes_of(link).any(is_open)) else {
                return false;
            };
            if self.scenario.lane_settings(link).models.layer.is_some() {
                return self.is_upstream(around, node);
            }
            visited.push(node);
            node = self.scenario.lane(link).to;
        }
        false
    }
}
