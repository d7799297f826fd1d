//! Throughput, queues, delay and drops for each flow, priority, queue, node and link: over time, and
//! in all. What happens before the end of the warm-up is left out.

mod row;
mod series;

use std::collections::BTreeMap;
use std::io;

pub use row::{DROPS, Row};

use crate::models::PRIORITIES;
use crate::scenario::{Carriage, Sampling, Scenario};
use crate::sim::history::{Cargo, Event, Fate, Form, History, Hop, Stay, Why};
use crate::units::{NodeId, Time};
use series::{Bins, Cell, Level, Series};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Scope {
    Total,
    Priority(u8),
    /// By its position in the scenario.
    Flow(usize),
    Node(NodeId),
    /// A node's bundles of one priority.
    Queue(NodeId, u8),
    Link(NodeId, NodeId),
}

pub struct Statistics<'a> {
    scenario: &'a Scenario,
    bins: Bins,
    series: BTreeMap<Scope, Series>,
}

impl<'a> Statistics<'a> {
    pub fn new(scenario: &'a Scenario, sampling: Sampling) -> Self {
        let series = BTreeMap::from([(Scope::Total, Series::default())]);
        Self { scenario, bins: Bins { sampling, end: scenario.duration }, series }
    }

    /// Each scope in which anything has happened, with its total.
    pub fn totals(&self) -> impl Iterator<Item = (Scope, Row)> {
        self.series.iter().map(|(&scope, series)| {
            let total = series.cells(&self.bins).fold(Cell::default(), |total, (_, cell)| total.plus(&cell));
            (scope, Row::new(self.scenario, scope, self.bins.sampling.warm_up..self.bins.end, &total))
        })
    }

    /// A scope's intervals, leaving out those in which nothing has happened.
    pub fn over_time(&self, scope: Scope) -> impl Iterator<Item = Row> {
        let cells = self.series.get(&scope).into_iter().flat_map(|series| series.cells(&self.bins));
        cells.map(move |(bin, cell)| Row::new(self.scenario, scope, self.bins.span(bin), &cell))
    }

    fn of_flow(&self, flow: usize) -> [Scope; 3] {
        [
            Scope::Total,
            Scope::Priority(self.scenario.flows.get(flow).map_or(0, |flow| flow.priority)),
            Scope::Flow(flow),
        ]
    }

    fn of_place(&self, node: NodeId, cargo: Cargo) -> [Scope; 2] {
        let usual = self.scenario.flows.get(cargo.flow).map_or(0, |flow| flow.priority);
        let priority = if cargo.form == Form::Signal { PRIORITIES as u8 - 1 } else { usual };
        [Scope::Node(node), Scope::Queue(node, priority)]
    }

    fn count(&mut self, scopes: &[Scope], time: Time, add: impl Fn(&mut Cell)) {
        if let Some(bin) = self.bins.of(time) {
            scopes.iter().for_each(|&scope| add(self.series.entry(scope).or_default().cell(bin)));
        }
    }

    fn hold(&mut self, scopes: &[Scope], span: [Time; 2], level: Level) {
        if span[0] < span[1] && span[1] > self.bins.sampling.warm_up {
            scopes
                .iter()
                .for_each(|&scope| self.series.entry(scope).or_default().hold(&self.bins, span, level));
        }
    }

    /// Where the bundle was, and what it belongs to.
    fn around(&self, node: NodeId, cargo: Cargo) -> Vec<Scope> {
        let flow = self.of_flow(cargo.flow);
        [&self.of_place(node, cargo)[..], if cargo.form == Form::Signal { &[] } else { &flow }].concat()
    }

    fn is_plain(&self, from: NodeId, to: NodeId) -> bool {
        let link = self.scenario.network.link_between(from, to);
        link.is_none_or(|link| matches!(self.scenario.links[link].models.carriage, Carriage::Plain))
    }

    /// Counts `times` such hops at `time`.
    fn count_hop(&mut self, hop: &Hop, time: Time, times: f64) {
        let (link, scopes) = (Scope::Link(hop.from, hop.to), self.around(hop.from, hop.cargo));
        self.count(&[&scopes[..], &[link]].concat(), time, |cell| {
            cell.transmissions += times;
            cell.waited += times * hop.stay.length.as_secs_f64();
        });
        let bytes = if hop.is_lost { 0.0 } else { times * hop.cargo.size.0 as f64 };
        self.count(&[scopes[0], scopes[1], link], time, |cell| cell.bytes += bytes);
        self.count(&scopes[..1], time, |cell| cell.peak = cell.peak.max(hop.stay.stored.0));
        if hop.is_lost {
            self.count(&[link], time, |cell| cell.drop(Fate::Lost));
        }
    }

