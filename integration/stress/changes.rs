//! `compare --against`.

use std::fs;

use serde_json::{Value, json};

use super::DIAMOND;
use crate::support::viewers::{browse, texts};
use crate::support::{Case, Ran};

const HEADER: &str = "from,to,start_s,end_s,rate_bps,owlt_s\n";
const OLD: &str = "a,b,0,10,80000,0\nb,d,10,20,80000,0\na,c,30,40,80000,0\nc,d,40,50,80000,0\n";

fn against(case: &Case, [new, old]: [&str; 2], flags: &[&str]) -> Ran {
    case.call(&[&["compare", new, "--against", old, "--router", "builtin", "--out", "out"], flags].concat())
}

/// Each shift's subject, kind and causes.
fn shifts(ran: &Ran, list: &str) -> Value {
    let all = ran.json("verdict.json")[list].as_array().unwrap().clone();
    all.iter()
        .map(|it| json!([it["source"], it["destination"], it["kind"], it["causes"], it["alone"]]))
        .collect()
}

fn named(new: &str) -> Case {
    let case = Case::empty();
    case.write("old.csv", format!("{HEADER}{OLD}"));
    case.write("new.csv", format!("{HEADER}{new}"));
    case.write("scenario.toml", "plan = 'old.csv'\ntraffic = [{ from = 'a', to = 'd', count = 5 }, { from = 'a', to = 'c', count = 5 }]");
    case
}

#[test]
fn each_flow_gets_the_contact_that_explains_it() {
    // The rows have another order, so the nodes have other numbers.
    let case = named("c,d,40,55,80000,0\na,c,25,40,80000,0\nb,d,15,20,80000,0\na,b,0,10,80000,0\n");
    let ran =
        against(&case, ["new.csv", "scenario.toml"], &["--markdown", "summary.md"]).exits(1).says(&["mixed"]);
    assert_eq!(
        shifts(&ran, "regressions"),
        json!([["a", "d", "latency", ["the contact 2 (b) → 3 (d), 10 to 20 s, now has 15 to 20 s"], true]])
    );
    assert_eq!(
        shifts(&ran, "improvements"),
        json!([["a", "c", "latency", ["the contact 1 (a) → 4 (c), 30 to 40 s, now has 25 to 40 s"], true]])
    );
    let witness = format!("out/{}", ran.json("verdict.json")["regressions"][0]["witness"].as_str().unwrap());
    case.call(&["run", &witness, "--set", "expect.flow={to='d',latency={min=15.1,max=15.5}}"]).exits(0);
    assert!(fs::read_to_string(case.path("summary.md")).unwrap().contains("### ✗ mixed"));
    // Five bundles are 5 s later, and five are 5 s sooner.
    against(&case, ["new.csv", "scenario.toml"], &["--accept-mixed"]).exits(1);
    against(&case, ["new.csv", "scenario.toml"], &["--tolerance", "5"]).exits(0).says(&["same"]);
}

#[test]
fn a_loss_that_needs_two_edits_says_so() {
    let case = named("a,b,0,10,80000,0\na,c,30,40,80000,0\nd,a,0,1,80000,0\n");
    let ran =
        against(&case, ["new.csv", "scenario.toml"], &[]).exits(1).says(&["worse", "0 of 5, and was 5 of 5"]);
    assert_eq!(
        shifts(&ran, "regressions"),
        json!([["a", "d", "delivery", ["the contact 4 (c) → 3 (d), 40 to 50 s, is taken out"], false]])
    );
    against(&case, ["scenario.toml", "new.csv"], &[]).exits(0).says(&["better"]);
}

#[test]
fn two_plans_get_the_same_probes_even_if_a_node_is_gone() {
    let case = named("a,b,0,10,80000,0\nb,d,10,20,80000,0\n");
    let verdict = against(&case, ["new.csv", "old.csv"], &[]).exits(1).json("verdict.json");
    assert_eq!((&verdict["verdict"], &verdict["improvements"]), (&json!("worse"), &json!([])));
    assert!(
        verdict["regressions"]
            .as_array()
            .unwrap()
            .iter()
            .any(|it| it["destination"] == "c" && it["after"]["delivered"] == 0)
    );
    against(&case, ["old.csv", "old.csv"], &[]).exits(0).says(&["same: 0 regressions", "from 0 edits"]);
}

