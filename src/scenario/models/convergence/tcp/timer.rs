//! The retransmission timer of RFC 6298.

use crate::units::Time;

/// G in section 2. Without it, a steady round trip would leave no time for a fast retransmit.
const GRANULARITY_S: f64 = 0.2;
const FIRST: Time = Time::SECOND;
/// The shortest time-out after the timer has run out during the handshake (section 5.7).
const AFTER_LATE_HANDSHAKE: Time = Time::seconds(3);
/// The longest time-out, unless a round trip takes longer.
const LONGEST: Time = Time::seconds(60);

pub struct Timer {
    shortest: Time,
    /// SRTT and RTTVAR, in seconds.
    estimate: Option<(f64, f64)>,
    backoffs: u32,
    /// Whether the timer ran out during the handshake, and no data has been timed since.
    was_handshake_late: bool,
    /// When the timer runs out; `Time::NEVER` while it is not running.
    pub expiry: Time,
}

impl Timer {
    pub fn new(shortest: Time) -> Self {
        Self { shortest, estimate: None, backoffs: 0, was_handshake_late: false, expiry: Time::NEVER }
    }

    /// Takes one of so many `samples` in a round trip, which share the gain (RFC 7323, appendix G).
    pub fn measure(&mut self, round_trip: Time, samples: u64) {
        let (sample, samples) = (round_trip.as_secs_f64(), samples.max(1) as f64);
        let smoothed = |(mean, variation): (f64, f64)| {
            let error = sample - mean;
            (mean + error / (8.0 * samples), variation + (error.abs() - variation) / (4.0 * samples))
        };
        (self.estimate, self.backoffs) = (Some(self.estimate.map_or((sample, sample / 2.0), smoothed)), 0);
        self.was_handshake_late = false;
    }

    /// Takes the round trip of the handshake, and stops.
    pub fn end_handshake(&mut self, round_trip: Time) {
        let was_late = self.backoffs > 0;
        self.measure(round_trip, 1);
        (self.was_handshake_late, self.expiry) = (was_late, Time::NEVER);
    }

    pub fn timeout(&self) -> Time {
        let estimated = |(mean, variation): (f64, f64)| mean + GRANULARITY_S.max(4.0 * variation);
        let plain = self.estimate.map(estimated).map_or(FIRST, Time::of_secs_f64).max(self.shortest);
        let plain = if self.was_handshake_late { plain.max(AFTER_LATE_HANDSHAKE) } else { plain };
        Time(plain.0.saturating_mul(1 << self.backoffs)).min(LONGEST.max(plain))
    }

    pub fn restart(&mut self, now: Time) {
        self.expiry = now + self.timeout();
    }

    pub fn back_off(&mut self, now: Time) {
        self.backoffs = (self.backoffs + 1).min(16);
        self.restart(now);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_follows_the_formulas_of_section_2_and_doubles_up_to_a_minute() {
        let mut timer = Timer::new(Time::SECOND);
        timer.measure(Time::seconds(2), 1);
        assert_eq!(timer.timeout(), Time::seconds(2 + 4));
        // SRTT is 7/8 × 2 + 1/8 × 10, and RTTVAR is 3/4 × 1 + 1/4 × 8.
        timer.measure(Time::seconds(10), 1);
        assert_eq!(timer.timeout(), Time::seconds(3 + 11));
        let doubled = [(); 3].map(|()| {
            timer.back_off(Time::ZERO);
            timer.expiry.whole_seconds()
        });
        assert_eq!(doubled, [28, 56, 60]);
    }
}
