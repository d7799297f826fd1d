//! What the sender believes of each segment that is not yet acknowledged (RFC 6675, section 3).

use std::collections::{BTreeSet, VecDeque};
use std::ops::Range;

use rangemap::RangeSet;

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    InFlight,
    Lost,
    Sacked,
}

struct Entry {
    bytes: Range<u64>,
    state: State,
}

#[derive(Default)]
pub struct Scoreboard {
    entries: VecDeque<Entry>,
    /// The number of the first entry.
    first: u64,
    /// The stream's bytes that the entries have.
    pub outstanding: Range<u64>,
    /// The bytes that are in flight.
    pub pipe: u64,
    /// The segments that are to be sent again.
    lost: BTreeSet<u64>,
    sacked: RangeSet<u64>,
    /// Each segment below this has been given up once, unless it has arrived.
    lost_below: u64,
}

impl Scoreboard {
    pub fn numbers(&self) -> Range<u64> {
        self.first..self.first + self.entries.len() as u64
    }

    pub fn bytes(&self, number: u64) -> Range<u64> {
        self.entries[(number - self.first) as usize].bytes.clone()
    }

    pub fn first_lost(&self) -> Option<u64> {
        self.lost.first().copied()
    }

    /// Whether the first segment has been given up, even if it has been sent again since.
    pub fn has_loss(&self) -> bool {
        self.lost_below > self.first
    }

    /// The segments that SACK has reported, the highest first.
    pub fn sacked(&self) -> impl Iterator<Item = u64> {
        self.sacked.iter().rev().flat_map(|block| block.clone().rev())
    }

    /// Adds a new segment, and gives its number.
    pub fn add(&mut self, length: u64) -> u64 {
        let start = self.outstanding.end;
        (self.outstanding.end, self.pipe) = (start + length, self.pipe + length);
        self.entries.push_back(Entry { bytes: start..start + length, state: State::InFlight });
        self.numbers().end - 1
    }

    fn set(&mut self, number: u64, state: State) {
        let entry = &mut self.entries[(number - self.first) as usize];
        let length = entry.bytes.end - entry.bytes.start;
        match std::mem::replace(&mut entry.state, state) {
            State::InFlight => self.pipe -= length,
            State::Lost => drop(self.lost.remove(&number)),
            State::Sacked => {}
        }
        match state {
            State::InFlight => self.pipe += length,
            State::Lost => drop(self.lost.insert(number)),
            State::Sacked => {}
        }
    }

    pub fn note_resent(&mut self, number: u64) {
        self.set(number, State::InFlight);
    }

    /// Notes that all segments before `next` have arrived, and gives how many bytes that adds.
    pub fn acknowledge(&mut self, next: u64) -> u64 {
        let before = self.outstanding.start;
        if next > self.first && !self.sacked.is_empty() {
            self.sacked.remove(self.first..next);
        }
        while self.first < next {
            self.set(self.first, State::Sacked);
            self.outstanding.start = self.bytes(self.first).end;
            self.entries.pop_front();
            self.first += 1;
        }
        self.outstanding.start - before
    }

    pub fn sack(&mut self, block: &Range<u64>) {
        let new: Vec<_> = self.sacked.gaps(block).collect();
        new.into_iter().flatten().for_each(|number| self.set(number, State::Sacked));
        self.sacked.insert(block.clone());
    }

    /// Gives up the segments below `end` that have not been given up before.
    pub fn lose_below(&mut self, end: u64) {
        for number in self.lost_below.max(self.first)..end {
            if self.entries[(number - self.first) as usize].state == State::InFlight {
                self.set(number, State::Lost);
            }
        }
        self.lost_below = self.lost_below.max(end);
    }

    /// Gives up every segment, repeats too, as after a time-out.
    pub fn lose_all(&mut self) {
        self.lost_below = self.first;
        self.lose_below(self.numbers().end);
    }
}
