//! A node may send a bundle more often than it has got it only if it cannot know that the next node has it.

use super::{Departure, Faults, Hearing, Original, about};
use crate::hdtn::SEGMENT_BYTES;
use crate::hdtn::config::ConvergenceLayer;
use crate::scenario::finding_kind::FindingKind;

impl Hearing<'_> {
    pub(super) fn judge_repeats(&self, faults: &mut Faults) {
        for (&id, account) in self.accounts {
            for (position, again) in account.departures.iter().enumerate() {
                let byte = again.part.start;
                let mut earlier = account.departures[..position].iter().filter(|it| it.part.contains(&byte));
                let arrivals =
                    account.arrivals.iter().filter(|it| it.time <= again.time && it.part.contains(&byte));
                if earlier.clone().count() >= arrivals.count()
                    && let Some(last) = earlier.next_back()
                    && !self.may_repeat(&self.originals[id as usize - 1], last, again)
                {
                    let (first, second, to) =
                        (about(last.time), about(again.time), self.neighbour(again.link));
                    let what = || {
                        format!("sent bundle {id} at {first}, and for no cause again at {second}, to {to}")
                    };
                    faults.add(FindingKind::Duplicated, (self.node, again.time), Some(id), what);
                }
            }
        }
    }

    fn may_repeat(&self, original: &Original, last: &Departure, again: &Departure) -> bool {
        let Some(landed) = last.landed else { return true };
        let kill = self.scenario.nodes[self.node]
            .kills
            .iter()
            .find(|it| it.absence().end > last.time && it.time < again.time);
        // Until then the layer may still have been waiting for its acknowledgement.
        let settled = landed + self.chances.patience(last.link);
        let is_unsure = self.scenario.links[last.link].layer != ConvergenceLayer::Udp
            && !self.chances.is_undisturbed(last.link, last.begun..settled.min(again.time));
        let cancellations = &self.cancellations[last.link];
        let next_cancellation = cancellations.get(cancellations.partition_point(|&time| time < last.begun));
        match kill {
            _ if is_unsure || next_cancellation.is_some_and(|&time| time <= again.time) => true,
            Some(kill) => original.wants_custody || kill.time < settled,
            None => original.wants_custody && !self.was_surely_signalled(last, again),
        }
    }

    /// Whether the next node's signal must have come before the repeat was handed to the outduct.
    fn was_surely_signalled(&self, last: &Departure, again: &Departure) -> bool {
        let (scenario, landed) = (self.scenario, last.landed.unwrap_or_default());
        let next = scenario.network.links[last.link].to;
        let Ok(theirs) = scenario.hdtn_config(next).node() else { return false };
        let has_room = scenario.nodes[next].disk.is_none() && theirs.capacity.0 / SEGMENT_BYTES > 1 << 20;
        let is_ours_to_answer = scenario.programs.iter().all(|program| program.node != next);
        let Some(owlt) = self.chances.sure_way_back(last.link, landed..again.begun) else { return false };
        // The signal may wait behind whatever else the next node has to send.
        let sent = self.chances.drained(next, landed + theirs.aggregation_period.unwrap_or_default());
        has_room && is_ours_to_answer && self.chances.drained(self.node, sent + owlt) <= again.begun
    }
}
