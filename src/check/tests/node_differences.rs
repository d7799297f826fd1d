use super::fixtures::*;
use crate::check::judge::{Judge, Rules};
use crate::check::node_differences::NodeDifference::{
    self, Backlog, Custody, Expiry, LinkFault, Outage, Storage,
};
use crate::check::node_differences::NodeDifferences;
use crate::scenario::Scenario;
use crate::sim::history::{Event, Fate, History, Hop, Stay};
use crate::testing::{contact, scenario};
use crate::units::{Size, Time};

/// Nodes 1 and 2 each have a link to node 3, so fast that a bundle's headers take no time to speak of.
fn fast_links(toml: &str) -> Scenario {
    scenario(&[1, 2].map(|from| contact([from, 3, 0, 100, 1_000_000_000, 0], s(1))), toml)
}

fn after<'a>(scenario: &'a Scenario, events: &[Event]) -> NodeDifferences<'a> {
    let mut differences = NodeDifferences::new(scenario);
    events.iter().for_each(|event| differences.record(event).unwrap());
    differences
}

fn met(toml: &str, events: &[Event]) -> Vec<NodeDifference> {
    after(&fast_links(toml), events).into_met(None, false).into_iter().collect()
}

fn sent(time: Time, length: Time) -> Event {
    Event::Sent(Hop { length, ..hop(1, 3, time) })
}

#[test]
fn an_expiry_differs_and_a_delivery_does_not() {
    let ending = |fate| met("", &[created(1, s(0), 1_000), ended(s(5), 1, fate)]);
    assert_eq!(ending(Fate::Expired), [Expiry]);
    assert_eq!(ending(Fate::Delivered), []);
}

#[test]
fn a_bundle_must_fit_a_datagram_only_over_udp() {
    let over = |layer: &str, bytes| {
        met(&format!("hdtn_node.convergence_layer = '{layer}'"), &[created(1, s(0), bytes)])
    };
    assert_eq!(over("udp", 65_508), [NodeDifference::Size]);
    assert_eq!(over("udp", 65_507), []);
    assert_eq!(over("stcp", 65_508), []);
}

#[test]
fn a_backlog_is_more_than_100_ms_of_sending_with_no_gap() {
    let second_at = |time| met("", &[sent(s(0), ms(60)), sent(time, ms(60))]);
    assert_eq!(second_at(ms(60)), [Backlog]);
    assert_eq!(second_at(ms(61)), []);
}

#[test]
fn each_stored_bundle_takes_a_whole_segment() {
    // 8,192 bytes are two segments.
    let storing = |bundles: u64| {
        let stay = Stay { length: s(1), stored: Size(100 * bundles) };
        let leaves = Event::Sent(Hop { length: ms(1), cargo: whole(100), stay, ..hop(1, 3, s(1)) });
        let events: Vec<_> = (1..=bundles).map(|bundle| created(bundle, s(0), 100)).chain([leaves]).collect();
        met("node = { id = 1, storage = 8192 }", &events)
    };
    assert_eq!(storing(3), [Storage]);
    assert_eq!(storing(2), []);
}

#[test]
fn an_outage_differs_only_if_it_begins_before_the_node_has_finished() {
    let sending_at =
        |time| met("outage = { from = 1, to = 3, start = 10, end = 20 }", &[sent(s(time), ms(1))]);
    assert_eq!(sending_at(20), [Outage]);
    assert_eq!(sending_at(9), []);
}

#[test]
fn custody_differs_only_if_a_flow_asks_for_it() {
    let asking = |custody: bool| met(&format!("traffic = {{ from = 1, to = 3, custody = {custody} }}"), &[]);
    assert_eq!(asking(true), [Custody]);
    assert_eq!(asking(false), []);
}

#[test]
fn a_shared_neighbour_differs_only_under_a_scheduler() {
    let scenario = fast_links("");
    let met = |has_scheduler| after(&scenario, &[sent(s(0), ms(1))]).into_met(None, has_scheduler);
    assert_eq!(met(true), [NodeDifference::Scheduler].into());
    assert!(met(false).is_empty());
}

#[test]
fn a_wrong_rate_that_egress_is_told_differs() {
    let scenario = fast_links("");
    let telling = |bps| {
        let tables =
            tables(&scenario, &[(s(0), 1, Said::GatesLinks), (s(0), 1, Said::ContactBegins { to: 3, bps })]);
        let judge = Judge::new(&scenario, &tables, Rules::default());
        after(&scenario, &[sent(s(5), ms(1))]).into_met(Some(&judge), false)
    };
    assert_eq!(telling(8_000), [LinkFault].into());
    assert!(telling(1_000_000_000).is_empty());
}
