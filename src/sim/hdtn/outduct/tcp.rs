//! After `StcpBundleSource.cpp` and `TcpclV4BidirectionalLink.cpp`. Neither keeps to a rate, so the link does.

use std::collections::{BTreeMap, VecDeque};

use super::{Outduct, OutductTimer, Wire};
use crate::sim::hdtn::bundle::{HdtnBundle, Parcel};
use crate::sim::hdtn::events::{Effect, TransferId};
use crate::sim::hdtn::{Channel, Passage};
use crate::sim::history::{BundleId, Event, Fate, Hop};
use crate::units::Time;

struct Crossing {
    bundle: HdtnBundle,
    hop: Hop,
    passage: Passage,
    transfer: TransferId,
}

#[derive(Default)]
pub struct Tcp {
    /// Whether it waits for the next node's word, as TCPCL does (RFC 9174, section 5.2.3). STCP does not.
    is_acknowledged: bool,
    crossing: VecDeque<Crossing>,
    unacknowledged: BTreeMap<TransferId, Parcel>,
    last_transfer: TransferId,
    /// The outage for which the outduct has a timer.
    next_outage: Time,
}

impl Tcp {
    pub fn new(is_acknowledged: bool) -> Self {
        Self { is_acknowledged, ..Self::default() }
    }

    /// Cuts the connection. Neither layer gives back what was on it, and TCPCL's pipeline stays taken.
    fn disconnect(&mut self, wire: &mut Wire) {
        wire.effects.extend(self.untold_frames(wire.channel, wire.now).into_iter().map(Effect::Record));
        wire.channel.clear_stream();
        let fate = if wire.channel.is_receiver_down(wire.now) { Fate::NodeDown } else { Fate::Lost };
        for Crossing { bundle, hop, .. } in self.crossing.drain(..) {
            let time = hop.time.min(wire.now);
            let hop = Hop {
                time,
                length: hop.length.min(wire.now - time),
                ..bundle.track.hop(hop.to, [time; 2], Time::ZERO, hop.stay.stored)
            };
            wire.lose(bundle, hop, fate);
        }
        let forgotten = std::mem::take(&mut self.unacknowledged).into_values();
        wire.effects.extend(forgotten.map(|parcel| Effect::Discard(parcel.bundle, None)));
    }
}

impl Outduct for Tcp {
    fn forward(&mut self, parcel: Parcel, wire: &mut Wire) {
        if wire.channel.is_out(wire.now) {
            return wire.effects.push_back(Effect::Failed(wire.channel.link, parcel));
        }
        let outage = wire.channel.next_outage(wire.now);
        if std::mem::replace(&mut self.next_outage, outage) != outage {
            wire.set_timer(outage, OutductTimer::Outage);
        }
        let passage = wire.channel.carry_stream(wire.now, wire.channel.framed(parcel.bundle.size));
        let hop = wire.hop(&parcel, passage.span(), passage.landing - passage.span()[1]);
        if self.crossing.is_empty() {
            wire.set_timer(passage.landing, OutductTimer::Landing);
        }
        self.last_transfer += 1;
        let (bundle, transfer) = (parcel.bundle.clone(), self.last_transfer);
        self.crossing.push_back(Crossing { bundle, hop, passage, transfer });
        if self.is_acknowledged {
            self.unacknowledged.insert(transfer, parcel);
        } else {
            wire.acknowledge(parcel);
        }
    }

    fn wake(&mut self, timer: OutductTimer, wire: &mut Wire) {
        match timer {
            OutductTimer::Outage => self.disconnect(wire),
            OutductTimer::Acknowledgement(transfer) => {
                self.unacknowledged.remove(&transfer).into_iter().for_each(|parcel| wire.acknowledge(parcel));
            }
            // The timer of a connection that has since closed.
            _ if self.crossing.front().is_none_or(|first| first.passage.landing > wire.now) => {}
            _ => {
                let Some(Crossing { bundle, hop, passage, transfer }) = self.crossing.pop_front() else {
                    return;
                };
                wire.effects.extend(passage.frames(wire.channel, bundle.size, wire.now).map(Effect::Record));
                wire.land(bundle, hop, transfer);
                let next = self.crossing.front().map_or(Time::NEVER, |next| next.passage.landing);
                wire.set_timer(next, OutductTimer::Landing);
            }
        }
    }

    fn note_processed(&mut self, transfer: TransferId, wire: &mut Wire) {
        if self.is_acknowledged {
            wire.set_delay(wire.channel.light_time(wire.now), OutductTimer::Acknowledgement(transfer));
        }
    }

    fn backlog(&self) -> (Option<BundleId>, usize) {
        (self.crossing.front().map(|first| first.bundle.track.id), self.crossing.len())
    }

    fn unacknowledged(&self) -> Vec<HdtnBundle> {
        self.unacknowledged.values().map(|parcel| parcel.bundle.clone()).collect()
    }

    fn untold_frames(&self, channel: &Channel, now: Time) -> Vec<Event> {
        self.crossing.iter().flat_map(|it| it.passage.frames(channel, it.bundle.size, now)).collect()
    }

    fn into_bundles(self: Box<Self>, now: Time) -> Vec<(HdtnBundle, Option<Time>)> {
        self.crossing
            .into_iter()
            .map(|it| (it.bundle, Some(it.hop.time).filter(|&time| time <= now)))
            .collect()
    }
}
