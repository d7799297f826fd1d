//! Has the simulator take bundles of no size on their whole way, where a walk through tables cannot tell.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::io;
use std::ops::Range;

use super::examination::Examination;
use crate::check::fault::RoutingFault;
use crate::check::journeys::{Departure, Outcome};
use crate::check::judge::{Judge, Rules};
use crate::job::Error;
use crate::plan::NodeIndex;
use crate::router::{Fleet, Router};
use crate::scenario::{AddedFlow, Change};
use crate::sim::history::{Fate, History, Journey};
use crate::sim::router::{Action, Call, Reply, RouterFailure, Routers};
use crate::sim::{Coverage, Engine, IdealEngine};
use crate::units::{NodeId, Size, Time};

/// The most spans of departure times that are followed on one plan under a router that decides for each bundle.
pub const MOST_SPANS: usize = 400;
/// A bundle is given up once routers have been asked about it this often, and twice more for each node.
const MOST_QUESTIONS: usize = 100;

/// An even choice of at most [`MOST_SPANS`] items.
pub fn thinned<T>(items: Vec<T>) -> Vec<T> {
    let count = items.len();
    let is_kept = |position: usize| position * MOST_SPANS % count < MOST_SPANS;
    items.into_iter().enumerate().filter(|&(position, _)| is_kept(position)).map(|(_, item)| item).collect()
}

/// The examined router at the nodes of the focus, and a sound one at the others.
struct Cast<'a> {
    transcripts: BTreeMap<NodeId, &'a [(Time, Reply)]>,
    /// A router that keeps a table has said all already. Any other runs again.
    live: Option<Fleet<'a>>,
    stand_ins: Fleet<'a>,
    questions: HashMap<u64, usize>,
    most_questions: usize,
    given_up: &'a mut HashSet<u64>,
}

impl Cast<'_> {
    fn answer(&mut self, call: &Call) -> Result<Reply, RouterFailure> {
        let ask = |fleet: &mut Fleet| {
            fleet.consult(std::slice::from_ref(call)).map(|mut it| it.pop().unwrap_or_default())
        };
        let mut reply = match (self.transcripts.get_mut(&call.node), &mut self.live) {
            (None, _) => ask(&mut self.stand_ins)?,
            (Some(_), Some(fleet)) => ask(fleet)?,
            (Some(left), None) => {
                let said = left
                    .split_off(..left.partition_point(|&(time, _)| time <= call.time))
                    .unwrap_or_default();
                let mut reply = Reply { wake: left.first().map(|&(time, _)| time), ..Reply::default() };
                for (_, part) in said {
                    reply.routes.extend(&part.routes);
                    reply.links.extend(&part.links);
                }
                reply
            }
        };
        for (bundle, order) in call.bundles.iter().zip(&mut reply.orders) {
            if *self.questions.entry(bundle.id).and_modify(|count| *count += 1).or_default()
                > self.most_questions
            {
                self.given_up.insert(bundle.id);
                *order = Action::Drop.into();
            }
        }
        Ok(reply)
    }
}

impl Routers for Cast<'_> {
    fn consult(&mut self, calls: &[Call]) -> Result<Vec<Reply>, RouterFailure> {
        calls.iter().map(|call| self.answer(call)).collect()
    }
}

#[derive(Default)]
struct Journeys(BTreeMap<usize, Journey>);

impl History for Journeys {
    fn conclude(&mut self, journey: &Journey) -> io::Result<()> {
        self.0.insert(journey.flow, journey.clone());
        Ok(())
    }
}

