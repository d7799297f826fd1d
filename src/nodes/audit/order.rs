//! A node must send by its routes and by priority, and must not send what its policy has it delete.

use std::cmp::Reverse;
use std::collections::HashMap;

use super::{Faults, Hearing, MARGIN, about};
use crate::hdtn::bundle::TOP_PRIORITY;
use crate::hdtn::config::{ConvergenceLayer, DeletionPolicy};
use crate::scenario::finding_kind::FindingKind;
use crate::units::Time;

/// Storage looks for expired bundles every two seconds.
const TIME_TO_DELETE: Time = Time::seconds(4);

impl Hearing<'_> {
    pub(super) fn judge_order(&self, faults: &mut Faults) {
        let mut sent =
            Vec::from_iter(self.stays.iter().filter_map(|stay| Some((stay, stay.departures().next()?))));
        // LTP's sessions are numbered as they end, so only the times of their starts give an order.
        let is_ltp = |link: usize| self.scenario.links[link].layer == ConvergenceLayer::Ltp;
        sent.retain(|(stay, first)| {
            !(self.scenario.is_way_back(first.link)
                && self.scenario.network.links[first.link].to == stay.original.destination)
        });
        sent.sort_by_key(|(stay, first)| match is_ltp(first.link) {
            true => (first.begun, 0, Reverse(stay.original.priority), stay.original.expiry),
            false => (first.begun, first.number, Reverse(0), Time::ZERO),
        });
        // Of the bundles that leave later: the most urgent that waited for each chance, and the oldest of each priority.
        let (mut most_urgent, mut oldest) = (HashMap::new(), HashMap::new());
        for (stay, first) in sent.into_iter().rev() {
            let (id, came, original) = (stay.id, stay.arrival.time, stay.original);
            let (destination, place) = (original.destination, (self.node, first.begun));
            let chance = self.chances.first_from(destination, came - MARGIN);
            let (is_stored, sent) =
                (stay.written + MARGIN < chance, format!("sent bundle {id} at {}", about(first.begun)));
            if !self.chances.was_routed(destination, first.link, came - MARGIN..first.time + MARGIN) {
                let what = || {
                    format!("{sent} to {}, where its router had not routed it", self.neighbour(first.link))
                };
                faults.add(FindingKind::Misrouted, place, Some(id), what);
                continue;
            }
            if self.config.deletion == DeletionPolicy::OnExpiration
                && original.expiry.max(stay.written) + TIME_TO_DELETE < chance
            {
                let what =
                    || format!("{sent}, though it had expired in storage at {}", about(original.expiry));
                faults.add(FindingKind::ExpiredKept, place, Some(id), what);
            }
            // LTP puts a session that it has given up back into storage.
            if is_ltp(first.link)
                && !self.chances.is_undisturbed(first.link, chance.max(came) + MARGIN..first.time)
            {
                continue;
            }
            let urgency = (original.priority, Reverse(original.expiry));
            let waited_with =
                is_stored.then(|| most_urgent.entry((destination, chance)).or_insert((urgency, id)));
            let by_storage = waited_with.and_then(|most| {
                *most = (urgency, id).max(*most);
                (most.0 > urgency).then_some(most.1)
            });
            let higher = (original.priority + 1..=TOP_PRIORITY)
                .filter_map(|priority| oldest.get(&(destination, priority)));
            let by_config = higher
                .filter(|&&(since, _)| self.config.enforces_priority && since + MARGIN < came)
                .map(|it| it.1)
                .next();
            if let Some(other) = by_storage.or(by_config) {
                let what = || {
                    format!(
                        "{sent} ahead of bundle {other}, which was waiting and had a higher priority or an earlier expiry"
                    )
                };
                faults.add(FindingKind::OutOfOrder, place, Some(id), what);
            }
            let known = oldest.entry((destination, original.priority)).or_insert((stay.written, id));
            *known = (stay.written, id).min(*known);
        }
    }
}
