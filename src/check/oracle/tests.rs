use super::{Oracle, Spread, best_route, closing_times};
use crate::plan::{Contact, Network};
use crate::testing::{HORIZON, tiny_random_plan};
use crate::units::{NodeId, Time};

/// Spreads a bundle over every contact at every nanosecond.
fn flood(contacts: &[Contact], source: NodeId, ready: u64, destination: NodeId) -> Time {
    let mut holders = vec![(source, Time(ready))];
    for now in (ready..=HORIZON).map(Time) {
        // Once for each hop that a chain of contacts with no light time could have.
        for contact in std::iter::repeat_n(contacts, 5).flatten() {
            let has_it = holders.iter().any(|&(node, since)| node == contact.from && since <= now);
            let copy = (contact.to, now + contact.owlt);
            if has_it && contact.start <= now && now < contact.end && !holders.contains(&copy) {
                holders.push(copy);
            }
        }
    }
    let arrivals = holders.iter().filter(|&&(node, _)| node == destination).map(|&(_, time)| time);
    arrivals.min().unwrap_or(Time::NEVER)
}

#[test]
fn agrees_with_brute_force_from_every_node_at_every_moment() {
    for seed in 0..600 {
        let contacts = tiny_random_plan(seed);
        let network = Network::new(&contacts);
        for (goal, &destination) in network.nodes.iter().enumerate() {
            let oracle = Oracle::new(&network, goal);
            for (start, &source) in network.nodes.iter().enumerate().filter(|&(start, _)| start != goal) {
                let right: Vec<_> =
                    (0..=HORIZON).map(|ready| flood(&contacts, source, ready, destination)).collect();
                for (ready, &arrival) in (0..).map(Time).zip(&right) {
                    assert_eq!(
                        oracle.earliest(start, ready),
                        arrival,
                        "seed {seed}: {source} to {destination}"
                    );
                    assert_eq!(oracle.route(start, ready).is_empty(), arrival == Time::NEVER);
                    if arrival != Time::NEVER {
                        let last = right.iter().rposition(|&later| later == arrival).unwrap();
                        assert_eq!(oracle.curve(start).last_chance(ready), Time(last as u64), "seed {seed}");
                    }
                }
            }
        }
    }
}

#[test]
fn single_searches_agree_with_the_curves() {
    for seed in 0..600 {
        let network = Network::new(&tiny_random_plan(seed));
        let (oracle, deadline) = (Oracle::new(&network, 0), Time(seed % (HORIZON + 5)));
        let mut spread = Spread::default();
        for (node, &closing) in
            closing_times(&network, 0, Time::ZERO..deadline + Time::TICK).iter().enumerate()
        {
            for ready in (0..=HORIZON).map(Time) {
                let right = oracle.earliest(node, ready);
                assert_eq!(ready < closing, right <= deadline, "seed {seed}");
                assert_eq!(best_route(&network, [node, 0], ready), oracle.route(node, ready), "seed {seed}");
                let end = ready + Time(1 + seed % 9);
                let found = spread.arrivals(&network, node, ready..end)[0];
                assert_eq!(found, if right < end { right } else { Time::NEVER }, "seed {seed}");
            }
        }
    }
}
