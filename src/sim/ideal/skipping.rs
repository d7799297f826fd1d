//! Skips the laps of a loop for as long as nothing else can happen at its nodes. Until the next change of a link or of a
//! route that matters, the tables say where every other bundle will go, and those that keep away do not count.
//! Where they do not say, as for custody signals, all counts from which links lead to the loop.

use std::cell::{OnceCell, RefCell};
use std::collections::BTreeSet;
use std::io;
use std::sync::Arc;

use super::IdealEngine;
use super::parts::{BundleEvent, Cycle, Expiry, LayerTimer, Location, LoopGroup};
use crate::plan::NodeIndex;
use crate::scenario::PolicyIndex;

use crate::sim::history::{Event, History};
use crate::units::Time;

/// A group of circling bundles, and whether any links lead to it from each node before `end`.
struct Vicinity<'a> {
    group: &'a LoopGroup,
    end: Time,
    upstream: OnceCell<Vec<bool>>,
    /// The nodes whose tables have been relied on to keep a bundle away.
    consulted: RefCell<BTreeSet<NodeIndex>>,
}

impl<H: History> IdealEngine<'_, H> {
    /// Ends an instant by skipping the laps that are sure to repeat, if there are any.
    pub(super) fn skip_laps(&mut self) -> io::Result<()> {
        if self.loops.choice.is_turn_over() {
            self.end_turn();
        }
        let cycle = self.loops.search.find(self.now, &self.bundles, &self.transmitters);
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
        for movements in [&mut self.events.finishes, &mut self.events.arrivals] {
            movements.postpone(span, |event| group.slots.contains(&event.slot));
        }
        for (slot, hops) in hops {
            let bundle = &mut self.bundles[slot];
            (bundle.location, bundle.since) = (bundle.location.later_by(span), bundle.since + span);
            Arc::make_mut(&mut bundle.path).repeat(hops.saturating_mul(times));
        }
        transmissions
            .into_iter()
            .try_for_each(|hop| self.history.record(&Event::Repeated { hop, times, period }))
    }

    fn end_turn(&mut self) {
        if self.loops.choice.review(self.now) {
            self.loops.disturb();
            self.coasting.next_passes(self.now).iter().for_each(|pass| self.stop_before(pass));
            self.work.restart_loop_pace();
        }
        // Each ride that was cut short has left an arrival behind, which would count as the group's latest.
        self.events.arrivals.retain(|arrival| self.bundles.awaiting(arrival).is_some());
    }

    fn is_upstream(&self, around: &Vicinity, node: NodeIndex) -> bool {
        let search = || {
            let (mut found, mut open) =
                (vec![false; self.network.nodes.len()], Vec::from_iter(around.group.nodes.iter().copied()));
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
    fn free_time(&self, group: &LoopGroup, period: Time) -> Time {
        let events = &self.events;
        let own_calls = group.nodes.iter().map(|&node| self.routing[node].next_call_time());
        let end = own_calls
            .fold(events.link_edges.first_time(), Time::min)
            .min(self.scenario.duration + Time::TICK);
        let around = &Vicinity { group, end, upstream: OnceCell::new(), consulted: RefCell::default() };
        let is_near = |node| self.is_upstream(around, node);
        let mut horizon = events.layer_timers.first_that(end, |LayerTimer { link, .. }| {
            is_near(self.scenario.lane(link).from) || is_near(self.scenario.lane(link).to)
        });
        horizon = events.wake_ups.first_that(horizon, is_near);
        let is_for_near = |timer| self.bundles.awaiting(timer).is_some_and(|it| is_near(it.node()));
        horizon = events.bundle_timers.first_that(horizon, is_for_near);
        let mut latest = self.now;
        for (time, event) in events.finishes.before(Time::NEVER).chain(events.arrivals.before(Time::NEVER)) {
            if group.slots.contains(&event.slot) {
                latest = latest.max(time);
            } else if time < horizon && self.may_lead_into(around, event) {
                // An expiry would free the link earlier.
                horizon = time.min(events.expiries.first_time());
            }
        }
        if horizon <= latest + period {
            return Time::ZERO;
        }
        let is_in_the_way = |flow: usize| {
            let flow = &self.scenario.flows[flow];
            self.may_reach(around, flow.from, flow.to, flow.policy)
        };
        horizon = self.workload.creations.first_time_of(horizon, latest + period, is_in_the_way);
        horizon = events.router_calls.first_that(horizon, |node| self.may_divert(around, node));
        let is_felt = |Expiry { id, slot }| {
            self.bundles.get(slot).is_some_and(|it| it.id == id && group.nodes.contains(&it.node()))
        };
        events.expiries.first_that(horizon, is_felt) - Time::TICK - latest
    }

    /// Whether a change of routes at `node` may send a bundle to the group. HDTN's routers wake every five minutes.
    fn may_divert(&self, around: &Vicinity, node: NodeIndex) -> bool {
        let has_bundles = around.consulted.borrow().contains(&node) || !self.queues[node].is_empty();
        (has_bundles && self.is_upstream(around, node))
            || !self.loops.parking.parked_on(node, None).is_empty()
    }

    /// Whether the end of another bundle's transmission or flight may bear on the group.
    fn may_lead_into(&self, around: &Vicinity, event: BundleEvent) -> bool {
        let Some(bundle) = self.bundles.awaiting(event) else { return false };
        let (node, (destination, _)) = (bundle.node(), self.destination_and_priority(event.slot));
        let policy = self.policy_of(event.slot);
        let lands_there =
            |link: u32| self.may_reach(around, self.scenario.lane(link as usize).to, destination, policy);
        match bundle.location {
            Location::Flying { link, .. } => lands_there(link),
            Location::Sending { link, .. } => {
                let mut waiting = self.queues[node].iter();
                around.group.nodes.contains(&node)
                    || (self.scenario.custody.is_some() && self.is_upstream(around, node))
                    || lands_there(link)
                    || waiting.any(|it| self.may_reach(around, node, it.key.destination, it.key.policy))
            }
            _ => true,
        }
    }

    /// Whether a bundle at `node` may bring about anything at one of the group's.
    fn may_reach(
        &self,
        around: &Vicinity,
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
            let link = routing.table.route(self.network.nodes[destination]).link;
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
