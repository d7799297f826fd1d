//! One run of a network under one order of threads, and what is measured of it.

use std::sync::{Mutex, OnceLock, PoisonError};

use crate::host::{Fault, Resources};
use crate::input::document::Value;
use crate::job::Error;
use crate::job::run::{Run, RunResult};
use crate::report::ResourceUse;
use crate::report::fault_words::headline_of_node;
use crate::report::wording::{counted, seconds};
use crate::router::Router;
use crate::scenario::finding_kind::FindingKind;
use crate::scenario::{Change, Scenario};
use crate::sim::{Coverage, NodeFault};
use crate::units::{NodeId, Time};

/// Unless `--tolerance` gives another, this much more mean latency is no change.
const USUAL_TOLERANCE: Time = Time(50_000_000);
const LEAST_SLOW_CPU_S: f64 = 0.2;

pub struct Build {
    pub router: Router,
    version: OnceLock<Option<String>>,
    used: Mutex<Resources>,
}

pub struct Sample {
    pub order: u64,
    pub faults: Vec<NodeFault>,
    /// `None` if a node has ended the run.
    totals: Option<Totals>,
}

#[derive(Clone, Copy)]
struct Totals {
    created: u64,
    delivered: u64,
    mean_latency_s: Option<f64>,
    retransmissions: u64,
    cpu_s: f64,
}

/// Something of which more is worse.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Measure {
    Faults(FindingKind),
    Undelivered,
    Latency,
    Retransmissions,
    Cpu,
}

/// By how much a measure must be larger to count as worse.
#[derive(Clone, Copy, Default)]
pub struct Margins {
    pub tolerance: Option<Time>,
    /// With none, CPU time is not judged.
    pub max_slowdown: Option<f64>,
}

impl Build {
    pub fn new(mut router: Router) -> Self {
        router.settings.supervision.discards_logs = true;
        Self { router, version: OnceLock::new(), used: Mutex::default() }
    }

    pub fn title(&self) -> String {
        let version = self.version.get().and_then(Option::as_ref);
        version.map_or(self.router.spec(), |version| format!("{} ({version})", self.router.kind))
    }

    pub fn resources(&self) -> ResourceUse {
        ResourceUse::from(&*self.used.lock().unwrap_or_else(PoisonError::into_inner))
    }

    fn run(router: &Router, scenario: &Scenario) -> Result<RunResult, Error> {
        Run { scenario, router, coverage: Coverage::AllRouters }.result()
    }

    pub fn check_start(&self, scenario: &Scenario) -> Result<(), Error> {
        let mut router = self.router.twin();
        router.settings.supervision.discards_logs = false;
        Self::run(&router, scenario).map(|result| _ = self.version.set(result.timing.router_version))
    }

    pub fn sample(&self, scenario: &Scenario, order: u64) -> Result<Sample, Error> {
        let RunResult { summary, timing, resources, .. } =
            match Self::run(&self.router.twin(), &scenario.changed([Change::thread_order(order)])?) {
                Ok(result) => result,
                Err(error) => return Ok(Sample { order, faults: vec![fatal_fault(error)?], totals: None }),
            };
        self.used.lock().unwrap_or_else(PoisonError::into_inner).add(resources);
        let totals = Totals {
            created: summary.bundles.created,
            delivered: summary.bundles.delivered,
            mean_latency_s: summary.latency_s.mean,
            retransmissions: summary.retransmissions,
            cpu_s: timing.router_cpu_s,
        };
        Ok(Sample { order, faults: summary.node_faults, totals: Some(totals) })
    }
}

/// The fault with which a node has ended a run. What merely cannot be simulated stays an error.
fn fatal_fault(error: Error) -> Result<NodeFault, Error> {
    let Error::Router { node: Some(node), time: Some(time), cause, evidence, .. } = &error else {
        return Err(error);
    };
    let kind = match error.fault().map(Fault::without_its_program) {
        Some(Fault::Deadlock(_)) => FindingKind::Deadlock,
        Some(Fault::Unsimulable(why)) if why.starts_with("it spins") => FindingKind::Deadlock,
        Some(Fault::Unsimulable(_) | Fault::Hung | Fault::TimedOut(_)) => return Err(error),
        _ => FindingKind::Crash,
    };
    let (time, status) =
        (Time::of_duration(*time), evidence.iter().find(|line| line.starts_with("exit status")));
    let status = status
        .filter(|_| kind == FindingKind::Crash)
        .map(|status| format!(" ({status})"))
        .unwrap_or_default();
    let who = if matches!(error.fault(), Some(Fault::OfProgram(..))) { "A program on node" } else { "Node" };
    let message = format!("{who} {node} failed at {time} s: {cause}{status}.");
    Ok(NodeFault { kind, node: NodeId(*node), count: 1, time, bundle: None, message })
}

