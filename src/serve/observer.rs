//! What a live run has done so far, as far as the views need it.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::rc::Rc;
use std::sync::Arc;

use super::request::StopCondition;
use crate::check::trails::Trails;
use crate::plan::{LinkIndex, Network};
use crate::report::bundles_csv::BundlesCsv;
use crate::report::html::link_work::LinkWork;
use crate::report::survey::Carried;
use crate::scenario::Scenario;
use crate::sim::history::{Event, Fate, History, Hop, Journey};
use crate::units::{NodeId, Time};

/// How many of the latest changes are kept for each entry of a route table.
const ROUTE_CHANGES_KEPT: usize = 500;
const MOST_BYTES_OF_BUNDLES: usize = 64 << 20;

/// The time at which a route changed, and its next hop from then on.
type RouteChange = (Time, Option<NodeId>);

/// What one link has carried so far, and when.
#[derive(Default)]
pub struct LinkTraffic {
    pub carried: Carried,
    /// How long the link's transmitter was at work in each interval, by the interval's number.
    pub work: BTreeMap<u64, Time>,
}

pub struct Observer {
    scenario: Arc<Scenario>,
    pub interval: Time,
    pub traffic: BTreeMap<LinkIndex, LinkTraffic>,
    /// The changes of each node's route to each destination of the traffic.
    pub routes: BTreeMap<(NodeId, NodeId), Vec<RouteChange>>,
    /// The sum of all delivered bundles' latencies, in seconds.
    pub latency: f64,
    /// The first event to meet each condition since the notices were last emptied, in words.
    pub notices: BTreeMap<StopCondition, String>,
    /// The time before which a route change gives no notice, since a router that starts late tells its past.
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

    fn notice(&mut self, condition: StopCondition, words: impl FnOnce(&Network) -> String) {
        self.notices.entry(condition).or_insert_with(|| words(&self.scenario.network));
    }

    fn note_work(&mut self, work: &LinkWork) {
        let (traffic, interval) = (self.traffic.entry(work.link).or_default(), self.interval.0);
        for bin in work.span.start.0 / interval..=work.span.end.min(self.scenario.duration).0 / interval {
            let share = work.within(Time(bin * interval)..Time((bin + 1) * interval));
            if share > Time::ZERO || work.span.is_empty() {
                let sum = traffic.work.entry(bin).or_default();
                *sum = *sum + share;
            }
        }
    }

    fn note_hop(&mut self, hop: &Hop, times: u64) {
        if let Some(link) = Carried::link_of(hop, &self.scenario.network) {
            self.traffic.entry(link).or_default().carried.add(hop, times);
        }
    }

    fn note(&mut self, event: &Event) {
        if let Some(hop) = self.trails.follow(&self.scenario, event) {
            self.notice(StopCondition::Loop, |network| {
                format!("bundle {} has come back to node {}", hop.bundle, network.label(hop.from))
            });
        }
        if let Some(work) = LinkWork::of(event, &self.scenario.network) {
            self.note_work(&work);
        }
        match *event {
            Event::Sent(hop) => self.note_hop(&hop, 1),
            Event::Repeated { hop, times, .. } => self.note_hop(&hop, times),
            Event::Ended { bundle, node, fate, age, .. } => {
                let is_delivered = fate == Fate::Delivered;
                self.latency += if is_delivered { age.as_secs_f64() } else { 0.0 };
                let condition = if is_delivered { StopCondition::Delivery } else { StopCondition::Drop };
                self.notice(condition, |network| {
                    format!("bundle {bundle} has ended at node {}: {}", network.label(node), fate.name())
                });
            }
            Event::Route { time, node, destination, next_hop }
                if self.destinations.is_empty() || self.destinations.contains(&destination) =>
            {
                let changes = self.routes.entry((node, destination)).or_default();
                changes.drain(..changes.len().saturating_sub(ROUTE_CHANGES_KEPT));
                changes.push((time, next_hop));
                if time >= self.since {
                    self.notice(StopCondition::Route, |network| {
                        let way = next_hop.map_or("has no route".to_owned(), |hop| {
                            format!("routes by {}", network.label(hop))
                        });
                        format!("node {} now {way} for {}", network.label(node), network.label(destination))
                    });
                }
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
