//! Custody transfer, after RFC 5050, sections 5.10 to 5.12. A custodian keeps what it has sent until a
//! custody signal, itself a bundle, says that the next node has accepted custody.

use std::collections::HashMap;

use super::Slot;
use super::family::{ByFamily, FamilyId};
use crate::plan::NodeIndex;

/// One transfer of custody, however often the bundle is sent for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Receipt {
    /// The node that is to hear whether custody was accepted.
    pub custodian: NodeIndex,
    serial: u64,
}

/// What a node last signalled about one transfer.
#[derive(Clone, Copy)]
pub struct Answer {
    pub has_accepted: bool,
    pub signal: Slot,
}

#[derive(Default)]
pub struct CustodyTransfer {
    transfers_begun: u64,
    /// The bundles that wait to hear that custody has passed on.
    retained: HashMap<Receipt, Slot>,
    answers: ByFamily<HashMap<(Receipt, NodeIndex), Answer>>,
}

impl CustodyTransfer {
    /// Notes that a bundle has left `custodian` with `receipt`, which it gets if it has none. Gives
    /// that if the custodian must retain the bundle. It need not if the signal for an earlier try came
    /// while this one was being sent.
    pub fn note_sent(&mut self, custodian: NodeIndex, receipt: &mut Option<Receipt>) -> Option<Receipt> {
        if receipt.is_some() {
            return receipt.filter(|receipt| self.retained.contains_key(receipt));
        }
        self.transfers_begun += 1;
        Some(*receipt.insert(Receipt { custodian, serial: self.transfers_begun }))
    }

    pub fn retain(&mut self, receipt: Receipt, slot: Slot) {
        self.retained.insert(receipt, slot);
    }

    /// A signal says that custody has passed on. Gives the bundle that was waiting for it.
    pub fn release(&mut self, receipt: Receipt) -> Option<Slot> {
        self.retained.remove(&receipt)
    }

    /// The bundle in `slot` ends or is split. It may be the one on its way, and not the one retained.
    pub fn abandon(&mut self, receipt: Receipt, slot: Slot) {
        if self.retained.get(&receipt) == Some(&slot) {
            self.retained.remove(&receipt);
        }
    }

    pub fn last_answer(&self, family: FamilyId, receipt: Receipt, node: NodeIndex) -> Option<Answer> {
        self.answers.get(family)?.get(&(receipt, node)).copied()
    }

    pub fn note_answer(&mut self, family: FamilyId, receipt: Receipt, node: NodeIndex, answer: Answer) {
        self.answers.entry(family).insert((receipt, node), answer);
    }

    pub fn forget(&mut self, family: FamilyId) {
        self.answers.forget(family);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bundle_is_retained_under_one_receipt_until_its_signal_comes() {
        let (mut custody, mut carried) = (CustodyTransfer::default(), None);
        let receipt = custody.note_sent(3, &mut carried).unwrap();
        custody.retain(receipt, 7);
        custody.abandon(receipt, 8);
        assert_eq!((custody.note_sent(3, &mut carried), receipt.custodian), (Some(receipt), 3));
        assert_ne!(custody.note_sent(3, &mut None), Some(receipt));
        assert_eq!([(); 2].map(|()| custody.release(receipt)), [Some(7), None]);
        assert_eq!(custody.note_sent(3, &mut carried), None);
    }

    #[test]
    fn each_node_remembers_its_own_answer_while_the_bundle_lives() {
        let mut custody = CustodyTransfer::default();
        let receipt = custody.note_sent(3, &mut None).unwrap();
        custody.note_answer(2, receipt, 4, Answer { has_accepted: true, signal: 9 });
        assert_eq!(
            [4, 5].map(|node| custody.last_answer(2, receipt, node).map(|it| it.signal)),
            [Some(9), None]
        );
        custody.forget(2);
        assert!(custody.last_answer(2, receipt, 4).is_none());
    }
}
