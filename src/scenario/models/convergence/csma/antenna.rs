//! The signals at one node: those of all that are in range, and its own.

use std::ops::Range;

use crate::plan::LinkIndex;
use crate::units::Time;

struct Carrier {
    /// That it is sent on, whoever else hears it.
    link: LinkIndex,
    /// At this node.
    span: Range<Time>,
    has_collided: bool,
}

#[derive(Default)]
pub struct Antenna(Vec<Carrier>);

impl Antenna {
    /// `span` begins `now` or later. Any overlap spoils both signals.
    pub fn add(&mut self, now: Time, link: LinkIndex, span: Range<Time>) {
        self.0.retain(|carrier| carrier.span.end >= now);
        let mut has_collided = false;
        for other in self.0.iter_mut().filter(|it| it.span.start < span.end && span.start < it.span.end) {
            (other.has_collided, has_collided) = (true, true);
        }
        self.0.push(Carrier { link, span, has_collided });
    }

    /// Until when the channel is sure to be busy, if it is now. A carrier that comes at this very moment is
    /// not sensed, so that it does not matter which of two nodes is simulated first.
    pub fn sense(&self, now: Time, detection: Time) -> Option<Time> {
        let sensed = self.0.iter().filter(|it| it.span.start + detection < now && now < it.span.end);
        sensed.map(|carrier| carrier.span.end).max()
    }

    /// For the frame on `link` that ends `now`.
    pub fn has_collided(&self, link: LinkIndex, now: Time) -> bool {
        self.0.iter().rfind(|it| it.link == link && it.span.end == now).is_some_and(|it| it.has_collided)
    }
}
