//! A node must send on what has come to it, unless something excuses that.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{Faults, Hearing, MARGIN, Stay, about};
use crate::hdtn::config::{ConvergenceLayer, DeletionPolicy};
use crate::hdtn::{HEADROOM, LARGEST_DATAGRAM, SEGMENT_BYTES, segments_for};
use crate::input::Problem;
use crate::plan::LinkIndex;
use crate::scenario::finding_kind::FindingKind;
use crate::units::{Size, Time};

/// The most that a node may have in its storage, as bundles come.
#[derive(Default)]
struct Store {
    /// When each bundle's segments are surely free again.
    freeings: BinaryHeap<Reverse<(Time, u64)>>,
    segments: u64,
}

impl Store {
    fn advance(&mut self, now: Time) {
        while let Some(&Reverse((_, segments))) = self.freeings.peek().filter(|first| first.0.0 < now) {
            self.segments -= segments;
            self.freeings.pop();
        }
    }
}

impl Hearing<'_> {
    pub(super) fn judge_keeping(&self, faults: &mut Faults) -> Result<(), Problem> {
        let (scenario, stays, mut store) = (self.scenario, &self.stays, Store::default());
        let room = scenario.nodes[self.node]
            .disk
            .map_or(self.config.capacity, |disk| disk.min(self.config.capacity))
            .0
            / SEGMENT_BYTES;
        let fragment_size = scenario.hdtn_config(self.node).fragment_size()?;
        let linger = scenario
            .network
            .outgoing(self.node)
            .map(|link| self.chances.patience(link))
            .max()
            .unwrap_or_default();
        let udp_buffer = scenario.udp_inducts(self.node)?.iter().map(|it| it.buffer).min();
        let last_sent = stays.iter().rposition(|stay| stay.departures().next().is_some());
        for (position, stay) in stays.iter().enumerate() {
            let (size, gone) = (stay.arrival.size, stay.gone(|_| true));
            let of_fragments = fragment_size
                .map_or(0, |most| size.0.div_ceil(most.0) * segments_for(Size(most.0 + HEADROOM)));
            // A custodian also stores its signal.
            let segments =
                segments_for(Size(size.0 + HEADROOM)) + of_fragments + u64::from(stay.original.wants_custody);
            store.advance(stay.arrival.time);
            let may_not_fit = store.segments + segments > room
                || udp_buffer.is_some_and(|buffer| store.freeings.len() >= buffer);
            let missed = self.missed_chance(stay, stay.written, gone);
            if missed.is_none() || gone != Time::NEVER {
                store.segments += segments;
                let freeing = if stay.original.wants_custody { Time::NEVER } else { gone + linger };
                store.freeings.push(Reverse((freeing, segments)));
            }
            match missed {
                _ if may_not_fit || self.is_refused(stay, fragment_size.is_some()) => {}
                Some(missed) => self.blame(stay, gone, missed, last_sent > Some(position), faults),
                None => self.judge_custody(stay, faults),
            }
        }
        Ok(())
    }

    /// Whether the bundle is one that a sound node may discard at once.
    fn is_refused(&self, Stay { arrival, .. }: &Stay, fragments: bool) -> bool {
        let nodes = self.scenario.hdtn_nodes;
        let is_datagram = !fragments
            && self.scenario.links[self.scenario.network.outgoing(self.node)]
                .iter()
                .any(|it| it.layer == ConvergenceLayer::Udp);
        let largest =
            self.config.largest_bundle.min(if is_datagram { LARGEST_DATAGRAM } else { Size::LIMIT });
        arrival.size.0 + HEADROOM > largest.0 || nodes.is_spent(arrival.hops)
    }

    /// When and by which link the node failed to send a bundle that it had to have from `since` until it was `gone`.
    fn missed_chance(&self, stay: &Stay, since: Time, gone: Time) -> Option<([Time; 2], LinkIndex)> {
        let (scenario, destination) = (self.scenario, stay.original.destination);
        let first_chance =
            self.chances.first_from(destination, since - (stay.written - stay.arrival.time) - MARGIN);
        let is_on_disk =
            |time: Time| stay.written + MARGIN < time && (time < first_chance || stay.original.wants_custody);
        let forgets = |is_gentle| scenario.hdtn_config(self.node).forgets_by(is_gentle).is_some();
        let kills = scenario.nodes[self.node]
            .kills
            .iter()
            .filter(|kill| {
                kill.time >= stay.arrival.time && (!is_on_disk(kill.time) || forgets(kill.is_gentle))
            })
            .map(|kill| kill.time);
        // A connection takes with it what its outduct has been handed.
        let links = scenario
            .network
            .outgoing(self.node)
            .filter(|&link| scenario.links[link].layer.is_over_tcp() && scenario.has_outduct(link));
        let outages =
            links.flat_map(|link| scenario.links[link].outages.iter().map(move |it| (link, it.start)));
        let may_have_it = |&(link, time): &(LinkIndex, Time)| {
            time + MARGIN >= first_chance
                && self.chances.was_routed(destination, link, since - MARGIN..time + MARGIN)
        };
        let breaks = outages.filter(|it| !stay.original.wants_custody && may_have_it(it)).map(|it| it.1);
        let expiry = (self.config.deletion != DeletionPolicy::Never).then_some(stay.original.expiry);
        let until = kills.chain(breaks).chain(expiry).fold(gone, Time::min);
        let (idle, link) = self.chances.first_missed(destination, since..until)?;
        Some(([idle.start, idle.end], link))
    }

    fn blame(
        &self,
        stay: &Stay,
        gone: Time,
        ([from, to], link): ([Time; 2], LinkIndex),
        is_overtaken: bool,
        faults: &mut Faults,
    ) {
        let (id, came) = (stay.id, stay.arrival.time);
        let kill = self.scenario.nodes[self.node].kills.iter().find(|kill| (came..from).contains(&kill.time));
        let (kind, fate) = match kill {
            _ if gone != Time::NEVER => (FindingKind::Stalled, format!("sent it only at {}", about(gone))),
            Some(kill) => (
                FindingKind::LostInRestart,
                format!("never sent it after it was stopped at {}", about(kill.time)),
            ),
            None if is_overtaken => (FindingKind::Lost, "never sent it".to_owned()),
            None => (FindingKind::Stalled, "never sent it or any later one".to_owned()),
        };
        faults.add(kind, (self.node, from), Some(id), || {
            let (came, idle, from, to) = (about(came), self.neighbour(link), about(from), about(to));
            format!("got bundle {id} at {came}, and {fate}, though its link to {idle} was open and idle from {from} to {to}")
        });
    }

    /// A custodian must send again what has been lost.
    fn judge_custody(&self, stay: &Stay, faults: &mut Faults) {
        let is_owed = stay.original.wants_custody && stay.gone(|it| !it.lost) == Time::NEVER;
        let Some(last) = stay.departures().last().filter(|_| is_owed) else { return };
        if let Some(([from, _], _)) =
            self.missed_chance(stay, last.time + self.config.custody_timeout, Time::NEVER)
        {
            let what = || {
                format!(
                    "had custody of bundle {}, and did not send it again when it was lost at {}",
                    stay.id,
                    about(last.time)
                )
            };
            faults.add(FindingKind::Lost, (self.node, from), Some(stay.id), what);
        }
    }
}
