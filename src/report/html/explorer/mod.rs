//! The part of a page that follows the slider, for one run or for several on one clock.

mod budget;
mod chart_sets;
mod layout;

use std::collections::BTreeMap;

use maud::Markup;
use serde_json::{Value, json};

use super::over_time::ChartedRun;
use super::slider_counts::SliderCounts;
use super::{scene, trouble};
use crate::check::statistics::{Row, Scope};
use crate::input::Problem;
use crate::report::stored::StoredRun;
use crate::report::story::{BestRoutes, Chosen};
use crate::report::survey::Survey;
use crate::report::wording::{grouped, grouped_count, moment};
use crate::sim::history::BundleId;
use crate::units::{NodeId, Time};

/// Where the page starts.
#[derive(Default)]
pub struct FirstView {
    pub time_s: Option<f64>,
    /// The node and the destination of a table entry to keep in view.
    pub decision: Option<(NodeId, NodeId)>,
    /// The bundles that are never left out of a sample, of which the first is shown.
    pub bundles: Vec<BundleId>,
}

pub struct Explorer {
    pub markup: Markup,
    pub data: Value,
    /// Each run's statistics over its whole length.
    totals: Vec<BTreeMap<Scope, Row>>,
}

impl Explorer {
    /// The explorer of one or more runs of one scenario.
    pub fn new(runs: &[StoredRun], opening: &FirstView) -> Result<Self, Problem> {
        let scenario = &runs[0].scenario;
        let surveys = runs.iter().map(Survey::of).collect::<Result<Vec<_>, _>>()?;
        let (periods, grain) = (budget::periods(scenario, &surveys), budget::grain(&surveys));
        let telling = surveys.iter().filter_map(|survey| Some(survey.most_telling()?.0));
        let troubles = surveys.iter().filter_map(|survey| Some((survey.run, trouble::first(survey)?)));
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
        let (mut notes, mut scenes, mut charted) = (Vec::new(), Vec::new(), Vec::new());
        let links = scene::links(scenario, &surveys, &mut notes);
        for survey @ Survey { run, .. } in &surveys {
            let by_period = periods.iter().map(|it| run.statistics(it.sampling)).collect();
            let mut measured = ChartedRun { survey, by_period, totals: BTreeMap::new() };
            let mut counts = SliderCounts::new(survey.network(), grain);
            let mut chosen = Chosen::new(sample.iter().copied(), budget::EVENTS_OF_A_BUNDLE);
            run.replay(&mut (&mut measured, (&mut counts, &mut chosen)))?;
            charted.push(ChartedRun { totals: measured.by_period[0].totals().collect(), ..measured });
            let stories = chosen.stories(&run.scenario, survey, &mut best);
            scenes.push(scene::run(survey, &counts, &stories, &links, &mut notes));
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
        let charts = chart_sets::markup(&charted, &periods);
        let markup = layout::markup(runs, trouble.as_deref(), &notes, sampled.as_deref(), charts);
        Ok(Self { markup, data, totals: charted.into_iter().map(|run| run.totals).collect() })
    }

    /// The mean latency of a flow in seconds, in the run at `position`.
    pub fn flow_latency(&self, position: usize, flow: usize) -> Option<f64> {
        self.totals[position].get(&Scope::Flow(flow))?.delay_mean_s
    }
}
