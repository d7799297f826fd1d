//! `summary.json`, which depends only on the inputs, and `timing.json`, which has all that does not.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::os::unix::process::ExitStatusExt;

use serde::{Deserialize, Serialize};

use super::reasons::explain_loss;
use super::{Advice, RouterSpeed};
use crate::check::expect::{Verdict, judge};
use crate::check::fault::RoutingFault;
use crate::check::losses::{Losses, Shortfall};
use crate::check::prospect::Prospect;
use crate::check::settings::{Setting, Suspects};
use crate::check::statistics::{DROPS, Row, Scope, Statistics};
use crate::check::totals::{Bytes, Counts, CsmaCounts, Latency, MessageCounts, TcpCounts, Totals};
use crate::plan::{Names, Network};
use crate::scenario::models::convergence::LayerKind;
use crate::scenario::{Program, Scenario};
use crate::sim::history::{Fate, Obstacle};
use crate::sim::{NodeFault, ProgramEnd};
use crate::units::{NodeId, Time};

pub const FORMAT_VERSION: u32 = 1;

/// A run's results. Folders of earlier releases lack the fields that have a default.
#[derive(Debug, Serialize, Deserialize)]
pub struct Summary {
    pub(super) format_version: u32,
    #[serde(rename = "duration_s", with = "crate::units::in_seconds")]
    pub duration: Time,
    pub seed: u64,
    pub bundles: Counts,
    /// The undelivered bundles for which the plan had no route when they were created.
    #[serde(default)]
    pub undeliverable: u64,
    /// The undelivered bundles that had no route, or whose routes were all cut, barred or too late.
    #[serde(default)]
    pub beyond_any_router: u64,
    pub transmissions: u64,
    pub retransmissions: u64,
    pub bytes: Bytes,
    pub dropped_by_reason: BTreeMap<String, u64>,
    pub loops: u64,
    pub mean_hops: Option<f64>,
    pub latency_s: Latency,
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
    /// The groups of undelivered bundles, the largest first.
    pub undelivered: Vec<Undelivered>,
    #[serde(default)]
    pub advice: Vec<Advice>,
    pub expectations: Vec<Verdict>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub programs: Vec<ProgramRow>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub node_faults: Vec<NodeFault>,
    pub names: Names,
}

/// How one `[[program]]` has ended. One that had to be killed has neither a code, a signal nor a time.
#[derive(Debug, Serialize, Deserialize)]
pub struct ProgramRow {
    pub name: String,
    pub node: NodeId,
    pub exit_code: Option<i32>,
    pub signal: Option<i32>,
    pub ended_s: Option<f64>,
}

impl ProgramRow {
    /// Whether a signal has ended it, other than the interrupt that it gets at the end of the run.
    pub fn has_crashed(&self) -> bool {
        self.signal.is_some_and(|signal| signal != nix::libc::SIGINT)
    }

    pub fn all(scenario: &Scenario, ends: &[ProgramEnd]) -> Vec<Self> {
        let row = |(program, ProgramEnd { exit, .. }): (&Program, &ProgramEnd)| Self {
            name: program.name.clone(),
            node: scenario.network.nodes[program.node],
            exit_code: exit.and_then(|(_, status)| status.code()),
            signal: exit.and_then(|(_, status)| status.signal()),
            ended_s: exit.map(|(time, _)| time.as_secs_f64()),
        };
        scenario.programs.iter().zip(ends).map(row).collect()
    }
}

/// The HF calls that were answered, and how long that took.
#[derive(Debug, Serialize, Deserialize)]
pub struct Linking {
    pub count: usize,
    #[serde(flatten)]
    pub times: Latency,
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
    pub reason: String,
    next_hop: Option<NodeId>,
    pub prospect: Option<Prospect>,
    pub explanation: String,
    /// The key of a config or of the scenario that explains it, if one does.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub key: Option<String>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Timing {
    pub format_version: u32,
    pub wall_s: f64,
    pub router_cpu_s: f64,
    pub routers_started: usize,
    /// The routers that were not started, since the cache had all their answers.
    pub routers_cached: usize,
    /// How long the simulation stood waiting for routers' answers.
    pub router_wait_s: f64,
    /// The peak memory of the largest router process.
    pub router_peak_memory_bytes: Option<u64>,
    /// Whether routes were found on demand, and so hold only while their nodes have bundles for them.
    #[serde(default)]
    pub routes_on_demand: bool,
    #[serde(flatten)]
    pub speed: RouterSpeed,
    pub router: String,
    pub router_version: Option<String>,
    /// The name of the scenario's file. `inputs/` has it and the plan under other names.
    pub scenario: Option<String>,
    pub plan: Option<String>,
}

impl Timing {
    pub fn router_title(&self) -> String {
        let Self { router, router_version, .. } = self;
        router_version.as_ref().map_or(router.clone(), |version| format!("{router} ({version})"))
    }
}

