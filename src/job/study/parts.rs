//! The metrics of one node, link or flow. Each is a column of that part's row in `statistics.csv`.

use serde_json::{Map, Value};

use super::metrics::gather;
use crate::check::statistics::{Row, Scope};
use crate::plan::NodeIndex;
use crate::scenario::Scenario;
use crate::units::NodeId;

pub const FORMS: &str = "node.NODE.COLUMN, link.FROM.TO.COLUMN, flow.FROM.TO.COLUMN or flow.POSITION.COLUMN";

pub fn is_of_a_part(metric: &str) -> bool {
    ["node.", "link.", "flow."].iter().any(|start| metric.starts_with(start))
}

/// Each way to read the start of `text` as a node, with the rest. A name may have dots in it.
fn nodes_at<'a>(scenario: &'a Scenario, text: &'a str) -> impl Iterator<Item = (NodeIndex, &'a str)> {
    text.match_indices('.').filter_map(|(dot, _)| {
        let (name, network) = (&text[..dot], &scenario.network);
        let node = network.named(name).first().copied().or(name.parse().ok().map(NodeId))?;
        Some((network.index_of(node)?, &text[dot + 1..]))
    })
}

/// The part that a metric is of, and the rest of its name.
fn part_of<'a>(scenario: &'a Scenario, metric: &'a str) -> Option<(Scope, &'a str)> {
    let ((kind, rest), nodes) = (metric.split_once('.')?, &scenario.network.nodes);
    let mut pairs = nodes_at(scenario, rest)
        .flat_map(|(from, rest)| nodes_at(scenario, rest).map(move |(to, rest)| (from, to, rest)));
    match (kind, pairs.next()) {
        ("node", _) => nodes_at(scenario, rest).last().map(|(node, rest)| (Scope::Node(nodes[node]), rest)),
        ("link", pair) => {
            let (from, to, rest) = pair?;
            scenario.network.link_to(from, nodes[to]).map(|_| (Scope::Link(nodes[from], nodes[to]), rest))
        }
        (_, Some((from, to, rest))) => {
            let mut alike = (0..scenario.flows.len())
                .filter(|&it| (scenario.flows[it].from, scenario.flows[it].to) == (from, to));
            alike.next().filter(|_| alike.next().is_none()).map(|flow| (Scope::Flow(flow), rest))
        }
        (_, None) => {
            let (position, rest) = rest.split_once('.')?;
            position
                .parse()
                .ok()
                .filter(|&it| it < scenario.flows.len())
                .map(|flow| (Scope::Flow(flow), rest))
        }
    }
}

/// All the metrics of each part that one of `named` is of.
pub fn of(scenario: &Scenario, totals: &[(Scope, Row)], named: &[String]) -> Map<String, Value> {
    let mut metrics = Map::new();
    for (metric, (scope, column)) in named.iter().filter_map(|it| Some((it, part_of(scenario, it)?))) {
        let row = totals
            .iter()
            .find(|it| it.0 == scope)
            .map_or_else(|| Row::idle(scenario, scope), |it| it.1.clone());
        let part = &metric[..metric.len() - column.len() - 1];
        gather(part, serde_json::to_value(row).unwrap_or_default(), &mut metrics);
    }
    metrics
}
