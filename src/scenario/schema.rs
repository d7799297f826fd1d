//! A JSON Schema of scenarios, for editors.

use serde_json::{Map, Value, json};

use super::{FORMAT_VERSION, Message, Told};
use crate::finding_kind::FindingKind;
use crate::models::{admission, arrivals, scheduler, sizes};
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

fn chance() -> Value {
    json!({"type": "number", "minimum": 0, "maximum": 1})
}

fn flag() -> Value {
    json!({"type": "boolean"})
}

fn number() -> Value {
    json!({"type": "number", "exclusiveMinimum": 0})
}

fn sizes() -> Value {
    let law = vec![
        ("distribution", json!({"enum": sizes::NAMES}), "The law"),
        ("mean", quantity(), "Before `min` and `max` cut it"),
        ("min", quantity(), "The smallest"),
        ("max", quantity(), "The largest"),
        ("deviation", quantity(), "Of the normal law"),
        ("shape", number(), "Of the Pareto law; 1.5 by default"),
    ];
    json!({"anyOf": [one_or_more(quantity()), table(&["distribution"], law)]})
}

fn traffic() -> Value {
    let keys = vec![
        ("from", one_or_more(node()), "The source, a list of them, or all"),
        ("to", one_or_more(node()), "The destination, a list of them, or all"),
        (
            "pick",
            json!({"enum": ["each", "random"]}),
            "A flow to each destination, or each bundle to one of them",
        ),
        ("size", sizes(), "Of each bundle: a size, a list to pick from, or a distribution; 1000 by default"),
        ("interval", quantity(), "Time between bundles; 0 is all at once"),
        ("rate", quantity(), "Bundles a second, in place of interval"),
        ("count", whole(), "Bundles in each flow"),
        ("arrivals", json!({"enum": arrivals::NAMES}), "How creations are spread over time"),
        ("hurst", number(), "Of self-similar arrivals; 0.8 by default"),
        ("burst", number(), "Their mean bundles in a burst; 20 by default"),
        ("trace", text(), "A CSV file of bundles, in place of the keys above"),
        ("start", quantity(), "When the traffic begins"),
        ("priority", json!({"type": "integer", "minimum": 0, "maximum": 4}), "Higher goes first"),
        ("lifetime", quantity(), "A bundle that has not arrived by then is dropped"),
        (
            "fragment",
            json!({"anyOf": [flag(), quantity()]}),
            "Split bundles to fit a contact; a size is the smallest piece",
        ),
        ("custody", flag(), "Each node keeps a bundle until the next has it"),
        ("copies", whole(), "For the spray router; 8 by default"),
    ];
    table(&[], keys)
}

fn breakdowns<'a>() -> Vec<(&'a str, Value, &'a str)> {
    vec![
        ("mttf", quantity(), "Mean time to failure"),
        ("mttr", quantity(), "Mean time to repair; never by default"),
    ]
}

fn node_settings() -> Value {
    let early = vec![
        ("min", chance(), "The mean fill at which drops begin"),
        ("max", chance(), "The mean fill from which all are dropped"),
        ("chance", chance(), "Of a drop just below `max`"),
        ("weight", chance(), "Of each arrival in the mean fill"),
    ];
    let keys = vec![
        ("id", one_or_more(node()), "The node, a list of them, or all"),
        ("storage", quantity(), "In bytes or with a unit; unlimited by default"),
        ("bundles", whole(), "How many it can store; unlimited by default"),
        ("drop", json!({"enum": admission::NAMES}), "What goes when the storage is full"),
        ("early_drop", table(&[], early), "Settings of random early drop"),
        ("scheduler", json!({"enum": scheduler::NAMES}), "Which queue goes next"),
        ("shares", json!({"type": "array", "items": number()}), "Of the priorities 0 to 4"),
        ("ageing", quantity(), "The wait that is worth one priority to the adaptive scheduler"),
    ];
    table(&["id"], [keys, breakdowns()].concat())
}

fn link_models<'a>() -> Vec<(&'a str, Value, &'a str)> {
    let bursts = vec![
        ("enter", chance(), "That a burst begins at a step"),
        ("leave", chance(), "That it ends at a step"),
        ("error", chance(), "That a step in a burst is an error"),
        ("per", json!({"enum": ["transmission", "bit"]}), "What a step is"),
    ];
    let fec = vec![
        ("data", whole(), "Bits of data in a block"),
        ("block", whole(), "Bits sent for them"),
        ("corrects", whole(), "Wrong bits that a block survives"),
    ];
    let arq = vec![
        ("frame", quantity(), "The size of a frame; the whole bundle by default"),
        ("window", whole(), "Frames sent before waiting"),
        ("ack", quantity(), "Bytes on the return link for each frame"),
        ("tries", whole(), "Of one frame, before the bundle is lost"),
    ];
    let keys = vec![
        ("loss", chance(), "The chance that a transmission is lost"),
        ("ber", chance(), "The bit error rate"),
        ("bursts", table(&["enter", "leave"], bursts), "Errors from a two-state Markov chain"),
        ("fec", table(&["data", "block", "corrects"], fec), "Forward error correction"),
        ("arq", json!({"anyOf": [flag(), table(&[], arq)]}), "Repeat what is not acknowledged"),
        ("hf", flag(), "Whether it is HF radio; all are if there is an [hf] table"),
        ("contact_failure", chance(), "The chance that a contact does not happen"),
    ];
    [keys, breakdowns()].concat()
}

