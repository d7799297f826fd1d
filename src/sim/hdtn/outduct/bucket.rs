//! The rate limit of UDP and LTP outducts, after `TokenRateLimiter.cpp` and the timer of `UdpBundleSource.cpp`.

use super::{OutductTimer, Wire};
use crate::units::{Size, Time};

/// Tokens are counted in billionths of a byte, so that a rate times nanoseconds is exact.
const TOKENS_PER_BYTE: i128 = 1_000_000_000;

/// A rate limit that lets a packet of any size go as long as the bucket is not in debt.
#[derive(Default)]
pub struct TokenBucket {
    /// The time whose tokens fill the bucket.
    window: Time,
    /// The time between refills.
    period: Time,
    /// The rate, where 0 is unlimited.
    bytes_per_second: i128,
    tokens: i128,
    /// The last refill. The timer stops at a full bucket, and the next refill counts all the idle time.
    last_refill: Option<Time>,
    next_refill: Option<Time>,
    /// The time for which the outduct has a timer.
    awaited: Time,
}

impl TokenBucket {
    pub fn new(window_us: u64, refills_per_window: u64) -> Self {
        let microseconds = window_us.clamp(refills_per_window, 1 << 40);
        Self {
            window: Time(microseconds * 1_000),
            period: Time(microseconds * 1_000 / refills_per_window),
            ..Self::default()
        }
    }

    pub fn set_rate(&mut self, now: Time, rate_bps: u64) {
        self.refill(now);
        self.bytes_per_second = (rate_bps / 8).max(rate_bps.min(1)).into();
        self.tokens = self.worth(self.window);
    }

    /// Takes a packet's tokens, and gives whether it may go now. If not, the outduct is woken when it may.
    pub fn take(&mut self, size: Size, wire: &mut Wire) -> bool {
        // A node that has failed sends nothing.
        let outcome =
            wire.channel.sender_down_until(wire.now).map_or_else(|| self.take_at(wire.now, size), Err);
        if let Err(time) = outcome
            && std::mem::replace(&mut self.awaited, time) != time
        {
            wire.set_timer(time, OutductTimer::Tokens);
        }
        outcome.is_ok()
    }

    fn take_at(&mut self, now: Time, size: Size) -> Result<(), Time> {
        if self.bytes_per_second == 0 {
            return Ok(());
        }
        self.refill(now);
        let (last, next) =
            (*self.last_refill.get_or_insert(now), self.next_refill.unwrap_or(now + self.period));
        self.next_refill = Some(next);
        if self.tokens < 0 {
            let debt = -(self.tokens + self.worth(next - last));
            return Err(next + self.periods(self.refills_for(debt)));
        }
        self.tokens -= i128::from(size.0) * TOKENS_PER_BYTE;
        Ok(())
    }

    fn refill(&mut self, now: Time) {
        let Some((last, next)) = self.last_refill.zip(self.next_refill).filter(|&(_, next)| next <= now)
        else {
            return;
        };
        let (full, after_first) = (self.worth(self.window), self.tokens + self.worth(next - last));
        let further = ((now - next).0 / self.period.0).min(self.refills_for(full - after_first));
        let latest = next + self.periods(further);
        self.tokens = full.min(after_first + self.worth(latest - next));
        (self.last_refill, self.next_refill) =
            (Some(latest), (self.tokens < full).then(|| latest + self.period));
    }

    fn worth(&self, length: Time) -> i128 {
        self.bytes_per_second * i128::from(length.0)
    }

    fn periods(&self, count: u64) -> Time {
        Time(self.period.0.saturating_mul(count))
    }

    fn refills_for(&self, tokens: i128) -> u64 {
        (tokens.max(0) as u128)
            .div_ceil(self.worth(self.period).max(1) as u128)
            .try_into()
            .unwrap_or(u64::MAX)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// When each of `count` packets goes, in milliseconds, if all are ready at `start`.
    fn departures(bucket: &mut TokenBucket, start: u64, size: u64, count: usize) -> Vec<u64> {
        let mut now = Time(start * 1_000_000);
        let departure = |_| {
            while let Err(time) = bucket.take_at(now, Size(size)) {
                now = time;
            }
            now.0 / 1_000_000
        };
        (0..count).map(departure).collect()
    }

    #[test]
    fn a_full_bucket_lets_a_burst_go_and_idle_time_forgives_its_debt() {
        let mut bucket = TokenBucket::new(100_000, 5);
        // 1,000 bytes in the bucket, and 200 more every 20 ms.
        bucket.set_rate(Time::ZERO, 80_000);
        assert_eq!(departures(&mut bucket, 0, 1_000, 4), [0, 0, 100, 200]);
        assert_eq!(departures(&mut bucket, 5_000, 3_000, 4), [5_000, 5_020, 5_220, 5_520]);
    }
}
