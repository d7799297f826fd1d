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
        let walk = |time| followed.map(|(walker, from)| (walker, walker.walk(from, time)));
        while start < until && best.at(start) <= until {
            let steady = walk(start).map_or(Time::NEVER, |(walker, walk)| walker.steady_for(&walk));
            let mut end = best.next_bend(start).min(start + steady).min(until);
            end = end - (best.at(end - Time::TICK) - until);
            let length = u128::from((end - start).0);
            match [start, end - Time::TICK].map(|time| (walk(time).map(|it| it.1.end), best.at(time))) {
                [(Some(WalkEnd::Delivered(first)), then), (Some(WalkEnd::Delivered(last)), later)] => {
                    // The delay follows a straight line from the first to the last.
                    let (least, most) = ((first - then).min(last - later), (first - then).max(last - later));
                    harm.late += if least > tolerance { length } else { (most - tolerance).0.into() };
                }
                [(Some(WalkEnd::Circling), _), _] => harm.circling += length,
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
