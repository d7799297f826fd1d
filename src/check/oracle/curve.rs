//! Arrival time as a function of the time at which a bundle is ready. It never falls, and each of
//! its pieces is flat (there is a wait on the way) or rises with the clock (there is none).

use crate::plan::Timeline;
use crate::units::Time;

#[derive(Clone, Copy, Debug)]
struct Piece {
    start: Time,
    arrival: Time,
    rising: bool,
}

impl Piece {
    fn flat(start: Time, arrival: Time) -> Self {
        Self { start, arrival, rising: false }
    }

    /// The piece on this one's line that starts at `time`.
    fn from(self, time: Time) -> Self {
        let arrival = if self.rising { self.arrival + (time - self.start) } else { self.arrival };
        Self { start: time, arrival, ..self }
    }
}

/// The arrival time for each time of being ready, as pieces in order. The first starts at 0 and the last
/// never ends.
#[derive(Clone, Debug)]
pub struct Curve(Vec<Piece>);

impl Curve {
    pub fn unreachable() -> Self {
        Self(vec![Piece::flat(Time::ZERO, Time::NEVER)])
    }

    pub fn already_there() -> Self {
        Self(vec![Piece { start: Time::ZERO, arrival: Time::ZERO, rising: true }])
    }

    fn index(&self, time: Time) -> usize {
        self.0.partition_point(|piece| piece.start <= time) - 1
    }

    fn end_of(&self, index: usize) -> Time {
        self.0.get(index + 1).map_or(Time::NEVER, |next| next.start)
    }

    pub fn at(&self, time: Time) -> Time {
        self.0[self.index(time)].from(time).arrival
    }

    /// The end of the piece that has `time`.
    pub fn next_bend(&self, time: Time) -> Time {
        self.end_of(self.index(time))
    }

    /// The last moment at which the arrival is still what it is at `time`.
    pub fn last_chance(&self, time: Time) -> Time {
        let arrival = self.at(time);
        let index = self.0.partition_point(|piece| piece.arrival <= arrival) - 1;
        match self.0[index] {
            piece if piece.rising => piece.start + (arrival - piece.arrival),
            _ => self.end_of(index) - Time::TICK,
        }
    }

    /// Whether a route lapses after `first`, up to `last`, and the next best arrives later.
    pub fn jumps_between(&self, first: Time, last: Time) -> bool {
        let pieces = self.0.get(self.index(first)..=self.index(last)).unwrap_or_default();
        pieces.windows(2).any(|pair| pair[1].arrival > pair[0].from(pair[1].start).arrival)
    }

    fn push(&mut self, piece: Piece) {
        let continues =
            |last: &Piece| last.rising == piece.rising && last.from(piece.start).arrival == piece.arrival;
        if !self.0.last().is_some_and(continues) {
            self.0.push(piece);
        }
    }

    /// The curve of one who waits for the best moment to cross `link`, and then has this curve.
    pub fn behind(&self, link: &Timeline) -> Self {
        let mut backwards = Vec::new();
        // The best of all departures from `covered` on.
        let (mut best, mut covered) = (Time::NEVER, Time::NEVER);
        for segment in link.segments().iter().rev() {
            if segment.end < covered {
                backwards.push(Piece::flat(segment.end, best));
            }
            covered = segment.end;
            while covered > segment.start {
                let onward = self.0[self.index(covered - Time::TICK + segment.owlt)];
                let start = segment.start.max(onward.start - segment.owlt);
                let piece = Piece { start, ..onward.from(start + segment.owlt) };
                let overtaken = start + (best - piece.arrival);
                if piece.arrival < best && piece.rising && overtaken < covered {
                    backwards.push(Piece::flat(overtaken, best));
                }
                backwards.push(if piece.arrival < best { piece } else { Piece::flat(start, best) });
                (best, covered) = (best.min(piece.arrival), start);
            }
        }
        if covered > Time::ZERO {
            backwards.push(Piece::flat(Time::ZERO, best));
        }
        let mut curve = Self(Vec::new());
        backwards.into_iter().rev().for_each(|piece| curve.push(piece));
        curve
    }

    /// Takes `other` wherever it is earlier, and says whether it is anywhere.
    pub fn lower_to(&mut self, other: &Self) -> bool {
        let mut lowest = Self(Vec::with_capacity(self.0.len()));
        let mut lowered = false;
        let (mut time, mut our_index, mut their_index) = (Time::ZERO, 0, 0);
        while time < Time::NEVER {
            let (ours, theirs) = (self.0[our_index].from(time), other.0[their_index].from(time));
            let theirs_wins = (theirs.arrival, theirs.rising) < (ours.arrival, ours.rising);
            let (winner, loser) = if theirs_wins { (theirs, ours) } else { (ours, theirs) };
            lowered |= theirs.arrival < ours.arrival;
            lowest.push(winner);
            let mut until = self.end_of(our_index).min(other.end_of(their_index));
            if winner.rising && !loser.rising {
                until = until.min(time + (loser.arrival - winner.arrival));
            }
            lowered |= theirs_wins && theirs.rising != ours.rising && until > time + Time::TICK;
            our_index += usize::from(until == self.end_of(our_index));
            their_index += usize::from(until == other.end_of(their_index));
            time = until;
        }
        *self = lowest;
        lowered
    }
}
