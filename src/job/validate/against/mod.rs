//! `validate --against`: whether one router is better or worse than another, and witnesses that prove it.

mod difference;
mod document;
mod pieces;
mod trial;
mod witness;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use rayon::ThreadPool;
use rayon::prelude::*;

use difference::{Difference, SLOWDOWN};
use document::Comparison;
use trial::{Pair, Stop, Trial, Tried};
use witness::DifferenceWitness;

use super::request::{Work, fitted};
use super::{Against, Subject, ValidateJob};
use crate::job::{Conclusion, Error, Watcher, publish};
use crate::report::terminal::VerdictReport;
use crate::report::wording::counted;
use crate::report::{OutputFolder, junit, markdown};
use crate::router::Router;

/// The first cases are tried a few at a time, and the comparison ends once so many of them have stalled.
const FIRST_BATCH: usize = 4;
const LARGEST_BATCH: usize = 64;
const MOST_STALLS: usize = 3;
/// The steered half of the budget is spent in so many rounds, each of which builds on the last.
const ROUNDS: u64 = 4;
/// So many of the cases that look slowest are timed again, so many times.
const SLOW_CASES_TIMED: usize = 3;
const TIMINGS: usize = 2;
const USUAL_SLOWDOWN: f64 = 3.0;

impl ValidateJob {
    pub(super) fn compare(
        &self,
        against: &Against,
        (work, old): (Work, Router),
        mut folder: Option<OutputFolder>,
        (pool, watcher): (&ThreadPool, &Watcher),
    ) -> Result<Conclusion, Error> {
        let mut pair = Pair {
            routers: [work.router.twin(), old],
            rules: work.selection.rules(),
            max_slowdown: against.max_slowdown.unwrap_or(USUAL_SLOWDOWN),
            has_usual_timeout: work.options.timeout.is_none(),
        };
        // Their CPU time and memory are part of the result, so they must really run.
        pair.routers.iter_mut().for_each(|router| router.settings.cache = None);
        let (mut tried, untried) = pool.install(|| self.try_all(&pair, &work, watcher))?;
        keep_sure_slowdowns(&pair, &work, &mut tried)
            .map_err(|(build, error)| self.of_untestable(build, error))?;
        let mut comparison = Comparison::new(self, against, (&pair, &work), tried, untried)?;
        if let Some(folder) = &mut folder {
            comparison.write(folder)?;
            publish(folder)?;
            self.write_verdict(&comparison)?;
            let wanted = comparison.witness_order(self.witnesses);
            let step = watcher.progress.count("witness", wanted.len());
            let find = |&(position, number): &(usize, usize)| -> Result<_, Error> {
                let (subject, trial) = &comparison.tried[position];
                let (difference, setting) = (&trial.differences[number], (&pair, &work.selection));
                let found = DifferenceWitness::find((subject, trial), difference, wanted.len(), setting);
                // A search that is cancelled ends like one that has found nothing smaller.
                let found = watcher.check().and(found).map_err(|error| error.on_plan(&subject.name))?;
                step(&format!("{}: {}", subject.name, counted(found.witness.contacts() as u64, "contact")));
                Ok(((position, number), found))
            };
            comparison.witnesses =
                pool.install(|| wanted.par_iter().with_max_len(1).map(find).collect::<Result<_, _>>())?;
            comparison.write(folder)?;
        }
        self.write_verdict(&comparison)?;
        let (verdict, out) = (&comparison.document(), self.out.as_deref());
        let report = VerdictReport { verdict, resources: &comparison.resources(), out }.to_string();
        Conclusion::new(report, verdict.passed).published(folder, watcher)
    }

    fn write_verdict(&self, comparison: &Comparison) -> Result<(), Error> {
        let (verdict, out) = (&comparison.document(), self.out.as_deref());
        let junit = || junit::of_verdict(verdict, out, &self.shard.suffix());
        Ok(self.write_reports(junit, || markdown::of_verdict(verdict, &comparison.resources()))?)
    }

