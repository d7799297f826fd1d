//! Holds what a router says of one link against the plan. Simulated links follow the plan whatever
//! it says, but a real node sends into a dead link, and at the rate that it is told.

use super::cause::{Cause, Entries};
use super::fault::{RoutingFault, WrongRate};
use super::judge::Judge;
use crate::plan::{LinkIndex, NodeIndex};
use crate::scenario::finding_kind::FindingKind;
use crate::units::Time;

pub struct LinkCheck<'a> {
    pub judge: &'a Judge<'a>,
    pub node: NodeIndex,
    pub link: LinkIndex,
}

type LinkFault = (FindingKind, Cause, Option<WrongRate>);

impl LinkCheck<'_> {
    /// The link's faults up to `until`, in order. One that still stands at the end of the scenario has no
    /// end.
    pub fn faults(&self, until: Time) -> Vec<RoutingFault> {
        let network = &self.judge.scenario.network;
        let (node, neighbour) = (network.nodes[self.node], network.receiver(self.link));
        let (mut faults, mut start) = (Vec::new(), Time::ZERO);
        while start <= until {
            let (found, change) = self.look(start);
            let is_open_ended = change > until && until == self.judge.scenario.duration;
            let end = if is_open_ended { Time::NEVER } else { change.min(until) };
            if let Some((kind, cause, rates)) = found {
                let fault = RoutingFault::without_a_bundle(kind, cause, [node, neighbour], start..end);
                RoutingFault { next_hop: Some(neighbour), rates, ..fault }.join(&mut faults);
            }
            start = change;
        }
        faults.retain(|fault| fault.span.end - fault.span.start > self.judge.rules.grain());
        faults
    }

    /// What is wrong with the link at `time`, if anything, and when that may next change.
    fn look(&self, time: Time) -> (Option<LinkFault>, Time) {
        let (Judge { scenario, tables, knowledge, .. }, link) = (self.judge, self.link);
        let (timeline, settings) = (&scenario.network.links[link].timeline, &scenario.links[link]);
        let (is_unusable, usability_changes) = knowledge.is_unusable(link, time);
        let (notice, notice_changes) = tables.notice(link, time);
        let changes =
            [timeline.next_edge(time), settings.next_edge(time), tables.next_hold_change(self.node, time)];
        let change = changes.into_iter().fold(usability_changes.min(notice_changes), Time::min);
        let (segment, is_held) = (timeline.at(time), tables.held_since(link, time).is_some());
        let left_up = |cause| Some((FindingKind::LinkLeftUp, cause, None));
        if !tables.gates_links(self.node) {
            if !is_unusable || is_held || segment.is_none() || settings.is_out(time) {
                return (None, change);
            }
            // The plan and outages close its links for it, but a full neighbour is its own affair.
            let routes = || (0..scenario.nodes.len()).map(|to| tables.route(self.node, to, time));
            let is_used = routes().any(|(entry, _)| entry.link == Some(link));
            let change = routes().map(|(_, until)| until).fold(change, Time::min);
            return (left_up(Cause::UpToFullNeighbour).filter(|_| is_used), change);
        }
        let entries = || Entries::of(scenario, link, time);
        let misinformed = |cause| Some((FindingKind::EgressMisinformed, cause, None));
        let found = match (segment, notice.filter(|notice| notice.up)) {
            (None, Some(_)) if is_held => misinformed(Cause::ContactEndNotTold),
            _ if is_held => None,
            _ if settings.is_out(time) => left_up(Cause::UpDuringOutage),
            // A router cannot speak of a link that only a later plan has.
            (None, _) if entries().is_empty() && !tables.has_spoken_of(link, time) => None,
            (None, _) => {
                let since = tables.released_since(link, time);
                left_up(entries().why_up(since, time).unwrap_or(Cause::UpWithoutContact))
            }
            _ if is_unusable => left_up(Cause::UpToFullNeighbour),
            (Some(_), None) => misinformed(Cause::ContactStartNotTold),
            (Some(segment), Some(notice)) if notice.rate_bps != segment.rate.to_bps() => {
                let is_overlap = entries().has_overlap_at(notice.rate_bps, time);
                let cause = if is_overlap { Cause::OverlappingContacts } else { Cause::RateNotThePlans };
                let rates = WrongRate { told_bps: notice.rate_bps, planned_bps: segment.rate.to_bps() };
                Some((FindingKind::WrongRate, cause, Some(rates)))
            }
            _ => None,
        };
        (found, change)
    }
}
