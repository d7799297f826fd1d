//! Who has had a copy of a bundle, for epidemic routing (Vahdat and Becker, 2000) and for binary spray
//! and wait (Spyropoulos, Psounis and Raghavendra, 2005).

use std::collections::{BTreeSet, HashMap};

use super::family::{ByFamily, FamilyId};
use super::{LiveBundle, Role};
use crate::plan::{LinkIndex, NodeIndex};
use crate::sim::history::{BundleId, Form};

#[derive(Default)]
struct Spread {
    id: BundleId,
    /// One bit for each node that has had a copy.
    reached: Vec<u64>,
    /// The links whose senders have sent one that has not been taken in. No other node knows that.
    sent_on: BTreeSet<LinkIndex>,
}

impl Spread {
    fn has_reached(&self, node: NodeIndex) -> bool {
        self.reached.get(node / 64).is_some_and(|word| word >> (node % 64) & 1 == 1)
    }

    fn reach(&mut self, node: NodeIndex) {
        self.reached.resize(self.reached.len().max(node / 64 + 1), 0);
        self.reached[node / 64] |= 1 << (node % 64);
    }
}

#[derive(Default)]
pub struct Copying {
    spreads: ByFamily<Spread>,
    /// The copies that failed on each link.
    failed: HashMap<LinkIndex, Vec<(FamilyId, BundleId)>>,
}

impl Copying {
    /// Whether the sender of `link`, which leads to `node`, has cause to send a copy.
    pub fn is_wanted(&self, family: FamilyId, link: LinkIndex, node: NodeIndex) -> bool {
        self.spreads
            .get(family)
            .is_none_or(|spread| !spread.has_reached(node) && !spread.sent_on.contains(&link))
    }

    pub fn has_reached(&self, family: FamilyId, node: NodeIndex) -> bool {
        self.spreads.get(family).is_some_and(|spread| spread.has_reached(node))
    }

    /// Makes a copy of a piece, to be sent on `link`. If it `halves`, the copy stands for half of the
    /// original's copies. Also gives whether that leaves the original with its last.
    pub fn copy(&mut self, original: &mut LiveBundle, link: LinkIndex, halves: bool) -> (LiveBundle, bool) {
        let (mut copy, node, mut is_last) = (original.clone(), original.node(), false);
        if let Some(Role::Piece { family, copies: kept, .. }) = original.role.as_deref_mut()
            && let Some(Role::Piece { copies: given, form, is_copy, receipt, .. }) = copy.role.as_deref_mut()
        {
            let spread = self.spreads.entry(*family);
            spread.id = original.id;
            spread.reach(node);
            spread.sent_on.insert(link);
            (*form, *is_copy, *receipt) = (Form::Copy, true, None);
            if halves {
                (*given, *kept) = ((*kept / 2).max(1), kept.div_ceil(2));
                is_last = *kept == 1;
            }
        }
        (copy, is_last)
    }

    /// The family of a bundle that has just landed, if it came as a copy. From now on it is none.
    pub fn take_copy_mark(bundle: &mut LiveBundle) -> Option<FamilyId> {
        let Role::Piece { family, is_copy, .. } = bundle.role.as_deref_mut()? else { return None };
        std::mem::take(is_copy).then_some(*family)
    }

    pub fn note_taken_in(&mut self, family: FamilyId, link: LinkIndex, node: NodeIndex) {
        let spread = self.spreads.entry(family);
        spread.reach(node);
        spread.sent_on.remove(&link);
    }

    /// Notes that a copy was lost or refused. It may be tried again after the link's next edge.
    pub fn note_failed(&mut self, family: FamilyId, link: LinkIndex) {
        self.failed.entry(link).or_default().push((family, self.spreads.entry(family).id));
    }

    /// Gives whether any copy may now be tried again.
    pub fn pass_link_edge(&mut self, link: LinkIndex) -> bool {
        let failed = if self.failed.is_empty() { None } else { self.failed.remove(&link) };
        for (family, id) in failed.iter().flatten().copied() {
            // The family may have ended since, and left its number to another.
            let spread = self.spreads.entry(family);
            if spread.id == id {
                spread.sent_on.remove(&link);
            }
        }
        failed.is_some()
    }

    pub fn forget(&mut self, family: FamilyId) {
        self.spreads.forget(family);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LINK: LinkIndex = 4;
    const OTHER_LINK: LinkIndex = 5;
    const NODE: NodeIndex = 70;

    #[test]
    fn only_the_sender_knows_of_a_copy_until_it_is_taken_in() {
        let mut replication = Copying::default();
        let wanted = |it: &Copying| [LINK, OTHER_LINK].map(|link| it.is_wanted(0, link, NODE));
        let (mut copy, _) = replication.copy(&mut LiveBundle::piece_for_test(1, 1), LINK, false);
        assert_eq!(wanted(&replication), [false, true]);
        assert_eq!([(); 2].map(|()| Copying::take_copy_mark(&mut copy)), [Some(0), None]);
        replication.note_taken_in(0, LINK, NODE);
        assert_eq!(wanted(&replication), [false, false]);
    }

    #[test]
    fn a_failed_copy_is_tried_again_after_its_own_links_edge() {
        let mut replication = Copying::default();
        replication.copy(&mut LiveBundle::piece_for_test(1, 1), LINK, false);
        replication.note_failed(0, LINK);
        let after_edge = [OTHER_LINK, LINK].map(|link| {
            replication.pass_link_edge(link);
            replication.is_wanted(0, LINK, NODE)
        });
        assert_eq!(after_edge, [false, true]);
    }

    #[test]
    fn spraying_hands_on_half() {
        let (mut replication, mut original) = (Copying::default(), LiveBundle::piece_for_test(1, 5));
        let given = [0, 1, 2].map(|link| {
            let (copy, is_last) = replication.copy(&mut original, link, true);
            let Some(&Role::Piece { copies, .. }) = copy.role.as_deref() else { unreachable!() };
            (copies, is_last)
        });
        assert_eq!(given, [(2, false), (1, false), (1, true)]);
    }
}
