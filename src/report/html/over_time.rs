//! Delivery, latency, storage, queues and link use over one period.

use std::collections::BTreeMap;
use std::io;
use std::ops::Range;

use super::chart::{Chart, Line};
use crate::check::statistics::{Row, Scope, Statistics};
use crate::report::survey::Survey;
use crate::report::wording::rounded;
use crate::sim::history::{Event, History};

const MOST_LINES: usize = 4;

/// One run, with its statistics for each period. The first period is the whole run.
pub struct ChartedRun<'a> {
    pub survey: &'a Survey<'a>,
    pub by_period: Vec<Statistics<'a>>,
    /// Each scope's statistics over the whole run.
    pub totals: BTreeMap<Scope, Row>,
}

impl History for ChartedRun<'_> {
    fn record(&mut self, event: &Event) -> io::Result<()> {
        self.by_period.iter_mut().try_for_each(|statistics| statistics.record(event))
    }
}

pub struct OverTime<'a> {
    /// The position of the period among those of each run.
    pub position: usize,
    /// The period that the charts cover, in seconds.
    pub period: Range<f64>,
    /// What the charts are of: all traffic, a flow or a node.
    pub scope: Scope,
    pub runs: &'a [ChartedRun<'a>],
}

type Measure = fn(&Row) -> Option<f64>;

