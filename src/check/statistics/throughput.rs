//! When the bits of a transmission cross their link. A long one belongs to several intervals.

use super::LinkEnds;
use super::series::Bins;
use crate::plan::{Timeline, Volume};
use crate::scenario::Scenario;
use crate::units::{Rate, Size, Time};

/// Spans of time at the sender, each with how many of the bits leave evenly during it.
#[derive(Clone, Default)]
pub struct Bits(Vec<([Time; 2], f64)>);

impl Bits {
    /// Adds what is sent at one go. Spans within one interval are joined, since there may be millions.
    pub fn add(&mut self, scenario: &Scenario, bins: &Bins, link: LinkEnds, span: [Time; 2], size: Size) {
        for ([from, to], share) in shares(carrier(scenario, link, span, size), span, size) {
            let bits = share * size.0 as f64;
            match self.0.last_mut().filter(|(last, _)| {
                last[0] < from && from < to && bins.of(last[0]) == bins.of(to) && to <= bins.end
            }) {
                Some((last, sum)) => (last[1], *sum) = (to, *sum + bits),
                None => self.0.push(([from, to], bits)),
            }
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.iter().all(|&(_, bits)| bits == 0.0)
    }

    /// Keeps the first `size` bytes, and gives the rest. Two pieces of one bundle may be in a stream together.
    pub fn split_off(&mut self, size: Size) -> Option<Self> {
        let mut wanted = size.0 as f64;
        let last = self.0.iter().position(|(_, bits)| {
            wanted -= bits;
            wanted < -0.5
        })?;
        let mut rest = self.0.split_off(last);
        self.0.push((rest[0].0, rest[0].1 + wanted));
        rest[0].1 = -wanted;
        Some(Self(rest))
    }

    /// Each span with its share of all the bits.
    pub fn shares(&self) -> impl Iterator<Item = ([Time; 2], f64)> {
        let all: f64 = self.0.iter().map(|(_, bits)| bits).sum();
        self.0.iter().filter(|(_, bits)| *bits > 0.0).map(move |&(span, bits)| (span, bits / all))
    }
}

/// The timeline of what has carried a transmission. An event names no type of link, but its length tells which.
fn carrier(
    scenario: &Scenario,
    (from, to): LinkEnds,
    [start, end]: [Time; 2],
    size: Size,
) -> Option<&Timeline> {
    let link = scenario.network.link_between(from, to)?;
    let (lanes, coded) = (scenario.lanes_of(link), scenario.links[link].models.code.coded(size));
    let miss = |it: &&Timeline| {
        it.transmit(start, coded, Volume::default()).map_or(u64::MAX, |sent| sent.finish.0.abs_diff(end.0))
    };
    let mut timelines = lanes.map(|lane| &scenario.lane(lane).timeline);
    if timelines.len() == 1 { timelines.next() } else { timelines.min_by_key(miss) }
}

/// Splits a transmission into spans, each with its share of the bits, by the rates that the link has
/// meanwhile.
fn shares(timeline: Option<&Timeline>, [start, end]: [Time; 2], size: Size) -> Vec<([Time; 2], f64)> {
    let segments = timeline.map_or(&[][..], |timeline| timeline.remaining(start));
    let (mut parts, mut unlimited_from) = (Vec::new(), None);
    for segment in segments.iter().take_while(|segment| segment.start <= end) {
        let span = [segment.start.max(start), segment.end.min(end)];
        match segment.rate {
            Rate::BitsPerSecond(bps) => {
                parts.push((span, bps.get() as f64 * (span[1] - span[0]).as_secs_f64()))
            }
            Rate::Unlimited => unlimited_from = unlimited_from.or(Some(span[0])),
        }
    }
    let (bits, room) = (8.0 * size.0 as f64, parts.iter().map(|(_, room)| room).sum::<f64>());
    parts.extend(unlimited_from.filter(|_| bits > room).map(|time| ([time; 2], bits - room)));
    parts.retain(|&(_, room)| room > 0.0);
    let all: f64 = parts.iter().map(|(_, room)| room).sum();
    if parts.is_empty() {
        vec![([end; 2], 1.0)]
    } else {
        parts.into_iter().map(|(span, room)| (span, room / all)).collect()
    }
}
