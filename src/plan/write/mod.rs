//! Writes plans, and says what a format cannot hold.

mod csv;
pub mod fit;
mod ion;
mod mend;

use std::collections::BTreeMap;

use super::{Confidences, Contact, Format, Names, hdtn};
use crate::input::one_line;
use fit::Fitted;
pub use ion::bytes_per_second;
pub use mend::{groups_to_join, joined, mend};

pub const TARGETS: [(&str, Format); 3] = [("hdtn", Format::Hdtn), ("ion", Format::Ion), ("csv", Format::Csv)];

/// What was changed or left out on the way, each with how often.
#[derive(Default)]
pub struct Notes(BTreeMap<String, usize>);

impl Notes {
    pub fn add(&mut self, note: &str) {
        match self.0.get_mut(note) {
            Some(count) => *count += 1,
            None => _ = self.0.insert(note.to_owned(), 1),
        }
    }

    pub fn lines(&self) -> impl Iterator<Item = String> {
        self.0
            .iter()
            .map(|(note, &count)| if count == 1 { note.clone() } else { format!("{note} ({count} times)") })
    }
}

/// The plan's text in `target`, one of [`TARGETS`], and what was changed for it.
pub fn write(contacts: &[Contact], names: &Names, target: Format) -> (String, Notes) {
    write_with(contacts, &Confidences::default(), names, target)
}

/// The same as [`write`], for contacts that may fail.
pub fn write_with(
    contacts: &[Contact],
    confidences: &Confidences,
    names: &Names,
    target: Format,
) -> (String, Notes) {
    let mut notes = Notes::default();
    if !confidences.are_all_certain() && target != Format::Ion {
        notes.add(&format!("{target} has no chances of failure, so every contact becomes certain"));
    }
    let text = match target {
        Format::Csv => csv::write(contacts, names, &mut notes),
        Format::Ion => {
            ion::write(&Fitted::new(contacts, names, u64::MAX, &mut notes), confidences, names, &mut notes)
        }
        _ => hdtn_text(&Fitted::for_hdtn(contacts, names, &mut notes).contacts),
    };
    if !names.is_empty() && target != Format::Csv {
        notes.add(&format!("{target} has no names; the nodes are {}", legend(names)));
    }
    (text, notes)
}

/// The contacts as an HDTN plan. Times are written exactly, whether or not HDTN can read them.
pub fn hdtn_text(contacts: &[Contact]) -> String {
    hdtn::document(
        &contacts.iter().enumerate().map(|(id, contact)| hdtn::entry(id, contact)).collect::<Vec<_>>(),
    )
}

pub fn legend(names: &Names) -> String {
    const SHOWN: usize = 12;
    let shown: Vec<_> =
        names.iter().take(SHOWN).map(|(number, name)| format!("{number} = {}", one_line(name))).collect();
    shown.join(", ") + if names.len() > SHOWN { ", ..." } else { "" }
}
