//! Makes a history of what the relays see. What a node does inside, such as discarding a bundle, is not seen.

mod census;
mod trail;

use std::collections::BTreeSet;
use std::io;
use std::sync::Arc;

use census::Census;
use trail::{Presence, Trail, Visit};

use super::Keepsakes;
use super::audit::{Audit, Sending};
use super::capture::Capture;
use super::layout::LabLayout;
use crate::hdtn::bundle::{Sighting, WHOLE, sight};
use crate::hdtn::config::ConvergenceLayer;
use crate::hdtn::{HEADROOM, segments_for};
use crate::input::Problem;
use crate::plan::{LinkIndex, NodeIndex};
use crate::scenario::models::PRIORITIES;
use crate::scenario::{Creation, Limits, Scenario};
use crate::sim::Holding;
use crate::sim::hdtn::Track;
use crate::sim::history::{BundleId, Departure, Event, Fate, History, Hop, Obstacle};
use crate::sim::{Halt, Path, over_limit};
use crate::units::{Size, Time};

/// A bundle, or a fragment of one, as it has left a node.
#[derive(Clone)]
pub struct Passenger {
    delivery: Delivery,
    track: Track,
    sending: Option<Sending>,
    size: Size,
}

/// A bundle at the node that it is for.
#[derive(Clone)]
pub struct Delivery {
    pub node: NodeIndex,
    pub sighting: Sighting,
    /// The whole bundle, if that node has a program.
    pub bytes: Vec<u8>,
    pub is_of_the_traffic: bool,
}

/// What has come to a node and has not yet left.
#[derive(Clone, Default)]
pub struct Held {
    pub bytes: u64,
    pub by_priority: [usize; PRIORITIES],
    segments: u64,
    most_segments: u64,
}

impl Held {
    pub fn peak(&self) -> Holding {
        Holding::of_segments(self.most_segments)
    }
}

/// What `[limits]` bounds.
#[derive(Default)]
pub struct Work {
    loop_hops: u64,
    custody_timeouts: u64,
    pub repeated_segments: u64,
}

pub struct Tap<'a, H: ?Sized = dyn History + 'a> {
    scenario: &'a Scenario,
    /// Each bundle's trail, in the order of their ids.
    trails: Vec<Trail>,
    ended: usize,
    /// Whether a bundle that is lost may have a copy elsewhere, so that only the end of the run shows its fate.
    expects_copies: bool,
    census: Census,
    pub held: Vec<Held>,
    /// The bundles that the applications have yet to get.
    pub deliveries: Vec<Delivery>,
    pub capture: Option<Capture>,
    pub audit: Option<Audit<'a>>,
    pub work: Work,
    /// For each node, whether it is that of applications of which none runs.
    pub is_vacant: Vec<bool>,
    /// The links on which LTP has given up a session, and has got none across since.
    pub given_up: BTreeSet<LinkIndex>,
    /// What is wrong with a bundle that an application has sent on a link of its own.
    refusal: Option<Problem>,
    pub history: H,
}

impl<'a, H> Tap<'a, H> {
    /// `epoch` is the Unix time of time 0.
    pub fn new(layout: &LabLayout<'a>, epoch: Time, keepsakes: &Keepsakes, history: H) -> Self {
        let (scenario, (trails, ended, deliveries, work)) = (layout.scenario, Default::default());
        let (census, held) = (Census::new(layout, epoch), vec![Held::default(); scenario.nodes.len()]);
        let capture = keepsakes.packets.as_ref().map(|folder| Capture::new(folder, layout, epoch));
        let audit = scenario.audits_nodes().then(|| Audit::new(scenario));
        let expects_copies = scenario.has_kills()
            || scenario.links.iter().any(|it| {
                it.models.disorder.repeats() || (it.connection.is_some() && it.layer == ConvergenceLayer::Ltp)
            });
        Self {
            scenario,
            trails,
            ended,
            expects_copies,
            census,
            held,
            deliveries,
            capture,
            audit,
            work,
            is_vacant: vec![false; scenario.nodes.len()],
            given_up: BTreeSet::new(),
            refusal: None,
            history,
        }
    }

