//! One link over time: its contacts merged, and how long sending takes.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use super::Contact;
use crate::units::{NodeId, Rate, Size, Time};

/// An amount of data in billionths of a bit, so that a rate times nanoseconds is exact.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Volume(u128);

const VOLUME_PER_BYTE: u128 = 8_000_000_000;

/// A stretch of time with one rate and one light time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Segment {
    pub start: Time,
    pub end: Time,
    pub rate: Rate,
    pub owlt: Time,
    /// When the link next goes down: the end of the last of the segments that touch.
    pub window_end: Time,
    /// What the rest of the window carries after this segment.
    volume_after: Volume,
}

impl Segment {
    fn alone(Range { start, end }: Range<Time>, rate: Rate, owlt: Time) -> Self {
        Self { start, end, rate, owlt, window_end: end, volume_after: Volume(0) }
    }

    /// The same rate and light time over another span.
    pub fn over(&self, span: Range<Time>) -> Self {
        Self::alone(span, self.rate, self.owlt)
    }

    fn volume_from(&self, time: Time) -> u128 {
        match self.rate {
            Rate::BitsPerSecond(bps) => u128::from(bps.get()) * u128::from((self.end - time).0),
            Rate::Unlimited => u128::MAX,
        }
    }

    /// The largest bundle that, started at `time`, finishes before the link goes down.
    pub fn room_from(&self, time: Time, spare: Volume) -> Size {
        let volume = self.volume_from(time).saturating_add(self.volume_after.0).saturating_add(spare.0);
        Size((volume / VOLUME_PER_BYTE).try_into().unwrap_or(u64::MAX))
    }
}

#[derive(Debug, PartialEq, Eq)]
pub struct Transmission {
    pub finish: Time,
    /// The light time in force for the last bit.
    pub owlt: Time,
    /// What is left of the last nanosecond. The next bundle may use it, so that rounding never
    /// costs a contact its last bundle.
    pub spare: Volume,
}

/// One link's segments in order, none overlapping.
#[derive(Clone, Debug)]
pub struct Timeline(Vec<Segment>);

impl FromIterator<Segment> for Timeline {
    fn from_iter<T: IntoIterator<Item = Segment>>(segments: T) -> Self {
        Self::of(Self(segments.into_iter().collect()).contacts(NodeId(0), NodeId(0)).collect())
    }
}

impl Timeline {
    /// Merges one pair's contacts.
    pub fn of(mut contacts: Vec<Contact>) -> Self {
        contacts.sort_by_key(|contact| contact.start);
        let carrying = || contacts.iter().filter(|contact| !contact.is_empty());
        if carrying().is_sorted_by(|earlier, later| earlier.end < later.start) {
            let mut segments = Vec::with_capacity(contacts.len());
            segments.extend(carrying().map(|it| Segment::alone(it.start..it.end, it.rate, it.owlt)));
            return Self(segments);
        }
        let mut edges: Vec<_> = carrying().flat_map(|contact| [contact.start, contact.end]).collect();
        edges.sort_unstable();
        edges.dedup();

        let mut upcoming = carrying().peekable();
        let (mut rates, mut owlts) = (BinaryHeap::new(), BinaryHeap::new());
        let mut segments: Vec<Segment> = Vec::new();
        for (&start, &end) in edges.iter().zip(edges.iter().skip(1)) {
            while let Some(contact) = upcoming.next_if(|contact| contact.start <= start) {
                rates.push((contact.rate, contact.end));
                owlts.push((Reverse(contact.owlt), contact.end));
            }
            let best = best_in_force(&mut rates, start).zip(best_in_force(&mut owlts, start));
            let Some((rate, Reverse(owlt))) = best else { continue };
            match segments.last_mut() {
                Some(last) if (last.end, last.rate, last.owlt) == (start, rate, owlt) => last.end = end,
                _ => segments.push(Segment::alone(start..end, rate, owlt)),
            }
        }

        let mut next: Option<Segment> = None;
        for segment in segments.iter_mut().rev() {
            segment.window_end = segment.end;
            if let Some(next) = next.filter(|next| next.start == segment.end) {
                segment.window_end = next.window_end;
                segment.volume_after.0 = next.volume_from(next.start).saturating_add(next.volume_after.0);
            }
            next = Some(*segment);
        }
        Self(segments)
    }

    /// The timeline with the link down during `gaps`, which are in order, none overlapping.
    pub fn without(&self, gaps: &[Range<Time>]) -> Self {
        if gaps.is_empty() {
            return self.clone();
        }
        let rests = |it: Contact| {
            parts_outside(it.start..it.end, gaps).map(move |Range { start, end }| Contact {
                start,
                end,
                ..it
            })
        };
        Self::of(self.contacts(NodeId(0), NodeId(0)).flat_map(rests).collect())
    }