impl Sample {
    /// The first fault that `measure` counts.
    pub fn fault(&self, measure: Measure) -> Option<&NodeFault> {
        self.faults
            .iter()
            .filter(|fault| Measure::Faults(fault.kind) == measure)
            .min_by_key(|fault| fault.time)
    }

    pub fn has_ended_early(&self) -> bool {
        self.totals.is_none()
    }

    /// `None` if the run does not show it.
    pub fn value(&self, measure: Measure) -> Option<f64> {
        let count =
            |kind| self.faults.iter().filter(|it| it.kind == kind).map(|it| it.count).sum::<u64>() as f64;
        match measure {
            Measure::Faults(kind) => (kind.ends_the_run() || self.totals.is_some()).then(|| count(kind)),
            // Programs may create more bundles under one build than under another.
            Measure::Undelivered => Some(-(self.totals?.delivered as f64)),
            Measure::Latency => self.totals?.mean_latency_s,
            Measure::Retransmissions => Some(self.totals?.retransmissions as f64),
            Measure::Cpu => Some(self.totals?.cpu_s),
        }
    }

    pub fn words(&self, measure: Measure) -> String {
        let Some(totals) = self.totals else { return self.faults[0].message.clone() };
        match (measure, self.fault(measure)) {
            (_, Some(first)) if self.value(measure) == Some(1.0) => first.message.clone(),
            (_, Some(first)) => format!(
                "{} such faults. The first: {}",
                self.value(measure).unwrap_or_default(),
                first.message
            ),
            (Measure::Faults(_), None) => "no such fault".to_owned(),
            (Measure::Undelivered, _) => {
                format!("{} of {} are delivered", totals.delivered, counted(totals.created, "bundle"))
            }
            (Measure::Latency, _) => {
                format!("the mean latency is {}", seconds(totals.mean_latency_s.unwrap_or_default()))
            }
            (Measure::Retransmissions, _) => counted(totals.retransmissions, "retransmission"),
            (Measure::Cpu, _) => format!("the nodes take {:.2} s of CPU time", totals.cpu_s),
        }
    }
}

impl Measure {
    pub fn of_faults() -> impl Iterator<Item = Self> {
        FindingKind::OF_NODES.into_iter().map(Self::Faults)
    }

    /// The gravest first.
    pub fn all() -> impl Iterator<Item = Self> {
        Self::of_faults().chain([Self::Undelivered, Self::Latency, Self::Retransmissions, Self::Cpu])
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Faults(kind) => kind.name(),
            Self::Undelivered => "fewer_delivered",
            Self::Latency => "more_latency",
            Self::Retransmissions => "more_retransmissions",
            Self::Cpu => "slowdown",
        }
    }

    pub fn headline(self) -> &'static str {
        match self {
            Self::Faults(kind) => headline_of_node(kind),
            Self::Undelivered => "Fewer bundles are delivered",
            Self::Latency => "Bundles take longer",
            Self::Retransmissions => "More is sent again",
            Self::Cpu => "The nodes take far more CPU time",
        }
    }

    /// Whether it is only about speed, so that every bundle may still fare as it should.
    pub fn is_mild(self) -> bool {
        self > Self::Undelivered
    }

    /// The most that is no worse than `value`.
    pub fn allowance(self, value: f64, margins: Margins) -> f64 {
        match self {
            Self::Faults(_) | Self::Undelivered => value,
            Self::Latency => {
                value + margins.tolerance.unwrap_or(USUAL_TOLERANCE).as_secs_f64().max(value / 20.0)
            }
            Self::Retransmissions => (value + (value / 4.0).max(2.0)).floor(),
            Self::Cpu => {
                margins.max_slowdown.map_or(f64::INFINITY, |ratio| (ratio * value).max(LEAST_SLOW_CPU_S))
            }
        }
    }

    /// The `[expect]` that holds up to `most`. A run that a node ends fails with none, and CPU time has none.
    pub fn expectation(self, most: f64) -> Option<Value> {
        let bound =
            |key, side, value: Value| Value::table([(key, Some(Value::table([(side, Some(value))])))]);
        match self {
            Self::Faults(kind) if kind.ends_the_run() => None,
            Self::Faults(kind) => Some(bound("node_faults", kind.name(), Value::number(most))),
            Self::Undelivered => Some(bound("delivered", "min", Value::number(most.abs()))),
            Self::Latency => Some(bound("mean_latency", "max", Value::number(Time::of_secs_f64(most)))),
            Self::Retransmissions => Some(bound("retransmissions", "max", Value::number(most))),
            Self::Cpu => None,
        }
    }
}
