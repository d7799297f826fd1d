//! Which ranges ION takes. One from a lower node to a higher implies the same for the way back, and no
//! range may overlap one that is there, stated or implied.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::units::Time;

#[derive(Clone, Copy)]
struct AcceptedRange {
    end: Time,
    owlt: Time,
    is_implied: bool,
}

/// The ranges that ION has taken, by their two nodes and their start.
#[derive(Default)]
pub struct RangeIndex(BTreeMap<([u64; 2], Time), AcceptedRange>);

impl RangeIndex {
    /// Adds a range. If ION refuses it, and that makes a difference, gives the light time that ION keeps.
    pub fn insert(&mut self, pair @ [from, to]: [u64; 2], span: Range<Time>, owlt: Time) -> Result<(), Time> {
        if span.is_empty() {
            return Ok(());
        }
        let key = (pair, span.start);
        if self.0.get(&key).is_some_and(|known| known.is_implied) {
            self.0.remove(&key);
        }
        let before =
            self.0.range((pair, Time::ZERO)..key).next_back().filter(|(_, known)| known.end > span.start);
        match before.or(self.0.range(key..(pair, span.end)).next()) {
            Some((&(_, start), known))
                if known.owlt == owlt && start <= span.start && span.end <= known.end => {}
            Some((_, known)) => return Err(known.owlt),
            None => {
                let stated = AcceptedRange { end: span.end, owlt, is_implied: false };
                self.0.insert(key, stated);
                if from < to {
                    self.0
                        .entry(([to, from], span.start))
                        .or_insert(AcceptedRange { is_implied: true, ..stated });
                }
            }
        }
        Ok(())
    }
}
