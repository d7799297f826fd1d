//! Groups a file's warnings, so that thousands of one kind take one line.

use std::ops::Range;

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

pub fn add_new<T: PartialEq>(list: &mut Vec<T>, items: impl IntoIterator<Item = T>) {
    for item in items {
        if !list.contains(&item) {
            list.push(item);
        }
    }
}

/// A file with more kinds of oddity than this is not helped by hearing of the rest.
const MOST_KINDS: usize = 50;
const PLACES_KEPT: usize = 4;

#[derive(Default)]
pub struct Warnings(Vec<Group>);

struct Group {
    cause: String,
    remedy: String,
    /// The lowest few, in order.
    offsets: Vec<usize>,
    count: usize,
    moot_with: Option<&'static str>,
}

impl Warnings {
    pub fn add(&mut self, offset: usize, cause: &str, remedy: &str) {
        if let Some(group) = self.0.iter_mut().find(|group| group.cause == cause) {
            group.count += 1;
            group.offsets.insert(group.offsets.partition_point(|&earlier| earlier <= offset), offset);
            group.offsets.truncate(PLACES_KEPT);
        } else if self.0.len() < MOST_KINDS {
            self.0.push(Group {
                cause: cause.to_owned(),
                remedy: remedy.to_owned(),
                offsets: vec![offset],
                count: 1,
                moot_with: None,
            });
        }
    }

    /// For what is simulated only if the scenario's `[unplanned]` turns `switch` on.
    pub fn add_unless(&mut self, offset: usize, cause: &str, switch: &'static str) {
        self.add_moot_with(
            offset,
            cause,
            &format!("set {switch} = true in the scenario's [unplanned]"),
            switch,
        );
    }

    /// For what is no longer so once the scenario turns `switch` on.
    pub fn add_moot_with(&mut self, offset: usize, cause: &str, remedy: &str, switch: &'static str) {
        self.add(offset, cause, remedy);
        self.0
            .iter_mut()
            .filter(|group| group.cause == cause)
            .for_each(|group| group.moot_with = Some(switch));
    }

    /// Of the first warning that is known to be about this part of the file.
    pub fn cause_within(&self, part: &Range<usize>) -> Option<&str> {
        let group = self.0.iter().find(|group| group.offsets.iter().any(|offset| part.contains(offset)))?;
        Some(&group.cause)
    }

    pub fn finish(self, source: &Source) -> Vec<Problem> {
        let problem = |group: Group| {
            let mut lines: Vec<_> = group.offsets.iter().map(|&offset| source.line_of(offset)).collect();
            lines.dedup();
            let more_lines: Vec<_> = lines[1..].iter().map(usize::to_string).collect();
            let etcetera = if group.count > group.offsets.len() { ", ..." } else { "" };
            let cause = match (group.count, &more_lines[..]) {
                (1, _) => group.cause,
                (count, []) => format!("{} ({count} times)", group.cause),
                (count, more) => {
                    format!("{} ({count} times; also line {}{etcetera})", group.cause, more.join(", "))
                }
            };
            Problem {
                moot_with: group.moot_with,
                ..Problem::new(source.place_of_line(lines[0]), cause, group.remedy)
            }
        };
        self.0.into_iter().map(problem).collect()
    }
}
