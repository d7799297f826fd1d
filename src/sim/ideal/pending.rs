//! Ends the bundles that are left when the run is over, each with what kept it.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::io;

use super::IdealEngine;
use crate::sim::bundle::{ForwardingState, Place};
use crate::sim::history::{Departure, Fate, History, Obstacle};
use crate::sim::router::Routers;
use crate::units::Time;

impl<R: Routers, H: History> IdealEngine<'_, R, H> {
    pub(super) fn end_pending(&mut self) -> io::Result<()> {
        let mut pending = self.bundles.slots();
        // The piece that has come furthest speaks for its bundle.
        pending.sort_unstable_by_key(|&slot| {
            (self.bundles[slot].id, Reverse(self.bundles[slot].path.hops()), self.bundles[slot].ticket)
        });
        let mut looked_back = HashMap::new();
        for slot in pending {
            let (bundle, (destination, _)) = (&self.bundles[slot], self.destination_and_priority(slot));
            let receiver = |link| self.scenario.far_end(link as usize);
            let obstacle = match bundle.place {
                Place::Stored(ForwardingState::Flood | ForwardingState::Spray) => Obstacle::NeverMet,
                Place::Stored(ForwardingState::Held | ForwardingState::Undecided) => Obstacle::NoRoute,
                Place::Stored(state) => {
                    let chosen = if let ForwardingState::Via(link) = state { Some(link) } else { None };
                    let last = looked_back.entry((bundle.node(), destination, chosen)).or_insert_with(|| {
                        let (log, end) = (self.routing[bundle.node()].log(), self.now + Time::TICK);
                        log.last_obstacles(
                            self.scenario,
                            self.routers.rounded_network(),
                            self.network.nodes[destination],
                            chosen,
                            end,
                        )
                    });
                    last.obstacle(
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
            let link = obstacle.next_hop().and_then(|hop| self.network.link_to(bundle.node(), hop));
            let is_stored = matches!(bundle.place, Place::Stored(_));
            let barred = link.filter(|&link| {
                is_stored && self.scenario.is_barred(self.policy_of(slot), link, bundle.since)
            });
            let obstacle = barred.map_or(obstacle, |link| Obstacle::Barred(self.network.receiver(link)));
            self.end(slot, Departure::Fate(Fate::Pending(obstacle)))?;
        }
        Ok(())
    }
}
