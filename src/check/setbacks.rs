//! Holds two routers against each other by what becomes of bundles, and by what they do to links.
//!
//! Nothing here depends on which of the two comes first.

use std::collections::BTreeMap;
use std::ops::Range;

use super::cause::Cause;
use super::fault::{RoutingFault, lateness};
use super::journeys::{Departure, Outcome};
use super::judge::Rules;
use super::node_check::round_moments;
use crate::scenario::Scenario;
use crate::scenario::finding_kind::FindingKind;
use crate::units::{NodeId, Time};

/// How much worse one router does than the other. Each time is added up over sources and destinations, or links.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Harm {
    /// The time during which a bundle that sets out is lost, and would not be.
    pub lost_s: f64,
    /// The time during which it arrives later.
    pub late_s: f64,
    /// The added delay, integrated over that time.
    pub delay_s2: f64,
    pub longest_delay_s: f64,
    /// The time during which it circles in a loop, and would not.
    pub looping_s: f64,
    /// The time during which a link is run wrongly, or a dead route is left in force.
    pub misconduct_s: f64,
}

impl Harm {
    pub fn add(&mut self, other: Self) {
        self.lost_s += other.lost_s;
        self.late_s += other.late_s;
        self.delay_s2 += other.delay_s2;
        self.longest_delay_s = self.longest_delay_s.max(other.longest_delay_s);
        self.looping_s += other.looping_s;
        self.misconduct_s += other.misconduct_s;
    }

    /// The totals by which one harm is weighed against another, the gravest first.
    pub fn weights(&self) -> [f64; 4] {
        [self.lost_s, self.misconduct_s, self.looping_s, self.delay_s2]
    }
}

/// One way in which one of the two routers does worse on one plan.
#[derive(Clone, Debug)]
pub struct Setback {
    /// Which of the two does worse.
    pub worse: usize,
    pub kind: FindingKind,
    pub cause: Cause,
    pub harm: Harm,
    /// The worst case: a bundle's source or a link's sender, its destination or far end, and the moment.
    pub ends: [NodeId; 2],
    pub time: Time,
    /// What becomes of that bundle under the worse router and under the better, if a bundle shows it.
    pub outcomes: Option<[Outcome; 2]>,
    /// The worse router's fault that is to blame, if one is known.
    pub fault: Option<RoutingFault>,
}

/// A span in which the bundles from one node to another fare alike, and those of them that are followed.
pub struct Piece {
    pub span: Range<Time>,
    /// The first, the last at a round moment, and the very last.
    pub departures: [Departure; 3],
}

impl Piece {
    pub fn new(source: usize, destination: usize, span: Range<Time>) -> Self {
        let round = round_moments(&span).map(|[_, last]| last).find(|&last| last > span.start);
        let times = [span.start, round.unwrap_or(span.start), span.end - Time::TICK];
        Self { departures: times.map(|time| Departure { source, destination, time }), span }
    }
}

/// A link that is wrong at the end of the plan stays so, which counts as this much more.
const TIME_AFTER_THE_PLAN: Time = Time::seconds(86_400);

pub struct Contrast<'a> {
    scenario: &'a Scenario,
    rules: Rules,
    /// Each router's faults of any cost, by destination or a link's far end.
    faults: [BTreeMap<NodeId, Vec<&'a RoutingFault>>; 2],
    /// Whether the nodes know all that will happen, so that no journey can go badly by chance.
    is_foreseeable: bool,
    /// The setbacks of adjacent pieces that have yet to last longer than the grain, and their span, for each router.
    runs: [(Vec<Setback>, Range<Time>); 2],
    setbacks: BTreeMap<(usize, Cause, FindingKind), (Setback, Harm)>,
    /// The time during which bundles fare differently through no fault of either router.
    pub by_chance_s: f64,
}

