//! A study's means as curves with error bars.

use std::collections::BTreeSet;

use super::chart::{Chart, Line, SweptAxis};
use super::conclusion::{searched_unit, searched_value};
use super::metric_words::{key_title, metric_title};
use crate::report::metric_units::metric_unit;
use crate::report::stored::study::{Search, Study, Tipping};
use crate::report::wording::COLOURS;
use crate::scenario;
use crate::units::Unit;
use crate::units::confidence::Estimate;

/// The swept key that goes along the x axis.
pub struct SweptKey<'a> {
    key: &'a str,
    levels: Vec<&'a str>,
    /// The key's levels as numbers, and their unit, if all have the same one.
    numbers: Option<(Vec<f64>, &'a str)>,
}

fn quantity(level: &str) -> Option<(f64, &str)> {
    let mut ends = (1..=level.len().min(32)).rev().filter(|&end| level.is_char_boundary(end));
    let (number, unit) =
        ends.find_map(|end| Some((level[..end].parse::<f64>().ok()?, level[end..].trim())))?;
    (number.is_finite() && !unit.contains(|it: char| it.is_ascii_digit())).then_some((number, unit))
}

/// Whether they span powers of ten, so that the lowest would crowd together on an even axis.
fn span_powers_of_ten(mut numbers: Vec<f64>) -> bool {
    numbers.sort_by(f64::total_cmp);
    matches!(numbers[..], [first, second, .., last] if first > 0.0 && last >= 100.0 * first && second - first < (last - first) / 10.0)
}

impl<'a> SweptKey<'a> {
    /// The study's key with the most levels, preferring a key whose levels are numbers.
    pub fn of(study: &'a Study) -> Self {
        let axis = |key: &'a str| {
            let mut levels = Vec::new();
            for level in study.points.iter().map(|point| point.level(key)) {
                levels.extend((!levels.contains(&level)).then_some(level));
            }
            // A label only names a level, so the key's own value counts where it has one.
            let number = |level: &&'a str| {
                let point = study.points.iter().find(|point| point.level(key) == *level)?;
                let value =
                    point.settings.iter().rev().find_map(|it| it.strip_prefix(key)?.strip_prefix('='));
                match (value.map(|it| it.trim_matches('"')), key_unit(key)) {
                    (Some(value), Some(unit)) => Some((unit.read(value)?, unit.symbol())),
                    (value, _) => quantity(value.unwrap_or(level)),
                }
            };
            let quantities = levels.iter().map(number).collect::<Option<Vec<_>>>();
            let are_alike = |all: &Vec<(f64, &str)>| {
                let distinct = BTreeSet::from_iter(all.iter().map(|it| it.0.to_bits()));
                // Neither an even nor a logarithmic axis has room for such levels together with 0.
                let others = Vec::from_iter(all.iter().map(|it| it.0).filter(|&it| it != 0.0));
                let fit = others.len() == all.len() || !span_powers_of_ten(others);
                fit && all.len() > 1 && distinct.len() == all.len() && all.iter().all(|it| it.1 == all[0].1)
            };
            let numbers =
                quantities.filter(are_alike).map(|all| (all.iter().map(|it| it.0).collect(), all[0].1));
            Self { key, levels, numbers }
        };
        let axes = study.keys.iter().rev().map(|key| axis(key));
        axes.max_by_key(|axis| (axis.numbers.is_some(), axis.levels.len())).unwrap_or_else(|| axis(""))
    }

    fn is_logarithmic(&self) -> bool {
        self.numbers.as_ref().is_some_and(|it| span_powers_of_ten(it.0.clone()))
    }

    fn scaled(&self, number: f64) -> f64 {
        if self.is_logarithmic() { number.log10() } else { number }
    }

    /// A metric's charts: a line for each combination of the other keys, and in each chart one of a colour.
    pub fn charts(&self, study: &Study, metric: &str) -> Vec<Chart> {
        let mut curves = Vec::<(String, Vec<(f64, Estimate)>)>::new();
        for point in &study.points {
            let mut others = point.values.clone();
            others.shift_remove(self.key);
            let label = study.describe(&others);
            let level = self.levels.iter().position(|&level| level == point.level(self.key)).unwrap_or(0);
            let mean = (
                self.numbers.as_ref().map_or(level as f64, |it| self.scaled(it.0[level])),
                point.estimate(metric),
            );
            match curves.iter_mut().find(|(known, _)| *known == label) {
                Some((_, means)) => means.push(mean),
                None => curves.push((label, vec![mean])),
            }
        }
        let charts = curves.chunks(COLOURS.len()).map(|curves| {
            let mut lines: Vec<_> = curves.iter().map(|(label, means)| line(label, means.clone())).collect();
            let Some((numbers, unit)) = &self.numbers else {
                // Nothing lies between two names, so no line joins them; side by side, no bar hides another.
                let count = lines.len() as f64;
                for (position, line) in lines.iter_mut().enumerate() {
                    line.stretches.clear();
                    line.bars
                        .iter_mut()
                        .for_each(|bar| bar[0] += (position as f64 - (count - 1.0) / 2.0) * 0.08);
                }
                let categories = self.levels.iter().map(|&level| level.to_owned()).collect();
                let axis = SweptAxis { title: key_title(self.key), categories, ..SweptAxis::default() };
                return chart(metric, axis, &[-0.5, self.levels.len() as f64 - 0.5], lines);
            };
            let axis = SweptAxis { is_logarithmic: self.is_logarithmic(), ..numeric_axis(self.key, unit) };
            chart(metric, axis, &Vec::from_iter(numbers.iter().map(|&it| self.scaled(it))), lines)
        });
        charts.collect()
    }
}

