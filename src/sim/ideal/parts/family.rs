//! A bundle that has become several pieces: fragments, copies, or one in custody and one on its way.
//! It is delivered when its destination has every byte, and dropped when the last piece is.

use std::sync::Arc;

use slab::Slab;

use crate::sim::Path;
use crate::sim::history::Fate;
use crate::units::Size;

/// A family's number. It is used again once the family's last piece has ended.
pub type FamilyId = usize;

struct Family {
    size: Size,
    /// How many of the family's pieces are live.
    pieces: u64,
    is_concluded: bool,
    last_loss: Option<(Fate, Arc<Path>)>,
}

#[derive(Default)]
pub struct Families(Slab<Family>);

/// What the end of a piece means for its bundle.
pub struct PieceEnd {
    /// The bundle's fate, and the path that stands for it, if this decides it.
    pub verdict: Option<(Fate, Arc<Path>)>,
    pub was_last: bool,
}

impl Families {
    /// Founds a family for a bundle of `size` that is about to get its second piece.
    pub fn found(&mut self, size: Size) -> FamilyId {
        self.0.insert(Family { size, pieces: 1, is_concluded: false, last_loss: None })
    }

    pub fn add_piece(&mut self, family: FamilyId) {
        self.0[family].pieces += 1;
    }

    /// The size of the whole bundle.
    pub fn size(&self, family: FamilyId) -> Size {
        self.0[family].size
    }

    /// Ends a piece. `fate` is `None` if that says nothing of the bundle, as for a fragment that does
    /// not complete it.
    pub fn end_piece(&mut self, index: FamilyId, fate: Option<Fate>, path: &Arc<Path>) -> PieceEnd {
        let family = &mut self.0[index];
        family.pieces -= 1;
        let mut verdict = None;
        // All that are left expire at once, and the one that has come furthest speaks for them.
        let is_further = |other: &Path| (other.hops(), other.visited()) > (path.hops(), path.visited());
        match (fate, &family.last_loss) {
            (Some(fate @ (Fate::Delivered | Fate::Pending(_))), _) => verdict = Some((fate, path.clone())),
            (Some(Fate::Expired), Some((Fate::Expired, other))) if is_further(other) => {}
            (Some(fate), _) => family.last_loss = Some((fate, path.clone())),
            (None, _) => {}
        }
        let was_last = family.pieces == 0;
        if was_last {
            verdict = verdict.or(family.last_loss.take()).or(Some((Fate::Lost, path.clone())));
        }
        let verdict = verdict.filter(|_| !std::mem::replace(&mut family.is_concluded, true));
        if was_last {
            self.0.remove(index);
        }
        PieceEnd { verdict, was_last }
    }
}

/// What one mechanism keeps about each family.
#[derive(Default)]
pub struct ByFamily<T>(Vec<T>);

impl<T: Default> ByFamily<T> {
    pub fn get(&self, family: FamilyId) -> Option<&T> {
        self.0.get(family)
    }

    pub fn entry(&mut self, family: FamilyId) -> &mut T {
        self.0.resize_with(self.0.len().max(family + 1), T::default);
        &mut self.0[family]
    }

    pub fn forget(&mut self, family: FamilyId) {
        self.0.get_mut(family).into_iter().for_each(|kept| *kept = T::default());
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::units::NodeId;

    /// The verdict after each piece, as its fate and its number of hops.
    fn verdicts(pieces: &[(Option<Fate>, u64)]) -> Vec<Option<(Fate, u64)>> {
        let mut families = Families::default();
        let family = families.found(Size(9));
        pieces[1..].iter().for_each(|_| families.add_piece(family));
        let end = |&(fate, hops): &(Option<Fate>, u64)| {
            let path = Path::through(&(0..=hops).map(NodeId).collect::<Vec<_>>()).unwrap().into();
            families.end_piece(family, fate, &path).verdict.map(|(fate, path)| (fate, path.hops()))
        };
        pieces.iter().map(end).collect()
    }

    #[test]
    fn a_bundle_is_delivered_with_its_first_copy_and_dropped_with_its_last() {
        let [delivered, lost, expired] = [Fate::Delivered, Fate::Lost, Fate::Expired].map(Some);
        assert_eq!(
            verdicts(&[(lost, 1), (delivered, 2), (delivered, 3)]),
            [None, Some((Fate::Delivered, 2)), None]
        );
        assert_eq!(verdicts(&[(lost, 1), (None, 2)]), [None, Some((Fate::Lost, 1))]);
        assert_eq!(verdicts(&[(expired, 1), (expired, 3), (expired, 2)])[2], Some((Fate::Expired, 3)));
    }
}
