//! One node's route table, kept up to date as time passes.

use std::sync::Arc;

use super::arrivals::Arrivals;
use super::choice::{Route, best_route};
use super::expiry::Bounds;
use super::multigraph::{Multigraph, MultigraphSearch};
use super::{Algorithm, RoutingContext, Search};
use crate::plan::{LinkIndex, Network, NodeIndex};
use crate::units::{NodeId, Time};

struct Entry {
    destination: NodeIndex,
    link: Option<LinkIndex>,
    review_at: Time,
}

pub struct Table {
    network: Arc<Network>,
    source: NodeIndex,
    algorithm: Algorithm,
    entries: Vec<Entry>,
    failed: Vec<LinkIndex>,
    bounds: Bounds,
    multigraph: Option<Multigraph>,
}

impl Table {
    pub fn new(
        network: Arc<Network>,
        source: NodeIndex,
        algorithm: Algorithm,
        destinations: &[NodeId],
    ) -> Self {
        let entries = (destinations.iter().filter_map(|&id| network.index_of(id)))
            .filter(|&destination| destination != source)
            .map(|destination| Entry { destination, link: None, review_at: Time::ZERO })
            .collect();
        let bounds = Bounds::new(&network, source);
        let multigraph = (algorithm == Algorithm::Cmr).then(|| Multigraph::new(&network));
        Self { network, source, algorithm, entries, failed: Vec::new(), bounds, multigraph }
    }

    /// Takes note that an outage of the link to `neighbour` has begun or ended.
    pub fn hear(&mut self, neighbour: NodeId, up: bool) {
        let Some(link) = self.network.link_to(self.source, neighbour) else { return };
        if self.algorithm == Algorithm::Frozen {
            return;
        }
        self.failed.retain(|&failed| failed != link);
        if !up {
            self.failed.push(link);
        }
        for entry in &mut self.entries {
            entry.review_at = Time::ZERO;
        }
    }

    /// Gives each destination whose next hop has changed, with the new one.
    pub fn advance(&mut self, now: Time) -> Vec<(NodeId, Option<NodeId>)> {
        let network = &*self.network;
        let context = RoutingContext { network, source: self.source, now, failed: &self.failed };
        let failed_edges = self.failed.iter().map(|&link| network.links[link].timeline.next_edge(now));
        let outlook_changes = failed_edges.min().unwrap_or(Time::NEVER);
        let search: &mut dyn Search = match &self.multigraph {
            Some(graph) => &mut MultigraphSearch::new(graph, &context),
            None => &mut Arrivals::from_source(&context),
        };
        let mut changes = Vec::new();

        for entry in self.entries.iter_mut().filter(|entry| entry.review_at <= now) {
            let earliest = search.earliest_up_to(&context, entry.destination);
            let (link, review_at) = match best_route(&context, earliest, entry.destination) {
                None => (None, Time::NEVER),
                Some(route) if self.algorithm == Algorithm::Frozen => (Some(route.first_link), Time::NEVER),
                Some(route) => {
                    let expiry = self.bounds.expiry(&context, earliest, entry.destination, &route);
                    let (link, until) = use_or_withhold(&context, &route);
                    (link, expiry.min(until))
                }
            };
            entry.review_at = review_at.min(outlook_changes);
            if std::mem::replace(&mut entry.link, link) != link {
                changes.push((network.nodes[entry.destination], link.map(|link| network.receiver(link))));
            }
        }
        changes
    }

    /// When the table may next change of its own accord.
    pub fn next_review(&self) -> Time {
        self.entries.iter().map(|entry| entry.review_at).min().unwrap_or(Time::NEVER)
    }
}

/// A table names a neighbour, not a contact. While the link to it is up on a contact that would
/// arrive later than the one chosen, the only way to make a bundle wait is to give no route.
fn use_or_withhold(context: &RoutingContext, route: &Route) -> (Option<LinkIndex>, Time) {
    let now = context.now;
    let timeline = &context.network.links[route.first_link].timeline;
    let next_edge = timeline.next_edge(now);
    match timeline.at(now) {
        Some(segment) if route.tail.on_time_until < segment.end => (Some(route.first_link), next_edge),
        Some(segment) if now + segment.owlt > route.due_at_next_hop => (None, next_edge),
        Some(segment) => {
            let too_late = route.due_at_next_hop - segment.owlt + Time::TICK;
            (Some(route.first_link), next_edge.min(too_late))
        }
        None => (Some(route.first_link), next_edge),
    }
}
