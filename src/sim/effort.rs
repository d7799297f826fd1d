//! Stops a run whose work has no useful end, by the scenario's `[limits]`. It counts steps and reads
//! no clock, so a run stops at the same point on every machine.

use super::bundle::Slot;
use super::engine::Engine;
use crate::input::Problem;
use crate::plan::{LinkIndex, NodeIndex};
use crate::scenario::Carriage;
use crate::units::{Size, Time};

/// The pace of so many steps is taken to foretell the rest.
const BATCH: u64 = 1 << 21;

/// Steps that go on at one pace until a link, a route or a lifetime ends them.
#[derive(Default)]
struct Repetition {
    count: u64,
    in_batch: u64,
    batch_began: Time,
}

impl Repetition {
    /// Counts one. Gives how many there will have been by `until`, if that is above `limit`.
    fn step(&mut self, now: Time, limit: u64, until: impl FnOnce() -> Time) -> Option<u64> {
        if self.in_batch == 0 {
            self.batch_began = now;
        }
        (self.count, self.in_batch) = (self.count + 1, (self.in_batch + 1) % BATCH);
        let to_come = match (self.in_batch, (now - self.batch_began).0) {
            (0, elapsed @ 1..) => (BATCH as f64 * (until() - now).0 as f64 / elapsed as f64) as u64,
            _ => 0,
        };
        Some(self.count.saturating_add(to_come)).filter(|&total| total > limit)
    }
}

#[derive(Default)]
pub struct Effort {
    loop_hops: Repetition,
    custody_timeouts: Repetition,
    frames: u64,
    excess: Option<Box<Problem>>,
}

impl Effort {
    pub fn check(&mut self) -> Result<(), Problem> {
        self.excess.take().map_or(Ok(()), |problem| Err(*problem))
    }

    /// A loop that loses its bundles may run dry, so its pace foretells nothing.
    pub fn note_end_of_circling(&mut self) {
        self.loop_hops.in_batch = 0;
    }
}

impl Engine<'_> {
    fn exceed(&mut self, key: &str, cause: String, remedy: &str) {
        let (cause, remedy) =
            (format!("at {} s, {cause}", self.now), format!("{remedy}; or raise `{key}` in [limits]"));
        self.effort.excess.get_or_insert_with(|| Problem::new(format!("limits.{key}"), cause, remedy).into());
    }

    fn name(&self, node: NodeIndex) -> String {
        self.network.label(self.network.nodes[node])
    }

    /// The bundle's end of life, or the first change of a link or a router at one of `nodes`.
    fn next_change(&self, slot: Slot, nodes: impl Iterator<Item = NodeIndex>) -> Time {
        let expiry = self.flow_of(slot).lifetime.map(|lifetime| self.bundles[slot].created + lifetime);
        let changes = nodes.flat_map(|node| {
            self.network.outgoing(node).map(|link| self.next_edge_of(link)).chain(self.nodes[node].consult_at)
        });
        changes.chain(expiry).fold(self.scenario.duration, Time::min)
    }

    pub fn count_loop_hop(&mut self, slot: Slot) {
        let (limit, mut hops) = (self.scenario.limits.loop_hops, std::mem::take(&mut self.effort.loop_hops));
        let lap = self.bundles[slot].path.lap();
        let nodes = || lap.iter().filter_map(|&node| self.network.index_of(node));
        if let Some(total) = hops.step(self.now, limit, || self.next_change(slot, nodes())) {
            let names: Vec<_> = nodes().chain(nodes().take(1)).map(|node| self.name(node)).collect();
            let cause = format!(
                "bundles for node {} are in the routing loop {}, whose laps differ and must be simulated one by \
                 one: about {total} hops, above the limit of {limit}",
                self.name(self.destination_and_priority(slot).0),
                names.join(" → ")
            );
            let remedy =
                "give the traffic a short `lifetime`, or take errors, ARQ and custody off the loop's links";
            self.exceed("loop_hops", cause, remedy);
        }
        self.effort.loop_hops = hops;
    }

    pub fn count_custody_timeout(&mut self, slot: Slot) {
        let (limit, node) = (self.scenario.limits.custody_timeouts, self.bundles[slot].node());
        let mut timeouts = std::mem::take(&mut self.effort.custody_timeouts);
        if let Some(total) = timeouts.step(self.now, limit, || self.next_change(slot, [node].into_iter())) {
            let cause = format!(
                "node {} keeps sending bundles for which no custody signal comes in time: about {total} time-outs, \
                 above the limit of {limit}",
                self.name(node)
            );
            self.exceed(
                "custody_timeouts",
                cause,
                "give [custody] a `timeout` that is longer than a round trip",
            );
        }
        self.effort.custody_timeouts = timeouts;
    }

    pub fn count_frames(&mut self, link: LinkIndex, frames: u64) {
        self.effort.frames += frames;
        self.check_frames(link, 0);
    }

    /// For a bundle that has just been given to ARQ or HF radio, in a contact with `room` left.
    pub fn foresee_frames(&mut self, slot: Slot, link: LinkIndex, room: Size) {
        let frame = match (&self.scenario.links[link].models.carriage, &self.scenario.hf) {
            (Carriage::Arq(settings), _) => settings.frame,
            (_, Some(radio)) => radio.packet,
            _ => return,
        };
        let (bundle, (destination, _)) = (&self.bundles[slot], self.destination_and_priority(slot));
        // Those behind it go the same way, unless they expire first.
        let follow = self.flow_of(slot).lifetime.is_none();
        let queues = self.nodes[bundle.node()].store.queues().iter();
        let behind =
            queues.filter(|it| follow && it.lane.destination == destination && !it.lane.way.spreads());
        let bytes =
            (behind.map(|queue| queue.bytes).sum::<u128>() + u128::from(bundle.size.0)).min(room.0.into());
        self.check_frames(link, bytes as u64 / frame.0);
    }

    fn check_frames(&mut self, link: LinkIndex, to_come: u64) {
        let (total, limit) = (self.effort.frames.saturating_add(to_come), self.scenario.limits.frames);
        if total > limit {
            let [from, to] =
                [self.network.links[link].from, self.network.links[link].to].map(|it| self.name(it));
            let cause = format!(
                "the link from {from} to {to} brings the run to {total} frames, above the limit of {limit} frames"
            );
            self.exceed(
                "frames",
                cause,
                "give ARQ a larger `frame` or HF radio a larger `packet`, or send less",
            );
        }
    }
}
