//! Names a harmful decision, and its likely cause as far as the plan and the tables show it.

use serde::{Deserialize, Serialize};

use super::oracle::Oracle;
use super::tables::{Entry, Tables};
use crate::plan::{Contact, LinkIndex, NodeIndex};
use crate::scenario::Scenario;
use crate::units::{NodeId, Time};

/// What the router did. Baselines store these names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    Loop,
    DeadEnd,
    NoRoute,
    LinkHeldDown,
    NotANeighbour,
    LateArrival,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Loop => "loop",
            Self::DeadEnd => "dead_end",
            Self::NoRoute => "no_route",
            Self::LinkHeldDown => "link_held_down",
            Self::NotANeighbour => "not_a_neighbour",
            Self::LateArrival => "late_arrival",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Cause {
    OverlappingContacts,
    TouchingContacts,
    EmptyContact,
    DecimalTime,
    LinkNotReleased,
    IgnoredOutage,
    StaleRoute,
    EndedContact,
    MissedNeighbour,
    MissedRoute,
    UnknownNextHop,
    WorseChoice,
}

impl Cause {
    pub fn headline(self) -> &'static str {
        match self {
            Self::OverlappingContacts => "A link goes down at the first end of contacts that overlap",
            Self::TouchingContacts => "A link stays down for the second of two contacts that touch",
            Self::EmptyContact => "A contact that ends before it starts takes its link down",
            Self::DecimalTime => "A contact with a decimal time is misread",
            Self::LinkNotReleased => "A link is held down during a contact",
            Self::IgnoredOutage => "A route is kept over a link that has failed",
            Self::StaleRoute => "A route is kept after it has stopped being the best",
            Self::EndedContact => "A route leads over a contact that has ended",
            Self::MissedNeighbour => "A direct neighbour is missed",
            Self::MissedRoute => "A route through other nodes is missed",
            Self::UnknownNextHop => "A next hop is no neighbour",
            Self::WorseChoice => "A worse route is chosen than was on offer",
        }
    }
}

pub struct Diagnosis {
    pub kind: Kind,
    pub cause: Cause,
    pub next_hop: Option<NodeId>,
    pub held_link: Option<NodeId>,
}

/// One node's decisions for one destination, and all there is to hold them against.
#[derive(Clone, Copy)]
pub struct Scene<'a> {
    pub scenario: &'a Scenario,
    pub tables: &'a Tables<'a>,
    pub oracle: &'a Oracle<'a>,
    pub node: NodeIndex,
    pub destination: NodeIndex,
}

impl Scene<'_> {
    /// `time` is when the best arrival was given up: by sending, or by letting its last chance
    /// pass. `lost` says that no arrival is left.
    pub fn diagnose(&self, time: Time, lost: bool) -> Diagnosis {
        let network = &self.scenario.network;
        let (entry, _) = self.tables.route(self.node, self.destination, time);
        let best = self.oracle.route(self.node, time);
        let is_direct = best.len() == 1;
        let would_do = |&link: &LinkIndex| {
            network.links[link].timeline.at(time).is_some()
                && !self.scenario.links[link].is_out(time)
                && self.oracle.earliest_by(link, time) == self.oracle.earliest(self.node, time)
        };
        let candidates = entry.link.into_iter().chain(best.first().copied()).filter(would_do);
        let held = candidates.filter_map(|link| Some((link, self.tables.held_since(link, time)?))).next();
        let (kind, cause) = match (held, entry.link, entry.next_hop) {
            (Some((link, since)), ..) => (Kind::LinkHeldDown, self.why_held(link, since, time)),
            (_, link, Some(hop)) if link != network.link_to(self.node, hop) || link.is_none() => {
                (Kind::NotANeighbour, Cause::UnknownNextHop)
            }
            (_, None, _) => {
                (Kind::NoRoute, if is_direct { Cause::MissedNeighbour } else { Cause::MissedRoute })
            }
            (_, Some(link), _) => (
                if lost { Kind::DeadEnd } else { Kind::LateArrival },
                self.why_chosen(link, entry, time, is_direct),
            ),
        };
        Diagnosis {
            kind,
            cause,
            next_hop: entry.next_hop,
            held_link: held.map(|(link, _)| network.receiver(link)),
        }
    }

    fn why_held(&self, link: LinkIndex, since: Time, time: Time) -> Cause {
        let plan = &self.scenario.plan;
        let pair = (plan.network.nodes[self.node], plan.network.receiver(link));
        let contacts = || plan.contacts.iter().filter(|contact| (contact.from, contact.to) == pair);
        let covering =
            |moment| contacts().filter(move |contact| contact.start <= moment && moment < contact.end);
        let is_decimal =
            |contact: &Contact| [contact.start, contact.end].iter().any(|edge| !edge.is_whole_seconds());
        let ended = |empty| contacts().any(|contact| contact.end == since && contact.is_empty() == empty);
        if covering(time).any(is_decimal) {
            Cause::DecimalTime
        } else if ended(false) && covering(since).any(|contact| contact.start < since) {
            Cause::OverlappingContacts
        } else if ended(false) && covering(since).next().is_some() {
            Cause::TouchingContacts
        } else if ended(true) && covering(since).next().is_some() {
            Cause::EmptyContact
        } else {
            Cause::LinkNotReleased
        }
    }

    fn why_chosen(&self, link: LinkIndex, entry: Entry, time: Time, is_direct: bool) -> Cause {
        let best_when_chosen = self.oracle.earliest(self.node, entry.since);
        let was_best =
            best_when_chosen != Time::NEVER && self.oracle.earliest_by(link, entry.since) == best_when_chosen;
        // A router that searches from time 0 picks what was best then, and is over by now.
        let at_start = self.oracle.earliest_by(link, Time::ZERO);
        if self.scenario.links[link].is_out(time) {
            Cause::IgnoredOutage
        } else if self.scenario.network.links[link].timeline.remaining(time).is_empty() {
            Cause::EndedContact
        } else if was_best {
            Cause::StaleRoute
        } else if at_start < entry.since && at_start == self.oracle.earliest(self.node, Time::ZERO) {
            Cause::EndedContact
        } else if is_direct {
            Cause::MissedNeighbour
        } else {
            Cause::WorseChoice
        }
    }
}
