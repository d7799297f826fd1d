//! What HDTN's storage writes, deletes and hands to egress, after `ZmqStorageInterface.cpp`.

use super::custody::CustodyState;
use super::{HdtnNode, NodeContext, NodeTimer, drop_bundle};
use crate::hdtn::config::DeletionPolicy;
use crate::sim::hdtn::bundle::{Feed, HdtnBundle};
use crate::sim::hdtn::events::Effect;
use crate::sim::history::{Cargo, Event, Fate};
use crate::units::Time;

/// Storage looks for expired bundles every two seconds, at moments that no one outside can tell. This is
/// the mean delay.
const DELETION_DELAY: Time = Time::SECOND;

impl HdtnNode {
    /// Takes the room for a bundle on the disk, if there is that much.
    pub(super) fn allocate(&mut self, bundle: &HdtnBundle, context: &mut NodeContext) -> bool {
        let event = self.disk_event(bundle, false, context);
        let has_room = self.storage.allocate(bundle);
        context.effects.extend(has_room.then_some(event));
        has_room
    }

    pub(super) fn free(&mut self, bundle: &HdtnBundle, context: &mut NodeContext) {
        let event = self.disk_event(bundle, true, context);
        context.effects.push_back(event);
        self.storage.free(bundle.size);
    }

    fn disk_event(&self, bundle: &HdtnBundle, is_freed: bool, context: &NodeContext) -> Effect {
        let (time, node) = (context.now, context.network.nodes[self.index]);
        let cargo = Cargo { size: bundle.size, ..bundle.track.cargo };
        Effect::Record(Event::Disk {
            time,
            bundle: bundle.track.id,
            node,
            cargo,
            stored: self.stored(),
            is_freed,
        })
    }

    pub(super) fn store(&mut self, bundle: HdtnBundle, context: &mut NodeContext) {
        if self.allocate(&bundle, context) {
            self.await_sending(bundle, false, context);
        } else {
            drop_bundle(bundle, Fate::StorageFull, context);
        }
    }

    /// Queues a bundle that has its room on the disk.
    pub(super) fn await_sending(
        &mut self,
        bundle: HdtnBundle,
        has_come_back: bool,
        context: &mut NodeContext,
    ) {
        let (id, expiry, wants_custody) = (bundle.track.id, bundle.expiry, bundle.wants_custody);
        if wants_custody && !self.custody.bundles.contains_key(&id) {
            // A signal has released it while the outduct had it.
            return self.await_signal(bundle, context);
        }
        let key = self.storage.await_sending(bundle, has_come_back);
        if wants_custody {
            self.custody.bundles.insert(id, CustodyState::Waiting(key));
        }
        if self.settings.deletion == DeletionPolicy::Never {
            return;
        }
        for time in [expiry, expiry.max(context.now) + DELETION_DELAY] {
            if time > context.now && self.expiries.insert(time) {
                self.set_timer(time, NodeTimer::Expiry, context);
            }
        }
        if self.storage.is_nearly_full() {
            self.delete_expired(context);
        }
    }

    pub(super) fn delete_expired(&mut self, context: &mut NodeContext) {
        let latest = match self.settings.deletion {
            _ if self.storage.is_nearly_full() => context.now,
            DeletionPolicy::OnExpiration if context.now >= DELETION_DELAY => context.now - DELETION_DELAY,
            _ => return,
        };
        for key in self.storage.expired_by(latest) {
            let Some(bundle) = self.storage.take(key) else { continue };
            self.free(&bundle, context);
            if bundle.wants_custody {
                self.custody.bundles.remove(&bundle.track.id);
            }
            drop_bundle(bundle, Fate::Expired, context);
        }
    }

    pub(super) fn queue_cut_through(&mut self, port: usize, bundle: HdtnBundle, context: &mut NodeContext) {
        self.ports[port].cut_through.push_back(bundle);
        self.busy_ports.insert(port);
        if !self.ports[port].is_up {
            self.store_cut_through(port, context);
        }
    }

    /// Writes the first of the cut-through queue to the disk after all. Gives whether there was one.
    pub(super) fn store_cut_through(&mut self, port: usize, context: &mut NodeContext) -> bool {
        let Some(bundle) = self.ports[port].cut_through.pop_front() else { return false };
        self.ports[port].ingress_to_storage.remove(bundle.size);
        self.store(bundle, context);
        true
    }

    /// Hands each outduct one bundle, if it has room. Gives whether anything moved.
    pub(super) fn release(&mut self, context: &mut NodeContext) -> bool {
        self.busy_ports.retain(|&port| !self.ports[port].cut_through.is_empty());
        let routed = self.storage.destinations().filter_map(|destination| self.port_to(destination, context));
        let has_room = |&port: &usize| {
            let port = &self.ports[port];
            port.is_up && port.storage_to_egress.bundles < port.limit.bundles
        };
        let mut ports: Vec<_> = routed.chain(self.busy_ports.iter().copied()).filter(has_room).collect();
        ports.sort_unstable();
        ports.dedup();
        ports.into_iter().fold(false, |moved, port| self.release_one(port, context) | moved)
    }

    /// Hands one outduct its next bundle, as `DefaultSend` and `PrioritySend` do.
    fn release_one(&mut self, index: usize, context: &mut NodeContext) -> bool {
        let port = &self.ports[index];
        let describe = |bundle: &HdtnBundle| {
            (bundle.priority, port.storage_to_egress.has_room_for(bundle.size, port.limit))
        };
        let first = self.storage.first(|destination| self.port_to(destination, context) == Some(index));
        let (key, on_disk) = first.map(|(key, bundle)| (key, describe(bundle))).unzip();
        let (enforces, takes_turns) = (self.settings.enforces_priority, port.tries_cut_through);
        let queued = port.cut_through.front().map(describe);
        let from_queue = match (queued, on_disk) {
            (None, _) => false,
            (Some(_), None) => true,
            (Some((ours, _)), Some((theirs, _))) if enforces && ours != theirs => ours > theirs,
            (Some((_, fits)), Some((_, theirs_fits))) => {
                self.ports[index].tries_cut_through = !takes_turns;
                fits && (takes_turns || (!theirs_fits && !enforces))
            }
        };
        let fits = |first: Option<(u8, bool)>| first.is_some_and(|(_, fits)| fits);
        let (bundle, feed) = match from_queue {
            true => (
                fits(queued).then(|| self.ports[index].cut_through.pop_front()).flatten(),
                Feed::ThroughStorage,
            ),
            false => (key.filter(|_| fits(on_disk)).and_then(|key| self.storage.take(key)), Feed::Disk),
        };
        let has_sent = bundle.is_some();
        if let Some(bundle) = bundle {
            self.ports[index].storage_to_egress.add(bundle.size);
            if bundle.wants_custody {
                self.custody.bundles.insert(bundle.track.id, CustodyState::Sending(self.first_link + index));
            }
            self.hand_to_egress(bundle, feed, index, context);
        }
        // So that ingress can go on to what may be more urgent.
        (enforces && !from_queue && self.store_cut_through(index, context)) | has_sent
    }
}
