//! The part of a page that follows the slider, for one run or for several on one clock.

mod budget;
mod chart_sets;
mod layout;

use std::io;

use maud::Markup;
use serde_json::{Value, json};

use super::slider_counts::SliderCounts;
use super::{scene, trouble};
use crate::check::statistics::{Row, Scope, Statistics};
use crate::input::Problem;
use crate::report::stored::StoredRun;
use crate::report::story::{BestRoutes, Chosen};
use crate::report::survey::Survey;
use crate::report::wording::{grouped, grouped_count, moment};
use crate::sim::history::{BundleId, Event, History};
use crate::units::{NodeId, Time};

/// Where the page starts.
#[derive(Default)]
pub struct Opening {
    pub time_s: Option<f64>,
    /// The node and the destination of a table entry to keep in view.
    pub decision: Option<(NodeId, NodeId)>,
    /// The bundles that are never left out of a sample, of which the first is shown.
    pub bundles: Vec<BundleId>,
}

pub struct Explorer {
    pub markup: Markup,
    pub data: Value,
    /// The mean latency in seconds, by run and flow.
    pub flow_latencies: Vec<Vec<Option<f64>>>,
}

/// One run's statistics for each period; the first is the whole run.
struct Measured<'a> {
    by_period: Vec<Statistics<'a>>,
    totals: Vec<(Scope, Row)>,
}

impl History for Measured<'_> {
    fn record(&mut self, event: &Event) -> io::Result<()> {
        self.by_period.iter_mut().try_for_each(|statistics| statistics.record(event))
    }
}

impl Explorer {
    /// The explorer of one or more runs of one scenario.
    pub fn new(runs: &[StoredRun], opening: &Opening) -> Result<Self, Problem> {
        let scenario = &runs[0].scenario;
        let surveys = runs.iter().map(Survey::of).collect::<Result<Vec<_>, _>>()?;
        let (periods, grain) = (budget::periods(scenario, &surveys), budget::grain(&surveys));
        let telling = surveys.iter().filter_map(|survey| Some(survey.most_telling()?.0));
        let held_in = |it: &Survey| (0..scenario.links.len()).map(|link| it.held_in_contact(link)).collect();
        let held: Vec<Vec<_>> = surveys.iter().map(held_in).collect();
        let surveyed = || runs.iter().zip(&surveys).zip(&held);
        let troubles =
            surveyed().filter_map(|((run, survey), held)| Some((run, trouble::first(run, survey, held)?)));
        let trouble = troubles.min_by_key(|(_, trouble)| trouble.time);
        let troubled = trouble.as_ref().and_then(|(_, trouble)| trouble.bundle);
        let wanted: Vec<_> = opening.bundles.iter().copied().chain(troubled).chain(telling).collect();
        let trouble_s = trouble.as_ref().map(|(_, trouble)| trouble.time.as_secs_f64());
        let trouble = trouble.map(|(run, trouble)| {
            let whose = if runs.len() > 1 { format!("under {}, ", run.name) } else { String::new() };
            format!("at {}, {whose}{}.", moment(trouble.time), trouble.words)
        });
        let created = runs[0].summary.bundles.created;
        let sample = budget::sample(created, &surveys, &wanted);

        let usable = scenario.usable_networks();
        let mut best: Vec<_> = usable.iter().map(BestRoutes::new).collect();
        let (mut notes, mut scenes, mut measured) = (Vec::new(), Vec::new(), Vec::new());
        let links = scene::links(scenario, &surveys, &mut notes);
        for ((run, survey), held) in surveyed() {
            let by_period =
                periods.iter().map(|period| Statistics::new(&run.scenario, period.sampling)).collect();
            let chosen = Chosen::new(sample.iter().copied(), budget::EVENTS_OF_A_BUNDLE);
            let mut listeners = (
                Measured { by_period, totals: Vec::new() },
                (SliderCounts::new(survey.network(), grain), chosen),
            );
            run.replay(&mut listeners)?;
            let (mut statistics, (counts, chosen)) = listeners;
            statistics.totals = statistics.by_period[0].totals().collect();
            measured.push(statistics);
            let stories = chosen.stories(&run.scenario, survey, &mut best);
            let is_shown = |link: &_| links.contains_key(link);
            scenes.push(scene::run(run, survey, held, &counts, &stories, is_shown, &mut notes));
        }

        let network = &scenario.network;
        let flows = scenario.flows.iter().enumerate().map(|(position, flow)| {
            let [from, to] = [flow.from, flow.to].map(|node| network.nodes[node].to_string());
            json!({"from": from, "to": to, "label": runs[0].flow_label(position)})
        });
        let nodes =
            network.nodes.iter().map(|&node| json!({"id": node.to_string(), "label": network.label(node)}));
        let data = json!({"scene": {
            "nodes": nodes.collect::<Vec<_>>(),
            "links": links,
            "flows": flows.collect::<Vec<_>>(),
            "periods": periods.iter().map(|period| [period.seconds().start, period.seconds().end]).collect::<Vec<_>>(),
            "runs": scenes,
            "opening": {
                "time": opening.time_s.or(trouble_s),
                "trouble": trouble_s,
                "decision": opening.decision.map(|(node, destination)| [node.to_string(), destination.to_string()]),
                "bundle": wanted.first(),
            },
        }});
        if grain > Time::TICK {
            notes.push(format!("The run is large, so counts and link use are taken every {grain} s."));
        }
        notes.dedup();
        let sampled = (created > sample.len() as u64).then(|| {
            format!(
                "Bundles are sampled: {} of {} are here, spread evenly and with the first of each kind of fate. \
                 Charts and tables count them all, and the explain command tells the journey of any.",
                grouped(sample.len() as u64),
                grouped_count(created, "bundle")
            )
        });
        let charts = chart_sets::markup(runs, &periods, &surveys, &measured);
        Ok(Self {
            markup: layout::markup(runs, trouble.as_deref(), &notes, sampled.as_deref(), charts),
            data,
            flow_latencies: measured.iter().map(|it| flow_latencies(it, scenario.flows.len())).collect(),
        })
    }
}

fn flow_latencies(measured: &Measured, flows: usize) -> Vec<Option<f64>> {
    let mut latencies = vec![None; flows];
    for (scope, row) in &measured.totals {
        if let Scope::Flow(flow) = *scope
            && let Some(latency) = latencies.get_mut(flow)
        {
            *latency = row.delay_mean_s;
        }
    }
    latencies
}
