//! The network and the runs, as the script needs them. Node ids are strings, since 64 bits do not
//! fit its numbers. Spans are lists of starts and ends in turn.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};

use super::slider_counts::SliderCounts;
use crate::plan::{LinkIndex, NodeIndex};
use crate::report::story::{Story, Transit};
use crate::report::survey::Survey;
use crate::scenario::{Scenario, join};
use crate::sim::history::Fate;
use crate::units::Time;

const MOST_SPANS: usize = 60_000;
const MOST_SPANS_OF_USED_LINKS: usize = 120_000;
const MOST_ROUTE_CHANGES: usize = 40_000;

fn spans(ranges: impl Iterator<Item = (Time, Time)>, until: Time) -> Vec<f64> {
    let mut edges = Vec::new();
    for (start, end) in ranges.take_while(|&(start, _)| start <= until) {
        if edges.pop_if(|last| *last == start).is_none() {
            edges.push(start);
        }
        edges.push(end.min(until + Time::SECOND));
    }
    edges.into_iter().map(Time::as_secs_f64).collect()
}

/// A node, with the spans in which it is down, or an outage holds every link of its.
pub fn node(scenario: &Scenario, index: NodeIndex) -> Value {
    let network = &scenario.network;
    let links = Vec::from_iter(network.outgoing(index).chain(network.incoming(index).iter().copied()));
    let (mut down, always) = (Vec::new(), Time::ZERO..Time::NEVER);
    if links.iter().all(|&link| !scenario.links[link].outages.is_empty()) {
        let mut usable =
            Vec::from_iter(links.iter().flat_map(|&it| scenario.links[it].without_outages(always.clone())));
        join(&mut usable);
        let edges = [Time::ZERO]
            .into_iter()
            .chain(usable.iter().flat_map(|it| [it.start, it.end]))
            .chain([Time::NEVER]);
        down.extend(
            Vec::from_iter(edges).chunks(2).map(|gap| (gap[0], gap[1])).filter(|(start, end)| start < end),
        );
    }
    let id = network.nodes[index];
    json!({"id": id.to_string(), "label": network.label(id), "down": spans(down.into_iter(), scenario.duration)})
}

/// Each link's contacts and outages. If there are too many, idle links are left out, and then the least busy.
pub fn links(scenario: &Scenario, surveys: &[Survey], notes: &mut Vec<String>) -> BTreeMap<LinkIndex, Value> {
    let network = &scenario.network;
    let (mut links, mut shown, mut left_out) = (BTreeMap::new(), 0, [0, 0]);
    let carried =
        |link: &LinkIndex| surveys.iter().filter_map(|it| Some(it.seen.carried.get(link)?.bytes)).max();
    let mut by_use: Vec<_> = (0..network.links.len()).collect();
    by_use.sort_by_cached_key(|link| Reverse(carried(link)));
    for index in by_use {
        let (link, is_used) = (&network.links[index], carried(&index).is_some());
        let up = spans(link.timeline.segments().iter().map(|it| (it.start, it.end)), scenario.duration);
        let out = spans(scenario.links[index].outages.iter().map(|it| (it.start, it.end)), scenario.duration);
        let size = (up.len() + out.len()) / 2;
        if up.is_empty() {
            continue;
        } else if if is_used { shown > MOST_SPANS_OF_USED_LINKS } else { shown + size > MOST_SPANS } {
            left_out[usize::from(is_used)] += 1;
        } else {
            shown += size;
            let [from, to] = [link.from, link.to].map(|node| network.nodes[node].to_string());
            links.insert(index, json!({"from": from, "to": to, "up": up, "out": out}));
        }
    }
    notes.extend(match left_out {
        [0, 0] => None,
        [idle, 0] => Some(format!("The plan is large, so {idle} links that carried nothing are left out.")),
        [idle, used] => Some(format!(
            "The plan is large, so {idle} links that carried nothing, and the {used} that carried least, are left out."
        )),
    });
    links
}

