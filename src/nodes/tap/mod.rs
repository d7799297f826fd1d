//! Makes a history of what the relays see. What a node does inside, such as discarding a bundle, is not seen.

mod census;

use std::io;
use std::sync::Arc;

use census::Census;

use super::Keepsakes;
use super::capture::Capture;
use super::layout::LabLayout;
use crate::hdtn::bundle::{HOP_LIMIT, Sighting, sight};
use crate::input::Problem;
use crate::plan::{LinkIndex, NodeIndex};
use crate::scenario::models::PRIORITIES;
use crate::scenario::{Creation, Limits, Scenario};
use crate::sim::hdtn::Track;
use crate::sim::history::{BundleId, Departure, Event, Fate, History, Hop, Obstacle};
use crate::sim::{Halt, Path, over_limit};
use crate::units::{Size, Time};

/// A bundle as it has left a node.
pub struct Passenger {
    delivery: Delivery,
    track: Track,
}

/// A bundle at the node that it is for.
pub struct Delivery {
    pub node: NodeIndex,
    pub sighting: Sighting,
    /// The whole bundle, if that node has a program.
    pub bytes: Vec<u8>,
}

/// What has come to a node and has not yet left.
#[derive(Clone, Default)]
pub struct Held {
    pub bytes: u64,
    pub by_priority: [usize; PRIORITIES],
}

/// What `[limits]` bounds.
#[derive(Default)]
pub struct Work {
    loop_hops: u64,
    custody_timeouts: u64,
    pub repeated_segments: u64,
}

struct Trail {
    /// The bundle's latest visit to each node, with whether it has yet to leave. The last is the furthest.
    visits: Vec<(NodeIndex, Track, bool)>,
    has_ended: bool,
    /// The link that it was last seen on, until it has landed.
    crossing: Option<LinkIndex>,
    last_link: LinkIndex,
    expiry: Time,
}

pub struct Tap<'a, H: ?Sized = dyn History + 'a> {
    scenario: &'a Scenario,
    /// Each bundle's trail, in the order of their ids.
    trails: Vec<Trail>,
    ended: usize,
    census: Census,
    pub held: Vec<Held>,
    /// The bundles that the applications have yet to get.
    pub deliveries: Vec<Delivery>,
    pub capture: Option<Capture>,
    pub work: Work,
    pub history: H,
}

impl<'a, H> Tap<'a, H> {
    /// `epoch` is the Unix time of time 0.
    pub fn new(layout: &LabLayout<'a>, epoch: Time, keepsakes: &Keepsakes, history: H) -> Self {
        let (scenario, (trails, ended, deliveries, work)) = (layout.scenario, Default::default());
        let (census, held) = (Census::new(layout, epoch), vec![Held::default(); scenario.nodes.len()]);
        let capture = keepsakes.packets.as_ref().map(|folder| Capture::new(folder, layout, epoch));
        Self { scenario, trails, ended, census, held, deliveries, capture, work, history }
    }

    pub fn bundles_created(&self) -> u64 {
        self.trails.len() as u64
    }
}

