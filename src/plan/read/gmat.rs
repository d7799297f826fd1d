//! The reports of GMAT's contact locator: a target, and the windows of each of its observers. This
//! file has the default layout, with a block for each observer.

use super::gmat_table;
use crate::input::{Problem, excerpt};
use crate::plan::draft::PlanDraft;
use crate::plan::text::access::{AccessWindow, add_accesses};
use crate::plan::text::cells::{Separator, split};

const SHAPE: &str = "after `Target: NAME` and `Observer: NAME`, each row is a start, a stop and a duration";

pub(super) fn labelled<'a>(line: &'a str, label: &str) -> Option<&'a str> {
    let (name, value) = line.split_once(':')?;
    name.trim().eq_ignore_ascii_case(label).then(|| value.trim())
}

pub fn recognises(text: &str) -> bool {
    let has = |label| text.lines().any(|line| labelled(line, label).is_some());
    has("target") && (has("observer") || gmat_table::separator(text).is_some())
}

pub fn read(draft: &mut PlanDraft) -> Result<(), Problem> {
    let source = draft.source;
    if let Some(separator) = gmat_table::separator(&source.text) {
        return gmat_table::read(draft, separator);
    }
    let (mut target, mut observer, mut accesses, mut rows) = (None, None, Vec::new(), 0);
    for line in source.text.lines().map(str::trim) {
        let offset = source.offset_of(line);
        let words: Vec<_> = line.split_whitespace().collect();
        if let Some(name) = labelled(line, "target") {
            (target, observer) = (Some(name), None);
        } else if let Some(name) = labelled(line, "observer") {
            (observer, rows) = (Some(name), 0);
        } else if let Some(count) = labelled(line, "number of events") {
            if count.parse() != Ok(rows) {
                draft.warn(line, "this is not the number of rows above it", "see whether some are missing");
            }
        } else if let Some((target, observer)) =
            target.zip(observer).filter(|_| line.contains(|c: char| c.is_ascii_digit()))
        {
            let window = match &split(line, Separator::Alignment)[..] {
                // GMAT says so in a sentence when there are none.
                _ if line.to_lowercase().starts_with("there are no") || line.starts_with('#') => continue,
                [start, stop, _duration] => [start.clone(), stop.clone()],
                _ if words.len() == 9 => [words[..4].join(" "), words[4..8].join(" ")],
                _ => {
                    return Err(Problem::new(
                        source.place(offset),
                        format!("`{}` is not a window", excerpt(line)),
                        SHAPE,
                    ));
                }
            };
            accesses.push(AccessWindow {
                offset,
                nodes: Some([target.to_owned(), observer.to_owned()]),
                window,
                owlt: None,
            });
            rows += 1;
        }
    }
    add_accesses(draft, &accesses, Separator::Alignment)
}