impl<'a> Contrast<'a> {
    pub fn new(scenario: &'a Scenario, rules: Rules, faults: [&'a [RoutingFault]; 2]) -> Self {
        let by_destination = |faults: &'a [RoutingFault]| {
            let mut found = BTreeMap::<_, Vec<_>>::new();
            faults.iter().for_each(|fault| found.entry(fault.destination).or_default().push(fault));
            found
        };
        let is_foreseeable = scenario.uploads.is_empty()
            && scenario.avoid_full_for() == Time::ZERO
            && scenario.links.iter().all(|link| link.outages.is_empty());
        let (runs, setbacks, by_chance_s) = Default::default();
        Self {
            scenario,
            rules,
            faults: faults.map(by_destination),
            is_foreseeable,
            runs,
            setbacks,
            by_chance_s,
        }
    }

    /// Takes the outcomes of a piece's departures under each router. A pair's pieces come in order of time.
    pub fn add(&mut self, piece: &Piece, outcomes: [&[Outcome]; 2]) {
        for worse in [0, 1] {
            let Some(setback) = self.setback(piece, worse, [outcomes[worse], outcomes[1 - worse]]) else {
                continue;
            };
            let (run, span) = &mut self.runs[worse];
            if span.end != piece.span.start || run.last().is_some_and(|last| last.ends != setback.ends) {
                (*run, span.start) = (Vec::new(), piece.span.start);
            }
            span.end = piece.span.end;
            run.push(setback);
            if span.end - span.start > self.rules.grain() {
                std::mem::take(run).into_iter().for_each(|setback| self.keep(setback));
            }
        }
    }

    fn keep(&mut self, setback: Setback) {
        let key = (setback.worse, setback.cause, setback.kind);
        let (worst, total) = self.setbacks.entry(key).or_insert_with(|| (setback.clone(), Harm::default()));
        total.add(setback.harm);
        if setback.harm.weights() > worst.harm.weights() {
            *worst = setback;
        }
    }

    fn setback(&mut self, piece: &Piece, worse: usize, [ours, theirs]: [&[Outcome]; 2]) -> Option<Setback> {
        let pairs = [0, 1, 2].map(|position| [&ours[position], &theirs[position]]);
        let harm = harm(pairs[0], pairs[2], &piece.span, self.rules.tolerance);
        let shows = |pair: [&Outcome; 2]| {
            added_delay(pair) > self.rules.tolerance || adds_a_loop(pair, self.rules.tolerance)
        };
        let longest = pairs.map(added_delay).into_iter().max()?;
        let is_telling =
            |&position: &usize| shows(pairs[position]) && added_delay(pairs[position]).0 >= longest.0 / 2;
        let position = (0..3).find(is_telling).filter(|_| harm != Harm::default())?;
        let ([outcome, better], Departure { source, destination, time }) =
            (pairs[position], piece.departures[position]);
        let ends = [source, destination].map(|end| self.scenario.network.nodes[end]);
        let is_only_a_loop = added_delay(pairs[position]) <= self.rules.tolerance;
        let fault = self.blame(worse, ends[1], outcome, is_only_a_loop).cloned();
        if fault.is_none() && (!self.is_foreseeable || outcome.is_assumed || better.is_assumed) {
            self.by_chance_s += (piece.span.end - piece.span.start).as_secs_f64();
            return None;
        }
        let kind = match &fault {
            _ if outcome.circles && better.first_lap.is_none() => FindingKind::Loop,
            Some(fault) => fault.kind,
            None if outcome.arrival == Some(Time::NEVER) => FindingKind::DeadEnd,
            None => FindingKind::LateArrival,
        };
        let cause = fault.as_ref().map_or(Cause::Unknown, |fault| fault.cause);
        Some(Setback {
            worse,
            kind,
            cause,
            harm,
            ends,
            time,
            outcomes: Some([outcome, better].map(Clone::clone)),
            fault,
        })
    }

    fn faults_of(&self, router: usize, destination: NodeId) -> impl Iterator<Item = &'a RoutingFault> {
        self.faults[router].get(&destination).into_iter().flatten().copied()
    }

    /// The first fault on the bundle's way that the other router does not share, or failing that, the first.
    fn blame(
        &self,
        worse: usize,
        destination: NodeId,
        outcome: &Outcome,
        of_a_loop: bool,
    ) -> Option<&'a RoutingFault> {
        let is_shared = |fault: &RoutingFault| {
            self.faults_of(1 - worse, destination).any(|other| {
                (other.node, other.next_hop, other.held_link) == (fault.node, fault.next_hop, fault.held_link)
                    && other.span.start <= fault.span.start
                    && fault.span.end <= other.span.end
            })
        };
        let met = self.faults_of(worse, destination).filter(|fault| outcome.meets(fault));
        met.filter(|fault| !of_a_loop || fault.kind == FindingKind::Loop).min_by_key(|fault| {
            (is_shared(fault), outcome.stops.iter().position(|&(node, _)| node == fault.node))
        })
    }

    /// Adds each fault that no bundle shows, for as long as the other router has none as grave in its place.
    fn add_misconduct(&mut self, worse: usize, fault: &RoutingFault) {
        let excuses = self.faults_of(1 - worse, fault.destination).filter(|other| {
            other.node == fault.node
                && match fault.kind {
                    FindingKind::WrongRate | FindingKind::EgressMisinformed => other.kind.is_of_link(),
                    kind => other.kind == kind,
                }
        });
        let afterwards = if fault.kind.is_of_link() { TIME_AFTER_THE_PLAN } else { Time::ZERO };
        let end = fault.span.end.min(self.scenario.duration + afterwards);
        let (mut start, mut parts) = (fault.span.start, Vec::new());
        for excused in excuses.map(|other| other.span.clone()).chain([Time::NEVER..Time::NEVER]) {
            parts.push(start..excused.start.min(end));
            start = start.max(excused.end);
        }
        for part in
            parts.into_iter().filter(|part| part.end - part.start > self.rules.grain()).collect::<Vec<_>>()
        {
            self.keep(Setback {
                worse,
                kind: fault.kind,
                cause: fault.cause,
                harm: Harm { misconduct_s: (part.end - part.start).as_secs_f64(), ..Harm::default() },
                ends: [fault.node, fault.destination],
                time: part.start,
                outcomes: None,
                fault: Some(RoutingFault { span: part, ..fault.clone() }),
            });
        }
    }

    /// One setback for each router, cause and kind, with its worst case and all its harm.
    pub fn finish(mut self) -> Vec<Setback> {
        for worse in [0, 1] {
            let faults = self.faults[worse].values().flatten().filter(|fault| !fault.kind.shows_in_bundles());
            Vec::from_iter(faults.copied()).into_iter().for_each(|fault| self.add_misconduct(worse, fault));
        }
        self.setbacks.into_values().map(|(worst, harm)| Setback { harm, ..worst }).collect()
    }
}

