//! Chooses between the two ways to spare hops, which cannot work at once, by how far each has lately got.

use crate::units::Time;

/// A method is kept for at least so many simulated hops of circling bundles.
const TURN: u64 = 1 << 20;
/// The method that has done worse gets one turn in so many.
const TURNS_BETWEEN_TRIALS: u64 = 12;
/// A method also gets a trial when the other has become so many times slower.
const SLOWING: u64 = 8;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Method {
    /// The search for cycles, which also takes loops with queues, but no other traffic at their nodes.
    #[default]
    Cycles,
    Coasting,
    #[cfg(test)]
    Walking,
}

#[derive(Default)]
pub struct MethodChoice {
    pub method: Method,
    walked: u64,
    turn_began: Time,
    /// The simulated time that each method's last turn covered.
    progress: [Time; 2],
    turns_kept: u64,
    has_tried_both: bool,
    is_fixed: bool,
}

impl MethodChoice {
    /// Uses `method` for the rest of the run.
    pub fn keep_to(&mut self, method: Method) {
        (self.method, self.is_fixed) = (method, true);
    }

    pub fn note_walked(&mut self) {
        self.walked += 1;
    }

    /// Gives the other method the next turn. Gives whether there is another to try.
    pub fn call_for_trial(&mut self) -> bool {
        self.turns_kept = TURNS_BETWEEN_TRIALS;
        !self.is_fixed
    }

    pub fn is_turn_over(&self) -> bool {
        self.walked >= TURN && !self.is_fixed
    }

    /// Ends a turn, and gives whether the method has changed.
    pub fn review(&mut self, now: Time) -> bool {
        let ours = usize::from(self.method == Method::Coasting);
        let before = std::mem::replace(&mut self.progress[ours], now - self.turn_began);
        // Then the loops have changed, and what is known of the other method is out of date.
        let has_slowed = self.turns_kept > 0 && self.progress[ours].0 < before.0 / SLOWING;
        // With little to gain, the search for cycles is left in peace, since a long one takes several turns.
        let is_better = (self.progress[1].0 / 2 > self.progress[0].0) == (ours == 1);
        let is_kept = is_better
            && !has_slowed
            && self.turns_kept < TURNS_BETWEEN_TRIALS
            && std::mem::replace(&mut self.has_tried_both, true);
        (self.walked, self.turn_began) = (0, now);
        self.turns_kept = if is_kept { self.turns_kept + 1 } else { 0 };
        self.method = [Method::Cycles, Method::Coasting][if is_kept { ours } else { 1 - ours }];
        !is_kept
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_method_that_gets_further_has_most_turns() {
        let turns_of_coasting = |by_cycles, by_coasting| {
            let (mut choice, mut now) = (MethodChoice::default(), Time::ZERO);
            let turn = |_: &u32| {
                let is_coasting = choice.method == Method::Coasting;
                now = now + Time::seconds(if is_coasting { by_coasting } else { by_cycles });
                choice.walked = TURN;
                choice.review(now);
                is_coasting
            };
            (0..28).filter(turn).count()
        };
        assert_eq!([turns_of_coasting(1, 9), turns_of_coasting(9, 2)], [26, 2]);
    }
}
