//! Finds by bisection where a metric's mean crosses a threshold.

use super::assessment::{Assessor, Choice, Sample};
use super::goals::Tipping;
use super::sweep::combinations;
use crate::job::Error;
use crate::report::stored::study::Crossing;
use crate::units::confidence::Estimate;

pub struct Search<'a> {
    /// The other swept keys, with their values.
    pub labels: Vec<(String, String)>,
    /// The points that were tried, in order of their values.
    pub probes: Vec<Probe<'a>>,
    pub crossing: Crossing,
}

pub struct Probe<'a> {
    pub value: f64,
    pub estimate: Estimate,
    pub sample: Sample<'a>,
}

/// Searches each combination of the other swept keys. Those that still need runs are left out.
pub fn search_all<'a>(assessor: &mut Assessor<'a, '_>) -> Result<Vec<Search<'a>>, Error> {
    let design = assessor.design;
    let Some(goal) = &design.tipping else { return Ok(Vec::new()) };
    let others: Vec<_> = design.axes.iter().filter(|axis| !axis.sets_only(&goal.keys)).collect();
    let choices = combinations(&others).into_iter().map(|levels| Choice::new(design, &others, &levels));
    choices.filter_map(|choice| search(assessor, goal, choice).transpose()).collect()
}

fn search<'a>(
    assessor: &mut Assessor<'a, '_>,
    goal: &Tipping,
    base: Choice,
) -> Result<Option<Search<'a>>, Error> {
    let mut probe = |step| {
        let (value, mut choice) = (goal.value(step), base.clone());
        choice.labels.push((goal.keys[0].clone(), value.to_string()));
        choice.settings.extend(goal.settings(value));
        Ok::<_, Error>(assessor.sample(choice)?.map(|sample| Probe {
            value,
            estimate: sample.estimate(&goal.metric.name, assessor.design.confidence),
            sample,
        }))
    };
    // A mean with failed runs missing from it must not steer the search.
    let is_above =
        |probe: &Probe| Some(probe.estimate.mean.filter(|_| probe.sample.failed() == 0)? > goal.threshold);
    let (mut low, mut high) = (0, goal.last_step());
    let (Some(first), Some(last)) = (probe(low)?, probe(high)?) else { return Ok(None) };
    let mut sides = is_above(&first).zip(is_above(&last));
    // The two lists grow towards each other.
    let (mut before, mut after) = (vec![first], vec![last]);
    while let Some((start, _)) = sides.filter(|(start, end)| start != end && high - low > 1) {
        let middle = low.midpoint(high);
        let Some(probe) = probe(middle)? else { return Ok(None) };
        sides = is_above(&probe).and(sides);
        if is_above(&probe) == Some(start) {
            low = middle;
            before.push(probe);
        } else {
            high = middle;
            after.push(probe);
        }
    }
    let none = |outcome: &str| Crossing { outcome: outcome.to_owned(), ..Crossing::default() };
    let crossing = match sides {
        None => none("unknown"),
        Some((true, true)) => none("always_above"),
        Some((false, false)) => none("always_below"),
        Some((_, rises)) => between(&before, &after, goal.threshold, if rises { "rises" } else { "falls" }),
    };
    before.extend(after.into_iter().rev());
    Ok(Some(Search { labels: base.labels, probes: before, crossing }))
}

/// Places the crossing between two lists, each of which ends with its probe nearest to it.
fn between(before: &[Probe], after: &[Probe], threshold: f64, outcome: &str) -> Crossing {
    let nearest =
        |probes: &[Probe]| probes.last().and_then(|probe| Some((probe.value, probe.estimate.mean?)));
    let sure =
        |probes: &[Probe]| probes.iter().rfind(|it| it.estimate.excludes(threshold)).map(|it| it.value);
    let (low, high) = (nearest(before), nearest(after));
    Crossing {
        outcome: outcome.to_owned(),
        value: low
            .zip(high)
            .map(|((low, from), (high, to))| low + (high - low) * (threshold - from) / (to - from)),
        low: low.map(|(value, _)| value),
        high: high.map(|(value, _)| value),
        sure_low: sure(before),
        sure_high: sure(after),
    }
}
