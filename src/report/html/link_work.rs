//! How long links' transmitters are at work, for the timelines of a report and of the live page.

use std::ops::Range;

use crate::plan::{LinkIndex, Network};
use crate::sim::history::{Event, Hop};
use crate::units::Time;

/// The time for which a link's transmitter is at work, spread evenly over a span.
pub struct LinkWork {
    pub link: LinkIndex,
    pub span: Range<Time>,
    pub length: Time,
}

impl LinkWork {
    /// The work that `event` tells of, if it is a transmission or the laps of a loop.
    pub fn of(event: &Event, network: &Network) -> Option<Self> {
        let (from, to, span, length) = match *event {
            Event::Sent(Hop { time, from, to, length, .. })
            | Event::CutOff { time, from, to, length, .. } => (from, to, time..time + length, length),
            Event::Repeated { hop, times, period } => {
                let start = hop.time + hop.length;
                let [laps, length] = [period, hop.length].map(|it| Time(it.0.saturating_mul(times)));
                (hop.from, hop.to, start..start + laps, length)
            }
            _ => return None,
        };
        Some(Self { link: network.link_between(from, to)?, span, length })
    }

    /// The share of the work that is done within `part`.
    pub fn within(&self, part: Range<Time>) -> Time {
        let shared = part.end.min(self.span.end) - part.start.max(self.span.start);
        let whole = (self.span.end - self.span.start).max(Time::TICK);
        Time((u128::from(self.length.0) * u128::from(shared.0) / u128::from(whole.0)) as u64)
    }
}