impl Examination<'_> {
    /// What becomes of each of these bundles, all in one run.
    pub fn follow(&self, departures: &[Departure]) -> Result<Vec<Outcome>, Error> {
        if departures.is_empty() {
            return Ok(Vec::new());
        }
        let (nodes, is_whole) = (&self.scenario.network.nodes, self.focus.until == self.scenario.duration);
        let flow = |&Departure { source, destination, time }: &Departure| {
            let (from, to, size) = (nodes[source], nodes[destination], Some(Size(0)));
            Change::Traffic(AddedFlow { from, to, start: time, size, ..AddedFlow::default() })
        };
        let scenario = &self
            .scenario
            .changed(departures.iter().map(flow).chain([Change::Duration(self.focus.until)]))?;
        let (mut given_up, reference, router) =
            (HashSet::new(), Router::reference(), self.focus.bound(self.router));
        let fleet =
            |router| Fleet::in_step(router, scenario, Coverage::AsNeeded.destinations(scenario), None);
        let cast = Cast {
            transcripts: self.by_node().map(|(node, transcript)| (node, &transcript.replies[..])).collect(),
            live: self.decides_bundles().then(|| fleet(&router)).transpose()?,
            stand_ins: fleet(&reference)?,
            questions: HashMap::new(),
            most_questions: MOST_QUESTIONS + 2 * nodes.len(),
            given_up: &mut given_up,
        };
        let mut engine =
            Box::new(IdealEngine::start(scenario, Coverage::AsNeeded, cast, Journeys::default())?);
        while engine.step(Time::NEVER)?.is_some() {}
        let (_, Journeys(journeys)) = engine.finish()?;
        let is_examined = |node: &NodeId| self.by_node().any(|(examined, _)| examined == *node);
        let outcome = |journey: &Journey| {
            let is_over = is_whole || !matches!(journey.fate, Fate::Pending(_));
            let senders = || journey.path.visited().iter().filter(|&&node| node != journey.destination);
            let outcome = Outcome::of_journey(journey, is_over && !given_up.contains(&journey.id));
            Outcome { is_assumed: !senders().all(is_examined), ..outcome }
        };
        Ok(journeys.values().map(outcome).collect())
    }

    /// The spans between the probes that a node has answered for a destination.
    pub fn probed_spans(
        &self,
        source: NodeIndex,
        destination: NodeIndex,
    ) -> impl Iterator<Item = Range<Time>> {
        let (answers, until) =
            (self.probes.of(source, self.scenario.network.nodes[destination]), self.focus.until);
        let ends = answers.iter().skip(1).map(|next| next.time).chain([until]);
        answers
            .iter()
            .zip(ends)
            .map(move |(answer, end)| answer.time..end.min(until))
            .filter(|it| !it.is_empty())
    }

    /// The faults that only whole journeys show. `known` are those of single orders.
    pub(super) fn journey_faults(
        &self,
        rules: Rules,
        known: &[RoutingFault],
    ) -> Result<Vec<RoutingFault>, Error> {
        let focus = &self.focus;
        let pairs = focus.destinations.iter().flat_map(|&to| focus.nodes.iter().map(move |&from| (from, to)));
        let spans = pairs.flat_map(|(source, destination)| {
            self.probed_spans(source, destination)
                .map(move |span| (Departure { source, destination, time: span.start }, span))
        });
        let (departures, spans): (Vec<_>, Vec<_>) = thinned(spans.collect()).into_iter().unzip();
        let judge = Judge::new(self.scenario, &self.tables, rules);
        let (mut oracles, mut faults, mut is_real) = (BTreeMap::new(), Vec::new(), BTreeMap::new());
        for ((departure, span), outcome) in departures.iter().zip(spans).zip(self.follow(&departures)?) {
            let oracles =
                oracles.entry(departure.destination).or_insert_with(|| judge.oracles(departure.destination));
            let fault_in = |outcome| oracles.journey_fault(departure.source, span.clone(), outcome, known);
            let Some(fault) = fault_in(&outcome) else { continue };
            // A router may have been swayed by the other bundles, so the first of each kind is sent alone too.
            if let Entry::Vacant(untried) = is_real.entry(fault.kind) {
                untried.insert(self.follow(&[*departure])?.contains(&outcome));
            }
            is_real[&fault.kind].then(|| fault.join(&mut faults));
        }
        Ok(faults)
    }
}
