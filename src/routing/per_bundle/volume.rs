//! After CCSDS schedule-aware bundle routing: the earliest arrival of this very bundle, given its
//! size, the backlog on the first hop, and what this node has already booked on the later ones.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};

use rustc_hash::FxHashMap;

use super::Decider;
use crate::plan::{LinkIndex, NodeIndex};
use crate::routing::RoutingContext;
use crate::routing::decision::{Action, Backlog, Order, Query};
use crate::routing::period::Period;
use crate::units::{Size, Time};

/// A link, and the end of one of its windows.
type LinkWindow = (LinkIndex, Time);

#[derive(Default)]
pub struct CgrVolume {
    /// The bytes that this node has booked in each window, by priority.
    booked: FxHashMap<LinkWindow, [u64; 5]>,
}

/// How a bundle crosses one link.
#[derive(Clone)]
struct PlannedHop {
    link: LinkIndex,
    landing: Time,
    /// The bytes that the bundle takes of each window before its last, by the window's end.
    earlier_parts: Vec<(Time, u64)>,
    last_part: (Time, u64),
    /// The time to wait for, if the bundle is to let an earlier window pass.
    not_before: Option<Time>,
}

impl CgrVolume {
    /// The bundle's earliest way over `link`, if it lands before `best`. `ahead` bytes go first.
    fn cross(
        &self,
        context: &RoutingContext,
        link: LinkIndex,
        ready: Time,
        bundle: &Query,
        mut ahead: u64,
        mut best: Time,
    ) -> Option<PlannedHop> {
        let timeline = &context.network().links[link].timeline;
        let (mut rest, mut parts, mut found) = (bundle.size.0, Vec::new(), None::<PlannedHop>);
        let mut time = context.usable_from(link, ready);
        while let Some(segment) =
            timeline.remaining(time).first().filter(|segment| segment.start.max(time) < best)
        {
            let start = std::mem::replace(&mut time, segment.window_end).max(segment.start);
            let room = segment.room_from(start, Default::default()).0;
            let booked = self.booked.get(&(link, time)).map_or(0, |bytes| {
                bytes[usize::from(bundle.priority).min(4)..]
                    .iter()
                    .fold(0, |sum: u64, &more| sum.saturating_add(more))
            });
            let before = ahead.min(room);
            ahead -= before;
            let free = (room - before).min(timeline.window_volume(start).0.saturating_sub(booked));
            if ahead > 0 || free < rest {
                if bundle.may_fragment && free > 0 {
                    parts.push((time, free));
                    rest -= free;
                }
                continue;
            }
            let sent = timeline.transmit(start, Size(before + rest), Default::default())?;
            if sent.finish + sent.owlt < best {
                best = sent.finish + sent.owlt;
                let (earlier_parts, not_before) = (parts.clone(), found.map(|_| start));
                found = Some(PlannedHop {
                    link,
                    landing: best,
                    earlier_parts,
                    last_part: (time, rest),
                    not_before,
                });
            }
        }
        found
    }

    /// The hops of the bundle's earliest route, from the last to the first. Of equals it takes the shorter.
    fn search(
        &self,
        context: &RoutingContext,
        bundle: &Query,
        backlogs: &[Backlog],
        shunned: &[NodeIndex],
    ) -> Option<Vec<PlannedHop>> {
        let network = context.network();
        let destination = network.index_of(bundle.destination)?;
        let deadline = bundle.expires.map_or(Time::NEVER, |expires| expires + Time::TICK);
        let is_open = |node, next| {
            let is_barred = node == context.source && bundle.barred.contains(&network.nodes[next]);
            next != context.source && !shunned.contains(&next) && !is_barred
        };
        let cross = |node, link, ready, best| {
            let is_ahead =
                |it: &&Backlog| it.neighbour == network.receiver(link) && it.priority >= bundle.priority;
            let queued = if node == context.source { backlogs } else { &[] };
            let ahead = queued.iter().filter(is_ahead).fold(0, |sum: u64, it| sum.saturating_add(it.bytes.0));
            self.cross(context, link, ready, bundle, ahead, best)
        };
        // The last fragment may be of any size.
        let sending =
            if bundle.may_fragment { Time::ZERO } else { context.timetable.least_time_for(bundle.size) };
        let mut periods = context.timetable.periods(context.now);
        let mut route = loop {
            let period = periods.next()?;
            let route = earliest_route(context, &period, destination, deadline, sending, is_open, cross);
            if !route.is_empty() || deadline <= period.span.end {
                break route;
            }
        };
        // Whether to let a window pass is judged against the deadline, and against the direct link if that comes
        // first in the node's links. The period must have no bearing on it.
        let first = route.last_mut()?;
        let direct = network
            .link_to(context.source, bundle.destination)
            .filter(|&link| link < first.link && is_open(context.source, destination))
            .and_then(|link| cross(context.source, link, context.now, deadline));
        *first = cross(context.source, first.link, context.now, direct.map_or(deadline, |it| it.landing))?;
        Some(route)
    }
}

