//! Where two features meet. Each case's scenario says what happens in it.

use std::fs;

use crate::support::{Case, Ran, csv_rows};

fn run(name: &str) -> Ran {
    Case::copy_of(name).run(&[])
}

/// One column of the rows of a file of statistics that are about the node 1, or about its link.
fn figures(ran: &Ran, file: &str, scope: &str, column: &str) -> Vec<String> {
    let rows = csv_rows(&ran.text(file));
    rows.iter()
        .filter(|row| row["scope"] == scope && row["node"] == "1")
        .map(|row| row[column].clone())
        .collect()
}

#[test]
fn an_hdtn_node_that_is_down_receives_nothing() {
    assert_eq!(run("hdtn-node-down").bundles()[0]["fate"], "node_down");
}

#[test]
fn what_cuts_through_an_hdtn_node_is_not_stored() {
    let ran = run("hdtn-stored-peak");
    for column in ["stored_peak_bytes", "stored_mean_bytes"] {
        assert_eq!(figures(&ran, "statistics.csv", "node", column), ["0"]);
    }
}

#[test]
fn what_is_sent_into_an_outage_is_no_utilisation() {
    assert_eq!(figures(&run("hdtn-utilisation"), "statistics.csv", "link", "utilisation"), ["1"]);
}

#[test]
fn a_dead_connection_carries_nothing_of_the_next_fragment() {
    assert_eq!(
        figures(&run("tcp-fragment-throughput"), "series.csv", "link", "throughput_bps"),
        ["320", "1280"]
    );
}

#[test]
fn a_routers_messages_do_not_keep_to_a_dead_lane() {
    assert_eq!(run("tora-lanes").fates(), ["delivered 2.064"]);
}

#[test]
fn the_reason_for_a_pending_bundle_heeds_its_policy_and_its_layer() {
    assert_eq!(run("policy-pending-reason").fates(), ["pending no_contact"]);
    assert_eq!(run("policy-pending-barred").fates(), ["pending barred"]);
    assert_eq!(
        run("tcp-to-mars").says(&["handshake", "shorter than a round trip"]).fates(),
        ["pending no_handshake"]
    );
}

#[test]
fn cgr_volume_delivers_all_that_fits() {
    for (name, times) in [
        ("volume-books-twice", &[31.0, 11.0][..]),
        ("volume-early-window", &[11.001, 21.0]),
        ("volume-backlog-small-window", &[11.0, 21.0]),
        ("volume-light-time-in-window", &[12.0]),
        ("volume-parallel-links", &[1.0, 1.0]),
    ] {
        assert_eq!(run(name).deliveries(), Vec::from_iter(times.iter().copied().map(Some)), "{name}");
    }
}

#[test]
fn cgr_volume_frees_the_booking_of_a_bundle_that_is_sent_again() {
    // The last hop takes just one bundle. The first try is lost, in the window of the second or in an earlier one.
    for (first_hop, fragment) in
        [("1,2,0,100", false), ("1,2,0,4,8000,0\n1,2,30,100", false), ("1,2,0,100", true)]
    {
        let rest = "8000,0\n2,1,0,100,8000,0\n2,3,90,91,8000,0\n3,2,0,100,8000,0\n";
        let plan = |first_hop| format!("from,to,start_s,end_s,rate_bps,owlt_s\n{first_hop},{rest}");
        let keys = format!(
            "actual_plan = 'actual.csv'\ncustody.timeout = 10\ntraffic = {{ from = 1, to = 3, custody = true, fragment = {fragment} }}"
        );
        let case = Case::with_plan(&plan(first_hop), &keys);
        case.write("actual.csv", plan("1,2,5,100"));
        assert_eq!(case.run(&["--router", "builtin:cgr-volume"]).deliveries(), [Some(91.0)], "{first_hop}");
    }
}

/// Runs a plan whose rows end in a type of link.
fn typed(rows: &str, keys: &str, router: &str) -> Ran {
    let plan = format!("from,to,start_s,end_s,rate_bps,owlt_s,link_type\n{}\n", rows.replace(' ', "\n"));
    Case::with_plan(&plan, &format!("link_types = true\nduration = 9000\n{keys}")).run(&["--router", router])
}

