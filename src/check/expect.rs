//! Holds a run against its scenario's `[expect]`.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::fault::RoutingFault;
use super::totals::{FlowTotals, Totals, mean_of};
use crate::scenario::{Condition, Expectation, Metric, ProgramCheck, Scenario};
use crate::sim::{NodeFault, Path, ProgramEnd};

const NONE_DELIVERED: &str = "nothing delivered";

#[derive(Debug, Serialize, Deserialize)]
pub struct Verdict {
    pub key: String,
    pub expected: String,
    pub actual: String,
    pub held: bool,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: expected {}, got {}", self.key, self.expected, self.actual)
    }
}

/// Says whether a run meets one expectation. `faults` are all those of the run's routers, if an expectation
/// is about them. A run does not show one that is about a router alone.
pub fn judge(expectation: &Expectation, totals: &Totals, faults: &[RoutingFault]) -> Option<Verdict> {
    let flows = || expectation.flows.iter().map(|&position| &totals.flows[position]);
    let (expected, actual, held) = match &expectation.condition {
        Condition::Count(metric, bounds) => {
            let count: u64 = flows().map(|flow| count(flow, *metric)).sum();
            (bounds.to_string(), count.to_string(), bounds.contains(count))
        }
        Condition::Latency(bounds) => {
            let extremes = || flows().filter_map(|flow| flow.latency_range).flatten();
            let (actual, held) = match extremes().min().zip(extremes().max()) {
                None => (NONE_DELIVERED.to_owned(), false),
                Some((least, most)) if least == most => (format!("{most} s"), bounds.contains(most)),
                Some((least, most)) => {
                    (format!("{least} to {most} s"), bounds.contains(least) && bounds.contains(most))
                }
            };
            (format!("{bounds} s"), actual, held)
        }
        Condition::NoFinding(kinds) => {
            let found = faults.iter().find(|fault| kinds.contains(&fault.kind));
            let names: Vec<_> = kinds.iter().map(|kind| kind.name()).collect();
            let actual = found.map_or("none".to_owned(), |RoutingFault { kind, node, span, .. }| {
                format!("{} at node {node} from {} s", kind.name(), span.start)
            });
            (format!("no {}", names.join(" or ")), actual, found.is_none())
        }
        Condition::MeanLatency(bounds) => {
            let mean = mean_of(&totals.latencies);
            let actual = mean.map_or(NONE_DELIVERED.to_owned(), |mean| format!("{mean} s"));
            (format!("{bounds} s"), actual, mean.is_some_and(|mean| bounds.contains(mean)))
        }
        Condition::Retransmissions(bounds) => {
            (bounds.to_string(), totals.retransmissions.to_string(), bounds.contains(totals.retransmissions))
        }
        Condition::OfRouter(..) | Condition::OfProgram(..) | Condition::NodeFaults(..) => return None,
        Condition::Path(nodes) => {
            let expected = Path::through(nodes);
            let paths = || flows().flat_map(|flow| &flow.paths).map(|path| &**path);
            let shown = paths().find(|&path| Some(path) != expected.as_ref()).or(paths().next());
            let text = expected.as_ref().map(Path::to_string).unwrap_or_default();
            let actual = shown.map_or(NONE_DELIVERED.to_owned(), Path::to_string);
            (text, actual, shown.is_some() && shown == expected.as_ref())
        }
    };
    Some(Verdict { key: expectation.key.clone(), expected, actual, held })
}

/// Says whether a program has met an expectation, if that is about one. `ends` are in the scenario's order.
pub fn judge_program(expectation: &Expectation, scenario: &Scenario, ends: &[ProgramEnd]) -> Option<Verdict> {
    let Condition::OfProgram(position, ref check) = expectation.condition else { return None };
    let (program, ProgramEnd { exit, output }) = (&scenario.programs[position], ends.get(position)?);
    let (expected, actual, held) = match check {
        ProgramCheck::ExitCode(code) => {
            let status = exit.map(|(_, status)| status);
            let actual = match status.map(|status| status.code().ok_or(status)) {
                Some(Ok(code)) => code.to_string(),
                Some(Err(status)) => format!("killed by {status}"),
                None => "no exit".to_owned(),
            };
            (code.to_string(), actual, status.and_then(|it| it.code()) == Some((*code).into()))
        }
        ProgramCheck::Prints(text, is_wanted) => {
            let count = memchr::memmem::find_iter(output, text).count();
            let actual = match count {
                0 => "none".to_owned(),
                1 => "it once".to_owned(),
                _ => format!("it {count} times"),
            };
            (format!("{}{text:?}", if *is_wanted { "" } else { "no " }), actual, (count > 0) == *is_wanted)
        }
    };
    let node = scenario.network.label(scenario.network.nodes[program.node]);
    let expected = format!("{expected} from {:?} on node {node}", program.name);
    Some(Verdict { key: expectation.key.clone(), expected, actual, held })
}

/// Says whether the faults of real nodes are within an expectation, if that is about them.
pub fn judge_nodes(expectation: &Expectation, faults: &[NodeFault]) -> Option<Verdict> {
    let Condition::NodeFaults(kind, most) = expectation.condition else { return None };
    let count: u64 =
        faults.iter().filter(|it| kind.is_none_or(|kind| kind == it.kind)).map(|it| it.count).sum();
    let (key, expected) = (expectation.key.clone(), format!("at most {most}"));
    Some(Verdict { key, expected, actual: count.to_string(), held: count <= most })
}

fn count(flow: &FlowTotals, metric: Metric) -> u64 {
    match metric {
        Metric::Created => flow.counts.created,
        Metric::Delivered => flow.counts.delivered,
        Metric::Dropped => flow.counts.dropped,
        Metric::Pending => flow.counts.pending,
        Metric::Loops => flow.loops,
    }
}
