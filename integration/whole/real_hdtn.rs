//! Real `hdtn-one-process` nodes in simulated time.

use std::fs;
use std::process::Command;

use super::{bundles_in_pcap, whole};
use crate::support::loaded::{self, LAYERS};
use crate::support::measured::{self, Measured, Score};
use crate::support::{Case, PROGRAM, repository};

#[test]
fn they_do_what_was_recorded_under_load() {
    let Some(node) = whole("v1.3.1") else { return };
    let mut sum = Score::default();
    for Measured { case, expected, .. } in measured::loaded() {
        sum +=
            Score::of(&expected, &case.run(&["--router", &node, "--hdtn-config", "hdtn.json"]).deliveries());
    }
    println!("{sum}");
    assert!(
        sum.bundles == 1_545
            && 1_000 * sum.same_fate >= 995 * sum.bundles
            && 100 * sum.same_time >= 98 * sum.bundles,
        "{sum}"
    );
}

#[test]
fn they_deliver_what_was_recorded_under_both_algorithms() {
    let Some(node) = whole("v1.3.1") else { return };
    let mut sum = Score::default();
    for Measured { algorithm, case, expected, .. } in
        ["cgr", "cmr"].into_iter().flat_map(measured::deliveries)
    {
        let ran = case.run(&["--router", &format!("{node}:{algorithm}")]);
        let (rows, times) = (ran.bundles(), ran.deliveries());
        let position = |real: &crate::support::Row| {
            rows.iter().position(|row| ["source", "created_s"].iter().all(|&key| row[key] == real[key]))
        };
        let ours = Vec::from_iter(expected.iter().map(|real| times[position(real).unwrap()]));
        sum += Score::of(&Vec::from_iter(expected.iter().map(|row| row["delivered_s"].parse().ok())), &ours);
    }
    assert_eq!([sum.bundles, sum.same_time], [1_840; 2]);
}

#[test]
fn the_papers_first_table_is_delivered() {
    let Some(node) = whole("v1.3.1") else { return };
    let scenario = repository("harness-configs/table-1.toml");
    Case::empty()
        .call(&["run", scenario.to_str().unwrap(), "--router", &node])
        .exits(0)
        .says(&["3800 of 3800"]);
}

#[test]
fn every_run_gives_the_same_bytes_on_one_core_and_on_all() {
    let Some(node) = whole("v1.3.1") else { return };
    for seed in 0..4 {
        let case = loaded::network(seed).case;
        let files = |cores: &[&str]| {
            let mut command = Command::new("env");
            command.args(cores).args([
                PROGRAM,
                "run",
                "scenario.toml",
                "--router",
                &node,
                "--out",
                "out",
                "--pcap",
            ]);
            let ran = case.finish(command.current_dir(case.path(""))).exits(0);
            [
                "bundles.csv",
                "summary.json",
                "routes.csv",
                "history.bin",
                "logs/node-1.log",
                "pcap/link-1-2.pcap",
            ]
            .map(|name| fs::read(ran.out.join(name)).unwrap())
        };
        assert!(files(&[]) == files(&["taskset", "1"]), "seed {seed}");
    }
}

#[test]
fn nodes_that_run_apart_do_what_they_do_in_step() {
    let Some(node) = whole("v1.3.1") else { return };
    for case in (8..16).map(|seed| loaded::network(seed).case) {
        let files = |flags: &[&str]| {
            let ran = case.run(&[&["--router", &node, "--all-routers", "--pcap"], flags].concat());
            ["history.bin", "logs/node-1.log", "logs/node-2.log", "pcap/link-1-2.pcap"]
                .map(|name| fs::read(ran.out.join(name)).unwrap())
        };
        assert!(files(&[]) == files(&["--every-wake-up"]));
    }
}

