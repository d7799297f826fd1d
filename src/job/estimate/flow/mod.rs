//! The most data that any router could deliver: a maximum flow over time.

mod demand;
mod expansion;
mod max_flow;
mod moments;
mod windows;

use std::cmp::Reverse;

use rayon::prelude::*;
use serde::Serialize;

use crate::scenario::Scenario;
use crate::units::{NodeId, Time};
use demand::Demand;
use expansion::{Capacity, Solution, solve};
use max_flow::UNLIMITED;
use windows::Window;

/// The volume of a byte, since volumes are in billionths of a bit.
const PER_BYTE: u128 = 8_000_000_000;
/// The destinations share the pieces of links, but each gets at least one part in so many.
const MOST_SHARES: usize = 20;

/// The work that one maximum flow may take. Counts keep the bound the same on every machine.
#[derive(Clone, Copy)]
pub struct Effort {
    /// The most pieces into which the links are cut.
    pieces: usize,
    /// The most edges times passes.
    steps: usize,
}

impl Effort {
    /// A few seconds' work.
    pub const FULL: Self = Self::of_pieces(1_000_000);

    pub const fn of_pieces(pieces: usize) -> Self {
        Self { pieces, steps: 30 * pieces }
    }
}

#[derive(Serialize)]
pub struct Bound {
    pub created_bytes: u64,
    pub bound_bytes: u64,
    /// Whether a perfect router reaches the bound, with data that can be split at will.
    pub exact: bool,
    pub loose_because: Vec<&'static str>,
    pub destinations: Vec<BoundAlone>,
    /// What limits delivery, the largest first.
    pub bottlenecks: Vec<Bottleneck>,
}

/// What one destination could get if it had the network to itself.
#[derive(Serialize)]
pub struct BoundAlone {
    pub node: NodeId,
    pub created_bytes: u64,
    pub bound_bytes: u64,
}

#[derive(Serialize)]
pub struct Bottleneck {
    /// What is full: `contact` or `storage`.
    pub kind: &'static str,
    pub node: NodeId,
    pub to: Option<NodeId>,
    #[serde(rename = "start_s", with = "crate::units::in_seconds")]
    pub start: Time,
    #[serde(rename = "end_s", with = "crate::units::in_seconds")]
    pub end: Time,
    pub bytes: u64,
    /// The destination that is limited; `None` for all destinations together.
    pub destination: Option<NodeId>,
}

fn bytes(volume: u128) -> u64 {
    volume.div_ceil(PER_BYTE).try_into().unwrap_or(u64::MAX)
}

impl Bound {
    pub fn of(scenario: &Scenario, effort: Effort) -> Self {
        let (windows, demands, nodes) =
            (windows::of(scenario), Demand::of(scenario), &scenario.network.nodes);
        let share = Effort { pieces: effort.pieces / demands.len().clamp(1, MOST_SHARES), ..effort };
        let alone: Vec<_> =
            demands.par_iter().map(|it| solve(scenario, &windows, &[(it, UNLIMITED)], share)).collect();
        let capped: Vec<_> = demands.iter().zip(alone.iter().map(|solution| solution.volume)).collect();
        // Alone, each has every link to itself. Together they share, but take each other's data.
        let together = (demands.len() > 1).then(|| solve(scenario, &windows, &capped, effort));
        let sum_alone = capped.iter().map(|&(_, volume)| volume).sum();
        let together = together.filter(|together| together.volume < sum_alone);

        let mut deciding: Vec<_> = together.iter().map(|solution| (None, solution)).collect();
        for (demand, solution) in
            demands.iter().zip(&alone).filter(|(demand, it)| it.volume < demand.volume())
        {
            if together.as_ref().is_none_or(|it| it.limits.contains_key(&Capacity::Destination(demand.node)))
            {
                deciding.push((Some(nodes[demand.node]), solution));
            }
        }
        let described = deciding.into_iter().flat_map(|(to, it)| bottlenecks(scenario, &windows, it, to));
        let mut bottlenecks: Vec<_> = described.collect();
        bottlenecks.sort_by_key(|bottleneck| Reverse(bottleneck.bytes));

        let volume = together.as_ref().map_or(sum_alone, |together| together.volume);
        let loose_because =
            if volume == 0 { Vec::new() } else { looseness(scenario, &windows, &demands, &alone) };
        let destination = |&(demand, volume): &(&Demand, u128)| BoundAlone {
            node: nodes[demand.node],
            created_bytes: bytes(demand.volume()),
            bound_bytes: bytes(volume),
        };
        Self {
            created_bytes: bytes(demands.iter().map(Demand::volume).sum()),
            bound_bytes: bytes(volume),
            exact: loose_because.is_empty(),
            destinations: capped.iter().map(destination).collect(),
            loose_because,
            bottlenecks,
        }
    }
}