    pub fn bundles_created(&self) -> u64 {
        self.trails.len() as u64
    }
}

impl Tap<'_> {
    pub fn have_all_ended(&self) -> bool {
        self.ended == self.trails.len()
    }

    pub fn next_id(&self) -> BundleId {
        self.trails.len() as u64 + 1
    }

    /// Begins to follow a bundle of the traffic, whose sequence number is [`Self::next_id`].
    pub fn create(&mut self, creation: Creation, bundle: &[u8]) -> io::Result<()> {
        let header = self.scenario.hdtn_header(&self.scenario.flows[creation.flow]);
        self.begin(creation, header.expiry(creation.time), bundle).map(drop)
    }

    fn begin(&mut self, creation: Creation, expiry: Time, bundle: &[u8]) -> io::Result<BundleId> {
        let (id, node) = (self.next_id(), self.scenario.flows[creation.flow].from);
        let path = Arc::new(Path::starting_at(self.scenario.network.nodes[node]));
        let track = Track::begin(id, creation, path, self.scenario, &mut &mut self.history)?;
        self.audit.iter_mut().for_each(|audit| audit.note_made(creation, expiry, bundle));
        self.count_at(node, &track, 1);
        self.trails.push(Trail::new(Visit { node, track, part: WHOLE, presence: Presence::There }, expiry));
        Ok(id)
    }

    /// Begins to follow a bundle that a program hands to `node`, unless it is known already or stays there.
    pub fn adopt(&mut self, bundle: &[u8], node: NodeIndex, now: Time) -> Result<(), Halt> {
        let Some(sighting) = sight(bundle) else { return Ok(()) };
        self.census.check(&sighting, bundle, self.scenario, node, now).map_err(Halt::Input)?;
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
        let Some((flow, expiry)) = self.census.enter(sighting, node, self.next_id()) else {
            return Ok(None);
        };
        self.begin(Creation { time, flow, size: Size(bundle.len() as u64) }, expiry, bundle).map(Some)
    }

    fn count_at(&mut self, node: NodeIndex, track: &Track, change: isize) {
        let (held, priority) = (&mut self.held[node], self.scenario.flows[track.cargo.flow].priority);
        held.bytes = held.bytes.wrapping_add_signed(change as i64 * track.cargo.size.0 as i64);
        let segments = segments_for(Size(track.cargo.size.0 + HEADROOM));
        held.segments = held.segments.wrapping_add_signed(change as i64 * segments as i64);
        held.most_segments = held.most_segments.max(held.segments);
        held.by_priority[usize::from(priority)] =
            held.by_priority[usize::from(priority)].wrapping_add_signed(change);
    }

    /// Changes a bundle's trail, and keeps count of what `node` then holds of it.
    fn change_at<T>(
        &mut self,
        id: BundleId,
        node: NodeIndex,
        change: impl FnOnce(&mut Trail) -> T,
    ) -> Option<T> {
        let before = self.trail(id)?.held_at(node);
        let outcome = change(self.trail(id)?);
        before.iter().for_each(|track| self.count_at(node, track, -1));
        self.trail(id)?.held_at(node).iter().for_each(|track| self.count_at(node, track, 1));
        Some(outcome)
    }

    pub fn check_limits(&self, now: Time) -> Result<(), Problem> {
        self.refusal.clone().map_or(Ok(()), Err)?;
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

    /// A relay has all of the bundle, whose first byte came at `begun`. It will say later how that has crossed.
    pub fn board(
        &mut self,
        bundle: &[u8],
        link: LinkIndex,
        [begun, now]: [Time; 2],
    ) -> io::Result<Option<Passenger>> {
        let (scenario, sighting) = (self.scenario, sight(bundle));
        let (from, to) = (scenario.network.links[link].from, scenario.network.links[link].to);
        let mut leaving = None;
        if let Some(sighting) = &sighting {
            let is_new = scenario.nodes[from].is_application;
            if is_new && let Err(problem) = self.census.check_destination(sighting, scenario, from, now) {
                self.refusal = Some(problem);
            }
            let of_the_traffic = self.census.of_the_traffic(sighting).filter(|_| !is_new);
            let id = match self.census.of_a_program(sighting).or(of_the_traffic) {
                // The node has made it itself, as it does an answer to a ping.
                None => self.take_up(sighting, bundle, from, now)?,
                known => known,
            };
            let leave = |trail: &mut Trail| trail.leave(from, sighting, Size(bundle.len() as u64), link, now);
            leaving = id.and_then(|id| self.change_at(id, from, leave)?);
        }
        let Some((sighting, (track, was_there))) = sighting.zip(leaving) else {
            self.audit.iter_mut().for_each(|audit| audit.note_stranger(bundle, link, now));
            return Ok(None);
        };
        let sending =
            self.audit.as_mut().map(|it| it.note_sent(track.id, &sighting, bundle, link, [begun, now]));
        let is_awaited = scenario.flows[track.cargo.flow].to == to
            && scenario.programs.iter().any(|it| it.node == to && it.member.is_none());
        let bytes = if is_awaited { bundle.to_vec() } else { Vec::new() };
        let is_of_the_traffic = track.cargo.flow < scenario.first_program_flow;
        let mut passenger = Passenger {
            delivery: Delivery { node: to, sighting, bytes, is_of_the_traffic },
            track,
            sending,
            size: Size(bundle.len() as u64),
        };
        if !was_there && passenger.delivery.sighting.primary.is_some() {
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

    pub fn lose(&mut self, passenger: Passenger, link: LinkIndex, now: Time, fate: Fate) -> io::Result<()> {
        let hop = Hop { is_lost: true, ..self.hop(&passenger, link, [now; 2], Time::ZERO) };
        self.history.record(&Event::Sent(hop))?;
        self.drop_off(passenger, link, now, fate)
    }

    fn drop_off(&mut self, passenger: Passenger, link: LinkIndex, now: Time, fate: Fate) -> io::Result<()> {
        let Passenger { delivery: Delivery { sighting, .. }, track, sending, .. } = passenger;
        let (track, from) = (Track { since: now, ..track }, self.scenario.network.links[link].from);
        self.history.record(&track.left(now, Departure::Fate(fate), Size(0)))?;
        self.audit.iter_mut().zip(sending).for_each(|(audit, sending)| audit.note_lost(sending, fate));
        // A custodian will send it again.
        let has_custodian = sighting.primary.is_some();
        let presence =
            if has_custodian { Presence::Passed(link) } else { Presence::Lost(track.clone(), fate) };
        self.trail(track.id)
            .into_iter()
            .for_each(|trail| trail.end_crossing(from, &sighting.part(), presence.clone()));
        if has_custodian || self.expects_copies { Ok(()) } else { self.end(&track, now, fate) }
    }

    /// The bundle has come along a connection to an outduct that throws it away.
    pub fn discard(&mut self, mut passenger: Passenger, link: LinkIndex, now: Time) -> io::Result<()> {
        Arc::make_mut(&mut passenger.track.path).push(self.scenario.network.receiver(link));
        self.drop_off(passenger, link, now, Fate::Lost)
    }

    pub fn land(&mut self, mut passenger: Passenger, link: LinkIndex, now: Time) -> io::Result<()> {
        let (scenario, settings) = (self.scenario, &self.scenario.links[link]);
        if settings.connection.as_ref().is_some_and(|it| it.is_unheard()) && !scenario.is_way_back(link) {
            return self.drop_off(passenger, link, now, Fate::Lost);
        }
        self.given_up.remove(&link);
        let (from, node) = (scenario.network.links[link].from, scenario.network.links[link].to);
        passenger.track.since = now;
        Arc::make_mut(&mut passenger.track.path).push(scenario.network.nodes[node]);
        if scenario.nodes[node].is_absent(now) || self.is_vacant[node] {
            return self.drop_off(passenger, link, now, Fate::NodeDown);
        } else if settings.is_too_large(passenger.size) {
            return self.drop_off(passenger, link, now, Fate::Oversized);
        }
        let Passenger { delivery, track, sending, .. } = passenger;
        self.audit
            .iter_mut()
            .zip(sending)
            .for_each(|(audit, it)| audit.note_landed(it, track.path.hops(), now));
        let (Some(trail), part) = (self.trail(track.id), delivery.sighting.part()) else { return Ok(()) };
        trail.end_crossing(from, &part, Presence::Passed(link));
        if node != scenario.flows[track.cargo.flow].to {
            let (id, visit) = (track.id, Visit { node, track, part, presence: Presence::There });
            self.work.loop_hops +=
                u64::from(self.change_at(id, node, |trail| trail.come(visit)) == Some(true));
            return Ok(());
        }
        let (is_new, is_whole) = (trail.arrive(part), trail.has_arrived(&WHOLE));
        self.deliveries.push(delivery);
        if !is_new {
            return self.history.record(&track.left(now, Departure::Duplicate, Size(0)));
        }
        if is_whole { self.end(&track, now, Fate::Delivered) } else { Ok(()) }
    }

    fn end(&mut self, track: &Track, now: Time, fate: Fate) -> io::Result<()> {
        let Some(trail) = self.trail(track.id).filter(|trail| !trail.has_ended) else { return Ok(()) };
        trail.has_ended = true;
        let whole = Track { cargo: trail.cargo, ..track.clone() };
        self.ended += 1;
        whole.end(now, fate, self.scenario, &mut &mut self.history)
    }

    /// `obstacle_at` says what keeps a bundle at a node that was not seen to send it. It is told the expiry.
    pub fn end_the_rest(
        &mut self,
        mut obstacle_at: impl FnMut(NodeIndex, &Track, Time) -> Obstacle,
    ) -> io::Result<()> {
        let (scenario, end) = (self.scenario, self.scenario.duration);
        for mut trail in std::mem::take(&mut self.trails).into_iter().filter(|it| !it.has_ended) {
            let Some(Visit { node, mut track, presence, .. }) = trail.take_furthest() else { continue };
            let is_spent = track.cargo.flow < scenario.first_program_flow
                && scenario.hdtn_nodes.is_spent(track.path.hops());
            let (pending, receiver) = (|it| (end, Fate::Pending(it)), |link| scenario.network.receiver(link));
            let (time, fate) = match &presence {
                _ if is_spent => (track.since, Fate::HopLimit),
                Presence::Crossing(_) if track.path.is_circling() => pending(Obstacle::Circling),
                &Presence::Crossing(link) => pending(Obstacle::InTransit(receiver(link))),
                &Presence::Passed(link) => pending(Obstacle::Unacknowledged(receiver(link))),
                Presence::Lost(lost, fate) => (lost.since, *fate),
                Presence::There => pending(obstacle_at(node, &track, trail.expiry)),
            };
            match presence {
                Presence::Lost(lost, _) => track = lost,
                _ => self.history.record(&track.left(
                    time,
                    Departure::Fate(fate),
                    Size(self.held[node].bytes),
                ))?,
            }
            for Visit { node, track, .. } in trail.stored_fragments() {
                self.history.record(&track.left(end, Departure::Fate(fate), Size(self.held[*node].bytes)))?;
            }
            Track { cargo: trail.cargo, ..track }.end(time, fate, scenario, &mut &mut self.history)?;
        }
        self.capture.iter_mut().try_for_each(Capture::flush)
    }
}
