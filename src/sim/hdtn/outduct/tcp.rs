//! After `StcpBundleSource.cpp` and `TcpclV4BidirectionalLink.cpp`. Neither keeps to a rate, so the link does.

use std::collections::{BTreeMap, VecDeque};

use super::{Outduct, Wire};
use crate::sim::hdtn::Passage;
use crate::sim::hdtn::bundle::{Bundle, Parcel};
use crate::sim::hdtn::effect::{Effect, Receipt};
use crate::sim::history::{BundleId, Fate, Hop};
use crate::units::Time;

#[derive(Clone, Copy)]
pub enum Timer {
    Landing,
    Acknowledgement(Receipt),
    Outage,
}

struct Crossing {
    bundle: Bundle,
    hop: Hop,
    passage: Passage,
    receipt: Receipt,
}

pub struct Tcp {
    /// TCPCL waits for the next node's word (RFC 9174, section 5.2.3). STCP is done once TCP has the bytes.
    is_acknowledged: bool,
    crossing: VecDeque<Crossing>,
    unacknowledged: BTreeMap<Receipt, Parcel>,
    last_receipt: Receipt,
    /// For which it has a timer.
    next_outage: Time,
}

impl Tcp {
    pub fn new(is_acknowledged: bool) -> Self {
        Self {
            is_acknowledged,
            crossing: VecDeque::new(),
            unacknowledged: BTreeMap::new(),
            last_receipt: 0,
            next_outage: Time::ZERO,
        }
    }

    /// Neither layer gives back what was on the connection. TCPCL never frees its places in the pipeline.
    fn disconnect(&mut self, wire: &mut Wire) {
        wire.channel.clear_stream();
        for Crossing { bundle, hop, .. } in self.crossing.drain(..) {
            let time = hop.time.min(wire.now);
            let hop = Hop {
                time,
                length: hop.length.min(wire.now - time),
                ..bundle.track.hop(hop.to, [time; 2], Time::ZERO, hop.stay.stored)
            };
            wire.lose(bundle, hop, Fate::Lost);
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
            wire.set_timer(outage, super::Timer::Tcp(Timer::Outage));
        }
        let passage = wire.channel.carry_stream(wire.now, wire.channel.framed(parcel.bundle.size));
        let hop = wire.hop(&parcel, passage.span(), passage.landing - passage.span()[1]);
        if self.crossing.is_empty() {
            wire.set_timer(passage.landing, super::Timer::Tcp(Timer::Landing));
        }
        self.last_receipt += 1;
        self.crossing.push_back(Crossing {
            bundle: parcel.bundle.clone(),
            hop,
            passage,
            receipt: self.last_receipt,
        });
        if self.is_acknowledged {
            self.unacknowledged.insert(self.last_receipt, parcel);
        } else {
            wire.acknowledge(parcel);
        }
    }

    fn wake(&mut self, timer: super::Timer, wire: &mut Wire) {
        match timer {
            super::Timer::Tcp(Timer::Outage) => self.disconnect(wire),
            super::Timer::Tcp(Timer::Acknowledgement(receipt)) => {
                self.unacknowledged.remove(&receipt).into_iter().for_each(|parcel| wire.acknowledge(parcel));
            }
            // The timer of a connection that has since closed.
            _ if self.crossing.front().is_none_or(|first| first.passage.landing > wire.now) => {}
            _ => {
                let Some(Crossing { bundle, hop, passage, receipt }) = self.crossing.pop_front() else {
                    return;
                };
                wire.effects.extend(passage.frames(wire.channel, bundle.size).map(Effect::Record));
                wire.land(bundle, hop, receipt);
                let next = self.crossing.front().map_or(Time::NEVER, |next| next.passage.landing);
                wire.set_timer(next, super::Timer::Tcp(Timer::Landing));
            }
        }
    }

    fn note_processed(&mut self, receipt: Receipt, wire: &mut Wire) {
        if self.is_acknowledged {
            wire.set_timer(
                wire.now + wire.channel.light_time(wire.now),
                super::Timer::Tcp(Timer::Acknowledgement(receipt)),
            );
        }
    }

    fn backlog(&self) -> (Option<BundleId>, usize) {
        (self.crossing.front().map(|first| first.bundle.track.id), self.crossing.len())
    }

    fn unacknowledged(&self) -> Vec<Bundle> {
        self.unacknowledged.values().map(|parcel| parcel.bundle.clone()).collect()
    }

    fn into_bundles(self: Box<Self>) -> Vec<Bundle> {
        self.crossing.into_iter().map(|crossing| crossing.bundle).collect()
    }
}
