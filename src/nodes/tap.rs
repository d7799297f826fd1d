//! Makes a history of what the relays see. What a node does inside, such as discarding a bundle, is not seen.

use std::io;
use std::sync::Arc;

use crate::hdtn::bundle::{HOP_LIMIT, Sighting, sight};
use crate::plan::{LinkIndex, NodeIndex};
use crate::scenario::{Creation, Scenario};
use crate::sim::Path;
use crate::sim::hdtn::Track;
use crate::sim::history::{BundleId, Departure, Event, Fate, History, Hop, Obstacle};
use crate::units::{Size, Time};

/// A bundle as it has left a node.
pub struct Passenger {
    sighting: Sighting,
    track: Track,
}

struct Trail {
    /// The bundle's latest visit to each node, with whether it has yet to leave. The last is the furthest.
    visits: Vec<(NodeIndex, Track, bool)>,
    has_ended: bool,
    /// The link that it was last seen on, until it has landed.
    crossing: Option<LinkIndex>,
    last_link: LinkIndex,
}

pub struct Tap<'a, H: ?Sized = dyn History + 'a> {
    scenario: &'a Scenario,
    /// Each bundle's trail, in the order of their ids.
    trails: Vec<Trail>,
    ended: usize,
    /// The bytes that have come to each node and not yet left.
    bytes_at: Vec<u64>,
    /// Deliveries that the application at a node has yet to answer with a custody signal.
    pub unanswered: Vec<(NodeIndex, Sighting)>,
    pub history: H,
}

impl<'a, H> Tap<'a, H> {
    pub fn new(scenario: &'a Scenario, history: H) -> Self {
        let bytes_at = vec![0; scenario.nodes.len()];
        Self { scenario, trails: Vec::new(), ended: 0, bytes_at, unanswered: Vec::new(), history }
    }

    pub fn bundles_created(&self) -> u64 {
        self.trails.len() as u64
    }
}

