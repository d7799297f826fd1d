//! `validate` on toy nodes with known faults.

use std::fs;

use super::{CHAIN, faulty_toy, toy};
use crate::support::{Case, Ran};

fn network() -> Case {
    let extra = "outage = { from = 1, to = 2, start = 80, end = 81 }";
    Case::new(
        &CHAIN,
        &format!("traffic = {{ from = 1, to = 3, start = 0.5, interval = 4, count = 16 }}\n{extra}"),
    )
}

fn validate(case: &Case, router: &str, flags: &[&str]) -> Ran {
    case.call(&[&["validate", "scenario.toml", "--router", router, "--out", "out"], flags].concat())
}

#[test]
fn a_fault_is_worse_one_way_and_better_the_other_and_its_witness_tells_the_builds_apart() {
    let case = network();
    // The count is halved for as long as there is a second bundle, and for a loss also a later one.
    for (fault, kind, code, count) in
        [("drop", "lost", 1, 4), ("twice", "duplicated", 1, 2), ("abort", "crash", 3, 2)]
    {
        let faulty = faulty_toy(&case, fault);
        let mirror = validate(&case, &toy(), &["--against", &faulty]).exits(0).json("verdict.json");
        assert_eq!([&mirror["verdict"], &mirror["improvements"][0]["kind"]], ["better", kind]);
        assert_eq!(mirror["limits"].to_string().contains("does not finish"), kind == "crash");
        let ran = validate(&case, &faulty, &["--against", &toy(), "--junit", "j.xml", "--markdown", "m.md"])
            .exits(1);
        let verdict = ran.json("verdict.json");
        let change = &verdict["regressions"][0];
        assert_eq!([&verdict["verdict"], &change["kind"]], ["worse", kind]);
        // Eight runs of each are the fewest that decide, and there are 12,870 ways to choose 8 of 16.
        assert!((change["chance"].as_f64().unwrap() * 12_870.0 - 1.0).abs() < 1e-6);
        let witness = format!("out/{}", change["witness"].as_str().unwrap());
        let text = fs::read_to_string(case.path(&witness)).unwrap();
        assert!(text.contains(&format!("count = {count}\n")) && !text.contains("outage"), "{text}");
        case.call(&["run", &witness, "--router", &faulty]).exits(code);
        case.call(&["run", &witness, "--router", &toy()]).exits(0);
        assert!(ran.text("../j.xml").contains("<failure") && ran.text("../m.md").contains(kind));
        case.call(&["report", "out"]).exits(0);
    }
}

#[test]
fn a_race_that_both_builds_have_is_no_regression() {
    let case = network();
    let racy = faulty_toy(&case, "race");
    case.call(&["races", "scenario.toml", "--router", &racy, "--seeds", "40"])
        .says(&["15 of 16", "16 of 16"]);
    // This build draws other orders from the same seeds.
    let twin = faulty_toy(&case, "later-race");
    for seed in 1..=6 {
        let ran = validate(&case, &twin, &["--against", &racy, "--seed", &seed.to_string()]).exits(0);
        assert_eq!(ran.json("verdict.json")["verdict"], "same");
    }
}

#[test]
fn a_baseline_accepts_its_own_faults_and_no_others() {
    let case = network();
    let [drop, twice] = ["drop", "twice"].map(|fault| faulty_toy(&case, fault));
    validate(&case, &drop, &["--router-arg", "x"])
        .exits(1)
        .says(&["A node loses a bundle", "scenario.toml --router-arg x ("]);
    validate(&case, &drop, &["--write-baseline", "base.json"]).exits(0);
    let held = |router: &str| {
        case.call(&["validate", "--router", router, "--baseline", "base.json", "--out", "out"])
    };
    held(&drop).exits(0);
    assert_eq!(held(&toy()).exits(0).json("findings.json")["mended"][0]["kind"], "lost");
    assert_eq!(held(&twice).exits(1).json("findings.json")["findings"][0]["kind"], "duplicated");
    case.call(&["report", "out"]).exits(0);
    held("cgr").exits(2).says(&["whole nodes"]);
}

#[test]
fn a_released_baseline_keeps_to_its_suite() {
    let Some(node) = super::whole("v1.3.1") else { return };
    let baseline = concat!(env!("CARGO_MANIFEST_DIR"), "/integration/released/whole.baseline.json");
    // The shard has the 111th network, which is the first that is drawn, or the first of the next suite.
    let flags = ["validate", "--router", &node, "--baseline", baseline, "--shard", "111/200", "--out", "out"];
    let found = Case::empty().call(&flags).exits(0).says(&["version 2 has more"]).json("findings.json");
    assert_eq!((found["suite"].as_u64(), &found["plans"]), (Some(1), &serde_json::json!(["drawn-1-1"])));
}

#[test]
fn shards_share_the_cases() {
    let case = Case::empty();
    let plans = |shard| {
        let cases = ["--case", "udp-idle", "--case", "stcp-idle", "--shard", shard, "--out", "out"];
        case.call(&[&["validate", "--router", &toy()], &cases[..]].concat()).exits(0).json("findings.json")["plans"].to_string()
    };
    assert_eq!(["1/2", "2/2"].map(plans), ["[\"udp-idle\"]", "[\"stcp-idle\"]"]);
}

#[test]
fn what_is_for_routers_alone_is_refused() {
    for flags in
        [["--against", "cgr"], ["--node", "1"], ["--until", "5"], ["--suite", "3"], ["--case", "udp-idel"]]
    {
        validate(&network(), &toy(), &flags).exits(2).says(&[flags[0]]);
    }
}
