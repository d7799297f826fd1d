//! Statistics of small runs, whose figures follow from arithmetic.

use crate::support::studies::number;
use crate::support::{Case, Ran, Row, csv_rows};

fn rows(ran: &Ran, file: &str, scope: &str) -> Vec<Row> {
    csv_rows(&ran.text(file)).into_iter().filter(|row| row["scope"] == scope).collect()
}

fn total(ran: &Ran, scope: &str, column: &str) -> f64 {
    number(&rows(ran, "statistics.csv", scope)[0], column)
}

#[test]
fn a_fragment_does_not_wait_before_it_exists() {
    // The last of ten parts begins to leave at 99 s of 100.
    let ran = Case::copy_of("queue-of-fragments").run(&[]);
    for scope in ["total", "node", "link"] {
        assert_eq!(
            [total(&ran, scope, "queue_mean"), total(&ran, scope, "wait_mean_s")],
            [0.99, 9.9],
            "{scope}"
        );
        assert!(rows(&ran, "series.csv", scope).iter().all(|row| number(row, "queue_mean") <= 1.0));
    }
    // Ten parts of 1,000 bytes stay for 10, 20, ... 100 s.
    assert_eq!(total(&ran, "node", "stored_mean_bytes"), 5_500.0);
}

#[test]
fn a_long_transmission_is_no_queue_and_no_faster_than_its_link() {
    let case = Case::copy_of("long-transmission");
    assert_eq!(total(&case.run(&[]), "total", "queue_mean"), 0.0);
    let ran = case.run(&["--set", "duration=1000", "--set", "statistics.warm_up=900"]);
    assert_eq!(["total", "flow", "node", "link"].map(|scope| total(&ran, scope, "throughput_bps")), [8.0; 4]);
    // It waits only while the link is out.
    let ran = case.run(&["--set", "duration=2000", "--set", "outage={from=1,to=2,start=300,end=400}"]);
    assert_eq!([total(&ran, "total", "queue_mean"), total(&ran, "total", "wait_mean_s")], [0.05, 100.0]);
}

#[test]
fn a_link_is_full_only_while_it_is_up() {
    let scenario =
        "duration = 100\ntraffic = { from = 1, to = 2, count = 50 }\nstatistics = { interval = 50 }";
    let ran = Case::new(&[(1, 2, 0, 5, 8_000, 0)], scenario).run(&[]);
    ran.says(&["the link from 1 to 2 reached 100% for 5 s"]);
}

#[test]
fn a_custody_signal_that_expires_is_no_dropped_bundle() {
    let scenario = "traffic = { from = 1, to = 2, custody = true, lifetime = 9 }\nstatistics = {}";
    let ran = Case::new(&[(1, 2, 0, 20, 8_000, 0)], scenario).run(&[]);
    assert_eq!(
        rows(&ran, "statistics.csv", "node").iter().map(|row| number(row, "dropped")).sum::<f64>(),
        0.0
    );
}

#[test]
fn bits_count_when_their_frames_are_sent() {
    // The way back is down from 10 to 90 s, so half of the frames go before and half after.
    let contacts = [(1, 2, 0, 100, 8_000, 0), (2, 1, 0, 10, 0, 0), (2, 1, 90, 100, 0, 0)];
    let scenario = "traffic = { from = 1, to = 2, size = 18000, start = 0.5 }\nstatistics.interval = 20\nlink = { from = 1, to = 2, arq.frame = 900 }";
    let ran = Case::new(&contacts, scenario).run(&[]);
    for scope in ["link", "total"] {
        let busy =
            rows(&ran, "series.csv", scope).into_iter().filter(|row| number(row, "throughput_bps") > 0.0);
        assert_eq!(busy.map(|row| row["start_s"].clone()).collect::<Vec<_>>(), ["0", "80"]);
    }
}
