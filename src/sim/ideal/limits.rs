//! Stops a run whose work has no useful end, by the scenario's `[limits]`.

use super::IdealEngine;
use crate::input::Problem;
use crate::plan::{LinkIndex, NodeIndex};
use crate::sim::bundle::Slot;
use crate::sim::history::History;
use crate::sim::router::Routers;
use crate::sim::work::Meter;
use crate::units::Time;

/// So many bundles are looked at, to see how much traffic is still to come.
const MOST_CREATIONS_SEEN: usize = 1_000_000;

#[derive(Default)]
pub struct Work {
    loop_hops: Meter,
    /// By the last forecast of those.
    was_too_slow: bool,
    custody_timeouts: Meter,
    frames: Meter,
    /// When a custody signal last moved, or else the first time-out.
    signalled: Option<Time>,
    excess: Option<Box<Problem>>,
}

impl Work {
    pub fn check(&mut self) -> Result<(), Problem> {
        self.excess.take().map_or(Ok(()), |problem| Err(*problem))
    }

    /// The pace so far foretells nothing if a loop loses bundles and may run dry, or if laps are now skipped another way.
    pub fn restart_loop_pace(&mut self) {
        self.loop_hops.restart_batch();
    }

    pub fn note_signal_sent(&mut self, now: Time) {
        self.signalled = Some(now);
    }
}

impl<R: Routers, H: History> IdealEngine<'_, R, H> {
    fn exceed(&mut self, key: &str, cause: String, remedy: &str) {
        let (cause, remedy) =
            (format!("at {} s, {cause}", self.now), format!("{remedy}; or raise `{key}` in [limits]"));
        self.work.excess.get_or_insert_with(|| Problem::new(format!("limits.{key}"), cause, remedy).into());
    }

    fn name(&self, node: NodeIndex) -> String {
        self.network.label(self.network.nodes[node])
    }

    /// The bundle's end of life, or the first change of a link or a route that may come at one of `nodes`.
    fn next_change(&self, slot: Slot, nodes: impl Iterator<Item = NodeIndex>) -> Time {
        let of_router = |node: NodeIndex| self.routing[node].next_own_change(self.scenario.custody.is_some());
        let changes = nodes.flat_map(|node| {
            self.scenario.lanes_from(node).map(|lane| self.next_edge_of(lane)).chain(of_router(node))
        });
        changes.chain([self.expiry_of(slot)]).fold(self.scenario.duration, Time::min)
    }

    fn steps_until(&self, pace: f64, end: Time) -> u64 {
        (pace * (end - self.now).0 as f64) as u64
    }

    pub(super) fn count_loop_hop(&mut self, slot: Slot) {
        let (limit, lap) = (self.scenario.limits.loop_hops, self.bundles[slot].path.lap());
        let nodes = || lap.iter().filter_map(|&node| self.network.index_of(node));
        let pace = self.work.loop_hops.add(1, self.now).filter(|pace| pace.is_finite());
        let to_come = pace.map_or(0, |pace| self.steps_until(pace, self.next_change(slot, nodes())));
        let total = self.work.loop_hops.total_with(to_come);
        // Before a forecast stops the run, the other way to skip laps gets a trial.
        if pace.is_some()
            && !std::mem::replace(&mut self.work.was_too_slow, total > limit)
            && total > limit
            && self.loops.call_for_trial()
        {
            return;
        }
        if total > limit {
            let names: Vec<_> = nodes().chain(nodes().take(1)).map(|node| self.name(node)).collect();
            let cause = format!(
                "bundles for node {} are in the routing loop {}, whose laps differ and must be simulated one by \
                 one: about {total} hops, above the limit of {limit}",
                self.name(self.destination_and_priority(slot).0),
                names.join(" → ")
            );
            let remedy = "give the traffic a short `lifetime`, or take errors, convergence layers and custody off the loop's links";
            self.exceed("loop_hops", cause, remedy);
        }
    }

    pub(super) fn count_custody_timeout(&mut self, slot: Slot) {
        let (limit, signalled) =
            (self.scenario.limits.custody_timeouts, *self.work.signalled.get_or_insert(self.now));
        let pace = self.work.custody_timeouts.add(1, self.now).filter(|pace| pace.is_finite());
        let to_come = pace.map_or(0, |pace| {
            // Until all that is in flight has landed, a signal may end it.
            let segments = self.network.links.iter().flat_map(|link| link.timeline.segments());
            let landed = signalled + segments.map(|it| it.owlt + it.owlt).max().unwrap_or_default();
            let change = self.next_change(slot, 0..self.nodes.len());
            self.steps_until(
                pace,
                if landed < self.work.custody_timeouts.batch_began() { change } else { change.min(landed) },
            )
        });
        let total = self.work.custody_timeouts.total_with(to_come);
        if total > limit {
            let cause = format!(
                "node {} keeps sending bundles for which no custody signal comes in time: about {total} time-outs, \
                 above the limit of {limit}",
                self.name(self.bundles[slot].node())
            );
            self.exceed(
                "custody_timeouts",
                cause,
                "give [custody] a `timeout` that is longer than a round trip",
            );
        }
    }

    pub(super) fn count_frames(&mut self, link: LinkIndex, frames: u64) {
        self.transmitters[link].note_frames(frames);
        let (limit, pace) = (self.scenario.limits.frames, self.work.frames.add(frames, self.now));
        let to_come = pace.zip(self.transmitters[link].sending()).map_or(0, |(pace, slot)| {
            let end = self.next_change(slot, [self.scenario.lane(link).from].into_iter());
            self.steps_until(pace, end).min(self.frames_needed(link, slot, end))
        });
        let total = self.work.frames.total_with(to_come);
        if total > limit {
            let [from, to] =
                [self.scenario.lane(link).from, self.scenario.lane(link).to].map(|it| self.name(it));
            let cause = format!(
                "the link from {from} to {to} brings the run to about {total} frames, above the limit of {limit} frames"
            );
            self.exceed(
                "frames",
                cause,
                "give the link a larger `frame`, `segment` or `packet`, or send less",
            );
        }
    }

    pub(super) fn count_message(&mut self, link: LinkIndex) {
        self.work.frames.add(1, self.now);
        let limit = self.scenario.limits.frames;
        if self.work.frames.total_with(0) > limit {
            let node = self.name(self.scenario.lane(link).from);
            let cause =
                format!("a message of node {node}'s router brings the run above the limit of {limit} frames");
            self.exceed("frames", cause, "shorten the run");
        }
    }

    /// For the rest of the bundle on `link`, those that wait to follow it, and those that its flow creates before `end`.
    fn frames_needed(&self, link: LinkIndex, slot: Slot, end: Time) -> u64 {
        let Some(frame) = self.scenario.lane_settings(link).models.layer.as_ref().map(|it| it.frame_size())
        else {
            return 0;
        };
        let (bundle, (destination, _)) = (&self.bundles[slot], self.destination_and_priority(slot));
        let queues = self.nodes[bundle.node()].queues().iter();
        let waiting = queues
            .filter(|it| it.key().destination == destination && !it.key().state.spreads())
            .map(|it| it.bytes());
        let creations = self.scenario.creations().take(MOST_CREATIONS_SEEN).take_while(|it| it.time < end);
        let coming = creations
            .filter(|it| it.time > self.now && it.flow == bundle.flow as usize)
            .map(|it| it.size.0.into());
        let bytes: u128 = waiting.chain(coming).chain([bundle.size.0.into()]).sum();
        u64::try_from(bytes / u128::from(frame.0))
            .unwrap_or(u64::MAX)
            .saturating_sub(self.transmitters[link].frames_sent())
    }
}