fn hf() -> Value {
    let keys = vec![
        ("channels", whole(), "Shared by all nodes"),
        ("propagating", chance(), "The share of them that works between two nodes"),
        ("handshake", quantity(), "How long one call takes"),
        ("backoff", quantity(), "The longest pause between calls"),
        ("give_up", quantity(), "A bundle with no link by then is dropped"),
        ("frame", quantity(), "How long a frame lasts"),
        ("packet", quantity(), "The size of a packet"),
        ("rates", one_or_more(quantity()), "Each channel has one of these"),
        ("tries", whole(), "Of one packet, before the bundle is lost"),
    ];
    table(&[], keys)
}

pub fn schema() -> Value {
    let ends = |more| {
        let ends = vec![
            ("from", one_or_more(node()), "The sending node"),
            ("to", one_or_more(node()), "The receiving node"),
        ];
        [ends, more].concat()
    };
    let outage = ends(vec![("start", quantity(), "When it begins"), ("end", quantity(), "When it is over")]);
    let contact = [
        outage.clone(),
        vec![("rate", quantity(), "Unlimited by default"), ("owlt", quantity(), "The light time")],
    ];
    let told_by = ("told_by", json!({"enum": Told::NAMES}), "How HDTN's router hears of the link's outages");
    let outage = [outage, vec![told_by]].concat();
    let router_event = vec![
        ("node", node(), "Whose router is told"),
        ("time", quantity(), "When"),
        ("event", json!({"enum": Message::names()}), "What it is told"),
        ("neighbour", node(), "The node that is full"),
    ];
    let upload = vec![
        ("time", quantity(), "When every node gets it"),
        ("plan", text(), "Its file, with times on the run's clock"),
        ("plan_format", text(), "Where the content does not decide"),
    ];
    let unplanned = vec![
        ("failing_contacts", flag(), "Contacts fail with the chance that the plan gives them"),
        ("opportunistic_contacts", flag(), "The plan file's opportunistic contacts happen"),
    ];
    let custody = vec![
        ("timeout", quantity(), "Until a bundle is sent again"),
        ("signal", quantity(), "The size of a custody signal"),
        ("avoid_full_for", quantity(), "How long a router avoids a neighbour that is full"),
    ];
    let statistics =
        vec![("warm_up", quantity(), "Left out"), ("interval", quantity(), "Of the series over time")];
    let limits = vec![
        ("loop_hops", whole(), "Hops in routing loops whose laps cannot be skipped"),
        ("custody_timeouts", whole(), "Bundles sent again for want of a custody signal"),
        ("frames", whole(), "Frames of ARQ and packets of HF radio"),
    ];
    let call = ends(vec![
        ("rate", quantity(), "What one call takes of each link"),
        ("erlangs", number(), "Offered between each two nodes"),
    ]);
    let blocking = vec![
        ("routing", json!({"enum": ["fixed", "least-loaded"]}), "How a call's route is chosen"),
        ("routes", whole(), "How many least-loaded routing chooses among; 3 by default"),
    ];
    let expect = demands(vec![
        ("flow", one_or_more(demands(ends(Vec::new()))), "The same, for some flows alone"),
        (
            "no_finding",
            one_or_more(json!({"enum": FindingKind::NAMES})),
            "Kinds of finding that no router may have",
        ),
    ]);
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
            "plan_ipn",
            json!({"enum": ["numbers", "order"]}),
            "Whether ipn:10.0 is node 10, or numbered like any name",
        ),
        (
            "router",
            text(),
            "An hdtn-router's PATH[:cgr|:cmr], bundled[:ALGORITHM], builtin[:ALGORITHM] or exec:COMMAND",
        ),
        ("duration", quantity(), "In seconds or with a unit; until the plan ends by default"),
        ("seed", whole(), "Seeds every random stream"),
        ("traffic", one_or_more(traffic()), "Who creates which bundles, and when"),
        ("outage", one_or_more(table(&["from", "to"], outage)), "Failures of links that are not in the plan"),
        ("node", one_or_more(node_settings()), "Settings of nodes"),
        ("link", one_or_more(table(&["from", "to"], ends(link_models()))), "Settings of links"),
        (
            "contact",
            one_or_more(table(&["from", "to"], contact.concat())),
            "Contacts that no router knows of",
        ),
        ("upload", one_or_more(table(&["time", "plan"], upload)), "New plans during the run"),
        ("router_event", one_or_more(table(&["node", "event"], router_event)), "Messages that test a router"),
        ("unplanned", table(&[], unplanned), "What the plan file says may happen"),
        ("custody", table(&[], custody), "Settings of custody transfer"),
        ("hf", hf(), "Makes the links HF radio"),
        ("statistics", table(&[], statistics), "Write statistics.csv and series.csv"),
        ("limits", table(&[], limits), "How much work a run may take before it is stopped"),
        ("expect", expect, "What the run must show; a miss gives exit code 1"),
        ("call", one_or_more(table(&["from", "to", "rate", "erlangs"], call)), "Calls, for `estimate` alone"),
        ("blocking", table(&[], blocking), "How `estimate` routes calls"),
    ];
    let mut schema = table(&["plan"], keys);
    schema["$schema"] = "http://json-schema.org/draft-07/schema#".into();
    schema["title"] = "dtn-cosim scenario".into();
    schema
}
