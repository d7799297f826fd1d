//! The suite of networks on real HDTN.

use std::collections::BTreeSet;

use super::{node_faults, whole};
use crate::support::Case;

/// The cases and the kinds of the findings of `validate`.
fn findings(node: &str, cases: &[&str]) -> BTreeSet<String> {
    let flags = cases.iter().flat_map(|case| ["--case", case]);
    let words = Vec::from_iter(
        ["validate", "--router", node, "--witnesses", "0", "--out", "out"].into_iter().chain(flags),
    );
    let found = Case::empty().call(&words).json("findings.json");
    let name = |it: &serde_json::Value| ["plan", "kind"].map(|key| it[key].as_str().unwrap()).join(" ");
    found["findings"].as_array().unwrap().iter().map(name).collect()
}

#[test]
fn what_ltp_and_the_inducts_may_do_is_no_fault() {
    let Some(node) = whole("v1.3.1") else { return };
    // A repair overtakes a late segment, a sender gives up a session, and a ring of buffers fills.
    let cases =
        ["ltp-no-delays", "ltp-slow-link", "udp-steady", "custody-steady", "asio-interrupt", "stdio-kill"];
    assert_eq!(findings(&node, &cases), BTreeSet::new());
}

#[test]
fn a_node_is_not_blamed_for_what_its_links_do() {
    let Some(node) = whole("v1.3.1") else { return };
    for (contacts, scenario) in [
        // The custody signal waits 20 s behind other bundles, and the time-out is 10 s.
        (
            [(1, 2, 0, 120, 1_000_000, 0), (2, 1, 0, 120, 8_000, 0)],
            "traffic = [{ from = 1, to = 2, start = 1, custody = true }, { from = 2, to = 1, count = 20 }]",
        ),
        // The first bundle is ten seconds' worth of the first rate, and a hundredth of a second's of the next.
        (
            [(1, 2, 0, 5, 8_000, 0), (1, 2, 5, 60, 8_000_000, 0)],
            "traffic = { from = 1, to = 2, start = 4, interval = 2, count = 2, size = 10000 }",
        ),
        // Only the second ping finds the link again.
        (
            [(1, 2, 0, 90, 1_000_000, 0), (2, 1, 0, 90, 1_000_000, 0)],
            "hdtn_node.convergence_layer = 'ltp'\ntraffic = { from = 1, to = 2, interval = 0.5, count = 40 }
            kill = { node = 2, time = 2.2, restart = 4 }",
        ),
    ] {
        Case::new(&contacts, &format!("expect.node_faults = 0\n{scenario}")).run(&["--router", &node]);
    }
}

#[test]
fn the_faults_that_the_manual_lists_are_found() {
    let Some(node) = whole("v1.3.1") else { return };
    let known = [
        "asio-restart-before-sending stalled",
        "asio-restart-before-sending duplicated",
        "drawn-1-15 crash",
        "asio-full-disk lost",
        "stdio-full-disk duplicated",
        "udp-full-contact after_contact",
    ];
    let cases = known.map(|it| it.split(' ').next().unwrap());
    assert_eq!(findings(&node, &cases), BTreeSet::from(known.map(str::to_owned)));
}

#[test]
fn a_bundle_makes_as_many_hops_as_its_limit_allows() {
    let Some(node) = whole("v1.3.1") else { return };
    let scenario =
        "node_model = 'hdtn'\nhdtn_node.bundle_version = 7\ntraffic = { from = 1, to = 3, start = 1 }";
    let case = Case::new(&super::CHAIN, scenario);
    for router in [&*node, "builtin"] {
        for (limit, fate) in [(1, "hop_limit"), (2, "delivered")] {
            let ran = case.run(&["--router", router, "--set", &format!("hdtn_node.hop_limit={limit}")]);
            assert!(ran.fates()[0].starts_with(fate), "{:?}", ran.fates());
        }
    }
    let in_bpv6 = ["--set", "hdtn_node.hop_limit=2", "--set", "hdtn_node.bundle_version=6"];
    case.try_run(&in_bpv6).exits(2).says(&["hop_limit", "bundle_version"]);
}

#[test]
fn what_is_stored_survives_a_kill() {
    let Some(node) = whole("v1.3.1") else { return };
    let scenario =
        "traffic = { from = 1, to = 3, start = 1, count = 10 }\nkill = { node = 2, time = 5, restart = 8 }
        expect = { node_faults = 0, delivered = 10 }";
    let case = Case::new(&[(1, 2, 0, 30, 1_000_000, 0), (2, 3, 15, 30, 1_000_000, 0)], scenario);
    assert!(node_faults(&case.run(&["--router", &node])).is_empty());
}
