//! Ends the bundles that are left when the run is over, each with what kept it.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::io;

use super::bundle::{Place, Way};
use super::engine::Engine;
use super::history::{Fate, Obstacle, Why};
use crate::units::Time;

impl Engine<'_> {
    pub fn end_pending(&mut self) -> io::Result<()> {
        let mut pending = self.bundles.slots();
        // The piece that has come furthest speaks for its bundle.
        pending.sort_unstable_by_key(|&slot| {
            (self.bundles[slot].id, Reverse(self.bundles[slot].path.hops()), self.bundles[slot].ticket)
        });
        let mut reviews = HashMap::new();
        for slot in pending {
            let (bundle, (destination, _)) = (&self.bundles[slot], self.destination_and_priority(slot));
            let receiver = |link| self.network.receiver(link as usize);
            let obstacle = match bundle.place {
                Place::Stored(Way::Flood | Way::Spray) => Obstacle::NeverMet,
                Place::Stored(Way::Held | Way::Undecided) => Obstacle::NoRoute,
                Place::Stored(way) => {
                    let chosen = if let Way::Via(link) = way { Some(link) } else { None };
                    let review = reviews.entry((bundle.node(), destination, chosen)).or_insert_with(|| {
                        let (diary, end) = (&self.nodes[bundle.node()].diary, self.now + Time::TICK);
                        diary.review(
                            self.scenario,
                            self.routers.rounded_network(),
                            self.network.nodes[destination],
                            chosen,
                            end,
                        )
                    });
                    review.obstacle(
                        bundle.since,
                        bundle.size.min(self.flow_of(slot).fragment.unwrap_or(bundle.size)),
                    )
                }
                Place::Retained { link } => Obstacle::Unacknowledged(receiver(link)),
                Place::Sending { link, .. } | Place::Flying { link, .. } if !bundle.path.is_circling() => {
                    Obstacle::InTransit(receiver(link))
                }
                _ => Obstacle::Circling,
            };
            self.end(slot, Why::Fate(Fate::Pending(obstacle)))?;
        }
        Ok(())
    }
}
