//! Ends the bundles that are left when the run is over, each with what kept it.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::io;

use super::IdealEngine;
use super::parts::{ForwardingState, Location, Slot};
use crate::plan::{LinkIndex, NodeIndex};
use crate::sim::Wait;
use crate::sim::diagnosis::LastObstacles;
use crate::sim::history::{Departure, Fate, History, Obstacle};
use crate::units::Time;

/// What many pending bundles have in common.
#[derive(Default)]
struct Hindsight {
    obstacles: HashMap<(NodeIndex, Wait), LastObstacles>,
    /// For a node and a destination, the moment from which on each other node can no longer reach that without it.
    deadlines: HashMap<(NodeIndex, NodeIndex), Vec<Time>>,
}

impl<H: History> IdealEngine<'_, H> {
    pub(super) fn end_pending(&mut self) -> io::Result<()> {
        let (mut pending, mut hindsight) = (self.bundles.slots(), Hindsight::default());
        // The piece that has come furthest speaks for its bundle.
        pending.sort_unstable_by_key(|&slot| {
            let bundle = &self.bundles[slot];
            (bundle.id, Reverse(bundle.path.hops()), bundle.since, bundle.node(), bundle.ticket)
        });
        pending.into_iter().try_for_each(|slot| {
            let obstacle = self.obstacle_of(slot, &mut hindsight);
            self.end(slot, Departure::Fate(Fate::Pending(obstacle)))
        })
    }

    fn obstacle_of(&self, slot: Slot, hindsight: &mut Hindsight) -> Obstacle {
        let (bundle, receiver) = (&self.bundles[slot], |link| self.scenario.far_end(link as usize));
        match bundle.location {
            Location::Stored(ForwardingState::Flood | ForwardingState::Spray) => Obstacle::NeverMet,
            Location::Stored(ForwardingState::Held | ForwardingState::Undecided) => {
                let barred = self.only_way_is_barred(slot, hindsight);
                barred.map_or(Obstacle::NoRoute, |link| Obstacle::Barred(self.network.receiver(link)))
            }
            Location::Stored(ForwardingState::Via(link)) => self.last_obstacle(slot, Some(link), hindsight),
            Location::Stored(ForwardingState::Table) => self.last_obstacle(slot, None, hindsight),
            Location::Retained { link } => Obstacle::Unacknowledged(receiver(link)),
            Location::Sending { link, .. } | Location::Flying { link, .. } if !bundle.path.is_circling() => {
                Obstacle::InTransit(receiver(link))
            }
            _ => Obstacle::Circling,
        }
    }

    fn last_obstacle(&self, slot: Slot, chosen: Option<LinkIndex>, hindsight: &mut Hindsight) -> Obstacle {
        let (bundle, policy) = (&self.bundles[slot], self.policy_of(slot));
        let wait =
            Wait { destination: self.network.nodes[self.destination_and_priority(slot).0], chosen, policy };
        let last = hindsight.obstacles.entry((bundle.node(), wait)).or_insert_with(|| {
            let (log, rounded) = (self.routing[bundle.node()].log(), self.routers.rounded_network());
            log.last_obstacles(self.scenario, rounded, wait, self.now + Time::TICK)
        });
        // What a link did before it was chosen for the bundle is no reason.
        let chosen_at = chosen.and(self.choices.get(slot as usize)).map(|choice| choice.since);
        let since = bundle.since.max(chosen_at.unwrap_or_default());
        let obstacle =
            last.obstacle(since, bundle.size.min(self.flow_of(slot).fragment.unwrap_or(bundle.size)));
        let link = obstacle.next_hop().and_then(|hop| self.network.link_to(bundle.node(), hop));
        let barred = link.filter(|&link| self.scenario.is_barred(policy, link, bundle.since));
        barred.map_or(obstacle, |link| Obstacle::Barred(self.network.receiver(link)))
    }

    /// A link that the bundle may not use, if only such links lead from its node to its destination.
    fn only_way_is_barred(&self, slot: Slot, hindsight: &mut Hindsight) -> Option<LinkIndex> {
        let (bundle, policy) = (&self.bundles[slot], Some(self.policy_of(slot)).filter(|&it| it != 0)?);
        let (network, (destination, _)) = (self.network, self.destination_and_priority(slot));
        let deadlines = hindsight
            .deadlines
            .entry((bundle.node(), destination))
            .or_insert_with(|| network.deadlines_avoiding(bundle.node(), destination));
        let leads_there = |lane: LinkIndex| {
            let lane = self.scenario.lane(lane);
            lane.timeline.last_departure(deadlines[lane.to]) > bundle.since
        };
        let ways = Vec::from_iter(self.scenario.lanes_from(bundle.node()).filter(|&lane| leads_there(lane)));
        let are_barred = ways.iter().all(|&lane| !self.scenario.may_use(policy, lane));
        ways.first().filter(|_| are_barred).map(|&lane| self.scenario.link_of(lane))
    }
}
