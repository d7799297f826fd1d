//! Our own routing algorithms. All but [`tora`] are pure functions of a plan, a node, a time and that node's outages.
//!
//! A decision takes three steps: an [`ArrivalSearch`] finds how early each node can be reached, [`choice`]
//! picks among the routes that arrive that early, and [`expiry`] finds how long the pick holds.
//! Each looks only at one [`period`] of the [`timetable`], and tries a longer one if no route arrives within it.

mod arrivals;
mod choice;
pub mod decision;
mod expiry;
mod multigraph;
mod on_demand;
mod per_bundle;
mod period;
mod table;
#[cfg(test)]
mod tests;
mod timetable;
mod tora;

pub use per_bundle::{Decider, decider};
pub use table::Table;
pub use timetable::Timetable;
pub use tora::Tora;

use crate::plan::{LinkIndex, Network, NodeIndex};
use crate::units::Time;

#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display, strum::EnumString, strum::IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
pub enum Algorithm {
    Cgr,
    Cmr,
    /// Keeps the routes of time 0 for ever.
    Frozen,
    CgrVolume,
    Direct,
    Epidemic,
    Spray,
    Tora,
}

impl Algorithm {
    pub const ALL: [Self; 8] = [
        Self::Cgr,
        Self::Cmr,
        Self::Frozen,
        Self::CgrVolume,
        Self::Direct,
        Self::Epidemic,
        Self::Spray,
        Self::Tora,
    ];

    pub fn name(self) -> &'static str {
        self.into()
    }

    pub fn named(name: &str) -> Option<Self> {
        name.parse().ok()
    }
}

trait ArrivalSearch {
    /// Each node's earliest arrival: final up to that of `destination`, and an upper bound beyond.
    fn earliest_up_to(&mut self, context: &RoutingContext, destination: NodeIndex) -> &[Time];
}

/// What one node knows at one moment.
pub struct RoutingContext<'a> {
    pub timetable: &'a Timetable,
    pub source: NodeIndex,
    pub now: Time,
    /// The source's own links that an outage holds down, or that lead to a full neighbour.
    pub failed: &'a [LinkIndex],
}

impl<'a> RoutingContext<'a> {
    fn network(&self) -> &'a Network {
        &self.timetable.network
    }

    /// The first moment at which a bundle that is ready at `ready` may count on `link`. Nobody
    /// knows when an outage will end, so it writes off the window in which it is seen.
    #[inline]
    fn usable_from(&self, link: LinkIndex, ready: Time) -> Time {
        if self.failed.is_empty() { ready } else { self.usable_despite_outages(link, ready) }
    }

    fn usable_despite_outages(&self, link: LinkIndex, ready: Time) -> Time {
        if !self.failed.contains(&link) {
            return ready;
        }
        let in_force = self.network().links[link].timeline.at(self.now);
        in_force.map_or(ready, |segment| segment.window_end.max(ready))
    }
}
