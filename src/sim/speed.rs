//! How long routers take over their answers. That takes no simulated time, but a real node waits.

use serde::{Deserialize, Serialize};

use crate::units::{NodeId, Time};

/// A length of real time, and the answer that it belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Computation {
    pub length: Time,
    pub node: NodeId,
    /// When the answer was due, in simulated time.
    pub due: Time,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Speed {
    pub total: Time,
    pub longest: Option<Computation>,
    /// The answer that a real node would have had latest, since it also waits for those before it.
    pub latest: Option<Computation>,
}

impl Speed {
    pub fn add(&mut self, other: Self) {
        self.total = self.total + other.total;
        self.longest = self.longest.max(other.longest);
        self.latest = self.latest.max(other.latest);
    }
}

/// Follows one router, which works on one answer at a time.
#[derive(Default)]
pub struct Stopwatch {
    pub speed: Speed,
    busy_until: Time,
}

impl Stopwatch {
    pub fn note(&mut self, answer: Computation) {
        self.busy_until = self.busy_until.max(answer.due) + answer.length;
        let lateness = Computation { length: self.busy_until - answer.due, ..answer };
        self.speed.add(Speed { total: answer.length, longest: Some(answer), latest: Some(lateness) });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_answer_waits_for_those_before_it() {
        let answer = |due, length| Computation { length: Time(length), node: NodeId(1), due: Time(due) };
        let mut stopwatch = Stopwatch::default();
        for (due, length) in [(0, 5), (1, 4), (2, 3), (20, 6)] {
            stopwatch.note(answer(due, length));
        }
        let Speed { total, longest, latest } = stopwatch.speed;
        assert_eq!((total, longest, latest), (Time(18), Some(answer(20, 6)), Some(answer(2, 10))));
    }
}
