//! What lies behind a fault. Each cause says only what the plan and the router's words show.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use strum::IntoStaticStr;

use crate::plan::{Contact, LinkIndex};
use crate::scenario::Scenario;
use crate::units::Time;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, IntoStaticStr)]
#[serde(rename_all = "snake_case")]
pub enum Cause {
    #[strum(to_string = "A link follows the last edge of contacts that overlap")]
    OverlappingContacts,
    #[strum(to_string = "A link stays down for the second of two contacts that touch")]
    TouchingContacts,
    #[strum(to_string = "A contact that ends before it starts changes its link")]
    EmptyContact,
    #[strum(to_string = "A link is wrong during or after a contact that has a decimal time")]
    DecimalTime,
    #[strum(to_string = "A link is held down during a contact")]
    LinkNotReleased,
    #[strum(to_string = "A route is kept over a link that has failed")]
    IgnoredOutage,
    #[strum(to_string = "A route is kept after it has stopped being the best")]
    StaleRoute,
    #[strum(to_string = "A route leads over a contact that has ended")]
    EndedContact,
    #[strum(to_string = "A direct neighbour is missed")]
    MissedNeighbour,
    #[strum(to_string = "A route through other nodes is missed")]
    MissedRoute,
    #[strum(to_string = "A next hop is no neighbour")]
    UnknownNextHop,
    #[strum(to_string = "A worse route is chosen than was on offer")]
    WorseChoice,
    #[strum(to_string = "Among routes that arrive equally early, nodes pick ones that lead to each other")]
    TiedRoutes,
    #[strum(to_string = "A link stays down after an outage or a full neighbour is over")]
    LinkNotRestored,
    #[strum(to_string = "A detour is kept after the link that it avoids is usable again")]
    KeptAfterOutage,
    #[strum(to_string = "A route of the old plan is kept after a new plan has been uploaded")]
    KeptAfterUpload,
    #[strum(to_string = "A link opens with a route on it that leads nowhere")]
    NoWayLeft,
    #[strum(to_string = "A link is up while the plan has no contact")]
    UpWithoutContact,
    #[strum(to_string = "A link stays up after the router has been told that it is down")]
    UpDuringOutage,
    #[strum(to_string = "A link is up while its neighbour's storage counts as full")]
    UpToFullNeighbour,
    #[strum(to_string = "Egress is told another rate than the plan's")]
    RateNotThePlans,
    #[strum(to_string = "Egress is not told that a contact has begun")]
    ContactStartNotTold,
    #[strum(to_string = "Egress is not told that a contact has ended")]
    ContactEndNotTold,
    #[strum(to_string = "Orders that each cost next to nothing add up to a loop or a delay")]
    SmallStepsAddUp,
    #[strum(to_string = "The router holds more with each event")]
    GrowsWithEvents,
    #[strum(to_string = "Bundles are lost or late, and the tables do not show why")]
    Unknown,
}

impl Cause {
    pub fn headline(self) -> &'static str {
        self.into()
    }
}

/// One link's entries, as they are written in the plan that is in force.
pub struct Entries(Vec<Contact>);

