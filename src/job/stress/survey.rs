//! Says which runs are still missing, as a function of the results so far alone, or else what all of them show.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap, HashSet};

use indexmap::IndexSet;

use super::trials::{Measure, Trials};
use super::{Extent, contingencies};
use crate::job::Error;
use crate::job::study::{Replication, Results, Runner};
use crate::plan::FOREVER;
use crate::report::FORMAT_VERSION;
use crate::report::stored::stress::{Chance, Contingency, FlowUnderStress, Margin, Need, Row, Stress};
use crate::report::stored::study::Failure;
use crate::scenario::probe;
use crate::units::Time;
use crate::units::confidence::share_interval;

/// With so many draws the interval reaches at most seven points either way.
const USUAL_DRAWS: u64 = 200;
/// In a plan with no more contacts than this, it costs little to find every margin.
const FEW_CONTACTS: usize = 100;
const RUNS_FOR_A_MARGIN: usize = 20;
const CONFIDENCE: f64 = 0.95;
/// A margin is found to a hundredth of its contact or better, and to the second in any case.
const LEAST_STEPS: u64 = 100;

pub struct Survey<'a> {
    trials: &'a mut Trials,
    results: &'a Results,
    extent: Extent,
    pub missing: Vec<Replication>,
    asked: HashSet<(String, u64)>,
    /// The runs that gave no result.
    pub failures: BTreeMap<(Vec<String>, u64), Failure>,
}

fn ranked(mut rows: Vec<Row>) -> Vec<Row> {
    let key = |row: &Row| {
        (
            row.error.is_none(),
            row.effect.total.delivered,
            Reverse((row.effect.total.lost, row.effect.total.late)),
        )
    };
    rows.sort_by(|a, b| {
        key(a).cmp(&key(b)).then(b.effect.total.delay_added_s.total_cmp(&a.effect.total.delay_added_s))
    });
    rows
}

impl<'a> Survey<'a> {
    pub fn new(trials: &'a mut Trials, results: &'a Results, extent: Extent) -> Self {
        let (missing, asked, failures) = Default::default();
        Self { trials, results, extent, missing, asked, failures }
    }

    /// A run's measure or its error, unless it is missing.
    fn ask(&mut self, settings: Vec<String>, number: u64) -> Result<Option<Result<Measure, String>>, Error> {
        let run = Replication { point: self.trials.prepare(settings)?, number };
        Ok(match self.results.get(&run) {
            Some(Ok(measured)) => Some(measured.details()),
            Some(Err(failure)) => {
                self.failures.insert((run.point.settings.clone(), number), failure.clone());
                Some(Err(failure.error.clone()))
            }
            None => {
                self.missing
                    .extend(self.asked.insert((run.point.fingerprint.clone(), number)).then_some(run));
                None
            }
        })
    }

    fn row(&mut self, failures: Vec<Contingency>) -> Result<Option<(Row, Measure)>, Error> {
        let mut settings = self.trials.without_draws.clone();
        settings
            .extend(failures.iter().flat_map(|&it| contingencies::settings(it, &self.trials.usual.scenario)));
        let outcome = if failures.is_empty() {
            Some(Ok(self.trials.measure.clone()))
        } else {
            self.ask(settings.clone(), 0)?
        };
        Ok(outcome.map(|outcome| {
            let (error, mut measure) = (outcome.as_ref().err().cloned(), outcome.unwrap_or_default());
            (
                Row {
                    failures,
                    settings,
                    scenario: None,
                    error,
                    effect: std::mem::take(&mut measure.effect),
                },
                measure,
            )
        }))
    }

    /// The rows that are there. Each of the others is asked for.
    fn rows(
        &mut self,
        all: impl IntoIterator<Item = Vec<Contingency>>,
    ) -> Result<Vec<(Row, Measure)>, Error> {
        all.into_iter().filter_map(|failures| self.row(failures).transpose()).collect()
    }