/// One run as the script's `Run`.
pub fn run(
    survey: &Survey,
    counts: &SliderCounts,
    stories: &[Story],
    shown: &BTreeMap<LinkIndex, Value>,
    notes: &mut Vec<String>,
) -> Value {
    let carried = survey.seen.carried.iter().filter(|(link, _)| shown.contains_key(link));
    let traffic = carried.map(|(&link, carried)| {
        (link, json!({"bytes": carried.bytes as f64, "flows": carried.flows, "sending": counts.spans_in_use(link), "load": counts.load(link)}))
    });
    let until = survey.seen.tables_until;
    let held =
        survey.held_in_contact().iter().map(|held| spans(held.iter().map(|it| (it.start, it.end)), until));
    json!({
        "name": survey.run.name,
        "counts": counts.to_json(),
        "traffic": traffic.collect::<BTreeMap<_, _>>(),
        "held": held.enumerate().filter(|(_, spans)| !spans.is_empty()).collect::<BTreeMap<_, _>>(),
        "routes": routes(&survey.run.scenario, survey, notes),
        "routesUntil": until.as_secs_f64(),
        "stories": stories.iter().map(story).collect::<Vec<_>>(),
    })
}

/// The routes to the flows' destinations, or with no flows to every node, at nodes whose routers are known to have run.
fn routes(scenario: &Scenario, survey: &Survey, notes: &mut Vec<String>) -> Vec<Value> {
    if survey.run.timing.routes_on_demand {
        notes.push(
            "Routes were found on demand, so there are no tables. A bundle's journey has its routes.".into(),
        );
        return Vec::new();
    }
    let (network, all) = (&scenario.network, 0..scenario.nodes.len());
    let mut destinations: BTreeSet<_> = scenario.flows.iter().map(|flow| flow.to).collect();
    if destinations.is_empty() {
        destinations.extend(all.clone());
    }
    let senders = survey.seen.carried.keys().map(|&link| network.links[link].from);
    let waiting =
        survey.seen.groups.keys().filter(|(.., fate)| matches!(fate, Fate::Pending(_) | Fate::Expired));
    let keepers = waiting.filter_map(|&(_, node, _)| network.index_of(node));
    let busy: BTreeSet<NodeIndex> =
        senders.chain(keepers).chain(scenario.flows.iter().map(|flow| flow.from)).collect();
    let (mut routes, mut changes) = (Vec::new(), 0);
    for node in busy.iter().copied().chain(all.filter(|node| !busy.contains(node))) {
        if changes > MOST_ROUTE_CHANGES {
            notes.push(format!("Routes changed often, so some nodes' tables are left out after {changes} changes; routes.csv has them all."));
            break;
        }
        for &destination in &destinations {
            let (mut times, mut hops, mut time) = (Vec::new(), Vec::new(), Time::ZERO);
            while time < Time::NEVER {
                let (entry, until) = survey.tables.route(node, destination, time);
                if entry.next_hop.is_some() || !times.is_empty() {
                    times.push(time.as_secs_f64());
                    hops.push(entry.next_hop.map(|hop| hop.to_string()));
                }
                time = until;
            }
            changes += times.len();
            if !times.is_empty() || (busy.contains(&node) && node != destination && !survey.seen.is_directed)
            {
                let [node, destination] = [node, destination].map(|node| network.nodes[node].to_string());
                routes.push(json!({"node": node, "destination": destination, "times": times, "hops": hops}));
            }
        }
    }
    routes
}

fn story(story: &Story) -> Value {
    let legs = |legs: &[Transit]| -> Vec<Value> {
        let leg = |it: &Transit| {
            json!([it.from.to_string(), it.to.to_string(), it.start.as_secs_f64(), it.landing.as_secs_f64()])
        };
        legs.iter().map(leg).collect()
    };
    json!({
        "id": story.id,
        "flow": story.flow,
        "created": story.created.as_secs_f64(),
        "ended": story.ended.as_secs_f64(),
        "fate": story.fate.name(),
        "lastNode": story.last_node.to_string(),
        "heading": story.heading,
        "steps": story.steps.iter().map(|step| (step.time.as_secs_f64(), &step.text)).collect::<Vec<_>>(),
        "legs": legs(&story.legs),
        "bestLegs": legs(&story.best_legs),
        "best": story.best,
    })
}
