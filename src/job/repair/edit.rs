//! The changes that a repair may make. None adds link time, and only rounding takes any.

use std::collections::BTreeMap;

use crate::plan::write::fit::in_whole_seconds;
use crate::plan::write::{Notes, joined};
use crate::plan::{Contact, NodePair};
use crate::units::Time;

/// One change. Entries are named by their positions in the plan.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Edit {
    /// Writes an entry that HDTN misreads in plain whole numbers.
    Round(usize),
    /// Leaves out an entry that carries nothing.
    Drop(usize),
    Join(Vec<usize>),
    /// Lists the contacts of a link that touch in order of time.
    Order(NodePair),
    /// Makes two contacts of one, which meet at this time.
    Split(NodePair, Time),
}

/// An entry of the changed plan.
#[derive(Clone, Copy)]
pub struct Piece {
    pub contact: Contact,
    /// The position of the entry that it is made from.
    pub entry: usize,
    pub is_rounded: bool,
}

/// The plan after `edits`. Each piece stays where its entry was, unless an edit moves it.
pub fn apply(entries: &[Contact], edits: &[&Edit]) -> Vec<Piece> {
    let whole = |(entry, &contact)| vec![Piece { contact, entry, is_rounded: false }];
    let (mut slots, mut edits) = (Vec::from_iter(entries.iter().enumerate().map(whole)), edits.to_vec());
    edits.sort();
    let mut splits = BTreeMap::<_, Vec<_>>::new();
    for &edit in &edits {
        match *edit {
            Edit::Round(entry) => {
                let rounded = in_whole_seconds(&entries[entry], &mut Notes::default());
                slots[entry] =
                    Vec::from_iter(rounded.map(|contact| Piece { contact, entry, is_rounded: true }));
            }
            Edit::Drop(entry) => slots[entry].clear(),
            Edit::Join(ref group) => {
                let parts = Vec::from_iter(group.iter().flat_map(|&entry| std::mem::take(&mut slots[entry])));
                slots[group.iter().copied().min().unwrap_or_default()] = join(&parts);
            }
            Edit::Split(pair, time) => splits.entry(pair).or_default().push(time),
            Edit::Order(_) => {}
        }
    }
    let mut pieces = slots.concat();
    for edit in edits {
        if let Edit::Order(pair) = *edit {
            order(&mut pieces, pair);
        }
    }
    let times = |piece: &Piece| splits.get(&piece.contact.pair()).map_or(&[][..], Vec::as_slice);
    pieces.into_iter().flat_map(|piece| split(piece, times(&piece))).collect()
}

fn join(parts: &[Piece]) -> Vec<Piece> {
    let piece = |contact: Contact| {
        let gives_its_rate = |Piece { contact: it, .. }: &&Piece| {
            it.rate == contact.rate && (it.start..it.end).contains(&contact.start)
        };
        Piece { contact, ..*parts.iter().find(gives_its_rate).unwrap_or(&parts[0]) }
    };
    joined(parts.iter().map(|part| part.contact).collect()).into_iter().map(piece).collect()
}

/// Sorts each run of the link's contacts that touch, among the places that the run has.
fn order(pieces: &mut [Piece], pair: NodePair) {
    let is_own = |(_, it): &(usize, Piece)| it.contact.pair() == pair && !it.contact.is_empty();
    let mut own = Vec::from_iter(pieces.iter().copied().enumerate().filter(is_own));
    own.sort_by_key(|(_, piece)| piece.contact.start);
    for run in own.chunk_by(|(_, earlier), (_, later)| earlier.contact.end == later.contact.start) {
        let mut places = Vec::from_iter(run.iter().map(|&(place, _)| place));
        places.sort_unstable();
        places.into_iter().zip(run).for_each(|(place, &(_, piece))| pieces[place] = piece);
    }
}

fn split(piece: Piece, times: &[Time]) -> Vec<Piece> {
    let Contact { start, end, .. } = piece.contact;
    let inside = times.iter().copied().filter(|&time| start < time && time < end);
    let edges = Vec::from_iter([start].into_iter().chain(inside).chain([end]));
    let part =
        |it: &[Time]| Piece { contact: Contact { start: it[0], end: it[1], ..piece.contact }, ..piece };
    edges.windows(2).map(part).collect()
}
