//! The reports of a validation and a comparison, in a browser, against their own files.

use std::process::Command;

use serde_json::{Value, json};

use super::counts_at;
use crate::support::validation::against;
use crate::support::viewers::{browse, numbers, texts};
use crate::support::{Case, PROGRAM, Ran, real_router, repository};

fn check_validation(case: &Case, flags: &[&str]) {
    let ran = case.call(&[&["validate", "--out", "out"], flags].concat()).exits(1);
    let actions: &[&[&str]] = &[
        &["texts", "h1"],
        &["texts", ".message"],
        &["texts", ".taken li"],
        &["texts", ".best li"],
        &["texts", ".finding svg"],
        &["texts", "#finding-1 code"],
        &["texts", ".finding svg:not(:has(.fault ~ .fault))"],
        &["texts", ".finding a.file"],
    ];
    let Some(seen) = browse(case, actions) else { return };
    let document = ran.json("findings.json");
    let [findings, plans] = ["findings", "plans"].map(|key| document[key].as_array().unwrap());
    assert_eq!(numbers(&seen[0]), [findings.len() as f64, plans.len() as f64]);
    // Each witness is told of once, in its own words.
    let witnesses = document["on_witnesses"].as_array().unwrap();
    let mut accounts = Vec::from_iter(
        findings.iter().map(|it| witnesses.iter().find(|own| own["witness"] == it["witness"]).unwrap_or(it)),
    );
    let mut told = std::collections::HashSet::new();
    accounts.retain(|it| told.insert(std::ptr::from_ref(*it)));
    let findings = &accounts[..accounts.len().min(300)];
    for (file, message) in
        texts(&seen[7]).into_iter().zip(findings.iter().filter(|it| it["witness"].is_string()))
    {
        assert!(ran.text(file).contains(message["message"].as_str().unwrap()), "{file}");
    }
    assert_eq!(seen[1], findings.iter().map(|finding| finding["message"].clone()).collect::<Value>());
    for (look, key) in [(&seen[2], "path"), (&seen[3], "best_path")] {
        // A fault of a link has no paths.
        let of_routes = findings.iter().filter(|it| {
            !["link_left_up", "wrong_rate", "egress_misinformed"].contains(&it["kind"].as_str().unwrap())
        });
        let nodes = of_routes.flat_map(|finding| finding[key].as_array().unwrap());
        assert_eq!(numbers(look), nodes.map(|node| node.as_f64().unwrap()).collect::<Vec<_>>());
    }
    assert_eq!(texts(&seen[4]).len(), findings.len());
    // Each has its fault in the key, and again in the drawing.
    assert_eq!(seen[6], json!([]));
    repeat(case, texts(&seen[5])[0]).exits(1).says(&["FAILED"]);
}

/// Runs a command of a page in the page's folder.
fn repeat(case: &Case, command: &str) -> Ran {
    let mut shell = Command::new("sh");
    shell.args(["-c", &command.replacen("dtn-cosim", "\"$0\"", 1), PROGRAM]);
    case.finish(shell.current_dir(case.path("out")).env("XDG_CACHE_HOME", "/dev/null"))
}

#[test]
fn a_validation_draws_each_finding_and_its_command_repeats_it() {
    check_validation(&Case::empty(), &["--router", "builtin:frozen"]);
}

#[test]
fn a_validation_that_was_stopped_says_what_is_missing() {
    let case = Case::empty();
    let ran = case
        .call(&["validate", "--router", "builtin:frozen", "--case", "one-outage", "--out", "out"])
        .exits(1);
    case.write(
        "out/findings.json",
        ran.text("findings.json").replace("\"witnesses_pending\": 0", "\"witnesses_pending\": 2"),
    );
    let Some(seen) = browse(&case, &[&["texts", "#unfinished"]]) else { return };
    assert!(texts(&seen[0])[0].contains("2 of its witnesses still to make"));
}

