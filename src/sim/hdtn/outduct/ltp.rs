//! One red session for each bundle (RFC 5326), after `LtpEngine.cpp` and `LtpSessionSender.cpp`. Its timers
//! run on between contacts, so a session that a contact's end catches is given up, and the link with it.

use std::collections::{BTreeMap, VecDeque};

use super::bucket::TokenBucket;
use super::{Outduct, OutductTimer, Wire};
use crate::hdtn::config::LtpConfig;
use crate::sim::hdtn::bundle::{HdtnBundle, Parcel};
use crate::sim::hdtn::events::{Effect, TransferId};
use crate::sim::history::{BundleId, Event};
use crate::units::{Size, Time};

/// `LtpEngine.cpp` works out a fifth of the window as UDP does, and then sets its timer to the whole.
const REFILLS_PER_WINDOW: u64 = 1;
/// An engine looks for a ping to send once a second, counted from its start a little after a whole second.
const HOUSEKEEPING_PHASE: Time = Time(100_000_000);
const SEGMENT_HEADER: u64 = 16;
/// A checkpoint's serial numbers, and the acknowledgement of the report that it asks for.
const CHECKPOINT_OVERHEAD: u64 = 30;
/// Receiver and sender each wait 20 ms for segments that may be out of order.
const GAP_DELAY: Time = Time(40_000_000);
/// The first ping comes before time 0, and the second about so much sooner than a full period after it.
const FIRST_PING_LEAD: Time = Time::seconds(2);

/// A session, and which of its checkpoints (section 6.2).
pub type Round = (TransferId, u32);

#[derive(Clone, Copy)]
struct DataSegment {
    round: Round,
    index: usize,
    is_checkpoint: bool,
    is_repeat: bool,
}

#[derive(PartialEq, Eq)]
enum Reception {
    Partial,
    /// The receiver's thread says nothing until ingress has taken the bundle.
    InIngress,
    Complete,
}

struct RedSession {
    parcel: Parcel,
    first_sent: Option<Time>,
    /// Whether each segment has got across.
    is_across: Vec<bool>,
    reception: Reception,
    checkpoint: DataSegment,
    attempts: u64,
}

#[derive(Default)]
pub struct Ltp {
    bucket: TokenBucket,
    mtu: u64,
    timeout: Time,
    retries: u64,
    sessions: BTreeMap<TransferId, RedSession>,
    last_session: TransferId,
    repeats: VecDeque<DataSegment>,
    first_pass: VecDeque<DataSegment>,
    ping_period: Time,
    /// When the next ping is due, or `None` while one is under way.
    next_ping: Option<Time>,
    may_ping: bool,
    has_sent_since_ping: bool,
}

impl Ltp {
    pub fn new(LtpConfig { rate_window_us, one_way, ping_period, mtu, retries, .. }: LtpConfig) -> Self {
        Self {
            bucket: TokenBucket::new(rate_window_us, REFILLS_PER_WINDOW),
            mtu: mtu.max(1),
            timeout: (one_way + one_way).max(Time(1_000_000)),
            retries: retries.min(1 << 20),
            ping_period,
            next_ping: Some(ping_period - FIRST_PING_LEAD),
            may_ping: true,
            ..Self::default()
        }
    }

    fn session(&mut self, round: Round) -> Option<&mut RedSession> {
        self.sessions.get_mut(&round.0).filter(|session| session.checkpoint.round == round)
    }

