//! Transmissions start, finish and are cut off.

use std::io;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::agenda::Due;
use super::bundle::{Place, Rank, Slot};
use super::engine::Engine;
use super::history::{Event, Fate};
use crate::plan::{LinkIndex, NodeIndex, Volume};

/// Sets the links' random streams apart from those of any other use.
const LOSS_STREAM: u64 = 1;

impl Engine<'_> {
    /// Gives each free link its first bundle. Going by rank across all nodes makes the result
    /// independent of the order in which they were stirred.
    pub fn start_transmissions(&mut self) {
        let mut offers = Vec::new();
        while let Some(node) = self.stirred.pop() {
            self.nodes[node].stirred = false;
            let destinations = self.nodes[node].store.destinations();
            offers.extend(destinations.filter_map(|destination| self.offer(node, destination)));
        }
        offers.sort_unstable();
        for (_, slot, link) in offers {
            let timeline = &self.network.links[link].timeline;
            if self.links[link].sending.is_none()
                && let Some(sent) = timeline.transmit(self.now, self.flow_of(slot).size, self.spare(link))
            {
                let (started, until) = (self.now, sent.finish);
                self.relocate(
                    slot,
                    Place::Sending { link, started, until, owlt: sent.owlt, spare: sent.spare },
                );
            }
        }
    }

    fn offer(&self, node: NodeIndex, destination: NodeIndex) -> Option<(Rank, Slot, LinkIndex)> {
        let egress = &self.nodes[node].egress;
        let link = egress.route(self.network.nodes[destination]).link?;
        if self.links[link].sending.is_some()
            || egress.holds(link)
            || self.scenario.links[link].is_out(self.now)
        {
            return None;
        }
        let room = self.network.links[link].timeline.at(self.now)?.room_from(self.now, self.spare(link));
        let (rank, slot) = self.nodes[node].store.first_fitting(destination, room)?;
        Some((rank, slot, link))
    }

    fn spare(&self, link: LinkIndex) -> Volume {
        let (time, spare) = self.links[link].spare;
        if time == self.now { spare } else { Volume::default() }
    }

    pub fn finish_transmission(&mut self, slot: Slot) -> io::Result<()> {
        let bundle = &self.bundles[slot];
        let Place::Sending { link, started, owlt, spare, .. } = bundle.place else { return Ok(()) };
        let (from, to) = (self.network.nodes[bundle.node], self.network.receiver(link));
        let length = self.now - started;
        self.history.record(&Event::Sent { time: started, bundle: bundle.id, from, to, length, owlt })?;
        self.loops.note_hop(bundle, self.now, length + owlt);
        self.links[link].spare = (self.now, spare);
        self.release_storage(slot);
        if self.is_lost(link) {
            self.vacate(slot);
            return self.end(slot, Fate::Lost);
        }
        self.relocate(slot, Place::Flying { link, until: self.now + owlt });
        Ok(())
    }

    fn is_lost(&mut self, link: LinkIndex) -> bool {
        let loss = self.scenario.links[link].loss;
        if loss == 0.0 {
            return false;
        }
        self.loops.disturb();
        let stream = self.loss_streams.entry(link).or_insert_with(|| {
            let from = self.network.nodes[self.network.links[link].from];
            let words = [self.scenario.seed, LOSS_STREAM, from.0, self.network.receiver(link).0];
            let mut seed = [0; 32];
            seed.copy_from_slice(words.map(u64::to_le_bytes).as_flattened());
            ChaCha8Rng::from_seed(seed)
        });
        stream.random::<f64>() < loss
    }

    /// Records that the bundle's transmission, if it is in one, ends unfinished.
    pub fn record_cut_off(&mut self, slot: Slot) -> io::Result<()> {
        let bundle = &self.bundles[slot];
        let Place::Sending { link, started, .. } = bundle.place else { return Ok(()) };
        let (from, to) = (self.network.nodes[bundle.node], self.network.receiver(link));
        self.history.record(&Event::CutOff {
            time: started,
            bundle: bundle.id,
            from,
            to,
            length: self.now - started,
        })
    }

    pub fn await_link_edge(&mut self, link: LinkIndex) {
        let planned = self.network.links[link].timeline.next_edge(self.now);
        let unplanned = self.scenario.links[link].next_edge(self.now);
        self.agenda.add(planned.min(unplanned), Due::LinkEdge(link));
    }

    pub fn pass_link_edge(&mut self, link: LinkIndex) -> io::Result<()> {
        if let Some(slot) = self.links[link].sending
            && self.scenario.links[link].is_out(self.now)
        {
            self.record_cut_off(slot)?;
            // It has waited on this link since it was first put on it.
            let since = match self.bundles[slot].place {
                Place::Sending { started, .. } => started,
                _ => self.now,
            };
            self.relocate(slot, Place::Stored { since });
        }
        let node = self.network.links[link].from;
        self.unpark(node, None);
        self.stir(node);
        self.await_link_edge(link);
        Ok(())
    }
}
