//! What `findings.json` keeps of a finding's plan and router, so that it can be drawn and repeated.

use std::ops::Range;

use crate::check::cause::Entries;
use crate::check::fault::{Example, RoutingFault};
use crate::plan::Names;
use crate::report::stored::findings::{Culprit, FindingLink};
use crate::scenario::Scenario;
use crate::units::{NodeId, Time};

const MOST_SPANS: usize = 100;

/// The command that runs a witness from the validation's folder.
pub fn command(witness_folder: &str, router_flags: &[String]) -> String {
    let scenario = format!("{witness_folder}/scenario.toml");
    let words = ["dtn-cosim", "run", &scenario].into_iter().chain(router_flags.iter().map(String::as_str));
    shlex::try_join(words).unwrap_or_default()
}

pub fn names(scenario: &Scenario, fault: &RoutingFault) -> Names {
    let paths = [&fault.example.path, &fault.example.best_path];
    let mut names = scenario.network.names.clone();
    names.retain(|node, _| paths.iter().any(|path| path.contains(node)) || Some(*node) == fault.next_hop);
    names
}

/// The links of the router's path, the one that it chose or held down, and those of the best path.
pub fn links(scenario: &Scenario, fault: &RoutingFault) -> Vec<FindingLink> {
    let Example { time, path, end, best_path, .. } = &fault.example;
    let chosen = fault.next_hop.into_iter().chain(fault.held_link).map(|hop| vec![fault.node, hop]);
    let paths = [path.clone()].into_iter().chain(chosen).chain([best_path.clone()]);
    links_of(scenario, &Vec::from_iter(paths), *time, end.arrival())
}

/// The entries of the link at fault that its cause is about.
pub fn culprits(scenario: &Scenario, fault: &RoutingFault) -> Vec<Culprit> {
    let far_end =
        if fault.kind.is_of_link() { Some(fault.destination) } else { fault.held_link.or(fault.next_hop) };
    let (link, time) =
        (far_end.and_then(|to| scenario.network.link_between(fault.node, to)), fault.example.time);
    let entries =
        link.into_iter().flat_map(|link| Entries::of(scenario, link, time).behind(fault.cause, time));
    entries
        .map(|it| Culprit {
            from: it.from,
            to: it.to,
            start_s: it.start.as_secs_f64(),
            end_s: it.end.as_secs_f64(),
        })
        .collect()
}

/// The links of these paths, with their contacts from `time` to `arrival`.
pub fn links_of(scenario: &Scenario, paths: &[Vec<NodeId>], time: Time, arrival: Time) -> Vec<FindingLink> {
    let (network, end) = (&scenario.network, scenario.duration);
    let seconds = |spans: Vec<Range<Time>>| {
        // One that is over shows a route that has gone stale.
        let first = spans.iter().take_while(|span| span.end <= time).count().saturating_sub(1);
        let near = spans[first..].iter().take(MOST_SPANS).take_while(|span| span.start <= arrival.min(end));
        near.map(|span| [span.start, span.end.min(end)].map(Time::as_secs_f64)).collect()
    };
    let mut links = Vec::<FindingLink>::new();
    for (from, to) in paths.iter().flat_map(|path| path.windows(2)).map(|link| (link[0], link[1])) {
        if let Some(link) = network.link_between(from, to)
            && links.iter().all(|known| (known.from, known.to) != (from, to))
        {
            // As they are written: a router may trip over two that overlap.
            let mut contacts = Entries::of(scenario, link, time).windows();
            contacts.sort_by_key(|span| span.start);
            let (contacts_s, outages_s) = (seconds(contacts), seconds(scenario.links[link].outages.clone()));
            links.push(FindingLink { from, to, contacts_s, outages_s });
        }
    }
    links
}
