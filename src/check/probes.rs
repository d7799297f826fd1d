//! Judges a router that decides for each bundle, by its orders for probe bundles.
//!
//! A node is probed wherever the best arrival by any of its links bends. Between two such moments, an order that
//! was the best stays so, and an answer is taken to stand until the next.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::iter::successors;

use super::cause::Cause;
use super::fault::{Cost, RoutingFault, lateness};
use super::judge::{Judge, Oracles, Viewpoint};
use super::oracle::Oracle;
use super::tables::Tables;
use super::walk::WalkEnd;
use crate::plan::{LinkIndex, NodeIndex};
use crate::scenario::Scenario;
use crate::scenario::finding_kind::FindingKind;
use crate::sim::router::{Action, Order, ProbeAnswer};
use crate::units::{NodeId, Time};

/// The routers' answers to probes, by node and destination and then in order of time.
#[derive(Default)]
pub struct Probes(BTreeMap<(NodeIndex, NodeId), Vec<ProbeAnswer>>);

impl Probes {
    pub fn add(&mut self, node: NodeIndex, answers: &[ProbeAnswer]) {
        answers.iter().for_each(|answer| self.0.entry((node, answer.destination)).or_default().push(*answer));
    }

    pub fn of(&self, node: NodeIndex, destination: NodeId) -> &[ProbeAnswer] {
        self.0.get(&(node, destination)).map_or(&[], Vec::as_slice)
    }
}

/// When to ask a node's router about which destination, in order.
pub fn moments(
    scenario: &Scenario,
    node: NodeIndex,
    destinations: &[NodeIndex],
    until: Time,
) -> BTreeSet<(Time, NodeId)> {
    let (tables, mut moments) = (Tables::new(&scenario.network), BTreeSet::new());
    let judge = Judge::new(scenario, &tables, Default::default());
    for &destination in destinations.iter().filter(|&&destination| destination != node) {
        let oracles = judge.oracles(destination);
        for interval in &judge.knowledge.intervals[node] {
            let known = oracles.viewpoint(node, interval).known;
            let span = interval.span.start..interval.span.end.min(until);
            let mut bends = BTreeSet::from([span.start]);
            let mut add_bends = |next: &dyn Fn(Time) -> Time| {
                let times = successors(Some(next(span.start)), |&time| Some(next(time)));
                bends.extend(times.take_while(|&time| time < span.end));
            };
            add_bends(&|time| known.curve(node).next_bend(time));
            for link in &known.network.links[scenario.network.outgoing(node)] {
                let by_link = known.curve(link.to).behind(&link.timeline);
                add_bends(&|time| by_link.next_bend(time).min(link.timeline.next_edge(time)));
            }
            // For routers whose clocks have whole seconds, and for those that go wrong by waiting.
            let pieces = bends.iter().zip(bends.iter().skip(1).chain([&span.end]));
            let before = |time: Time| Time::seconds((time - Time::TICK).whole_seconds());
            let seconds = pieces.flat_map(|(&bend, &end)| [bend, before(bend) + Time::SECOND, before(end)]);
            let useful = seconds.filter(|&time| span.contains(&time));
            moments.extend(useful.map(|time| (time, scenario.network.nodes[destination])));
        }
    }
    moments
}

/// What an order does with a bundle.
#[derive(Clone, Copy)]
enum OrderEffect {
    Sent { link: LinkIndex, departure: Time, landing: Time },
    AskedAgain(Time),
    Dropped,
}

impl Oracles<'_> {
    /// The faults in the orders that `nodes` gave for probes, in the order of the nodes and then of time.
    pub fn judge_probes(&self, nodes: &[NodeIndex], probes: &Probes, until: Time) -> Vec<RoutingFault> {
        let (network, mut faults) = (&self.judge.scenario.network, Vec::new());
        for &node in nodes {
            let answers = probes.of(node, network.nodes[self.real().destination]);
            for interval in &self.judge.knowledge.intervals[node] {
                let view = self.viewpoint(node, interval);
                let ends = answers.iter().skip(1).map(|next| next.time).chain([until]);
                for (answer, end) in answers.iter().zip(ends).filter(|it| interval.span.contains(&it.0.time))
                {
                    view.probe_fault(probes, answer, end)
                        .into_iter()
                        .for_each(|fault| fault.join(&mut faults));
                }
            }
        }
        faults.retain(|fault| fault.cost > self.judge.rules.tolerance || fault.counts_at_any_cost());
        faults
    }
}

