//! Custody transfer as HDTN has it (RFC 5050, section 5.10), after `ZmqStorageInterface.cpp` and
//! `CustodyTransferManager.cpp`.

use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;

use super::{Node, Surroundings, Timer, drop_bundle};
use crate::plan::{LinkIndex, NodeIndex};
use crate::sim::Path;
use crate::sim::hdtn::Track;
use crate::sim::hdtn::bundle::{Bundle, CustodySignal, Payload};
use crate::sim::hdtn::effect::Effect;
use crate::sim::hdtn::storage::CatalogueKey;
use crate::sim::history::{BundleId, Cargo, Departure, Fate, Form};
use crate::units::{Size, Time};

const SIGNAL_SIZE: Size = Size(48);
const SIGNAL_LIFETIME: Time = Time::seconds(1_000);

enum State {
    Waiting(CatalogueKey),
    Sending(LinkIndex),
    Retained { bundle: Bundle, link: LinkIndex, until: Time },
}

#[derive(Default)]
pub struct Custody {
    bundles: BTreeMap<BundleId, State>,
    /// By custodian, and by whether custody was accepted.
    aggregates: BTreeMap<(NodeIndex, bool), Vec<Track>>,
}

impl Custody {
    pub fn has(&self, id: BundleId) -> bool {
        self.bundles.contains_key(&id)
    }

    pub fn note_waiting(&mut self, id: BundleId, key: CatalogueKey) {
        self.bundles.insert(id, State::Waiting(key));
    }

    pub fn note_sending(&mut self, id: BundleId, link: LinkIndex) {
        self.bundles.insert(id, State::Sending(link));
    }

    pub fn forget(&mut self, id: BundleId) {
        self.bundles.remove(&id);
    }

    pub fn into_retained(self) -> impl Iterator<Item = (Bundle, LinkIndex)> {
        self.bundles.into_values().filter_map(|state| match state {
            State::Retained { bundle, link, .. } => Some((bundle, link)),
            _ => None,
        })
    }
}

impl Node {
    /// The catalogue refuses a bundle that it has already, but storage does not notice. It accepts custody
    /// of the repeat, and never frees its segments.
    pub(super) fn take_custody(&mut self, mut bundle: Bundle, around: &mut Surroundings) {
        let (id, custodian) = (bundle.track.id, bundle.custodian.replace(self.index));
        let (track, priority) = (bundle.track.clone(), bundle.priority);
        let has_accepted = self.storage.allocate(&bundle);
        if !has_accepted {
            drop_bundle(bundle, Fate::StorageFull, around);
        } else if self.custody.has(id) {
            self.storage.leak(bundle.size);
            drop_bundle(bundle, Fate::TakenForRepeat, around);
        } else {
            self.custody.note_sending(id, self.first_link);
            self.await_sending(bundle, false, around);
        }
        let Some(custodian) = custodian else { return };
        let Some(period) = self.settings.aggregation_period else {
            let signal = self.signal((custodian, has_accepted), &[track], priority, around);
            return self.store(signal, around);
        };
        if self.custody.aggregates.is_empty() {
            self.set_timer(Time((around.now.0 / period.0 + 1) * period.0), Timer::AggregateSignals, around);
        }
        self.custody.aggregates.entry((custodian, has_accepted)).or_default().push(track);
    }

    /// The application at the destination answers each bundle itself.
    pub(super) fn acknowledge_delivery(&mut self, bundle: &Bundle, around: &mut Surroundings) {
        if let Some(custodian) = bundle.custodian {
            let signal =
                self.signal((custodian, true), std::slice::from_ref(&bundle.track), bundle.priority, around);
            around.effects.push_back(Effect::Originate(self.index, signal));
        }
    }

    pub(super) fn send_aggregate_signals(&mut self, around: &mut Surroundings) {
        for (answer, tracks) in std::mem::take(&mut self.custody.aggregates) {
            let signal = self.signal(answer, &tracks, 0, around);
            self.store(signal, around);
        }
    }

    /// A history has it under the first of its bundles.
    fn signal(
        &self,
        (custodian, has_accepted): (NodeIndex, bool),
        about: &[Track],
        priority: u8,
        around: &Surroundings,
    ) -> Bundle {
        let (cargo, since) = (Cargo { size: SIGNAL_SIZE, form: Form::Signal, ..about[0].cargo }, around.now);
        let path = Arc::new(Path::starting_at(around.network.nodes[self.index]));
        let bundles = about.iter().map(|track| track.id).collect();
        Bundle {
            track: Track { cargo, since, path, ..about[0] },
            destination: custodian,
            priority,
            expiry: Time::seconds(around.now.whole_seconds()) + SIGNAL_LIFETIME,
            size: SIGNAL_SIZE,
            wants_custody: false,
            custodian: None,
            payload: Payload::Signal(Rc::new(CustodySignal { sender: self.index, has_accepted, bundles })),
        }
    }

    /// The timer starts when the outduct has sent the bundle.
    pub(super) fn await_signal(&mut self, mut bundle: Bundle, around: &mut Surroundings) {
        let (id, until) = (bundle.track.id, around.now + self.settings.custody_timeout);
        let Some(&State::Sending(link)) = self.custody.bundles.get(&id) else {
            self.storage.free(bundle.size);
            return around.effects.push_back(Effect::Discard(bundle, None));
        };
        bundle.track.since = around.now;
        self.custody.bundles.insert(id, State::Retained { bundle, link, until });
        self.set_timer(until, Timer::Custody(id), around);
    }

    pub(super) fn pass_custody_timer(&mut self, id: BundleId, around: &mut Surroundings) {
        let Some(&State::Retained { link, until, .. }) = self.custody.bundles.get(&id) else { return };
        if until == around.now
            && let Some(State::Retained { mut bundle, .. }) =
                self.custody.bundles.insert(id, State::Sending(link))
        {
            around.effects.push_back(Effect::Record(bundle.track.left(
                around.now,
                Departure::TimedOut,
                self.stored(),
            )));
            bundle.track.since = around.now;
            self.await_sending(bundle, true, around);
        }
    }

    pub(super) fn hear_signal(&mut self, signal: &CustodySignal, around: &mut Surroundings) {
        if !signal.has_accepted {
            let report = Effect::NeighbourFull { node: self.index, neighbour: signal.sender };
            return around.effects.extend(self.settings.reports_full_neighbours.then_some(report));
        }
        for id in &signal.bundles {
            let released = match self.custody.bundles.remove(id) {
                Some(State::Retained { bundle, .. }) => Some((bundle, Departure::Released)),
                Some(State::Waiting(key)) => {
                    self.storage.take(key).map(|bundle| (bundle, Departure::Duplicate))
                }
                Some(State::Sending(_)) | None => None,
            };
            if let Some((bundle, why)) = released {
                self.storage.free(bundle.size);
                around.effects.push_back(Effect::Discard(bundle, Some(why)));
            }
        }
    }
}
