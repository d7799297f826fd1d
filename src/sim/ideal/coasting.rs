//! Lets circling bundles coast, and brings them back where other traffic gets in their way.

use std::io;
use std::sync::Arc;

use super::IdealEngine;
use super::parts::{Laps, Leg, Location, Method, Pass, Slot};
use crate::plan::{LinkIndex, NodeIndex, Volume};
use crate::scenario::Scenario;
use crate::scenario::models::convergence::Channel;
use crate::sim::history::{Event, History, Hop, Stay};
use crate::units::{NodeId, Time};

/// Whether bundles may coast. Custody and unplanned contacts bring changes that cannot be foreseen, and
/// the statistics need each hop's storage.
pub(super) fn is_possible(scenario: &Scenario) -> bool {
    scenario.custody.is_none() && !scenario.has_opportunities && scenario.sampling.is_none()
}

/// Buffers that are empty between uses, and kept for their memory.
#[derive(Default)]
pub struct Buffers {
    legs: Vec<Leg>,
    passes: Vec<Pass>,
    laps: Vec<Laps>,
}

impl<H: History> IdealEngine<'_, H> {
    /// Lets a bundle that is about to arrive coast on instead, if it can. Gives whether it does.
    pub(super) fn coasts(&mut self, slot: Slot) -> io::Result<bool> {
        if !self.bundles[slot].path.is_circling()
            || self.end_coasting(slot)?
            || self.loops.choice.method != Method::Coasting
        {
            return Ok(false);
        }
        let mut legs = std::mem::take(&mut self.buffers.legs);
        let end =
            self.plan_laps(slot, &mut legs).filter(|&end| self.coasting.begin(slot, &legs, self.now, end));
        if let Some((until, last)) = end.zip(legs.last()) {
            self.relocate(slot, Location::Flying { link: last.lane as u32, until });
        }
        legs.clear();
        self.buffers.legs = legs;
        Ok(end.is_some())
    }

    /// Adds the legs of the bundle's loop, and gives the end of the last lap that is sure to go by them.
    fn plan_laps(&self, slot: Slot, legs: &mut Vec<Leg>) -> Option<Time> {
        let bundle = &self.bundles[slot];
        let Location::Flying { link: incoming, .. } = bundle.location else { return None };
        let (mut node, mut time) = (self.scenario.lane(incoming as LinkIndex).to, self.now);
        let (lap, expiry) = (bundle.path.lap(), self.expiry_of(slot));
        let last = lap.iter().position(|&it| it == bundle.path.last()).filter(|_| bundle.role.is_none())?;
        let mut horizon = expiry.min(self.scenario.duration);
        for expected in (1..=lap.len()).map(|step| lap[(last + step) % lap.len()]) {
            let (leg, until) = self.plan_leg(slot, node, expected, time)?;
            (node, time, horizon) = (self.scenario.lane(leg.lane).to, time + leg.span(), horizon.min(until));
            legs.push(leg);
        }
        let period = time - self.now;
        let laps = (horizon - Time::TICK - self.now).0 / period.0;
        (laps > 1 && legs.last()?.lane == incoming as LinkIndex).then(|| self.now + Time(period.0 * laps))
    }

    /// The bundle's hop from `node`, if that is the `expected` one, the hop takes the same time in every lap, and
    /// its link is free by `start`. Also gives until when this is sure to hold.
    fn plan_leg(&self, slot: Slot, node: NodeIndex, expected: NodeId, start: Time) -> Option<(Leg, Time)> {
        let (scenario, routing, flow) = (self.scenario, &self.routing[node], self.flow_of(slot));
        if self.network.nodes[node] != expected
            || !self.storages[node].takes_all
            || scenario.nodes[node].scheduler.is_some()
            || !routing.knows_route_to(flow.to)
        {
            return None;
        }
        let link =
            routing.table.route(self.network.nodes[flow.to]).link.filter(|&it| !routing.table.holds(it))?;
        let lanes = || scenario.lanes_of(link).filter(|&lane| scenario.may_use(flow.policy, lane));
        let mut open = lanes().filter(|&lane| scenario.lane(lane).timeline.at(self.now).is_some());
        let lane = open.next().filter(|_| open.next().is_none())?;
        let (settings, transmitter) = (scenario.lane_settings(lane), &self.transmitters[lane]);
        let is_plain = settings.models.layer.is_none() && settings.models.impairments.is_empty();
        let is_free = match transmitter.sending().map(|other| self.bundles[other].location) {
            Some(Location::Sending { until, .. }) => until < start,
            _ => transmitter.spare_at(start) == Volume::default(),
        };
        if !is_plain || !is_free || settings.is_out(self.now) || settings.meets_gap(self.now, self.now) {
            return None;
        }
        let size = settings.models.code.coded(self.bundles[slot].size);
        let sent = scenario.lane(lane).timeline.transmit(self.now, size, Volume::default());
        let sent = sent.filter(|it| it.finish > self.now)?;
        let until = lanes().map(|lane| self.next_edge(lane)).fold(routing.next_call_time(), Time::min);
        Some((Leg { lane, length: sent.finish - self.now, owlt: sent.owlt, spare: sent.spare }, until))
    }

    /// Records the hops that the bundle has coasted. Gives whether it was coasting.
    fn end_coasting(&mut self, slot: Slot) -> io::Result<bool> {
        if self.coasting.is_empty() || !self.coasting.end(slot, &mut self.buffers.laps) {
            return Ok(false);
        }
        let (cargo, bundle) = (self.cargo_of(slot), &mut self.bundles[slot]);
        for Laps { leg, first, count, period } in self.buffers.laps.drain(..) {
            let hop = Hop {
                time: first,
                bundle: bundle.id,
                from: self.network.nodes[self.scenario.lane(leg.lane).from],
                to: self.scenario.far_end(leg.lane),
                length: leg.length,
                owlt: leg.owlt,
                cargo,
                stay: Stay { length: Time::ZERO, stored: cargo.size },
                is_lost: false,
            };
            self.history.record(&Event::Sent(hop))?;
            if count > 1 {
                self.history.record(&Event::Repeated { hop, times: count - 1, period })?;
            }
            Arc::make_mut(&mut bundle.path).repeat(count);
        }
        // Until it has arrived, it counts as being at the node that it has last left.
        let last = self.network.index_of(bundle.path.last());
        last.into_iter().for_each(|node| bundle.reach(node, self.now));
        self.loops.disturb();
        Ok(true)
    }

    /// Ends a ride early, so that the bundle arrives for this transmission like any other.
    pub(super) fn stop_before(&mut self, pass: &Pass) {
        self.coasting.shorten(pass);
        self.relocate(pass.slot, Location::Flying { link: pass.incoming as u32, until: pass.start });
    }

    /// Before the ready nodes choose: shows their transmitters what coasting bundles do at this instant. Those
    /// that arrive now do so in its first round. Gives whether any has, so that it must join its queue first.
    pub(super) fn meet_coasting(&mut self, is_first_round: bool) -> bool {
        if self.coasting.is_empty() {
            return false;
        }
        let (mut passes, mut has_arrived) = (std::mem::take(&mut self.buffers.passes), false);
        for lane in self.ready.all().iter().flat_map(|&node| self.scenario.lanes_from(node)) {
            self.coasting.find_passes(lane, |leg| self.now - leg.length..=self.now, &mut passes);
        }
        passes.sort_by_key(|pass| pass.start);
        for pass in passes.drain(..) {
            let (lane, finish) = (pass.leg.lane, pass.start + pass.leg.length);
            if pass.start == self.now && is_first_round {
                self.stop_before(&pass);
                has_arrived = true;
            } else if self.transmitters[lane].reserved_until < finish {
                self.transmitters[lane].lend(finish, pass.leg.spare);
                if finish > self.now {
                    self.events.wake_ups.add(finish, self.scenario.lane(lane).from);
                }
            }
        }
        self.buffers.passes = passes;
        has_arrived
    }

    /// Stops the coasting bundles that would meet a transmission that begins now.
    pub(super) fn clear_the_way(&mut self, lane: LinkIndex, finish: Time) {
        if self.coasting.is_empty() {
            return;
        }
        let mut passes = std::mem::take(&mut self.buffers.passes);
        let first = self.now + Time::TICK;
        self.coasting.find_passes(lane, |_| first..=finish.max(first), &mut passes);
        passes.drain(..).for_each(|pass| self.stop_before(&pass));
        self.buffers.passes = passes;
    }
}