    fn send(&mut self, wire: &mut Wire) {
        loop {
            let queue = if self.repeats.is_empty() { &mut self.first_pass } else { &mut self.repeats };
            let Some(&segment) = queue.front() else { return };
            let Some(session) = self.sessions.get_mut(&segment.round.0) else {
                queue.pop_front();
                continue;
            };
            let data = self.mtu.min(session.parcel.bundle.size.0 - segment.index as u64 * self.mtu);
            let size =
                Size(data + SEGMENT_HEADER + if segment.is_checkpoint { CHECKPOINT_OVERHEAD } else { 0 });
            if !self.bucket.take(size, wire) {
                return;
            }
            queue.pop_front();
            session.first_sent.get_or_insert(wire.now);
            let occupancy = wire.channel.occupancy(wire.now, size, segment.is_repeat);
            if let Event::Frames { time, from: node, repeats: 1.., .. } = occupancy {
                let track = &session.parcel.bundle.track;
                wire.record(Event::Resent { time, bundle: track.id, node, cargo: track.cargo });
            }
            wire.record(occupancy);
            let crossing = wire.channel.carry_datagram(wire.now, size).ok();
            let crossing = crossing.filter(|&owlt| !wire.channel.is_receiver_down(wire.now + owlt));
            session.is_across[segment.index] |= crossing.is_some();
            if segment.is_checkpoint {
                wire.set_delay(self.timeout, OutductTimer::CheckpointTimeout(segment.round));
            }
            let Some(owlt) = crossing else { continue };
            if session.reception == Reception::Partial && session.is_across.iter().all(|&it| it) {
                session.reception = Reception::InIngress;
                let hop = wire.hop(&session.parcel, [session.first_sent.unwrap_or(wire.now), wire.now], owlt);
                wire.land(session.parcel.bundle.clone(), hop, segment.round.0);
            } else if segment.is_checkpoint {
                let delay = if session.reception == Reception::Partial { GAP_DELAY } else { Time::ZERO };
                wire.set_delay(owlt + delay, OutductTimer::CheckpointLands(segment.round));
            }
        }
    }

    fn send_report(&mut self, round: Round, sent: u64, wire: &mut Wire) {
        if self.session(round).is_none_or(|session| session.reception == Reception::InIngress) {
            return;
        }
        match wire.channel.crossing(wire.now) {
            Ok(owlt) => wire.set_delay(owlt, OutductTimer::ReportLands(round)),
            Err(_) if sent < self.retries => {
                wire.set_delay(self.timeout, OutductTimer::SendReport(round, sent + 1))
            }
            Err(_) => {}
        }
    }

    /// Acts on a report segment (section 6.13).
    fn hear_report(&mut self, round @ (id, number): Round, wire: &mut Wire) {
        let Some(session) = self.session(round) else { return };
        let missing: Vec<_> =
            (0..session.is_across.len()).filter(|&index| !session.is_across[index]).collect();
        if let Some(&last) = missing.last() {
            let segment = |index| DataSegment {
                round: (id, number + 1),
                index,
                is_checkpoint: index == last,
                is_repeat: true,
            };
            (session.checkpoint, session.attempts) = (segment(last), 1);
            self.repeats.extend(missing.into_iter().map(segment));
        } else if session.reception == Reception::Complete
            && let Some(session) = self.sessions.remove(&id)
        {
            wire.report_status(true);
            wire.acknowledge(session.parcel);
        }
    }

    /// Acts on the expiry of a checkpoint's timer (section 6.7).
    fn time_out(&mut self, round: Round, wire: &mut Wire) {
        let retries = self.retries;
        let Some(session) = self.session(round) else { return };
        if session.attempts <= retries {
            session.attempts += 1;
            let checkpoint = DataSegment { is_repeat: true, ..session.checkpoint };
            return self.repeats.push_back(checkpoint);
        }
        let Some(RedSession { mut parcel, first_sent, reception, .. }) = self.sessions.remove(&round.0)
        else {
            return;
        };
        let (time, [from, to]) = (first_sent.unwrap_or(wire.now), wire.channel.ends);
        if reception == Reception::Partial {
            let (bundle, length) = (parcel.bundle.track.id, wire.now - time);
            wire.record(Event::CutOff { time, bundle, from, to, length });
        } else {
            parcel.bundle.track.since = wire.now;
        }
        wire.effects.push_back(Effect::Failed(wire.channel.link, parcel));
        wire.report_status(false);
    }

    fn await_ping(&mut self, wire: &mut Wire) {
        if let Some(time) = self.next_ping.filter(|_| self.may_ping && self.ping_period > Time::ZERO) {
            let second = (time.max(wire.now) - HOUSEKEEPING_PHASE).0.div_ceil(Time::SECOND.0);
            let tick = Time::seconds(second) + HOUSEKEEPING_PHASE;
            self.next_ping = Some(tick);
            wire.set_timer(tick, OutductTimer::Ping);
        }
    }

