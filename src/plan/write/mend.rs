//! Writes the same links in a way that HDTN or ION follows.

use crate::plan::network::by_pair;
use crate::plan::{Contact, Format, Timeline};
use crate::units::Time;

/// The contacts with nothing that the reader of `target` trips over: no overlap, no empty window, in order of time.
pub fn mend(contacts: &[Contact], target: Format) -> Vec<Contact> {
    let join = |group: Vec<usize>| joined(group.into_iter().map(|position| contacts[position]).collect());
    let mut mended = Vec::from_iter(groups_to_join(contacts, target).into_iter().flat_map(join));
    mended.sort_by_key(|contact| contact.start);
    mended
}

/// The positions of the contacts that carry something, grouped by what must become one, each group in order of time.
///
/// Contacts that only touch stay apart, since HDTN computes its routes again where they meet. They are joined for
/// ION, which would drop one, and between whole seconds, where rounding would open a gap.
pub fn groups_to_join(contacts: &[Contact], target: Format) -> Vec<Vec<usize>> {
    let mut sorted = by_pair(contacts);
    sorted.retain(|&((from, to), position)| from != to && !contacts[position].is_empty());
    sorted.sort_by_key(|&(pair, position)| (pair, contacts[position].start));
    let (mut groups, mut end) = (Vec::<Vec<usize>>::new(), Time::ZERO);
    for (pair, position) in sorted {
        let contact = contacts[position];
        let may_touch = target != Format::Ion && end.is_whole_seconds();
        let goes_on = contact.start < end || (contact.start == end && !may_touch);
        match groups.last_mut().filter(|group| goes_on && contacts[group[0]].pair() == pair) {
            Some(group) => {
                group.push(position);
                end = end.max(contact.end);
            }
            None => {
                groups.push(vec![position]);
                end = contact.end;
            }
        }
    }
    groups
}

/// One pair's contacts as the fewest that make the same link.
pub fn joined(contacts: Vec<Contact>) -> Vec<Contact> {
    let Some((from, to)) = contacts.first().map(Contact::pair) else { return contacts };
    Timeline::of(contacts).contacts(from, to).collect()
}