fn bottlenecks(
    scenario: &Scenario,
    windows: &[Window],
    solution: &Solution,
    destination: Option<NodeId>,
) -> Vec<Bottleneck> {
    let nodes = &scenario.network.nodes;
    let describe = |(&limit, &(volume, first, last))| {
        let (kind, node, to, start, end) = match limit {
            Capacity::Window(position) => {
                let Window { from, to, ref span, .. } = windows[position];
                ("contact", from, Some(nodes[to]), span.start, span.end)
            }
            Capacity::Storage(node) => ("storage", node, None, first, last),
            Capacity::Destination(_) => return None,
        };
        Some(Bottleneck { kind, node: nodes[node], to, start, end, bytes: bytes(volume), destination })
    };
    solution.limits.iter().filter_map(describe).collect()
}

fn looseness(
    scenario: &Scenario,
    windows: &[Window],
    demands: &[Demand],
    alone: &[Solution],
) -> Vec<&'static str> {
    let is_modelled = |window: &Window| {
        let models = &scenario.links[window.link].models;
        !models.impairments.is_empty() || models.code != Default::default() || models.layer.is_some()
    };
    let Scenario { nodes, links, flows, .. } = scenario;
    let has_gaps = links.iter().any(|link| !link.gaps.is_empty());
    let has_losses = windows.iter().any(is_modelled);
    let has_lifetimes = demands.iter().any(|it| it.first_expiry < Some(it.deadline));
    let owlt_varies = windows.iter().any(|it| it.owlt != it.longest_owlt);
    let is_stretched = alone.iter().any(|it| it.is_storage_stretched);
    let counts_bundles = nodes.iter().any(|node| node.most_bundles.is_some());
    let drops_early = nodes.iter().flat_map(|node| &node.admission).any(|it| it.make().drops_early());
    let may_fail = windows.iter().any(|it| it.longest_owlt > Time::ZERO && !nodes[it.to].failures.is_empty());
    let has_custody = flows.iter().any(|flow| flow.custody);
    let reasons = [
        (scenario.link_types.has_policies(), "any traffic is allowed any type of link"),
        (has_gaps, "the router is taken to know the actual contacts"),
        (demands.len() > 1, "several destinations share the network"),
        (has_losses, "losses, and the overhead of coding and of convergence layers, are left out"),
        (has_lifetimes, "every bundle is given until the last lifetime ends"),
        (owlt_varies, "a light time that changes is taken at its shortest"),
        (is_stretched, "full storage is allowed the bundles that are on their way in"),
        (counts_bundles, "limits on the number of bundles are left out"),
        (drops_early, "random early drops are left out"),
        (may_fail, "data may land at a node that has failed since it was sent"),
        (has_custody, "custody signals, and the storage that custody holds, are left out"),
        (alone.iter().any(|it| !it.is_time_exact), "moments were merged, to keep the problem small"),
    ];
    reasons.into_iter().filter_map(|(applies, reason)| applies.then_some(reason)).collect()
}
