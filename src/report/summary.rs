//! `summary.json`, which depends only on the inputs, and `timing.json`, which has all that does not.

use std::cmp::Reverse;

use serde::Serialize;

use crate::check::expect::{Verdict, judge};
use crate::check::totals::{Counts, FlowTotals, Latency, Shortfall, Totals};
use crate::plan::{Names, Network};
use crate::scenario::Scenario;
use crate::sim::history::{Fate, Obstacle};
use crate::units::{NodeId, Time};

pub const FORMAT_VERSION: u32 = 1;

#[derive(Debug, Serialize)]
pub struct Summary {
    format_version: u32,
    #[serde(rename = "duration_s", serialize_with = "Time::serialize_seconds")]
    pub duration: Time,
    seed: u64,
    pub bundles: Counts,
    pub transmissions: u64,
    pub loops: u64,
    pub mean_hops: Option<f64>,
    pub latency_s: LatencySeconds,
    flows: Vec<FlowRow>,
    /// The largest group first.
    pub undelivered: Vec<Undelivered>,
    pub expectations: Vec<Verdict>,
    names: Names,
}

/// All null if nothing was delivered.
#[derive(Debug, Serialize)]
pub struct LatencySeconds {
    pub mean: Option<f64>,
    pub p50: Option<f64>,
    pub p95: Option<f64>,
    pub max: Option<f64>,
}

#[derive(Debug, Serialize)]
struct FlowRow {
    source: NodeId,
    destination: NodeId,
    #[serde(flatten)]
    counts: Counts,
}

#[derive(Debug, Serialize)]
pub struct Undelivered {
    pub count: u64,
    pub fate: &'static str,
    node: NodeId,
    destination: NodeId,
    reason: &'static str,
    next_hop: Option<NodeId>,
    pub explanation: String,
    #[serde(skip)]
    pub place: String,
}

#[derive(Debug, Serialize)]
pub struct Timing {
    pub format_version: u32,
    pub wall_s: f64,
    pub router_cpu_s: f64,
    pub routers_started: usize,
    /// Of the largest router process.
    pub router_peak_memory_bytes: Option<u64>,
    pub router: String,
    pub router_version: Option<String>,
}

impl Timing {
    pub fn router_title(&self) -> String {
        self.router_version
            .as_ref()
            .map_or(self.router.clone(), |version| format!("{} ({version})", self.router))
    }
}

impl Summary {
    pub fn new(scenario: &Scenario, mut totals: Totals) -> Self {
        let network = &scenario.plan.network;
        let nodes = &network.nodes;
        let latency = totals.latency();
        let seconds = |pick: fn(Latency) -> Time| latency.map(|latency| pick(latency).as_secs_f64());
        let flows = scenario.flows.iter().zip(&totals.flows);
        let mut undelivered: Vec<_> = totals
            .shortfalls
            .iter()
            .map(|(&shortfall, &count)| Undelivered::new(shortfall, count, network))
            .collect();
        undelivered.sort_by_key(|group| Reverse(group.count));
        Self {
            format_version: FORMAT_VERSION,
            duration: scenario.duration,
            seed: scenario.seed,
            bundles: totals.bundles,
            transmissions: totals.transmissions,
            loops: totals.flows.iter().map(|flow| flow.loops).sum(),
            mean_hops: latency.map(|_| totals.hops as f64 / totals.bundles.delivered as f64),
            latency_s: LatencySeconds {
                mean: seconds(|latency| latency.mean),
                p50: seconds(|latency| latency.p50),
                p95: seconds(|latency| latency.p95),
                max: seconds(|latency| latency.max),
            },
            flows: flows
                .map(|(flow, &FlowTotals { counts, .. })| FlowRow {
                    source: nodes[flow.from],
                    destination: nodes[flow.to],
                    counts,
                })
                .collect(),
            undelivered,
            names: scenario.plan.network.names.clone(),
            expectations: scenario
                .expectations
                .iter()
                .map(|expectation| judge(expectation, &totals))
                .collect(),
        }
    }

    pub fn expectations_held(&self) -> bool {
        self.expectations.iter().all(|verdict| verdict.held)
    }
}

impl Undelivered {
    fn new(Shortfall { node, destination, fate }: Shortfall, count: u64, network: &Network) -> Self {
        let obstacle = fate.obstacle();
        Self {
            count,
            fate: if obstacle.is_some() { "pending" } else { "dropped" },
            node,
            destination,
            reason: obstacle.map_or(fate.name(), Obstacle::name),
            next_hop: obstacle.and_then(Obstacle::next_hop),
            explanation: explain(fate, network),
            place: format!("at node {} for {}", network.label(node), network.label(destination)),
        }
    }
}

fn explain(fate: Fate, network: &Network) -> String {
    let obstacle = match fate {
        Fate::Delivered => return "delivered".into(),
        Fate::Expired => return "its lifetime ran out".into(),
        Fate::StorageFull => return "the node's storage was full".into(),
        Fate::Lost => return "lost in transmission".into(),
        Fate::Pending(obstacle) => obstacle,
    };
    let hop = obstacle.next_hop().map(|hop| network.label(hop)).unwrap_or_default();
    match obstacle {
        Obstacle::NoRoute => "the router gave no route".into(),
        Obstacle::NotANeighbour(_) => format!("the router's next hop, {hop}, is no neighbour"),
        Obstacle::NoContact(_) => format!("routed to {hop}, but no contact to it came"),
        Obstacle::HeldDown(_) => format!("the router held the link to {hop} down while the plan had it up"),
        Obstacle::Outage(_) => format!("an outage held the link to {hop} down"),
        Obstacle::TooLarge(_) => format!("too large: it fits no contact to {hop}"),
        Obstacle::NoRoom(_) => {
            format!("no room on the link to {hop} before the contact or the route ended")
        }
        Obstacle::Queued(_) => format!("still queued for the link to {hop} when the run ended"),
        Obstacle::InTransit(_) => format!("on its way to {hop} when the run ended"),
        Obstacle::Circling => "circling in a routing loop when the run ended".into(),
    }
}
