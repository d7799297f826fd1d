//! After `UdpBundleSource.cpp`. It sends all that it is handed, whether or not there still is a contact.

use std::collections::VecDeque;

use super::bucket::TokenBucket;
use super::{Outduct, OutductTimer, Wire};
use crate::hdtn::LARGEST_DATAGRAM;
use crate::sim::hdtn::bundle::{HdtnBundle, Parcel};
use crate::sim::history::{BundleId, Fate};
use crate::units::Time;

const REFILLS_PER_WINDOW: u64 = 5;

pub struct Udp {
    queue: VecDeque<Parcel>,
    bucket: TokenBucket,
}

impl Udp {
    pub fn new(rate_window_us: u64) -> Self {
        Self { queue: VecDeque::new(), bucket: TokenBucket::new(rate_window_us, REFILLS_PER_WINDOW) }
    }

    fn send(&mut self, wire: &mut Wire) {
        while self.queue.front().is_some_and(|parcel| self.bucket.take(parcel.bundle.size, wire)) {
            let Some(parcel) = self.queue.pop_front() else { break };
            let (bundle, now) = (parcel.bundle.clone(), wire.now);
            let occupancy = wire.channel.occupancy(now, bundle.size, false);
            wire.record(occupancy);
            let fits = bundle.size <= LARGEST_DATAGRAM;
            match if fits { wire.channel.carry_datagram(now, bundle.size) } else { Err(Fate::Oversized) } {
                Ok(owlt) => wire.land(bundle, wire.hop(&parcel, [now; 2], owlt), 0),
                Err(fate) => wire.lose(bundle, wire.hop(&parcel, [now; 2], Time::ZERO), fate),
            }
            wire.acknowledge(parcel);
        }
    }
}

impl Outduct for Udp {
    fn forward(&mut self, parcel: Parcel, wire: &mut Wire) {
        self.queue.push_back(parcel);
        self.send(wire);
    }

    fn set_contact(&mut self, rate_bps: Option<u64>, wire: &mut Wire) {
        rate_bps.into_iter().for_each(|rate| self.bucket.set_rate(wire.now, rate));
        self.send(wire);
    }

    fn wake(&mut self, _: OutductTimer, wire: &mut Wire) {
        self.send(wire);
    }

    fn backlog(&self) -> (Option<BundleId>, usize) {
        (self.queue.front().map(|parcel| parcel.bundle.track.id), self.queue.len())
    }

    fn into_bundles(self: Box<Self>, _: Time) -> Vec<(HdtnBundle, Option<Time>)> {
        self.queue.into_iter().map(|parcel| (parcel.bundle, None)).collect()
    }
}
