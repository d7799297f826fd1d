//! The changes that can be undone, and those that can be done again.

use super::draft::Draft;
use crate::units::Time;

/// What a change means for the runs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reach {
    /// They go on as they are.
    Picture,
    /// They are made again up to the present.
    Future,
    /// They start again, with the clock at 0.
    Past,
}

/// The other side of a change: the state before one that was done, or after one that was undone.
#[derive(Clone)]
pub struct Step {
    pub words: String,
    pub reach: Reach,
    /// The drafts that it concerns, by the position of their scenarios.
    pub drafts: Vec<(usize, Draft)>,
    pub now: Time,
}

#[derive(Default)]
pub struct Journal {
    pub done: Vec<Step>,
    pub undone: Vec<Step>,
}