impl Viewpoint<'_, '_> {
    fn effect(&self, node: NodeIndex, time: Time, order: Order) -> OrderEffect {
        let (network, review) = (self.known.network, order.review.unwrap_or(Time::NEVER));
        let link = match order.action {
            Action::Drop => return OrderEffect::Dropped,
            Action::Forward(hop) => network.link_to(node, hop),
            _ => None,
        };
        let sending =
            link.and_then(|link| Some((link, network.links[link].timeline.remaining(time).first()?)));
        match sending.map(|(link, segment)| (link, segment.start.max(time), segment.owlt)) {
            Some((link, departure, owlt)) if departure < review.min(self.interval.span.end) => {
                OrderEffect::Sent { link, departure, landing: departure + owlt }
            }
            _ => OrderEffect::AskedAgain(review.min(self.interval.span.end)),
        }
    }

    /// The path of a bundle that the nodes pass round and round while no time goes by.
    fn circle(&self, probes: &Probes, mut time: Time) -> Option<Vec<NodeId>> {
        let (network, mut taken) = (self.known.network, HashSet::new());
        let (mut node, mut path) = (self.node, vec![network.nodes[self.node]]);
        loop {
            let answers = probes.of(node, network.nodes[self.known.destination]);
            let answer = answers[..answers.partition_point(|answer| answer.time <= time)].last()?;
            let came_from = path.len().checked_sub(2).map(|position| Action::Forward(path[position]));
            let on_return = answer.order_on_return.filter(|_| Some(answer.order.action) == came_from);
            let order = on_return.unwrap_or(answer.order);
            let OrderEffect::Sent { link, departure, landing } = self.effect(node, time, order) else {
                return None;
            };
            if !taken.insert(link) {
                return (path[0] == network.nodes[node] && self.oracles.judge.knowledge.reality.is_none())
                    .then_some(path);
            } else if landing > departure || (departure > time && path.len() > 1) {
                return None;
            }
            (node, time) = (network.links[link].to, landing);
            path.push(network.nodes[node]);
        }
    }

    fn probe_fault(&self, probes: &Probes, answer: &ProbeAnswer, until: Time) -> Option<RoutingFault> {
        let (&Self { ref known, node, .. }, &ProbeAnswer { time, destination, order, .. }) = (self, answer);
        let (network, real) = (known.network, self.oracles.real());
        let (best, effect) = (known.earliest(node, time), self.effect(node, time, order));
        let next_hop = if let Action::Forward(hop) = order.action { Some(hop) } else { None };
        let arrival_by = |oracle: &Oracle| match effect {
            OrderEffect::Sent { link, landing, .. } => oracle.earliest(network.links[link].to, landing),
            OrderEffect::AskedAgain(Time::NEVER) | OrderEffect::Dropped => Time::NEVER,
            OrderEffect::AskedAgain(review) => oracle.earliest(node, review),
        };
        // It has to be wrong both by what the node knew and by what really happened.
        let (arrival, circle) = (arrival_by(real), self.circle(probes, time));
        let cost = lateness(arrival, real.earliest(node, time));
        if best == Time::NEVER || ((arrival_by(known) <= best || cost == Time::ZERO) && circle.is_none()) {
            return None;
        }
        let link = next_hop.map(|hop| network.link_to(node, hop));
        let is_neighbour = known.route(node, time).len() == 1;
        let (kind, cause) = match link {
            _ if circle.is_some() => (FindingKind::Loop, Cause::TiedRoutes),
            None if is_neighbour => (FindingKind::NoRoute, Cause::MissedNeighbour),
            None => (FindingKind::NoRoute, Cause::MissedRoute),
            Some(None) => (FindingKind::NotANeighbour, Cause::UnknownNextHop),
            Some(Some(link)) => {
                let is_out = self.oracles.judge.knowledge.is_unusable(link, time).0;
                let kind =
                    if arrival == Time::NEVER { FindingKind::DeadEnd } else { FindingKind::LateArrival };
                (kind, if is_out { Cause::IgnoredOutage } else { Cause::WorseChoice })
            }
        };
        let id = network.nodes[node];
        let (path, end) = match (circle, effect) {
            (Some(circle), _) => (circle, WalkEnd::Circling),
            (_, OrderEffect::Sent { link, .. }) => {
                (vec![id, network.receiver(link)], WalkEnd::Unfollowed(arrival))
            }
            _ if arrival == Time::NEVER => (vec![id], WalkEnd::Stranded),
            _ => (vec![id], WalkEnd::Unfollowed(arrival)),
        };
        let (cost, example) = (Cost::flat(time..until, cost), self.oracles.example(node, time, path, end));
        Some(RoutingFault { next_hop, ..RoutingFault::new(kind, cause, [id, destination], cost, example) })
    }
}
