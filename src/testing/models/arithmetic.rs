//! Small cases that can be worked out by hand. Unless stated, 1,000 bytes take a second.

use super::{plan, record, run};
use crate::check::statistics::{Scope, Statistics};
use crate::routing::Algorithm;
use crate::sim::Coverage;
use crate::sim::history::{Event, Fate, Form, History};
use crate::testing::{Recorded, scenario};
use crate::units::NodeId;

const LATE: [[u64; 6]; 1] = [[1, 2, 10, 100, 8_000, 0]];

fn both_ways(contacts: &[[u64; 6]]) -> Vec<[u64; 6]> {
    contacts
        .iter()
        .flat_map(|&[a, b, start, end, bps, owlt]| {
            [[a, b, start, end, bps, owlt], [b, a, start, end, bps, owlt]]
        })
        .collect()
}

fn under(algorithm: Algorithm, contacts: &[[u64; 6]], toml: &str) -> Recorded {
    record(&scenario(&plan(contacts), toml), algorithm, Coverage::AsNeeded)
}

#[test]
fn each_policy_drops_its_own_bundle() {
    let traffic = "traffic = [{ from = 1, to = 2, priority = 2 }, { from = 1, to = 2, start = 1 },
                              { from = 1, to = 2, start = 2, priority = 1 }]";
    let fates =
        |drop| run(&LATE, &format!("{traffic}\nnode = {{ id = 1, storage = 2000, drop = {drop} }}")).fates();
    assert_eq!(fates("'tail'"), ["delivered 11", "delivered 12", "storage_full 2"]);
    assert_eq!(fates("'oldest'"), ["pushed_out 2", "delivered 12", "delivered 11"]);
    assert_eq!(fates("'lowest-priority'"), ["delivered 11", "pushed_out 2", "delivered 12"]);
    let early = "'random-early', early_drop = { min = 0.1, max = 0.5, weight = 1 }";
    assert_eq!(fates(early), ["delivered 11", "early_drop 1", "early_drop 2"]);
}

#[test]
fn each_scheduler_has_its_order() {
    let traffic = "traffic = [{ from = 1, to = 2, count = 2 }, { from = 1, to = 2, priority = 4, count = 3, start = 9 }]";
    let order = |keys| {
        let history = run(&LATE, &format!("{traffic}\nnode = {{ id = 1, scheduler = {keys} }}"));
        history.hops().map(|hop| hop.bundle).collect::<Vec<_>>()
    };
    assert_eq!(order("'priority'"), [3, 4, 5, 1, 2]);
    assert_eq!(order("'round-robin'"), [3, 1, 4, 2, 5]);
    assert_eq!(order("'rate-based', shares = [1, 1, 1, 1, 2]"), [3, 1, 4, 5, 2]);
    // Nine seconds more of waiting are worth nine priorities, or none.
    assert_eq!(order("'adaptive', ageing = 1"), [1, 2, 3, 4, 5]);
    assert_eq!(order("'adaptive', ageing = 60"), [3, 4, 5, 1, 2]);
}

#[test]
fn fragments_fill_contacts_and_are_put_together() {
    let contacts =
        [[1, 2, 0, 4, 8_000, 0], [1, 2, 10, 14, 8_000, 0], [1, 2, 20, 24, 8_000, 0], [2, 3, 0, 99, 8_000, 0]];
    let with = |fragment| {
        run(&contacts, &format!("traffic = {{ from = 1, to = 3, size = 9000, fragment = {fragment} }}"))
    };
    assert_eq!(
        with("true").hops().map(|hop| hop.cargo.size.0).collect::<Vec<_>>(),
        [4000, 4000, 4000, 4000, 1000, 1000]
    );
    assert_eq!(with("true").fates(), ["delivered 22"]);
    assert_eq!([with("false").fates(), with("4001").fates()], [["pending 99"]; 2]);
    let short_lived = "traffic = { from = 1, to = 3, size = 9000, fragment = true, lifetime = 19 }";
    assert_eq!(run(&contacts, short_lived).fates(), ["expired 19"]);
}

#[test]
fn what_arq_has_acknowledged_outlasts_its_contact() {
    // A frame and its acknowledgement take 2 s, so each contact moves two frames.
    let contacts = both_ways(&[[1, 2, 0, 4, 8_000, 0], [1, 2, 10, 14, 8_000, 0]]);
    let toml = "traffic = { from = 1, to = 2, size = 4000, fragment = true }\nlink = { from = 1, to = 2, arq = { frame = 1000, ack = 1000 } }";
    assert_eq!(run(&contacts, toml).fates(), ["delivered 13"]);
}

