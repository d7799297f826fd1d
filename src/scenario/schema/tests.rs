//! Holds the ranges of the schema against the reader.

use serde_json::Value;

use super::schema;
use crate::input::Source;
use crate::plan::ContactPlan;
use crate::plan::write::hdtn_text;
use crate::scenario::{Change, PlanFile, Recipe};
use crate::testing::contact;
use crate::units::Time;

/// What must be set for the keys that start in this way to be read.
const NEEDED: &[(&str, &str)] = &[
    ("traffic.", "traffic={from=1,to=2,count=1,interval=1}"),
    ("traffic.rate", "traffic={from=1,to=2,count=1}"),
    ("traffic.size.", "traffic.size={distribution='normal',mean=5,deviation=1}"),
    ("traffic.size.shape", "traffic.size={distribution='pareto',mean=5}"),
    ("outage.", "outage={from=1,to=2}"),
    ("slip.", "slip={from=1,to=2}"),
    ("slip.rate_share.max", "slip.rate_share={min=0.000001}"),
    ("clock.", "clock={node=1}"),
    ("contact.", "contact={from=1,to=2}"),
    ("upload.", "upload={plan='.'}"),
    ("router_event.", "router_event={node=1,event='bundle'}"),
    ("layout.", "layout={node=1,x=0,y=0}"),
    ("node.", "node={id=1,storage=5,drop='random-early',mttf=1e9}"),
    ("link.", "link={from=1,to=2,mttf=1e9}"),
    ("link.bursts.", "link.bursts={enter=0.1,leave=0.1}"),
    ("link.fec.", "link.fec={data=1,block=1000000,corrects=0}"),
    ("link.tcp.", "link.tcp={queue=5}"),
    ("kill.", "kill={node=1,time=1}"),
    ("link.late_by", "link.repeat=0.1"),
    ("program.", "program={node=1,command=['x']}"),
    ("expect.program.", "program={node=1,command=['x']}"),
    ("expect.flow.", "traffic={from=1,to=2}"),
    ("expect.router.", "expect.router={node=1}"),
    ("expect.decision.", "expect.decision={node=1,destination=2,time=0}"),
];

/// Values in the schema's range that other keys or rules refuse.
const REFUSED_FOR_MORE: &[&str] = &[
    "outage.end=0",
    "slip.end=0",
    "contact.end=0",
    "upload.time=0",
    "expect.decision.time=5000000000",
    "statistics.warm_up=5000000000",
    "statistics.interval=5e-10",
];

/// Each key that takes a number, with the part of the schema that has its range.
fn ranges<'a>(key: &str, schema: &'a Value) -> Vec<(String, &'a Value)> {
    let members = schema["properties"].as_object().into_iter().flatten();
    let inner = members.flat_map(|(name, it)| ranges(format!("{key}.{name}").trim_start_matches('.'), it));
    let forms = schema["anyOf"].as_array().into_iter().flatten().flat_map(|it| ranges(key, it));
    let is_node = schema["type"][0] == "integer";
    let has_range = schema.get("minimum").or(schema.get("exclusiveMinimum")).is_some() && !is_node;
    inner.chain(forms).chain(has_range.then(|| (key.to_owned(), schema))).collect()
}

/// Whether the reader finds fault with this very key.
fn is_refused(key: &str, value: &str) -> bool {
    let contacts = [[1, 2, 0, 9, 0, 0], [2, 1, 0, 9, 0, 0]].map(|it| contact(it, Time::SECOND));
    let plan = ContactPlan::of_hdtn_text("plan.json", hdtn_text(&contacts)).unwrap();
    let needed = NEEDED.iter().filter(|it| key.starts_with(it.0)).map(|it| it.1.to_owned());
    let settings = Vec::from_iter(needed.chain([format!("{key}={value}")]));
    let recipe = Recipe::parse(Source::new("scenario.toml", String::new())).unwrap();
    let recipe = recipe.with([Change::Plan(PlanFile::Read(".".to_owned(), plan.into()))]);
    let checked = recipe.with_settings(&settings).unwrap().check();
    checked.is_err_and(|problem| problem.cause.starts_with(&format!("`{key}`: ")))
}

#[test]
fn the_reader_takes_the_edges_of_each_range_and_nothing_beyond() {
    let (schema, mut faults) = (schema(), Vec::new());
    let mut ranges = ranges("", &schema);
    // Only an estimate reads these.
    ranges.retain(|(key, _)| !key.starts_with("call.") && !key.starts_with("blocking."));
    assert!(ranges.len() > 90, "{}", ranges.len());
    for (key, range) in ranges {
        let mut trials = Vec::from_iter(range.get("exclusiveMinimum").map(|edge| (edge.to_string(), true)));
        for (edge, outwards) in [(&range["minimum"], -1), (&range["maximum"], 1)] {
            let Some(number) = edge.as_f64() else { continue };
            let beyond = match edge.as_i64() {
                Some(whole) if range["type"] != "number" || whole == 0 => (whole + outwards).to_string(),
                _ => (number * (1.0 + outwards as f64 * 1e-6)).to_string(),
            };
            trials.extend([
                (edge.to_string(), REFUSED_FOR_MORE.contains(&&*format!("{key}={edge}"))),
                (beyond, true),
            ]);
        }
        let wrong = trials.into_iter().filter(|(value, expected)| is_refused(&key, value) != *expected);
        faults.extend(wrong.map(|(value, _)| format!("{key}={value}")));
    }
    assert_eq!(faults, [""; 0]);
}
