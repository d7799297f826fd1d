//! Makes a plan fit HDTN or ION, which take only whole seconds and node numbers from 1.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use super::Notes;
use crate::plan::{Contact, FOREVER, Names};
use crate::units::{NodeId, Time};

pub struct Fitted {
    pub contacts: Vec<Contact>,
    /// The new number of each node that has been renumbered, by its old one.
    pub renumbered: BTreeMap<NodeId, NodeId>,
}

const HIGHEST_HDTN_NODE: u64 = i32::MAX as u64;

/// What [`Fitted::for_hdtn`] would change.
pub fn notes_for_hdtn(contacts: &[Contact], names: &Names) -> Notes {
    let mut notes = Notes::default();
    renumber(contacts, names, HIGHEST_HDTN_NODE, &mut notes);
    contacts.iter().for_each(|contact| _ = in_whole_seconds(contact, &mut notes));
    notes
}

impl Fitted {
    pub fn for_hdtn(contacts: &[Contact], names: &Names, notes: &mut Notes) -> Self {
        Self::new(contacts, names, HIGHEST_HDTN_NODE, notes)
    }

    pub(super) fn new(contacts: &[Contact], names: &Names, highest_node: u64, notes: &mut Notes) -> Self {
        let renumbered = renumber(contacts, names, highest_node, notes);
        let node = |old| renumbered.get(&old).copied().unwrap_or(old);
        let whole = contacts.iter().filter_map(|contact| in_whole_seconds(contact, notes));
        let contacts = whole.map(|it| Contact { from: node(it.from), to: node(it.to), ..it }).collect();
        Self { contacts, renumbered }
    }
}

/// The contact in whole seconds, if any is left. A window only shrinks, so that no router counts on time that
/// is not there, and rounding makes no overlap.
pub fn in_whole_seconds(contact: &Contact, notes: &mut Notes) -> Option<Contact> {
    let start = Time::seconds((contact.start + Time::SECOND - Time::TICK).whole_seconds()).min(FOREVER);
    let end = Time::seconds(contact.end.whole_seconds()).min(FOREVER);
    let owlt = Time::seconds((contact.owlt + Time(Time::SECOND.0 / 2)).whole_seconds());
    if end <= start && !contact.is_empty() {
        notes.add("a window with no whole second in it, or none before 2147483647 s, is left out");
        return None;
    }
    if contact.end > FOREVER {
        notes.add("a window is cut off at 2147483647 s");
    } else if (start, end) != (contact.start, contact.end) {
        notes.add("a window is rounded inwards to whole seconds");
    }
    if owlt != contact.owlt {
        notes.add("a light time is rounded to the nearest second");
    }
    Some(Contact { start, end, owlt, ..*contact })
}

fn renumber(
    contacts: &[Contact],
    names: &Names,
    highest: u64,
    notes: &mut Notes,
) -> BTreeMap<NodeId, NodeId> {
    let mut nodes = FxHashSet::default();
    contacts.iter().for_each(|contact| _ = (nodes.insert(contact.from), nodes.insert(contact.to)));
    let mut misfits: Vec<_> = nodes.iter().copied().filter(|node| !(1..=highest).contains(&node.0)).collect();
    misfits.sort_unstable();
    let unused = (1..).map(NodeId).filter(|node| !nodes.contains(node) && !names.contains_key(node));
    let renumbered: BTreeMap<_, _> = misfits.into_iter().zip(unused).collect();
    if !renumbered.is_empty() {
        let changes: Vec<_> =
            renumbered.iter().map(|(old, new)| format!("{old} is renumbered {new}")).collect();
        notes.add(&format!("node numbers must be from 1 to {highest}, so {}", changes.join(", ")));
    }
    renumbered
}
