//! The flow diagram: a column for each interval in which no link of the plan comes or goes.

use std::collections::{BTreeMap, BTreeSet};
use std::io;

use super::{FONTS, quoted};
use crate::input::Problem;
use crate::plan::{LinkIndex, Network, NodeIndex};
use crate::report::stored::StoredRun;
use crate::report::survey::{Carried, Survey};
use crate::report::wording::{COLOURS, grouped, span};
use crate::sim::history::{Event, History, Hop};
use crate::units::Time;

/// The most nodes for which every link is drawn, and not only those that carried the flows.
const MOST_NODES: usize = 12;
const MOST_COLUMNS: usize = 40;

pub struct FlowFilter {
    pub from: Option<Time>,
    pub until: Option<Time>,
    /// The numbers of the flows to draw; empty for all flows.
    pub flows: Vec<usize>,
}

struct Columns<'a> {
    network: &'a Network,
    /// The start of each column, and then the end of the last.
    edges: Vec<Time>,
    /// The bytes sent, by column, link and flow. A transmission counts in the column in which it begins.
    bytes: BTreeMap<(usize, LinkIndex, usize), u128>,
}

pub fn flow_diagram(run: &StoredRun, selection: &FlowFilter) -> Result<String, Problem> {
    let (scenario, survey) = (&run.scenario, Survey::of(run)?);
    let network = &*scenario.network;
    if let Some(flow) = selection.flows.iter().find(|&&flow| flow >= scenario.flows.len()) {
        let remedy = format!("the run has {} flows, numbered from 0", scenario.flows.len());
        return Err(Problem::new("--flow", format!("there is no flow {flow}"), remedy));
    }
    let is_wanted = |flow: &usize| selection.flows.is_empty() || selection.flows.contains(flow);
    let is_large = network.nodes.len() > MOST_NODES;
    let is_used =
        |link: &LinkIndex| survey.seen.carried.get(link).is_some_and(|it| it.flows.iter().any(is_wanted));
    let links: Vec<_> = (0..network.links.len()).filter(|link| !is_large || is_used(link)).collect();
    let flows = || scenario.flows.iter().enumerate().filter(|(flow, _)| is_wanted(flow));
    let ends = links.iter().flat_map(|&link| [network.links[link].from, network.links[link].to]);
    let nodes: BTreeSet<_> = ends.chain(flows().flat_map(|(_, flow)| [flow.from, flow.to])).collect();

    let busy = survey.seen.busy.clone().filter(|_| is_large).map(|busy| busy.start..busy.end + Time::TICK);
    let from = selection.from.or(busy.as_ref().map(|busy| busy.start)).unwrap_or_default();
    let until = selection.until.unwrap_or(scenario.duration).min(scenario.duration);
    if from >= until {
        let remedy = format!("give a time before {until} s");
        return Err(Problem::new("--from", format!("nothing is left to draw from {from} s on"), remedy));
    }
    let segments = links.iter().flat_map(|&link| network.links[link].timeline.segments());
    let inner = segments.flat_map(|it| [it.start, it.end]).filter(|edge| (from..until).contains(edge));
    let mut edges = Vec::from_iter(inner.chain([from, until]).collect::<BTreeSet<_>>());
    if let Some(busy) = busy.filter(|busy| selection.until.is_none() && from < busy.end) {
        edges.truncate(edges.partition_point(|&edge| edge < busy.end) + 1);
    }

    let mut notes =
        vec!["Contacts are dotted. Coloured arrows are the bytes that each flow sent.".to_owned()];
    if is_large {
        let all = network.nodes.len();
        notes.push(format!("Of {all} nodes, only the links that carried bundles are drawn."));
    }
    if edges.len() > MOST_COLUMNS + 1 {
        let (all, next) = (edges.len() - 1, edges[MOST_COLUMNS]);
        notes.push(format!("These are {MOST_COLUMNS} of {all} intervals; --from {next} draws the next."));
        edges.truncate(MOST_COLUMNS + 1);
    }
    let mut columns = Columns { network, edges, bytes: BTreeMap::new() };
    run.replay(&mut columns)?;
    columns.bytes.retain(|(_, _, flow), _| is_wanted(flow));

    let mut dot =
        format!("digraph flows {{\n{FONTS}  label={}; newrank=true; ranksep=0.3;\n", quoted(&notes));
    for column in 0..columns.edges.len() - 1 {
        dot += &columns.draw(column, &nodes, &links);
    }
    let headings: Vec<_> = (0..columns.edges.len() - 1).map(|column| format!("t{column}")).collect();
    dot += &format!("  {{ rank=same; edge [style=invis]; {} -> legend; }}\n", headings.join(" -> "));
    dot += "  legend [shape=plaintext, label=\"\"];\n";
    let mut above = "legend".to_owned();
    for flow in columns.bytes.keys().map(|key| key.2).collect::<BTreeSet<_>>() {
        let label = quoted(&[run.flow_label(flow)]);
        dot += &format!("  f{flow} [shape=box, penwidth=2, color={}, label={label}];\n", colour(flow));
        dot += &format!("  {above} -> f{flow} [style=invis];\n");
        above = format!("f{flow}");
    }
    Ok(dot + "}\n")
}

