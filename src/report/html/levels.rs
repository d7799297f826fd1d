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
        let (created, delivered, dropped, holding, sending) = Default::default();
        Self { network, grain, created, delivered, dropped, holding, sending }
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
                // The bundle that a copy is made of is counted when it leaves itself.
                if matches!(cargo.form, Form::Whole | Form::Fragment) {
                    self.hold(from, time - stay.length, time + length);
                }
            }
            Event::CutOff { time, from, to, length, .. } => self.send(from, to, time, time + length),
            Event::Repeated { hop, times, period } => {
                self.send(
                    hop.from,
                    hop.to,
                    hop.time,
                    hop.time + hop.length + Time(period.0.saturating_mul(times)),
                );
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
