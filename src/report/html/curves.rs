//! A study's means as curves with error bars.

use super::chart::{Chart, Line, SweptAxis};
use super::metric_words::{key_title, metric_title};
use crate::report::stored::study::{Search, Study, Tipping};
use crate::report::wording::{COLOURS, rounded};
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

impl<'a> SweptKey<'a> {
    /// The study's key with the most levels, preferring a key whose levels are numbers.
    pub fn of(study: &'a Study) -> Self {
        let axis = |key: &'a str| {
            let mut levels = Vec::new();
            for level in study.points.iter().map(|point| point.level(key)) {
                levels.extend((!levels.contains(&level)).then_some(level));
            }
            let quantities = levels.iter().map(|level| quantity(level)).collect::<Option<Vec<_>>>();
            let alike = quantities.filter(|all| all.len() > 1 && all.iter().all(|it| it.1 == all[0].1));
            Self { key, levels, numbers: alike.map(|all| (all.iter().map(|it| it.0).collect(), all[0].1)) }
        };
        let axes = study.keys.iter().rev().map(|key| axis(key));
        axes.max_by_key(|axis| (axis.numbers.is_some(), axis.levels.len())).unwrap_or_else(|| axis(""))
    }

    /// A metric's charts: a line for each combination of the other keys, and in each chart one of a colour.
    pub fn charts(&self, study: &Study, metric: &str) -> Vec<Chart> {
        let mut curves = Vec::<(String, Vec<(f64, Estimate)>)>::new();
        for point in &study.points {
            let mut others = point.values.clone();
            others.shift_remove(self.key);
            let label = study.describe(&others);
            let level = self.levels.iter().position(|&level| level == point.level(self.key)).unwrap_or(0);
            let mean = (self.numbers.as_ref().map_or(level as f64, |it| it.0[level]), point.estimate(metric));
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
                let axis = SweptAxis { title: key_title(self.key), categories, pointer: None };
                return chart(metric, axis, &[-0.5, self.levels.len() as f64 - 0.5], lines);
            };
            chart(metric, numeric_axis(self.key, unit), numbers, lines)
        });
        charts.collect()
    }
}

pub fn tipping_chart(goal: &Tipping, search: &Search) -> Chart {
    let means = search.probes.iter().map(|probe| (probe.value, probe.estimate)).collect();
    let values: Vec<_> = search.probes.iter().map(|probe| probe.value).collect();
    let pointer = search.crossing.value.map(|value| (value, format!("tipping point, {}", rounded(value, 5))));
    let axis = SweptAxis { pointer, ..numeric_axis(&goal.key, &goal.unit) };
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
    let (title, unit) = (metric_title(metric), metric_unit(metric).to_owned());
    Chart { title, unit, x: low..high, swept: Some(axis), lines, ..Chart::default() }
}

fn numeric_axis(key: &str, unit: &str) -> SweptAxis {
    // A bare number in a scenario is seconds or bytes.
    let unit = match key.rsplit('.').next().unwrap_or_default() {
        _ if !unit.is_empty() => unit,
        "interval" | "start" | "end" | "lifetime" | "duration" | "timeout" | "mttf" | "mttr" => "s",
        "size" | "storage" => "bytes",
        "rate" if key.starts_with("traffic") => "bundles/s",
        _ => "",
    };
    let title = if unit.is_empty() { key_title(key) } else { format!("{} ({unit})", key_title(key)) };
    SweptAxis { title, categories: Vec::new(), pointer: None }
}

/// A metric's unit, which its name in `summary.json` tells.
pub fn metric_unit(metric: &str) -> &'static str {
    let has = |endings: &[&str]| metric.split('.').any(|part| endings.iter().any(|it| part.ends_with(it)));
    match () {
        () if metric.contains('/') || has(&["ratio", "load", "utilisation"]) => "ratio",
        () if has(&["count", "transmissions"]) => "count",
        () if has(&["_s"]) => "seconds",
        () if has(&["_bps"]) => "bit/s",
        () if has(&["bytes"]) => "bytes",
        () if has(&["hops"]) => "hops",
        () => "bundles",
    }
}