fn colour(flow: usize) -> String {
    let [red, green, blue] = COLOURS[flow % COLOURS.len()];
    format!("\"#{red:02X}{green:02X}{blue:02X}\"")
}

impl Columns<'_> {
    fn draw(&self, column: usize, nodes: &BTreeSet<NodeIndex>, links: &[LinkIndex]) -> String {
        let (start, end) = (self.edges[column], self.edges[column + 1]);
        let mut dot = format!("  subgraph cluster_{column} {{\n    label=\"\"; color=\"#CCCCCC\";\n");
        dot += &format!("    t{column} [shape=plaintext, group={column}, label=\"{}\"];\n", span(start, end));
        let mut above = format!("t{column}");
        for &node in nodes {
            let label = quoted(&[self.network.label(self.network.nodes[node])]);
            dot += &format!("    c{column}n{node} [group={column}, label={label}];\n");
            dot += &format!("    {above} -> c{column}n{node} [style=invis, weight=100];\n");
            above = format!("c{column}n{node}");
        }
        for &index in links {
            let link = &self.network.links[index];
            // Every arrow is declared downwards, so that none can change the order of the rows.
            let (upper, lower) = (link.from.min(link.to), link.from.max(link.to));
            let direction = if link.from < link.to { "forward" } else { "back" };
            let arrow = format!("    c{column}n{upper} -> c{column}n{lower} [dir={direction}");
            if link.timeline.at(start).is_some() {
                dot += &format!("{arrow}, style=dotted, label=\" \"];\n");
            }
            for (&(.., flow), &bytes) in self.bytes.range((column, index, 0)..(column, index + 1, 0)) {
                let (colour, bytes) = (colour(flow), grouped(bytes));
                dot += &format!(
                    "{arrow}, penwidth=2, color={colour}, label=\" flow {flow}\\l {bytes} B\\l\"];\n"
                );
            }
        }
        dot + "  }\n"
    }

    fn add(&mut self, column: usize, hop: &Hop, times: u64) {
        if let Some(link) = Carried::link_of(hop, self.network).filter(|_| times > 0) {
            let bytes = self.bytes.entry((column, link, hop.cargo.flow)).or_default();
            *bytes = bytes.saturating_add(u128::from(times) * u128::from(hop.cargo.size.0));
        }
    }
}

impl History for Columns<'_> {
    fn record(&mut self, event: &Event) -> io::Result<()> {
        match *event {
            Event::Sent(hop) => {
                let after = self.edges.partition_point(|&edge| edge <= hop.time);
                if (1..self.edges.len()).contains(&after) {
                    self.add(after - 1, &hop, 1);
                }
            }
            Event::Repeated { hop, times, period } => {
                let laps_in = |time: Time| time.0.checked_div(period.0).unwrap_or(times).min(times);
                let laps_before =
                    |edge: Time| if edge > hop.time { laps_in(edge - hop.time - Time::TICK) } else { 0 };
                for column in 0..self.edges.len() - 1 {
                    let laps = laps_before(self.edges[column + 1]) - laps_before(self.edges[column]);
                    self.add(column, &hop, laps);
                }
            }
            _ => {}
        }
        Ok(())
    }
}
