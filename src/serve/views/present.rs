//! The runs as they are at this moment.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};

use super::{error_json, error_of};
use crate::check::statistics::mark_of;
use crate::report::router_names::short_names;
use crate::serve::pane::Pane;
use crate::serve::session::{Session, Stage};
use crate::units::NodeId;

pub fn state(session: &Session) -> Value {
    json!({
        "revision": session.revision,
        "time": session.now().as_secs_f64(),
        "end": session.end().as_secs_f64(),
        "errors": Vec::from_iter(session.stages.iter().map(error_of)),
        "runs": Vec::from_iter(session.stages.iter().map(runs)),
    })
}

fn runs(stage: &Stage) -> Vec<Value> {
    let titles: Vec<_> = stage.casting.routers.iter().map(|(router, _)| router.title()).collect();
    let names = short_names(&Vec::from_iter(titles.iter().map(String::as_str)));
    let run = |(name, pane): (String, &Result<Pane, _>)| match pane {
        Ok(pane) => {
            let sample = pane.sample();
            let node = |&(index, waiting, stored): &(usize, usize, u128)| {
                let load = pane.scenario.nodes[index].load(waiting, stored);
                let state = json!({"waiting": waiting, "stored_bytes": stored as f64, "mark": load.and_then(mark_of)});
                (pane.scenario.network.nodes[index].to_string(), state)
            };
            let nodes = BTreeMap::from_iter(sample.nodes.iter().map(node));
            json!({"router": name, "bundles": sample.counts, "nodes": nodes, "links": links(pane)})
        }
        Err(error) => json!({"router": name, "error": error_json(error)}),
    };
    names.into_iter().zip(&stage.panes).map(run).collect()
}

/// The links that have been used of late, or that a router holds down in a contact.
fn links(pane: &Pane) -> Vec<Value> {
    let (network, latest) = (&pane.scenario.network, pane.latest_intervals());
    let [sending, held]: [BTreeSet<_>; 2] = pane.look(|engine| {
        let holds = |&link: &usize| {
            engine.table(network.links[link].from).is_some_and(|table| table.holds(link))
                && network.links[link].timeline.at(pane.now()).is_some()
        };
        let all = 0..network.links.len();
        [all.clone().filter(|&link| engine.bundle_on(link).is_some()).collect(), all.filter(holds).collect()]
    });
    let observer = pane.observer();
    let used = observer.traffic.iter().filter(|(_, it)| it.work.range(latest.clone()).next().is_some());
    let in_use: BTreeSet<_> = used.map(|(&link, _)| link).chain(sending).collect();
    let link = |&link: &usize| {
        let load = pane.load(link, latest.clone());
        json!({
            "key": link.to_string(),
            "from": network.nodes[network.links[link].from].to_string(),
            "to": network.receiver(link).to_string(),
            "in_use": in_use.contains(&link),
            "held_down": held.contains(&link),
            "load": load,
            "mark": load.and_then(mark_of),
        })
    };
    in_use.union(&held).map(link).collect()
}

/// A node's queues, storage and route table; `null` if the scenario has no such node.
pub fn node(pane: &Pane, id: NodeId) -> Value {
    let network = &pane.scenario.network;
    let Some(index) = network.index_of(id) else { return Value::Null };
    pane.look(|engine| {
        let routes = engine.table(index).map(|table| {
            let hop = |destination: &NodeId| {
                Some((destination.to_string(), table.route(*destination).next_hop?.to_string()))
            };
            serde_json::Map::from_iter(network.nodes.iter().filter_map(hop).map(|(to, hop)| (to, hop.into())))
        });
        json!({
            "waiting": engine.waiting_bundles(index),
            "by_priority": engine.waiting_by_priority(index),
            "stored_bytes": engine.stored_bytes(index) as f64,
            "storage_bytes": pane.scenario.nodes[index].storage.map(|size| size.0),
            "routes": routes,
        })
    })
}