/// Dijkstra's search within `period`; empty if it finds none. No link sends the bundle in less than `sending`.
/// `cross` takes the sender, the link, when the bundle is ready, and the landing to beat.
fn earliest_route(
    context: &RoutingContext,
    period: &Period,
    destination: NodeIndex,
    deadline: Time,
    sending: Time,
    is_open: impl Fn(NodeIndex, NodeIndex) -> bool,
    cross: impl Fn(NodeIndex, LinkIndex, Time, Time) -> Option<PlannedHop>,
) -> Vec<PlannedHop> {
    let (network, horizon) = (context.network(), deadline.min(period.span.end));
    // By node: the landing, the hops, and the position in `crossings`.
    let mut reached = vec![(horizon, 0, usize::MAX); network.nodes.len()];
    let (mut crossings, least_hop) =
        (Vec::with_capacity(network.nodes.len().min(128)), period.least_owlt + sending);
    let mut frontier = BinaryHeap::from([Reverse((context.now, 0, context.source))]);
    while let Some(Reverse((time, hops, node))) = frontier.pop().filter(|first| first.0.2 != destination) {
        if (reached[node].0, reached[node].1) < (time, hops) {
            continue;
        }
        let beaten_at = |(landing, more, _): (Time, u32, usize)| landing + Time(u64::from(hops + 1 < more));
        let beaten_before = beaten_at(reached[destination]);
        if time + least_hop >= beaten_before {
            continue;
        }
        let mut try_link = |link: LinkIndex, next: NodeIndex, at_best: Time| {
            let best = beaten_at(reached[next]).min(beaten_at(reached[destination]));
            if at_best < best
                && is_open(node, next)
                && let Some(crossing) = cross(node, link, time, best)
            {
                frontier.push(Reverse((crossing.landing, hops + 1, next)));
                reached[next] = (crossing.landing, hops + 1, crossings.len());
                crossings.push(crossing);
            }
            beaten_at(reached[destination])
        };
        // The direct link comes first, since it may rule out all the others.
        let direct = network.link_to(node, network.nodes[destination]);
        let to_beat = direct.map(|link| try_link(link, destination, time + least_hop));
        let last_start = to_beat.unwrap_or(beaten_before) - least_hop - period.least_owlt;
        if time < last_start {
            for edge in period.outgoing(node, time..last_start).filter(|it| it.neighbour() != destination) {
                try_link(edge.link(), edge.neighbour(), edge.landing(time));
            }
        }
    }
    let way_to = |node: NodeIndex| crossings.get(reached[node].2).cloned();
    std::iter::successors(way_to(destination), |it| way_to(network.links[it.link].from)).collect()
}

impl Decider for CgrVolume {
    fn decide(
        &mut self,
        context: Option<&RoutingContext>,
        bundle: &Query,
        backlogs: &mut Vec<Backlog>,
    ) -> Order {
        let Some(context) = context else { return Action::Hold.into() };
        let visited: Vec<_> =
            bundle.visited.iter().filter_map(|&node| context.network().index_of(node)).collect();
        // It goes back to a node only if there is no other way, and only once.
        let distinct: HashSet<_> = bundle.visited.iter().collect();
        let may_go_back = bundle.hops > 0 && bundle.hops < distinct.len() as u64;
        let onward = self.search(context, bundle, backlogs, &visited);
        let route = onward.or_else(|| may_go_back.then(|| self.search(context, bundle, backlogs, &[]))?);
        let Some((first, later)) = route.as_deref().and_then(<[_]>::split_last) else {
            return Action::Hold.into();
        };
        if first.not_before.is_some() {
            return Order { action: Action::Hold, review: first.not_before };
        }
        for crossing in later {
            for &(end, bytes) in crossing.earlier_parts.iter().chain([&crossing.last_part]) {
                let booked = &mut self.booked.entry((crossing.link, end)).or_default()
                    [usize::from(bundle.priority).min(4)];
                *booked = booked.saturating_add(bytes);
            }
        }
        let neighbour = context.network().receiver(first.link);
        let (priority, bytes) = (bundle.priority, bundle.size);
        match backlogs.iter_mut().find(|it| (it.neighbour, it.priority) == (neighbour, priority)) {
            Some(it) => (it.bytes.0, it.bundles) = (it.bytes.0.saturating_add(bytes.0), it.bundles + 1),
            None => backlogs.push(Backlog { neighbour, priority, bytes, bundles: 1 }),
        }
        Order { action: Action::Forward(neighbour), review: Some(first.last_part.0) }
    }
}