    /// `None` while runs are missing.
    pub fn conclude(&mut self) -> Result<Option<Stress>, Error> {
        let (scenario, mut limits) = (&self.trials.usual.scenario, Vec::new());
        let has_slips = scenario.has_key("slip") || scenario.has_key("clock");
        let mut failures = Vec::from_iter(
            self.trials.contacts.iter().copied().chain(contingencies::links_and_nodes(scenario)),
        );
        let late_starts = Vec::from_iter(contingencies::late_starts(scenario, self.extent.late));
        self.check(&failures)?;
        match self.check(&late_starts) {
            Ok(()) => failures.extend(late_starts),
            Err(error) => limits.push(format!(
                "No node is started late: {}",
                error.to_string().lines().next().unwrap_or_default()
            )),
        }
        let singles = self.rows(failures.into_iter().map(|it| vec![it]).chain([Vec::new()]))?;
        let chances = self.chances(self.extent.draws.unwrap_or(if has_slips { USUAL_DRAWS } else { 0 }))?;
        let Some((usual, _)) = singles.last().filter(|_| self.missing.is_empty()) else { return Ok(None) };
        let candidates = self.pairs(&singles);
        let pairs = self.rows(
            candidates
                .iter()
                .take(self.extent.pairs)
                .map(|pair| pair.map(|it| self.trials.contacts[it]).into())
                .collect::<Vec<_>>(),
        )?;
        let (storage, has_rough_peaks) =
            (self.storage(&singles), singles.iter().any(|it| it.1.has_rough_peaks));
        let rows = ranked(singles.iter().map(|it| it.0.clone()).collect());
        let harmful =
            rows.iter().filter(|row| row.error.is_none() && row.is_harmful(usual)).map(|row| row.failures[0]);
        let critical = Vec::from_iter(harmful.filter(|it| matches!(it, Contingency::Contact { .. })));
        let has_margins = has_slips || self.extent.has_margins || self.trials.contacts.len() <= FEW_CONTACTS;
        let mut margins = Vec::new();
        for &contact in critical.iter().filter(|_| has_margins) {
            margins.extend(self.margin(contact, usual)?);
        }
        if !self.missing.is_empty() {
            return Ok(None);
        }
        margins.sort_by_key(|margin| margin.late.min(margin.short));
        let Trials { usual: done, deadlines, base, .. } = &*self.trials;
        let scenario = &done.scenario;
        limits.extend((!has_margins && !critical.is_empty()).then(|| {
            format!(
                "In so large a plan, margins are found only with --margins: about {} more runs",
                critical.len() * RUNS_FOR_A_MARGIN
            )
        }));
        let remarks = [
            (
                !self.trials.without_draws.is_empty(),
                "The slips and clocks that are drawn count only in the chances; all else is of the plan as it is",
            ),
            (
                scenario.draws_losses(),
                "Losses are drawn, and a failure changes which bundles meet them, so a small cost may be chance; `study` tries many seeds",
            ),
            (scenario.link_types.are_used(), "A lost contact takes its link out for every type of link"),
        ];
        limits.extend(
            remarks.into_iter().filter(|it| it.0).map(|it| it.1.to_owned()).chain(probe::shortfall(scenario)),
        );
        limits.extend(has_rough_peaks.then(|| "Bundles go round routing loops, so the storage under a failure may be short by a bundle for each link of a loop".to_owned()));
        limits.extend(scenario.engine.has_real_nodes().then(|| "A real node's storage cannot be seen, so it is taken to store each bundle from when that comes until it first leaves".to_owned()));
        let flow = |(position, deadline): (usize, &Option<Time>)| {
            let ([created, delivered], flow) =
                (done.fates.on_time(position, None), &scenario.flows[position]);
            let [source, destination] = [flow.from, flow.to].map(|end| scenario.network.nodes[end]);
            FlowUnderStress {
                source,
                destination,
                created,
                delivered,
                deadline_s: deadline.map(Time::as_secs_f64),
            }
        };
        Ok(Some(Stress {
            format_version: FORMAT_VERSION,
            scenario: scenario.name.clone(),
            router: base.router.title(),
            passed: usual.effect.broken.is_empty() && self.failures.is_empty(),
            has_expectations: !scenario.expectations.is_empty(),
            duration: scenario.duration,
            names: scenario.network.names.clone(),
            flows: deadlines.iter().enumerate().map(flow).collect(),
            rows,
            pairs_left_out: if self.extent.pairs > 0 { candidates.len() - pairs.len() } else { 0 },
            pairs: ranked(pairs.into_iter().map(|it| it.0).collect()),
            margins,
            chances,
            storage,
            limits,
        }))
    }

    /// Fails if the scenario has a key that does not go with the first of these.
    fn check(&self, failures: &[Contingency]) -> Result<(), Error> {
        let Trials { base, usual, .. } = &*self.trials;
        let Some(&first) = failures.first() else { return Ok(()) };
        let scenario = base.with_settings(contingencies::settings(first, &usual.scenario))?.scenario(None)?;
        Ok(base.router.admit(&scenario).map(drop)?)
    }

