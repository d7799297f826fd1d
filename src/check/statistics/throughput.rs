//! When the bits of a transmission cross their link. A long one belongs to several intervals.

use super::LinkEnds;
use super::series::Bins;
use crate::plan::Network;
use crate::units::{Rate, Size, Time};

/// Spans of time at the sender, each with how many of the bits leave evenly during it.
#[derive(Clone, Default)]
pub struct Bits(Vec<([Time; 2], f64)>);

impl Bits {
    /// Adds what is sent at one go. Spans within one interval are joined, since there may be millions.
    pub fn add(&mut self, network: &Network, bins: &Bins, link: LinkEnds, span: [Time; 2], size: Size) {
        for ([from, to], share) in shares(network, link, span, size) {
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

    /// What is left of each span when `size` has been taken from all alike. Two pieces of one bundle
    /// may be in a stream together.
    pub fn beyond(&self, size: Size) -> Option<Self> {
        let rest = self.0.iter().map(|(_, bits)| bits).sum::<f64>() - size.0 as f64;
        (rest > 0.5).then(|| Self(self.shares().map(|(span, share)| (span, share * rest)).collect()))
    }

    /// Each span with its share of all the bits.
    pub fn shares(&self) -> impl Iterator<Item = ([Time; 2], f64)> {
        let all: f64 = self.0.iter().map(|(_, bits)| bits).sum();
        self.0.iter().filter(|(_, bits)| *bits > 0.0).map(move |&(span, bits)| (span, bits / all))
    }
}

/// Splits a transmission into spans, each with its share of the bits, by the rates that the link has
/// meanwhile.
fn shares(
    network: &Network,
    (from, to): LinkEnds,
    [start, end]: [Time; 2],
    size: Size,
) -> Vec<([Time; 2], f64)> {
    let segments =
        network.link_between(from, to).map_or(&[][..], |link| network.links[link].timeline.remaining(start));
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
