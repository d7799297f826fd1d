//! What a run's links have carried and its routers have said, in the shapes of the report's timeline.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};

use crate::serve::pane::Pane;
use crate::units::Time;

/// How many of the busiest links have their past sent, since the page asks several times a second.
const MOST_LINKS: usize = 60;
const MOST_ROUTES: usize = 60;

pub fn of(pane: &Pane) -> Value {
    let (observer, network) = (pane.observer(), &pane.scenario.network);
    let mut busiest: Vec<_> = observer.traffic.iter().collect();
    busiest.sort_by_key(|(_, traffic)| Reverse(traffic.carried.bytes));
    busiest.truncate(MOST_LINKS);
    let traffic = busiest.iter().map(|&(&link, traffic)| {
        let begun = pane.look(|engine| engine.sending_since(link)).map(|since| since.0 / observer.interval.0..pane.latest_intervals().end);
        let bins: BTreeSet<_> = traffic.work.keys().copied().chain(begun.into_iter().flatten()).collect();
        let parts = bins.into_iter().map(|bin| (pane.span(&(bin..bin + 1)), pane.work(link, bin..bin + 1)));
        let parts: Vec<_> = parts.filter(|(span, _)| !span.is_empty()).map(|(span, work)| [span.start, span.end, work].map(Time::as_secs_f64)).collect();
        let sending: Vec<_> = parts.iter().flat_map(|&[start, end, _]| [start, end]).collect();
        let bytes = traffic.carried.bytes as f64;
        (link, json!({"bytes": bytes, "flows": traffic.carried.flows, "sending": sending, "load": parts.as_flattened()}))
    });

    let sources = pane.scenario.flows.iter().map(|flow| flow.from);
    let senders: Vec<_> = sources
        .chain(busiest.iter().map(|(link, _)| network.links[**link].from))
        .map(|it| network.nodes[it])
        .collect();
    let mut routes: Vec<_> = observer.routes.iter().collect();
    routes.sort_by_cached_key(|((node, _), _)| {
        senders.iter().position(|sender| sender == node).unwrap_or(usize::MAX)
    });
    let routes = routes.into_iter().take(MOST_ROUTES).map(|((node, destination), changes)| {
        let (times, hops): (Vec<_>, Vec<_>) = changes.iter().map(|(time, hop)| (time.as_secs_f64(), hop.map(|it| it.to_string()))).unzip();
        json!({"node": node.to_string(), "destination": destination.to_string(), "times": times, "hops": hops})
    });
    // Routes on demand, and those of routers that have stopped with the last bundle, are not kept up to date.
    let is_kept = pane.look(|engine| (0..network.nodes.len()).any(|node| engine.table(node).is_some()));
    let routes: Vec<_> = routes.filter(|_| is_kept).collect();
    json!({"traffic": BTreeMap::from_iter(traffic), "routes": routes, "routesUntil": pane.now().as_secs_f64()})
}