#[test]
fn arq_waits_for_a_slow_return_link() {
    let with_return = |start, bps| {
        let toml =
            "traffic = { from = 1, to = 2, count = 2 }\nlink = { from = 1, to = 2, arq = { ack = 10 } }";
        run(&[[1, 2, 0, 99, 8_000, 2], [2, 1, start, 99, bps, 2]], toml).fates()
    };
    // 1 s out, 2 s there, the acknowledgement's 80 bits, and 2 s back.
    assert_eq!(with_return(0, 80), ["delivered 3", "delivered 9"]);
    assert_eq!(with_return(0, 8), ["delivered 3", "delivered 18"]);
    assert_eq!(with_return(50, 80), ["delivered 53", "delivered 59"]);
}

#[test]
fn error_correction_costs_its_overhead() {
    let toml = "traffic = { from = 1, to = 2 }\nlink = { from = 1, to = 2, fec = { data = 4, block = 7, corrects = 1 } }";
    assert_eq!(run(&LATE, toml).fates(), ["delivered 11.75"]);
}

#[test]
fn custody_keeps_a_bundle_until_the_signal_is_back() {
    let contacts = both_ways(&[[1, 2, 0, 999, 8_000, 2]]);
    let toml = "custody = { signal = 500, timeout = 10 }\nnode = { id = 1, storage = 1000 }\n";
    // The signal is back after 1 + 2 + 0.5 + 2 s.
    let second_at = |start| {
        let traffic =
            format!("traffic = {{ from = 1, to = 2, custody = true, count = 2, interval = {start} }}");
        run(&contacts, &format!("{toml}{traffic}")).fates()
    };
    assert_eq!(second_at(5.4), ["delivered 3", "storage_full 5.4"]);
    assert_eq!(second_at(5.5), ["delivered 3", "delivered 8.5"]);
}

#[test]
fn custody_makes_up_for_loss_and_a_bundle_counts_once() {
    let contacts = both_ways(&[[1, 2, 0, 99_999, 80_000, 0], [2, 3, 0, 99_999, 80_000, 0]]);
    let toml = "traffic = { from = 1, to = 3, custody = true, count = 200, interval = 1 }\nlink = { from = 'all', to = 'all', loss = 0.3 }";
    let history = run(&contacts, toml);
    assert_eq!(
        history.journeys.iter().map(|journey| journey.fate).collect::<Vec<_>>(),
        [Fate::Delivered; 200]
    );
    // Node 2 passes on no duplicate: each bundle's custody leaves it once.
    let released = |event: &&Event| {
        matches!(event, Event::Left { node: NodeId(2), why: crate::sim::history::Departure::Released, .. })
    };
    assert_eq!(history.events.iter().filter(released).count(), 200);
    assert!(history.hops().filter(|hop| hop.cargo.form == Form::Signal).count() > 400);
}

#[test]
fn with_no_way_back_a_bundle_is_sent_again_and_again_but_answered_once() {
    // A second on the link and nine of waiting, from 10 s to 100 s.
    let history = run(&LATE, "traffic = { from = 1, to = 2, custody = true }\ncustody = { timeout = 9 }");
    assert_eq!((history.fates(), history.hops().count()), (vec!["delivered 11".to_owned()], 9));
    let is_signal = |event: &&Event| matches!(event, Event::Left { cargo, .. } if cargo.form == Form::Signal);
    assert_eq!(history.events.iter().filter(is_signal).count(), 1);
}

#[test]
fn a_bundle_that_lands_at_a_failed_node_is_lost() {
    // The node fails within the 100 s of flight, but for a chance of e to the -100.
    let history = run(&[[1, 2, 0, 9, 0, 100]], "traffic = { from = 1, to = 2 }\nnode = { id = 2, mttf = 1 }");
    assert_eq!(history.fates(), ["node_down 100"]);
}

#[test]
fn an_unplanned_contact_takes_the_bundles_for_its_far_end() {
    let toml = "traffic = { from = 1, to = [2, 3] }\ncontact = { from = 1, to = 3, start = 4, end = 9, rate = 8000 }";
    let contacts = [LATE[0], [2, 3, 50, 60, 8_000, 0]];
    for algorithm in [Algorithm::Cgr, Algorithm::CgrVolume, Algorithm::Direct] {
        assert_eq!(under(algorithm, &contacts, toml).fates(), ["delivered 11", "delivered 5"], "{algorithm}");
    }
}

