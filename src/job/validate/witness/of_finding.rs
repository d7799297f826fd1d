//! The witness of one router's finding.

use super::{MARGIN, Passes, Shrinker, Witness, bundle_check, usual_leak_check};
use crate::check::cause::Cause;
use crate::check::fault::RoutingFault;
use crate::job::Error;
use crate::job::validate::examination::Examination;
use crate::job::validate::selection::Focus;
use crate::job::validate::{Selection, Subject};
use crate::router::Router;
use crate::scenario::finding_kind::FindingKind;
use crate::scenario::{Change, Expected, RouterCheck, SoundDecision};
use crate::units::Time;

/// How many faults on the shrunk plan are tried as its witness.
const MOST_CANDIDATES: usize = 4;
/// On whole nodes, a fault cannot be told from a delay until it has lasted a while.
const TIME_TO_SHOW: Time = Time::seconds(5);

pub struct FindingWitness {
    pub witness: Witness,
    /// The fault as it shows on this plan.
    pub fault: RoutingFault,
    /// Whether the baseline shows that its router passes the witness.
    pub passes_baseline: bool,
}

struct Search<'a> {
    fault: &'a RoutingFault,
    router: &'a Router,
    selection: &'a Selection,
}

impl FindingWitness {
    pub fn find(
        subject: &Subject,
        fault: &RoutingFault,
        router: &Router,
        selection: &Selection,
    ) -> Result<Self, Error> {
        // A router that fails on a plan of our making has not shown the fault.
        let mut quiet = router.twin();
        quiet.settings.supervision.discards_logs = true;
        let (search, shrinker) = (Search { fault, router: &quiet, selection }, Shrinker::new(subject));
        let find =
            |smaller: &Subject| search.faults_in(smaller, &selection.focus(smaller)).ok()?.into_iter().next();
        let least = shrinker.unstretch(subject, &[router], find);
        let (subject, fault) = least.as_ref().map_or((subject, fault), |(subject, fault)| (subject, fault));

        let (search, example) = (Search { fault, ..search }, &fault.example);
        let mut likely = [&example.path[..], &example.best_path, fault.next_hop.as_slice()].concat();
        likely.retain(|_| !fault.kind.is_leak());
        let shows =
            |smaller: &Subject| search.recurrences(smaller, false).is_ok_and(|found| !found.is_empty());
        let small = shrinker.shrink(subject, &likely, Passes::All, shows)?;
        let is_minimal = shrinker.has_finished();
        let found = search.recurrences(&small, is_minimal && subject.only.is_none()).unwrap_or_default();
        for fault in found.into_iter().take(MOST_CANDIDATES) {
            let mut found = Self::new(&small, check_of(&small, &fault), fault, router)?;
            if found.witness.confirmed {
                found.witness.is_minimal = is_minimal;
                return Ok(found);
            }
        }
        Self::new(subject, check_of(subject, fault), fault.clone(), router)
    }

    /// The whole plan, with a check of one decision that a baseline's router is known to have made soundly.
    pub fn of_decision(
        subject: &Subject,
        fault: &RoutingFault,
        decision: SoundDecision,
        router: &Router,
    ) -> Result<Self, Error> {
        let check = vec![Change::ExpectOfRouter(fault.node, RouterCheck::Decides(decision))];
        Ok(Self { passes_baseline: true, ..Self::new(subject, check, fault.clone(), router)? })
    }

    fn new(
        subject: &Subject,
        check: Vec<Change>,
        fault: RoutingFault,
        router: &Router,
    ) -> Result<Self, Error> {
        let mut witness = Witness::new(subject, &check)?;
        let holds = |router| witness.holds_under(router).ok();
        witness.confirmed = holds(router) == Some(false) && holds(&Router::reference()) == Some(true);
        Ok(Self { witness, fault, passes_baseline: false })
    }
}

/// The traffic and the expectations that a fault upsets.
fn check_of(
    subject: &Subject,
    RoutingFault { kind, node, destination, example, span, .. }: &RoutingFault,
) -> Vec<Change> {
    if kind.is_leak() {
        return usual_leak_check(*kind, *node);
    } else if kind.shows_in_bundles() {
        let is_loop = *kind == FindingKind::Loop;
        return bundle_check(
            [*node, *destination],
            example.time,
            example.best_arrival,
            example.delay(),
            is_loop,
        );
    }
    let seen_by = span.start + TIME_TO_SHOW;
    let longer = (subject.scenario.duration < seen_by).then_some(Change::Duration(seen_by));
    longer
        .into_iter()
        .chain([Change::Expect(Expected { no_finding: Some(*kind), ..Expected::default() })])
        .collect()
}

impl Search<'_> {
    /// The faults of our kind and cause, at any node.
    fn faults_in(&self, subject: &Subject, focus: &Focus) -> Result<Vec<RoutingFault>, Error> {
        let examination = Examination::new(&subject.scenario, focus, self.router)?;
        let mut found = examination.judge(self.selection.rules(), MARGIN)?.faults;
        found.retain(|other| (other.kind, other.cause) == (self.fault.kind, self.fault.cause));
        Ok(found)
    }

    /// The faults that are like ours, at its node and for its destination. With `in_full` they are
    /// followed through all nodes, if they still show then.
    fn recurrences(&self, subject: &Subject, in_full: bool) -> Result<Vec<RoutingFault>, Error> {
        let (scenario, fault) = (&subject.scenario, self.fault);
        let Some((node, destination)) =
            scenario.network.index_of(fault.node).zip(scenario.network.index_of(fault.destination))
        else {
            return Ok(Vec::new());
        };
        let look = |nodes| -> Result<_, Error> {
            let mut focus = Focus { nodes, destinations: vec![destination], ..self.selection.focus(subject) };
            if fault.kind.is_leak() {
                focus.destinations = Vec::from_iter(0..scenario.nodes.len());
            }
            focus.follows_journeys &=
                fault.kind == FindingKind::Loop || fault.cause == Cause::SmallStepsAddUp;
            Ok(self
                .faults_in(subject, &focus)?
                .into_iter()
                .filter(|other| other.node == fault.node)
                .collect())
        };
        // Any other fault shows in what one node's router says.
        let takes_all = fault.kind == FindingKind::Loop || fault.cause == Cause::SmallStepsAddUp;
        let senders = (0..scenario.nodes.len()).filter(|&node| node != destination);
        let mut found: Vec<_> = if takes_all || in_full { look(senders.collect())? } else { Vec::new() };
        if found.is_empty() && !takes_all {
            found = look(vec![node])?;
        }
        Ok(found)
    }
}
