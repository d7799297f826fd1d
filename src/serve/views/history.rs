//! What a run's links have carried and its routers have said, in the shapes of the report's timeline.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};

use crate::check::statistics::mark_of;
use crate::serve::record::{LinkTraffic, Record};
use crate::units::Time;

/// How many of the fullest and busiest links have their past sent, since the page asks several times a second.
const MOST_LINKS: usize = 60;
const MOST_ROUTES: usize = 60;

pub fn of(record: &Record) -> Value {
    let (network, latest) = (&record.scenario.network, record.latest_intervals());
    // A link's first transmission is no event until it has ended.
    let (unused, begun) = (LinkTraffic::default(), record.present.iter().flat_map(|it| it.sending.keys()));
    let links = BTreeMap::from_iter(begun.map(|link| (link, &unused)).chain(&record.traffic));
    let mut busiest = Vec::from_iter(links);
    busiest.sort_by_cached_key(|&(&link, it)| {
        Reverse((record.load(link, latest.clone()).and_then(mark_of), it.carried.bytes))
    });
    let traffic = busiest.iter().enumerate().map(|(rank, &(&link, traffic))| {
        let begun = record.sending_since(link).map(|since| since.0 / record.interval.0..latest.end);
        let bins = traffic.work.keys().copied().chain(begun.into_iter().flatten());
        let bins = BTreeSet::from_iter(bins.take_while(|_| rank < MOST_LINKS));
        let parts = bins.into_iter().map(|bin| (record.span(&(bin..bin + 1)), record.work(link, bin..bin + 1)));
        let parts = parts.filter(|(span, _)| !span.is_empty());
        let parts = Vec::from_iter(parts.map(|(span, work)| [span.start, span.end, work].map(Time::as_secs_f64)));
        let sending = Vec::from_iter(parts.iter().flat_map(|&[start, end, _]| [start, end]));
        let (bytes, flows) = (traffic.carried.bytes as f64, &traffic.carried.flows);
        (link, json!({"bytes": bytes, "flows": flows, "sending": sending, "load": parts.as_flattened(), "isLeftOut": rank >= MOST_LINKS}))
    });

    let sources = record.scenario.flows.iter().map(|flow| flow.from);
    let senders = sources.chain(busiest.iter().take(MOST_LINKS).map(|(link, _)| network.links[**link].from));
    let senders = Vec::from_iter(senders.map(|it| network.nodes[it]));
    // Routes on demand, and those of routers that have stopped with the last bundle, are not kept up to date.
    let is_kept = record.present.as_ref().is_some_and(|it| !it.with_tables.is_empty());
    let mut routes = Vec::from_iter(record.routes.iter().filter(|_| is_kept));
    routes.sort_by_cached_key(|((node, _), _)| {
        senders.iter().position(|sender| sender == node).unwrap_or(usize::MAX)
    });
    let shown = routes.iter().take(MOST_ROUTES).map(|((node, destination), changes)| {
        let (times, hops): (Vec<_>, Vec<_>) = changes.iter().map(|(time, hop)| (time.as_secs_f64(), hop.map(|it| it.to_string()))).unzip();
        json!({"node": node.to_string(), "destination": destination.to_string(), "times": times, "hops": hops})
    });
    json!({
        "traffic": BTreeMap::from_iter(traffic),
        "routes": Vec::from_iter(shown),
        "routesLeftOut": routes.len().saturating_sub(MOST_ROUTES),
        "routesUntil": record.now().as_secs_f64(),
        "warnings": record.warnings,
    })
}
