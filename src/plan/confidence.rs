//! How sure a plan is that its contacts happen, in a form that survives merging and rounding them.

use std::collections::BTreeMap;

use rangemap::RangeMap;

use super::{Contact, ContactPlan};
use crate::units::{NodeId, Time};

/// The confidence in millionths, over time, of each pair that has a contact which may fail.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Confidences(BTreeMap<(NodeId, NodeId), RangeMap<Time, u32>>);

impl Confidences {
    pub const CERTAIN: u32 = 1_000_000;

    pub fn are_all_certain(&self) -> bool {
        self.0.is_empty()
    }

    /// The highest confidence, in millionths, of the plan's contacts that this one is made of.
    pub fn of(&self, contact: &Contact) -> u32 {
        let own = self.0.get(&contact.pair()).filter(|_| !contact.is_empty());
        let met = own.into_iter().flat_map(|it| it.overlapping(contact.start..contact.end));
        met.map(|(_, &confidence)| confidence).max().unwrap_or(Self::CERTAIN)
    }
}

impl ContactPlan {
    pub fn confidences(&self) -> Confidences {
        self.confidences_of(&self.contacts)
    }

    /// The confidences of `contacts`, which are the plan's own with other node numbers or on another clock.
    pub fn confidences_of(&self, contacts: &[Contact]) -> Confidences {
        let mut pairs = BTreeMap::new();
        if self.failure_chances.is_empty() {
            return Confidences(pairs);
        }
        let confidence = |offset| {
            let chance = self.failure_chances.get(offset).unwrap_or(&0.0);
            ((1.0 - chance) * f64::from(Confidences::CERTAIN)).round() as u32
        };
        let mut rated = Vec::from_iter(self.offsets.iter().map(confidence).zip(contacts));
        rated.sort_by_key(|&(confidence, _)| confidence);
        for (confidence, contact) in rated.into_iter().filter(|(_, it)| !it.is_empty()) {
            if confidence < Confidences::CERTAIN || pairs.contains_key(&contact.pair()) {
                let own: &mut RangeMap<_, _> = pairs.entry(contact.pair()).or_default();
                own.insert(contact.start..contact.end, confidence);
            }
        }
        Confidences(pairs)
    }
}
