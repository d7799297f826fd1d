//! What a live run has done so far, as far as the views need it.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::rc::Rc;
use std::sync::Arc;

use super::request::Condition;
use crate::check::trails::Trails;
use crate::plan::LinkIndex;
use crate::report::bundles_csv::BundlesCsv;
use crate::scenario::Scenario;
use crate::sim::history::{Event, Fate, Form, History, Hop, Journey};
use crate::units::{NodeId, Time};

/// Of each entry of a table, the latest.
const ROUTE_CHANGES_KEPT: usize = 500;
const MOST_BYTES_OF_BUNDLES: usize = 64 << 20;

/// From when, and the next hop.
type RouteChange = (Time, Option<NodeId>);

#[derive(Default)]
pub struct Traffic {
    pub bytes: u64,
    pub flows: BTreeSet<usize>,
    /// By interval: for how long its transmitter was at work.
    pub work: BTreeMap<u64, Time>,
}

pub struct Observer {
    scenario: Arc<Scenario>,
    pub interval: Time,
    pub traffic: BTreeMap<LinkIndex, Traffic>,
    /// By node and by destination of the traffic.
    pub routes: BTreeMap<(NodeId, NodeId), Vec<RouteChange>>,
    /// Of all delivered bundles together, in seconds.
    pub latency: f64,
    /// The first that has met each condition since this was last emptied.
    pub notices: BTreeMap<Condition, (Time, String)>,
    /// No notice is of anything earlier. A router that starts late tells its past.
    pub since: Time,
    /// The rows of the bundles that have ended; `None` once there are too many.
    pub bundles: Option<BundlesCsv<Vec<u8>>>,
    destinations: BTreeSet<NodeId>,
    trails: Trails,
}

impl Observer {
    pub fn new(scenario: Arc<Scenario>, interval: Time) -> Self {
        let destinations = scenario.flows.iter().map(|flow| scenario.network.nodes[flow.to]).collect();
        let (traffic, routes, latency, notices, since, trails) = Default::default();
        let bundles = BundlesCsv::new(Vec::new()).ok();
        Self { bundles, scenario, interval, traffic, routes, latency, notices, since, destinations, trails }
    }

    fn notice(&mut self, condition: Condition, time: Time, words: impl FnOnce(&Scenario) -> String) {
        if time >= self.since {
            self.notices.entry(condition).or_insert_with(|| (time, words(&self.scenario)));
        }
    }

    /// `work` is spread evenly from `start` to `end`.
    fn note_work(
        &mut self,
        [from, to]: [NodeId; 2],
        [start, end]: [Time; 2],
        work: Time,
    ) -> Option<&mut Traffic> {
        let (traffic, interval) =
            (self.traffic.entry(self.scenario.network.link_between(from, to)?).or_default(), self.interval.0);
        for bin in start.0 / interval..=end.min(self.scenario.duration).0 / interval {
            let shared = end.min(Time((bin + 1) * interval)) - start.max(Time(bin * interval));
            let share = u128::from(work.0) * u128::from(shared.0) / u128::from((end - start).0.max(1));
            if share > 0 || start == end {
                let sum = traffic.work.entry(bin).or_default();
                *sum = *sum + Time(share as u64);
            }
        }
        Some(traffic)
    }

    fn note_hop(&mut self, hop: &Hop, span: [Time; 2], times: u64) {
        let work = Time(hop.length.0.saturating_mul(times));
        if let Some(traffic) =
            self.note_work([hop.from, hop.to], span, work).filter(|_| hop.cargo.form != Form::Signal)
        {
            traffic.bytes = traffic.bytes.saturating_add(hop.cargo.size.0.saturating_mul(times));
            traffic.flows.insert(hop.cargo.flow);
        }
    }

    fn note(&mut self, event: &Event) {
        if let Some(hop) = self.trails.follow(&self.scenario, event) {
            let words = |it: &Scenario| {
                format!("bundle {} has come back to node {}", hop.bundle, it.network.label(hop.from))
            };
            self.notice(Condition::Loop, self.since, words);
        }
        match *event {
            Event::Sent(hop) => self.note_hop(&hop, [hop.time, hop.time + hop.length], 1),
            Event::Repeated { hop, times, period } => {
                let start = hop.time + hop.length;
                self.note_hop(&hop, [start, start + Time(period.0.saturating_mul(times))], times);
            }
            Event::CutOff { time, from, to, length, .. } => {
                _ = self.note_work([from, to], [time, time + length], length)
            }
            Event::Ended { time, bundle, node, fate, age, .. } => {
                let is_delivered = fate == Fate::Delivered;
                self.latency += if is_delivered { age.as_secs_f64() } else { 0.0 };
                let words = |it: &Scenario| {
                    format!("bundle {bundle} has ended at node {}: {}", it.network.label(node), fate.name())
                };
                self.notice(
                    if is_delivered { Condition::Delivery } else { Condition::Drop },
                    time.max(self.since),
                    words,
                );
            }
            Event::Route { time, node, destination, next_hop }
                if self.destinations.is_empty() || self.destinations.contains(&destination) =>
            {
                let changes = self.routes.entry((node, destination)).or_default();
                changes.drain(..changes.len().saturating_sub(ROUTE_CHANGES_KEPT));
                changes.push((time, next_hop));
                self.notice(Condition::Route, time, |Scenario { network, .. }| {
                    let way = next_hop
                        .map_or("has no route".to_owned(), |hop| format!("routes by {}", network.label(hop)));
                    format!("node {} now {way} for {}", network.label(node), network.label(destination))
                });
            }
            _ => {}
        }
    }
}

impl History for Rc<RefCell<Observer>> {
    fn record(&mut self, event: &Event) -> io::Result<()> {
        self.borrow_mut().note(event);
        Ok(())
    }

    fn conclude(&mut self, journey: &Journey) -> io::Result<()> {
        let bundles = &mut self.borrow_mut().bundles;
        bundles.take_if(|csv| csv.out.len() > MOST_BYTES_OF_BUNDLES);
        bundles.conclude(journey)
    }
}
