//! A scenario for a plan that has none: a little traffic between its nodes, to show what routers do.

use std::collections::BTreeSet;

use super::Scenario;
use crate::input::Problem;
use crate::plan::{ContactPlan, FOREVER, NodeIndex};
use crate::units::{NodeId, Time};

/// The most sources, and the most destinations.
const MOST_NODES: usize = 16;
const BUNDLES_PER_FLOW: u64 = 20;
const LARGEST_BUNDLE: u64 = 100;

/// Picks at most `MOST_NODES` of `nodes`, evenly spread, and as many again of those that are `wanted`.
fn spread(nodes: Vec<NodeIndex>, wanted: &[NodeIndex]) -> Vec<NodeIndex> {
    let evenly = |nodes: &[NodeIndex]| {
        let count = nodes.len().min(MOST_NODES);
        Vec::from_iter((0..count).map(|position| nodes[position * nodes.len() / count]))
    };
    let further =
        evenly(&Vec::from_iter(nodes.iter().copied().filter(|node| wanted.binary_search(node).is_ok())));
    BTreeSet::from_iter(evenly(&nodes).into_iter().chain(further)).into_iter().collect()
}

/// Each source with the destinations that it can reach at some time.
fn flows(plan: &ContactPlan, wanted: &[NodeIndex]) -> Vec<(NodeIndex, Vec<NodeIndex>)> {
    let network = &plan.network;
    let is_up = |link: usize| !network.links[link].timeline.segments().is_empty();
    let nodes = 0..network.nodes.len();
    let sources = spread(nodes.clone().filter(|&node| network.outgoing(node).any(is_up)).collect(), wanted);
    let receives = |&node: &NodeIndex| network.incoming(node).iter().any(|&link| is_up(link));
    let destinations = spread(nodes.clone().filter(receives).collect(), wanted);
    let reached = |source| {
        let arrivals = network.arrivals_from(source);
        let is_reached = |&node: &NodeIndex| node != source && arrivals[node] != Time::NEVER;
        let chosen: Vec<_> = destinations.iter().copied().filter(is_reached).collect();
        let any = || Vec::from_iter(nodes.clone().find(is_reached));
        (source, if chosen.is_empty() { any() } else { chosen })
    };
    sources.into_iter().map(reached).collect()
}

/// The `[[traffic]]` tables, with a comment.
pub fn traffic(plan: &ContactPlan) -> Result<String, Problem> {
    traffic_naming(plan, &[], |node| node.to_string())
}

/// The same, with each node as `name` writes it in TOML. `wanted` has nodes that should take part, in order.
pub fn traffic_naming(
    plan: &ContactPlan,
    wanted: &[NodeIndex],
    name: impl Fn(NodeId) -> String,
) -> Result<String, Problem> {
    let (network, flows) = (&plan.network, flows(plan, wanted));
    let timelines = || network.links.iter().map(|link| &link.timeline);
    let segments = || timelines().flat_map(|timeline| timeline.segments());
    let first = segments()
        .map(|segment| segment.start)
        .min()
        .ok_or_else(|| plan.source.problem("no link is ever up, so nothing can be sent", "add contacts"))?;
    // A contact that never ends would leave all but the first bundles with nothing to show.
    let edges = segments().flat_map(|segment| [segment.start, segment.end]);
    let last =
        edges.filter(|&edge| first < edge && edge < FOREVER).max().unwrap_or(first + Time::seconds(3_600));
    let mut interval = Time(((last - first).0 / BUNDLES_PER_FLOW).max(1));
    if interval >= Time::seconds(2 * BUNDLES_PER_FLOW) {
        interval = Time::seconds(interval.whole_seconds());
    }
    let start = first + Time(interval.0 / 2);
    // All of them together fit any one window, so that only routing decides their fate.
    let bundles = flows.iter().map(|(_, to)| to.len() as u64).sum::<u64>() * BUNDLES_PER_FLOW;
    let firsts = timelines().flat_map(|it| {
        it.segments().iter().filter(move |segment| it.window_of(segment).start == segment.start)
    });
    let windows = firsts.map(|segment| segment.room_from(segment.start, Default::default()));
    let size = windows.min().map_or(0, |smallest| smallest.0 / bundles.max(1)).clamp(1, LARGEST_BUNDLE);

    let mut text =
        "# Probe traffic: small bundles, spread over the plan, between nodes that it connects.\n".to_owned();
    for (source, destinations) in flows {
        let to: Vec<_> = destinations.iter().map(|&node| name(network.nodes[node])).collect();
        text += &format!(
            "[[traffic]]\nfrom = {}\nto = [{}]\nsize = {size}\nstart = {start}\ninterval = {interval}\ncount = {BUNDLES_PER_FLOW}\n\n",
            name(network.nodes[source]),
            to.join(", ")
        );
    }
    Ok(text.trim_end().to_owned() + "\n")
}

/// Says so if the scenario's traffic is probes, and its plan is too large for every node to have some.
pub fn shortfall(scenario: &Scenario) -> Option<String> {
    let (sources, nodes) =
        (BTreeSet::from_iter(scenario.flows.iter().map(|flow| flow.from)).len(), scenario.nodes.len());
    (scenario.recipe.is_probe && nodes > MOST_NODES).then(|| {
        format!("Probe traffic has only {sources} of the {nodes} nodes as sources, and may leave out as many as destinations; give a scenario for the traffic that matters")
    })
}