    /// Sends a ping, if one is due. It needs no contact here, so only an outage or too short a timer stops it.
    fn ping(&mut self, wire: &mut Wire) {
        if !self.may_ping || self.next_ping != Some(wire.now) {
            return;
        } else if std::mem::take(&mut self.has_sent_since_ping) {
            self.next_ping = Some(wire.now + self.ping_period);
            return self.await_ping(wire);
        }
        self.next_ping = None;
        let after = |attempt: u64| Time(self.timeout.0.saturating_mul(attempt));
        let owlt = wire.channel.light_time(wire.now);
        let passes = |delay: &Time| {
            [Time::ZERO, owlt].iter().all(|&leg| !wire.channel.is_out(wire.now + *delay + leg))
        };
        let answered = (0..=self.retries)
            .map(after)
            .find(passes)
            .filter(|&delay| delay + owlt + owlt <= after(self.retries + 1));
        let delay = answered.map_or(after(self.retries + 1), |delay| delay + owlt + owlt);
        wire.set_delay(delay, OutductTimer::PingEnds { is_answered: answered.is_some() });
    }
}

impl Outduct for Ltp {
    fn start(&mut self, wire: &mut Wire) {
        self.await_ping(wire);
    }

    fn forward(&mut self, parcel: Parcel, wire: &mut Wire) {
        (self.last_session, self.has_sent_since_ping) = (self.last_session + 1, true);
        let (id, count) = (self.last_session, parcel.bundle.size.0.div_ceil(self.mtu) as usize);
        let segment = |index| DataSegment {
            round: (id, 0),
            index,
            is_checkpoint: index + 1 == count,
            is_repeat: false,
        };
        self.first_pass.extend((0..count).map(segment));
        let (is_across, checkpoint) = (vec![false; count], segment(count - 1));
        let reception = Reception::Partial;
        let session = RedSession { parcel, first_sent: None, is_across, reception, checkpoint, attempts: 1 };
        self.sessions.insert(id, session);
        self.send(wire);
    }

    fn set_contact(&mut self, rate_bps: Option<u64>, wire: &mut Wire) {
        rate_bps.into_iter().for_each(|rate| self.bucket.set_rate(wire.now, rate));
        (self.may_ping, self.has_sent_since_ping) = (rate_bps.is_some(), false);
        self.next_ping = self.next_ping.map(|_| wire.now + Time::TICK);
        self.await_ping(wire);
        self.send(wire);
    }

    fn wake(&mut self, timer: OutductTimer, wire: &mut Wire) {
        match timer {
            OutductTimer::CheckpointLands(round) => self.send_report(round, 0, wire),
            OutductTimer::SendReport(round, sent) => self.send_report(round, sent, wire),
            OutductTimer::ReportLands(round) => self.hear_report(round, wire),
            OutductTimer::CheckpointTimeout(round) => self.time_out(round, wire),
            OutductTimer::Ping => self.ping(wire),
            OutductTimer::PingEnds { is_answered } => {
                self.next_ping = Some(wire.now + self.ping_period);
                self.await_ping(wire);
                wire.report_status(is_answered);
            }
            _ => {}
        }
        self.send(wire);
    }

    fn note_processed(&mut self, id: TransferId, wire: &mut Wire) {
        let Some(session) = self.sessions.get_mut(&id) else { return };
        session.reception = Reception::Complete;
        let round = session.checkpoint.round;
        self.send_report(round, 0, wire);
    }

    fn backlog(&self) -> (Option<BundleId>, usize) {
        let partial = || self.sessions.values().filter(|session| session.reception == Reception::Partial);
        (partial().next().map(|session| session.parcel.bundle.track.id), partial().count())
    }

    fn unacknowledged(&self) -> Vec<HdtnBundle> {
        self.sessions.values().map(|session| session.parcel.bundle.clone()).collect()
    }

    fn into_bundles(self: Box<Self>, _: Time) -> Vec<(HdtnBundle, Option<Time>)> {
        let partial = self.sessions.into_values().filter(|session| session.reception == Reception::Partial);
        partial.map(|session| (session.parcel.bundle, session.first_sent)).collect()
    }
}
