//! Why a bundle is still pending.
//!
//! When a plan is over, every table is empty and every link is down, which explains nothing. So a
//! bundle's wait is looked back over, for the last thing that kept it off a link that the plan had
//! up.

use std::collections::BTreeMap;

use super::forwarding_table::Route;
use super::history::Obstacle;
use crate::plan::{LinkIndex, Network, Segment, Volume};
use crate::scenario::models::convergence::LayerKind;
use crate::scenario::{PolicyIndex, Scenario};
use crate::units::steps::Steps;
use crate::units::{NodeId, Size, Time};

/// What one node's router has said about links and about the traffic's destinations.
#[derive(Default)]
pub struct RouteLog {
    routes: BTreeMap<NodeId, Steps<Route>>,
    holds: BTreeMap<LinkIndex, Steps<bool>>,
}

/// What a pending bundle is waiting for at its node.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Wait {
    pub destination: NodeId,
    /// The link that has been chosen for this very bundle, which then stands in for the table.
    pub chosen: Option<LinkIndex>,
    pub policy: PolicyIndex,
}

/// The last obstacles to one destination at one node, each with the time at which it ended.
#[derive(Default)]
pub struct LastObstacles {
    while_link_up: Option<(Obstacle, Time)>,
    while_link_down: Option<(Obstacle, Time)>,
    /// The most that any contact could carry, on the link of `while_link_up`.
    largest_fit: u64,
}

impl RouteLog {
    pub fn note_route(&mut self, time: Time, destination: NodeId, route: Route) {
        self.routes.entry(destination).or_default().set(time, route);
    }

    /// Drops the past of a route that has not been kept up to date, since that explains nothing.
    pub fn begin_afresh(&mut self, time: Time, destination: NodeId, route: Route) {
        self.routes.remove(&destination);
        self.note_route(time, destination, route);
    }

    pub fn note_hold(&mut self, time: Time, link: LinkIndex, held: bool) {
        self.holds.entry(link).or_default().set(time, held);
    }

    /// The route at `time`, and when that next changes.
    pub fn route_at(&self, destination: NodeId, time: Time) -> (Route, Time) {
        Steps::in_force(self.routes.get(&destination), time)
    }

    /// Whether the link is held down at `time`, and when that next changes.
    pub fn hold_at(&self, link: LinkIndex, time: Time) -> (bool, Time) {
        Steps::in_force(self.holds.get(&link), time)
    }

    /// Looks back over `[0, end)`.
    pub fn last_obstacles(
        &self,
        scenario: &Scenario,
        rounded: Option<&Network>,
        Wait { destination, chosen, policy }: Wait,
        end: Time,
    ) -> LastObstacles {
        let network = &scenario.network;
        let mut last = LastObstacles::default();
        let (mut last_link, mut last_open) = (None, None);
        let (mut time, mut allowed) = (Time::ZERO, BTreeMap::new());
        while time < end {
            let (route, mut until) = match chosen {
                Some(link) => (Route { next_hop: Some(network.receiver(link)), link: chosen }, Time::NEVER),
                None => self.route_at(destination, time),
            };
            // A router that gives up a link withdraws its routes too, and the link is the cause.
            last_link = route.link.or(last_link);
            let mut blocked = None;
            if let Some(link) = last_link {
                let timeline =
                    &**allowed.entry(link).or_insert_with(|| scenario.allowed_timeline(policy, link));
                let settings = &scenario.links[link];
                let (held, hold_changes) = self.hold_at(link, time);
                until = until.min(hold_changes).min(timeline.next_edge(time)).min(settings.next_edge(time));
                let hop = network.receiver(link);
                let told = rounded.map_or(timeline, |rounded| &rounded.links[link].timeline);
                until = until.min(told.next_edge(time));
                let needs_way_back = scenario.layer_of(link).is_some_and(LayerKind::needs_return_link);
                let lacks_way_back = network.way_back(link).filter(|_| needs_way_back).is_some_and(|back| {
                    let (timeline, settings) = (&network.links[back].timeline, &scenario.links[back]);
                    until = until.min(timeline.next_edge(time)).min(settings.next_edge(time));
                    timeline.at(time).is_none() || settings.is_out(time)
                });
                blocked = match timeline.at(time) {
                    None => None,
                    Some(_) if settings.is_out(time) => Some(Obstacle::Outage(hop)),
                    // It was we who cut this sliver off the router's contact.
                    Some(_) if held && told.at(time).is_none() => Some(Obstacle::NoRoom(hop)),
                    Some(_) if held => Some(Obstacle::HeldDown(hop)),
                    Some(_) if route.link.is_none() => None,
                    Some(_) if lacks_way_back => Some(Obstacle::NoReturnLink(hop)),
                    Some(segment) if lacks_handshake(scenario, link, segment, time) => {
                        Some(Obstacle::NoHandshake(hop))
                    }
                    Some(_) if until >= end => Some(Obstacle::Queued(hop)),
                    Some(_) => Some(Obstacle::NoRoom(hop)),
                };
            }
            match (blocked, route.link, route.next_hop) {
                (Some(obstacle), ..) => {
                    (last.while_link_up, last_open) = (Some((obstacle, until)), last_link)
                }
                (None, Some(link), _) => {
                    last.while_link_down = Some((Obstacle::NoContact(network.receiver(link)), until));
                }
                (None, None, Some(hop)) => last.while_link_down = Some((Obstacle::NotANeighbour(hop), until)),
                (None, None, None) => {}
            }
            time = until;
        }
        let lanes =
            last_open.map_or(0..0, |link| scenario.lanes_of(link)).filter(|&it| scenario.may_use(policy, it));
        let segments = lanes.flat_map(|lane| scenario.lane(lane).timeline.segments());
        let fits = segments.map(|segment| segment.room_from(segment.start, Volume::default()).0);
        let code = last_open.map(|link| scenario.links[link].models.code).unwrap_or_default();
        last.largest_fit = code.payload(Size(fits.max().unwrap_or(0))).0;
        last
    }
}

/// Whether the link has TCP, and around `time` it and its way back are both usable for less than a round trip.
fn lacks_handshake(scenario: &Scenario, link: LinkIndex, segment: &Segment, time: Time) -> bool {
    let network = &scenario.network;
    let Some(back) = network.way_back(link).filter(|_| scenario.layer_of(link) == Some(LayerKind::Tcp))
    else {
        return false;
    };
    let usable = |link: LinkIndex| {
        let timeline = &network.links[link].timeline;
        let part = scenario.links[link]
            .without_outages(timeline.window_of(timeline.at(time)?))
            .into_iter()
            .find(|part| part.contains(&time));
        Some((part?, timeline.at(time)?.owlt))
    };
    usable(link).zip(usable(back)).is_some_and(|((forth, _), (back, owlt))| {
        forth.end.min(back.end) - forth.start.max(back.start) <= segment.owlt + owlt
    })
}

impl LastObstacles {
    /// What last kept a bundle that has been at the node from `since` on.
    pub fn obstacle(&self, since: Time, size: Size) -> Obstacle {
        let mut met = [self.while_link_up, self.while_link_down].into_iter().flatten();
        match met.find(|&(_, until)| until > since) {
            Some((Obstacle::NoRoom(hop) | Obstacle::Queued(hop) | Obstacle::NoHandshake(hop), _))
                if size.0 > self.largest_fit =>
            {
                Obstacle::TooLarge(hop)
            }
            Some((obstacle, _)) => obstacle,
            None => Obstacle::NoRoute,
        }
    }
}
