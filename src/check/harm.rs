//! Finds every routing decision that does harm.
//!
//! A decision does harm if the earliest possible arrival is later after it than before it. Between
//! two moments at which a table, a link or the oracle's curve changes, both arrivals are straight
//! lines, so a look at the two ends covers every moment between them.

use std::ops::Range;

use super::cause::{Cause, Kind, Scene};
use super::knowledge::{Era, Knowledge};
use super::oracle::Oracle;
use super::tables::Tables;
use super::walk::{End, Walk, Walker};
use crate::plan::NodeIndex;
use crate::scenario::Scenario;
use crate::units::{NodeId, Time};

/// One node's decision for one destination, over a time in which it does harm in one way.
#[derive(Clone, Debug)]
pub struct Harm {
    pub kind: Kind,
    pub cause: Cause,
    pub node: NodeId,
    pub destination: NodeId,
    pub next_hop: Option<NodeId>,
    /// A bundle that is at the node at any of these moments suffers.
    pub span: Range<Time>,
    /// For a link that is held down: its far end.
    pub held_link: Option<NodeId>,
    pub example: Example,
}

/// What becomes of one bundle.
#[derive(Clone, Debug)]
pub struct Example {
    pub time: Time,
    pub path: Vec<NodeId>,
    pub end: End,
    /// `Time::NEVER`, with no path, for a loop of bundles that cannot be delivered anyway.
    pub best_arrival: Time,
    pub best_path: Vec<NodeId>,
}

impl Example {
    /// How much later it arrives than it could; `Time::NEVER` if it does not.
    pub fn delay(&self) -> Time {
        match self.end {
            _ if self.best_arrival == Time::NEVER => Time::ZERO,
            End::Delivered(arrival) => arrival - self.best_arrival,
            End::Stranded | End::Circling => Time::NEVER,
        }
    }
}

pub struct Judge<'a> {
    scenario: &'a Scenario,
    tables: &'a Tables<'a>,
    knowledge: Knowledge,
}

/// One node, for one destination, in one era.
struct Hearing<'a> {
    judge: &'a Judge<'a>,
    scene: Scene<'a>,
    walker: &'a Walker<'a>,
    reality: Option<&'a Oracle<'a>>,
    era: &'a Era,
}

impl<'a> Judge<'a> {
    pub fn new(scenario: &'a Scenario, tables: &'a Tables<'a>) -> Self {
        Self { scenario, tables, knowledge: Knowledge::new(scenario) }
    }

    /// In the order of the nodes, and then of time.
    pub fn harms(&self, nodes: impl Iterator<Item = NodeIndex>, destination: NodeIndex) -> Vec<Harm> {
        let (scenario, tables) = (self.scenario, self.tables);
        let planned = Oracle::new(&scenario.network, destination);
        let reality = self.knowledge.reality.as_ref().map(|network| Oracle::new(network, destination));
        let walker = Walker::new(scenario, tables, destination);
        let mut harms = Vec::new();
        for node in nodes.filter(|&node| node != destination) {
            for era in &self.knowledge.eras[node] {
                let informed = era.network.as_ref().map(|network| Oracle::new(network, destination));
                let oracle = informed.as_ref().unwrap_or(&planned);
                let scene = Scene { scenario, tables, oracle, node, destination };
                Hearing { judge: self, scene, walker: &walker, reality: reality.as_ref(), era }
                    .sweep(&mut harms);
            }
        }
        harms
    }
}

