//! The reason that is given for a pending bundle must be true of its history.

use std::collections::BTreeSet;
use std::ops::Range;

use super::random::{ALL, BY_TABLE, for_each_mix};
use super::record;
use crate::plan::Volume;
use crate::routing::Algorithm;
use crate::scenario::{EngineKind, Scenario};
use crate::sim::Coverage;
use crate::sim::history::{Cargo, Departure, Event, Fate, Form, Obstacle};
use crate::testing::Recorded;
use crate::units::{NodeId, Time};

/// A bundle's last stay, which lasts to the end of the run.
struct Pending<'a> {
    scenario: &'a Scenario,
    history: &'a Recorded,
    algorithm: Algorithm,
    bundle: u64,
    node: NodeId,
    cargo: Cargo,
    since: Time,
}

fn overlap(one: &Range<Time>, other: &Range<Time>) -> bool {
    one.start.max(other.start) < one.end.min(other.end)
}

impl Pending<'_> {
    fn stay(&self) -> Range<Time> {
        self.since..self.scenario.duration + Time::TICK
    }

    /// The lanes to `hop` that the bundle may use, or else those that it may not.
    fn lanes(&self, hop: NodeId, are_allowed: bool) -> Vec<usize> {
        let (scenario, policy) = (self.scenario, self.scenario.flows[self.cargo.flow].policy);
        let lanes =
            scenario.network.link_between(self.node, hop).map_or(0..0, |link| scenario.lanes_of(link));
        lanes.filter(|&lane| scenario.may_use(policy, lane) == are_allowed).collect()
    }

    /// The parts of the stay in which a lane that the bundle may use has a contact.
    fn windows(&self, hop: NodeId) -> Vec<Range<Time>> {
        let segments =
            self.lanes(hop, true).into_iter().flat_map(|lane| self.scenario.lane(lane).timeline.segments());
        segments
            .map(|it| it.start.max(self.since)..it.end.min(self.stay().end))
            .filter(|it| !it.is_empty())
            .collect()
    }

    fn outages(&self, hop: NodeId) -> &[Range<Time>] {
        self.scenario
            .network
            .link_between(self.node, hop)
            .map_or(&[], |link| &self.scenario.links[link].outages)
    }

    /// The parts of the stay in which the node's table has a next hop for the bundle, with that hop.
    fn routes(&self) -> Vec<(Range<Time>, NodeId)> {
        let wanted = (self.node, self.scenario.network.nodes[self.scenario.flows[self.cargo.flow].to]);
        let changes = self.history.events.iter().filter_map(|event| match *event {
            Event::Route { time, node, destination, next_hop } if (node, destination) == wanted => {
                Some((time, next_hop))
            }
            _ => None,
        });
        let changes = Vec::from_iter(changes.chain([(self.stay().end, None)]));
        let spans = changes.windows(2).filter_map(|it| Some((it[0].0.max(self.since)..it[1].0, it[0].1?)));
        spans.filter(|(span, _)| !span.is_empty()).collect()
    }

    fn is_ever_open(&self, hop: NodeId, span: &Range<Time>) -> bool {
        let is_out_throughout = |part: &Range<Time>| {
            self.outages(hop).iter().any(|it| it.start <= part.start && part.end <= it.end)
        };
        let parts = self.windows(hop).into_iter().map(|it| it.start.max(span.start)..it.end.min(span.end));
        parts.filter(|part| !part.is_empty()).any(|part| !is_out_throughout(&part))
    }

    /// Whether the table led to a plain link that stood idle for a whole contact, into which the bundle fitted.
    fn has_missed_room(&self, hop: NodeId) -> bool {
        let is_used = |window: &Range<Time>| {
            self.history.events.iter().any(|event| match *event {
                Event::Sent(it) => {
                    (it.from, it.to) == (self.node, hop)
                        && overlap(window, &(it.time..it.time + it.length + Time::TICK))
                }
                Event::CutOff { from, to, time, length, .. } => {
                    (from, to) == (self.node, hop) && overlap(window, &(time..time + length))
                }
                Event::Repeated { hop: it, .. } => it.from == self.node,
                _ => false,
            })
        };
        self.lanes(hop, true).into_iter().any(|lane| {
            let (timeline, settings) =
                (&self.scenario.lane(lane).timeline, self.scenario.lane_settings(lane));
            let is_missed = |segment: &crate::plan::Segment| {
                let window = timeline.window_of(segment);
                let is_routed = self
                    .routes()
                    .iter()
                    .any(|(span, to)| *to == hop && span.start <= window.start && window.end <= span.end);
                let fits = settings.models.code.coded(self.cargo.size)
                    <= segment.room_from(segment.start, Volume::default());
                is_routed && fits && !is_used(&window)
            };
            settings.models.layer.is_none()
                && settings.outages.is_empty()
                && timeline.segments().iter().any(is_missed)
        })
    }

    fn is_true(&self, obstacle: Obstacle) -> bool {
        let (events, end) = (|| self.history.events.iter(), self.scenario.duration);
        let has_table = BY_TABLE.contains(&self.algorithm);
        let could_have_gone = |to: Option<NodeId>| {
            has_table
                && self
                    .routes()
                    .iter()
                    .any(|(span, hop)| to.is_none_or(|to| to == *hop) && self.is_ever_open(*hop, span))
        };
        match obstacle {
            Obstacle::NoRoute => !has_table || self.routes().is_empty(),
            Obstacle::NotANeighbour(hop) => self.scenario.network.link_between(self.node, hop).is_none(),
            Obstacle::NoContact(hop) => !self.windows(hop).contains(&self.stay()) && !could_have_gone(Some(hop)),
            Obstacle::Outage(hop) => self.outages(hop).iter().any(|outage| self.windows(hop).iter().any(|it| overlap(it, outage))),
            Obstacle::HeldDown(hop) => events().any(|it| matches!(*it, Event::Hold { node, neighbour, held: true, .. } if (node, neighbour) == (self.node, hop))),
            Obstacle::Barred(hop) => !self.lanes(hop, false).is_empty(),
            Obstacle::NoRoom(hop) | Obstacle::Queued(hop) | Obstacle::TooLarge(hop) => {
                let is_ideal = self.scenario.engine == EngineKind::Ideal;
                self.is_ever_open(hop, &self.stay()) && !(is_ideal && has_table && self.has_missed_room(hop))
            }
            Obstacle::NoReturnLink(hop) | Obstacle::NoHandshake(hop) => self.is_ever_open(hop, &self.stay()),
            Obstacle::InTransit(hop) => events().any(|event| match *event {
                Event::Sent(it) => (it.bundle, it.to) == (self.bundle, hop) && it.time + it.length + it.owlt >= end,
                Event::CutOff { bundle, to, time, length, .. } => (bundle, to) == (self.bundle, hop) && time + length >= end,
                _ => false,
                            }),
            Obstacle::Unacknowledged(hop) => self.history.hops().any(|it| (it.bundle, it.to) == (self.bundle, hop)),
            Obstacle::Circling => self.history.hops().filter(|it| it.bundle == self.bundle).count() > 1,
            Obstacle::NeverMet => [Algorithm::Epidemic, Algorithm::Spray].contains(&self.algorithm),
            Obstacle::NotSeenAgain => false,
        }
    }
}

#[test]
fn the_reason_for_a_pending_bundle_is_true_of_its_history() {
    let mut reasons = BTreeSet::new();
    for_each_mix(900, ALL, |mix, algorithm| {
        let scenario = &mix.scenario();
        let history = &record(scenario, algorithm, Coverage::AllRouters);
        for event in &history.events {
            if let Event::Left {
                time,
                bundle,
                node,
                cargo,
                stay,
                why: Departure::Fate(Fate::Pending(obstacle)),
            } = *event
                && cargo.form != Form::Signal
            {
                let pending =
                    Pending { scenario, history, algorithm, bundle, node, cargo, since: time - stay.length };
                assert!(pending.is_true(obstacle), "{event:?}, with routes {:?}", pending.routes());
                reasons.insert(obstacle.name());
            }
        }
    });
    assert!(reasons.len() >= 10, "only {reasons:?} were met");
}
