//! The keys at the top of a scenario, and from them its JSON Schema for editors.

use serde_json::Value;

use super::{
    Custody, FORMAT_VERSION, Limits, Sampling, actual_links, expect, links, nodes, router_events, traffic,
};
use crate::input::keys::{Key, Shape, key};
use crate::plan::ReadOptions;
use crate::scenario::models::convergence::DEFINITIONS;

pub const CALL_ROUTINGS: [&str; 2] = ["fixed", "least-loaded"];

/// Only an estimate reads these.
pub fn call_keys() -> Vec<Key> {
    let own = vec![
        key("rate", Shape::Quantity, "What one call takes of each link").required(),
        key("erlangs", Shape::Positive, "Offered between each two nodes").required(),
    ];
    [links::end_keys(), own].concat()
}

pub fn blocking_keys() -> Vec<Key> {
    vec![
        key("routing", Shape::one_of(&CALL_ROUTINGS), "How a call's route is chosen"),
        key("routes", Shape::Whole, "How many least-loaded routing chooses among; 3 by default"),
    ]
}

fn own_keys() -> Vec<Key> {
    vec![
        key("format_version", Shape::Exactly(FORMAT_VERSION), "The version of this format"),
        key("plan", Shape::Text, "The contact plan, relative to this file").required(),
        key("actual_plan", Shape::Text, "The contacts that really happen; what is sent outside them is lost"),
        super::link_types::top_key(),
        key("router", Shape::Text, "The router's spec, as for --router"),
        super::RouteTables::top_key(),
        key("duration", Shape::Quantity, "In seconds or with a unit; until the plan ends by default"),
        key("seed", Shape::Whole, "Seeds every random stream"),
        key("traffic", Shape::tables(traffic::keys), "Who creates which bundles, and when"),
        key("outage", Shape::tables(links::outage_keys), "Failures of links that are not in the plan"),
        key("node", Shape::tables(nodes::keys), "Settings of nodes"),
        key("layout", Shape::tables(nodes::layout_keys), "Where `serve` draws the nodes"),
        key("link", Shape::tables(links::link_keys), "Settings of links"),
        key("contact", Shape::tables(actual_links::contact_keys), "Contacts that no router knows of"),
        key("upload", Shape::tables(actual_links::upload_keys), "New plans during the run"),
        key("router_event", Shape::tables(router_events::keys), "Messages that test a router"),
        key("unplanned", Shape::Table(actual_links::unplanned_keys), "What the plan file says may happen"),
        key("custody", Shape::Table(Custody::keys), "Settings of custody transfer"),
        key("statistics", Shape::Table(Sampling::keys), "Write statistics.csv and series.csv"),
        key("limits", Shape::Table(Limits::keys), "How much work a run may take before it is stopped"),
        key("expect", Shape::Table(expect::keys), "What the run must show; a miss gives exit code 1"),
        key("call", Shape::tables(call_keys), "Calls, for `estimate` alone"),
        key("blocking", Shape::Table(blocking_keys), "How `estimate` routes calls"),
    ]
}

pub(super) fn keys() -> Vec<Key> {
    let layers = DEFINITIONS.iter().filter_map(|definition| definition.table.map(|(key, _)| key()));
    own_keys()
        .into_iter()
        .chain(super::HdtnNodes::top_keys())
        .chain(layers)
        .chain(ReadOptions::scenario_keys())
        .collect()
}

pub fn schema() -> Value {
    let mut schema = Shape::Table(keys).schema();
    schema["$schema"] = "http://json-schema.org/draft-07/schema#".into();
    schema["title"] = "dtn-cosim scenario".into();
    schema
}
