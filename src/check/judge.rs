//! Holds all that a scenario's routers have said against the oracle and the plan.

use std::borrow::Cow;
use std::cell::OnceCell;

use super::fault::{Example, ExtraHops, RoutingFault};
use super::knowledge::{Knowledge, KnowledgeInterval};
use super::links::LinkCheck;
use super::node_check::NodeCheck;
use super::oracle::Oracle;
use super::tables::Tables;
use super::walk::{WalkEnd, Walker};
use crate::plan::{Network, NodeIndex};
use crate::scenario::Scenario;
use crate::units::{NodeId, Time};

/// The nodes and the time that the routers' tables cover.
pub struct JudgedScope {
    /// Whether each node's router has run, by node index.
    pub has_run: Vec<bool>,
    /// The end of the time that is covered, at most the scenario's duration.
    pub until: Time,
}

impl JudgedScope {
    pub fn whole(scenario: &Scenario) -> Self {
        Self { has_run: vec![true; scenario.nodes.len()], until: scenario.duration }
    }

    pub fn of(scenario: &Scenario, nodes: impl IntoIterator<Item = NodeIndex>, until: Time) -> Self {
        let mut has_run = vec![false; scenario.nodes.len()];
        nodes.into_iter().for_each(|node| has_run[node] = true);
        Self { has_run, until: until.min(scenario.duration) }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Rules {
    /// A decision that costs no more than this is no fault.
    pub tolerance: Time,
    /// Whether to find only what version 1 of the suite did, which is all that its baselines can know of.
    pub is_version_1: bool,
}

impl Default for Rules {
    fn default() -> Self {
        Self { tolerance: Time(1_000_000), is_version_1: false }
    }
}

impl Rules {
    /// What lasts no longer than this may come from a real router's timers. A larger tolerance is for lateness.
    pub fn grain(self) -> Time {
        self.tolerance.min(Self::default().tolerance)
    }
}

pub struct Judge<'a> {
    pub(super) scenario: &'a Scenario,
    pub(super) tables: &'a Tables<'a>,
    pub(super) knowledge: Knowledge,
    pub(super) rules: Rules,
}

#[derive(Default)]
pub struct Judgement {
    pub faults: Vec<RoutingFault>,
    /// The route with the most needless hops that was seen at each node.
    pub extra_hops: Vec<ExtraHops>,
}

/// The oracles of one destination, each made when it is first needed.
pub struct Oracles<'a> {
    pub(super) judge: &'a Judge<'a>,
    destination: NodeIndex,
    planned: Vec<OnceCell<Oracle<'a>>>,
    real: OnceCell<Oracle<'a>>,
}

/// What one node knows of the ways to one destination, during one interval of its knowledge.
pub struct Viewpoint<'a, 'b> {
    pub oracles: &'b Oracles<'a>,
    pub known: Cow<'b, Oracle<'a>>,
    pub interval: &'a KnowledgeInterval,
    pub node: NodeIndex,
}

impl<'a> Judge<'a> {
    pub fn new(scenario: &'a Scenario, tables: &'a Tables<'a>, rules: Rules) -> Self {
        Self { scenario, tables, knowledge: Knowledge::new(scenario, None), rules }
    }

    /// A judge that does not hold rounding against the routers. `rounded` has the links as they were told of
    /// them, if that differs from the plan.
    pub fn as_told(scenario: &'a Scenario, tables: &'a Tables<'a>, rounded: Option<Network>) -> Self {
        Self { scenario, tables, knowledge: Knowledge::new(scenario, rounded), rules: Rules::default() }
    }

    pub fn tolerating(self, tolerance: Time) -> Self {
        Self { rules: Rules { tolerance, ..self.rules }, ..self }
    }

    pub fn oracles(&self, destination: NodeIndex) -> Oracles<'_> {
        let planned = self.knowledge.plans.iter().map(|_| OnceCell::new()).collect();
        Oracles { judge: self, destination, planned, real: OnceCell::new() }
    }

    /// The faults in what a node's router has said of its links, in the order of the links and then of time.
    pub fn links(&self, node: NodeIndex, until: Time) -> Vec<RoutingFault> {
        let links = self.scenario.network.outgoing(node).filter(|_| !self.rules.is_version_1);
        links.flat_map(|link| LinkCheck { judge: self, node, link }.faults(until)).collect()
    }

    /// The faults of every node, for every destination and link, over the whole scenario.
    pub fn all_faults(&self) -> Vec<RoutingFault> {
        let (scope, nodes) = (JudgedScope::whole(self.scenario), 0..self.scenario.nodes.len());
        let of_routes = nodes.clone().flat_map(|to| self.oracles(to).judge(nodes.clone(), &scope).faults);
        of_routes.chain(nodes.clone().flat_map(|node| self.links(node, scope.until))).collect()
    }
}

impl<'a> Oracles<'a> {
    pub(super) fn planned(&self, plan: usize) -> &Oracle<'a> {
        self.planned[plan].get_or_init(|| Oracle::new(&self.judge.knowledge.plans[plan].1, self.destination))
    }

    /// The oracle of the links as they turn out, with their outages and uploads.
    pub(super) fn real(&self) -> &Oracle<'a> {
        match &self.judge.knowledge.reality {
            Some(network) => self.real.get_or_init(|| Oracle::new(network, self.destination)),
            None => self.planned(0),
        }
    }

    pub(super) fn viewpoint(&self, node: NodeIndex, interval: &'a KnowledgeInterval) -> Viewpoint<'a, '_> {
        let known = match &interval.network {
            Some(network) => Cow::Owned(Oracle::new(network, self.destination)),
            None => Cow::Borrowed(self.planned(interval.plan)),
        };
        Viewpoint { oracles: self, known, interval, node }
    }

    /// A bundle that sets out from `node` at `time` and takes `path`, beside the best that was possible.
    pub(super) fn example(&self, node: NodeIndex, time: Time, path: Vec<NodeId>, end: WalkEnd) -> Example {
        let (network, real) = (&self.judge.scenario.network, self.real());
        let best_hops = real.route(node, time).into_iter().map(|link| network.receiver(link));
        let best_path = [network.nodes[node]].into_iter().chain(best_hops).collect();
        Example { time, path, end, best_arrival: real.earliest(node, time), best_path }
    }

    pub fn walker<'b>(&'b self, scope: &'b JudgedScope) -> Walker<'b> {
        self.walker_in(self.judge.tables, scope)
    }

    /// A walker through other tables of the same scenario.
    pub fn walker_in<'b>(&'b self, tables: &Tables, scope: &'b JudgedScope) -> Walker<'b> {
        Walker::new(self.judge.scenario, tables, scope, self.real())
    }

    /// Judges the routes of `nodes`. The faults are in the order of the nodes and then of time.
    pub fn judge(&self, nodes: impl Iterator<Item = NodeIndex>, scope: &JudgedScope) -> Judgement {
        let (judge, walker) = (self.judge, self.walker(scope));
        let mut judgement = Judgement::default();
        for node in nodes.filter(|&node| node != self.destination) {
            let mut extra_hops = None::<ExtraHops>;
            for interval in judge.knowledge.intervals[node].iter().filter(|it| it.span.start < scope.until) {
                let (view, until) = (&self.viewpoint(node, interval), scope.until);
                let check =
                    NodeCheck { oracles: self, known: &view.known, view, walker: &walker, node, until };
                check.sweep(&mut judgement.faults, &mut extra_hops);
            }
            judgement.extra_hops.extend(extra_hops);
        }
        judgement.faults.retain(|fault| fault.cost > judge.rules.tolerance || fault.counts_at_any_cost());
        judgement
    }
}