impl Entries {
    pub fn of(scenario: &Scenario, link: LinkIndex, time: Time) -> Self {
        let network = &scenario.network;
        let pair = (network.nodes[network.links[link].from], network.receiver(link));
        let upload = scenario.uploads.iter().rfind(|upload| upload.time <= time);
        let contacts = upload.map_or(&scenario.plan.contacts, |upload| &upload.contacts);
        Self(contacts.iter().filter(|contact| contact.pair() == pair).copied().collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn windows(&self) -> Vec<Range<Time>> {
        self.0.iter().map(|contact| contact.start..contact.end).filter(|span| !span.is_empty()).collect()
    }

    /// The entries that `cause` is about, for a fault that shows at `time`.
    pub fn behind(&self, cause: Cause, time: Time) -> Vec<Contact> {
        let mut entries = self.0.clone();
        entries.sort_by_key(|contact| (contact.start, contact.end));
        let begun = &entries[..entries.partition_point(|contact| contact.start <= time)];
        // The latest entry that has begun and has such an earlier one, with that.
        let pair = |is_pair: fn(&Contact, &Contact) -> bool| {
            let with_earlier = |(position, later): (usize, &Contact)| {
                let earlier = begun[..position]
                    .iter()
                    .rfind(|it| !it.is_empty() && !later.is_empty() && is_pair(it, later))?;
                Some(vec![*earlier, *later])
            };
            begun.iter().enumerate().rev().find_map(with_earlier).unwrap_or_default()
        };
        let last =
            |is_it: &dyn Fn(&Contact) -> bool| entries.iter().copied().filter(is_it).max_by_key(|it| it.end);
        match cause {
            Cause::OverlappingContacts => pair(|earlier, later| later.start < earlier.end),
            Cause::TouchingContacts => pair(|earlier, later| later.start == earlier.end),
            Cause::EmptyContact => Vec::from_iter(last(&|it| it.is_empty() && it.end <= time)),
            Cause::EndedContact => Vec::from_iter(last(&|it| !it.is_empty() && it.end <= time)),
            Cause::DecimalTime => {
                let decimal = || {
                    entries
                        .iter()
                        .copied()
                        .filter(|it| !(it.start.is_whole_seconds() && it.end.is_whole_seconds()))
                };
                Vec::from_iter(decimal().rfind(|it| it.start <= time).or_else(|| decimal().next()))
            }
            _ => Vec::new(),
        }
    }

    fn covering(&self, time: Time) -> impl Iterator<Item = &Contact> {
        self.0.iter().filter(move |contact| contact.start <= time && time < contact.end)
    }

    /// Why a link that is in contact at `time` has been down from `since`. A cause is named only if the link
    /// went down at the very moment at which that cause would take it down.
    pub fn why_down(&self, since: Time, time: Time) -> Option<Cause> {
        let ended = |empty| self.0.iter().any(|contact| contact.end == since && contact.is_empty() == empty);
        let is_read_as_0 = |edge: Time| edge == Time::ZERO || !edge.is_whole_seconds();
        let is_misread = |contact: &Contact| !contact.end.is_whole_seconds() && is_read_as_0(contact.start);
        let goes_on = self.covering(since).next().is_some();
        if since == Time::ZERO && self.covering(time).any(is_misread) {
            Some(Cause::DecimalTime)
        } else if ended(false) && self.covering(since).any(|contact| contact.start < since) {
            Some(Cause::OverlappingContacts)
        } else if ended(false) && goes_on {
            Some(Cause::TouchingContacts)
        } else {
            (ended(true) && goes_on).then_some(Cause::EmptyContact)
        }
    }

    /// Why a link that has no contact at `time` has been up from `since`. A cause is named only if the link
    /// came up at the very moment at which that cause would bring it up.
    pub fn why_up(&self, since: Time, time: Time) -> Option<Cause> {
        let begins_early =
            |it: &Contact| since == Time::ZERO && time < it.start && !it.start.is_whole_seconds();
        let never_ends = |it: &Contact| it.start == since && it.end <= time && !it.end.is_whole_seconds();
        if self.0.iter().any(|contact| begins_early(contact) || (since > Time::ZERO && never_ends(contact))) {
            return Some(Cause::DecimalTime);
        }
        let is_reversed = |contact: &Contact| contact.start == since && contact.end < contact.start;
        self.0.iter().any(is_reversed).then_some(Cause::EmptyContact)
    }

    /// Whether `rate_bps` is that of a contact which overlaps another that is in force.
    pub fn has_overlap_at(&self, rate_bps: u64, time: Time) -> bool {
        let overlaps = |a: &Contact, b: &Contact| a != b && a.start < b.end && b.start < a.end;
        let alike =
            || self.0.iter().filter(|contact| contact.rate.to_bps() == rate_bps && contact.start <= time);
        self.covering(time).any(|current| alike().any(|other| overlaps(current, other)))
    }
}
