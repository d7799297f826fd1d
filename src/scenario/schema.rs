//! A JSON Schema of scenarios, for editors.

use serde_json::{Map, Value, json};

use super::FORMAT_VERSION;
use crate::plan::Format;

/// Each key has its schema and its description.
fn table(required: &[&str], keys: Vec<(&str, Value, &str)>) -> Value {
    let described = keys.into_iter().map(|(key, mut schema, description)| {
        schema["description"] = description.into();
        (key.to_owned(), schema)
    });
    json!({"type": "object", "additionalProperties": false, "required": required, "properties": Map::from_iter(described)})
}

fn one_or_more(item: Value) -> Value {
    json!({"anyOf": [{"type": "array", "items": item}, item]})
}

fn text() -> Value {
    json!({"type": "string"})
}

fn quantity() -> Value {
    json!({"type": ["number", "string"], "minimum": 0})
}

fn whole() -> Value {
    json!({"type": "integer", "minimum": 0})
}

fn node() -> Value {
    json!({"type": ["integer", "string"], "minimum": 0})
}

fn demands(mut keys: Vec<(&str, Value, &str)>) -> Value {
    let bounds = |one: Value| json!({"anyOf": [one, table(&[], vec![("min", one.clone(), "At least"), ("max", one.clone(), "At most")])]});
    keys.extend(
        ["created", "delivered", "dropped", "pending"].map(|key| (key, bounds(whole()), "So many bundles")),
    );
    keys.extend([
        ("loops", bounds(whole()), "So many bundles came back to a node"),
        ("latency", bounds(quantity()), "Of every delivered bundle"),
        ("path", json!({"type": "array", "items": node()}), "Of every delivered bundle"),
    ]);
    table(&[], keys)
}

fn traffic() -> Value {
    let keys = vec![
        ("from", one_or_more(node()), "The source, or a list of them"),
        ("to", one_or_more(node()), "The destination, or a list of them"),
        ("size", quantity(), "Of each bundle, in bytes or with a unit; 1000 by default"),
        ("start", quantity(), "When the first is created"),
        ("interval", quantity(), "Time between bundles; 0 is all at once"),
        ("rate", quantity(), "Bundles a second, in place of interval"),
        ("count", whole(), "Bundles in each flow"),
        ("arrivals", json!({"enum": ["periodic"]}), "How creations are spread over time"),
        ("priority", json!({"type": "integer", "minimum": 0, "maximum": 4}), "Higher goes first"),
        ("lifetime", quantity(), "A bundle that has not arrived by then is dropped"),
    ];
    table(&["from", "to"], keys)
}

pub fn schema() -> Value {
    let ends = |more| {
        [vec![("from", node(), "The sending node"), ("to", node(), "The receiving node")], more].concat()
    };
    let outage = ends(vec![("start", quantity(), "When it begins"), ("end", quantity(), "When it is over")]);
    let link = ends(vec![(
        "loss",
        json!({"type": "number", "minimum": 0, "maximum": 1}),
        "The chance that a transmission is lost",
    )]);
    let settings = vec![
        ("id", node(), "The node"),
        ("storage", quantity(), "In bytes or with a unit; unlimited by default"),
        ("scheduler", json!({"enum": ["priority"]}), "Which bundle goes first"),
    ];
    let expect =
        demands(vec![("flow", one_or_more(demands(ends(Vec::new()))), "The same, for some flows alone")]);
    let keys = vec![
        ("format_version", json!({"const": FORMAT_VERSION}), "The version of this format"),
        ("plan", text(), "The contact plan, relative to this file"),
        (
            "plan_format",
            json!({"enum": Format::NAMED.map(|(name, _)| name)}),
            "Where the content does not decide",
        ),
        ("plan_rate", quantity(), "Of contacts that have none"),
        ("plan_owlt", quantity(), "The light time of contacts that have none"),
        ("plan_nodes", one_or_more(node()), "The two nodes of an access report that names none"),
        ("plan_direction", json!({"enum": ["both", "forward", "backward"]}), "Of windows that have none"),
        ("plan_dates", json!({"enum": ["dmy", "mdy"]}), "How to read 04/05/2031"),
        ("plan_decimal", json!({"enum": ["point", "comma"]}), "The decimal mark of a table"),
        (
            "router",
            text(),
            "An hdtn-router's PATH[:cgr|:cmr], bundled[:ALGORITHM], builtin[:ALGORITHM] or exec:COMMAND",
        ),
        ("duration", quantity(), "In seconds or with a unit; until the plan ends by default"),
        ("seed", whole(), "Seeds every random stream"),
        ("traffic", one_or_more(traffic()), "Who creates which bundles, and when"),
        ("outage", one_or_more(table(&["from", "to"], outage)), "Failures of links that are not in the plan"),
        ("node", one_or_more(table(&["id"], settings)), "Settings of nodes"),
        ("link", one_or_more(table(&["from", "to"], link)), "Settings of links"),
        ("expect", expect, "What the run must show; a miss gives exit code 1"),
    ];
    let mut schema = table(&["plan"], keys);
    schema["$schema"] = "http://json-schema.org/draft-07/schema#".into();
    schema["title"] = "dtn-cosim scenario".into();
    schema
}
