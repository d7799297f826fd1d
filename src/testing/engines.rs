//! The table of engines against features: that it has every key, that runs follow it, and that the manual has it.

use std::collections::BTreeSet;
use std::fs;

use serde_json::Value;

use super::{contact, scenario};
use crate::scenario::features::{FEATURES, Feature, Support};
use crate::scenario::{EngineKind, schema};
use crate::units::Time;

/// No engine reads these: `estimate` and `serve` do.
const OF_NO_ENGINE: [&str; 4] = ["format_version", "call", "blocking", "layout"];

fn members(schema: &Value) -> Vec<(&String, &Value)> {
    let alternatives = schema["anyOf"].as_array().into_iter().flatten();
    schema["properties"].as_object().into_iter().flatten().chain(alternatives.flat_map(members)).collect()
}

#[test]
fn every_key_of_a_scenario_has_been_decided_for_every_engine() {
    let (schema, mut keys) = (schema(), BTreeSet::new());
    let decided = BTreeSet::from_iter(FEATURES.iter().flat_map(|it| it.keys.split(' ')).chain(OF_NO_ENGINE));
    let mut undecided = Vec::new();
    for (table, shape) in members(&schema) {
        let name = if table.starts_with("plan_") { "plan_*" } else { table };
        let inner = Vec::from_iter(members(shape).into_iter().map(|(key, _)| format!("{table}.{key}")));
        let own = if inner.is_empty() { vec![name.to_owned()] } else { inner.clone() };
        undecided.extend(own.into_iter().filter(|key| !decided.contains(&**key) && !decided.contains(name)));
        keys.extend(inner.into_iter().chain([name.to_owned()]));
    }
    assert!(undecided.is_empty(), "add these to FEATURES: {undecided:?}");
    assert_eq!(Vec::from_iter(decided.into_iter().filter(|key| !keys.contains(*key))), [""; 0]);
}

#[test]
fn a_feature_is_honoured_in_silence_or_warned_of_or_refused_by_its_name() {
    let contacts = [[1, 2, 0, 9, 0, 0], [2, 1, 0, 9, 0, 0]].map(|it| contact(it, Time::SECOND));
    let verdicts = |toml| {
        [EngineKind::Ideal, EngineKind::HdtnModel, EngineKind::Emulation].map(|engine| {
            match scenario(&contacts, toml).fit_for(engine) {
                Ok(warnings) => String::from_iter(warnings.iter().map(|it| format!("warns {}", it.place))),
                Err(problem) => format!("refuses {}", problem.place),
            }
        })
    };
    assert_eq!(verdicts("traffic = { from = 1, to = 2, priority = 2, fragment = false }"), [""; 3]);
    assert_eq!(
        verdicts("traffic = { from = 1, to = 2, priority = 3 }"),
        ["", "warns traffic.priority", "refuses traffic.priority"]
    );
    assert_eq!(
        verdicts("link = { from = 1, to = 2, arq = true }"),
        ["", "warns link.arq", "refuses link.arq"]
    );
    assert_eq!(verdicts("node = { id = 1, ageing = 1 }"), ["warns node.ageing"; 3]);
    assert_eq!(verdicts("node = { id = 1, shares = [1, 1, 1, 1, 1] }"), ["warns node.shares"; 3]);
    assert_eq!(verdicts("router = 'builtin:tora'"), ["", "", "warns router"]);
    assert_eq!(verdicts("hdtn_node.pipeline = 4"), ["warns hdtn_node", "", ""]);
    assert_eq!(verdicts("node = { id = 1, mttf = 5, mttr = 1 }"), ["", "", "warns node.mttf"]);
    assert_eq!(verdicts("router_event = { node = 1, event = 'bundle' }"), ["", "", "refuses router_event"]);
}

fn row(feature: &Feature) -> String {
    let keys = Vec::from_iter(feature.keys.split(' ').map(|key| format!("`{key}`"))).join(", ");
    let mut reasons = BTreeSet::new();
    let cells = feature.support.map(|support| {
        let (word, why) = match support {
            Support::Honoured => return "yes",
            Support::Partial(why) => ("in part", why),
            Support::Ignored(why) => ("warns", why),
            Support::Refused(why) => ("refused", why),
        };
        reasons.insert(format!("{}{}.", why[..1].to_uppercase(), &why[1..]));
        word
    });
    let name = format!("{keys} {}", feature.condition.map_or("", |(words, _)| words));
    format!("| {} | {} | {} |\n", name.trim_end(), cells.join(" | "), Vec::from_iter(reasons).join(" "))
}

#[test]
fn the_manual_has_the_table() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/engines.md");
    let heading =
        "| keys | ideal nodes | HDTN's nodes | `emulate` | `whole:` | why not |\n|---|---|---|---|---|---|\n";
    let page = fs::read_to_string(path).unwrap();
    let wanted = format!(
        "{}{heading}{}",
        page.split(heading).next().unwrap(),
        String::from_iter(FEATURES.iter().map(row))
    );
    super::check_generated_page("engines.md", &wanted);
}
