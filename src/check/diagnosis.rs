//! Names a harmful decision, and its cause as far as the plan and the tables show it.

use super::cause::{Cause, Entries};
use super::judge::{Judge, Viewpoint};
use super::tables::RouteEntry;
use crate::plan::LinkIndex;
use crate::scenario::finding_kind::FindingKind;
use crate::units::{NodeId, Time};

pub struct Diagnosis {
    pub kind: FindingKind,
    pub cause: Cause,
    pub next_hop: Option<NodeId>,
    pub held_link: Option<NodeId>,
}

impl Viewpoint<'_, '_> {
    /// Names the kind and the cause of a harmful decision. `time` is when the best arrival was given up: by
    /// sending, or by letting its last chance pass. `lost` says that no arrival is left.
    pub fn diagnose(&self, time: Time, lost: bool) -> Diagnosis {
        let (Judge { scenario, tables, knowledge, .. }, oracle) = (self.oracles.judge, &self.known);
        let network = &scenario.network;
        let (entry, _) = tables.route(self.node, oracle.destination, time);
        let best = oracle.route(self.node, time);
        let is_direct = best.len() == 1;
        let would_do = |&link: &LinkIndex| {
            network.links[link].timeline.at(time).is_some()
                && !knowledge.is_unusable(link, time).0
                && oracle.earliest_by(link, time) == oracle.earliest(self.node, time)
        };
        let candidates = entry.link.into_iter().chain(best.first().copied()).filter(would_do);
        let held = candidates.filter_map(|link| Some((link, tables.held_since(link, time)?))).next();
        let why_chosen = |link| self.why_chosen(link, entry, time, is_direct);
        let (kind, cause) = match (held, entry.link, entry.next_hop) {
            (Some((link, since)), ..) => (FindingKind::LinkHeldDown, self.why_held(link, since, time)),
            (_, link, Some(hop)) if link != network.link_to(self.node, hop) || link.is_none() => {
                (FindingKind::NotANeighbour, Cause::UnknownNextHop)
            }
            (_, None, _) if is_direct => (FindingKind::NoRoute, Cause::MissedNeighbour),
            (_, None, _) => (FindingKind::NoRoute, Cause::MissedRoute),
            (_, Some(link), _) if lost => (FindingKind::DeadEnd, why_chosen(link)),
            (_, Some(link), _) => (FindingKind::LateArrival, why_chosen(link)),
        };
        let held_link = held.map(|(link, _)| network.receiver(link));
        Diagnosis { kind, cause, next_hop: entry.next_hop, held_link }
    }

    fn why_held(&self, link: LinkIndex, since: Time, time: Time) -> Cause {
        let Judge { scenario, tables, knowledge, .. } = self.oracles.judge;
        if knowledge.became_unusable_at(link, since) {
            return Cause::LinkNotRestored;
        }
        // A router that leaves links to the plan has no timer that the plan's writing could trip.
        let written =
            tables.gates_links(self.node).then(|| Entries::of(scenario, link, time).why_down(since, time));
        written.flatten().unwrap_or(Cause::LinkNotReleased)
    }

    fn why_chosen(&self, link: LinkIndex, entry: RouteEntry, time: Time, is_direct: bool) -> Cause {
        let (knowledge, oracle) = (&self.oracles.judge.knowledge, &self.known);
        let (plan_since, plan) = &knowledge.plans[self.interval.plan];
        let was_best_at = |then| {
            let best = oracle.earliest(self.node, then);
            best != Time::NEVER && oracle.earliest_by(link, then) == best
        };
        let (known_since, mut links) = (self.interval.span.start, plan.outgoing(self.node));
        let came_back = |link| {
            knowledge.is_unusable(link, known_since - Time::TICK).0
                && !knowledge.is_unusable(link, known_since).0
                && plan.links[link].timeline.at(known_since).is_some()
        };
        if self.oracles.judge.scenario.links[link].is_out(time) {
            Cause::IgnoredOutage
        } else if knowledge.is_unusable(link, time).0 {
            Cause::UpToFullNeighbour
        } else if entry.since < *plan_since && known_since == *plan_since && !was_best_at(known_since) {
            Cause::KeptAfterUpload
        } else if plan.links[link].timeline.remaining(time).is_empty() {
            Cause::EndedContact
        } else if was_best_at(entry.since.max(known_since))
            || (entry.since >= *plan_since && was_best_at(entry.since))
        {
            Cause::StaleRoute
        } else if entry.since < known_since {
            // It was chosen on other knowledge, and may have been right then.
            if links.any(came_back) { Cause::KeptAfterOutage } else { Cause::Unknown }
        } else if let Some(cause) = self.why_best_link_was_down(entry.since) {
            cause
        } else if is_direct {
            Cause::MissedNeighbour
        } else {
            Cause::WorseChoice
        }
    }

    /// Why the router held the best link down at `time`, if it did. A router routes around such a link, so
    /// the choice itself is not to blame.
    fn why_best_link_was_down(&self, time: Time) -> Option<Cause> {
        let best = *self.known.route(self.node, time).first()?;
        self.oracles.judge.scenario.network.links[best].timeline.at(time)?;
        let since = self.oracles.judge.tables.held_since(best, time)?;
        Some(self.why_held(best, since, time))
    }
}