#[test]
fn an_hf_bundle_takes_a_handshake_and_whole_frames() {
    let contacts = both_ways(&[[1, 2, 0, 9_999, 0, 0], [3, 4, 0, 9_999, 0, 0]]);
    let fates = |hf: &str| {
        let traffic = "traffic = [{ from = 1, to = 2, size = 1024 }, { from = 3, to = 4, size = 1024 }]";
        run(&contacts, &format!("{traffic}\nhf = {{ handshake = 12, propagating = 1, {hf} }}")).fates()
    };
    // At 300 bit/s a frame holds 375 bytes.
    assert_eq!(fates("rates = 300"), ["delivered 42"; 2]);
    // At 75 bit/s the first pair has the only channel for 122 s.
    assert_eq!(fates("rates = 75, channels = 1, give_up = 100"), ["delivered 122", "link_timeout 100"]);
}

#[test]
fn copies_go_as_far_as_their_router_lets_them() {
    // Node 1 meets 2, 3 and 4 in turn, and only 4 ever meets 5.
    let contacts = [
        [1, 2, 0, 9, 8_000, 0],
        [1, 3, 10, 19, 8_000, 0],
        [1, 4, 20, 29, 8_000, 0],
        [4, 5, 30, 39, 8_000, 0],
    ];
    let outcome = |algorithm, copies| {
        let history =
            under(algorithm, &contacts, &format!("traffic = {{ from = 1, to = 5, copies = {copies} }}"));
        (history.fates().concat(), history.hops().count())
    };
    assert_eq!(outcome(Algorithm::Direct, 8), ("pending 39".into(), 0));
    assert_eq!(outcome(Algorithm::Epidemic, 1), ("delivered 31".into(), 4));
    assert_eq!(outcome(Algorithm::Spray, 4), ("pending 39".into(), 2));
    assert_eq!(outcome(Algorithm::Spray, 8), ("delivered 31".into(), 4));
}

#[test]
fn cgr_volume_counts_size_and_backlog() {
    // The direct link takes 4 s a bundle; the way round takes 1 s, twice, and 3 s of light time.
    let contacts = [[1, 3, 0, 99, 2_000, 0], [1, 2, 0, 99, 8_000, 3], [2, 3, 0, 99, 8_000, 0]];
    let fates = under(Algorithm::CgrVolume, &contacts, "traffic = { from = 1, to = 3, count = 3 }").fates();
    assert_eq!(fates, ["delivered 4", "delivered 5", "delivered 6"]);
    let slow_first = [[4, 6, 8, 17, 8_000, 3], [4, 6, 18, 28, 8_000, 0]];
    assert_eq!(
        under(Algorithm::CgrVolume, &slow_first, "traffic = { from = 4, to = 6, start = 15.5 }").fates(),
        ["delivered 19"]
    );
}

#[test]
fn statistics_leave_out_the_warm_up_and_mark_load() {
    let toml = "duration = 40\nstatistics = { warm_up = 10, interval = 10 }\ntraffic = [{ from = 1, to = 2, count = 20 },
        { from = 1, to = 2, start = 20, count = 8 }, { from = 1, to = 2, start = 30, count = 7 }]";
    let contacts = [[1, 2, 0, 40, 8_000, 0]];
    let scenario = scenario(&plan(&contacts), toml);
    let mut statistics = Statistics::new(&scenario, scenario.sampling.unwrap());
    run(&contacts, toml).events.iter().for_each(|event| statistics.record(event).unwrap());
    let link: Vec<_> = statistics
        .over_time(Scope::Link(NodeId(1), NodeId(2)))
        .map(|row| (row.utilisation, row.mark))
        .collect();
    assert_eq!(link, [(Some(1.0), Some(100)), (Some(0.8), Some(80)), (Some(0.7), None)]);
    let (_, total) = statistics.totals().next().unwrap();
    // The tenth bundle arrives as the warm-up ends. The queue counts down from 9, from 7 and from 6.
    assert_eq!((total.created, total.delivered), (15, 26));
    assert!((total.queue_mean - (45.0 + 28.0 + 21.0) / 30.0).abs() < 1e-6);
}

#[test]
fn adding_a_random_source_leaves_the_others_as_they_were() {
    let traffic = |from, to| {
        format!("[[traffic]]\nfrom = {from}\nto = {to}\narrivals = 'poisson'\nrate = 0.2\nsize = [1, 9]\n")
    };
    let lossy = "link = { from = 'all', to = 'all', loss = 0.5 }\n";
    let from_1 = |toml: String| {
        let history = run(&both_ways(&LATE), &toml);
        let journeys = history.journeys.into_iter().filter(|journey| journey.source == NodeId(1));
        journeys.map(|journey| (journey.created, journey.size, journey.fate)).collect::<Vec<_>>()
    };
    let alone = from_1(format!("{lossy}{}", traffic(1, 2)));
    assert!(alone.len() > 9);
    assert_eq!(from_1(format!("{lossy}{}{}", traffic(2, 1), traffic(1, 2))), alone);
}
