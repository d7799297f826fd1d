//! `summary.json`, which depends only on the inputs, and `timing.json`, which has all that does not.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::overview::Overview;
use super::reasons::explain_loss;
use super::{Advice, RouterSpeed};
use crate::check::expect::{Verdict, judge};
use crate::check::fault::RoutingFault;
use crate::check::losses::{Losses, Shortfall};
use crate::check::prospect::Prospect;
use crate::check::statistics::{DROPS, Statistics};
use crate::check::totals::{
    Bytes, Counts, CsmaCounts, FlowTotals, Latency, MessageCounts, TcpCounts, Totals,
};
use crate::plan::{Names, Network};
use crate::scenario::Scenario;
use crate::scenario::models::convergence::Kind;
use crate::sim::history::Obstacle;
use crate::units::{NodeId, Time};

pub const FORMAT_VERSION: u32 = 1;

/// Folders of earlier releases lack the fields that have a default.
#[derive(Debug, Serialize, Deserialize)]
pub struct Summary {
    format_version: u32,
    #[serde(rename = "duration_s", with = "crate::units::in_seconds")]
    pub duration: Time,
    pub seed: u64,
    pub bundles: Counts,
    /// Of those that were not delivered: the plan had no route when they were created.
    #[serde(default)]
    pub undeliverable: u64,
    /// Those, and the ones whose routes were all cut by outages or arrived too late.
    #[serde(default)]
    pub beyond_any_router: u64,
    pub transmissions: u64,
    pub retransmissions: u64,
    pub bytes: Bytes,
    pub dropped_by_reason: BTreeMap<String, u64>,
    pub loops: u64,
    pub mean_hops: Option<f64>,
    pub latency_s: LatencySeconds,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub linking_s: Option<Linking>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tcp: Option<TcpCounts>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub csma: Option<CsmaCounts>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub routing_messages: Option<MessageCounts>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub statistics: Option<Overview>,
    pub flows: Vec<FlowRow>,
    /// The largest group first.
    pub undelivered: Vec<Undelivered>,
    #[serde(default)]
    pub advice: Vec<Advice>,
    pub expectations: Vec<Verdict>,
    pub names: Names,
}

/// All null if nothing was delivered.
#[derive(Debug, Serialize, Deserialize)]
pub struct LatencySeconds {
    pub mean: Option<f64>,
    pub p50: Option<f64>,
    pub p95: Option<f64>,
    pub max: Option<f64>,
}

impl From<Option<Latency>> for LatencySeconds {
    fn from(latency: Option<Latency>) -> Self {
        let seconds = |pick: fn(Latency) -> Time| latency.map(|latency| pick(latency).as_secs_f64());
        Self {
            mean: seconds(|it| it.mean),
            p50: seconds(|it| it.p50),
            p95: seconds(|it| it.p95),
            max: seconds(|it| it.max),
        }
    }
}

