//! What can fail in a scenario, and the keys that make it fail.

use std::collections::BTreeSet;

use crate::report::stored::stress::Contingency;
use crate::scenario::Scenario;
use crate::units::Time;

/// Each entry of each plan while that is in force, and each contact that no plan has.
pub fn contacts(scenario: &Scenario) -> Vec<Contingency> {
    let planned = scenario.planned_contacts().map(|it| (it.from, it.to, it.start..it.end));
    let network = &scenario.network;
    let unplanned = network.links.iter().zip(&scenario.links).flat_map(|(link, settings)| {
        settings
            .opportunities
            .iter()
            .map(|span| (network.nodes[link.from], network.nodes[link.to], span.clone()))
    });
    let real = planned
        .chain(unplanned)
        .filter(|(from, to, span)| !span.is_empty() && network.link_between(*from, *to).is_some());
    let all =
        real.map(|(from, to, span)| Contingency::Contact { from, to, start: span.start, end: span.end });
    BTreeSet::from_iter(all).into_iter().collect()
}

pub fn links_and_nodes(scenario: &Scenario) -> impl Iterator<Item = Contingency> {
    let nodes = &scenario.network.nodes;
    let links = scenario.network.links.iter().filter(|link| !link.timeline.segments().is_empty());
    let links = links.map(|link| Contingency::Link { from: nodes[link.from], to: nodes[link.to] });
    links.chain(nodes.iter().map(|&from| Contingency::Node { from }))
}

/// An application has no plan to be late for.
pub fn late_starts(scenario: &Scenario, end: Time) -> impl Iterator<Item = Contingency> {
    let nodes =
        scenario.network.nodes.iter().zip(&scenario.nodes).filter(|(_, settings)| !settings.is_application);
    nodes.map(move |(&from, _)| Contingency::LateStart { from, end })
}

/// The `KEY=VALUE` texts that add a failure to the scenario.
pub fn settings(failure: Contingency, scenario: &Scenario) -> Vec<String> {
    let network = &scenario.network;
    match failure {
        Contingency::Contact { from, to, start, end } => {
            vec![format!("outage.+={{from={from},to={to},start={start},end={end}}}")]
        }
        Contingency::Link { from, to } => vec![format!("outage.+={{from={from},to={to}}}")],
        Contingency::LateStart { from, end } => vec![format!("clock.+={{node={from},late_start={end}}}")],
        Contingency::Node { from } => {
            let Some(node) = network.index_of(from) else { return Vec::new() };
            // A plan may have a node that is named "all".
            let all = match network.named("all") {
                [] => r#""all""#.to_owned(),
                _ => format!("{:?}", Vec::from_iter(network.nodes.iter().map(|it| it.0))),
            };
            let out =
                (!network.outgoing(node).is_empty()).then(|| format!("outage.+={{from={from},to={all}}}"));
            let back =
                (!network.incoming(node).is_empty()).then(|| format!("outage.+={{from={all},to={from}}}"));
            out.into_iter().chain(back).collect()
        }
    }
}
