//! When the bits of a transmission cross their link. A long one belongs to several intervals.

use crate::plan::Network;
use crate::sim::history::Hop;
use crate::units::{Rate, Time};

/// Spans of time at the sender, each with the share of the hop's bits that leave evenly during it.
pub fn shares(network: &Network, hop: &Hop) -> Vec<([Time; 2], f64)> {
    let (start, end) = (hop.time, hop.time + hop.length);
    let segments = network
        .link_between(hop.from, hop.to)
        .map_or(&[][..], |link| network.links[link].timeline.remaining(start));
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
    let (bits, room) = (8.0 * hop.cargo.size.0 as f64, parts.iter().map(|(_, room)| room).sum::<f64>());
    parts.extend(unlimited_from.filter(|_| bits > room).map(|time| ([time; 2], bits - room)));
    parts.retain(|&(_, room)| room > 0.0);
    let all: f64 = parts.iter().map(|(_, room)| room).sum();
    if parts.is_empty() {
        vec![([end; 2], 1.0)]
    } else {
        parts.into_iter().map(|(span, room)| (span, room / all)).collect()
    }
}
