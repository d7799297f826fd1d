//! Bundles are created, arrive and end.

use std::collections::HashMap;
use std::io;

use super::Path;
use super::agenda::Due;
use super::bundle::{Bundle, Place, Slot};
use super::engine::Engine;
use super::history::{BundleId, Event, Fate, Journey, Obstacle};
use crate::units::Time;

impl Engine<'_> {
    pub fn create(&mut self, index: usize, position: u64) -> io::Result<()> {
        let flow = &self.scenario.flows[index];
        if position + 1 < flow.count {
            self.agenda.add(flow.creation(position + 1), Due::Create { flow: index, position: position + 1 });
        }
        self.created += 1;
        let (time, id) = (self.now, self.created);
        let (source, destination) = (self.network.nodes[flow.from], self.network.nodes[flow.to]);
        self.history.record(&Event::Created {
            time,
            bundle: id,
            source,
            destination,
            size: flow.size,
            flow: index,
        })?;
        let slot = self.bundles.insert(Bundle {
            id,
            flow: index,
            created: time,
            node: flow.from,
            place: Place::Stored { since: time },
            path: Path::starting_at(source),
            ticket: 0,
        });
        if !self.reserve_storage(slot) {
            return self.end(slot, Fate::StorageFull);
        }
        self.relocate(slot, Place::Stored { since: time });
        if let Some(lifetime) = flow.lifetime {
            self.agenda.add(time + lifetime, Due::Expire { id, slot });
        }
        Ok(())
    }

    pub fn arrive(&mut self, slot: Slot) -> io::Result<()> {
        self.loops.note_move(slot, &self.bundles[slot]);
        let bundle = &mut self.bundles[slot];
        let Place::Flying { link, .. } = bundle.place else { return Ok(()) };
        let node = self.network.links[link].to;
        bundle.node = node;
        bundle.path.push(self.network.nodes[node]);
        if node == self.flow_of(slot).to {
            return self.end(slot, Fate::Delivered);
        }
        if !self.reserve_storage(slot) {
            return self.end(slot, Fate::StorageFull);
        }
        let destination = self.flow_of(slot).to;
        let place = self.loops.receive(slot, &self.bundles[slot], destination, self.now);
        self.relocate(slot, place);
        Ok(())
    }

    fn reserve_storage(&mut self, slot: Slot) -> bool {
        let node = self.bundles[slot].node;
        let used = self.nodes[node].used + u128::from(self.flow_of(slot).size.0);
        let fits = self.scenario.nodes[node].storage.is_none_or(|limit| used <= limit.0.into());
        if fits {
            self.nodes[node].used = used;
        }
        fits
    }

    pub fn release_storage(&mut self, slot: Slot) {
        self.nodes[self.bundles[slot].node].used -= u128::from(self.flow_of(slot).size.0);
    }

    pub fn expire(&mut self, id: BundleId, slot: Slot) -> io::Result<()> {
        let Some(bundle) = self.bundles.get(slot).filter(|bundle| bundle.id == id) else { return Ok(()) };
        if !matches!(bundle.place, Place::Flying { .. }) {
            self.record_cut_off(slot)?;
            self.release_storage(slot);
        }
        self.vacate(slot);
        self.end(slot, Fate::Expired)
    }

    /// Ends a bundle that no queue or link has.
    pub fn end(&mut self, slot: Slot, fate: Fate) -> io::Result<()> {
        self.loops.disturb();
        let flow = self.flow_of(slot);
        let Bundle { id, flow: index, created, node, path, .. } = self.bundles.remove(slot);
        let nodes = &self.network.nodes;
        self.history.record(&Event::Ended { time: self.now, bundle: id, node: nodes[node], fate })?;
        self.history.conclude(&Journey {
            id,
            flow: index,
            source: nodes[flow.from],
            destination: nodes[flow.to],
            size: flow.size,
            created,
            ended: self.now,
            fate,
            path,
        })
    }

    pub fn end_pending(&mut self) -> io::Result<()> {
        let mut pending: Vec<_> = self.bundles.iter().map(|(slot, bundle)| (bundle.id, slot)).collect();
        pending.sort_unstable();
        let mut reviews = HashMap::new();
        for (_, slot) in pending {
            let (bundle, flow) = (&self.bundles[slot], self.flow_of(slot));
            let obstacle = match bundle.place {
                Place::Stored { since } => {
                    let diary = &self.nodes[bundle.node].diary;
                    let review = reviews.entry((bundle.node, flow.to)).or_insert_with(|| {
                        diary.review(self.scenario, self.network.nodes[flow.to], self.now + Time::TICK)
                    });
                    review.obstacle(since, flow.size)
                }
                Place::Sending { link, .. } | Place::Flying { link, .. } if !bundle.path.is_circling() => {
                    Obstacle::InTransit(self.network.receiver(link))
                }
                _ => Obstacle::Circling,
            };
            self.end(slot, Fate::Pending(obstacle))?;
        }
        Ok(())
    }
}
