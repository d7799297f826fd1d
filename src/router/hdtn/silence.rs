//! Skips the empty wake-ups of a very long silence.
//!
//! Asio never waits more than five minutes at a time, so a contact that lasts for decades would
//! cost millions of them. HDTN has timers only for its own contacts; a whole day in which nothing
//! else has fired is taken to show that this build has no others either.

use crate::plan::Contact;
use crate::units::{NodeId, Time};

const PROOF: Time = Time::seconds(86_400);
/// From this long before a contact's edge, the router's own timer takes over again.
const LONGEST_WAIT: Time = Time::seconds(300);

pub struct Silence {
    node: NodeId,
    /// The starts and ends of the node's own contacts, in order.
    edges: Vec<Time>,
    since: Time,
}

impl Silence {
    pub fn new(node: NodeId, contacts: &[Contact]) -> Self {
        let mut silence = Self { node, edges: Vec::new(), since: Time::ZERO };
        silence.follow(contacts);
        silence
    }

    pub fn follow(&mut self, contacts: &[Contact]) {
        let own = contacts.iter().filter(|contact| contact.from == self.node);
        self.edges = own.flat_map(|contact| [contact.start, contact.end]).collect();
        self.edges.sort_unstable();
    }

    /// When to wake a router whose timer is set for `deadline`.
    pub fn wake(&mut self, now: Time, deadline: Option<Time>, was_active: bool) -> Option<Time> {
        if was_active || deadline != Some(now + LONGEST_WAIT) {
            self.since = now;
        }
        if now - self.since < PROOF {
            return deadline;
        }
        let next_edge = self.edges.get(self.edges.partition_point(|&edge| edge <= now))?;
        deadline.max(Some(*next_edge - LONGEST_WAIT))
    }
}
