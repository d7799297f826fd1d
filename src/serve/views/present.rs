//! The runs as they are at this moment.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};

use super::{error_json, error_of};
use crate::check::statistics::mark_of;
use crate::serve::journal::Step;
use crate::serve::pane::Pane;
use crate::serve::record::{Present, Record};
use crate::serve::session::{Session, Stage};
use crate::units::NodeId;

pub fn state(session: &Session) -> Value {
    let (clock, journal) = (&session.clock, &session.journal);
    let words = |steps: &[Step]| steps.last().map(|step| step.words.clone());
    json!({
        "revision": session.revision,
        "time": clock.now.as_secs_f64(),
        "end": session.end().as_secs_f64(),
        "errors": Vec::from_iter(session.stages.iter().map(error_of)),
        "runs": Vec::from_iter(session.stages.iter().map(runs)),
        "playing": clock.motion.is_some(),
        "speed": clock.speed,
        "stop_on": clock.stop_on,
        "stopped_by": clock.stopped_by,
        "replayed": session.is_replaying().then(|| replayed(session)),
        "waiting_for": waiting_for(session),
        "undo": words(&journal.done),
        "redo": words(&journal.undone),
        "revoked": session.revoked.as_ref().map(|(_, error)| error_json(error)),
    })
}

/// The share of the way to the clock's time that the runs have come.
fn replayed(session: &Session) -> f64 {
    let share = |pane: &Pane| match session.clock.now.min(pane.scenario.duration) {
        goal if pane.is_behind(goal) => pane.reached().min(goal).0 as f64 / goal.0.max(1) as f64,
        _ => 1.0,
    };
    session.panes().map(|pane| share(pane)).sum::<f64>() / session.panes().count() as f64
}

fn waiting_for(session: &Session) -> Option<String> {
    let (position, pane, node) =
        session.panes().enumerate().find_map(|(at, pane)| Some((at, pane, pane.awaited()?)))?;
    let run = session.run_names().swap_remove(position);
    Some(node.map_or(run.clone(), |node| {
        format!("the router of node {}, {run}", pane.scenario.network.label(node))
    }))
}

fn runs(stage: &Stage) -> Vec<Value> {
    let run = |(name, pane): (String, &std::sync::Arc<Pane>)| {
        let record = pane.record();
        let mut shown = figures(&record, record.present.as_ref().unwrap_or(&Present::default()));
        if let Some(error) = &record.failure {
            shown["time"] = record.now().as_secs_f64().into();
            shown = json!({"error": error_json(error), "last": record.present.as_ref().map(|_| shown)});
        }
        shown["router"] = name.into();
        shown
    };
    stage.router_names().into_iter().zip(&stage.panes).map(run).collect()
}

fn figures(record: &Record, present: &Present) -> Value {
    let node = |&(index, waiting, stored): &(usize, usize, u128)| {
        let load = record.scenario.nodes[index].load(waiting, stored);
        let state =
            json!({"waiting": waiting, "stored_bytes": stored as f64, "mark": load.and_then(mark_of)});
        (record.scenario.network.nodes[index].to_string(), state)
    };
    let nodes = BTreeMap::from_iter(present.sample.nodes.iter().map(node));
    json!({"bundles": present.sample.counts, "nodes": nodes, "links": links(record, present)})
}

/// The links that have been used of late, or that a router holds down in a contact.
fn links(record: &Record, Present { sending, held, .. }: &Present) -> Vec<Value> {
    let (network, latest) = (&record.scenario.network, record.latest_intervals());
    let used = record.traffic.iter().filter(|(_, it)| it.work.range(latest.clone()).next().is_some());
    let in_use: BTreeSet<_> = used.map(|(link, _)| link).chain(sending.keys()).copied().collect();
    let link = |&link: &usize| {
        let load = record.load(link, latest.clone());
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
    in_use.union(held).map(link).collect()
}

/// A node's queues, storage and route table; `null` if the scenario has no such node.
pub fn node(record: &Record, id: NodeId) -> Value {
    let Some((index, present)) = record.scenario.network.index_of(id).zip(record.present.as_ref()) else {
        return Value::Null;
    };
    let hops = record.next_hops.range((id, NodeId(0))..=(id, NodeId(u64::MAX)));
    let hops = hops.map(|((_, destination), hop)| (destination.to_string(), json!(hop.to_string())));
    let &(_, waiting, stored) =
        present.sample.nodes.iter().find(|it| it.0 == index).unwrap_or(&(index, 0, 0));
    json!({
        "waiting": waiting,
        "by_priority": present.by_priority.get(&index).copied().unwrap_or_default(),
        "stored_bytes": stored as f64,
        "storage_bytes": record.scenario.nodes[index].storage.map(|size| size.0),
        "routes": present.with_tables.contains(&index).then(|| serde_json::Map::from_iter(hops)),
    })
}
