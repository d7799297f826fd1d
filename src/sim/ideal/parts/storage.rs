//! A node's storage: whether it takes a bundle in, and what it drops to do so.

use std::collections::BTreeMap;

use super::{Slot, Waiting};
use crate::hdtn::segments_for;
use crate::scenario::models::Random;
use crate::scenario::models::admission::DropPolicy;
use crate::sim::Holding;
use crate::sim::history::Fate;
use crate::units::Size;

pub struct Storage {
    /// Whether it takes every bundle, since it has neither a limit nor a policy.
    pub takes_all: bool,
    most_bytes: u128,
    most_bundles: u64,
    /// The bytes that are stored, with those being sent.
    bytes: u128,
    bundles: u64,
    segments: u64,
    /// The most that it has held, but for bundles that were coasting.
    pub peak: Holding,
    policy: Option<Box<(Box<dyn DropPolicy>, Random)>>,
    /// The waiting bundles that the policy may push out, by their worth and then their tickets.
    expendable: BTreeMap<(u64, u64), (Slot, Size)>,
}

impl Storage {
    pub fn new(
        most_bytes: Option<Size>,
        most_bundles: Option<u64>,
        policy: Option<(Box<dyn DropPolicy>, Random)>,
    ) -> Self {
        Self {
            takes_all: most_bytes.is_none() && most_bundles.is_none() && policy.is_none(),
            most_bytes: most_bytes.map_or(u128::MAX, |size| size.0.into()),
            most_bundles: most_bundles.unwrap_or(u64::MAX),
            bytes: 0,
            bundles: 0,
            segments: 0,
            peak: Holding::default(),
            policy: policy.map(Box::new),
            expendable: BTreeMap::new(),
        }
    }

    pub fn bytes(&self) -> u128 {
        self.bytes
    }

    /// A bundle takes up storage from its admission until its last bit has left, or custody has passed on.
    pub fn occupy(&mut self, size: Size) {
        (self.bytes, self.bundles) = (self.bytes + u128::from(size.0), self.bundles + 1);
        self.segments = self.segments.wrapping_add(segments_for(size));
        self.peak.bytes = self.peak.bytes.max(self.bytes.try_into().unwrap_or(u64::MAX));
        self.peak.segments = self.peak.segments.max(self.segments);
    }

    pub fn vacate(&mut self, size: Size) {
        (self.bytes, self.bundles) = (self.bytes - u128::from(size.0), self.bundles - 1);
        self.segments = self.segments.wrapping_sub(segments_for(size));
    }

    pub fn drops_at_random(&self) -> bool {
        self.policy.as_deref().is_some_and(|(policy, _)| policy.drops_early())
    }

    fn worth(&self, priority: u8, order: u32) -> Option<u64> {
        self.policy.as_deref()?.0.worth(priority, order)
    }

    /// The bundles to drop to make room for a newcomer, the `order`th created, or else why it is refused.
    pub fn admit(&mut self, size: Size, priority: u8, order: u32) -> Result<Vec<Slot>, Fate> {
        let (worth, mut needed) =
            (self.worth(priority, order), (self.bytes + u128::from(size.0), self.bundles + 1));
        let fits = |(bytes, bundles)| bytes <= self.most_bytes && bundles <= self.most_bundles;
        if let Some((policy, random)) = self.policy.as_deref_mut().filter(|(policy, _)| policy.drops_early())
        {
            let fill = (self.bytes as f64 / self.most_bytes.max(1) as f64)
                .max(self.bundles as f64 / self.most_bundles.max(1) as f64);
            if policy.refuses(fill, random) && fits(needed) {
                return Err(Fate::EarlyDrop);
            }
        }
        let mut pushed_out = Vec::new();
        if !fits(needed) {
            let mut cheaper = self.expendable.range(..(worth.unwrap_or(0), 0));
            while !fits(needed) {
                let (_, &(slot, size)) = cheaper.next().ok_or(Fate::StorageFull)?;
                needed = (needed.0 - u128::from(size.0), needed.1 - 1);
                pushed_out.push(slot);
            }
        }
        Ok(pushed_out)
    }

    fn rank(&self, bundle: &Waiting) -> Option<(u64, u64)> {
        let worth =
            self.worth(bundle.key.priority.0, bundle.position.id).filter(|_| !bundle.is_in_custody)?;
        Some((worth, bundle.ticket))
    }

    pub fn note_waiting(&mut self, bundle: &Waiting) {
        if let Some(rank) = self.rank(bundle) {
            self.expendable.insert(rank, (bundle.position.slot, bundle.size));
        }
    }

    pub fn note_not_waiting(&mut self, bundle: &Waiting) {
        if let Some(rank) = self.rank(bundle) {
            self.expendable.remove(&rank);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::cmp::Reverse;

    use super::*;
    use crate::sim::ideal::parts::{ForwardingState, QueueKey, QueuePosition};
    use crate::testing::seeded;

    struct OldestFirst;

    impl DropPolicy for OldestFirst {
        fn worth(&self, _priority: u8, order: u32) -> Option<u64> {
            Some(order.into())
        }
    }

    /// Bundles 1 to 3 wait, with 30 bytes each, and the first is in custody.
    fn filled(mut storage: Storage) -> Storage {
        for id in 1..=3 {
            let key =
                QueueKey { state: ForwardingState::Table, destination: 0, priority: Reverse(0), policy: 0 };
            let position = QueuePosition { id, ticket: id, slot: id };
            storage.occupy(Size(30));
            storage.note_waiting(&Waiting {
                key,
                position,
                ticket: id.into(),
                size: Size(30),
                is_in_custody: id == 1,
            });
        }
        storage
    }

    fn admit(storage: &mut Storage, size: u64, order: u32) -> Result<Vec<Slot>, Fate> {
        storage.admit(Size(size), 0, order)
    }

    #[test]
    fn either_limit_refuses_the_newcomer() {
        let mut by_bytes = filled(Storage::new(Some(Size(100)), None, None));
        assert_eq!([10, 11].map(|size| admit(&mut by_bytes, size, 4)), [Ok(vec![]), Err(Fate::StorageFull)]);
        let mut by_number = filled(Storage::new(None, Some(3), None));
        assert_eq!(admit(&mut by_number, 0, 4), Err(Fate::StorageFull));
        by_number.vacate(Size(30));
        assert_eq!((admit(&mut by_number, 999, 4), by_number.bytes()), (Ok(vec![]), 60));
    }

    #[test]
    fn only_cheaper_bundles_out_of_custody_are_pushed_out_and_only_if_that_makes_room() {
        let mut storage =
            filled(Storage::new(Some(Size(100)), None, Some((Box::new(OldestFirst), seeded(0)))));
        let outcomes =
            [(40, 4), (70, 4), (71, 4), (70, 3)].map(|(size, order)| admit(&mut storage, size, order));
        assert_eq!(outcomes, [Ok(vec![2]), Ok(vec![2, 3]), Err(Fate::StorageFull), Err(Fate::StorageFull)]);
    }
}
