//! One node's route table, kept up to date as time passes.

use std::sync::Arc;

use super::arrivals::ContactGraphSearch;
use super::choice::Route;
use super::expiry::best_route;
use super::multigraph::MultigraphSearch;
use super::{Algorithm, ArrivalSearch, RoutingContext, Timetable};
use crate::plan::{LinkIndex, NodeIndex};
use crate::units::{NodeId, Time};

struct RouteEntry {
    destination: NodeIndex,
    /// The link that the node has last been told to use, if any; `None` if that is not known.
    told: Option<Option<LinkIndex>>,
    review_at: Time,
}

/// The best route, and the first moment at which another may be.
type BestRoute = Option<(Route, Time)>;

pub struct Table {
    timetable: Arc<Timetable>,
    source: NodeIndex,
    algorithm: Algorithm,
    entries: Vec<RouteEntry>,
    failed: Vec<LinkIndex>,
    is_on_demand: bool,
}

impl Table {
    pub fn new(
        timetable: Arc<Timetable>,
        source: NodeIndex,
        algorithm: Algorithm,
        destinations: &[NodeId],
    ) -> Self {
        let entries = (destinations.iter().filter_map(|&id| timetable.network.index_of(id)))
            .filter(|&destination| destination != source)
            .map(|destination| RouteEntry { destination, told: Some(None), review_at: Time::ZERO })
            .collect();
        Self { timetable, source, algorithm, entries, failed: Vec::new(), is_on_demand: false }
    }

    /// Keeps only the entries for `wanted`, and finds routes on demand from now on.
    pub fn keep_to(&mut self, wanted: &[NodeId]) {
        let network = &self.timetable.network;
        self.is_on_demand = true;
        self.entries.retain(|entry| wanted.contains(&network.nodes[entry.destination]));
        for destination in wanted.iter().filter_map(|&id| network.index_of(id)) {
            if destination != self.source && self.entries.iter().all(|entry| entry.destination != destination)
            {
                self.entries.push(RouteEntry { destination, told: None, review_at: Time::ZERO });
            }
        }
    }

    /// Takes note that an outage of the link to `neighbour` has begun or ended.
    pub fn hear(&mut self, neighbour: NodeId, up: bool) {
        let Some(link) = self.timetable.network.link_to(self.source, neighbour) else { return };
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
        let (timetable, network) = (&*self.timetable, &*self.timetable.network);
        let context = RoutingContext { timetable, source: self.source, now, failed: &self.failed };
        let failed_edges = self.failed.iter().map(|&link| network.links[link].timeline.next_edge(now));
        let outlook_changes = failed_edges.min().unwrap_or(Time::NEVER);
        let mut due: Vec<(_, BestRoute)> = self
            .entries
            .iter_mut()
            .filter(|entry| entry.review_at <= now)
            .map(|entry| (entry, None))
            .collect();
        if self.is_on_demand {
            due.iter_mut()
                .for_each(|(entry, found)| *found = timetable.searches().route(&context, entry.destination));
        } else {
            find_together(&context, self.algorithm, &mut due);
        }

        let changes = due.into_iter().filter_map(|(entry, found)| {
            let (link, review_at) = match found {
                None => (None, Time::NEVER),
                Some((route, _)) if self.algorithm == Algorithm::Frozen => {
                    (Some(route.first_link), Time::NEVER)
                }
                Some((route, expiry)) => {
                    let (link, until) = use_or_withhold(&context, &route);
                    (link, expiry.min(until))
                }
            };
            entry.review_at = review_at.min(outlook_changes);
            (entry.told.replace(link) != Some(link))
                .then(|| (network.nodes[entry.destination], link.map(|link| network.receiver(link))))
        });
        changes.collect()
    }

    /// When the table may next change of its own accord.
    pub fn next_review(&self) -> Time {
        self.entries.iter().map(|entry| entry.review_at).min().unwrap_or(Time::NEVER)
    }
}

/// Finds the routes of all the `due` entries with one search from the source.
fn find_together(context: &RoutingContext, algorithm: Algorithm, due: &mut [(&mut RouteEntry, BestRoute)]) {
    let mut periods = context.timetable.periods(context.now);
    while due.iter().any(|(_, found)| found.is_none())
        && let Some(period) = &periods.next()
    {
        let search: &mut dyn ArrivalSearch = match algorithm {
            Algorithm::Cmr => &mut MultigraphSearch::new(context.timetable.multigraph(), context),
            _ => &mut ContactGraphSearch::from_source(context, period, None),
        };
        for (entry, found) in due.iter_mut().filter(|(_, found)| found.is_none()) {
            let destination = entry.destination;
            let earliest = search.earliest_up_to(context, destination);
            if earliest[destination] >= period.span.end {
                continue;
            }
            let bounds = || (Some(period.bounds_from(context.source)), period.bounds_to(destination));
            let best = best_route(context, period, earliest, destination, bounds);
            *found = best.map(|(route, expiry, _)| (route, expiry));
        }
    }
}

/// The link to give for a route, and until when. A table names a neighbour, not a contact: while the link is
/// up on a contact that arrives later than the one chosen, only giving no route makes a bundle wait.
fn use_or_withhold(context: &RoutingContext, route: &Route) -> (Option<LinkIndex>, Time) {
    let now = context.now;
    let timeline = &context.network().links[route.first_link].timeline;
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
