//! The part of a page that follows the slider, for one run or for several on one clock.

mod budget;
mod chart_sets;
mod layout;
mod ledger;

use std::collections::BTreeMap;

use maud::Markup;
use serde_json::{Value, json};

pub use layout::moves;
use ledger::{Ledger, MOST_BUNDLES, MOST_IN_DETAIL};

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

pub struct Explorer<'a> {
    pub markup: Markup,
    pub data: Value,
    pub ledgers: Vec<Ledger<'a>>,
    /// The bundles that fare differently under some router than under the first.
    pub differing: Vec<BundleId>,
    /// Each run's statistics over its whole length.
    totals: Vec<BTreeMap<Scope, Row>>,
}

impl<'a> Explorer<'a> {
    /// The explorer of one or more runs of one scenario.
    pub fn new(runs: &'a [StoredRun], opening: &FirstView) -> Result<Self, Problem> {
        let scenario = &runs[0].scenario;
        let (room, all) =
            (MOST_BUNDLES / runs.len() as u64, runs.iter().map(|run| run.summary.bundles.created));
        let is_in_detail = all.fold(0, u64::saturating_add) <= MOST_IN_DETAIL;
        let mut ledgers =
            Vec::from_iter(runs.iter().map(|run| Ledger::new(run, run.summary.bundles.created.min(room))));
        let surveys = runs.iter().zip(&mut ledgers).map(|(run, ledger)| Survey::beside(run, ledger));
        let (surveys, differing) = (surveys.collect::<Result<Vec<_>, _>>()?, Ledger::differing(&ledgers));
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
        let sample = budget::sample(created, &surveys, &wanted, &ledgers, &differing);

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
        for ((scene, ledger), run) in scenes.iter_mut().zip(&ledgers).zip(runs) {
            scene["folder"] = json!(run.prefix);
            scene["ledger"] = ledger.packed(is_in_detail);
        }

        let network = &scenario.network;
        let flows = scenario.flows.iter().enumerate().map(|(position, flow)| {
            let [from, to] = [flow.from, flow.to].map(|node| network.nodes[node].to_string());
            json!({"from": from, "to": to, "label": runs[0].flow_label(position)})
        });
        let nodes = (0..network.nodes.len()).map(|node| scene::node(scenario, node));
        let data = json!({"scene": {
            "nodes": nodes.collect::<Vec<_>>(),
            "links": links,
            "flows": flows.collect::<Vec<_>>(),
            "periods": periods.iter().map(|period| [period.seconds().start, period.seconds().end]).collect::<Vec<_>>(),
            "runs": scenes,
            "name": runs[0].timing.scenario,
            "bundles": runs.iter().map(|run| run.summary.bundles.created).max(),
            "differing": Vec::from_iter(differing.iter().filter(|id| sample.contains(id))),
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
            let which = if created > room { format!("any of the first {}", grouped(room)) } else { "any other".to_owned() };
            let what = if is_in_detail { "fate, times and path" } else { "fate" };
            let (kept, all) = (grouped(sample.len() as u64), grouped_count(created, "bundle"));
            format!("The list has the whole journeys of {kept} of {all}. Look up {which} by its number for its {what}.")
        });
        let charts = chart_sets::markup(&charted, &periods);
        let markup = layout::markup(runs, trouble.as_deref(), &notes, sampled.as_deref(), charts);
        Ok(Self {
            markup,
            data,
            ledgers,
            differing,
            totals: charted.into_iter().map(|run| run.totals).collect(),
        })
    }

    /// The mean latency of a flow in seconds, in the run at `position`.
    pub fn flow_latency(&self, position: usize, flow: usize) -> Option<f64> {
        self.totals[position].get(&Scope::Flow(flow))?.delay_mean_s
    }
}