impl Summary {
    pub fn new(
        scenario: &Scenario,
        mut totals: Totals,
        (losses, suspects): (&Losses, &Suspects),
        statistics: Option<&Statistics>,
        faults: &[RoutingFault],
    ) -> Self {
        let (network, latency_s) = (&scenario.network, Latency::of(&mut totals.latencies));
        let linking =
            Linking { count: totals.linking_times.len(), times: Latency::of(&mut totals.linking_times) };
        let dropped = DROPS.map(|fate| (fate.name().to_owned(), losses.count(|it| it.fate == fate)));
        let flows = scenario.flows.iter().zip(&totals.flows).map(|(flow, totals)| {
            let [source, destination] = [flow.from, flow.to].map(|end| network.nodes[end]);
            FlowRow { source, destination, counts: totals.counts }
        });
        let settings = Vec::from_iter(losses.groups.keys().map(|group| suspects.behind(group)));
        let groups = losses
            .groups
            .iter()
            .zip(&settings)
            .map(|((&group, &count), it)| Undelivered::new(group, count, it.as_ref(), network));
        let mut undelivered: Vec<_> = groups.collect();
        undelivered.sort_by_key(|group| Reverse(group.count));
        Self {
            format_version: FORMAT_VERSION,
            duration: scenario.duration,
            seed: scenario.seed,
            bundles: totals.bundles,
            undeliverable: losses.count(|it| it.prospect == Prospect::NoRouteInPlan),
            beyond_any_router: losses
                .count(|it| ![Prospect::Deliverable, Prospect::RoundedAway].contains(&it.prospect)),
            // An ideal node's storage has the advice on capacity.
            advice: indexmap::IndexSet::<_>::from_iter(settings.iter().flatten().filter(|it| {
                scenario.engine.rules().follows_hdtn_config || !["storage", "bundles"].contains(&&*it.key)
            }))
            .into_iter()
            .map(Advice::on_setting)
            .collect(),
            programs: Vec::new(),
            node_faults: Vec::new(),
            transmissions: totals.transmissions,
            loops: totals.flows.iter().map(|flow| flow.loops).sum(),
            mean_hops: latency_s.mean.map(|_| totals.hops as f64 / totals.bundles.delivered as f64),
            latency_s,
            retransmissions: totals.retransmissions,
            bytes: totals.bytes,
            dropped_by_reason: dropped.into(),
            linking_s: scenario.has_radio.then_some(linking),
            tcp: scenario.has_layer(LayerKind::Tcp).then_some(totals.tcp),
            csma: scenario.has_layer(LayerKind::Csma).then_some(totals.csma),
            routing_messages: totals.routing_messages,
            statistics: statistics.map(|statistics| Overview::new(network, statistics)),
            flows: flows.collect(),
            undelivered,
            names: scenario.network.names.clone(),
            expectations: scenario.expectations.iter().filter_map(|it| judge(it, &totals, faults)).collect(),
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
    fn new(shortfall: Shortfall, count: u64, setting: Option<&Setting>, network: &Network) -> Self {
        let Shortfall { node, destination, fate, prospect } = shortfall;
        let obstacle = fate.obstacle();
        Self {
            count,
            fate: if obstacle.is_some() { "pending" } else { "dropped" }.to_owned(),
            node,
            destination,
            reason: obstacle.map_or(fate.name(), Obstacle::name).to_owned(),
            next_hop: obstacle.and_then(Obstacle::next_hop),
            prospect: Some(prospect),
            explanation: setting.map_or_else(|| explain_loss(fate, prospect, network), |it| it.words.clone()),
            key: setting.map(|it| it.key.clone()),
        }
    }

    /// Whether these are the bundles for `destination` that have ended at `node` in this way.
    pub fn is_of(&self, [node, destination]: [NodeId; 2], fate: Fate) -> bool {
        let (reason, next_hop) = (
            fate.obstacle().map_or(fate.name(), Obstacle::name),
            fate.obstacle().and_then(Obstacle::next_hop),
        );
        (self.node, self.destination, &*self.reason, self.next_hop) == (node, destination, reason, next_hop)
    }
}

/// The part of the statistics that goes into `summary.json`.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Overview {
    pub total: Option<Row>,
    pub priorities: BTreeMap<u8, Row>,
    /// The places with a high load, the fullest first.
    pub marked: Vec<Marked>,
}

/// A node, a queue or a link whose load has reached 80% or 100%.
#[derive(Debug, Serialize, Deserialize)]
pub struct Marked {
    pub place: String,
    pub mark: u8,
    /// The load over the whole run.
    pub load: Option<f64>,
    /// How long the intervals with that mark last in all; for a link, while it is up.
    pub seconds: f64,
}

impl Overview {
    pub fn new(network: &Network, statistics: &Statistics) -> Self {
        let (mut overview, label) = (Self::default(), |node| network.label(node));
        for (scope, total) in statistics.totals() {
            let place = match scope {
                Scope::Total => {
                    overview.total = Some(total);
                    continue;
                }
                Scope::Priority(priority) => {
                    overview.priorities.insert(priority, total);
                    continue;
                }
                Scope::Flow(_) => continue,
                Scope::Node(node) => format!("the storage of node {}", label(node)),
                Scope::Queue(node, priority) => format!("queue {priority} of node {}", label(node)),
                Scope::Link(from, to) => {
                    format!("the link from {} to {}", label(from), label(to))
                }
            };
            let marked: Vec<_> = statistics.over_time(scope).filter(|row| row.mark.is_some()).collect();
            if let Some(mark) = marked.iter().filter_map(|row| row.mark).max() {
                let lengths = marked.iter().filter(|row| row.mark == Some(mark)).map(|row| row.active);
                let seconds = lengths.fold(Time::ZERO, |sum, length| sum + length).as_secs_f64();
                overview.marked.push(Marked { place, mark, load: total.load, seconds });
            }
        }
        overview.marked.sort_by(|a, b| b.mark.cmp(&a.mark).then(b.seconds.total_cmp(&a.seconds)));
        overview
    }
}