#[test]
fn cgr_volume_counts_what_is_held_what_is_barred_and_what_is_split() {
    let only_a = "policy = [{ node = 1, link_types = ['a'] }]";
    for (rows, traffic, times) in [
        ("1,2,0,2,8000,5,a 1,2,2,3,8000,0,a", "count = 2", &[3.0, 6.0][..]),
        (
            "1,2,0,1,8000,0,a 1,2,0,1,8000,0,b 1,3,0,1,8000,1,a 3,2,0,10,8000,0,a",
            &format!("count = 2, {only_a}"),
            &[1.0, 3.0],
        ),
        ("1,2,0,1,8000,0,a 1,2,0,1,8000,0,b", "size = 2000, fragment = true", &[1.0]),
        ("1,2,0,1,8000,0,a 1,3,2,3,8000,0,a 3,2,4,5,8000,0,a", "size = 2000, fragment = true", &[5.0]),
    ] {
        let ran = typed(rows, &format!("traffic = {{ from = 1, to = 2, {traffic} }}"), "builtin:cgr-volume");
        assert_eq!(ran.deliveries(), Vec::from_iter(times.iter().copied().map(Some)), "{rows}");
    }
    let ran = typed(
        "1,2,0,9,8000,0,b 1,3,0,9,8000,0,a 3,1,0,9,8000,0,a",
        &format!("traffic = {{ from = 1, to = 2, {only_a} }}"),
        "builtin:cgr-volume",
    );
    assert_eq!(ran.fates(), ["pending barred"]);
}

#[test]
fn a_handshake_needs_both_ways_for_a_round_trip() {
    let keys = "traffic = { from = 1, to = 2 }\nlink = { from = 1, to = 2, tcp = true }";
    assert_eq!(
        typed("1,2,0,5000,8000,1200,a 2,1,4000,5000,8000,1200,a", keys, "builtin").fates(),
        ["pending no_handshake"]
    );
}

#[test]
fn newreno_keeps_to_rfc_6582() {
    let ran = run("newreno-timer").says(&["1 timeout,"]);
    assert!(ran.deliveries()[0].is_some_and(|time| time < 20.0));
    run("newreno-guard").says(&["0 fast retransmits"]);
}

/// The round trip is 0.2 s, and the SYN is sent again at 1 s. So one segment goes at 1.2 s, two at 1.4 s and
/// the last at 1.6 s. If the first is lost too, all of that comes 3 s later.
#[test]
fn after_a_lost_syn_the_window_is_one_segment_and_the_timeout_three_seconds() {
    let case = Case::new(
        &[(1, 2, 0, 600, 10_000_000, 0), (2, 1, 0, 600, 10_000_000, 0)],
        "actual_plan = 'actual.csv'\ntraffic = { from = 1, to = 2, size = 4000 }\nlink = { from = 1, to = 2, tcp = true }",
    );
    let plan = |windows: &[&str]| {
        let forth = String::from_iter(windows.iter().map(|window| format!("1,2,{window},1e7,0.1\n")));
        format!("from,to,start_s,end_s,rate_bps,owlt_s\n2,1,0,600,1e7,0.1\n{forth}")
    };
    case.write("plan.json", plan(&["0,600"]));
    for (windows, expected) in [(&["0.5,600"][..], 1.7), (&["0.5,1.1", "1.3,600"], 4.7)] {
        case.write("actual.csv", plan(windows));
        let time = case.run(&[]).deliveries()[0].unwrap();
        assert!((expected..expected + 0.005).contains(&time), "{time}");
    }
}

#[test]
fn a_keepalive_that_is_too_short_for_the_light_time_is_named() {
    run("tcpcl-keepalive").says(&["keepAliveIntervalSeconds of 15 is too short", "20 of 20 delivered"]);
}

#[test]
fn the_laps_of_a_loop_of_hdtn_nodes_take_no_room_in_the_history() {
    let ran = Case::copy_of("hdtn-loop").run(&["--set", "duration=101"]);
    // From 1 s on, each hop takes the half millisecond that an HDTN node needs.
    assert!((199_990..=200_000).contains(&ran.bundles()[0]["hops"].parse::<u64>().unwrap()));
    assert!(fs::metadata(ran.out.join("history.bin")).unwrap().len() < 2_000);
}

#[test]
fn the_message_events_of_the_one_are_traffic() {
    assert_eq!(run("one-messages").fates(), ["delivered 6", "delivered 23.5"]);
}

#[test]
fn one_clear_size_settles_the_others_of_a_trace() {
    let case = Case::new(&[(1, 2, 0, 9, 0, 0)], "traffic = { trace = 'trace.csv' }");
    case.write("trace.csv", "time,from,to,size\n1,1,2,\"2,000\"\n2,1,2,\"3,250,000\"\n");
    assert_eq!(
        Vec::from_iter(case.run(&[]).bundles().iter().map(|row| row["size_bytes"].clone())),
        ["2000", "3250000"]
    );
}

#[test]
fn throughput_follows_the_rate_of_the_type_that_carries_it() {
    let keys = "statistics = { interval = 1 }\ntraffic = { from = 1, to = 2, size = 2000, policy = [{ node = 1, link_types = ['a'] }] }";
    let ran = typed("1,2,0,9,8000,0,a 1,2,1,9,80000,0,b", keys, "builtin");
    assert_eq!(figures(&ran, "series.csv", "link", "throughput_bps")[..2], ["8000", "8000"]);
}
