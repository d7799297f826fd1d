//! Holds a node's router against `[[expect.router]]` and `[[expect.decision]]`, by running it alone.

use std::collections::btree_map::{BTreeMap, Entry};
use std::time::Duration;

use crate::check::expect::Verdict;
use crate::check::fault::RoutingFault;
use crate::check::judge::Rules;
use crate::host::{Fault, Resources};
use crate::job::Error;
use crate::job::validate::{Examination, Focus};
use crate::plan::NodeIndex;
use crate::report::wording::{bytes, length, moment, seconds};
use crate::router::{Cut, Router};
use crate::scenario::finding_kind::FindingKind;
use crate::scenario::{ResourceLimit, RouterCheck, Scenario, SoundDecision};
use crate::units::Time;

/// A router is stopped once one answer has taken this long, and twice its limit on CPU time beside.
const TIME_TO_SPARE: Duration = Duration::from_secs(10);

/// What a router has used, or why it was stopped before its end.
type Measure = Result<Resources, String>;

pub fn judge(scenario: &Scenario, router: &Router) -> Result<Vec<Verdict>, Error> {
    let (mut router, mut measures, mut verdicts) = (router.twin(), BTreeMap::new(), Vec::new());
    router.settings.real_time = false;
    for (key, node, check) in scenario.router_checks() {
        let Some(index) = scenario.network.index_of(node) else { continue };
        let (expected, actual, held) = match check {
            RouterCheck::Decides(decision) => judge_decision(scenario, &router, index, decision)?,
            RouterCheck::Uses(limit) => {
                if let Entry::Vacant(unknown) = measures.entry(node) {
                    unknown.insert(measure(scenario, &router, index)?);
                }
                judge_use(limit, &measures[&node], router.is_in_process())
            }
        };
        verdicts.push(Verdict { key: key.to_owned(), expected, actual, held });
    }
    Ok(verdicts)
}

/// Stops a router that is far past its limits, before it takes the machine's memory or an hour.
fn measure(scenario: &Scenario, router: &Router, node: NodeIndex) -> Result<Measure, Error> {
    let (mut router, mut limits_time) = (router.twin(), false);
    let supervision = &mut router.settings.supervision;
    for (.., check) in scenario.router_checks().filter(|it| it.1 == scenario.network.nodes[node]) {
        match check {
            RouterCheck::Uses(ResourceLimit::Memory(most)) => supervision.memory_limit = Some(2 * most.0),
            RouterCheck::Uses(ResourceLimit::Cpu(most))
                if 2 * most.duration() + TIME_TO_SPARE < supervision.timeout =>
            {
                (supervision.timeout, limits_time) = (2 * most.duration() + TIME_TO_SPARE, true);
            }
            _ => {}
        }
    }
    // Finding out which release it is must not count as its work.
    router.inability(scenario)?;
    let focus = Focus { watches_growth: true, ..Focus::whole(scenario, vec![node]) };
    match focus.transcript(scenario, node, &router) {
        Ok(transcript) if transcript.cut == Some(Cut::Bloated) => {
            Ok(Err("twice its memory, and was stopped".into()))
        }
        Ok(transcript) => Ok(Ok(transcript.resources)),
        Err(error) => match error.fault() {
            Some(Fault::TimedOut(time)) if limits_time => {
                Ok(Err(format!("no answer in {}", seconds(time.as_secs_f64()))))
            }
            _ => Err(error),
        },
    }
}

fn judge_use(limit: ResourceLimit, measure: &Measure, is_in_process: bool) -> (String, String, bool) {
    let used = measure.clone().unwrap_or_default();
    let (most, actual, words): (_, _, fn(u64) -> String) = match limit {
        ResourceLimit::Cpu(most) => (most.0, Time::of_duration(used.cpu).0, |ns| length(Time(ns))),
        ResourceLimit::Memory(most) => (most.0, used.peak_memory, bytes),
        ResourceLimit::MemoryGrowth(most) => (most.0, used.memory_growth, bytes),
        ResourceLimit::OpenFiles(most) => (most, used.peak_files, |count| count.to_string()),
        ResourceLimit::OpenFilesGrowth(most) => (most, used.files_growth, |count| count.to_string()),
    };
    let found = match measure {
        Ok(_) if is_in_process => "none, since this router has no process of its own".to_owned(),
        Ok(_) => words(actual),
        Err(stop) => stop.clone(),
    };
    (format!("at most {}", words(most)), found, measure.is_ok() && actual <= most)
}

fn judge_decision(
    scenario: &Scenario,
    router: &Router,
    node: NodeIndex,
    SoundDecision { destination, time, kind, delay }: SoundDecision,
) -> Result<(String, String, bool), Error> {
    let (network, is_loop) = (&scenario.network, kind == Some(FindingKind::Loop));
    let nodes = if is_loop { Vec::from_iter(0..network.nodes.len()) } else { vec![node] };
    let destinations = Vec::from_iter(network.index_of(destination));
    let focus = Focus { destinations, follows_journeys: is_loop, ..Focus::whole(scenario, nodes) };
    let delay = delay.unwrap_or(Rules::default().tolerance);
    let rules = Rules { tolerance: Time::ZERO, ..Rules::default() };
    // A fault may show only while the router has all the other destinations to see to.
    let asked = Focus { extra_probe: Some((time, destination)), ..Focus::whole(scenario, Vec::new()) };
    let examination =
        Examination::of(scenario, &focus, router, |node| asked.transcript(scenario, node, router))?;
    let faults = examination.judge(rules, 1)?.faults;
    let counts = |fault: &&RoutingFault| {
        let cost = fault.cost_at(time).filter(|_| fault.node == network.nodes[node]);
        match kind {
            Some(kind) => {
                fault.kind == kind && cost.is_some_and(|cost| cost > delay || fault.counts_at_any_cost())
            }
            None => cost.is_some_and(|cost| cost > delay),
        }
    };
    let found = faults.iter().find(counts);
    let expected =
        kind.map_or(format!("no loss and no delay over {}", length(delay)), |it| format!("no {}", it.name()));
    let actual = found.map_or("none".to_owned(), |fault| match fault.cost_at(time) {
        Some(cost) if cost != Time::NEVER && cost > Time::ZERO => {
            format!("{}, by {}", fault.kind.name(), length(cost))
        }
        _ => fault.kind.name().to_owned(),
    });
    let place = format!("at node {} for node {destination} at {}", network.nodes[node], moment(time));
    Ok((format!("{expected} {place}"), actual, found.is_none()))
}
