//! Each rule of the model on a network small enough to work out by hand.

use serde_json::{Value, json};

use super::HdtnEngine;
use crate::hdtn::config::ConfigFile;
use crate::input::Source;
use crate::job::run::Run;
use crate::routing::Algorithm;
use crate::sim::{Coverage, Engine};
use crate::testing::{Recorded, Scripted, builtin, contact, scenario};
use crate::units::Time;

/// Each bundle's fate, and its time in whole milliseconds. A contact is `[from, to, start, end, bit/s, owlt]`.
fn fates(contacts: &[[u64; 6]], toml: &str, config: Value) -> Vec<(&'static str, u64)> {
    let contacts: Vec<_> = contacts.iter().map(|&it| contact(it, Time::SECOND)).collect();
    let scenario = scenario(&contacts, &format!("node_model = 'hdtn'\n{toml}"));
    let config = ConfigFile::parse(&Source::new("hdtn.json", config.to_string())).unwrap();
    let scenario = scenario.recipe.with_hdtn_config(&config).check().unwrap();
    let (router, mut history) = (builtin(Algorithm::Cgr), Recorded::default());
    Run { scenario: &scenario, router: &router, coverage: Coverage::AsNeeded }
        .simulate(&mut history)
        .unwrap();
    history.journeys.sort_by_key(|journey| journey.id);
    history.journeys.iter().map(|journey| (journey.fate.name(), journey.ended.0 / 1_000_000)).collect()
}

fn count(fates: &[(&str, u64)], fate: &str) -> usize {
    fates.iter().filter(|it| it.0 == fate).count()
}

const LATE_CONTACT: [[u64; 6]; 1] = [[1, 2, 10, 20, 0, 0]];

#[test]
fn an_expired_bundle_is_forwarded_unless_the_config_deletes_it() {
    let toml = "traffic = { from = 1, to = 2, lifetime = 3 }";
    assert_eq!(fates(&LATE_CONTACT, toml, json!({})), [("delivered", 10_000)]);
    let deletes = json!({"storageConfig": {"storageDeletionPolicy": "on_expiration"}});
    assert_eq!(fates(&LATE_CONTACT, toml, deletes), [("expired", 4_000)]);
}

#[test]
fn storage_releases_by_priority_and_then_by_expiry() {
    let toml = "hdtn_node.convergence_layer = 'stcp'
        traffic = [
            { from = 1, to = 2, size = 996, lifetime = 90 },
            { from = 1, to = 2, size = 996, lifetime = 60 },
            { from = 1, to = 2, size = 996, lifetime = 99, priority = 1 },
        ]";
    let times: Vec<_> = fates(&[[1, 2, 10, 20, 8_000, 0]], toml, json!({})).iter().map(|it| it.1).collect();
    assert_eq!(times, [13_000, 12_000, 11_000]);
}

#[test]
fn storage_counts_segments_and_an_open_link_passes_it_by() {
    let toml = |start| {
        format!(
            "traffic = {{ from = 1, to = 2, size = 100, count = 5, start = {start} }}\nnode = {{ id = 1, storage = 12288 }}"
        )
    };
    assert_eq!(
        [0, 15].map(|start| count(&fates(&LATE_CONTACT, &toml(start), json!({})), "delivered")),
        [3, 5]
    );
}

#[test]
fn what_is_in_the_pipeline_goes_out_after_the_contact() {
    // A bundle goes at 10 s and at about each second after it. Storage keeps half the pipeline full.
    let toml =
        "duration = 40\nhdtn_node.pipeline = 10\ntraffic = { from = 1, to = 2, size = 1010, count = 30 }";
    let fates = fates(&[[1, 2, 10, 12, 8_000, 0]], toml, json!({}));
    assert_eq!(["delivered", "after_contact", "pending"].map(|fate| count(&fates, fate)), [3, 5, 22]);
}

#[test]
fn only_a_connected_layer_notices_an_outage() {
    let toml = |layer| {
        format!(
            "hdtn_node.convergence_layer = '{layer}'\ntraffic = {{ from = 1, to = 2, start = 12 }}\noutage = {{ from = 1, to = 2, start = 11, end = 15 }}"
        )
    };
    assert_eq!(fates(&LATE_CONTACT, &toml("udp"), json!({})), [("lost", 12_000)]);
    // It tries to connect at 14 s and at 16 s.
    assert_eq!(fates(&LATE_CONTACT, &toml("tcpcl"), json!({})), [("delivered", 16_000)]);
}

