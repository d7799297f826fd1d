//! A value that changes at known moments.

use crate::units::Time;

/// A value that changes at known moments, and has its default before the first.
#[derive(Debug, Default)]
pub struct Steps<T>(Vec<(Time, T)>);

impl<T: Copy + Default> Steps<T> {
    /// Records a change. Changes must come in order.
    pub fn set(&mut self, time: Time, value: T) {
        self.0.push((time, value));
    }

    pub fn changes(steps: Option<&Self>) -> impl Iterator<Item = (Time, T)> {
        steps.into_iter().flat_map(|steps| steps.0.iter().copied())
    }

    /// The value at `time`, and when it next changes. With no `steps`, it never changes.
    pub fn in_force(steps: Option<&Self>, time: Time) -> (T, Time) {
        let changes = steps.map_or(&[][..], |steps| &steps.0);
        let (past, future) = changes.split_at(changes.partition_point(|&(at, _)| at <= time));
        let value = past.last().map(|&(_, value)| value).unwrap_or_default();
        (value, future.first().map_or(Time::NEVER, |&(at, _)| at))
    }
}
