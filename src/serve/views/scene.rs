//! A scenario as it stands: its network for the views, and its keys and contacts for the editor.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::{error_json, error_of};
use crate::plan::{Contact, label};
use crate::report::html::scene::{self, links};
use crate::serve::session::Stage;
use crate::units::{NodeId, Rate};

/// The most contacts that can be told apart on the editor's timeline.
const MOST_CONTACTS_EDITED: usize = 2_000;

pub fn of(stage: &Stage) -> Value {
    let (draft, scenario) = (&stage.casting.draft, stage.scenario.as_deref().ok());
    let (plan, source, layout, top) =
        (draft.plan(), draft.source(), draft.entries("layout"), draft.top_level());
    let mut ids = draft.nodes();
    ids.extend(scenario.iter().flat_map(|it| &it.network.nodes));
    let names = draft.names();
    let node = |id: NodeId| {
        let entry = layout.iter().find(|entry| entry.get("node") == Some(&id.to_string()));
        let place = entry.and_then(|entry| {
            ["x", "y"].iter().map(|key| entry.get(*key)?.parse().ok()).collect::<Option<Vec<f64>>>()
        });
        let in_run = scenario.and_then(|it| Some(scene::node(it, it.network.index_of(id)?)));
        let mut node =
            in_run.unwrap_or_else(|| json!({"id": id.to_string(), "label": label(&names, id), "down": []}));
        (node["place"], node["name"]) = (json!(place), json!(names.get(&id)));
        node
    };
    let flows = scenario.iter().flat_map(|it| {
        it.flows.iter().map(|flow| [flow.from, flow.to].map(|end| it.network.nodes[end].to_string()))
    });
    let contact = |it: &Contact| {
        let rate = if it.rate == Rate::Unlimited { String::new() } else { it.rate.to_bps().to_string() };
        let [start, end, owlt] = [it.start, it.end, it.owlt].map(|time| time.to_string());
        json!({"from": it.from.to_string(), "to": it.to.to_string(), "start": start, "end": end, "rate": rate, "owlt": owlt})
    };
    let contacts = plan.as_ref().map_or(&[][..], |plan| &plan.contacts);
    let mistakes = if scenario.is_some() { Vec::new() } else { draft.mistakes() };
    let mut notes = Vec::new();
    json!({
        "name": source.name(),
        "saved": draft.is_saved(),
        "error": error_of(stage),
        "mistakes": Vec::from_iter(mistakes.into_iter().map(|problem| error_json(&problem.into()))),
        "isBlank": draft.is_blank(),
        "duration": scenario.map(|it| it.duration.as_secs_f64()),
        "nodes": Vec::from_iter(ids.into_iter().map(node)),
        "links": scenario.map(|it| links(it, &[], &mut notes)).unwrap_or_default(),
        "flows": Vec::from_iter(flows.map(|[from, to]| json!({"label": format!("{from} → {to}"), "from": from, "to": to}))),
        "contacts": (contacts.len() <= MOST_CONTACTS_EDITED).then(|| Vec::from_iter(contacts.iter().map(contact))),
        "tables": BTreeMap::from_iter(top.keys().map(|key| (key, draft.entries(key)))),
        "keys": top,
        "text": source.text,
        "notes": notes,
    })
}
