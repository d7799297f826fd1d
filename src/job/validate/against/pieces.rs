//! Cuts time into the pieces in which bundles are followed under two routers.

use std::collections::{BTreeMap, BTreeSet};

use crate::check::fault::RoutingFault;
use crate::check::journeys::{Departure, Outcome};
use crate::check::judge::Judge;
use crate::check::setbacks::Piece;
use crate::job::validate::journeys::thinned;
use crate::job::validate::{Examination, Focus};
use crate::plan::{Network, NodeIndex};
use crate::units::Time;

/// A piece, and the fates of its departures under each router.
type Followed = (Piece, [[Outcome; 3]; 2]);

/// The spans in which bundles for one destination may fare differently, with what tables alone say of their fates.
pub fn pieces(both: &[Examination; 2], judges: &[Judge; 2], destination: NodeIndex) -> Vec<Followed> {
    let (Focus { nodes, until, .. }, network) = (&both[0].focus, &both[0].scenario.network);
    let (oracles, scope) = (judges[0].oracles(destination), both[0].scope());
    let walkers =
        both.each_ref().map(|it| (!it.decides_bundles()).then(|| oracles.walker_in(&it.tables, &scope)));
    let mut pieces = Vec::new();
    for &source in nodes.iter().filter(|&&source| source != destination) {
        let probed = BTreeSet::from_iter(
            both.iter().flat_map(|it| it.probed_spans(source, destination)).map(|it| it.end),
        );
        let mut start = Time::ZERO;
        while start < *until {
            let steady = walkers.iter().flatten().map(|it| start + it.steady_for(&it.walk(source, start)));
            let end =
                steady.chain(probed.range(start + Time::TICK..).next().copied()).fold(*until, Time::min);
            let piece = Piece::new(source, destination, start..end);
            let outcomes = walkers.each_ref().map(|walker| {
                let walked = |it: Departure| {
                    walker.as_ref().map(|walker| Outcome::of_walk(&walker.walk(source, it.time), network))
                };
                piece.departures.map(|departure| walked(departure).unwrap_or_default())
            });
            let is_alike =
                |(one, other): (&Outcome, &Outcome)| one.arrival.is_some() && one.arrival == other.arrival;
            if !outcomes[0].iter().zip(&outcomes[1]).all(is_alike) {
                pieces.push((piece, outcomes));
            }
            start = end;
        }
    }
    pieces
}

/// Thins the pieces with like faults at their source apart from the others, so that no rare difference is lost.
pub fn thinned_by_faults(
    pieces: Vec<Followed>,
    faults: &[Vec<RoutingFault>; 2],
    network: &Network,
) -> Vec<Followed> {
    let by_ends = faults.each_ref().map(|faults| {
        let mut found = BTreeMap::<_, Vec<_>>::new();
        for fault in faults.iter().filter(|fault| fault.kind.shows_in_bundles()) {
            found.entry([fault.node, fault.destination]).or_default().push(fault);
        }
        found
    });
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    for (position, followed) in pieces.into_iter().enumerate() {
        let Piece { span, departures: [first, ..] } = &followed.0;
        let ends = [first.source, first.destination].map(|end| network.nodes[end]);
        let gravest = by_ends.each_ref().map(|faults| {
            let all = faults.get(&ends).into_iter().flatten();
            all.filter(|it| it.span.start < span.end && span.start < it.span.end).max_by_key(|it| it.cost)
        });
        let [one, other] = gravest.map(|fault| fault.map(|it| it.cost_at(span.start).unwrap_or(it.cost)));
        let likeness = (gravest.map(|fault| fault.map(|it| (it.kind, it.cause))), one.cmp(&other));
        groups.entry(likeness).or_default().push((position, followed));
    }
    BTreeMap::from_iter(groups.into_values().flat_map(thinned)).into_values().collect()
}
