//! Dijkstra's search for one bundle's earliest route. Of equals it takes the shorter.
//!
//! A crossing costs much to work out, so a link waits in the frontier with the earliest landing that it could give.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashSet;

use super::crossing::{Crossing, Traveller};
use crate::plan::{LinkIndex, NodeIndex};
use crate::routing::period::Period;
use crate::units::Time;

/// What is still to be looked at. Ties go to the way that leads through the nodes that were reached first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Lead {
    /// No landing that it leads to is earlier.
    landing: Time,
    hops: u32,
    to: u32,
    /// The position of the node that it starts from, in the order in which nodes were reached.
    from: u32,
    step: Step,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Step {
    ListLinks,
    Cross(u32),
    /// Its crossing is known, and has this position.
    Land(u32),
}

/// A node that has been reached, and by which crossing from which other.
#[derive(Clone, Copy)]
struct Stop {
    node: NodeIndex,
    time: Time,
    way: Option<(u32, u32)>,
}

impl Traveller<'_> {
    /// The crossings of the bundle's earliest route that avoids the `shunned` nodes, from the last to the first.
    pub fn route(&self, shunned: &[NodeIndex]) -> Option<Vec<Crossing>> {
        let Self { context, bundle, .. } = *self;
        let destination = context.network().index_of(bundle.destination)?;
        let deadline = bundle.expires.map_or(Time::NEVER, |expires| expires + Time::TICK);
        for period in context.timetable.periods(context.now) {
            let route = self.route_within(&period, destination, deadline, shunned);
            if !route.is_empty() || deadline <= period.span.end {
                return Some(route).filter(|route| !route.is_empty());
            }
        }
        None
    }

    fn route_within(
        &self,
        period: &Period,
        destination: NodeIndex,
        deadline: Time,
        shunned: &[NodeIndex],
    ) -> Vec<Crossing> {
        let Self { context, bundle, .. } = *self;
        let (network, horizon) = (context.network(), deadline.min(period.span.end));
        let is_open = |node, next| {
            let is_barred = node == context.source && bundle.barred.contains(&network.nodes[next]);
            next != context.source && !shunned.contains(&next) && !is_barred
        };
        // The last fragment may be of any size.
        let sending =
            if bundle.may_fragment { Time::ZERO } else { context.timetable.least_time_for(bundle.size) };
        // Parallel links may beat the rate and the light time that the network has for their pair.
        let has_bounds = !context.timetable.has_parallel_links();
        let least_hop = if has_bounds { period.least_owlt + sending } else { Time::ZERO };
        let (mut stops, mut crossings, mut is_reached) =
            (Vec::<Stop>::new(), Vec::new(), vec![false; network.nodes.len()]);
        // A link has an edge for each contact, and one try looks at them all.
        let (mut frontier, mut tried) = (BinaryHeap::new(), FxHashSet::default());
        let (mut arrival, mut arrival_hops, mut last_way) = (horizon, 0, None);
        let mut reached = Some((Stop { node: context.source, time: context.now, way: None }, 0));
        loop {
            let beaten_at = |arrival, more, hops| arrival + Time(u64::from(hops < more));
            if let Some((stop @ Stop { node, time, .. }, hops)) = reached.take() {
                let from = stops.len() as u32;
                is_reached[node] = true;
                stops.push(stop);
                // The direct link comes first, since it may rule out all the others.
                let direct =
                    network.link_to(node, network.nodes[destination]).filter(|_| is_open(node, destination));
                if let Some(crossing) =
                    direct.and_then(|link| self.cross(link, time, beaten_at(arrival, arrival_hops, hops + 1)))
                {
                    (arrival, arrival_hops, last_way) =
                        (crossing.landing, hops + 1, Some((crossings.len() as u32, from)));
                    crossings.push(Some(crossing));
                }
                frontier.push(Reverse(Lead {
                    landing: time + least_hop,
                    hops: hops + 1,
                    to: 0,
                    from,
                    step: Step::ListLinks,
                }));
            }
            let is_promising =
                |lead: &Lead| lead.landing + least_hop < beaten_at(arrival, arrival_hops, lead.hops + 1);
            let Some(Reverse(lead)) = frontier.pop().filter(|it| is_promising(&it.0)) else { break };
            let (Stop { node, time, .. }, to) = (stops[lead.from as usize], lead.to as NodeIndex);
            match lead.step {
                Step::ListLinks => {
                    let edges = period.outgoing(node, time..arrival + Time::TICK);
                    let open = edges.filter(|it| {
                        !is_reached[it.neighbour()]
                            && it.neighbour() != destination
                            && is_open(node, it.neighbour())
                    });
                    let leads = open.map(|edge| Lead {
                        landing: if has_bounds { edge.landing(time) } else { edge.start },
                        to: edge.neighbour() as u32,
                        step: Step::Cross(edge.link() as u32),
                        ..lead
                    });
                    frontier.extend(
                        leads
                            .map(|it| Lead { landing: it.landing.max(lead.landing), ..it })
                            .filter(is_promising)
                            .map(Reverse),
                    );
                }
                _ if is_reached[to] => {}
                Step::Cross(link) => {
                    let crossing =
                        tried.insert(link).then(|| self.cross(link as LinkIndex, time, arrival + Time::TICK));
                    if let Some(crossing) = crossing.flatten() {
                        frontier.push(Reverse(Lead {
                            landing: crossing.landing,
                            step: Step::Land(crossings.len() as u32),
                            ..lead
                        }));
                        crossings.push(Some(crossing));
                    }
                }
                Step::Land(crossing) => {
                    reached = Some((
                        Stop { node: to, time: lead.landing, way: Some((crossing, lead.from)) },
                        lead.hops,
                    ))
                }
            }
        }
        let ways = std::iter::successors(last_way, |&(_, from)| stops[from as usize].way);
        ways.filter_map(|(crossing, _)| crossings[crossing as usize].take()).collect()
    }
}
