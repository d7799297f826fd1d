//! `init` and `schema`, which help to write a scenario.
#![cfg(target_os = "linux")]

use serde_json::Value;

use crate::support::Case;

#[test]
fn init_writes_a_scenario_that_runs_and_replaces_nothing() {
    let case = Case::empty();
    case.call(&["init"]).exits(0);
    assert_eq!(case.run(&[]).fates().len(), 3);
    case.write("scenario.toml", "mine");
    case.call(&["init"]).exits(2).says(&["there already"]);
    assert_eq!(std::fs::read_to_string(case.path("scenario.toml")).unwrap(), "mine");
    case.call(&["completions", "bash"]).exits(0).says(&["--all-routers"]);
}

#[test]
fn the_schema_has_the_keys_that_scenarios_have() {
    let case = Case::new(&[(1, 2, 0, 9, 0, 0)], "");
    let schema: Value = serde_json::from_str(&case.call(&["schema"]).exits(0).stdout).unwrap();
    for place in ["", "traffic.", "outage.", "node.", "link.", "expect.", "expect.flow.", "expect.loops."] {
        let table = place.split_terminator('.').fold(&schema, |table, key| {
            let entry = &table["properties"][key];
            entry.get("anyOf").map_or(entry, |forms| &forms[1])
        });
        let mut described: Vec<_> =
            table["properties"].as_object().unwrap().keys().map(String::as_str).collect();
        let refusal = case.try_run(&["--set", &format!("{place}zzzzzzzzzzzz=1")]).exits(2).stderr;
        let mut accepted: Vec<_> =
            refusal.trim().rsplit("the keys here are ").next().unwrap().split(", ").collect();
        described.sort_unstable();
        accepted.sort_unstable();
        assert_eq!(described, accepted, "{place}");
    }
}