#[test]
fn a_key_of_a_scenario_or_of_a_config_is_named() {
    let scenario = |config| {
        format!(
            "node_model = 'hdtn'\ntraffic = {{ from = 1, to = 4, count = 5 }}\nexpect.delivered = 5\nnode = {{ id = 2, hdtn_config = '{config}' }}"
        )
    };
    let case = Case::new(&DIAMOND, &scenario("old.json"));
    case.write("new.toml", format!("plan = 'plan.json'\nseed = 2\n{}", scenario("new.json")));
    for (name, bytes, period) in [("old.json", 40_960, 1_000), ("new.json", 8_192, 500)] {
        case.write(name, json!({"acsSendPeriodMilliseconds": period, "storageConfig": {"totalStorageCapacityBytes": bytes}}).to_string());
    }
    let ran = against(&case, ["new.toml", "scenario.toml"], &[]).exits(1).says(&[
        "2 of 5, and was 5 of 5",
        "expect.delivered: no longer holds",
        "from 3 edits",
    ]);
    assert_eq!(
        shifts(&ran, "regressions")[0][3],
        json!(["new.json: storageConfig.totalStorageCapacityBytes is 8192, and was 40960"])
    );
}

#[test]
fn what_cannot_be_compared_is_refused() {
    let case = named(OLD);
    case.write("other.toml", "plan = 'old.csv'\nrouter = 'builtin:cmr'\ntraffic = { from = 'b', to = 'd' }");
    against(&case, ["other.toml", "scenario.toml"], &["--markdown", "summary.md"])
        .exits(2)
        .says(&["nothing to compare"]);
    assert!(fs::read_to_string(case.path("summary.md")).unwrap().contains("No result"));
    case.call(&["compare", "other.toml", "--against", "scenario.toml"])
        .exits(2)
        .says(&["builtin:cmr", "--router"]);
    against(&case, ["new.csv", "old.csv"], &["--router", "bundled"]).exits(2).says(&["one router"]);
}

#[test]
fn the_traffic_of_a_node_that_is_gone_is_lost() {
    let case = named("a,b,0,10,80000,0\nb,d,10,20,80000,0\n");
    for traffic in ["traffic={from='a',to='all'}", "traffic={from='a',to='c'}"] {
        against(&case, ["new.csv", "scenario.toml"], &["--set", traffic])
            .exits(1)
            .says(&["a → c: delivered is 0 of 1"]);
    }
}

#[test]
fn the_ends_of_an_edited_contact_get_probes_in_a_large_plan() {
    let case = Case::empty();
    for (name, end) in [("old.csv", 100), ("new.csv", 1)] {
        let rows = (1..=20).map(|node| format!("{node},30,0,{},8000,0\n", if node == 5 { end } else { 100 }));
        case.write(name, format!("{HEADER}{}", String::from_iter(rows)));
    }
    against(&case, ["new.csv", "old.csv"], &[])
        .exits(1)
        .says(&["5 → 30: delivered", "only 17 of the 21 nodes"]);
}

#[test]
fn expectations_in_another_order_are_the_same() {
    let case = named(OLD);
    let (holds, fails) = ("{ to = 'd', delivered = 5 }", "{ to = 'c', delivered = 6 }");
    let text = fs::read_to_string(case.path("scenario.toml")).unwrap();
    case.write("one.toml", format!("{text}\nexpect.flow = [{holds}, {fails}]"));
    case.write("other.toml", format!("{text}\nexpect.flow = [{fails}, {holds}]"));
    against(&case, ["one.toml", "other.toml"], &[]).exits(0).says(&["same"]);
    against(&case, ["one.toml", "scenario.toml"], &[])
        .exits(1)
        .says(&["expect.flow.delivered of a → c (6): no longer holds"]);
}

mod browser {
    use super::*;

    #[test]
    fn the_page_names_the_cause_first() {
        let case = named(&OLD.replace("b,d,10", "b,d,15"));
        against(&case, ["new.csv", "scenario.toml"], &[]).exits(1);
        let Some(seen) = browse(&case, &[&["texts", "#cause"]]) else { return };
        assert!(texts(&seen[0])[0].ends_with("now has 15 to 20 s."), "{seen:?}");
    }
}
