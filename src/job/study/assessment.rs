//! Where a study stands: which runs it still needs, or all that it has found.

use std::collections::HashSet;
use std::sync::Arc;

use super::points::{Point, Replication};
use super::results::Outcome;
use super::sweep::{Axis, Setting, combinations};
use super::tipping::{self, Search};
use super::{Design, Points, Results};
use crate::input::add_new;
use crate::job::Error;
use crate::units::confidence::Estimate;

pub enum Standing<'a> {
    Needs(Vec<Replication>),
    Complete(Assessment<'a>),
}

pub struct Assessment<'a> {
    /// A sample for each combination of the swept values, with the level of each axis.
    pub grid: Vec<(Vec<usize>, Sample<'a>)>,
    pub searches: Vec<Search<'a>>,
}

impl<'a> Assessment<'a> {
    /// The samples of the grid and the searches. Points that are the same scenario count once.
    pub fn distinct_samples(&self) -> impl Iterator<Item = &Sample<'a>> {
        let probed = self.searches.iter().flat_map(|search| &search.probes).map(|probe| &probe.sample);
        let mut seen = HashSet::new();
        self.grid
            .iter()
            .map(|(_, sample)| sample)
            .chain(probed)
            .filter(move |it| seen.insert(&it.point.fingerprint))
    }

    pub fn run_count(&self) -> usize {
        self.distinct_samples().map(|sample| sample.outcomes.len()).sum()
    }
}

/// The runs of one point, in order.
pub struct Sample<'a> {
    /// Each swept key with its value.
    pub labels: Vec<(String, String)>,
    pub point: Arc<Point>,
    pub outcomes: Vec<&'a Outcome>,
    /// Whether it has the precision that was asked for, if any was.
    pub is_precise: Option<bool>,
}

impl Sample<'_> {
    pub fn values(&self, metric: &str) -> impl Iterator<Item = Option<f64>> {
        self.outcomes.iter().map(move |outcome| outcome.as_ref().ok()?.value(metric))
    }

    pub fn estimate(&self, metric: &str, confidence: f64) -> Estimate {
        Estimate::of(&self.values(metric).flatten().collect::<Vec<_>>(), confidence)
    }

    pub fn failed(&self) -> usize {
        self.outcomes.iter().filter(|outcome| outcome.is_err()).count()
    }

    pub fn missed_expectations(&self) -> usize {
        self.outcomes.iter().flat_map(|outcome| outcome.iter()).filter(|run| !run.expectations_held).count()
    }

    pub fn runs(&self) -> impl Iterator<Item = (Replication, &Outcome)> {
        (1..)
            .map(|number| Replication { point: self.point.clone(), number })
            .zip(self.outcomes.iter().copied())
    }
}

/// A point before it is prepared.
#[derive(Clone)]
pub struct Choice {
    pub labels: Vec<(String, String)>,
    pub settings: Vec<Setting>,
}

impl Choice {
    pub fn new(design: &Design, axes: &[&Axis], levels: &[usize]) -> Self {
        let chosen = || axes.iter().zip(levels).map(|(axis, &level)| (axis, &axis.levels[level]));
        let swept = chosen().flat_map(|(_, level)| &level.settings);
        Self {
            labels: chosen().map(|(axis, level)| (axis.key.clone(), level.label.clone())).collect(),
            settings: design.fixed.iter().chain(swept).cloned().collect(),
        }
    }
}

pub struct Assessor<'a, 'b> {
    pub design: &'b Design,
    points: &'b mut Points,
    results: &'a Results,
    missing: Vec<Replication>,
    /// Two points may be the same scenario.
    asked: HashSet<String>,
}

impl<'a> Assessor<'a, '_> {
    /// A point's runs, unless some of them are still missing.
    pub fn sample(&mut self, choice: Choice) -> Result<Option<Sample<'a>>, Error> {
        let point = self.points.point(&choice.settings)?;
        let mut sample = Sample { labels: choice.labels, point, outcomes: Vec::new(), is_precise: None };
        let mut count = self.design.replications;
        loop {
            let runs = (1..=count).map(|number| Replication { point: sample.point.clone(), number });
            let Some(outcomes) = runs.clone().map(|run| self.results.get(&run)).collect() else {
                if self.asked.insert(sample.point.fingerprint.clone()) {
                    self.missing.extend(runs.filter(|run| self.results.get(run).is_none()));
                }
                return Ok(None);
            };
            sample.outcomes = outcomes;
            let Some(precision) = &self.design.precision else { return Ok(Some(sample)) };
            let wanted =
                precision.wanted(&sample.estimate(&precision.metric.name, self.design.confidence), count);
            sample.is_precise = Some(wanted.is_none());
            match wanted {
                Some(wanted) if count < precision.most && sample.failed() == 0 => {
                    count = wanted.min(precision.most)
                }
                _ => return Ok(Some(sample)),
            }
        }
    }
}

pub fn assess<'a>(design: &Design, points: &mut Points, results: &'a Results) -> Result<Standing<'a>, Error> {
    let mut assessor = Assessor { design, points, results, missing: Vec::new(), asked: HashSet::new() };
    let axes: Vec<_> = design.axes.iter().collect();
    let mut grid = Vec::new();
    for levels in combinations(&axes) {
        grid.extend(assessor.sample(Choice::new(design, &axes, &levels))?.map(|sample| (levels, sample)));
    }
    let searches = tipping::search_all(&mut assessor)?;
    Ok(if assessor.missing.is_empty() {
        Standing::Complete(Assessment { grid, searches })
    } else {
        Standing::Needs(assessor.missing)
    })
}

impl Design {
    /// Finds what is wrong with any point, or with the name of a metric, before the first run.
    pub fn check(&self, points: &mut Points) -> Result<(), Error> {
        let Standing::Needs(runs) = assess(self, points, &Results::default())? else { return Ok(()) };
        let (mut known, mut verdict) = (Vec::new(), Ok(()));
        for run in runs.iter().filter(|run| run.number == 1) {
            add_new(&mut known, points.metric_names(&run.point)?);
            let known: Vec<_> = known.iter().map(String::as_str).collect();
            verdict = self.named_metrics().try_for_each(|metric| metric.check(&known));
            if verdict.is_ok() {
                break;
            }
        }
        Ok(verdict?)
    }
}