    /// The pairs of contacts of which the first carries bundles, and the second does once the first is lost. Those
    /// come first in which the second takes over most.
    fn pairs(&self, singles: &[(Row, Measure)]) -> IndexSet<[usize; 2]> {
        let usual = HashMap::<_, _>::from_iter(self.trials.measure.loads.iter().copied());
        let mut all = Vec::new();
        for &(first, own) in &self.trials.measure.loads {
            let others = singles[first].1.loads.iter().filter(|it| it.0 != first);
            let taken_over =
                |second, load: u64| load.saturating_sub(usual.get(&second).copied().unwrap_or(0));
            all.extend(others.map(|&(second, load)| {
                (Reverse((taken_over(second, load), own + load)), [first.min(second), first.max(second)])
            }));
        }
        all.sort_unstable();
        all.into_iter().map(|it| it.1).collect()
    }

    fn storage(&self, singles: &[(Row, Measure)]) -> Vec<Need> {
        let need = |(index, &node): (usize, &_)| {
            let usual = self.trials.measure.peaks[index];
            let mut need = Need { node, usual, worst: usual, worst_failure: None };
            for (row, peak) in
                singles.iter().filter_map(|(row, measure)| Some((row, measure.peaks.get(index)?)))
            {
                need.worst.segments = need.worst.segments.max(peak.segments);
                if peak.bytes > need.worst.bytes {
                    (need.worst.bytes, need.worst_failure) = (peak.bytes, row.failures.first().copied());
                }
            }
            need
        };
        self.trials.usual.scenario.network.nodes.iter().enumerate().map(need).collect()
    }

    /// Halves the slip at each end of a contact whose loss does harm, until it is between two steps.
    fn margin(&mut self, contact: Contingency, usual: &Row) -> Result<Option<Margin>, Error> {
        let Contingency::Contact { from, to, start, end } = contact else { return Ok(None) };
        let length = end.min(self.trials.usual.scenario.duration + Time::TICK) - start;
        let step = Time(10u64.pow((length.0 / LEAST_STEPS).max(1).ilog10())).min(Time::SECOND);
        let mut bearable = |is_late: bool| {
            let (mut sound, mut harmful) = (0, length.0.div_ceil(step.0));
            while harmful > sound + 1 {
                let middle = sound.midpoint(harmful);
                let slip = Time(step.0 * middle);
                // What comes after the run is of no use, so the search begins at the run's end.
                let last = end.min(self.trials.usual.scenario.duration);
                let (start, end) = if is_late { (start, start + slip) } else { (last - slip, end) };
                let Some((row, _)) = self.row(vec![Contingency::Contact { from, to, start, end }])? else {
                    return Ok(None);
                };
                *if row.is_harmful(usual) { &mut harmful } else { &mut sound } = middle;
            }
            let after_the_run = if is_late || end == FOREVER {
                Time::ZERO
            } else {
                end - self.trials.usual.scenario.duration
            };
            Ok::<_, Error>(Some(Time(step.0 * sound) + after_the_run))
        };
        let (late, short) = (bearable(true)?, bearable(false)?);
        Ok(late.zip(short).map(|(late, short)| Margin { contact, late, short, step }))
    }

    /// A draw that gives no result counts as one in which no flow is on time.
    fn chances(&mut self, draws: u64) -> Result<Vec<Chance>, Error> {
        let mut sums = vec![[0; 3]; if draws == 0 { 0 } else { self.trials.deadlines.len() }];
        for number in 1..=draws {
            let Some(Ok(Measure { on_time, .. })) = self.ask(Vec::new(), number)? else { continue };
            for (sum, [created, on_time]) in sums.iter_mut().zip(on_time) {
                *sum = [sum[0] + u64::from(on_time == created), sum[1] + on_time, sum[2] + created];
            }
        }
        let chance = |[met, on_time, created]: [u64; 3]| {
            let ([ci_low, ci_high], chance) =
                (share_interval(met, draws, CONFIDENCE), (created > 0).then(|| met as f64 / draws as f64));
            Chance {
                draws,
                met,
                chance,
                ci_low,
                ci_high,
                share_on_time: (created > 0).then(|| on_time as f64 / created as f64),
            }
        };
        Ok(sums.into_iter().map(chance).collect())
    }
}
