//! One way in which one router does worse than the other: in words, and as checks that tell the two apart.

use std::time::Duration;

use super::trial::MOST_TIME_FOR_AN_ANSWER;
use crate::check::cause::Cause;
use crate::check::journeys::Outcome;
use crate::check::setbacks::{Harm, Setback, added_delay};
use crate::job::Error;
use crate::job::validate::witness::{bundle_check, leak_check};
use crate::report::fault_words::{arrows, sentence};
use crate::report::stored::verdict::{Conduct, Scene};
use crate::report::wording::{moment, rounded};
use crate::scenario::finding_kind::FindingKind;
use crate::scenario::{Change, ResourceLimit, RouterCheck, SoundDecision};
use crate::units::{NodeId, Time};

pub const SLOWDOWN: &str = "slowdown";

#[derive(Clone)]
pub struct Difference {
    /// Which of the two routers does worse.
    pub worse: usize,
    pub kind: &'static str,
    pub cause: Option<Cause>,
    pub headline: &'static str,
    /// Its share in the totals. What has none cannot be weighed against anything.
    pub harm: Option<Harm>,
    pub scene: Scene,
    /// The node whose router is to blame, if that is known.
    pub culprit: Option<NodeId>,
    /// The traffic and the expectations that may tell the routers apart, the plainest first.
    pub checks: Vec<Vec<Change>>,
    /// The CPU time of the worse router and of the better, if that is the difference.
    pub cpu: Option<[Duration; 2]>,
}

impl Difference {
    /// What it has in common with those that share its witness.
    pub fn class(&self) -> (usize, Option<Cause>, &'static str) {
        (self.worse, self.cause, self.kind)
    }

    /// The nodes that its bundle or its link has to do with.
    pub fn nodes(&self) -> Vec<NodeId> {
        let Scene { node, destination, worse, better, .. } = &self.scene;
        destination.map(|to| [&[*node, to], &worse.path[..], &better.path].concat()).unwrap_or_default()
    }

    pub fn of_setback(setback: &Setback, tolerance: Time) -> Self {
        let &Setback { worse, kind, cause, harm, ends: [node, destination], time, ref outcomes, ref fault } =
            setback;
        let decision = |node, time, kind, delay| {
            let decision = SoundDecision { destination, time, kind, delay };
            vec![Change::ExpectOfRouter(node, RouterCheck::Decides(decision))]
        };
        let (about, [ours, theirs], checks) = match outcomes {
            Some(outcomes @ [_, better]) => {
                let lead = added_delay(outcomes.each_ref());
                let arrival = better.arrival.filter(|_| lead > tolerance).unwrap_or(Time::NEVER);
                let bundle = bundle_check([node, destination], time, arrival, lead, lead <= tolerance);
                // The routers that did not run may spoil the bundle under both.
                let of_fault = fault.iter().map(|it| {
                    decision(it.node, it.example.time, None, Some(Time(it.cost.0 / 2).min(Time::LIMIT)))
                });
                let about =
                    format!("A bundle for node {destination} that is at node {node} at {}", moment(time));
                (about, outcomes.each_ref().map(of_outcome), [bundle].into_iter().chain(of_fault).collect())
            }
            None => {
                let (about, what) = match fault.as_ref().filter(|fault| fault.kind.is_of_link()) {
                    Some(fault) => {
                        (format!("The link from node {node} to node {destination}"), sentence(fault))
                    }
                    None => (
                        format!("The route of node {node} for node {destination} at {}", moment(time)),
                        "is still in use, though no way is left.".to_owned(),
                    ),
                };
                let conduct = [what.trim_end_matches('.'), "has no such fault then"].map(Conduct::in_words);
                (about, conduct, vec![decision(node, time, Some(kind), None)])
            }
        };
        let (destination, time_s) = (Some(destination), Some(time.as_secs_f64()));
        let scene = Scene { node, destination, time_s, about, worse: ours, better: theirs };
        let (kind, headline) = (kind.name(), cause.headline());
        let culprit = fault.as_ref().map(|fault| fault.node);
        Self {
            worse,
            kind,
            cause: Some(cause),
            headline,
            harm: Some(harm),
            scene,
            culprit,
            checks,
            cpu: None,
        }
    }

