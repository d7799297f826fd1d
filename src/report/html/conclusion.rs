//! What a study has found, in a sentence.

use super::curves::key_unit;
use super::metric_words::{key_title, metric_title};
use super::parts::number_or_dash;
use crate::report::metric_units::metric_unit;
use crate::report::stored::study::{Levels, Point, Search, Study, Tipping};
use crate::report::wording::{grouped_count, plus_or_minus, rounded};
use crate::units::confidence::Estimate;

pub fn at(study: &Study, levels: &Levels) -> String {
    let words = study.describe(levels);
    if words.is_empty() { words } else { format!(" at {words}") }
}

pub fn mean_words(Estimate { mean, ci_high, .. }: Estimate) -> String {
    match mean.zip(ci_high).filter(|(mean, high)| high - mean > 1e-9) {
        Some((mean, high)) => plus_or_minus(mean, high - mean),
        None => number_or_dash(mean),
    }
}

pub fn searched_unit(goal: &Tipping) -> &str {
    if goal.unit.is_empty() { key_unit(&goal.key).map_or("", |it| it.symbol()) } else { &goal.unit }
}

/// A value of the key that is searched, with its unit.
pub fn searched_value(goal: &Tipping, value: Option<f64>) -> String {
    format!("{} {}", number_or_dash(value), searched_unit(goal)).trim_end().to_owned()
}

pub fn tipping_words(study: &Study, goal: &Tipping, Search { crossing: it, .. }: &Search) -> String {
    let Tipping { key, metric, threshold, .. } = goal;
    let [near, low, high, sure_low, sure_high] =
        [it.value, it.low, it.high, it.sure_low, it.sure_high].map(|it| searched_value(goal, it));
    let confidence = format!("{}% confidence", rounded(study.confidence * 100.0, 6));
    let interval = match (it.sure_low, it.sure_high) {
        (Some(_), Some(_)) => format!("With {confidence}, it lies between {sure_low} and {sure_high}"),
        (Some(_), None) => format!("With {confidence}, it is only known to lie above {sure_low}"),
        (None, Some(_)) => format!("With {confidence}, it is only known to lie below {sure_high}"),
        (None, None) => format!("No value that was tried bounds it with {confidence}"),
    };
    match &*it.outcome {
        verb @ ("rises" | "falls") => format!(
            "{metric} {verb} through {threshold} near {key} = {near}. {interval}. The nearest values tried were {low} and {high}"
        ),
        "always_above" => format!("none; {metric} is above {threshold} at both ends of the search of {key}"),
        "always_below" => {
            format!("none; {metric} is not above {threshold} at either end of the search of {key}")
        }
        _ => format!("unknown; a run failed, or none had a value of {metric}"),
    }
}

/// The headline, and how sure it is where that takes a further sentence.
pub fn of(study: &Study) -> (String, Option<String>) {
    let runs = study.points.iter().map(|point| point.replications as u64).fold(0, u64::saturating_add);
    if study.points.iter().all(|point| point.failed == point.replications) {
        return (
            format!(
                "No result: {} failed",
                if runs == 1 { "the run".to_owned() } else { format!("all {}", grouped_count(runs, "run")) }
            ),
            None,
        );
    }
    // What was created is rarely what a study asks about.
    let mut metrics = Vec::from_iter(&study.shown);
    metrics.sort_by_key(|metric| (!study.varies(metric), metric.ends_with(".created")));
    let of_metric = || metrics.into_iter().find_map(|metric| of_extremes(study, metric));
    let of_tipping = study.tipping.as_ref().and_then(of_searches).map(|words| (words, None));
    of_tipping.or_else(of_metric).unwrap_or(("No run has a value of the metrics".to_owned(), None))
}

fn of_searches(goal: &Tipping) -> Option<String> {
    let values = Vec::from_iter(goal.searches.iter().filter_map(|search| search.crossing.value));
    let [least, most] =
        [f64::min, f64::max].map(|pick| searched_value(goal, values.iter().copied().reduce(pick)));
    let range = if least == most { least } else { format!("{least} to {most}") };
    let searches = match goal.searches.len() {
        1 => String::new(),
        all => format!(", in {} of {all} searches", values.len()),
    };
    let (metric, key) = (metric_title(&goal.metric), key_title(&goal.key));
    (!values.is_empty())
        .then(|| format!("{metric} crosses {} where the {key} is about {range}{searches}", goal.threshold))
}

fn of_extremes(study: &Study, metric: &str) -> Option<(String, Option<String>)> {
    let mean = |point: &&Point| point.estimate(metric).mean;
    let mut points = Vec::from_iter(study.points.iter().filter(|point| mean(point).is_some()));
    points.sort_by(|a, b| mean(a).unwrap_or_default().total_cmp(&mean(b).unwrap_or_default()));
    let (lowest, last) = (*points.first()?, points.last()?);
    let highest = *points.iter().find(|point| mean(point) == mean(last))?;
    let ([low, high], title) =
        ([lowest, highest].map(|point| point.estimate(metric)), metric_heading(metric));
    if low.mean == high.mean {
        let all =
            if points.len() == study.points.len() { "at every point" } else { "wherever it has a value" };
        return Some((
            format!("{title}: {} {}", mean_words(high), if study.points.len() > 1 { all } else { "" })
                .trim_end()
                .to_owned(),
            None,
        ));
    }
    let paired = Vec::from_iter(
        study.differences.iter().filter_map(|it| it.metrics.get(metric)).filter(|it| it.ci_low.is_some()),
    );
    let clearly = |sign: f64| {
        paired.iter().filter(|it| it.excludes(0.0) && it.mean.is_some_and(|mean| mean * sign > 0.0)).count()
    };
    let baseline =
        study.differences.first().and_then(|it| study.points.get(it.baseline)).zip(study.compared.as_ref());
    let certainty = match (baseline.filter(|_| !paired.is_empty()), low.ci_high.zip(high.ci_low)) {
        (Some((baseline, key)), _) => format!(
            "Run by run against {key} = {}, it is clearly higher in {} and clearly lower in {} of {}",
            baseline.level(key),
            clearly(1.0),
            clearly(-1.0),
            grouped_count(paired.len() as u64, "comparison")
        ),
        (_, Some((top, bottom))) if top < bottom => "The intervals of these two do not overlap".to_owned(),
        (_, Some(_)) => "The intervals of these two overlap, so the difference may be chance".to_owned(),
        (_, None) => "With one run at a point, nothing tells how much of this is chance".to_owned(),
    };
    let place = |point: &Point| {
        let others = points.iter().filter(|it| mean(it) == mean(&point)).count() as u64 - 1;
        let tie = format!(" and {}", grouped_count(others, "other point"));
        at(study, &point.values) + if others > 0 { &tie } else { "" }
    };
    let range =
        format!("It is {} there, and lowest, {},{}", mean_words(high), mean_words(low), place(lowest));
    Some((format!("{title} is highest{}", place(highest)), Some(format!("{range}. {certainty}"))))
}

/// A metric's title, with its unit unless the title has that word.
pub fn metric_heading(metric: &str) -> String {
    let (title, unit) = (metric_title(metric), metric_unit(metric));
    let is_plain = unit == "times" || (title.to_lowercase().contains(&unit) && !metric.contains('/'));
    if is_plain || unit.is_empty() { title } else { format!("{title} ({unit})") }
}
