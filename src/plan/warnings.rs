//! Groups a plan's warnings, so that hundreds of one kind take one line.

use crate::input::{Problem, Source};

#[derive(Default)]
pub struct Warnings {
    groups: Vec<Group>,
}

struct Group {
    cause: String,
    remedy: String,
    first_offset: usize,
    count: usize,
}

/// A plan with more kinds of oddity than this is not helped by hearing of the rest.
const MOST_KINDS: usize = 50;

impl Warnings {
    pub fn add(&mut self, offset: usize, cause: &str, remedy: &str) {
        if let Some(group) = self.groups.iter_mut().find(|group| group.cause == cause) {
            group.count += 1;
        } else if self.groups.len() < MOST_KINDS {
            let (cause, remedy) = (cause.to_owned(), remedy.to_owned());
            self.groups.push(Group { cause, remedy, first_offset: offset, count: 1 });
        }
    }

    pub fn finish(self, source: &Source) -> Vec<Problem> {
        let problem = |group: Group| {
            let cause = match group.count - 1 {
                0 => group.cause,
                more => format!("{} (and {more} more like it)", group.cause),
            };
            Problem::new(source.place(group.first_offset), cause, group.remedy)
        };
        self.groups.into_iter().map(problem).collect()
    }
}
