//! Fragmentation, and reassembly at the destination: RFC 9171, sections 5.8 and 5.9. Fragments have no header.

use std::collections::BTreeMap;

use super::family::{ByFamily, FamilyId};
use super::{LiveBundle, Role};
use crate::sim::history::Form;
use crate::units::Size;

/// The destination has the bytes up to `complete_up_to`, and those from each key of `beyond` to its value.
#[derive(Default)]
struct Received {
    complete_up_to: u64,
    beyond: BTreeMap<u64, u64>,
}

#[derive(Default)]
pub struct Fragmentation(ByFamily<Received>);

impl Fragmentation {
    /// Cuts the first `size` bytes off a piece, and gives them. Custody begins anew for both parts.
    pub fn cut(rest: &mut LiveBundle, size: Size) -> LiveBundle {
        if let Some(Role::Piece { form, receipt, .. }) = rest.role.as_deref_mut() {
            (*form, *receipt) = (Form::Fragment, None);
        }
        let mut front = rest.clone();
        (front.size, rest.size.0) = (size, rest.size.0 - size.0);
        if let Some(Role::Piece { offset, .. }) = rest.role.as_deref_mut() {
            *offset += size.0;
        }
        front
    }

    /// A piece has reached its destination. Gives whether that now has all the `whole` bundle.
    pub fn reassemble(&mut self, piece: &LiveBundle, whole: Size) -> bool {
        let Some(&Role::Piece { family, offset, .. }) = piece.role.as_deref() else { return true };
        let Received { complete_up_to, beyond } = self.0.entry(family);
        let end = beyond.entry(offset).or_default();
        *end = (*end).max(offset + piece.size.0);
        while let Some(first) = beyond.first_entry().filter(|first| *first.key() <= *complete_up_to) {
            *complete_up_to = (*complete_up_to).max(first.remove());
        }
        *complete_up_to >= whole.0
    }

    pub fn forget(&mut self, family: FamilyId) {
        self.0.forget(family);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fragments_may_come_in_any_order_overlap_and_repeat() {
        let mut last = LiveBundle::piece_for_test(100, 1);
        let mut other_cut = last.clone();
        let [first, middle] = [30, 30].map(|size| Fragmentation::cut(&mut last, Size(size)));
        let longer_first = Fragmentation::cut(&mut other_cut, Size(45));
        assert_eq!(
            [&first, &middle, &last].map(|it| (it.size.0, it.form())),
            [30, 30, 40].map(|size| (size, Form::Fragment))
        );

        let mut destination = Fragmentation::default();
        let pieces = [&last, &first, &longer_first, &last, &middle];
        assert_eq!(
            pieces.map(|piece| destination.reassemble(piece, Size(100))),
            [false, false, false, false, true]
        );
        destination.forget(0);
        assert!(!destination.reassemble(&middle, Size(100)));
    }
}
