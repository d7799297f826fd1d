//! Tables against a search of every route. Times are single nanoseconds, so that every moment can
//! be tried.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Arc;

use rand::RngExt;

use super::{Algorithm, Table, Timetable};
use crate::plan::{Contact, Network};
use crate::testing::{HORIZON, NODES, seeded, tiny_random_plan};
use crate::units::{NodeId, Time};

/// A route's arrival, hops, end and next hop: the least is the best.
type Merit = (u64, usize, Reverse<u64>, u64);

/// A link's light time at one moment, and when it next goes down.
type LinkState = Option<(u64, u64)>;

struct LinkStates(BTreeMap<(u64, u64), Vec<LinkState>>);

impl LinkStates {
    fn new(contacts: &[Contact]) -> Self {
        let owlt = |from, to, time| {
            let covers =
                |c: &&Contact| (c.from.0, c.to.0) == (from, to) && c.start.0 <= time && time < c.end.0;
            contacts.iter().filter(covers).map(|c| c.owlt.0).min()
        };
        let link = |from, to| {
            let down = move |time| (time..).find(|&later| owlt(from, to, later).is_none());
            (0..=HORIZON).map(|time| owlt(from, to, time).zip(down(time))).collect()
        };
        Self(contacts.iter().map(|c| ((c.from.0, c.to.0), link(c.from.0, c.to.0))).collect())
    }

    /// The merit of every route that goes on from `path`, with the moment at which it sets off.
    fn routes(&self, path: &mut Vec<u64>, ready: u64, goal: u64) -> Vec<(Merit, u64)> {
        let here = path[path.len() - 1];
        let mut found = Vec::new();
        for (&(_, next), moments) in self.0.range((here, 0)..(here + 1, 0)) {
            if path.contains(&next) {
                continue;
            }
            for leave in ready..HORIZON {
                let Some((owlt, end)) = moments[leave as usize] else { continue };
                if leave > ready && moments[leave as usize - 1] == Some((owlt, end)) {
                    continue;
                }
                path.push(next);
                let rest = match next == goal {
                    true => Some((leave + owlt, 0, Reverse(u64::MAX), next)),
                    false => self.routes(path, leave + owlt, goal).into_iter().map(|(merit, _)| merit).min(),
                };
                path.pop();
                found
                    .extend(rest.map(|rest| ((rest.0, rest.1 + 1, Reverse(end.min(rest.2.0)), next), leave)));
            }
        }
        found
    }

    /// The right entry of `source`'s table. With `failed`, that link's present window is gone.
    fn next_hop(&self, source: u64, goal: u64, now: u64, failed: Option<u64>) -> Option<u64> {
        let in_force = |hop| self.0.get(&(source, hop)).and_then(|moments| moments[now as usize]);
        let mut routes = self.routes(&mut vec![source], now, goal);
        routes.retain(|&(merit, leave)| {
            Some(merit.3) != failed || in_force(merit.3).is_none_or(|(_, end)| leave >= end)
        });
        let (arrival, hops, _, hop) = routes.iter().map(|&(merit, _)| merit).min()?;
        let as_good_now =
            |&(merit, leave): &(Merit, u64)| (merit.0, merit.1, merit.3, leave) == (arrival, hops, hop, now);
        (in_force(hop).is_none() || routes.iter().any(as_good_now)).then_some(hop)
    }
}

/// Checks every table at every moment. All nodes go through time together, as in a run, since they share
/// their searches. On demand, each route is wanted for a few moments at a time.
fn check_random_plan(seed: u64, algorithm: Algorithm, is_on_demand: bool) {
    let mut random = seeded(!seed);
    let contacts = tiny_random_plan(seed);
    let (network, grid) = (Arc::new(Network::new(&contacts)), LinkStates::new(&contacts));
    let timetable = Arc::new(Timetable::with_marks_every([1, 2, 5, 64][seed as usize % 4], network.clone()));
    let start = |index| {
        let outage_start = random.random_range(0..2 * HORIZON);
        let table = Table::new(timetable.clone(), index, algorithm, &network.nodes);
        (table, random.random_range(1..=NODES), outage_start..outage_start + 8, BTreeMap::new())
    };
    let mut routers: Vec<_> = (0..network.nodes.len()).map(start).collect();
    let mut wanted = network.nodes.clone();
    for now in 0..=HORIZON {
        let is_asked = is_on_demand && now % 8 == 0;
        if is_asked {
            wanted = network.nodes.iter().copied().filter(|_| random.random_bool(0.7)).collect();
        }
        for (source, (table, victim, outage, entries)) in network.nodes.iter().zip(&mut routers) {
            if now == outage.start || now == outage.end {
                table.hear(NodeId(*victim), now == outage.end);
            }
            if is_asked {
                table.keep_to(&wanted);
            }
            if table.next_review() <= Time(now) {
                entries.extend(table.advance(Time(now)));
            }
            let failed = outage.contains(&now).then_some(*victim);
            for goal in wanted.iter().filter(|&goal| goal != source) {
                // A route over a failed link carries nothing, so it is as good as none.
                let usable = |hop: Option<u64>| hop.filter(|&hop| Some(hop) != failed);
                let given = usable(entries.get(goal).copied().flatten().map(|hop| hop.0));
                let right = usable(grid.next_hop(source.0, goal.0, now, failed));
                assert_eq!(given, right, "seed {seed}: {source} to {goal} at {now}");
            }
        }
    }
}

#[test]
fn cgr_gives_the_best_next_hop_at_every_moment() {
    (0..3_000).for_each(|seed| check_random_plan(seed, Algorithm::Cgr, false));
}

#[test]
fn cmr_gives_the_best_next_hop_at_every_moment() {
    (3_000..6_000).for_each(|seed| check_random_plan(seed, Algorithm::Cmr, false));
}

#[test]
fn routes_on_demand_are_the_best_for_as_long_as_they_are_wanted() {
    (6_000..10_000).for_each(|seed| check_random_plan(seed, Algorithm::Cgr, true));
}
