//! Which routes one node needs, where they are found only on demand.

use crate::plan::NodeIndex;

#[derive(Default)]
pub struct RouteDemand {
    /// The destinations of the bundles at the node, each with how many there are.
    present: Vec<(NodeIndex, usize)>,
    /// The destinations whose routes are being kept up to date.
    followed: Vec<NodeIndex>,
}

impl RouteDemand {
    pub fn note_come(&mut self, destination: NodeIndex) {
        match self.present.iter_mut().find(|(known, _)| *known == destination) {
            Some((_, count)) => *count += 1,
            None => self.present.push((destination, 1)),
        }
    }

    pub fn note_gone(&mut self, destination: NodeIndex) {
        self.present.retain_mut(|(known, count)| {
            *count -= usize::from(*known == destination);
            *count > 0
        });
    }

    pub fn followed(&self) -> &[NodeIndex] {
        &self.followed
    }

    /// A destination that a bundle here is bound for, and whose route is out of date.
    pub fn unmet(&self) -> Option<NodeIndex> {
        self.present.iter().map(|&(destination, _)| destination).find(|it| !self.followed.contains(it))
    }

    pub fn follow_unmet(&mut self) -> Option<NodeIndex> {
        self.unmet().inspect(|&destination| self.followed.push(destination))
    }

    /// Stops following the destinations that no bundle here has, unless they are `needed_elsewhere`.
    pub fn let_lapse(&mut self, needed_elsewhere: impl Fn(NodeIndex) -> bool) {
        self.followed
            .retain(|&it| self.present.iter().any(|&(known, _)| known == it) || needed_elsewhere(it));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_route_is_followed_until_a_review_finds_no_bundle_for_it() {
        let mut demand = RouteDemand::default();
        [7, 7, 8, 9].into_iter().for_each(|destination| demand.note_come(destination));
        assert_eq!(Vec::from_iter(std::iter::from_fn(|| demand.follow_unmet())), [7, 8, 9]);
        [7, 8, 9].into_iter().for_each(|destination| demand.note_gone(destination));
        assert_eq!(demand.followed(), [7, 8, 9]);
        demand.let_lapse(|destination| destination == 9);
        assert_eq!((demand.followed(), demand.unmet()), (&[7, 9][..], None));
        demand.note_come(8);
        assert_eq!(demand.unmet(), Some(8));
    }
}
