//! Groups a file's warnings, so that thousands of one kind take one line.

use std::hash::Hash;
use std::ops::Range;

use indexmap::IndexSet;
use serde::{Deserialize, Serialize};

use super::{Problem, Source};

/// What a user is told of their input beside the result, each thing once.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Remarks {
    pub warnings: Vec<Problem>,
    /// What had to be changed, such as a plan that is rounded for a router.
    pub notes: Vec<String>,
}

impl Remarks {
    pub fn add(&mut self, other: Self) {
        add_new(&mut self.warnings, other.warnings);
        add_new(&mut self.notes, other.notes);
    }
}

/// Adds the items that the list does not have yet.
pub fn add_new<T: Eq + Hash>(list: &mut Vec<T>, items: impl IntoIterator<Item = T>) {
    *list = IndexSet::<T>::from_iter(list.drain(..).chain(items)).into_iter().collect();
}

/// A file with more kinds of oddity than this is not helped by hearing of the rest.
const MOST_KINDS: usize = 50;
const PLACES_KEPT: usize = 4;

#[derive(Default)]
pub struct Warnings(Vec<Group>);

struct Group {
    /// The warning, with no place yet.
    warning: Problem,
    /// The lowest few offsets that it is about, in order.
    offsets: Vec<usize>,
    count: usize,
}

impl Warnings {
    pub fn add(&mut self, offset: usize, cause: &str, remedy: &str) {
        self.add_moot_with(offset, cause, remedy, None);
    }

    /// Warns of what is simulated only if the scenario's `[unplanned]` turns `switch` on.
    pub fn add_unless(&mut self, offset: usize, cause: &str, switch: &'static str) {
        let remedy = format!("set {switch} = true in the scenario's [unplanned]");
        self.add_moot_with(offset, cause, &remedy, Some(switch));
    }

    /// Warns of what is no longer so once the scenario turns `switch` on.
    pub fn add_moot_with(&mut self, offset: usize, cause: &str, remedy: &str, switch: Option<&'static str>) {
        if let Some(group) = self.0.iter_mut().find(|group| group.warning.cause == cause) {
            group.count += 1;
            group.offsets.insert(group.offsets.partition_point(|&earlier| earlier <= offset), offset);
            group.offsets.truncate(PLACES_KEPT);
        } else if self.0.len() < MOST_KINDS {
            let warning = Problem { moot_with: switch, ..Problem::new("", cause, remedy) };
            self.0.push(Group { warning, offsets: vec![offset], count: 1 });
        }
    }

    /// The cause of the first warning that is known to be about this part of the file.
    pub fn cause_within(&self, part: &Range<usize>) -> Option<&str> {
        let group = self.0.iter().find(|group| group.offsets.iter().any(|offset| part.contains(offset)))?;
        Some(&group.warning.cause)
    }

    pub fn finish(self, source: &Source) -> Vec<Problem> {
        let problem = |Group { warning, offsets, count }| {
            let mut lines: Vec<_> = offsets.iter().map(|&offset| source.line_of(offset)).collect();
            lines.dedup();
            let more_lines: Vec<_> = lines[1..].iter().map(usize::to_string).collect();
            let etcetera = if count > offsets.len() { ", ..." } else { "" };
            let repeats = match &more_lines[..] {
                _ if count == 1 => String::new(),
                [] => format!(" ({count} times)"),
                more => format!(" ({count} times; also line {}{etcetera})", more.join(", ")),
            };
            Problem { place: source.place_of_line(lines[0]), cause: warning.cause + &repeats, ..warning }
        };
        source.sheet_warning().into_iter().chain(self.0.into_iter().map(problem)).collect()
    }
}
