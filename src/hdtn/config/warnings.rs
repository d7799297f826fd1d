//! Where a run departs from the user's config.

use std::collections::BTreeSet;

use super::{Config, DEPLETION_DELAY, FLAG, Neighbour, whole};
use crate::input::Problem;
use crate::plan::{Link, Network};
use crate::units::{NodeId, Time};

/// The shortest keepalive interval, in seconds, with which a TCPCL session can be set up over this light time. An induct
/// hangs up after two and a half intervals of silence, and its first keepalive comes one interval after a round trip.
pub fn least_keepalive(owlt: Time) -> u64 {
    (owlt.as_secs_f64() * 4.0 / 3.0) as u64 + 1
}

impl Config {
    /// Holds the file's outducts against the plan, since each node gets one for each of its neighbours there. A
    /// file that names no node stands for all of them together. `is_supplied` says which links take their outduct from it.
    pub fn check_outducts(&self, network: &Network, is_supplied: impl Fn(&Link) -> bool) -> Vec<Problem> {
        let outducts = self.file.get("outductsConfig").and_then(|it| it["outductVector"].as_array());
        // One with no next hop has settings for all.
        let Some(outducts) = outducts.filter(|all| all.iter().all(|it| it.get("nextHopNodeId").is_some()))
        else {
            return Vec::new();
        };
        let own = self.file.get("myNodeId").and_then(whole).map(NodeId);
        let configured =
            BTreeSet::from_iter(outducts.iter().filter_map(|it| whole(&it["nextHopNodeId"]).map(NodeId)));
        let links = network.links.iter().filter(|link| own.is_none_or(|own| own == network.nodes[link.from]));
        let receiver = |link: &Link| network.nodes[link.to];
        let (planned, supplied) = (
            links.clone().map(receiver).collect(),
            links.filter(|it| is_supplied(it)).map(receiver).collect(),
        );
        let from = own.map(|own| format!(" from {own}")).unwrap_or_default();
        let listed = |some: &BTreeSet<NodeId>, others| {
            some.difference(others)
                .map(|&node| network.label(node))
                .reduce(|list, next| format!("{list}, {next}"))
        };
        let missing = listed(&supplied, &configured).map(|nodes| {
            let cause =
                format!("the config has no outduct to {nodes}, though the plan has contacts{from} there");
            let remedy = "a real node would ignore those contacts, and this run uses them; add the outducts";
            Problem::new(FLAG, cause, remedy)
        });
        let spare = listed(&configured, &planned).map(|nodes| {
            let cause =
                format!("the plan has no link{from} to {nodes}, though the config has an outduct there");
            Problem::new(FLAG, cause, "a real node would never send on it; check the node numbers")
        });
        missing.into_iter().chain(spare).collect()
    }

    /// Warns if the scenario's `avoid_full_for` takes the place of another value in the file.
    pub fn check_depletion_delay(&self) -> Option<Problem> {
        let ours = self.avoid_full_for?.whole_seconds();
        let theirs = self.file.get(DEPLETION_DELAY).filter(|theirs| whole(theirs) != Some(ours))?;
        let cause = format!(
            "its {DEPLETION_DELAY} of {theirs} gives way to the scenario's `avoid_full_for` of {ours} s"
        );
        Some(Problem::new(FLAG, cause, "give both the same value"))
    }

    /// Warns if a TCPCL session could not be set up over this link.
    pub fn check_keepalive(&self, to: Neighbour) -> Option<Problem> {
        const KEY: &str = "keepAliveIntervalSeconds";
        let ducts = [self.outduct_document(to), self.induct_document(to)];
        let (interval, needed) =
            (ducts.iter().filter_map(|duct| whole(&duct[KEY])).min()?, least_keepalive(to.owlt));
        (1..needed).contains(&interval).then(|| {
            let cause = format!(
                "a {KEY} of {interval} is too short for a light time of {} s: on a real link HDTN would hang up \
                 while it sets the session up, and here the sessions are there from the start",
                to.owlt
            );
            let remedy = format!("give the ducts a {KEY} of at least {needed} in the HDTN config, or use ltp");
            Problem::new("hdtn_node.convergence_layer", cause, remedy)
        })
    }
}
