//! The counts that follow the slider: bundles so far, bundles at each node, and links in use.

use std::collections::BTreeMap;
use std::io;
use std::ops::Range;

use serde_json::{Value, json};

use super::link_work::LinkWork;
use crate::plan::{LinkIndex, Network};
use crate::sim::history::{Departure, Event, Fate, Form, History, Hop};
use crate::units::{NodeId, Time};

/// A count over time, as its changes.
#[derive(Default)]
struct StepCount(BTreeMap<Time, i64>);

pub struct SliderCounts<'a> {
    network: &'a Network,
    /// The step in time at whose next multiple a change shows, which keeps a large run small.
    grain: Time,
    created: StepCount,
    delivered: StepCount,
    dropped: StepCount,
    holding: BTreeMap<NodeId, StepCount>,
    sending: BTreeMap<LinkIndex, StepCount>,
    /// How long each link's transmitter is at work between a start and an end.
    busy: BTreeMap<LinkIndex, BTreeMap<[Time; 2], Time>>,
}

impl StepCount {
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

impl<'a> SliderCounts<'a> {
    pub fn new(network: &'a Network, grain: Time) -> Self {
        let (created, delivered, dropped, holding, sending, busy) = Default::default();
        Self { network, grain, created, delivered, dropped, holding, sending, busy }
    }

    pub fn to_json(&self) -> Value {
        let holding: BTreeMap<_, _> = self.holding.iter().map(|(node, it)| (node, it.to_json())).collect();
        json!({"created": self.created.to_json(), "delivered": self.delivered.to_json(),
               "dropped": self.dropped.to_json(), "holding": holding})
    }

    /// The spans in which something is on the link, as starts and ends in turn.
    pub fn spans_in_use(&self, link: LinkIndex) -> Vec<f64> {
        self.sending.get(&link).map(|it| it.shown(|count| count.min(1)).0).unwrap_or_default()
    }

    /// The link's work in order of time, as a start, an end and the seconds of work between them, in turn.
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

    fn note_work(&mut self, work: &LinkWork) {
        let (grain, busy) = (self.grain.0, self.busy.entry(work.link).or_default());
        let (down, up) =
            (|time: Time| Time(time.0 / grain * grain), |time: Time| Time(time.0.next_multiple_of(grain)));
        let Range { start, end } = work.span;
        // The whole intervals in the middle keep their own share.
        let inner = up(start).min(end)..down(end).max(up(start).min(end));
        for part in
            [start..inner.start, inner.clone(), inner.end..end].into_iter().filter(|it| !it.is_empty())
        {
            let sum = busy.entry([down(part.start), up(part.end)]).or_default();
            *sum = *sum + work.within(part);
        }
    }

    fn hold(&mut self, node: NodeId, from: Time, until: Time) {
        let holding = self.holding.entry(node).or_default();
        holding.add(from, self.grain, 1);
        holding.add(until, self.grain, -1);
    }

    /// Counts the link as in use for a span, rounded outwards so that the shortest transmission shows.
    fn send(&mut self, from: NodeId, to: NodeId, start: Time, end: Time) {
        if let Some(link) = self.network.link_between(from, to) {
            let sending = self.sending.entry(link).or_default();
            sending.add(Time(start.0 - start.0 % self.grain.0), self.grain, 1);
            sending.add(end.max(start + Time::TICK), self.grain, -1);
        }
    }
}

impl History for SliderCounts<'_> {
    fn record(&mut self, event: &Event) -> io::Result<()> {
        if let Some(work) = LinkWork::of(event, self.network).filter(|work| work.length > Time::ZERO) {
            self.note_work(&work);
        }
        match *event {
            Event::Created { time, .. } => self.created.add(time, self.grain, 1),
            Event::Ended { fate: Fate::Pending(_), .. } => {}
            Event::Ended { time, fate: Fate::Delivered, .. } => self.delivered.add(time, self.grain, 1),
            Event::Ended { time, .. } => self.dropped.add(time, self.grain, 1),
            Event::Sent(Hop { time, from, to, length, owlt, cargo, stay, .. }) => {
                self.send(from, to, time, time + length + owlt);
                // The bundle that a copy is made of is counted when it leaves itself.
                if matches!(cargo.form, Form::Whole | Form::Fragment) {
                    self.hold(from, time - stay.length, time + length);
                }
            }
            Event::CutOff { time, from, to, length, .. } => self.send(from, to, time, time + length),
            Event::Repeated { hop, times, period } => {
                let laps = Time(period.0.saturating_mul(times));
                self.send(hop.from, hop.to, hop.time, hop.time + hop.length + laps);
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