impl OverTime<'_> {
    pub fn charts(&self) -> Vec<Chart> {
        let stored: Measure = |row| row.stored_peak_bytes.map(|peak| peak as f64).or(row.stored_mean_bytes);
        let is_by_node = self.scope == Scope::Total && self.runs.len() == 1;
        let is_node = |scope: Scope| matches!(scope, Scope::Node(_));
        let holders = |_: &ChartedRun, scope| if is_by_node { is_node(scope) } else { scope == self.scope };
        let links = |run: &ChartedRun, scope| match (scope, self.scope) {
            (Scope::Link(from, to), Scope::Node(node)) => from == node || to == node,
            (Scope::Link(from, to), Scope::Flow(flow)) => {
                let link = run.survey.network().link_between(from, to);
                link.and_then(|it| run.survey.seen.carried.get(&it))
                    .is_some_and(|it| it.flows.contains(&flow))
            }
            _ => matches!(scope, Scope::Link(..)),
        };
        let storage_title = if is_by_node || is_node(self.scope) { "Storage, peak" } else { "Storage, mean" };
        let mut storage = self.busiest(storage_title, "bytes", stored, &holders);
        if !is_by_node && self.scope == Scope::Total {
            storage.marks = self.busiest("", "", stored, &|_, scope| is_node(scope)).marks;
        }
        let mut link_use =
            self.busiest("Link use", "% of the time up", |row| Some(row.utilisation? * 100.0), &links);
        link_use.limit = Some((80.0, "80%".to_owned()));
        let mut queues =
            self.busiest("Queues, mean", "bundles waiting", |row| Some(row.queue_mean), &holders);
        // Its nodes' marks are about their storage.
        queues.marks.clear();
        vec![self.delivery(), self.latency(), storage, queues, link_use]
    }

    fn rows(&self, run: &ChartedRun, scope: Scope) -> Vec<Row> {
        let rows = run.by_period[self.position].over_time(scope);
        rows.take_while(|row| row.start_s < self.period.end).collect()
    }

    fn chart(&self, title: &str, unit: &str, lines: Vec<Line>) -> Chart {
        Chart { title: title.into(), unit: unit.into(), x: self.period.clone(), lines, ..Chart::default() }
    }

    fn named(&self, what: &str, index: usize) -> String {
        let name = &self.runs[index].survey.run.name;
        if self.runs.len() == 1 { what.to_owned() } else { format!("{name}: {what}") }
    }

    fn delivery(&self) -> Chart {
        let so_far = |label, rows: &[Row], count: fn(&Row) -> u64| {
            let (mut points, mut sum) = (vec![(self.period.start, 0.0)], 0.0);
            for row in rows.iter().filter(|row| count(row) > 0) {
                points.push((row.start_s, sum));
                sum += count(row) as f64;
                points.push((row.end_s, sum));
            }
            points.push((self.period.end, sum));
            points.dedup();
            Line { label, stretches: vec![points], bars: Vec::new() }
        };
        let rows: Vec<_> = self.runs.iter().map(|run| self.rows(run, self.scope)).collect();
        let each = || rows.iter().enumerate();
        let delivered =
            each().map(|(index, rows)| so_far(self.named("delivered", index), rows, |row| row.delivered));
        let with_drops = each().filter(|(_, rows)| rows.iter().any(|row| row.dropped > 0));
        let dropped =
            with_drops.map(|(index, rows)| so_far(self.named("dropped", index), rows, |row| row.dropped));
        let created = so_far("created".to_owned(), &rows[0], |row| row.created);
        let lines = delivered.chain(dropped).chain([created]).collect();
        Chart { is_of_counts: true, ..self.chart("Delivery", "bundles so far", lines) }
    }

    fn latency(&self) -> Chart {
        let lines = self.runs.iter().enumerate().map(|(index, run)| {
            let stretches = steps(&self.rows(run, self.scope), |row| row.delay_mean_s);
            Line { label: self.named("on delivery", index), stretches, bars: Vec::new() }
        });
        self.chart("Latency, mean", "seconds", lines.collect())
    }

    /// A chart with a line for each wanted scope that has the most of `measure`, and the marks of them all.
    fn busiest(
        &self,
        title: &str,
        unit: &str,
        measure: Measure,
        is_wanted: &dyn Fn(&ChartedRun, Scope) -> bool,
    ) -> Chart {
        let (mut chart, mut all) = (self.chart(title, unit, Vec::new()), 0);
        for (index, run) in self.runs.iter().enumerate() {
            let wanted = run.totals.keys().filter(|&&scope| is_wanted(run, scope));
            // A constellation's links have too many rows to keep them all.
            let weigh = |&scope: &Scope| {
                let rows = self.rows(run, scope);
                let marks = rows.iter().filter_map(|row| Some((row.start_s..row.end_s, row.mark?)));
                (scope, rows.iter().filter_map(measure).sum::<f64>(), Vec::from_iter(marks))
            };
            let mut scopes: Vec<_> = wanted.map(weigh).collect();
            if scopes.iter().any(|&(_, weight, _)| weight > 0.0) {
                scopes.retain(|&(_, weight, _)| weight > 0.0);
            }
            scopes.sort_by_key(|(_, weight, _)| std::cmp::Reverse(weight.to_bits()));
            all += scopes.len();
            chart.marks.extend(scopes.iter().flat_map(|(.., marks)| marks.iter().cloned()));
            for (scope, ..) in scopes.iter().take((MOST_LINES / self.runs.len()).max(1)) {
                let label = self.named(&self.scope_label(*scope), index);
                let stretches = vec![self.grounded(steps(&self.rows(run, *scope), measure))];
                chart.lines.push(Line { label, stretches, bars: Vec::new() });
            }
        }
        if all > chart.lines.len() {
            chart.title += &format!(": top {} of {all}", chart.lines.len());
        }
        chart.marks.sort_by(|a, b| a.1.cmp(&b.1).then(a.0.start.total_cmp(&b.0.start)));
        chart.marks.dedup_by(|next, last| {
            let joins = next.1 == last.1 && next.0.start <= last.0.end;
            last.0.end = if joins { next.0.end } else { last.0.end };
            joins
        });
        chart
    }

    fn scope_label(&self, scope: Scope) -> String {
        let network = self.runs[0].survey.network();
        match scope {
            Scope::Node(node) => format!("node {}", network.label(node)),
            Scope::Link(from, to) => format!("{} → {}", network.label(from), network.label(to)),
            Scope::Flow(flow) => format!("flow {flow}"),
            _ => "all nodes".to_owned(),
        }
    }

    /// The stretches joined into one, which is at zero between them.
    fn grounded(&self, stretches: Vec<Vec<(f64, f64)>>) -> Vec<(f64, f64)> {
        let mut points = vec![(self.period.start, 0.0)];
        for stretch in stretches {
            let (first, last) = (stretch[0].0, stretch[stretch.len() - 1].0);
            points.push((first, 0.0));
            points.extend(stretch);
            points.extend((last < self.period.end).then_some((last, 0.0)));
        }
        points.extend(points.last().filter(|last| last.1 == 0.0).map(|_| (self.period.end, 0.0)));
        points
    }
}

/// A measure as stretches of steps, each as long as its interval. A gap starts a new stretch.
fn steps(rows: &[Row], measure: Measure) -> Vec<Vec<(f64, f64)>> {
    let mut stretches = Vec::<Vec<(f64, f64)>>::new();
    for (row, value) in rows.iter().filter_map(|row| Some((row, measure(row)?))) {
        // Further digits would only make the page larger.
        let value = rounded(value, 6).parse().unwrap_or(value);
        let step = [(row.start_s, value), (row.end_s, value)];
        match stretches.last_mut() {
            Some(last) if last.last() == Some(&step[0]) => {
                last.pop();
                last.push(step[1]);
            }
            Some(last) if last.last().is_some_and(|end| end.0 == row.start_s) => last.extend(step),
            _ => stretches.push(step.into()),
        }
    }
    stretches
}
