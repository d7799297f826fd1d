//! Tries the router on one plan, and holds the result against what the user's own plan made possible.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::io;
use std::iter::successors;
use std::sync::Arc;

use rayon::prelude::*;

use crate::check::cause::Cause;
use crate::check::fault::RoutingFault;
use crate::check::judge::Judge;
use crate::check::oracle::Oracle;
use crate::check::prospect::{Prospect, Prospects};
use crate::check::reach::Harm;
use crate::hdtn::Algorithm;
use crate::input::Problem;
use crate::job::Error;
use crate::job::run::Run;
use crate::job::validate::{Examination, Focus, Subject};
use crate::plan::{ContactPlan, NodeIndex};
use crate::report::fault_words::hdtn_remedy;
use crate::router::Router;
use crate::scenario::finding_kind::FindingKind;
use crate::scenario::{Change, PlanFile, Scenario};
use crate::sim::Coverage;
use crate::sim::history::{Fate, History, Journey};
use crate::units::{NodeId, Time};

/// How badly the router does. Times are in nanoseconds.
#[derive(Clone, Copy, Debug, Default)]
pub struct Score {
    /// The time in which bundles would be lost, or for a scenario's traffic, the number that are.
    pub lost: u128,
    /// The part of `lost` for which no change of a route can come in time.
    pub stranded: u128,
    /// The time for which links are up with no contact, so that a real node sends into nothing.
    pub dead_links: u128,
    /// The time in which bundles would be late, or the latencies of a scenario's bundles added up.
    pub late: u128,
    /// The spans of all faults added up.
    pub faulty: u128,
}

impl Score {
    /// Orders scores, the best first.
    pub fn rank(self) -> [u128; 3] {
        [self.lost + self.dead_links, self.late, self.faulty]
    }

    /// Whether more is lost. A circling bundle may yet arrive, so stranding it instead is no gain.
    pub fn loses_more_than(self, other: Self) -> bool {
        self.rank()[0] > other.rank()[0]
            || self.stranded + self.dead_links > other.stranded + other.dead_links
    }
}

pub struct Trial {
    /// The plan, and what routers are told beside it, with no traffic.
    pub scenario: Scenario,
    pub faults: Vec<RoutingFault>,
    pub score: Score,
    /// The moments at which each node changes a route.
    pub reroutings: HashSet<(NodeId, Time)>,
    /// Each node that a lost bundle of the traffic has been at, with its destination.
    pub ways_of_the_lost: HashSet<(NodeId, NodeId)>,
}

pub fn loses_bundles(fault: &RoutingFault) -> bool {
    fault.example.delay().max(fault.cost) == Time::NEVER || fault.kind == FindingKind::LinkLeftUp
}

/// Whether a fault only delays bundles, and is too short for a split at a whole second to be likely to help.
pub fn is_fleeting(fault: &RoutingFault) -> bool {
    !loses_bundles(fault) && fault.span.end - fault.span.start <= Time::SECOND
}

/// For how long a fault stands before `until`, in nanoseconds.
pub fn length_of(fault: &RoutingFault, until: Time) -> u128 {
    (fault.span.end.min(until) - fault.span.start).0.into()
}

pub struct Bench<'a> {
    pub original: &'a Scenario,
    pub router: &'a Router,
    /// A decision that makes bundles no later than this is no fault.
    pub tolerance: Time,
}

