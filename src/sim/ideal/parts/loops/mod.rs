//! Lets bundles circle in a routing loop without the run taking for ever.
//!
//! A lap may take microseconds while the loop lasts for hours, so [`cycles`] finds laps that are
//! sure to go as the last did. Where other traffic prevents that, [`coasting`] takes over. A lap may also
//! take no time at all; then the bundle goes to [`parking`].

mod coasting;
mod cycles;
mod method;
mod parking;

pub use coasting::{Coasting, Laps, Leg, Pass};
pub use cycles::{Cycle, LoopGroup};
pub use method::Method;

use super::{LiveBundle, Slot};
use crate::sim::history::Hop;

use crate::plan::NodeIndex;
use crate::units::Time;
use cycles::CycleSearch;
use method::MethodChoice;
use parking::Parking;

#[derive(Default)]
pub struct LoopSkipper {
    pub parking: Parking,
    pub search: CycleSearch,
    pub choice: MethodChoice,
}

impl LoopSkipper {
    /// Something has happened that need not happen again a lap later.
    pub fn disturb(&mut self) {
        self.search.reset();
    }

    /// Something has happened at `node` that need not happen again a lap later.
    pub fn disturb_at(&mut self, node: NodeIndex) {
        self.search.touch(node);
    }

    /// Notes that the bundle has been sent from its node.
    pub fn note_hop(&mut self, slot: Slot, bundle: &LiveBundle, hop: &Hop) {
        self.parking.note_hop(slot, bundle.node(), hop.time + hop.length, hop.length + hop.owlt);
        if bundle.path.is_circling() {
            self.choice.note_walked();
            self.search.note_hop(slot, hop);
        }
    }

    /// Whether a bundle that has just arrived at a relay is to be parked.
    #[inline]
    pub fn parks(&mut self, slot: Slot, bundle: &LiveBundle, destination: NodeIndex, now: Time) -> bool {
        let is_parked = self.parking.park_if_lapped(slot, bundle, destination, now);
        if is_parked {
            self.disturb();
        } else if self.choice.method == Method::Cycles {
            self.search.note_arrival(slot, bundle);
        }
        is_parked
    }

    /// Forgets a bundle that has ended.
    pub fn forget(&mut self, slot: Slot) {
        self.search.forget(slot);
        self.parking.forget_trail(slot);
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::sim::history::{Cargo, Form};
    use crate::sim::ideal::parts::{Bundles, Location};
    use crate::units::NodeId;

    /// A bundle goes back and forth between the nodes at 0 and 1, `step` apart. Gives the first hop after
    /// which it is parked or has a cycle, with that cycle's period and hops. `between` comes after each hop.
    fn bounce(step: u64, between: impl Fn(&mut LoopSkipper)) -> Option<(u64, Option<(Time, u64)>)> {
        let (mut skipper, mut bundles) = (LoopSkipper::default(), Bundles::default());
        let slot = bundles.insert(LiveBundle::piece_for_test(1, 1));
        (1..40).find_map(|count| {
            let (now, node, bundle) = (Time(count * step), count as usize % 2, &mut bundles[slot]);
            let (from, to, cargo) = (
                bundle.path.last(),
                NodeId(node as u64 + 1),
                Cargo { flow: 0, size: bundle.size, form: Form::Whole },
            );
            let (time, length, owlt) = (now - Time(step), Time::ZERO, Time(step));
            let hop = Hop {
                time,
                bundle: 1,
                from,
                to,
                length,
                owlt,
                cargo,
                stay: Default::default(),
                is_lost: false,
            };
            skipper.note_hop(slot, bundle, &hop);
            skipper.search.note_move(slot, bundle, Location::Nowhere, &[]);
            bundle.reach(node, now);
            Arc::make_mut(&mut bundle.path).push(to);
            if skipper.parks(slot, bundle, 9, now) {
                assert_eq!(
                    [None, Some(9), Some(8)]
                        .map(|destination| skipper.parking.parked_on(1, destination).len()),
                    [1, 1, 0]
                );
                return Some((count, None));
            }
            between(&mut skipper);
            skipper
                .search
                .find(now, &bundles, &[])
                .map(|cycle| (count, Some((cycle.period, cycle.hops[0].1))))
        })
    }

    #[test]
    fn a_cycle_is_found_a_lap_after_the_loop_has_closed() {
        assert_eq!(bounce(5, |_| {}), Some((4, Some((Time(10), 2)))));
    }

    #[test]
    fn only_what_happens_at_its_own_nodes_hides_it() {
        assert_eq!(bounce(5, |skipper| skipper.disturb_at(2)), bounce(5, |_| {}));
        assert_eq!(
            [bounce(5, |skipper| skipper.disturb_at(1)), bounce(5, LoopSkipper::disturb)],
            [None, None]
        );
    }

    #[test]
    fn a_lap_that_takes_no_time_is_walked_once() {
        assert_eq!(bounce(0, |_| {}), Some((2, None)));
    }
}
