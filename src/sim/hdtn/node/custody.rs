//! Custody transfer as HDTN has it (RFC 5050, section 5.10), after `ZmqStorageInterface.cpp` and
//! `CustodyTransferManager.cpp`.

use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;

use super::{HdtnNode, NodeContext, NodeTimer, drop_bundle};
use crate::plan::{LinkIndex, NodeIndex};
use crate::sim::Path;
use crate::sim::hdtn::Track;
use crate::sim::hdtn::bundle::{CustodySignal, HdtnBundle, Payload};
use crate::sim::hdtn::events::Effect;
use crate::sim::hdtn::storage::CatalogueKey;
use crate::sim::history::{BundleId, Cargo, Departure, Fate, Form};
use crate::units::{Size, Time};

const SIGNAL_SIZE: Size = Size(48);
const SIGNAL_LIFETIME: Time = Time::seconds(1_000);

pub enum CustodyState {
    Waiting(CatalogueKey),
    Sending(LinkIndex),
    Retained { bundle: HdtnBundle, link: LinkIndex, until: Time },
}

#[derive(Default)]
pub struct CustodyManager {
    pub bundles: BTreeMap<BundleId, CustodyState>,
    /// The bundles yet to be signalled, by custodian and by whether custody was accepted.
    aggregates: BTreeMap<(NodeIndex, bool), Vec<Track>>,
}

impl CustodyManager {
    pub fn into_retained(self) -> impl Iterator<Item = (HdtnBundle, LinkIndex)> {
        self.bundles.into_values().filter_map(|state| match state {
            CustodyState::Retained { bundle, link, .. } => Some((bundle, link)),
            _ => None,
        })
    }
}

impl HdtnNode {
    /// Takes custody. The catalogue refuses a bundle that it has already, but storage does not notice: it
    /// accepts custody of the repeat, and never frees its segments.
    pub(super) fn take_custody(&mut self, mut bundle: HdtnBundle, context: &mut NodeContext) {
        let (id, custodian) = (bundle.track.id, bundle.custodian.replace(self.index));
        let (track, priority) = (bundle.track.clone(), bundle.priority);
        let is_repeat = self.custody.bundles.contains_key(&id);
        let has_accepted =
            if is_repeat { self.storage.leak(&bundle) } else { self.allocate(&bundle, context) };
        if !has_accepted {
            drop_bundle(bundle, Fate::StorageFull, context);
        } else if is_repeat {
            drop_bundle(bundle, Fate::TakenForRepeat, context);
        } else {
            self.custody.bundles.insert(id, CustodyState::Sending(self.first_link));
            self.await_sending(bundle, false, context);
        }
        let Some(custodian) = custodian else { return };
        let Some(period) = self.settings.aggregation_period else {
            let signal = self.signal((custodian, has_accepted), &[track], priority, context);
            return self.store(signal, context);
        };
        if self.custody.aggregates.is_empty() {
            self.set_timer(
                Time((context.now.0 / period.0 + 1) * period.0),
                NodeTimer::AggregateSignals,
                context,
            );
        }
        self.custody.aggregates.entry((custodian, has_accepted)).or_default().push(track);
    }

    /// Signals a delivery. The application at the destination answers each bundle itself.
    pub(super) fn acknowledge_delivery(&mut self, bundle: &HdtnBundle, context: &mut NodeContext) {
        if let Some(custodian) = bundle.custodian {
            let signal =
                self.signal((custodian, true), std::slice::from_ref(&bundle.track), bundle.priority, context);
            context.effects.push_back(Effect::Originate(self.index, signal));
        }
    }

    pub(super) fn send_aggregate_signals(&mut self, context: &mut NodeContext) {
        for (answer, tracks) in std::mem::take(&mut self.custody.aggregates) {
            let signal = self.signal(answer, &tracks, 0, context);
            self.store(signal, context);
        }
    }

    /// Makes a custody signal, which a history has under the first of its bundles.
    fn signal(
        &self,
        (custodian, has_accepted): (NodeIndex, bool),
        about: &[Track],
        priority: u8,
        context: &NodeContext,
    ) -> HdtnBundle {
        let (cargo, since) = (Cargo { size: SIGNAL_SIZE, form: Form::Signal, ..about[0].cargo }, context.now);
        let path = Arc::new(Path::starting_at(context.network.nodes[self.index]));
        let bundles = about.iter().map(|track| track.id).collect();
        HdtnBundle {
            track: Track { cargo, since, path, ..about[0] },
            destination: custodian,
            priority,
            expiry: Time::seconds(context.now.whole_seconds()) + SIGNAL_LIFETIME,
            size: SIGNAL_SIZE,
            wants_custody: false,
            custodian: None,
            payload: Payload::Signal(Rc::new(CustodySignal { sender: self.index, has_accepted, bundles })),
        }
    }

    /// Retains a bundle that the outduct has sent, and starts its custody timer.
    pub(super) fn await_signal(&mut self, mut bundle: HdtnBundle, context: &mut NodeContext) {
        let (id, until) = (bundle.track.id, context.now + self.settings.custody_timeout);
        let Some(&CustodyState::Sending(link)) = self.custody.bundles.get(&id) else {
            self.free(&bundle, context);
            return context.effects.push_back(Effect::Discard(bundle, None));
        };
        bundle.track.since = context.now;
        self.custody.bundles.insert(id, CustodyState::Retained { bundle, link, until });
        self.set_timer(until, NodeTimer::Custody(id), context);
    }

    pub(super) fn pass_custody_timer(&mut self, id: BundleId, context: &mut NodeContext) {
        let Some(&CustodyState::Retained { link, until, .. }) = self.custody.bundles.get(&id) else { return };
        if until == context.now
            && let Some(CustodyState::Retained { mut bundle, .. }) =
                self.custody.bundles.insert(id, CustodyState::Sending(link))
        {
            let event = bundle.track.left(context.now, Departure::TimedOut, self.stored());
            context.effects.push_back(Effect::Record(event));
            bundle.track.since = context.now;
            self.await_sending(bundle, true, context);
        }
    }

    pub(super) fn hear_signal(&mut self, signal: &CustodySignal, context: &mut NodeContext) {
        if !signal.has_accepted {
            let report = Effect::NeighbourFull(self.index, context.network.nodes[signal.sender]);
            return context.effects.extend(self.settings.reports_full_neighbours.then_some(report));
        }
        for id in &signal.bundles {
            let released = match self.custody.bundles.remove(id) {
                Some(CustodyState::Retained { bundle, .. }) => Some((bundle, Departure::Released)),
                Some(CustodyState::Waiting(key)) => {
                    self.storage.take(key).map(|bundle| (bundle, Departure::Duplicate))
                }
                Some(CustodyState::Sending(_)) | None => None,
            };
            if let Some((bundle, why)) = released {
                self.free(&bundle, context);
                context.effects.push_back(Effect::Discard(bundle, Some(why)));
            }
        }
    }
}