impl Bench<'_> {
    pub fn has_traffic(&self) -> bool {
        !self.original.flows.is_empty()
    }

    /// What to do about a cause that lies in the search of HDTN's CMR, and so not in when it searches.
    pub fn other_remedy(&self, cause: Cause) -> Option<&'static str> {
        let remedy = hdtn_remedy(cause, self.router.hdtn_algorithm()?);
        remedy.filter(|_| hdtn_remedy(cause, Algorithm::Cgr).is_none())
    }

    /// `numbers` has the number in `plan` of each of the user's nodes.
    pub fn trial(&self, plan: Arc<ContactPlan>, numbers: &BTreeMap<NodeId, NodeId>) -> Result<Trial, Error> {
        let (original, until) = (self.original, self.original.duration);
        let scenario =
            Subject::of_scenario(original, plan.clone())?.scenario.changed([Change::Duration(until)])?;
        let (network, nodes) = (&scenario.network, Vec::from_iter(0..scenario.nodes.len()));
        let examination = Examination::new(&scenario, &Focus::whole(&scenario, nodes.clone()), self.router)?;
        if examination.decides_bundles() {
            return Err(without_tables().into());
        } else if examination.is_cut() {
            let cause = "the router took more memory than it may, and so cannot be judged";
            return Err(Problem::new("--router", cause, "`validate` says more").into());
        }
        let judge = Judge::as_told(&scenario, &examination.tables, self.router.rounded_network(&scenario))
            .tolerating(self.tolerance);
        let (scope, wanted) = (
            examination.scope(),
            BTreeSet::from_iter(original.flows.iter().map(|it| original.network.nodes[it.to])),
        );
        let destinations =
            nodes.par_iter().filter(|&&to| wanted.is_empty() || wanted.contains(&network.nodes[to]));
        let mut faults: Vec<_> = destinations
            .flat_map_iter(|&to| judge.oracles(to).judge(0..nodes.len(), &scope).faults)
            .collect();

        faults.extend(nodes.iter().flat_map(|&node| judge.links(node, until)));
        let faulty = faults.iter().map(|fault| length_of(fault, until)).sum();

        let mut ways_of_the_lost = HashSet::new();
        let score = if self.has_traffic() {
            let mut tally = Tally {
                original,
                prospects: Prospects::new(original, None),
                score: Score::default(),
                ways_of_the_lost: &mut ways_of_the_lost,
            };
            let plan = Change::Plan(PlanFile::Read("repaired".to_owned(), plan));
            let scenario = &original.changed([plan, Change::Duration(until)])?;
            Run { scenario, router: self.router, coverage: Coverage::AsNeeded }.simulate(&mut tally)?;
            Score { faulty, ..tally.score }
        } else {
            let usable = original.usable_network(0);
            let index = |node: NodeIndex| network.index_of(*numbers.get(&usable.nodes[node])?);
            let harm_towards = |to: NodeIndex| {
                let (possible, oracles) = (Oracle::new(&usable, to), index(to).map(|to| judge.oracles(to)));
                let walker = oracles.as_ref().map(|oracles| oracles.walker(&scope));
                let harm_from = |from| {
                    Harm::of((&possible, from), walker.as_ref().zip(index(from)), until, self.tolerance)
                };
                (0..usable.nodes.len()).filter(|&from| from != to).map(harm_from).sum::<Harm>()
            };
            let harm: Harm = (0..usable.nodes.len()).into_par_iter().map(harm_towards).sum();
            let left_up = faults.iter().filter(|fault| fault.kind == FindingKind::LinkLeftUp);
            let dead_links = left_up.map(|fault| length_of(fault, until)).sum();
            Score { lost: harm.lost(), stranded: harm.stranded, dead_links, late: harm.late, faulty }
        };
        let mut reroutings = HashSet::new();
        for (&node, &to) in nodes.iter().flat_map(|node| nodes.iter().map(move |to| (node, to))) {
            let route = |time| examination.tables.route(node, to, time);
            let times = successors(Some(route(Time::ZERO).1), |&time| Some(route(time).1));
            let is_change = |&time: &Time| route(time).0.next_hop != route(time - Time::TICK).0.next_hop;
            reroutings.extend(
                times
                    .take_while(|&time| time < until)
                    .filter(is_change)
                    .map(|time| (network.nodes[node], time)),
            );
        }
        Ok(Trial { scenario, faults, score, reroutings, ways_of_the_lost })
    }
}

pub fn without_tables() -> Problem {
    let cause =
        "this router decides for each bundle, and keeps no table of routes that a repair could follow";
    Problem::new("--router", cause, "`validate` judges it, and `plan convert --mend` tidies a plan for it")
}

/// Counts the bundles that do not arrive although the user's own plan has a way for them.
struct Tally<'a> {
    original: &'a Scenario,
    prospects: Prospects<'a>,
    score: Score,
    ways_of_the_lost: &'a mut HashSet<(NodeId, NodeId)>,
}

impl History for Tally<'_> {
    fn conclude(
        &mut self,
        &Journey { flow, created, ended, fate, destination, ref path, .. }: &Journey,
    ) -> io::Result<()> {
        if fate == Fate::Delivered {
            self.score.late += u128::from((ended - created).0);
        } else if self.prospects.of(&self.original.flows[flow], created) == Prospect::Deliverable {
            self.score.lost += 1;
            self.ways_of_the_lost.extend(path.visited().iter().map(|&node| (node, destination)));
        }
        Ok(())
    }
}
