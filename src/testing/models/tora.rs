//! TORA in whole runs, where its packets cross the links.

use std::collections::{BTreeMap, BTreeSet};

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::{plan, record};
use crate::routing::Algorithm;
use crate::sim::Coverage;
use crate::sim::history::{Event, Fate};
use crate::testing::{Recorded, scenario, seeded};
use crate::units::{NodeId, Time};

/// Runs TORA on a plan that has each contact both ways.
fn run(contacts: &[[u64; 6]], toml: &str) -> Recorded {
    let both =
        contacts.iter().flat_map(|&it @ [a, b, start, end, bps, owlt]| [it, [b, a, start, end, bps, owlt]]);
    record(&scenario(&plan(&Vec::from_iter(both)), toml), Algorithm::Tora, Coverage::AsNeeded)
}

/// The link carries a byte a second. A query of 8 bytes goes to node 2, and an update of 28 comes back.
#[test]
fn the_first_bundle_waits_for_a_query_and_an_update_and_the_next_for_nothing() {
    let chain = [[1, 2, 0, 999, 8, 1], [2, 3, 0, 999, 8, 1]];
    let history = run(&chain, "traffic = { from = 1, to = 3, size = 10, interval = 200, count = 2 }");
    // Node 1's own update goes ahead of the bundle.
    let first = (8 + 1) + (28 + 1) + 28 + 2 * (10 + 1);
    assert_eq!(history.fates(), [format!("delivered {first}"), "delivered 222".to_owned()]);
}

#[test]
fn it_knows_no_contact_to_come_and_uses_no_link_that_works_only_one_way() {
    let traffic = "traffic = { from = 1, to = 3 }";
    assert_eq!(run(&[[1, 2, 0, 10, 0, 0], [2, 3, 20, 30, 0, 0]], traffic).fates(), ["pending 30"]);
    let outage = format!("outage = {{ from = 3, to = 1, end = 7 }}\n{traffic}");
    assert_eq!(run(&[[1, 3, 0, 10, 0, 0]], &outage).fates(), ["delivered 7"]);
}

/// A query for node 3 waits behind a bundle of 100 s. After the outage, a new one of 8 bytes goes first.
#[test]
fn a_message_behind_a_bundle_that_is_cut_off_does_not_keep_the_link() {
    let toml = "outage = { from = 1, to = 2, start = 5, end = 6 }\n\
                traffic = [{ from = 1, to = 2, size = 100000 }, { from = 1, to = 3, start = 1 }]";
    assert_eq!(
        run(&[[1, 2, 0, 999, 8_000, 0], [2, 3, 0, 999, 8_000, 0]], toml).fates()[0],
        "delivered 106.008"
    );
}

#[test]
fn once_a_network_has_stopped_changing_routes_lead_to_the_destination_or_are_erased() {
    let (mut routed, mut erased) = (0, 0);
    let models = [
        "",
        "link = { from = 'all', to = 'all', loss = 0.2, arq = true }",
        "csma = { backoff = 0.05, tries = 99 }",
    ];
    for seed in 0..600 {
        let (random, mut contacts) = (&mut seeded(seed), Vec::new());
        let count = random.random_range(4..11);
        for (one, other) in (1..=count).flat_map(|one| (1..one).map(move |other| (one, other))) {
            let [bps, owlt] = [[0, 2_000, 64_000], [0, 0, 1]].map(|it| *it.choose(random).unwrap());
            let mut edges: Vec<u64> =
                (0..random.random_range(1..3) * 2).map(|_| random.random_range(0..100)).collect();
            edges.sort_unstable();
            edges.extend(
                random
                    .random_bool(2.0 / count as f64)
                    .then(|| [random.random_range(0..100), 9_999])
                    .into_iter()
                    .flatten(),
            );
            contacts.extend(edges.chunks(2).map(|span| [one, other, span[0], span[1], bps, owlt]));
        }
        let sources = Vec::from_iter(2..=count);
        let flow = |start| {
            format!("{{ from = {sources:?}, to = 1, size = 20, start = {start}, interval = 30, count = 3 }}")
        };
        let history = run(
            &contacts,
            &format!(
                "duration = 5000\ntraffic = [{}, {}]\n{}",
                flow(0),
                flow(3_000),
                models[seed as usize % 3]
            ),
        );

        let mut connected = BTreeSet::from([1]);
        for &[one, other, ..] in (0..count).flat_map(|_| &contacts).filter(|it| it[3] > 100) {
            if connected.contains(&one) || connected.contains(&other) {
                connected.extend([one, other]);
            }
        }
        let (mut table, mut had_route) = (BTreeMap::new(), BTreeSet::new());
        for event in &history.events {
            if let Event::Route { time, node, next_hop, .. } = *event {
                assert!(
                    time < Time::seconds(2_000) || connected.contains(&node.0),
                    "seed {seed} has not settled"
                );
                table.insert(node, next_hop);
                had_route.insert(node.0);
            }
        }
        for node in sources {
            let path = Vec::from_iter(
                std::iter::successors(Some(NodeId(node)), |it| *table.get(it)?).take(count as usize),
            );
            let late = history
                .journeys
                .iter()
                .filter(|it| it.source.0 == node && it.created >= Time::seconds(3_000));
            for journey in late {
                let is_direct = journey.fate == Fate::Delivered && !journey.path.has_looped();
                assert_eq!(is_direct, connected.contains(&node), "seed {seed}: {journey:?}");
            }
            if connected.contains(&node) {
                assert_eq!(path.last(), Some(&NodeId(1)), "seed {seed}");
                routed += 1;
            } else {
                assert_eq!(path.len(), 1, "seed {seed}");
                erased += u32::from(had_route.contains(&node));
            }
        }
    }
    assert!(routed > 1_000 && erased > 500, "{routed} routed and {erased} erased");
}
