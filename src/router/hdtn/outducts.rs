//! Holds the outducts of a user's config against the plan. The harness gives each node an outduct
//! for each neighbour in the plan, so a run would hide what a real node with that config lacks.

use std::collections::BTreeSet;

use serde_json::{Map, Value};

use crate::input::Problem;
use crate::plan::Network;
use crate::units::NodeId;

/// HDTN takes a quoted number for a number.
fn node(value: &Value) -> Option<NodeId> {
    value.as_u64().or_else(|| value.as_str()?.trim().parse().ok()).map(NodeId)
}

/// A config that names no node stands for all of them together.
pub fn check_outducts(config: &Map<String, Value>, network: &Network) -> Vec<Problem> {
    let Some(outducts) = config.get("outductsConfig").and_then(|it| it["outductVector"].as_array()) else {
        return Vec::new();
    };
    // One with no next hop has settings for all.
    if outducts.iter().any(|outduct| outduct.get("nextHopNodeId").is_none()) {
        return Vec::new();
    }
    let own = config.get("myNodeId").and_then(node);
    let configured: BTreeSet<_> = outducts.iter().filter_map(|it| node(&it["nextHopNodeId"])).collect();
    let links = network.links.iter().filter(|link| own.is_none_or(|own| own == network.nodes[link.from]));
    let planned: BTreeSet<_> = links.map(|link| network.nodes[link.to]).collect();
    let from = own.map(|own| format!(" from {own}")).unwrap_or_default();
    let listed = |some: &BTreeSet<NodeId>, others| {
        some.difference(others)
            .map(|&node| network.label(node))
            .reduce(|list, next| format!("{list}, {next}"))
    };
    let missing = listed(&planned, &configured).map(|nodes| {
        let cause = format!("the config has no outduct to {nodes}, though the plan has contacts{from} there");
        let remedy = "a real node would ignore those contacts, and this run uses them; add the outducts";
        Problem::new("--hdtn-config", cause, remedy)
    });
    let spare = listed(&configured, &planned).map(|nodes| {
        let cause = format!("the plan has no link{from} to {nodes}, though the config has an outduct there");
        Problem::new("--hdtn-config", cause, "a real node would never send on it; check the node numbers")
    });
    missing.into_iter().chain(spare).collect()
}
