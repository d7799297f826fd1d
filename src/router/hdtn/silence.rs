//! Says when to wake a router, and skips the empty wake-ups of a very long silence.
//!
//! Asio never waits more than five minutes at a time, so a contact that lasts for decades would
//! cost millions of them. HDTN has timers only for its own contacts and for full neighbours; a whole day in which
//! nothing else has fired is taken to show that this build has no others either.

use std::collections::BTreeSet;

use crate::plan::Contact;
use crate::router::Settings;
use crate::units::{NodeId, Time};

const PROOF: Time = Time::seconds(86_400);
/// From this long before a known moment, the router's own timer takes over again.
const LONGEST_WAIT: Time = Time::seconds(300);

pub struct Silence {
    node: NodeId,
    avoid_full_for: Time,
    settings: Settings,
    /// The starts and ends of the node's own contacts.
    edges: BTreeSet<Time>,
    /// The moments at which a neighbour stops counting as full.
    expiries: BTreeSet<Time>,
    since: Time,
    /// The time of the last call, and the router's next deadline then.
    last: (Time, Option<Time>),
}

impl Silence {
    pub fn new(node: NodeId, contacts: &[Contact], avoid_full_for: Time, settings: &Settings) -> Self {
        let (edges, expiries, since, last) = Default::default();
        let mut silence =
            Self { node, avoid_full_for, settings: settings.clone(), edges, expiries, since, last };
        silence.follow(contacts);
        silence
    }

    pub fn follow(&mut self, contacts: &[Contact]) {
        let own = contacts.iter().filter(|contact| contact.from == self.node);
        self.edges = own.flat_map(|contact| [contact.start, contact.end]).collect();
    }

    pub fn note_full_neighbour(&mut self, now: Time) {
        self.expiries.insert(now + self.avoid_full_for);
    }

    fn next_known_moment(&self, after: Time) -> Option<Time> {
        [&self.edges, &self.expiries]
            .iter()
            .filter_map(|it| it.range(after + Time::TICK..).next().copied())
            .min()
    }

    /// Whether nothing is due at `now` but the end of one of Asio's longest waits.
    pub fn is_unbroken(&self, now: Time) -> bool {
        let (then, deadline) = self.last;
        deadline == Some(then + LONGEST_WAIT)
            && self.next_known_moment(then).is_none_or(|moment| now < moment)
    }

    /// Warns if the router's timers, which have just spoken, could have done so earlier.
    pub fn note_timers(&self, now: Time) {
        if let Some(skipped) = self.last.1.filter(|&deadline| deadline < now) {
            (self.settings.supervision.notify)(&format!(
                "the router of node {} has a timer of its own that fell due between {skipped} and {now} s, where \
                 wake-ups are skipped, so it is heard late; --every-wake-up simulates them all",
                self.node
            ));
        }
    }

    /// When to wake a router whose timer is set for `deadline`. A build that polls its clock has no timer, so
    /// each known moment gets a call too.
    pub fn wake(&mut self, now: Time, deadline: Option<Time>, was_active: bool) -> Option<Time> {
        self.last = (now, deadline);
        if was_active || deadline != Some(now + LONGEST_WAIT) {
            self.since = now;
        }
        let moment = self.next_known_moment(now);
        if now - self.since < PROOF || self.settings.every_wake_up {
            return deadline.into_iter().chain(moment).min();
        }
        moment.min(deadline.max(Some(moment? - LONGEST_WAIT)))
    }
}
