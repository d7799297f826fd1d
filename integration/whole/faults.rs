//! The faults that a scenario gives whole nodes, and those that the audit finds in them.

use super::{CHAIN, faulty_toy, node_faults, run_toys, toy};
use crate::support::Case;

const AUDITED: &str =
    "expect.node_faults = 0\ntraffic = { from = 1, to = 3, start = 0.5, interval = 10, count = 4 }\n";

#[test]
fn the_audit_names_what_a_node_has_done_to_a_bundle() {
    let case = Case::new(&CHAIN, AUDITED);
    for (fault, found) in [("drop", "lost 2 1"), ("twice", "duplicated 2 1"), ("flip", "changed 2 1")] {
        let ran = case.try_run(&["--router", &faulty_toy(&case, fault)]).exits(1).says(&["bundle 2"]);
        assert_eq!(node_faults(&ran), [found]);
    }
    assert!(node_faults(&run_toys(AUDITED).exits(0)).is_empty());
}

#[test]
fn only_an_outage_of_its_own_connection_excuses_a_loss() {
    let contacts = [(1, 2), (2, 3), (2, 1)].map(|(from, to)| (from, to, 0, 60, 1_000_000, 0));
    let scenario = "expect.node_faults = 0\nhdtn_node.convergence_layer = 'stcp'
        traffic = { from = 1, to = 3, interval = 0.1, count = 3 }\noutage = { from = 2, to = 1, start = 2, end = 3 }";
    let case = Case::new(&contacts, scenario);
    let router = faulty_toy(&case, "drop");
    let ran = case.try_run(&["--router", &router]).exits(1);
    assert_eq!([&node_faults(&ran)[0], &ran.bundles()[1]["reason"]], ["lost 2 1", "not_seen_again"]);
    case.run(&["--router", &router, "--set", "outage.to=3"]);
}

#[test]
fn a_node_that_is_killed_takes_no_bundle_until_it_has_started_again() {
    // Bundles come to node 2 at 1.5 s, 11.5 s, 21.5 s and 31.5 s, and it is away from 10 s to 23 s.
    let ran = run_toys(&format!("{AUDITED}kill = {{ node = 2, time = 10, restart = 20 }}")).exits(0);
    assert_eq!(ran.deliveries(), [Some(3.501), None, None, Some(33.501)]);
    assert_eq!(ran.fates()[1], "node_down 11.5005");
    assert!(ran.text("logs/node-2-restart-1.log").contains("This is HDTN"));
}

#[test]
fn a_write_fails_once_the_disk_is_full() {
    let case = Case::new(&CHAIN, &format!("{AUDITED}node = {{ id = 2, disk = 2000 }}"));
    let router = faulty_toy(&case, "store");
    // The node writes one bundle of 1,000 bytes, and drops it if that fails. The audit excuses that.
    for (disk, delivered) in [("node.disk=1000", 4), ("node.disk=999", 3)] {
        let ran = case.run(&["--router", &router, "--set", disk]);
        assert_eq!(ran.deliveries().iter().flatten().count(), delivered);
    }
}

#[test]
fn a_slow_disk_holds_up_the_thread_that_writes() {
    let case = Case::new(&CHAIN, &format!("{AUDITED}node = {{ id = 2, disk_delay = 7 }}"));
    // The node writes the second bundle before it sends that, and the audit allows for the wait.
    let ran = case.run(&["--router", &faulty_toy(&case, "store")]);
    assert_eq!(ran.deliveries(), [3.501, 20.501, 23.501, 33.501].map(Some));
}

#[test]
fn datagrams_are_repeated_and_held_back_as_often_as_asked() {
    let traffic = "expect.node_faults = 0\ntraffic = { from = 1, to = 3, interval = 0.05, count = 1000 }\n";
    let run = |keys: &str| run_toys(&format!("{traffic}link = {{ from = 1, to = 2, {keys} }}")).exits(0);
    // The standard deviation is 14. Node 2 passes on each copy.
    let summary = run("repeat = 0.25").json("summary.json");
    assert_eq!(summary["bundles"]["delivered"], 1_000);
    assert!(summary["transmissions"].as_u64().unwrap().abs_diff(2_250) < 60, "{summary}");
    let times = run("reorder = 0.25, late_by = 2").deliveries();
    let lateness =
        Vec::from_iter(times.iter().zip(0..).map(|(time, n)| time.unwrap() - 0.05 * f64::from(n) - 3.001));
    assert!(lateness.iter().filter(|&&it| it > 0.04).count().abs_diff(245) < 60);
    assert!(lateness.iter().all(|&it| (-1e-6..2.04).contains(&it)));
}

#[test]
fn a_fault_that_cannot_be_given_is_refused() {
    for (scenario, words) in [
        ("kill = { node = 2, time = 500 }", "the run ends at 102 s"),
        ("kill = { node = 2, time = 5, restart = 5 }", "started again within a second"),
        ("kill = [{ node = 2, time = 5, restart = 8 }, { node = 2, time = 10 }]", "down already"),
        ("link = { from = 1, to = 2, late_by = 1 }", "`repeat` or `reorder`"),
        ("link = { from = 1, to = 2, repeat = 0.1 }\nhdtn_node.convergence_layer = 'stcp'", "repeat"),
    ] {
        run_toys(&format!("{AUDITED}{scenario}")).exits(2).says(&[words]);
    }
    Case::new(&CHAIN, "kill = { node = 2, time = 5 }")
        .try_run(&["--router", &toy(), "--debug", "2", "--debug-at", "9"])
        .exits(2)
        .says(&["has ended the node"]);
    for key in ["kill = { node = 2, time = 5 }", "node = { id = 2, disk = 5000 }", "thread_order = 2"] {
        Case::new(&CHAIN, key).try_run(&["--router", "cgr"]).exits(2).says(&[&key[..4]]);
    }
}