/// How much later the first outcome is than the second. `Time::NEVER` is a bundle that only the first loses.
pub fn added_delay([ours, theirs]: [&Outcome; 2]) -> Time {
    ours.arrival.zip(theirs.arrival).map_or(Time::ZERO, |(ours, theirs)| lateness(ours, theirs))
}

/// Whether only the first outcome has a loop, and does not arrive the sooner for it.
pub fn adds_a_loop([ours, theirs]: [&Outcome; 2], tolerance: Time) -> bool {
    ours.circles && theirs.first_lap.is_none() && added_delay([theirs, ours]) <= tolerance
}

/// The harm over `span`, from the outcomes at its two ends. The difference in arrival runs straight between them.
fn harm(first: [&Outcome; 2], last: [&Outcome; 2], span: &Range<Time>, tolerance: Time) -> Harm {
    let (length, mut harm) = ((span.end - span.start).as_secs_f64(), Harm::default());
    for end in [first, last] {
        harm.lost_s += if added_delay(end) == Time::NEVER { length / 2.0 } else { 0.0 };
        harm.looping_s += if adds_a_loop(end, tolerance) { length / 2.0 } else { 0.0 };
    }
    let difference = |[ours, theirs]: [&Outcome; 2]| {
        let (later, sooner) = (added_delay([ours, theirs]), added_delay([theirs, ours]));
        (later.max(sooner) != Time::NEVER).then(|| later.as_secs_f64() - sooner.as_secs_f64())
    };
    let (length, ends) = match [first, last].map(difference) {
        [Some(first), Some(last)] => (length, [first, last]),
        [first, last] => (length / 2.0, [first.or(last).unwrap_or(0.0); 2]),
    };
    let (least, most, floor) = (ends[0].min(ends[1]), ends[0].max(ends[1]), tolerance.as_secs_f64());
    if most > floor {
        harm.late_s = if least > floor { length } else { length * (most - floor) / (most - least) };
        (harm.delay_s2, harm.longest_delay_s) = (harm.late_s * (most + least.max(floor)) / 2.0, most);
    }
    harm
}
