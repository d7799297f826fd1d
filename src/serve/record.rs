//! What a live run has done so far, as far as the views need it. It outlasts the run's routers.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ops::Range;
use std::sync::Arc;

use crate::check::statistics::time_up;
use crate::check::totals::Counts;
use crate::job::Error;
use crate::plan::{LinkIndex, NodeIndex};
use crate::report::html::link_work::LinkWork;
use crate::report::story::bundle_of;
use crate::report::survey::Carried;
use crate::scenario::Scenario;
use crate::scenario::models::PRIORITIES;
use crate::sim::history::{BundleId, Event, Hop};
use crate::units::{NodeId, Time};

const SAMPLES: u64 = 500;
/// How many of the latest changes are kept for each entry of a route table.
const ROUTE_CHANGES_KEPT: usize = 500;
const MOST_BYTES_OF_BUNDLES: usize = 64 << 20;
/// Beyond so many events of journeys, only the first few bundles of each flow get one.
const JOURNEY_EVENTS: usize = 300_000;
const FIRST_OF_A_FLOW: u32 = 10;
pub const EVENTS_OF_A_BUNDLE: usize = 100;

/// The time at which a route changed, and its next hop from then on.
type RouteChange = (Time, Option<NodeId>);

#[derive(Clone, Default)]
pub struct Sample {
    pub time: Time,
    pub counts: Counts,
    /// The latencies of all delivered bundles, added up, in seconds.
    pub latency: f64,
    /// The nodes that hold anything, each with its waiting bundles and its bytes.
    pub nodes: Vec<(NodeIndex, usize, u128)>,
}

/// The run at the latest moment that it has been run to.
#[derive(Default)]
pub struct Present {
    pub sample: Sample,
    /// The counts just before that moment.
    pub earlier_counts: Counts,
    pub by_priority: BTreeMap<NodeIndex, [usize; PRIORITIES]>,
    /// The nodes whose routers run, are up to date, and keep a table.
    pub with_tables: BTreeSet<NodeIndex>,
    /// The links that have a bundle on them, each with since when if that is known.
    pub sending: BTreeMap<LinkIndex, Option<Time>>,
    /// The links that a router holds down in a contact.
    pub held: BTreeSet<LinkIndex>,
}

/// What one link has carried so far, and when.
#[derive(Default)]
pub struct LinkTraffic {
    pub carried: Carried,
    /// How long the link's transmitter was at work in each interval, by the interval's number.
    pub work: BTreeMap<u64, Time>,
}

pub struct Record {
    pub scenario: Arc<Scenario>,
    /// The time between two samples.
    pub interval: Time,
    pub samples: Vec<Sample>,
    pub present: Option<Present>,
    pub failure: Option<Error>,
    pub warnings: Vec<String>,
    pub traffic: BTreeMap<LinkIndex, LinkTraffic>,
    /// The changes of each node's route to each destination of the traffic.
    pub routes: BTreeMap<(NodeId, NodeId), Vec<RouteChange>>,
    /// Each node's next hop for each destination to which it has one.
    pub next_hops: BTreeMap<(NodeId, NodeId), NodeId>,
    /// The rows of the bundles that have ended; `None` once there are too many.
    pub bundles: Option<Vec<u8>>,
    pub journeys: HashMap<BundleId, Vec<Event>>,
    journey_events: usize,
    /// How many bundles of each flow have a journey.
    followed: HashMap<usize, u32>,
    pub destinations: BTreeSet<NodeId>,
}

impl Record {
    pub fn new(scenario: Arc<Scenario>) -> Self {
        let destinations = scenario.flows.iter().map(|flow| scenario.network.nodes[flow.to]).collect();
        let (samples, present, failure, warnings, traffic) = Default::default();
        let (routes, next_hops, journeys, journey_events, followed) = Default::default();
        let (interval, bundles) = (Time(scenario.duration.0.div_ceil(SAMPLES).max(1)), Some(Vec::new()));
        Self {
            scenario,
            interval,
            samples,
            present,
            failure,
            warnings,
            traffic,
            routes,
            next_hops,
            bundles,
            journeys,
            journey_events,
            followed,
            destinations,
        }
    }

    pub fn now(&self) -> Time {
        self.present.as_ref().map_or(Time::ZERO, |present| present.sample.time)
    }

    pub fn add_rows(&mut self, rows: &[u8]) {
        self.bundles.take_if(|csv| csv.len() > MOST_BYTES_OF_BUNDLES);
        self.bundles.iter_mut().for_each(|csv| csv.extend(rows));
    }

    pub fn note(&mut self, event: &Event) {
        if let Some(work) = LinkWork::of(event, &self.scenario.network) {
            self.note_work(&work);
        }
        self.note_journey(event);
        match *event {
            Event::Sent(hop) => self.note_hop(&hop, 1),
            Event::Repeated { hop, times, .. } => self.note_hop(&hop, times),
            Event::Route { time, node, destination, next_hop } => {
                match next_hop {
                    Some(hop) => self.next_hops.insert((node, destination), hop),
                    None => self.next_hops.remove(&(node, destination)),
                };
                if self.destinations.is_empty() || self.destinations.contains(&destination) {
                    let changes = self.routes.entry((node, destination)).or_default();
                    changes.drain(..changes.len().saturating_sub(ROUTE_CHANGES_KEPT));
                    changes.push((time, next_hop));
                }
            }
            _ => {}
        }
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

    fn note_journey(&mut self, event: &Event) {
        if let Event::Created { bundle, flow, .. } = *event {
            let followed = self.followed.entry(flow).or_default();
            if self.journey_events < JOURNEY_EVENTS || *followed < FIRST_OF_A_FLOW {
                *followed += 1;
                self.journeys.insert(bundle, Vec::new());
            }
        }
        let journey = bundle_of(event).and_then(|bundle| self.journeys.get_mut(&bundle));
        if let Some(events) =
            journey.filter(|it| it.len() < EVENTS_OF_A_BUNDLE || matches!(event, Event::Ended { .. }))
        {
            events.push(*event);
            self.journey_events += 1;
        }
    }

    /// When the transmission that is on the link began, if that is known.
    pub fn sending_since(&self, link: LinkIndex) -> Option<Time> {
        *self.present.as_ref()?.sending.get(&link)?
    }

    /// For how long the link has been sending in these intervals, up to now.
    pub fn work(&self, link: LinkIndex, intervals: Range<u64>) -> Time {
        let span = self.span(&intervals);
        let done = self.traffic.get(&link).into_iter().flat_map(|it| it.work.range(intervals.clone()));
        let begun = self.sending_since(link).map_or(Time::ZERO, |start| span.end - start.max(span.start));
        done.fold(begun, |sum, (_, &work)| sum + work)
    }

    /// The share of its time up in which it was sending. `None` if it was never up.
    pub fn load(&self, link: LinkIndex, intervals: Range<u64>) -> Option<f64> {
        let up = time_up(&self.scenario, link, &self.span(&intervals)).0;
        (up > 0).then(|| (self.work(link, intervals).0 as f64 / up as f64).min(1.0))
    }

    pub fn span(&self, intervals: &Range<u64>) -> Range<Time> {
        let [start, end] =
            [intervals.start, intervals.end].map(|it| Time(it * self.interval.0).min(self.now()));
        start..end
    }

    /// The interval that has begun, and the one before.
    pub fn latest_intervals(&self) -> Range<u64> {
        let current = self.now().0 / self.interval.0;
        current.saturating_sub(1)..current + 1
    }
}
