//! Which part of a stay at a node was spent waiting. An event gives only the whole stay, which has
//! any transmissions that were cut off, and which all the fragments cut from one bundle share.

use std::collections::HashMap;

use crate::sim::history::BundleId;
use crate::units::{NodeId, Size, Time};

/// A bundle, and the node that it visits.
pub type VisitKey = (BundleId, NodeId);

/// Frames that were sent again: when, and how many.
pub type Repeats = Vec<(Time, u64)>;

/// A bundle or a fragment as it came to a node, less what has been cut off it and has left.
struct StoredPart {
    came: Time,
    size: Size,
    /// The moment up to which this part's wait has been counted.
    counted: Time,
}

#[derive(Default)]
struct Visit {
    /// What is still at the node of a bundle that may be split. Other bundles have no parts.
    parts: Vec<StoredPart>,
    cut_off: Vec<([Time; 2], Repeats)>,
}

#[derive(Default)]
pub struct Stays(HashMap<VisitKey, Visit>);

/// The spans in which a bundle has waited, in order, and the repeats of its transmissions that were cut off.
type Wait = (Vec<[Time; 2]>, Repeats);

impl Stays {
    pub fn note_arrival(&mut self, key: VisitKey, came: Time, size: Size) {
        self.0.entry(key).or_default().parts.push(StoredPart { came, size, counted: came });
    }

    pub fn note_cut_off(&mut self, key: VisitKey, span: [Time; 2], repeats: Repeats) {
        self.0.entry(key).or_default().cut_off.push((span, repeats));
    }

    /// The repeats of a transmission that was cut off at `time`, of something that does not stay.
    pub fn take_cut_off(&mut self, key: VisitKey, time: Time) -> Repeats {
        let cut_off =
            self.0.get_mut(&key).and_then(|visit| visit.cut_off.pop_if(|([_, end], _)| *end == time));
        cut_off.map(|(_, repeats)| repeats).unwrap_or_default()
    }

    /// The wait of something that came at `came`, and began to leave or ended at `left`. `size` is given if
    /// it may be a part of what came. The wait of a bundle that is split is counted once, each part taking
    /// the time since the part before it began to leave.
    pub fn depart(&mut self, key: VisitKey, [came, left]: [Time; 2], size: Option<Size>) -> Wait {
        let Some(visit) = self.0.get_mut(&key) else { return (vec![[came, left]], Vec::new()) };
        let (mut spans, mut all_repeats, mut from) = (Vec::new(), Vec::new(), came);
        let fits = |(_, part): &(usize, &StoredPart)| {
            part.came == came && size.is_some_and(|size| size <= part.size)
        };
        let origin =
            visit.parts.iter().enumerate().filter(fits).min_by_key(|(_, part)| Some(part.size) != size);
        if let Some((position, size)) = origin.map(|(position, _)| position).zip(size) {
            let part = &mut visit.parts[position];
            from = part.counted;
            (part.counted, part.size.0) = (from.max(left), part.size.0 - size.0);
            if part.size.0 == 0 {
                visit.parts.remove(position);
            }
        }
        // Transmissions that overlap are of different copies or signals, and the others are still to leave.
        let within = visit.cut_off.iter_mut().filter(|([start, end], _)| came <= *start && *end <= left);
        within.for_each(|(_, repeats)| all_repeats.append(repeats));
        let mut free_from = came;
        let is_own = |([start, end], _): &mut ([Time; 2], _)| {
            let fits = free_from <= *start && *end <= left;
            free_from = if fits { *end } else { free_from };
            fits
        };
        visit.cut_off.sort_by_key(|([start, _], _)| *start);
        for ([start, end], _) in visit.cut_off.extract_if(.., is_own) {
            spans.push([from, start]);
            from = from.max(end);
        }
        spans.push([from, left]);
        if visit.parts.is_empty() && visit.cut_off.is_empty() {
            self.0.remove(&key);
        }
        (spans, all_repeats)
    }
}