#[test]
fn tcpcl_and_ltp_keep_a_place_in_the_pipeline_for_a_round_trip() {
    for (layer, second) in [("stcp", 12_000), ("tcpcl", 16_001), ("ltp", 16_001)] {
        let toml = format!(
            "hdtn_node = {{ convergence_layer = '{layer}', pipeline = 2 }}\ntraffic = {{ from = 1, to = 2, count = 2 }}"
        );
        assert_eq!(
            fates(&[[1, 2, 10, 20, 0, 2]], &toml, json!({})),
            [("delivered", 12_000), ("delivered", second)],
            "{layer}"
        );
    }
}

#[test]
fn a_bundle_that_the_next_node_has_dropped_has_that_fate_though_no_acknowledgement_came() {
    // It lands at 12 s, at a node with no room, and word of that would be back at 14 s.
    for layer in ["tcpcl", "ltp"] {
        let toml = format!(
            "duration = 13\nhdtn_node.convergence_layer = '{layer}'\nnode = {{ id = 2, storage = 4096 }}
            traffic = {{ from = 1, to = 3, size = 5000 }}"
        );
        let fates = fates(&[[1, 2, 10, 20, 0, 2], [2, 3, 30, 40, 0, 0]], &toml, json!({}));
        assert_eq!(fates, [("storage_full", 13_000)], "{layer}");
    }
}

#[test]
fn ltp_repeats_a_checkpoint_after_twice_the_light_time_and_the_margin() {
    let toml = "hdtn_node.convergence_layer = 'ltp'\ntraffic = { from = 1, to = 2, start = 11 }
        outage = { from = 1, to = 2, start = 10.5, end = 11.5 }";
    assert_eq!(fates(&[[1, 2, 10, 20, 0, 2]], toml, json!({})), [("delivered", 11_000 + 2 * 2_200 + 2_000)]);
}

#[test]
fn a_route_that_comes_as_a_contact_ends_finds_the_link_closed() {
    // From 14 s the second contact arrives sooner, so our router has no route until the first has ended.
    let toml = "traffic = { from = 1, to = 2, start = 19 }";
    assert_eq!(fates(&[[1, 2, 0, 20, 0, 8], [1, 2, 22, 40, 0, 0]], toml, json!({})), [("delivered", 22_000)]);
}

#[test]
fn a_custodian_sends_again_after_ten_seconds() {
    let toml =
        "traffic = { from = 1, to = 2, start = 1, custody = true }\noutage = { from = 1, to = 2, end = 2 }";
    assert_eq!(fates(&[[1, 2, 0, 30, 0, 0], [2, 1, 0, 30, 0, 0]], toml, json!({})), [("delivered", 11_000)]);
}

#[test]
fn a_loop_loses_a_bundle_in_custody_and_uses_up_the_hops_of_bpv7() {
    let contacts =
        [[1, 2, 0, 30, 0, 0], [2, 1, 0, 30, 0, 0], [2, 3, 0, 30, 0, 0]].map(|it| contact(it, Time::SECOND));
    for (keys, more, fate) in [
        ("custody = true", "", "taken_for_repeat"),
        ("count = 1", "hdtn_node.bundle_version = 7", "hop_limit"),
    ] {
        let scenario = scenario(
            &contacts,
            &format!("node_model = 'hdtn'\n{more}\ntraffic = {{ from = 1, to = 3, {keys} }}"),
        );
        let routes = [(1, 3, 2), (2, 3, 1), (1, 2, 2), (2, 1, 1)]
            .map(|(node, to, hop)| (Time::ZERO, node, to, Some(hop)));
        let engine =
            HdtnEngine::start(&scenario, Coverage::AsNeeded, Scripted(routes.into()), Recorded::default());
        assert_eq!(Box::new(engine.unwrap()).finish().unwrap().1.journeys[0].fate.name(), fate);
    }
}

#[test]
fn a_bundle_may_be_too_large_for_the_node_or_for_a_datagram() {
    let toml = |size| format!("traffic = {{ from = 1, to = 2, size = {size} }}");
    assert_eq!(fates(&LATE_CONTACT, &toml(2_000), json!({"maxBundleSizeBytes": 1_999})), [("oversized", 0)]);
    assert_eq!(fates(&LATE_CONTACT, &toml(65_508), json!({})), [("oversized", 10_000)]);
}
