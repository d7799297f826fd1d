//! The clock that all of a session's runs share.

use super::request::StopCondition;
use crate::units::Time;

/// At first, a run plays in about so many seconds.
const USUAL_LENGTH_S: f64 = 60.0;

/// Why the clock is going.
#[derive(Clone, Copy)]
pub struct Motion {
    /// How many motions there have been before.
    pub number: u64,
    pub until: Time,
    /// Besides those that the user has set for all motion.
    pub stops_at: Option<StopCondition>,
    /// Whether it keeps to the clock's speed. Otherwise it goes as fast as it can.
    pub is_paced: bool,
}

#[derive(Clone, Default)]
pub struct Clock {
    pub now: Time,
    /// How often `now` has been set or a run replaced. Work that the conductor began before does not move the clock.
    pub epoch: u64,
    pub motion: Option<Motion>,
    motions: u64,
    /// Simulated seconds for each real one; `None` is as fast as it goes.
    pub speed: Option<f64>,
    pub stop_on: Vec<StopCondition>,
    pub stopped_by: Option<String>,
}

impl Clock {
    pub fn for_length(length: Time) -> Self {
        let speed = 10_f64.powf((length.as_secs_f64() / USUAL_LENGTH_S).max(1.0).log10().round());
        Self { speed: Some(speed), ..Self::default() }
    }

    /// Gives the motion's number.
    pub fn set_off(&mut self, until: Time, stops_at: Option<StopCondition>, is_paced: bool) -> u64 {
        self.motions += 1;
        (self.motion, self.stopped_by) =
            (Some(Motion { number: self.motions, until, stops_at, is_paced }), None);
        self.motions
    }

    pub fn halt(&mut self, cause: Option<String>) {
        (self.motion, self.stopped_by) = (None, cause);
    }

    pub fn is_in(&self, motion: u64) -> bool {
        self.motion.is_some_and(|it| it.number == motion)
    }

    /// A clock that is set back stops.
    pub fn set(&mut self, time: Time) {
        self.motion.take_if(|_| time < self.now);
        (self.now, self.epoch, self.stopped_by) = (time, self.epoch + 1, None);
    }
}
