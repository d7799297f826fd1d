//! Finds one route when a bundle needs it, with work that all nodes share for its destination.
//!
//! Routes with no wait are found by A*, under bounds that hold for a few changes of the network. A route with a wait
//! takes a wide search, but that then serves the bundle at every hop until the wait is over.

use std::sync::{Mutex, PoisonError};

use super::arrivals::ContactGraphSearch;
use super::choice::{Route, Tails};
use super::expiry::{best_route, of_waiting};
use super::period::{LowerBounds, Period};
use super::{ArrivalSearch, RoutingContext};
use crate::plan::NodeIndex;
use crate::units::Time;

/// How many sets of bounds follow each other between two marks of the timetable.
const BOUNDS_PER_MARK: u64 = 32;
/// The most searches kept for one destination. Looking through more would cost more than it saves.
const MOST_SEARCHES_KEPT: usize = 64;

/// What earlier searches have found, for each destination.
pub struct SharedSearches(Vec<Mutex<DestinationCache>>);

#[derive(Default)]
struct DestinationCache {
    /// The latest bounds on the way to the destination, with the time from which they hold.
    bounds: Option<(Time, LowerBounds)>,
    waiting: Vec<Tails>,
}

impl SharedSearches {
    pub fn new(nodes: usize) -> Self {
        Self((0..nodes).map(|_| Mutex::default()).collect())
    }

    /// The best route, and the first moment at which another may be.
    pub fn route(&self, context: &RoutingContext, destination: NodeIndex) -> Option<(Route, Time)> {
        let mut known = self.0[destination].lock().unwrap_or_else(PoisonError::into_inner);
        let DestinationCache { bounds, waiting } = &mut *known;
        // Only this node knows of its outages.
        let is_shared = context.failed.is_empty();
        waiting.retain(|tails| tails.arrival >= context.now);
        context.timetable.periods(context.now).enumerate().find_map(|(widened, period)| {
            let mut usable = waiting.iter().rev().filter(|it| is_shared && it.arrival < period.span.end);
            let recalled = usable.find_map(|tails| tails.route(context, &period));
            if let Some((expiry, route)) = recalled.and_then(|it| Some((of_waiting(&it, context.now)?, it))) {
                return Some((route, expiry));
            }
            let guide = (widened == 0).then(|| current(bounds, context, &period, destination));
            let guided = guide.and_then(|guide| search(context, &period, Some(guide), destination));
            let (route, expiry, tails) = guided.or_else(|| search(context, &period, None, destination))?;
            if is_shared && route.tail.on_time_until > context.now {
                waiting.drain(..waiting.len().saturating_sub(MOST_SEARCHES_KEPT - 1));
                waiting.push(tails);
            }
            Some((route, expiry))
        })
    }
}

fn current<'a>(
    bounds: &'a mut Option<(Time, LowerBounds)>,
    context: &RoutingContext,
    period: &Period,
    destination: NodeIndex,
) -> &'a LowerBounds {
    let (now, end) = (context.now, period.span.end);
    bounds.take_if(|(since, it)| !(*since..it.until).contains(&now) || it.until > end);
    let renewed = || {
        let length =
            context.timetable.pace(now).map_or(Time::NEVER, |it| Time(it.0.div_ceil(BOUNDS_PER_MARK)));
        (now, period.bounds_during(now..end.min(now + length), destination))
    };
    &bounds.get_or_insert_with(renewed).1
}

fn search(
    context: &RoutingContext,
    period: &Period,
    guide: Option<&LowerBounds>,
    destination: NodeIndex,
) -> Option<(Route, Time, Tails)> {
    let mut arrivals = ContactGraphSearch::from_source(context, period, guide);
    let earliest =
        Some(arrivals.earliest_up_to(context, destination)).filter(|it| it[destination] != Time::NEVER)?;
    let bounds = || (None, guide.unwrap_or_else(|| period.bounds_to(destination)));
    best_route(context, period, earliest, destination, bounds)
}
