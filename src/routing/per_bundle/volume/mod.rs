//! After CCSDS schedule-aware bundle routing: the earliest arrival of this very bundle, given its
//! size, the backlog on the first hop, and what this node has already booked on the later ones.

mod bookings;
mod crossing;
mod search;

use super::Decider;
use crate::routing::RoutingContext;
use crate::routing::decision::{Action, Backlog, Order, Query};
use crate::units::Size;
use bookings::Bookings;
use crossing::{Crossing, Traveller};

/// With more entries than this, a bundle joins the last for its link and priority, whatever its size.
const MOST_BACKLOGS_APART: usize = 64;

#[derive(Default)]
pub struct CgrVolume {
    bookings: Bookings,
}

impl CgrVolume {
    /// Decides on a bundle, and adds to `backlogs` what it queues.
    fn order(&mut self, context: &RoutingContext, bundle: &Query, backlogs: &mut Vec<Backlog>) -> Order {
        let mut visited =
            Vec::from_iter(bundle.visited.iter().filter_map(|&it| context.network().index_of(it)));
        visited.sort_unstable();
        visited.dedup();
        let route_of = |bundle| {
            let traveller = Traveller { context, bundle, backlogs, bookings: &self.bookings };
            // It goes back to a node only if there is no other way, and only once.
            let may_go_back = bundle.hops > 0 && bundle.hops < visited.len() as u64;
            traveller.route(&visited).or_else(|| may_go_back.then(|| traveller.route(&[]))?)
        };
        // If no route takes all of it, its first fragment goes ahead, and the rest is decided again.
        let first_byte = bundle.may_fragment.then(|| Query { size: Size(1), ..bundle.clone() });
        let route = route_of(bundle).or_else(|| route_of(first_byte.as_ref()?));
        let Some((first, later)) = route.as_deref().and_then(<[_]>::split_last) else {
            return Action::Hold.into();
        };
        if first.not_before.is_some() {
            let crossings = later.iter().chain([first]);
            self.bookings.book(bundle, crossings.flat_map(Crossing::parts).collect());
            return Order { action: Action::Hold, review: first.not_before };
        }
        let (neighbour, review) =
            (context.network().receiver(first.last_part.link), first.last_part.window_end);
        if !later.is_empty() {
            self.bookings.book(bundle, later.iter().flat_map(Crossing::parts).collect());
        }
        let (own, is_long) = (Backlog::of(bundle, neighbour), backlogs.len() >= MOST_BACKLOGS_APART);
        let last =
            backlogs.iter_mut().rfind(|it| (it.neighbour, it.priority) == (neighbour, bundle.priority));
        match last.filter(|it| is_long || it.is_like(&own)) {
            Some(last) => last.add(&own),
            None => backlogs.push(own),
        }
        Order { action: Action::Forward(neighbour), review: Some(review) }
    }
}

impl Decider for CgrVolume {
    fn decide(
        &mut self,
        context: Option<&RoutingContext>,
        bundles: &[Query],
        backlogs: &[Backlog],
    ) -> Vec<Order> {
        let Some(context) = context else { return vec![Action::Hold.into(); bundles.len()] };
        // All first, or the later bundles' old bookings would be in the way of the earlier ones.
        bundles.iter().for_each(|bundle| self.bookings.cancel(bundle));
        self.bookings.forget_the_past(context.now);
        let mut backlogs = backlogs.to_vec();
        bundles.iter().map(|bundle| self.order(context, bundle, &mut backlogs)).collect()
    }
}
