//! Bundles that coast: they go round a loop by a timetable, with no events, beside other traffic.
//!
//! A bundle that never waits is on each link of its loop at times that follow from the period. Whoever else wants
//! one of those links looks here first, and a bundle that would have to wait for it stops coasting.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use rustc_hash::FxHashMap;
use slab::Slab;

use crate::plan::{LinkIndex, Volume};
use crate::sim::ideal::parts::Slot;
use crate::units::Time;

/// Two loops can share a link only if they fall into step within so many laps.
const MOST_LAPS_OUT_OF_STEP: u64 = 16;

/// One hop of a loop, for bundles of one size.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Leg {
    pub lane: LinkIndex,
    pub length: Time,
    pub owlt: Time,
    /// What the transmission leaves of its last nanosecond. That would speed up a bundle right behind it.
    pub spare: Volume,
}

impl Leg {
    pub fn span(&self) -> Time {
        self.length + self.owlt
    }

    /// The longest time after its start at which no other transmission may begin.
    fn reach(&self) -> u64 {
        self.length.0 - u64::from(self.spare == Volume::default())
    }
}

/// A bundle's time of coasting. It begins with a transmission, and ends with an arrival.
#[derive(Clone, Copy)]
struct Ride {
    slot: Slot,
    first_leg: usize,
    start: Time,
    end: Time,
}

struct Circuit {
    /// The legs, from the one with the lowest lane, each with its time from the start of the first.
    legs: Vec<(Leg, u64)>,
    period: u64,
    /// The rides, by the time within the period at which they begin the first leg.
    rides: BTreeMap<u64, Ride>,
}

impl Circuit {
    fn phase(&self, leg: usize, time: u64) -> u64 {
        (time % self.period + self.period - self.legs[leg].1) % self.period
    }

    /// The rides that begin `leg` within `width` after `time`, if they last, and how long after.
    fn due(&self, leg: usize, time: u64, width: u64) -> impl Iterator<Item = (&Ride, u64)> {
        let first = self.phase(leg, time);
        let last = first + width.min(self.period - 1);
        let wrapped = last.checked_sub(self.period).into_iter().flat_map(|last| self.rides.range(..=last));
        let rides = self.rides.range(first..=last).chain(wrapped);
        rides.map(move |(phase, ride)| (ride, (phase + self.period - first) % self.period))
    }
}

/// A coasting bundle's transmission.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pass {
    pub slot: Slot,
    pub start: Time,
    pub leg: Leg,
    /// The lane by which the bundle has come.
    pub incoming: LinkIndex,
}

/// The transmissions of a ride on one leg.
#[derive(Debug, PartialEq, Eq)]
pub struct Laps {
    pub leg: Leg,
    pub first: Time,
    pub count: u64,
    pub period: Time,
}

#[derive(Default)]
pub struct Coasting {
    circuits: Slab<Circuit>,
    /// The circuits that have each lane, and as which leg.
    users: Vec<Vec<(usize, usize)>>,
    /// Each bundle's circuit and phase.
    seats: FxHashMap<Slot, (usize, u64)>,
}

impl Coasting {
    pub fn is_empty(&self) -> bool {
        self.seats.is_empty()
    }

    fn users(&self, lane: LinkIndex) -> impl Iterator<Item = (&Circuit, usize)> {
        self.users.get(lane).into_iter().flatten().map(|&(circuit, leg)| (&self.circuits[circuit], leg))
    }

    /// Whether a transmission at `start`, and each `period` after it, would ever meet one of another bundle.
    fn collides(&self, leg: &Leg, start: u64, period: u64) -> bool {
        self.users(leg.lane).any(|(circuit, position)| {
            let (before, laps) =
                (circuit.legs[position].0.reach(), circuit.period / num_integer::gcd(period, circuit.period));
            let earliest =
                |lap| start % circuit.period + lap * (period % circuit.period) + circuit.period - before;
            laps > MOST_LAPS_OUT_OF_STEP
                || (0..laps)
                    .any(|lap| circuit.due(position, earliest(lap), before + leg.reach()).next().is_some())
        })
    }

    /// Lets a bundle take `legs`, of which none is instant, from `start` until `end`. Gives whether there is room.
    pub fn begin(&mut self, slot: Slot, legs: &[Leg], start: Time, end: Time) -> bool {
        let (period, mut time) = (legs.iter().map(|leg| leg.span().0).sum(), start.0);
        for leg in legs {
            if self.collides(leg, time, period) {
                return false;
            }
            time += leg.span().0;
        }
        let lowest = (0..legs.len()).min_by_key(|&position| legs[position].lane).unwrap_or_default();
        let in_order = || legs[lowest..].iter().chain(&legs[..lowest]);
        let is_same = |&&(circuit, _): &&(usize, usize)| {
            self.circuits[circuit].legs.iter().map(|it| &it.0).eq(in_order())
        };
        let known = self.users.get(legs[lowest].lane).and_then(|users| users.iter().find(is_same)).copied();
        let key = known.map_or_else(|| self.add_circuit(in_order()), |(key, _)| key);
        let (circuit, first_leg) = (&mut self.circuits[key], (legs.len() - lowest) % legs.len());
        let phase = circuit.phase(first_leg, start.0);
        circuit.rides.insert(phase, Ride { slot, first_leg, start, end });
        self.seats.insert(slot, (key, phase));
        true
    }

