//! The counts that follow the slider: bundles so far, bundles at each node, and links in use.

use std::collections::BTreeMap;
use std::io;

use serde_json::{Value, json};

use crate::plan::{LinkIndex, Network};
use crate::sim::history::{Departure, Event, Fate, Form, History, Hop};
use crate::units::{NodeId, Time};

/// A count over time, as its changes.
#[derive(Default)]
struct Level(BTreeMap<Time, i64>);

pub struct Levels<'a> {
    network: &'a Network,
    /// A change shows at the next multiple of this, which keeps a large run small.
    grain: Time,
    created: Level,
    delivered: Level,
    dropped: Level,
    holding: BTreeMap<NodeId, Level>,
    sending: BTreeMap<LinkIndex, Level>,
    /// By link, and by a start and an end: for how much of that time its transmitter is at work.
    busy: BTreeMap<LinkIndex, BTreeMap<[Time; 2], Time>>,
}

impl Level {
    fn add(&mut self, time: Time, grain: Time, change: i64) {
        *self.0.entry(Time(time.0.div_ceil(grain.0).saturating_mul(grain.0))).or_default() += change;
    }

    /// Each moment at which what `show` makes of the count changes, and what it is from then on.
    fn shown(&self, show: fn(i64) -> i64) -> (Vec<f64>, Vec<i64>) {
        let (mut times, mut values, mut count) = (Vec::new(), Vec::new(), 0);
        for (time, change) in self.0.iter().filter(|(time, _)| **time != Time::NEVER) {
            count += change;
            if show(count) != values.last().copied().unwrap_or(0) {
                times.push(time.as_secs_f64());
                values.push(show(count));
            }
        }
        (times, values)
    }

    fn to_json(&self) -> Value {
        let (times, values) = self.shown(|count| count);
        json!({"times": times, "values": values})
    }
}

impl<'a> Levels<'a> {
    pub fn new(network: &'a Network, grain: Time) -> Self {
        let (created, delivered, dropped, holding, sending, busy) = Default::default();
        Self { network, grain, created, delivered, dropped, holding, sending, busy }
    }

    pub fn to_json(&self) -> Value {
        let holding: BTreeMap<_, _> = self.holding.iter().map(|(node, it)| (node, it.to_json())).collect();
        json!({"created": self.created.to_json(), "delivered": self.delivered.to_json(),
               "dropped": self.dropped.to_json(), "holding": holding})
    }

    /// When something is on the link: starts and ends in turn.
    pub fn spans_in_use(&self, link: LinkIndex) -> Vec<f64> {
        self.sending.get(&link).map(|level| level.shown(|count| count.min(1)).0).unwrap_or_default()
    }

    /// A start, an end and the seconds of work between them, again and again, in the order of the starts.
    pub fn load(&self, link: LinkIndex) -> Vec<f64> {
        let mut parts = Vec::<[Time; 3]>::new();
        for (&[start, end], &work) in self.busy.get(&link).into_iter().flatten() {
            let is_full = |[start, end, work]: [Time; 3]| work >= end - start;
            match parts.last_mut() {
                Some(last) if last[1] == start && is_full(*last) && is_full([start, end, work]) => {
                    *last = [last[0], end, last[2] + work]
                }
                _ => parts.push([start, end, work]),
            }
        }
        parts.as_flattened().iter().map(|time| time.as_secs_f64()).collect()
    }

    /// The transmitter is at work for `work` within `span`, evenly if that is not all of it.
    fn work(&mut self, from: NodeId, to: NodeId, [start, end]: [Time; 2], work: Time) {
        let Some(link) = self.network.link_between(from, to).filter(|_| work > Time::ZERO) else { return };
        let (grain, busy) = (self.grain.0, self.busy.entry(link).or_default());
        let (down, up) =
            (|time: Time| Time(time.0 / grain * grain), |time: Time| Time(time.0.next_multiple_of(grain)));
        // The whole intervals in the middle keep their own share.
        let inner = [up(start).min(end), down(end).max(up(start).min(end))];
        for [first, last] in
            [[start, inner[0]], inner, [inner[1], end]].into_iter().filter(|it| it[0] < it[1])
        {
            let share = u128::from(work.0) * u128::from((last - first).0) / u128::from((end - start).0);
            let sum = busy.entry([down(first), up(last)]).or_default();
            *sum = *sum + Time(share as u64);
        }
    }

    fn hold(&mut self, node: NodeId, from: Time, until: Time) {
        let level = self.holding.entry(node).or_default();
        level.add(from, self.grain, 1);
        level.add(until, self.grain, -1);
    }

    /// Rounded outwards, so that the shortest transmission shows.
    fn send(&mut self, from: NodeId, to: NodeId, start: Time, end: Time) {
        if let Some(link) = self.network.link_between(from, to) {
            let level = self.sending.entry(link).or_default();
            level.add(Time(start.0 - start.0 % self.grain.0), self.grain, 1);
            level.add(end.max(start + Time::TICK), self.grain, -1);
        }
    }
}

impl History for Levels<'_> {
    fn record(&mut self, event: &Event) -> io::Result<()> {
        match *event {
            Event::Created { time, .. } => self.created.add(time, self.grain, 1),
            Event::Ended { fate: Fate::Pending(_), .. } => {}
            Event::Ended { time, fate: Fate::Delivered, .. } => self.delivered.add(time, self.grain, 1),
            Event::Ended { time, .. } => self.dropped.add(time, self.grain, 1),
            Event::Sent(Hop { time, from, to, length, owlt, cargo, stay, .. }) => {
                self.send(from, to, time, time + length + owlt);
                self.work(from, to, [time, time + length], length);
                // The bundle that a copy is made of is counted when it leaves itself.
                if matches!(cargo.form, Form::Whole | Form::Fragment) {
                    self.hold(from, time - stay.length, time + length);
                }
            }
            Event::CutOff { time, from, to, length, .. } => {
                self.send(from, to, time, time + length);
                self.work(from, to, [time, time + length], length);
            }
            Event::Repeated { hop, times, period } => {
                let (start, [span, work]) =
                    (hop.time + hop.length, [period, hop.length].map(|it| Time(it.0.saturating_mul(times))));
                self.send(hop.from, hop.to, hop.time, start + span);
                self.work(hop.from, hop.to, [start, start + span], work);
            }
            Event::Left { time, node, cargo, stay, why, .. } if cargo.form != Form::Signal => {
                let stays_on = matches!(why, Departure::Fate(Fate::Pending(_)));
                if stay.length > Time::ZERO {
                    self.hold(node, time - stay.length, if stays_on { Time::NEVER } else { time });
                }
            }
            _ => {}
        }
        Ok(())
    }
}
