//! Follows the routers' tables hop by hop with a bundle of no size.

use super::judge::JudgedScope;
use super::oracle::Oracle;
use super::tables::Tables;
use crate::plan::{LinkIndex, NodeIndex};
use crate::scenario::Scenario;
use crate::units::Time;

/// A stretch of time in which a node sends at once.
#[derive(Clone, Copy, Debug)]
pub struct Opening {
    pub start: Time,
    pub end: Time,
    pub link: LinkIndex,
    pub owlt: Time,
    /// From when the node has been sending on this link without a break.
    pub since: Time,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WalkEnd {
    Delivered(Time),
    /// The bundle stays at the last node of its path for good.
    Stranded,
    /// The bundle is about to take a link for the second time.
    Circling,
    /// The bundle has left the nodes or the time that were looked at, and can arrive no sooner than this.
    Unfollowed(Time),
}

impl WalkEnd {
    /// When the bundle arrives, or at best could. `Time::NEVER` if it does not.
    pub fn arrival(self) -> Time {
        match self {
            Self::Delivered(arrival) | Self::Unfollowed(arrival) => arrival,
            Self::Stranded | Self::Circling => Time::NEVER,
        }
    }
}

/// One step of a walk: the wait at a node, and the link by which the bundle leaves it.
#[derive(Clone, Copy, Debug)]
pub struct Leg {
    pub node: NodeIndex,
    pub arrival: Time,
    pub departure: Time,
    pub link: LinkIndex,
}

#[derive(Debug)]
pub struct Walk {
    /// One leg for each node of the path but the last.
    pub legs: Vec<Leg>,
    pub last: NodeIndex,
    pub last_landing: Time,
    pub end: WalkEnd,
    /// How long the path stands: a bundle that sets out less than this much later takes the same one.
    pub holds_for: Time,
}

impl Walk {
    pub fn path(&self) -> impl Iterator<Item = NodeIndex> {
        self.legs.iter().map(|leg| leg.node).chain([self.last])
    }
}

/// Follows the routers' tables to one destination.
pub struct Walker<'a> {
    scenario: &'a Scenario,
    scope: &'a JudgedScope,
    destination: NodeIndex,
    /// The oracle of the links as they really are.
    oracle: &'a Oracle<'a>,
    /// When each node sends at once, by node index and then in order of time.
    openings: Vec<Vec<Opening>>,
}

impl<'a> Walker<'a> {
    pub fn new(scenario: &'a Scenario, tables: &Tables, scope: &'a JudgedScope, oracle: &'a Oracle) -> Self {
        let (network, destination) = (&scenario.network, oracle.destination);
        let openings_of = |node: NodeIndex| {
            let (mut openings, mut start) = (Vec::<Opening>::new(), Time::ZERO);
            while start < scope.until && scope.has_run[node] {
                let (entry, mut end) = tables.route(node, destination, start);
                if let Some(link) = entry.link {
                    let (timeline, settings) = (&network.links[link].timeline, &scenario.links[link]);
                    end = end.min(timeline.next_edge(start)).min(settings.next_edge(start));
                    end = end.min(tables.next_hold_change(node, start)).min(scope.until);
                    let open = !settings.is_out(start) && tables.held_since(link, start).is_none();
                    if let Some(segment) = timeline.at(start).filter(|_| open) {
                        let unbroken = openings.last().filter(|last| (last.end, last.link) == (start, link));
                        let since = unbroken.map_or(start, |last| last.since);
                        openings.push(Opening { start, end, link, owlt: segment.owlt, since });
                    }
                }
                start = end;
            }
            openings
        };
        let openings = (0..network.nodes.len()).map(openings_of).collect();
        Self { scenario, scope, destination, oracle, openings }
    }

    /// The node's opening that is in force at `time`, or else its next.
    pub fn opening(&self, node: NodeIndex, time: Time) -> Option<Opening> {
        let openings = &self.openings[node];
        openings.get(openings.partition_point(|opening| opening.end <= time)).copied()
    }

    /// For how much later a bundle can set out, and still have the walk's path and an arrival on one straight line.
    pub fn steady_for(&self, walk: &Walk) -> Time {
        let waited = walk.legs.iter().fold(Time::ZERO, |sum, leg| sum + (leg.departure - leg.arrival));
        let onward = match walk.end {
            _ if waited > Time::ZERO => waited,
            WalkEnd::Unfollowed(_) => {
                self.oracle.curve(walk.last).next_bend(walk.last_landing) - walk.last_landing
            }
            _ => Time::NEVER,
        };
        walk.holds_for.min(onward)
    }

    pub fn walk(&self, source: NodeIndex, ready: Time) -> Walk {
        let (mut legs, mut node, mut time) = (Vec::<Leg>::new(), source, ready);
        let (mut holds_for, mut waited) = (Time::NEVER, Time::ZERO);
        let end = loop {
            if node == self.destination {
                break WalkEnd::Delivered(time);
            }
            let Some(Opening { start, end, link, owlt, .. }) = self.opening(node, time) else {
                let unseen_from = if self.scope.has_run[node] { time.max(self.scope.until) } else { time };
                let earliest = self.oracle.earliest(node, unseen_from);
                let may_go_on = !self.scope.has_run[node] || self.scope.until < self.scenario.duration;
                let is_stranded = earliest == Time::NEVER && (legs.is_empty() || !may_go_on);
                break if is_stranded { WalkEnd::Stranded } else { WalkEnd::Unfollowed(earliest) };
            };
            // Setting out later first shortens the waits, and only then moves this arrival.
            holds_for = holds_for.min(waited + (end - time));
            if legs.iter().any(|leg| leg.link == link) {
                break WalkEnd::Circling;
            }
            let departure = time.max(start);
            waited = waited + (departure - time);
            legs.push(Leg { node, arrival: time, departure, link });
            (node, time) = (self.scenario.network.links[link].to, departure + owlt);
        };
        Walk { legs, last: node, last_landing: time, end, holds_for }
    }
}
