//! Stops a run whose work has no useful end, by the scenario's `[limits]`. It counts steps and reads no
//! clock, so a run that passes a limit stops at the same point on every machine.

use super::IdealEngine;
use super::parts::Slot;
use crate::input::Problem;
use crate::plan::{LinkIndex, NodeIndex};
use crate::scenario::models::convergence::Channel;
use crate::sim::history::History;
use crate::sim::meter::Meter;
use crate::sim::over_limit;
use crate::units::Time;

/// How many bundles are looked at, to see how much traffic is still to come.
const MOST_CREATIONS_SEEN: usize = 1_000_000;

#[derive(Default)]
pub struct WorkMeters {
    loop_hops: Meter,
    /// Whether the last forecast of the loops' hops was above the limit.
    was_too_slow: bool,
    custody_timeouts: Meter,
    frames: Meter,
    /// When a custody signal last moved, or else the first time-out.
    pub signalled: Option<Time>,
    excess: Option<Box<Problem>>,
}

impl WorkMeters {
    pub fn check(&mut self) -> Result<(), Problem> {
        self.excess.take().map_or(Ok(()), |problem| Err(*problem))
    }

    /// Forgets the pace, which foretells nothing if a loop loses bundles or laps are now skipped another way.
    pub fn restart_loop_pace(&mut self) {
        self.loop_hops.restart_pace();
    }
}

impl<H: History> IdealEngine<'_, H> {
    fn exceed(&mut self, key: &str, cause: String, remedy: &str) {
        self.work.excess.get_or_insert_with(|| over_limit(key, self.now, &cause, remedy).into());
    }

    fn name(&self, node: NodeIndex) -> String {
        self.network.label(self.network.nodes[node])
    }

    /// The bundle's end of life, or the first change of a link or a route that may come at one of `nodes`.
    fn next_change(&self, slot: Slot, nodes: impl Iterator<Item = NodeIndex>) -> Time {
        let of_router = |node: NodeIndex| self.routing[node].next_own_change(self.scenario.custody.is_some());
        let changes = nodes.flat_map(|node| {
            self.scenario.lanes_from(node).map(|lane| self.next_edge(lane)).chain(of_router(node))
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
            && self.loops.choice.call_for_trial()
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
            let change = self.next_change(slot, 0..self.network.nodes.len());
            let is_silent = landed < self.work.custody_timeouts.batch_began;
            self.steps_until(pace, if is_silent { change } else { change.min(landed) })
        });
        let total = self.work.custody_timeouts.total_with(to_come);
        if total > limit {
            let cause = format!(
                "node {} keeps sending bundles for which no custody signal comes in time: about {total} time-outs, \
                 above the limit of {limit}",
                self.name(self.bundles[slot].node())
            );
            let remedy = "give [custody] a `timeout` that is longer than a round trip";
            self.exceed("custody_timeouts", cause, remedy);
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
            let [from, to] = self.ends(link).map(|(node, _)| self.name(node));
            let cause = format!(
                "the link from {from} to {to} brings the run to about {total} frames, above the limit of {limit} frames"
            );
            let remedy = "give the link a larger `frame`, `segment` or `packet`, or send less";
            self.exceed("frames", cause, remedy);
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

    /// The frames for the rest of the bundle on `link`, those that wait, and its flow's new ones until `end`.
    fn frames_needed(&self, link: LinkIndex, slot: Slot, end: Time) -> u64 {
        let Some(frame) = self.scenario.lane_settings(link).models.layer.as_ref().map(|it| it.frame_size())
        else {
            return 0;
        };
        let (bundle, (destination, _)) = (&self.bundles[slot], self.destination_and_priority(slot));
        let queues = self.queues[bundle.node()].iter();
        let waiting = queues
            .filter(|it| it.key.destination == destination && !it.key.state.spreads())
            .map(|it| it.bytes);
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