pub fn tipping_chart(goal: &Tipping, search: &Search) -> Chart {
    let means = search.probes.iter().map(|probe| (probe.value, probe.estimate)).collect();
    let values: Vec<_> = search.probes.iter().map(|probe| probe.value).collect();
    let pointer = search
        .crossing
        .value
        .map(|value| (value, format!("tipping point, {}", searched_value(goal, Some(value)))));
    let axis = SweptAxis { pointer, ..numeric_axis(&goal.key, searched_unit(goal)) };
    Chart {
        limit: Some((goal.threshold, format!("threshold, {}", goal.threshold))),
        ..chart(&goal.metric, axis, &values, vec![line("", means)])
    }
}

fn line(label: &str, mut means: Vec<(f64, Estimate)>) -> Line {
    means.sort_by(|a, b| a.0.total_cmp(&b.0));
    let bar = |&(at, Estimate { mean, ci_low, ci_high, .. }): &(f64, Estimate)| {
        mean.map(|mean| [at, ci_low.unwrap_or(mean), mean, ci_high.unwrap_or(mean)])
    };
    let points = |means: &[_]| means.iter().filter_map(bar).map(|bar| (bar[0], bar[2])).collect();
    let stretches = means.split(|(_, estimate)| estimate.mean.is_none()).map(points).collect();
    Line { label: label.to_owned(), stretches, bars: means.iter().filter_map(bar).collect() }
}

fn chart(metric: &str, axis: SweptAxis, values: &[f64], lines: Vec<Line>) -> Chart {
    let [low, high] = [f64::min, f64::max].map(|pick| values.iter().copied().reduce(pick).unwrap_or(0.0));
    let (title, unit) = (metric_title(metric), metric_unit(metric));
    Chart { title, unit, x: low..high, swept: Some(axis), lines, ..Chart::default() }
}

/// The unit of a bare number for this key of a scenario, if it is a quantity.
pub fn key_unit(key: &str) -> Option<Unit> {
    scenario::shape().unit_at(&Vec::from_iter(key.split('.')))
}

fn numeric_axis(key: &str, unit: &str) -> SweptAxis {
    let title = if unit.is_empty() { key_title(key) } else { format!("{} ({unit})", key_title(key)) };
    SweptAxis { title, ..SweptAxis::default() }
}
