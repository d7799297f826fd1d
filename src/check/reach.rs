//! For how long the routers' tables lose or delay bundles that could have arrived.

use std::iter::Sum;

use super::oracle::Oracle;
use super::walk::{WalkEnd, Walker};
use crate::plan::NodeIndex;
use crate::units::Time;

/// The times at which a bundle of no size may set out and fare badly, in nanoseconds. They are added up over
/// pairs of nodes, which can be more than a `Time` holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Harm {
    /// It stays at some node for good.
    pub stranded: u128,
    /// It is sent round a loop.
    pub circling: u128,
    /// It arrives later than it could by more than the tolerance.
    pub late: u128,
}

impl Harm {
    /// The harm to bundles that set out from `source`, held against the arrivals that `possible` has until
    /// `until`. `followed` has the tables and the source's index in them, unless their plan lacks the pair.
    pub fn of(
        (possible, source): (&Oracle, NodeIndex),
        followed: Option<(&Walker, NodeIndex)>,
        until: Time,
        tolerance: Time,
    ) -> Self {
        let (mut harm, mut start, best) = (Self::default(), Time::ZERO, possible.curve(source));
        while start < until && best.at(start) <= until {
            let steady = followed.map_or(Time::NEVER, |(it, from)| it.steady_for(&it.walk(from, start)));
            let mut end = best.next_bend(start).min(start + steady).min(until);
            end = end - (best.at(end - Time::TICK) - until);
            // Both arrivals are straight lines here, and meet at most at an end.
            let middle = start + Time((end - start).0 / 2);
            let length = u128::from((end - start).0);
            match followed.map(|(walker, from)| walker.walk(from, middle).end) {
                Some(WalkEnd::Delivered(arrival)) if arrival <= best.at(middle) + tolerance => {}
                Some(WalkEnd::Delivered(_)) => harm.late += length,
                Some(WalkEnd::Circling) => harm.circling += length,
                _ => harm.stranded += length,
            }
            start = end;
        }
        harm
    }

    pub fn lost(self) -> u128 {
        self.stranded + self.circling
    }
}

impl Sum for Harm {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        all.fold(Self::default(), |sum, it| Self {
            stranded: sum.stranded + it.stranded,
            circling: sum.circling + it.circling,
            late: sum.late + it.late,
        })
    }
}