/// The HF calls that were answered, and how long that took.
#[derive(Debug, Serialize, Deserialize)]
pub struct Linking {
    pub count: usize,
    #[serde(flatten)]
    pub times: LatencySeconds,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct FlowRow {
    source: NodeId,
    destination: NodeId,
    #[serde(flatten)]
    pub counts: Counts,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Undelivered {
    pub count: u64,
    pub fate: String,
    pub node: NodeId,
    pub destination: NodeId,
    reason: String,
    next_hop: Option<NodeId>,
    pub prospect: Option<Prospect>,
    pub explanation: String,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Timing {
    pub format_version: u32,
    pub wall_s: f64,
    pub router_cpu_s: f64,
    pub routers_started: usize,
    /// Those that were not started, since the cache had all their answers.
    pub routers_cached: usize,
    /// How long the simulation stood waiting for routers' answers.
    pub router_wait_s: f64,
    /// Of the largest router process.
    pub router_peak_memory_bytes: Option<u64>,
    /// If so, the recorded routes hold only while their nodes have bundles for them.
    #[serde(default)]
    pub routes_on_demand: bool,
    #[serde(flatten)]
    pub speed: RouterSpeed,
    pub router: String,
    pub router_version: Option<String>,
    /// The names of the files, which `inputs/` has under other names.
    pub scenario: Option<String>,
    pub plan: Option<String>,
}

impl Timing {
    pub fn router_title(&self) -> String {
        self.router_version
            .as_ref()
            .map_or(self.router.clone(), |version| format!("{} ({version})", self.router))
    }
}

impl Summary {
    pub fn new(
        scenario: &Scenario,
        mut totals: Totals,
        losses: &Losses,
        statistics: Option<&Statistics>,
        faults: &[RoutingFault],
    ) -> Self {
        let network = &scenario.network;
        let nodes = &network.nodes;
        let latency = Latency::of(&mut totals.latencies);
        let linking = Linking {
            count: totals.linking_times.len(),
            times: Latency::of(&mut totals.linking_times).into(),
        };
        let dropped = |fate| losses.count(|it| it.fate == fate);
        let flows = scenario.flows.iter().zip(&totals.flows);
        let mut undelivered: Vec<_> = losses
            .groups
            .iter()
            .map(|(&shortfall, &count)| Undelivered::new(shortfall, count, network))
            .collect();
        undelivered.sort_by_key(|group| Reverse(group.count));
        Self {
            format_version: FORMAT_VERSION,
            duration: scenario.duration,
            seed: scenario.seed,
            bundles: totals.bundles,
            undeliverable: losses.count(|it| it.prospect == Prospect::NoRouteInPlan),
            beyond_any_router: losses
                .count(|it| ![Prospect::Deliverable, Prospect::RoundedAway].contains(&it.prospect)),
            advice: Vec::new(),
            transmissions: totals.transmissions,
            loops: totals.flows.iter().map(|flow| flow.loops).sum(),
            mean_hops: latency.map(|_| totals.hops as f64 / totals.bundles.delivered as f64),
            latency_s: latency.into(),
            retransmissions: totals.retransmissions,
            bytes: totals.bytes,
            dropped_by_reason: DROPS
                .into_iter()
                .map(|fate| (fate.name().to_owned(), dropped(fate)))
                .collect(),
            linking_s: scenario.has_radio.then_some(linking),
            tcp: scenario.has_layer(Kind::Tcp).then_some(totals.tcp),
            csma: scenario.has_layer(Kind::Csma).then_some(totals.csma),
            routing_messages: totals.routing_messages,
            statistics: statistics.map(|statistics| Overview::new(network, statistics)),
            flows: flows
                .map(|(flow, &FlowTotals { counts, .. })| FlowRow {
                    source: nodes[flow.from],
                    destination: nodes[flow.to],
                    counts,
                })
                .collect(),
            undelivered,
            names: scenario.network.names.clone(),
            expectations: scenario
                .expectations
                .iter()
                .map(|expectation| judge(expectation, &totals, faults))
                .collect(),
        }
    }

    pub fn undelivered_with_a_route(&self) -> u64 {
        self.bundles.created - self.bundles.delivered - self.beyond_any_router
    }

    pub fn expectations_held(&self) -> bool {
        self.expectations.iter().all(|verdict| verdict.held)
    }
}

impl Undelivered {
    fn new(
        Shortfall { node, destination, fate, prospect }: Shortfall,
        count: u64,
        network: &Network,
    ) -> Self {
        let obstacle = fate.obstacle();
        Self {
            count,
            fate: if obstacle.is_some() { "pending" } else { "dropped" }.to_owned(),
            node,
            destination,
            reason: obstacle.map_or(fate.name(), Obstacle::name).to_owned(),
            next_hop: obstacle.and_then(Obstacle::next_hop),
            prospect: Some(prospect),
            explanation: explain_loss(fate, prospect, network),
        }
    }
}
