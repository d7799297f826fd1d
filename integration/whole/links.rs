//! The links between whole nodes, their packets, and their builds.

use super::{CHAIN, bundles_in_pcap, run_toys, toy};
use crate::support::{Case, example};

const TRAFFIC: &str = "traffic = { from = 1, to = 3, size = 12496, start = 0.5, interval = 10, count = 3 }\n";

#[test]
fn a_bundle_takes_its_light_times_and_half_a_millisecond_in_each_node() {
    assert_eq!(run_toys(TRAFFIC).exits(0).deliveries(), [3.501, 13.501, 23.501].map(Some));
    // With STCP's four bytes, it also takes 0.1 s on each link.
    let ran = run_toys(&format!("{TRAFFIC}hdtn_node.convergence_layer = 'stcp'")).exits(0);
    assert_eq!(ran.deliveries(), [3.701, 13.701, 23.701].map(Some));
}

#[test]
fn outages_and_losses_take_their_bundles() {
    let ran = run_toys(&format!("{TRAFFIC}outage = {{ from = 2, to = 3, start = 11, end = 12 }}")).exits(0);
    assert_eq!(ran.fates(), ["delivered 3.501", "lost 11.501", "delivered 23.501"]);
    let ran = run_toys(
        "traffic = { from = 1, to = 2, rate = 100, count = 2000 }\nlink = { from = 1, to = 2, loss = 0.25 }",
    );
    // The standard deviation is 19.
    assert!(ran.exits(0).deliveries().iter().flatten().count().abs_diff(1_500) < 80);
}

#[test]
fn wireshark_sees_each_bundle_when_it_lands() {
    for layer in ["udp", "stcp"] {
        let case = Case::new(&CHAIN, &format!("{TRAFFIC}hdtn_node.convergence_layer = '{layer}'"));
        let ran = case.run(&["--router", &toy(), "--pcap"]);
        let Some(seen) = bundles_in_pcap(&ran, "2-3") else { return };
        assert_eq!(seen.len(), 3);
        assert!(seen.iter().zip(ran.deliveries()).all(|(seen, time)| (seen - time.unwrap()).abs() < 1e-6));
        // The next run's folder has none of them.
        assert!(!case.run(&["--router", &toy()]).out.join("pcap").exists());
    }
}

#[test]
fn a_node_runs_its_own_build() {
    let case = Case::new(&CHAIN, &format!("{TRAFFIC}node = {{ id = 2, router = 'whole:builds/next' }}"));
    case.script("builds/next", &format!("TOY_VERSION=0.2 exec {} \"$@\"", example("toy-node").display()));
    let ran = case.run(&["--router", &toy()]).says(&["(HDTN 0.1 and HDTN 0.2)"]);
    let is_next = [1, 2, 3].map(|node| ran.text(&format!("logs/node-{node}.log")).contains("version 0.2"));
    assert_eq!(is_next, [false, true, false]);
    let again =
        case.call(&["run", "out/inputs/scenario.toml", "--out", "again"]).exits(0).says(&["HDTN 0.2"]);
    assert_eq!(again.text("../again/bundles.csv"), ran.text("bundles.csv"));
}

#[test]
fn a_loop_is_stopped_at_its_limit() {
    let contacts = [(1, 2, 0, 100, 0, 0), (2, 1, 0, 100, 0, 0), (3, 1, 0, 100, 0, 0)];
    let case = Case::new(&contacts, "traffic = { from = 1, to = 3 }\nlimits.loop_hops = 50");
    case.try_run(&["--router", &toy()]).exits(2).says(&["limits.loop_hops", "more than 50 hops"]);
}