    /// Merges several links into one.
    pub fn merged(timelines: impl Iterator<Item = Self>) -> Self {
        let mut timelines: Vec<_> = timelines.collect();
        if timelines.len() == 1 {
            return timelines.remove(0);
        }
        Self::of(timelines.iter().flat_map(|it| it.contacts(NodeId(0), NodeId(0))).collect())
    }

    /// Parallel links as one whose rate is the sum of theirs.
    pub fn pooled(timelines: &[Self]) -> Self {
        let segments = timelines.iter().flat_map(Self::segments);
        let mut edges = Vec::from_iter(segments.flat_map(|it| [it.start, it.end]));
        edges.sort_unstable();
        edges.dedup();
        let piece = |span: &[Time]| {
            let up = || timelines.iter().filter_map(|it| it.at(span[0]));
            let sum = up().fold(0, |sum: u64, it| sum.saturating_add(it.rate.to_bps()));
            let rate =
                if up().any(|it| it.rate == Rate::Unlimited) { Rate::Unlimited } else { Rate::from_bps(sum) };
            let owlt = up().map(|it| it.owlt).min()?;
            Some(Contact { from: NodeId(0), to: NodeId(0), start: span[0], end: span[1], rate, owlt })
        };
        Self::of(edges.windows(2).filter_map(piece).collect())
    }

    /// The moment from which on nothing that is sent lands before `deadline`.
    pub fn last_departure(&self, deadline: Time) -> Time {
        let in_time = self.0.iter().filter(|it| it.start + it.owlt < deadline);
        in_time.map(|it| it.end.min(deadline - it.owlt)).max().unwrap_or_default()
    }

    /// Each segment as a contact between these two nodes.
    pub(super) fn contacts(&self, from: NodeId, to: NodeId) -> impl Iterator<Item = Contact> {
        let contact =
            move |&Segment { start, end, rate, owlt, .. }| Contact { from, to, start, end, rate, owlt };
        self.0.iter().map(contact)
    }

    pub fn segments(&self) -> &[Segment] {
        &self.0
    }

    /// The segments that have not ended by `time`.
    pub fn remaining(&self, time: Time) -> &[Segment] {
        &self.0[self.0.partition_point(|segment| segment.end <= time)..]
    }

    pub fn at(&self, time: Time) -> Option<&Segment> {
        self.remaining(time).first().filter(|segment| segment.start <= time)
    }

    /// The span around `segment` in which the link is up throughout.
    pub fn window_of(&self, segment: &Segment) -> Range<Time> {
        self.0[self.0.partition_point(|it| it.window_end < segment.window_end)].start..segment.window_end
    }

    /// The first moment after `time` at which anything about the link changes.
    pub fn next_edge(&self, time: Time) -> Time {
        match self.remaining(time).first() {
            Some(segment) if segment.start > time => segment.start,
            Some(segment) => segment.end,
            None => Time::NEVER,
        }
    }

    /// Sends a bundle from `start`; `None` unless the link is up from then to the last bit.
    pub fn transmit(&self, start: Time, size: Size, spare: Volume) -> Option<Transmission> {
        let mut needed = u128::from(size.0) * VOLUME_PER_BYTE;
        let mut spare = spare.0;
        let mut time = start;
        for segment in self.remaining(start) {
            if segment.start > time {
                break;
            }
            let owlt = segment.owlt;
            let Rate::BitsPerSecond(bps) = segment.rate else {
                return Some(Transmission { finish: time, owlt, spare: Volume(0) });
            };
            let available = segment.volume_from(time) + spare;
            if needed <= available {
                let bps = u128::from(bps.get());
                let ticks = needed.saturating_sub(spare).div_ceil(bps);
                let spare = Volume(ticks * bps + spare - needed);
                return Some(Transmission { finish: time + Time(ticks as u64), owlt, spare });
            }
            (needed, spare, time) = (needed - available, 0, segment.end);
        }
        None
    }
}

/// The greatest value in `heap` whose contact has not ended by `time`.
fn best_in_force<T: Ord + Copy>(heap: &mut BinaryHeap<(T, Time)>, time: Time) -> Option<T> {
    while heap.peek()?.1 <= time {
        heap.pop();
    }
    heap.peek().map(|&(value, _)| value)
}

/// The parts of `span` that are in none of `gaps`, which are in order, none overlapping.
pub fn parts_outside(span: Range<Time>, gaps: &[Range<Time>]) -> impl Iterator<Item = Range<Time>> {
    let Range { mut start, end } = span;
    let later = gaps[gaps.partition_point(|gap| gap.end <= start)..].iter().cloned();
    let met = later.take_while(move |gap| gap.start < end).chain(Some(end..end));
    met.map(move |gap| std::mem::replace(&mut start, gap.end)..gap.start).filter(|part| !part.is_empty())
}
