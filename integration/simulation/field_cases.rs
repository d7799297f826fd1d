//! Kinds of fault that people have met in DTN routers and simulators.

use super::fates;
use crate::support::{Case, Contact};

/// Contacts of 8,000 bit/s, with no light time.
fn plain(windows: &[(u64, u64, u64, u64)]) -> Vec<Contact> {
    windows.iter().map(|&(from, to, start, end)| (from, to, start, end, 8_000, 0)).collect()
}

fn one_bundle(from: u64, to: u64, start: f64) -> String {
    format!("traffic = [{{ from = {from}, to = {to}, start = {start} }}]")
}

#[test]
fn a_link_that_comes_back() {
    assert_eq!(fates(&plain(&[(1, 2, 0, 30), (1, 2, 60, 90)]), &one_bundle(1, 2, 40.0)), ["delivered 61"]);
}

#[test]
fn traffic_for_a_node_that_the_plan_lacks() {
    let case = Case::new(&plain(&[(1, 2, 0, 30), (1, 2, 60, 90)]), &one_bundle(1, 7, 0.0));
    case.try_run(&[]).exits(2).says(&["scenario.toml:2", "no node 7", "the plan's nodes are 1, 2"]);
}

#[test]
fn node_numbers_do_not_matter() {
    for [a, b, c] in [[5, 1, 9], [9, 5, 1], [0, u64::MAX, 1 << 40]] {
        assert_eq!(fates(&plain(&[(a, b, 0, 100), (b, c, 0, 100)]), &one_bundle(a, c, 5.0)), ["delivered 7"]);
    }
}

#[test]
fn ended_contacts() {
    assert_eq!(fates(&plain(&[(1, 2, 0, 10), (1, 2, 50, 60)]), &one_bundle(1, 2, 20.0)), ["delivered 51"]);
}

#[test]
fn decimal_times() {
    let plan = r#"{"contacts": [{"source": 1, "dest": 2, "startTime": 12.5, "endTime": 20, "rateBitsPerSec": 8000}]}"#;
    let ran = Case::with_plan(plan, &one_bundle(1, 2, 0.0)).run(&[]).says(&["HDTN itself reads it as 0"]);
    assert_eq!(ran.fates(), ["delivered 13.5"]);
}

#[test]
fn equal_routes() {
    let path = |end| {
        let contacts = plain(&[(1, 3, 0, 100), (1, 2, 0, 100), (3, 4, 0, 100), (2, 4, 0, end)]);
        Case::new(&contacts, &one_bundle(1, 4, 0.0)).run(&[]).bundles()[0]["path"].clone()
    };
    assert_eq!([100, 99].map(path), ["1 2 4", "1 3 4"]);
}

#[test]
fn contact_volume() {
    let contacts = [(1, 2, 0, 10, 800, 0), (1, 2, 50, 60, 800, 0)];
    let traffic = "traffic = [{ from = 1, to = 2, size = 600, count = 2 }, { from = 1, to = 2, size = 2000 },
                              { from = 1, to = 2, size = 100 }]";
    let ran = Case::new(&contacts, traffic).run(&[]).says(&["fits no contact"]);
    assert_eq!(ran.fates(), ["delivered 6", "delivered 56", "pending too_large", "delivered 7"]);
}

#[test]
fn light_time() {
    assert_eq!(fates(&[(2, 3, 0, 600, 8_000, 7)], &one_bundle(2, 3, 0.0)), ["delivered 8"]);
}

#[test]
fn waiting_is_quicker() {
    let contacts = [(4, 6, 8, 17, 8_000, 3), (4, 6, 18, 28, 8_000, 0)];
    assert_eq!(fates(&contacts, &one_bundle(4, 6, 15.5)), ["delivered 19"]);
}

#[test]
fn the_best_path_fills() {
    let contacts = plain(&[(1, 2, 0, 100), (1, 3, 0, 100), (2, 4, 100, 110), (3, 4, 120, 130)]);
    let case = Case::new(&contacts, "traffic = [{ from = 1, to = 4, count = 20 }]");
    case.run(&[]).says(&["10 of 20 delivered", "pending    10 at node 2 for 4: no room"]);
    case.run(&["--router", "bundled:cgr-volume"]).says(&["20 of 20 delivered"]);
}

#[test]
fn a_ferry() {
    let windows = [(1, 2, 15, 30), (2, 1, 15, 30), (2, 3, 30, 120), (3, 2, 30, 120)];
    let contacts = windows.map(|(from, to, start, end)| (from, to, start, end, 10_000_000, 0));
    let case = Case::new(&contacts, "traffic = { from = [1, 3], to = [1, 3], count = 1000 }");
    let results = ["bundled:epidemic", "builtin:epidemic"].map(|router| {
        case.run(&["--router", router]).says(&["1000 of 2000 delivered, 0 dropped, 1000 pending"]).results()
    });
    assert_eq!(results[0], results[1]);
}
