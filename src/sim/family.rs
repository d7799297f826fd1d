//! A bundle that has become several pieces: fragments, copies, or one in custody and one on its way.
//! It is delivered when its destination has every byte, and dropped when the last piece is.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::io;
use std::sync::Arc;

use super::Path;
use super::bundle::{Bundle, Place, Role, Slot, Way};
use super::engine::Engine;
use super::history::{BundleId, Fate, Form, Why};
use crate::plan::{LinkIndex, NodeIndex};
use crate::units::Size;

pub struct Family {
    id: BundleId,
    size: Size,
    /// How many are live.
    pub pieces: u64,
    is_concluded: bool,
    /// The destination has the bytes up to here, and those of `received`, by their offsets.
    complete_up_to: u64,
    received: BTreeMap<u64, u64>,
    last_loss: Option<(Fate, Arc<Path>)>,
    /// One bit for each node that has had a copy.
    reached: Vec<u64>,
    /// The links whose senders have sent one that has not been taken in. No other node knows that.
    sent_on: BTreeSet<LinkIndex>,
    /// By a handing-over of custody and a node: whether it has accepted, and its last signal.
    pub answers: HashMap<(u64, NodeIndex), (bool, Slot)>,
}

impl Family {
    /// Whether the sender of `link`, which leads to `node`, has cause to send a copy.
    pub fn is_wanted(&self, link: LinkIndex, node: NodeIndex) -> bool {
        !self.has_reached(node) && !self.sent_on.contains(&link)
    }

    fn has_reached(&self, node: NodeIndex) -> bool {
        self.reached.get(node / 64).is_some_and(|word| word >> (node % 64) & 1 == 1)
    }

    fn set_reached(&mut self, node: NodeIndex) {
        self.reached.resize(self.reached.len().max(node / 64 + 1), 0);
        self.reached[node / 64] |= 1 << (node % 64);
    }

    /// Whether that completes it.
    fn receive(&mut self, offset: u64, size: Size) -> bool {
        let end = self.received.entry(offset).or_default();
        *end = (*end).max(offset + size.0);
        while let Some(first) =
            self.received.first_entry().filter(|first| *first.key() <= self.complete_up_to)
        {
            self.complete_up_to = self.complete_up_to.max(first.remove());
        }
        self.complete_up_to >= self.size.0
    }
}