    fn add_circuit<'a>(&mut self, legs: impl Iterator<Item = &'a Leg>) -> usize {
        let mut circuit = Circuit { legs: Vec::new(), period: 0, rides: BTreeMap::new() };
        for (position, &leg) in legs.enumerate() {
            self.users.resize_with(self.users.len().max(leg.lane + 1), Vec::new);
            self.users[leg.lane].push((self.circuits.vacant_key(), position));
            circuit.legs.push((leg, circuit.period));
            circuit.period += leg.span().0;
        }
        self.circuits.insert(circuit)
    }

    /// Adds each bundle's first transmission on `lane` that begins in `span(leg)`.
    pub fn find_passes(
        &self,
        lane: LinkIndex,
        span: impl Fn(&Leg) -> RangeInclusive<Time>,
        passes: &mut Vec<Pass>,
    ) {
        for (circuit, position) in self.users(lane) {
            let (leg, count) = (circuit.legs[position].0, circuit.legs.len());
            let ((from, to), incoming) =
                (span(&leg).into_inner(), circuit.legs[(position + count - 1) % count].0.lane);
            for (ride, delay) in circuit.due(position, from.0, (to - from).0) {
                let start = from + Time(delay);
                if start <= to && (ride.start..ride.end).contains(&start) {
                    passes.push(Pass { slot: ride.slot, start, leg, incoming });
                }
            }
        }
    }

    /// The next transmission of each bundle after `now`, unless its ride ends first.
    pub fn next_passes(&self, now: Time) -> Vec<Pass> {
        let mut passes = Vec::new();
        for lane in 0..self.users.len() {
            self.find_passes(lane, |_| now + Time::TICK..=Time::NEVER, &mut passes);
        }
        passes.sort_by_key(|pass| (pass.slot, pass.start));
        passes.dedup_by_key(|pass| pass.slot);
        passes
    }

    /// The bundle's ride ends just before this transmission.
    pub fn shorten(&mut self, pass: &Pass) {
        let (circuit, phase) = self.seats[&pass.slot];
        self.circuits[circuit].rides.entry(phase).and_modify(|ride| ride.end = pass.start);
    }

    /// If the bundle is coasting, ends its ride and adds what it has done, in the order of the first lap.
    pub fn end(&mut self, slot: Slot, laps: &mut Vec<Laps>) -> bool {
        let Some((key, phase)) = self.seats.remove(&slot) else { return false };
        let circuit = &mut self.circuits[key];
        let Some(Ride { first_leg, start: mut first, end, .. }) = circuit.rides.remove(&phase) else {
            return false;
        };
        for &(leg, _) in circuit.legs[first_leg..].iter().chain(&circuit.legs[..first_leg]) {
            let (count, period) = ((end - first).0.div_ceil(circuit.period), Time(circuit.period));
            laps.extend((count > 0).then_some(Laps { leg, first, count, period }));
            first = first + leg.span();
        }
        if circuit.rides.is_empty() {
            for (leg, _) in self.circuits.remove(key).legs {
                self.users[leg.lane].retain(|user| user.0 != key);
            }
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each takes 10 to send and 90 to cross.
    fn legs(lanes: &[LinkIndex]) -> Vec<Leg> {
        lanes
            .iter()
            .map(|&lane| Leg { lane, length: Time(10), owlt: Time(90), spare: Volume::default() })
            .collect()
    }

    #[test]
    fn loops_share_a_link_only_if_they_never_meet_on_it() {
        // The first has lane 1 at 100, 300 and so on. One of three legs comes to each multiple of 100 in turn.
        let has_room = |lanes: &[LinkIndex], start| {
            let mut coasting = Coasting::default();
            assert!(coasting.begin(0, &legs(&[2, 1]), Time(0), Time(2_000)));
            coasting.begin(1, &legs(lanes), Time(start), Time(9_000))
        };
        assert_eq!(
            [90, 91, 109, 110, 200].map(|start| has_room(&[1, 2], start)),
            [true, false, false, true, true]
        );
        assert_eq!([200, 209, 210].map(|start| has_room(&[1, 3, 4], start)), [false, false, true]);
    }

    #[test]
    fn a_shortened_ride_counts_only_what_came_before() {
        let (mut coasting, mut passes, mut laps) = (Coasting::default(), Vec::new(), Vec::new());
        coasting.begin(7, &legs(&[2, 1]), Time(50), Time(2_050));
        coasting.find_passes(1, |_| Time(551)..=Time(749), &mut passes);
        coasting.find_passes(1, |_| Time(500)..=Time(550), &mut passes);
        assert_eq!(passes, [Pass { slot: 7, start: Time(550), leg: legs(&[1])[0], incoming: 2 }]);
        coasting.shorten(&passes[0]);
        assert!(coasting.end(7, &mut laps) && coasting.is_empty());
        assert_eq!(
            Vec::from_iter(laps.iter().map(|it| (it.leg.lane, it.first.0, it.count))),
            [(2, 50, 3), (1, 150, 2)]
        );
    }
}