    /// `spread` turns each part of a hop into the span that it covers, and the share of that span.
    fn hold_hop(&mut self, hop: &Hop, spread: impl Fn([Time; 2]) -> ([Time; 2], f64)) {
        let (link, scopes) = (Scope::Link(hop.from, hop.to), self.around(hop.from, hop.cargo));
        let (came, left) = (hop.time - hop.stay.length, hop.time + hop.length);
        // The bundle that a copy is made of is counted when it leaves itself.
        if hop.cargo.form != Form::Copy {
            let (span, share) = spread([came, hop.time]);
            self.hold(&[&scopes[..], &[link]].concat(), span, Level { queued: share, ..Level::default() });
            let (span, share) = spread([came, left]);
            self.hold(&scopes, span, Level { stored: share * stored_bytes(hop.cargo), ..Level::default() });
        }
        if self.is_plain(hop.from, hop.to) {
            let (span, share) = spread([hop.time, left]);
            self.hold(&[link], span, Level { busy: share, ..Level::default() });
        }
    }

    /// The skipped laps of a loop are spread evenly over their time.
    fn repeat(&mut self, hop: &Hop, times: u64, period: Time) {
        let start = hop.time + hop.length;
        let laps_by = |time: Time| ((time - start).0 / period.0.max(1)).min(times);
        let end = start + Time(period.0.saturating_mul(times));
        self.hold_hop(hop, |[from, to]| ([start, end], (to - from).0 as f64 / period.0.max(1) as f64));
        for bin in self.bins.of(start).unwrap_or(0)..self.bins.of(end).map_or(0, |last| last + 1) {
            let span = self.bins.span(bin);
            let last = if span.end == self.bins.end { span.end } else { span.end - Time::TICK };
            self.count_hop(hop, span.start, (laps_by(last) - laps_by(span.start - Time::TICK)) as f64);
        }
    }

    fn leave(&mut self, time: Time, node: NodeId, cargo: Cargo, stay: Stay, why: Why) {
        let scopes = self.around(node, cargo);
        let was_queued = matches!(why, Why::Fate(_) | Why::Duplicate);
        let level = Level { queued: f64::from(was_queued), stored: stored_bytes(cargo), busy: 0.0 };
        self.hold(&scopes, [time - stay.length, time], level);
        self.count(&scopes[..1], time, |cell| cell.peak = cell.peak.max(stay.stored.0));
        match why {
            Why::Fate(fate) => self.count(&scopes[..2], time, |cell| cell.drop(fate)),
            Why::TimedOut => self.count(&scopes, time, |cell| cell.retransmissions += 1.0),
            _ => {}
        }
    }
}

fn stored_bytes(cargo: Cargo) -> f64 {
    if cargo.form == Form::Signal { 0.0 } else { cargo.size.0 as f64 }
}

impl History for Statistics<'_> {
    fn record(&mut self, event: &Event) -> io::Result<()> {
        let busy = Level { busy: 1.0, ..Level::default() };
        match *event {
            Event::Created { time, flow, source, .. } => {
                self.count(&[&self.of_flow(flow)[..], &[Scope::Node(source)]].concat(), time, |cell| {
                    cell.created += 1.0
                });
            }
            Event::Sent(hop) => {
                self.count_hop(&hop, hop.time + hop.length, 1.0);
                self.hold_hop(&hop, |span| (span, 1.0));
            }
            Event::Repeated { hop, times, period } => self.repeat(&hop, times, period),
            Event::CutOff { time, from, to, length, .. } if self.is_plain(from, to) => {
                self.hold(&[Scope::Link(from, to)], [time, time + length], busy);
            }
            Event::Frames { time, from, to, length, repeats, .. } => {
                self.hold(&[Scope::Link(from, to)], [time, time + length], busy);
                let scopes = [Scope::Total, Scope::Node(from), Scope::Link(from, to)];
                self.count(&scopes, time, |cell| cell.retransmissions += repeats as f64);
            }
            Event::Left { time, node, cargo, stay, why, .. } => self.leave(time, node, cargo, stay, why),
            Event::Ended { time, node, fate: Fate::Delivered, flow, size, age, .. } => {
                let scopes = self.of_flow(flow);
                self.count(&scopes, time, |cell| cell.bytes += size.0 as f64);
                self.count(&[&scopes[..], &[Scope::Node(node)]].concat(), time, |cell| {
                    cell.delivered += 1.0;
                    cell.delay += age.as_secs_f64();
                });
            }
            Event::Ended { time, fate, flow, .. } => {
                self.count(&self.of_flow(flow), time, |cell| cell.drop(fate))
            }
            _ => {}
        }
        Ok(())
    }
}