#[test]
fn a_verdict_shows_each_witness_under_both_routers_with_commands_that_tell_them_apart() {
    let case = Case::empty();
    let ran = against(&case, ["builtin:frozen", "builtin"], &["--case", "one-outage"]).exits(1);
    let actions: &[&[&str]] = &[
        &["texts", "h1"],
        &["texts", "#finding-1 .taken li"],
        &["texts", "#finding-1 .best li"],
        &["texts", "#finding-1 .path code"],
        &["texts", ".finding svg"],
    ];
    let Some(seen) = browse(&case, actions) else { return };
    assert_eq!(texts(&seen[0]), [ran.stdout.lines().next().unwrap()]);
    // The frozen route leads over the link that is out, and the other goes by node 3.
    assert_eq!((numbers(&seen[1]), numbers(&seen[2]).contains(&3.0)), (vec![1.0], true));
    assert_eq!(texts(&seen[4]).len(), ran.json("verdict.json")["witnesses"].as_array().unwrap().len());
    assert_eq!(Vec::from_iter(texts(&seen[3]).iter().map(|it| repeat(&case, it).code)), [0, 1]);
}

#[test]
fn a_comparison_starts_at_the_first_difference_and_has_one_clock() {
    let (case, scenario) = (Case::empty(), repository("harness-configs/figure-8.toml"));
    let flags = ["--router", "builtin", "--router", "builtin:frozen", "--out", "out"];
    let ran = case.finish(case.command(&["compare"]).arg(scenario).args(flags)).exits(1);
    let actions: &[&[&str]] = &[
        &["texts", "#status, h1"],
        &["texts", "#moment"],
        &["texts", ".network tr:first-child td:last-child"],
        &["texts", ".steps li:last-child span"],
        &["fill", "#slider", "13"],
        &["texts", ".counts"],
        &["select", "#bundle", "1"],
        &["texts", ".steps li:last-child span"],
        &["click", "#disagreeing"],
        &["texts", "#timeline text[text-anchor=end]"],
        &["fill", "#slider", "2"],
        &["texts", ".nodes-left-out"],
    ];
    let Some(seen) = browse(&case, actions) else { return };
    assert_eq!(
        seen[0],
        json!(["✗ Failed", "builtin:cgr delivers 3 of 3 bundles, builtin:frozen delivers 2"])
    );
    let first = &ran.json("compare.json")["differences"][0]["first"];
    assert_eq!(numbers(&seen[1]), [first["time_s"].as_f64().unwrap()]);
    assert_eq!(seen[2], json!([0, 1].map(|run| first["next_hops"][run].to_string())));
    let ends = ["delivered at 12 s, after 1 s", "pending at node 1: routed to 2, but no contact to it came"];
    assert_eq!(seen[3], json!(ends));
    assert_eq!(
        numbers(&seen[4]),
        [1, 2].map(|run| counts_at(&ran.text(&format!("{run}/bundles.csv")), 13.0)).concat()
    );
    assert_eq!(texts(&seen[5]), ["delivered at 6 s, after 5 s"; 2]);
    assert_eq!(texts(&seen[6])[..2], ["at 1 for 3 · builtin:cgr", "at 1 for 3 · builtin:frozen"]);
    assert_eq!(texts(&seen[7]), ["The routers agree at this moment."; 2]);
}

mod real_hdtn {
    use super::*;

    #[test]
    fn so_does_that_of_a_real_router_at_an_awkward_path() {
        let Some(router) = real_router("v1.3.1") else { return };
        let (case, plan) = (Case::empty(), repository("integration/measured/plans/overlap.json"));
        std::os::unix::fs::symlink(router, case.path("it's a $router")).unwrap();
        check_validation(&case, &[plan.to_str().unwrap(), "--router", "./it's a $router"]);
        let causes =
            &["texts", ".finding:has(h2:has-text('overlap')) >> nth=0 >> .name:has-text(' s to ')"][..];
        let Some(seen) = browse(&case, &[causes]) else { return };
        let edges = numbers(&json!(
            texts(&seen[0]).iter().map(|it| it.split_once(", ").unwrap().1).collect::<Vec<_>>()
        ));
        assert!(edges.len() == 4 && edges[0] <= edges[2] && edges[2] < edges[1], "{}", seen[0]);
    }
}
