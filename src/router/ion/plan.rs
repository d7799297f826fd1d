//! A plan as ION takes it: whole seconds and bytes, no node 0, and no contacts of a pair that overlap or touch.

use crate::plan::write::fit::in_whole_seconds;
use crate::plan::write::{Notes, bytes_per_second, mend};
use crate::plan::{Contact, FOREVER, Format, Network};

use crate::units::{NodeId, Rate, Time};

/// The Unix time of time 0. ION takes a time before the year 2000 for a clock that has not been set.
const EPOCH_S: u64 = 1_000_000_000;
/// ION's times end in 2038, and the very last one marks a node's registration.
pub const LAST: Time = Time::seconds(i32::MAX as u64 - 1 - EPOCH_S);

pub fn unix_seconds(time: Time) -> u64 {
    EPOCH_S + time.min(LAST).whole_seconds()
}

pub fn from_unix(seconds: u64) -> Time {
    Time::seconds(seconds.saturating_sub(EPOCH_S))
}

/// Translates node numbers, since to ION 0 is no node.
#[derive(Clone, Copy)]
pub struct Numbers {
    in_place_of_0: u64,
}

impl Numbers {
    pub fn of(network: &Network) -> Self {
        Self {
            in_place_of_0: (1..)
                .find(|&number| network.index_of(NodeId(number)).is_none())
                .unwrap_or_default(),
        }
    }

    pub fn theirs(self, node: NodeId) -> u64 {
        if node.0 == 0 { self.in_place_of_0 } else { node.0 }
    }

    pub fn ours(self, number: u64) -> NodeId {
        NodeId(if number == self.in_place_of_0 { 0 } else { number })
    }
}

/// The contacts that ION gets, by pair and then by time. Each rate is whole bytes a second.
pub fn fit(contacts: &[Contact], notes: &mut Notes) -> Vec<Contact> {
    let mut mended = mend(contacts, Format::Ion);
    if mended.len() != contacts.len() {
        notes.add(
            "a pair's contacts that overlap or touch are joined, and those that carry nothing are left out",
        );
    }
    if contacts.iter().any(|contact| contact.from.0 == 0 || contact.to.0 == 0) {
        notes.add("node 0 gets the first unused number");
    }
    mended.sort_by_key(|contact| (contact.pair(), contact.start));
    let whole: Vec<_> = mended.iter().filter_map(|contact| in_whole_seconds(contact, notes)).collect();
    let mut fitted = Vec::new();
    for (position, &contact) in whole.iter().enumerate() {
        let touches = whole
            .get(position + 1)
            .is_some_and(|next| (next.pair(), next.start) == (contact.pair(), contact.end));
        if touches {
            notes.add(
                "a contact ends a second early, since the next begins then with another rate or light time",
            );
        }
        if contact.end > LAST && contact.end != FOREVER {
            notes.add(&format!("a window is cut off at {LAST} s"));
        }
        let end = (contact.end - Time::seconds(touches.into())).min(LAST);
        let rate = Rate::from_bps(8 * u64::from(bytes_per_second(contact.rate, notes)));
        fitted.extend(Some(Contact { end, rate, ..contact }).filter(|it| !it.is_empty()));
    }
    fitted
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::contact;

    #[test]
    fn no_two_contacts_of_a_pair_overlap_or_touch() {
        let plan = |rows: &[[u64; 6]]| Vec::from_iter(rows.iter().map(|&row| contact(row, Time::SECOND)));
        let given =
            plan(&[[1, 2, 5, 20, 80, 1], [1, 2, 0, 10, 80, 1], [1, 2, 20, 30, 163, 1], [2, 1, 9, 3, 80, 1]]);
        let mut notes = Notes::default();
        assert_eq!(fit(&given, &mut notes), plan(&[[1, 2, 0, 19, 80, 1], [1, 2, 20, 30, 160, 1]]));
        assert_eq!(notes.lines().count(), 3);
    }
}
