//! Counts the laps of a long routing loop in the history, in place of telling each. They are still simulated.

use std::io;

use rustc_hash::FxHashMap;

use crate::sim::history::{BundleId, Event, History, Hop, Journey};
use crate::sim::router::Reply;
use crate::units::{NodeId, Time};

/// The most repeats that are held back, so that whoever watches a run sees the loop go on.
const MOST_REPEATS: u64 = 100_000;

/// A hop that has been told with its frame, and how often both have come again since.
struct Pattern {
    frame: Event,
    hop: Hop,
    times: u64,
    period: Time,
}

pub struct LapCounter<H> {
    pub history: H,
    /// The patterns of each bundle that is followed, one for each link of its loop.
    followed: FxHashMap<BundleId, Vec<Pattern>>,
    /// The last frame, until the next event shows whose it is.
    frame: Option<Event>,
}

impl Pattern {
    /// Counts the hop if it is the same as the first, a period after the last.
    fn count(&mut self, mut frame: Event, hop: Hop) -> bool {
        let shift = hop.time - self.hop.time;
        if let Event::Frames { time, .. } = &mut frame {
            *time = *time - shift;
        }
        let is_on_time = self.times == 0 || shift.0 == self.period.0 * (self.times + 1);
        let is_same = frame == self.frame && Hop { time: self.hop.time, ..hop } == self.hop;
        let repeats = is_on_time && is_same && self.times < MOST_REPEATS;
        if repeats {
            self.times += 1;
            self.period = Time(shift.0 / self.times);
        }
        repeats
    }
}

impl<H: History> LapCounter<H> {
    pub fn new(history: H) -> Self {
        Self { history, followed: FxHashMap::default(), frame: None }
    }

    /// Begins to count the laps of a bundle whose every frame comes right before its hop.
    pub fn follow(&mut self, bundle: BundleId) {
        self.followed.entry(bundle).or_default();
    }

    fn tell_repeats(&mut self, bundle: BundleId) -> io::Result<()> {
        let patterns = self.followed.get_mut(&bundle).map(std::mem::take).unwrap_or_default();
        for Pattern { frame, hop, times, period } in patterns.into_iter().filter(|it| it.times > 0) {
            if let Event::Frames { time, from, to, length, .. } = frame {
                self.history.record(&Event::RepeatedFrame { time, from, to, length, times, period })?;
            }
            self.history.record(&Event::Repeated { hop, times, period })?;
        }
        Ok(())
    }

    fn record_lap(&mut self, frame: Event, hop: Hop) -> io::Result<()> {
        let mut patterns = self.followed.entry(hop.bundle).or_default().iter_mut();
        match patterns.find(|it| it.hop.from == hop.from).map(|it| it.count(frame, hop)) {
            Some(true) => return Ok(()),
            Some(false) => self.tell_repeats(hop.bundle)?,
            None => {}
        }
        let pattern = Pattern { frame, hop, times: 0, period: Time::ZERO };
        self.followed.entry(hop.bundle).or_default().push(pattern);
        self.history.record(&frame)?;
        self.history.record(&Event::Sent(hop))
    }
}

impl<H: History> History for LapCounter<H> {
    fn record(&mut self, event: &Event) -> io::Result<()> {
        if self.followed.is_empty() {
            return self.history.record(event);
        }
        match (self.frame.take(), *event) {
            (Some(frame), Event::Sent(hop)) if self.followed.contains_key(&hop.bundle) => {
                return self.record_lap(frame, hop);
            }
            (frame, _) => frame.iter().try_for_each(|frame| self.history.record(frame))?,
        }
        match *event {
            Event::Frames { .. } => {
                self.frame = Some(*event);
                return Ok(());
            }
            Event::Sent(Hop { bundle, .. }) | Event::Left { bundle, .. } => self.tell_repeats(bundle)?,
            Event::Ended { bundle, .. } => {
                self.tell_repeats(bundle)?;
                self.followed.remove(&bundle);
            }
            _ => {}
        }
        self.history.record(event)
    }

    fn hear(&mut self, node: NodeId, time: Time, reply: &Reply) {
        self.history.hear(node, time, reply);
    }

    fn conclude(&mut self, journey: &Journey) -> io::Result<()> {
        self.history.conclude(journey)
    }
}