impl Tap<'_> {
    pub fn have_all_ended(&self) -> bool {
        self.ended == self.trails.len()
    }

    pub fn create(&mut self, creation: Creation) -> io::Result<BundleId> {
        let (id, source) = (self.trails.len() as u64 + 1, self.scenario.flows[creation.flow].from);
        let path = Arc::new(Path::starting_at(self.scenario.network.nodes[source]));
        let track = Track::begin(id, creation, path, self.scenario, &mut &mut self.history)?;
        self.trails.push(Trail {
            visits: vec![(source, track, true)],
            has_ended: false,
            crossing: None,
            last_link: 0,
        });
        self.bytes_at[source] += creation.size.0;
        Ok(id)
    }

    fn trail(&mut self, id: BundleId) -> Option<&mut Trail> {
        self.trails.get_mut(id.checked_sub(1)? as usize)
    }

    /// A relay has the bundle, and will say later how it has crossed.
    pub fn board(&mut self, bundle: &[u8], link: LinkIndex, now: Time) -> io::Result<Option<Passenger>> {
        let from = self.scenario.network.links[link].from;
        let mut leave = |sighting: Sighting| {
            let trail = self.trail(sighting.id)?;
            let (_, visit, is_there) = trail.visits.iter_mut().find(|visit| visit.0 == from)?;
            let (track, was_there) = (visit.clone(), std::mem::take(is_there));
            (visit.since, trail.crossing, trail.last_link) = (now, Some(link), link);
            Some((Passenger { sighting, track }, was_there))
        };
        let Some((mut passenger, was_there)) = sight(bundle).and_then(&mut leave) else { return Ok(None) };
        if was_there {
            self.bytes_at[from] -= passenger.track.cargo.size.0;
        } else if passenger.sighting.primary.is_some() {
            self.history.record(&passenger.track.left(
                now,
                Departure::TimedOut,
                Size(self.bytes_at[from]),
            ))?;
            passenger.track.since = now;
        }
        Ok(Some(passenger))
    }

    fn hop(&self, Passenger { track, .. }: &Passenger, link: LinkIndex, span: [Time; 2], owlt: Time) -> Hop {
        let network = &self.scenario.network;
        let stored = Size(self.bytes_at[network.links[link].from] + track.cargo.size.0);
        track.hop(network.receiver(link), span, owlt, stored)
    }

    pub fn cross(
        &mut self,
        passenger: &Passenger,
        link: LinkIndex,
        span: [Time; 2],
        owlt: Time,
    ) -> io::Result<()> {
        let hop = self.hop(passenger, link, span, owlt);
        self.history.record(&Event::Sent(hop))
    }

    /// A custodian will send it again.
    pub fn lose(&mut self, passenger: Passenger, link: LinkIndex, now: Time, fate: Fate) -> io::Result<()> {
        let hop = Hop { is_lost: true, ..self.hop(&passenger, link, [now; 2], Time::ZERO) };
        let track = Track { since: now, ..passenger.track };
        self.history.record(&Event::Sent(hop))?;
        self.history.record(&track.left(now, Departure::Fate(fate), Size(0)))?;
        self.trail(track.id).into_iter().for_each(|trail| trail.crossing = None);
        if passenger.sighting.primary.is_none() { self.end(&track, now, fate) } else { Ok(()) }
    }

    pub fn land(
        &mut self,
        Passenger { sighting, mut track }: Passenger,
        link: LinkIndex,
        now: Time,
    ) -> io::Result<()> {
        let (scenario, node) = (self.scenario, self.scenario.network.links[link].to);
        track.since = now;
        Arc::make_mut(&mut track.path).push(scenario.network.nodes[node]);
        let Some(trail) = self.trail(track.id) else { return Ok(()) };
        trail.crossing = None;
        if node == scenario.flows[track.cargo.flow].to {
            let has_ended = trail.has_ended;
            self.unanswered.extend(sighting.primary.is_some().then_some((node, sighting)));
            return match has_ended {
                true => self.history.record(&track.left(now, Departure::Duplicate, Size(0))),
                false => self.end(&track, now, Fate::Delivered),
            };
        }
        let earlier = trail
            .visits
            .iter()
            .position(|visit| visit.0 == node)
            .map(|position| trail.visits.remove(position));
        let position = trail.visits.partition_point(|visit| visit.1.path.hops() <= track.path.hops());
        trail.visits.insert(position, (node, track.clone(), true));
        self.bytes_at[node] +=
            if earlier.is_some_and(|(.., is_there)| is_there) { 0 } else { track.cargo.size.0 };
        Ok(())
    }

    fn end(&mut self, track: &Track, now: Time, fate: Fate) -> io::Result<()> {
        if self.trail(track.id).is_none_or(|trail| std::mem::replace(&mut trail.has_ended, true)) {
            return Ok(());
        }
        self.ended += 1;
        track.end(now, fate, self.scenario, &mut &mut self.history)
    }

    /// `obstacle_at` says what keeps a bundle at a node that was not seen to send it.
    pub fn end_the_rest(
        &mut self,
        mut obstacle_at: impl FnMut(NodeIndex, &Track) -> Obstacle,
    ) -> io::Result<()> {
        let (scenario, end) = (self.scenario, self.scenario.duration);
        for Trail { mut visits, crossing, last_link, .. } in
            std::mem::take(&mut self.trails).into_iter().filter(|it| !it.has_ended)
        {
            let Some((node, track, is_there)) = visits.pop() else { continue };
            let is_spent = scenario.hdtn_nodes.is_bpv7 && track.path.hops() >= HOP_LIMIT.into();
            let (time, fate) =
                match crossing.filter(|_| !is_there).map(|link| scenario.network.receiver(link)) {
                    _ if is_spent => (track.since, Fate::HopLimit),
                    Some(_) if track.path.is_circling() => (end, Fate::Pending(Obstacle::Circling)),
                    Some(next_hop) => (end, Fate::Pending(Obstacle::InTransit(next_hop))),
                    None if !is_there => {
                        (end, Fate::Pending(Obstacle::Unacknowledged(scenario.network.receiver(last_link))))
                    }
                    None => (end, Fate::Pending(obstacle_at(node, &track))),
                };
            self.history.record(&track.left(time, Departure::Fate(fate), Size(self.bytes_at[node])))?;
            track.end(time, fate, scenario, &mut &mut self.history)?;
        }
        Ok(())
    }
}