    /// Tries the known subjects, and then those that the search steers to. It also gives how many it gave up.
    fn try_all(&self, pair: &Pair, work: &Work, watcher: &Watcher) -> Result<(Vec<Tried>, usize), Error> {
        let (selection, config, routers) =
            (&work.selection, work.options.hdtn_config()?, pair.routers.each_ref());
        let steered = self.blind_draws(selection) + 1..=selection.budget();
        let steered = Vec::from_iter(steered.filter(|&number| self.shard.has(number as usize)));
        let total = work.subjects.len() + steered.len();
        let (step, mut tried) = (watcher.progress.count("plan", total), Vec::<Tried>::new());
        let try_on = |subject: &Arc<Subject>| {
            let trial = match routers.iter().find_map(|router| selection.excess(subject, router)) {
                Some(why) => Ok(Trial { left_out: Some(why.to_owned()), ..Trial::default() }),
                None => pair.try_on(subject, &selection.focus(subject), 1),
            };
            let trial =
                trial.map_err(|(build, error)| self.of_untestable(build, error.on_plan(&subject.name)))?;
            step(&subject.name);
            watcher.check().map(|()| (subject.clone(), trial))
        };
        let (mut known, mut rounds) =
            (&work.subjects[..], steered.chunks(steered.len().div_ceil(ROUNDS as usize).max(1)));
        while tried.iter().filter(|(_, trial)| trial.has_stalled).count() < MOST_STALLS {
            let mut batch = Vec::new();
            if !known.is_empty() {
                let size = tried.len().clamp(FIRST_BATCH, LARGEST_BATCH).min(known.len());
                batch.extend_from_slice(known.split_off(..size).unwrap_or_default());
            } else if let Some(numbers) = rounds.next() {
                let parents =
                    Vec::from_iter(tried.iter().filter(|(_, trial)| trial.they_differ).map(|it| &it.0));
                for draft in numbers.iter().filter_map(|&number| work.search.draw_near(number, &parents)) {
                    let subject = fitted(draft.into_subject()?, &routers, &config)?;
                    let is_new =
                        tried.iter().map(|it| &it.0).chain(&batch).all(|known| known.name != subject.name);
                    batch
                        .extend((is_new && !selection.focus(&subject).is_empty()).then(|| Arc::new(subject)));
                }
            } else {
                return Ok((tried, 0));
            }
            tried.extend(batch.par_iter().with_max_len(1).map(try_on).collect::<Result<Vec<_>, _>>()?);
        }
        let untried = known.len() + rounds.flatten().count();
        Ok((tried, untried))
    }
}

/// Keeps one slowdown of each router: the first of the largest that is still one by the best of several timings.
fn keep_sure_slowdowns(pair: &Pair, work: &Work, tried: &mut [Tried]) -> Result<(), Stop> {
    let mut suspects = BTreeMap::<_, Vec<_>>::new();
    for (position, (_, trial)) in tried.iter_mut().enumerate() {
        for it in trial.differences.extract_if(.., |it| it.kind == SLOWDOWN) {
            suspects.entry(it.worse).or_default().extend(it.cpu.map(|cpu| (position, it.scene.node, cpu)));
        }
    }
    for (worse, mut suspects) in suspects {
        let ratio = |[ours, theirs]: [Duration; 2]| ours.div_duration_f64(theirs);
        suspects.sort_by(|one, other| ratio(other.2).total_cmp(&ratio(one.2)));
        for (position, node, mut cpu) in suspects.into_iter().take(SLOW_CASES_TIMED) {
            let (subject, trial) = &mut tried[position];
            let Some(index) = subject.scenario.network.index_of(node) else { continue };
            for (best, build) in (0..TIMINGS).flat_map(|_| [(0, worse), (1, 1 - worse)]) {
                let again =
                    work.selection.focus(subject).transcript(&subject.scenario, index, &pair.routers[build]);
                cpu[best] = cpu[best].min(again.map_err(|error| (build, error))?.resources.cpu);
            }
            if pair.is_slow(cpu, 1) {
                trial.differences.push(Difference::of_slowdown(worse, node, cpu));
                break;
            }
        }
    }
    Ok(())
}