#[test]
fn two_releases_relay_for_one_another_and_wireshark_counts_their_bundles() {
    let Some((old, new)) = whole("v1.2.1").zip(whole("v1.3.1")) else { return };
    let contacts = [(1, 2, 0, 30, 1_000_000, 1), (2, 3, 4, 30, 1_000_000, 0), (3, 4, 9, 30, 1_000_000, 2)];
    for (layer, version) in LAYERS.into_iter().flat_map(|layer| [(layer, 6), (layer, 7)]) {
        let scenario = format!(
            "hdtn_node = {{ convergence_layer = '{layer}', bundle_version = {version} }}
            traffic = {{ from = 1, to = 4, size = 3000, start = 0.5, interval = 0.5, count = 12 }}
            node = {{ id = 2, router = '{old}' }}\nexpect = {{ delivered = 12, path = [1, 2, 3, 4] }}"
        );
        let ran = Case::new(&contacts, &scenario)
            .run(&["--router", &new, "--pcap"])
            .says(&["HDTN 1.3.1 and HDTN 1.2.1"]);
        let Some(seen) = bundles_in_pcap(&ran, "3-4") else { continue };
        assert_eq!(seen.len(), 12, "{layer} {version}");
    }
}

#[test]
fn ltp_repairs_its_losses_at_the_distance_of_mars() {
    let Some(node) = whole("v1.3.1") else { return };
    let scenario = "hdtn_node.convergence_layer = 'ltp'\nlink = { from = 1, to = 2, loss = 0.02 }
        traffic = { from = 1, to = 2, size = '100 kB', interval = 10, count = 20 }\nexpect.delivered = 20";
    let ran = Case::new(&[(1, 2, 0, 20_000, 1_000_000, 1_200)], scenario).run(&["--router", &node]);
    // Each repair takes a round trip, and of 74 segments one is lost three times in four.
    let trips = Vec::from_iter(ran.deliveries().iter().map(|time| (time.unwrap() / 1_200.0) as u64));
    assert!(
        trips.iter().all(|trips| trips % 2 == 1) && trips.iter().filter(|&&trips| trips > 1).count() >= 8,
        "{trips:?}"
    );
}

#[test]
fn uploads_commands_and_outages_reach_the_nodes() {
    let Some(node) = whole("v1.3.1") else { return };
    let diamond = [(1, 2, 1), (2, 4, 1), (1, 3, 2), (3, 4, 2)]
        .map(|(from, to, owlt)| (from, to, 0, 100, 1_000_000, owlt));
    for (layer, told_by) in
        [("udp", "command"), ("ltp", "command"), ("stcp", "link_status"), ("tcpcl", "link_status")]
    {
        let scenario = format!(
            "hdtn_node.convergence_layer = '{layer}'\ntraffic = {{ from = 1, to = 4, start = 5, interval = 20, count = 4 }}
            outage = {{ from = 1, to = 2, start = 20, end = 30, told_by = '{told_by}' }}\nupload = {{ time = 60, plan = 'new.csv' }}"
        );
        let case = Case::new(&diamond, &scenario);
        case.write("new.csv", "from,to,start_s,end_s,rate_bps,owlt_s\n1,4,0,100,1000000,0\n");
        let paths = Vec::from_iter(
            case.run(&["--router", &node]).bundles().into_iter().map(|row| row["path"].clone()),
        );
        assert_eq!(paths, ["1 2 4", "1 3 4", "1 2 4", "1 4"], "{layer}");
    }
}

#[test]
fn hdtns_own_applications_send_count_ping_and_copy_a_file() {
    let Some(node) = whole("v1.3.1") else { return };
    if !std::path::Path::new(&node["whole:".len()..]).with_file_name("bpreceivefile").exists() {
        return crate::support::announce_skip("HDTN's applications are not beside hdtn-one-process");
    }
    let scenario = repository("harness-configs/whole/applications.toml");
    let ran =
        Case::empty().call(&["run", scenario.to_str().unwrap(), "--router", &node, "--out", "out"]).exits(0);
    assert_eq!(
        ran.text("programs/program-4/received/applications.toml"),
        fs::read_to_string(scenario).unwrap()
    );
}