impl Tap<'_> {
    pub fn have_all_ended(&self) -> bool {
        self.ended == self.trails.len()
    }

    /// Begins to follow a bundle of the traffic, whose sequence number is to be its id.
    pub fn create(&mut self, creation: Creation) -> io::Result<BundleId> {
        let header = self.scenario.hdtn_header(&self.scenario.flows[creation.flow]);
        self.begin(creation, header.expiry(creation.time))
    }

    fn begin(&mut self, creation: Creation, expiry: Time) -> io::Result<BundleId> {
        let (id, source) = (self.trails.len() as u64 + 1, self.scenario.flows[creation.flow].from);
        let path = Arc::new(Path::starting_at(self.scenario.network.nodes[source]));
        let track = Track::begin(id, creation, path, self.scenario, &mut &mut self.history)?;
        self.count_at(source, &track, 1);
        let visits = vec![(source, track, true)];
        self.trails.push(Trail { visits, has_ended: false, crossing: None, last_link: 0, expiry });
        Ok(id)
    }

    /// Begins to follow a bundle that a program hands to `node`, unless it is known already or stays there.
    pub fn adopt(&mut self, bundle: &[u8], node: NodeIndex, now: Time) -> Result<(), Halt> {
        let Some(sighting) = sight(bundle) else { return Ok(()) };
        self.census.check_destination(&sighting, self.scenario, node, now).map_err(Halt::Input)?;
        if self.census.of_a_program(&sighting).is_none() {
            self.take_up(&sighting, bundle, node, now)?;
        }
        Ok(())
    }

    fn take_up(
        &mut self,
        sighting: &Sighting,
        bundle: &[u8],
        node: NodeIndex,
        time: Time,
    ) -> io::Result<Option<BundleId>> {
        let Some((flow, expiry)) = self.census.enter(sighting, node, self.trails.len() as u64 + 1) else {
            return Ok(None);
        };
        self.begin(Creation { time, flow, size: Size(bundle.len() as u64) }, expiry).map(Some)
    }

    fn count_at(&mut self, node: NodeIndex, track: &Track, change: isize) {
        let (held, priority) = (&mut self.held[node], self.scenario.flows[track.cargo.flow].priority);
        held.bytes = held.bytes.wrapping_add_signed(change as i64 * track.cargo.size.0 as i64);
        held.by_priority[usize::from(priority)] =
            held.by_priority[usize::from(priority)].wrapping_add_signed(change);
    }

    pub fn check_limits(&self, now: Time) -> Result<(), Problem> {
        let (Limits { loop_hops, custody_timeouts, frames }, work) = (self.scenario.limits, &self.work);
        let counts = [
            ("loop_hops", work.loop_hops, loop_hops, "hops in routing loops"),
            ("custody_timeouts", work.custody_timeouts, custody_timeouts, "time-outs of custody"),
            ("frames", work.repeated_segments, frames, "repeats of LTP's segments"),
        ];
        let Some((key, _, limit, what)) = counts.into_iter().find(|count| count.1 > count.2) else {
            return Ok(());
        };
        Err(over_limit(key, now, &format!("there have been more than {limit} {what}"), "shorten the run"))
    }

    fn trail(&mut self, id: BundleId) -> Option<&mut Trail> {
        self.trails.get_mut(id.checked_sub(1)? as usize)
    }

    /// A relay has the bundle, and will say later how it has crossed.
    pub fn board(&mut self, bundle: &[u8], link: LinkIndex, now: Time) -> io::Result<Option<Passenger>> {
        let (from, to) = (self.scenario.network.links[link].from, self.scenario.network.links[link].to);
        let Some(sighting) = sight(bundle) else { return Ok(None) };
        let id = match self.census.of_a_program(&sighting).or(self.census.of_the_traffic(&sighting)) {
            // The node has made it itself, as it does an answer to a ping.
            None => self.take_up(&sighting, bundle, from, now)?,
            known => known,
        };
        let leave = |trail: &mut Trail| {
            let (_, visit, is_there) = trail.visits.iter_mut().find(|visit| visit.0 == from)?;
            let (track, was_there) = (visit.clone(), std::mem::take(is_there));
            (visit.since, trail.crossing, trail.last_link) = (now, Some(link), link);
            Some((track, was_there))
        };
        let Some((track, was_there)) = id.and_then(|id| self.trail(id)).and_then(leave) else {
            return Ok(None);
        };
        let is_awaited = self.scenario.flows[track.cargo.flow].to == to
            && self.scenario.programs.iter().any(|it| it.node == to);
        let bytes = if is_awaited { bundle.to_vec() } else { Vec::new() };
        let mut passenger = Passenger { delivery: Delivery { node: to, sighting, bytes }, track };
        if was_there {
            self.count_at(from, &passenger.track, -1);
        } else if passenger.delivery.sighting.primary.is_some() {
            self.work.custody_timeouts += 1;
            self.history.record(&passenger.track.left(
                now,
                Departure::TimedOut,
                Size(self.held[from].bytes),
            ))?;
            passenger.track.since = now;
        }
        Ok(Some(passenger))
    }

    fn hop(&self, Passenger { track, .. }: &Passenger, link: LinkIndex, span: [Time; 2], owlt: Time) -> Hop {
        let network = &self.scenario.network;
        let stored = Size(self.held[network.links[link].from].bytes + track.cargo.size.0);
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
        if passenger.delivery.sighting.primary.is_none() { self.end(&track, now, fate) } else { Ok(()) }
    }

    pub fn land(
        &mut self,
        Passenger { delivery, mut track }: Passenger,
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
            self.deliveries.push(delivery);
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
        self.work.loop_hops +=
            u64::from(earlier.as_ref().is_some_and(|visit| visit.1.path.hops() < track.path.hops()));
        self.count_at(node, &track, if earlier.is_some_and(|(.., is_there)| is_there) { 0 } else { 1 });
        Ok(())
    }

    fn end(&mut self, track: &Track, now: Time, fate: Fate) -> io::Result<()> {
        if self.trail(track.id).is_none_or(|trail| std::mem::replace(&mut trail.has_ended, true)) {
            return Ok(());
        }
        self.ended += 1;
        track.end(now, fate, self.scenario, &mut &mut self.history)
    }

    /// `obstacle_at` says what keeps a bundle at a node that was not seen to send it. It is told the expiry.
    pub fn end_the_rest(
        &mut self,
        mut obstacle_at: impl FnMut(NodeIndex, &Track, Time) -> Obstacle,
    ) -> io::Result<()> {
        let (scenario, end) = (self.scenario, self.scenario.duration);
        for Trail { mut visits, crossing, last_link, expiry, .. } in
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
                    None => (end, Fate::Pending(obstacle_at(node, &track, expiry))),
                };
            self.history.record(&track.left(time, Departure::Fate(fate), Size(self.held[node].bytes)))?;
            track.end(time, fate, scenario, &mut &mut self.history)?;
        }
        self.capture.iter_mut().try_for_each(Capture::flush)
    }
}
