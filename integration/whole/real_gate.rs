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
fn the_faults_that_the_manual_lists_are_found() {
    let Some(node) = whole("v1.3.1") else { return };
    let known = ["asio-full-disk lost", "stdio-full-disk duplicated", "udp-full-contact after_contact"];
    let cases = known.map(|it| it.split(' ').next().unwrap());
    assert_eq!(findings(&node, &cases), BTreeSet::from(known.map(str::to_owned)));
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
