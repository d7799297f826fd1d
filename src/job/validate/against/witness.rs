//! The witness of a difference: it fails under the worse router, and holds under the better.

use std::time::Duration;

use super::difference::Difference;
use super::trial::{Pair, Trial};
use crate::job::Error;
use crate::job::validate::witness::{MARGIN, Passes, Shrinker, Witness};
use crate::job::validate::{Focus, Selection, Subject};
use crate::scenario::Change;
use crate::units::NodeId;

/// The witnesses of built-in cases share so many trials, within these bounds for each. A user's plan gets the most.
const SHARED_TRIALS: usize = 1600;
const TRIALS_OF_ONE: [usize; 2] = [120, 400];
/// A trial on which a router stalls takes a minute.
const STALLED_TRIALS: usize = 8;
/// A slowdown depends on the machine in any case, so its search counts this much CPU time as a trial.
const CPU_OF_A_TRIAL: Duration = Duration::from_millis(25);

pub struct DifferenceWitness {
    pub witness: Witness,
    /// The difference as it shows on this plan.
    pub difference: Difference,
}

struct Search<'a> {
    pair: &'a Pair,
    selection: &'a Selection,
    wanted: &'a Difference,
    shrinker: &'a Shrinker,
}

impl DifferenceWitness {
    /// It is one of `count` witnesses that are made.
    pub fn find(
        (subject, trial): (&Subject, &Trial),
        difference: &Difference,
        count: usize,
        (pair, selection): (&Pair, &Selection),
    ) -> Result<Self, Error> {
        let (is_built_in, [fewest, most]) = (subject.origin.is_built_in(), TRIALS_OF_ONE);
        let share = if is_built_in { (SHARED_TRIALS / count).clamp(fewest, most) } else { most };
        let shrinker = &Shrinker::of(if trial.has_stalled { STALLED_TRIALS } else { share }, is_built_in);
        let search = Search { pair, selection, wanted: difference, shrinker };
        let find = |smaller: &Subject| search.recurrence(smaller, &[], MARGIN);
        let least = shrinker.unstretch(subject, &pair.routers.each_ref(), find);
        let (least, found) =
            least.as_ref().map_or((subject, difference), |(subject, found)| (subject, found));

        // Starting routers is most of the work, so as many as possible count as perfect.
        let casts =
            [found.culprit.map(|node| vec![node]), found.harm.map(|_| found.nodes()), Some(Vec::new())];
        let suffices = |running: &Vec<_>| {
            running.is_empty() || found.harm.is_none() || search.recurrence(least, running, 1).is_some()
        };
        for running in casts.into_iter().flatten().filter(suffices) {
            let shows = |smaller: &Subject| search.recurrence(smaller, &running, MARGIN).is_some();
            // A check of resources is not steady enough to shrink by.
            let is_steady = found.harm.is_some();
            let passes = if is_steady { Passes::First } else { Passes::All };
            let mut small = shrinker.shrink(least, &found.nodes(), passes, shows)?;
            let telling = [&[][..], &running].into_iter().find_map(|nodes| {
                let shown = search.recurrence(&small, nodes, 1)?;
                Some((shown.checks.iter().find(|check| search.tells_apart(&small, check))?.clone(), shown))
            });
            let Some((check, shown)) = telling else { continue };
            // A contact may be needed only for the kind or the cause, and not by this very check.
            let parts = small.parts();
            if is_steady {
                small = shrinker.shrink(&small, &[], Passes::Last, |it| search.tells_apart(it, &check))?;
            }
            let is_same_bundle =
                |it: &Difference| it.worse == shown.worse && it.scene.about == shown.scene.about;
            let again = (small.parts() < parts).then(|| search.trial(&small, &[], 1, false)).flatten();
            let difference = again.into_iter().flat_map(|it| it.differences).find(is_same_bundle);
            let mut witness = Witness::new(&small, &check)?;
            (witness.confirmed, witness.is_minimal) = (true, shrinker.has_finished());
            return Ok(Self { witness, difference: difference.unwrap_or(shown) });
        }
        let check = difference.checks.iter().find(|check| search.tells_apart(subject, check));
        let mut witness = Witness::new(subject, check.unwrap_or(&difference.checks[0]))?;
        witness.confirmed = check.is_some();
        Ok(Self { witness, difference: difference.clone() })
    }
}

impl Search<'_> {
    /// If any `nodes` are given, no others' routers run. With `needs_fault`, the better router runs only if the worse
    /// has a fault of the wanted cause. A router that fails on a plan of our making has shown nothing else.
    fn trial(&self, subject: &Subject, nodes: &[NodeId], margin: u64, needs_fault: bool) -> Option<Trial> {
        let (network, mut focus): (_, Focus) = (&subject.scenario.network, self.selection.focus(subject));
        let needs_links = self.wanted.harm.is_some();
        focus.nodes.retain(|&node| {
            (nodes.is_empty() || nodes.contains(&network.nodes[node]))
                && !(needs_links && network.outgoing(node).is_empty())
        });
        let trial = match self.wanted.cause.filter(|_| needs_fault) {
            _ if focus.is_empty() => return None,
            Some(cause) => self.pair.try_if_at_fault(subject, &focus, self.wanted.worse, cause)?,
            None => self.pair.try_on(subject, &focus, margin).ok()?,
        };
        if self.wanted.cpu.is_some() {
            let cpu: Duration = trial.resources.iter().map(|it| it.cpu).sum();
            self.shrinker.spend(cpu.div_duration_f64(CPU_OF_A_TRIAL) as usize);
        }
        Some(trial)
    }

    fn recurrence(&self, subject: &Subject, nodes: &[NodeId], margin: u64) -> Option<Difference> {
        let needs_fault = self.wanted.harm.is_some() && self.wanted.culprit.is_some();
        let differences = self.trial(subject, nodes, margin, needs_fault)?.differences;
        differences.into_iter().find(|it| it.class() == self.wanted.class())
    }

    fn tells_apart(&self, subject: &Subject, check: &[Change]) -> bool {
        let Ok(witness) = Witness::new(subject, check) else { return false };
        let holds = |build| witness.holds_under(&self.pair.router_for(build, subject));
        let fails = |result: Result<bool, Error>| result.map_or(self.wanted.harm.is_none(), |held| !held);
        holds(1 - self.wanted.worse).is_ok_and(|held| held) && fails(holds(self.wanted.worse))
    }
}