impl Hearing<'_> {
    fn sweep(&self, harms: &mut Vec<Harm>) {
        let end = self.era.span.end.min(self.scene.scenario.plan.end());
        let mut start = self.era.span.start;
        while start < end {
            let until = self.next_change(start).min(end);
            let harmful = self.harmful_part(start, until - Time::TICK);
            let walk = self.sending(start).map(|_| self.walker.walk(self.scene.node, start));
            let found = match walk {
                Some(walk) if self.is_loop(&walk, start) => Some(self.describe(start..until, start, true)),
                _ => harmful.map(|span| {
                    let second = Time::seconds((span.start + Time::SECOND - Time::TICK).whole_seconds());
                    let example = if span.contains(&second) { second } else { span.start };
                    self.describe(span, example, false)
                }),
            };
            if let Some(harm) = found.filter(|harm| self.was_avoidable(harm)) {
                match harms.last_mut() {
                    Some(last) if last.is_continued_by(&harm) => last.span.end = harm.span.end,
                    _ => harms.push(harm),
                }
            }
            start = until;
        }
    }

    /// The receiver and the light time, if the node sends at `time`.
    fn sending(&self, time: Time) -> Option<(NodeIndex, Time)> {
        let opening = self.walker.opening(self.scene.node, time).filter(|opening| opening.start <= time)?;
        Some((self.scene.scenario.network.links[opening.link].to, opening.owlt))
    }

    fn next_change(&self, time: Time) -> Time {
        let Scene { tables, oracle, node, destination, .. } = self.scene;
        let opening = self.walker.opening(node, time);
        let changes = [
            Some(tables.route(node, destination, time).1),
            Some(tables.next_hold_change(node, time)),
            Some(oracle.curve(node).next_bend(time)),
            self.reality.map(|reality| reality.curve(node).next_bend(time)),
            opening.map(|opening| if opening.start > time { opening.start } else { opening.end }),
            self.sending(time).map(|(next, owlt)| oracle.curve(next).next_bend(time + owlt) - owlt),
        ];
        changes.into_iter().flatten().min().unwrap_or(Time::NEVER)
    }

    /// The earliest arrival that is left once the node has sent a bundle on, or made it wait.
    fn arrival_after(&self, time: Time) -> Time {
        let Scene { oracle, node, .. } = self.scene;
        match self.sending(time) {
            Some((next, owlt)) => oracle.earliest(next, time + owlt),
            None => {
                let release = self.walker.opening(node, time).map_or(Time::NEVER, |opening| opening.start);
                oracle.earliest(node, release.min(self.era.span.end))
            }
        }
    }

    fn does_harm(&self, time: Time) -> bool {
        self.arrival_after(time) > self.scene.oracle.earliest(self.scene.node, time)
    }

    fn harmful_part(&self, first: Time, last: Time) -> Option<Range<Time>> {
        let (at_first, at_last) = (self.does_harm(first), self.does_harm(last));
        if at_first == at_last {
            return at_first.then_some(first..last + Time::TICK);
        }
        let (mut before, mut after) = (first, last);
        while after - before > Time::TICK {
            let middle = before + Time((after - before).0 / 2);
            *if self.does_harm(middle) == at_first { &mut before } else { &mut after } = middle;
        }
        Some(if at_first { first..after } else { after..last + Time::TICK })
    }

    /// Coming back once, at no cost, is an equally good choice. A loop during an outage may be no
    /// router's fault.
    fn is_loop(&self, walk: &Walk, time: Time) -> bool {
        let node = self.scene.node;
        let circles = walk.end == End::Circling && walk.path.last() == Some(&node);
        let returns_late = walk.path[1..].contains(&node) && self.does_harm(time);
        (circles || returns_late) && !self.judge.knowledge.has_outage_during(time, walk.last_landing)
    }

    fn was_avoidable(&self, Harm { kind, example, .. }: &Harm) -> bool {
        let was_possible =
            |reality: &Oracle| reality.earliest(self.scene.node, example.time) <= example.best_arrival;
        *kind == Kind::Loop
            || self.reality.is_none_or(|reality| was_possible(reality) && example.delay() > Time::ZERO)
    }

    fn describe(&self, span: Range<Time>, time: Time, looping: bool) -> Harm {
        let Scene { scenario, oracle, node, destination, .. } = self.scene;
        let network = &scenario.network;
        let decisive = if self.sending(time).is_some() { time } else { oracle.curve(node).last_chance(time) };
        let lost = self.arrival_after(time) == Time::NEVER;
        let diagnosis = self.scene.diagnose(decisive, lost);
        let walk = self.walker.walk(node, time);
        let best_hops = oracle.route(node, time).into_iter().map(|link| network.receiver(link));
        Harm {
            kind: if looping { Kind::Loop } else { diagnosis.kind },
            cause: diagnosis.cause,
            node: network.nodes[node],
            destination: network.nodes[destination],
            next_hop: diagnosis.next_hop,
            held_link: diagnosis.held_link,
            span,
            example: Example {
                time,
                path: walk.path.iter().map(|&node| network.nodes[node]).collect(),
                end: walk.end,
                best_arrival: oracle.earliest(node, time),
                best_path: [network.nodes[node]].into_iter().chain(best_hops).collect(),
            },
        }
    }
}

impl Harm {
    fn is_continued_by(&self, next: &Self) -> bool {
        let traits = |harm: &Self| {
            (
                harm.kind,
                harm.cause,
                harm.node,
                harm.next_hop,
                harm.held_link,
                harm.example.delay() == Time::NEVER,
            )
        };
        self.span.end == next.span.start && traits(self) == traits(next)
    }
}