impl Engine<'_> {
    /// Founds one if the bundle has none. A custody signal never has.
    pub fn family_of(&mut self, slot: Slot) -> Option<usize> {
        let (copies, bundle) = (self.flow_of(slot).copies, &mut self.bundles[slot]);
        if bundle.role.is_none() {
            let (is_concluded, complete_up_to, received, last_loss, reached, sent_on, answers) =
                Default::default();
            let (id, size) = (bundle.id, bundle.size);
            let family = Family {
                id,
                size,
                pieces: 1,
                is_concluded,
                complete_up_to,
                received,
                last_loss,
                reached,
                sent_on,
                answers,
            };
            let family = self.families.insert(family);
            bundle.role = Some(Box::new(Role::Piece {
                family,
                offset: 0,
                form: Form::Whole,
                copies,
                is_copy: false,
                receipt: None,
            }));
        }
        bundle.family()
    }

    /// Cuts the first `size` bytes off a stored bundle. They are nowhere yet.
    pub fn split_off(&mut self, slot: Slot, size: Size) -> Slot {
        self.family_of(slot);
        self.forget_custody(slot);
        self.relocate(slot, Place::Nowhere);
        if let Some(Role::Piece { form, receipt, .. }) = self.bundles[slot].role.as_deref_mut() {
            (*form, *receipt) = (Form::Fragment, None);
        }
        let front = self.give_birth(self.bundles[slot].clone());
        self.bundles[front].size = size;
        self.bundles[slot].size.0 -= size.0;
        if let Some(Role::Piece { offset, .. }) = self.bundles[slot].role.as_deref_mut() {
            *offset += size.0;
        }
        self.enqueue(slot);
        front
    }

    /// A copy of a stored bundle for the far end of `link`, unless that has just been sent one.
    pub fn copy_for(&mut self, slot: Slot, link: LinkIndex) -> Option<Slot> {
        let Some(family) = self.family_of(slot) else { return Some(slot) };
        let ends = &self.network.links[link];
        if !self.families[family].is_wanted(link, ends.to) {
            self.stir(ends.from);
            return None;
        }
        self.families[family].set_reached(ends.from);
        self.families[family].sent_on.insert(link);
        let halves =
            self.bundles[slot].place == Place::Stored(Way::Spray) && ends.to != self.flow_of(slot).to;
        let mut copy = self.bundles[slot].clone();
        if let (
            Some(Role::Piece { copies: kept, .. }),
            Some(Role::Piece { copies: given, form, is_copy, receipt, .. }),
        ) = (self.bundles[slot].role.as_deref_mut(), copy.role.as_deref_mut())
        {
            (*form, *is_copy, *receipt) = (Form::Copy, true, None);
            if halves {
                *given = (*kept / 2).max(1);
                *kept = kept.div_ceil(2);
                if *kept == 1 {
                    self.enqueue(slot);
                }
            }
        }
        Some(self.give_birth(copy))
    }

    /// From now on a copy is a bundle like any other. If it has failed, its link may try again
    /// after its next edge.
    pub fn note_copy_left(&mut self, slot: Slot, link: LinkIndex, has_failed: bool) {
        let bundle = &mut self.bundles[slot];
        let Some(Role::Piece { family, form, .. }) = bundle.role.as_deref_mut() else { return };
        if has_failed {
            self.links[link].failed_copies.push((*family, bundle.id));
        } else {
            *form = if bundle.size == self.families[*family].size { Form::Whole } else { Form::Fragment };
        }
    }

    /// The family of a bundle that has just landed, if it came as a copy.
    pub fn take_copy_mark(&mut self, slot: Slot) -> Option<usize> {
        let Role::Piece { family, is_copy, .. } = self.bundles[slot].role.as_deref_mut()? else {
            return None;
        };
        std::mem::take(is_copy).then_some(*family)
    }

    /// Whether the far end of `link` has had one already.
    pub fn is_second_copy(&self, family: usize, link: LinkIndex) -> bool {
        self.families[family].has_reached(self.network.links[link].to)
    }

    pub fn note_copy_landed(&mut self, index: usize, link: LinkIndex, is_refused: bool) {
        let family = &mut self.families[index];
        if is_refused {
            self.links[link].failed_copies.push((index, family.id));
        } else {
            family.set_reached(self.network.links[link].to);
            family.sent_on.remove(&link);
        }
    }

    pub fn forgive_failed_copies(&mut self, link: LinkIndex) {
        for (family, id) in self.links[link].failed_copies.drain(..) {
            if let Some(family) = self.families.get_mut(family).filter(|family| family.id == id) {
                family.sent_on.remove(&link);
            }
        }
    }

    pub fn end_piece(&mut self, piece: &Bundle, index: usize, offset: u64, why: Why) -> io::Result<()> {
        let family = &mut self.families[index];
        family.pieces -= 1;
        let mut verdict = match why {
            Why::Fate(Fate::Delivered) if !family.receive(offset, piece.size) => None,
            Why::Fate(fate @ (Fate::Delivered | Fate::Pending(_))) => Some((fate, piece.path.clone())),
            Why::Fate(fate) => {
                // All that are left expire at once, and the one that has come furthest speaks for them.
                let is_further =
                    |path: &Path| (path.hops(), path.visited()) > (piece.path.hops(), piece.path.visited());
                if !matches!(&family.last_loss, Some((Fate::Expired, path)) if fate == Fate::Expired && is_further(path))
                {
                    family.last_loss = Some((fate, piece.path.clone()));
                }
                None
            }
            _ => None,
        };
        if family.pieces == 0 {
            verdict = verdict.or(family.last_loss.take()).or(Some((Fate::Lost, piece.path.clone())));
        }
        let verdict = verdict.filter(|_| !std::mem::replace(&mut family.is_concluded, true));
        let size = family.size;
        if family.pieces == 0 {
            self.families.remove(index);
        }
        verdict.map_or(Ok(()), |(fate, path)| self.conclude(piece, size, fate, path))
    }
}
