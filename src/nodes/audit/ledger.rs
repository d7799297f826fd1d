//! The entries of the audit's ledger: each bundle as it was made, and its arrivals and departures at a node.

use std::collections::BTreeMap;

use crate::hdtn::bundle::{self, Identity, Part, Sighting, pattern};
use crate::hdtn::{HEADROOM, segments_for};
use crate::plan::{LinkIndex, NodeIndex};
use crate::sim::history::BundleId;
use crate::units::{Size, Time};

/// A bundle as it was handed in.
pub struct Original {
    pub identity: Option<Identity>,
    pub priority: u8,
    pub wants_custody: bool,
    pub expiry: Time,
    pub destination: NodeIndex,
    pub is_of_the_traffic: bool,
    pub payload_length: u64,
    pub checksum: u32,
}

pub struct Arrival {
    pub part: Part,
    pub time: Time,
    pub size: Size,
    pub hops: u64,
    pub hop_count: Option<u8>,
}

pub struct Departure {
    pub part: Part,
    pub link: LinkIndex,
    /// When its first byte left, and its last.
    pub begun: Time,
    pub time: Time,
    /// Its position among all departures.
    pub number: usize,
    pub size: Size,
    pub hop_count: Option<u8>,
    pub landed: Option<Time>,
    pub lost: bool,
}

/// All that has come of one bundle to one node, and all that has left, each in order.
#[derive(Default)]
pub struct Account {
    pub arrivals: Vec<Arrival>,
    pub departures: Vec<Departure>,
}

impl Original {
    /// What is wrong with a copy of the bundle, if anything is. `came` is the hop count with which it came.
    pub fn damage(
        &self,
        id: BundleId,
        sighting: &Sighting,
        found: Option<&bundle::Contents>,
        came: Option<u8>,
    ) -> Option<&'static str> {
        let Some(bundle::Contents { payload, hop_count, is_past_its_hop_limit }) = found else {
            return Some("a block that is cut short or has a wrong CRC");
        };
        let is_intact = match sighting.fragment {
            None => (payload.len() as u64, crc32fast::hash(payload)) == (self.payload_length, self.checksum),
            // A program's bundle may have been a fragment from the start.
            Some(_) if !self.is_of_the_traffic => true,
            Some(it) => {
                let fits = it.total == self.payload_length && it.offset.saturating_add(it.length) <= it.total;
                fits && pattern(id, it.offset).zip(payload).all(|(wanted, &byte)| wanted == byte)
            }
        };
        let header = (Some(sighting.identity), sighting.priority, sighting.primary.is_some());
        [
            (header != (self.identity, self.priority, self.wants_custody), "another primary block"),
            (!is_intact, "another payload"),
            (came.is_some() && *hop_count <= came, "no higher hop count"),
            (*is_past_its_hop_limit, "a hop count above its limit"),
        ]
        .into_iter()
        .find_map(|(is_so, words)| is_so.then_some(words))
    }
}

/// The first arrival of some part of a bundle.
#[derive(Clone, Copy)]
pub struct Stay<'a> {
    pub id: BundleId,
    pub original: &'a Original,
    pub arrival: &'a Arrival,
    pub account: &'a Account,
    /// When it is surely on the disk, if it is stored at all.
    pub written: Time,
}

impl<'a> Stay<'a> {
    pub fn departures(&self) -> impl Iterator<Item = &'a Departure> + use<'a> {
        let Arrival { part, time, .. } = self.arrival;
        self.account
            .departures
            .iter()
            .filter(move |it| it.time >= *time && it.part.start < part.end && part.start < it.part.end)
    }

    /// When the last of its bytes had left, counting only the departures that `count`.
    pub fn gone(&self, counts: impl Fn(&Departure) -> bool) -> Time {
        let mut sent = rangemap::RangeSet::new();
        let last = self.departures().filter(|it| counts(it)).find(|it| {
            sent.insert(it.part.clone());
            sent.gaps(&self.arrival.part).next().is_none()
        });
        last.map_or(Time::NEVER, |it| it.time)
    }
}

/// In the order of their arrival. A node may take what comes again for a repeat, so that is no stay.
pub fn stays<'a>(
    accounts: &'a BTreeMap<BundleId, Account>,
    originals: &'a [Original],
    disk_delay: Time,
) -> Vec<Stay<'a>> {
    let mut stays = Vec::new();
    for (&id, account) in accounts {
        let (original, mut seen) = (&originals[id as usize - 1], rangemap::RangeSet::new());
        for arrival in &account.arrivals {
            let stay = Stay { id, original, arrival, account, written: arrival.time };
            stays.extend((!seen.overlaps(&arrival.part)).then_some(stay));
            seen.insert(arrival.part.clone());
        }
    }
    stays.sort_by_key(|stay| stay.arrival.time);
    let mut busy_until = Time::ZERO;
    for stay in &mut stays {
        // Storage writes each segment, a signal of custody, and a mark when it frees either.
        let writes = segments_for(Size(stay.arrival.size.0 + HEADROOM)) + 3;
        busy_until = busy_until.max(stay.written) + Time(disk_delay.0.saturating_mul(writes));
        stay.written = busy_until;
    }
    stays
}