    fn of_router(
        worse: usize,
        [kind, headline]: [&'static str; 2],
        node: NodeId,
        words: [&str; 2],
        check: Vec<Change>,
    ) -> Self {
        let ([ours, theirs], about) = (words.map(Conduct::in_words), format!("The router of node {node}"));
        let scene = Scene { node, destination: None, time_s: None, about, worse: ours, better: theirs };
        let (culprit, checks) = (Some(node), vec![check]);
        Self { worse, kind, cause: None, headline, harm: None, scene, culprit, checks, cpu: None }
    }

    pub fn of_leak(worse: usize, kind: FindingKind, node: NodeId, most: u64) -> Self {
        let what = if kind == FindingKind::MemoryLeak { "taking memory" } else { "opening files" };
        let words = [&format!("keeps {what} as events repeat"), "grows far less, or not at all"];
        let names = [kind.name(), Cause::GrowsWithEvents.headline()];
        Self {
            cause: Some(Cause::GrowsWithEvents),
            ..Self::of_router(worse, names, node, words, leak_check(kind, node, most))
        }
    }

    pub fn of_slowdown(worse: usize, node: NodeId, cpu: [Duration; 2]) -> Self {
        let seconds = cpu.map(|time| time.as_secs_f64());
        let words = seconds.map(|time| format!("takes {} s of CPU time", rounded(time, 2)));
        let between = Time(((seconds[0] * seconds[1]).sqrt() * 1e3).ceil() as u64 * 1_000_000);
        let names = [SLOWDOWN, "The router takes many times as long"];
        Self {
            cpu: Some(cpu),
            ..Self::of_router(worse, names, node, [&words[0], &words[1]], cpu_check(node, between))
        }
    }

    pub fn of_failure(worse: usize, error: &Error) -> Self {
        let (node, words) = match error {
            Error::Router { node, time, cause, evidence, .. } => {
                let time = time.map_or(Time::ZERO, Time::of_duration);
                let status = String::from_iter(evidence.iter().take(1).map(|line| format!(" ({line})")));
                (NodeId(node.unwrap_or_default()), format!("fails at {}: {cause}{status}", moment(time)))
            }
            _ => (NodeId::default(), format!("fails: {error}")),
        };
        let names = ["router_failure", "The router dies, hangs or sends nonsense"];
        Self::of_router(worse, names, node, [&words, "runs to the end"], survival_check(node))
    }

    pub fn of_inability(worse: usize, node: NodeId, why: &str) -> Self {
        let names = ["unsupported_input", "The router cannot be told all that the other can"];
        Self::of_router(
            worse,
            names,
            node,
            [&format!("cannot run the case: {why}"), "runs it"],
            survival_check(node),
        )
    }
}

fn cpu_check(node: NodeId, most: Time) -> Vec<Change> {
    vec![Change::ExpectOfRouter(node, RouterCheck::Uses(ResourceLimit::Cpu(most)))]
}

/// Any limit has the router run, and this one ends the run of a router that spins.
fn survival_check(node: NodeId) -> Vec<Change> {
    cpu_check(node, Time::of_duration(MOST_TIME_FOR_AN_ANSWER / 3))
}

fn of_outcome(outcome: &Outcome) -> Conduct {
    let (path, lap) = (outcome.path(), outcome.first_lap.as_deref().filter(|_| outcome.circles).map(arrows));
    let (way, last) = (arrows(&path), path.last().copied().unwrap_or_default());
    let words = match (outcome.arrival, lap) {
        (None | Some(Time::NEVER), Some(lap)) => format!("keeps circling {lap}"),
        (Some(arrival), Some(lap)) => format!("circles {lap}, and arrives at {}", moment(arrival)),
        (None, None) => format!("goes {way}, and is not followed further"),
        (Some(Time::NEVER), None) if path.len() == 1 => "never leaves".to_owned(),
        (Some(Time::NEVER), None) if outcome.is_assumed => format!("goes {way} and can no longer arrive"),
        (Some(Time::NEVER), None) => format!("goes {way} and gets no further than node {last}"),
        (Some(arrival), None) if outcome.is_assumed => {
            format!("goes {way} and can arrive at {}", moment(arrival))
        }
        (Some(arrival), None) => format!("arrives at {} by {way}", moment(arrival)),
    };
    Conduct { words, path, arrival_s: outcome.arrival.filter(|&it| it != Time::NEVER).map(Time::as_secs_f64) }
}
