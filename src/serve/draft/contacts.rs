//! Changes a plan's contacts line by line, so that all else in its file stays as it is.

use std::collections::BTreeSet;
use std::path::Path;

use super::{Draft, with_crlf};
use crate::input::{Problem, Source};
use crate::plan::write::write;
use crate::plan::{Contact, Format, Names};
use crate::scenario::Change;

pub fn empty_plan() -> String {
    write(&[], &Names::new(), Format::Csv).0
}

fn rows(contacts: &[Contact], names: &Names) -> String {
    write(contacts, names, Format::Csv).0.split_off(empty_plan().len())
}

/// Whether it has the columns that we write.
fn is_our_table(text: &str) -> bool {
    text.lines().map(str::trim).find(|line| !line.is_empty() && !line.starts_with('#'))
        == Some(empty_plan().trim())
}

/// The text with `rows` in place of the lines at these offsets, or with none, at its end.
fn with_rows(source: &Source, offsets: &BTreeSet<usize>, rows: &str) -> String {
    let lines = source.text.split_inclusive('\n').map(|line| match source.offset_of(line) {
        offset if offsets.first() == Some(&offset) => rows,
        offset if offsets.contains(&offset) => "",
        _ => line,
    });
    let text =
        if offsets.is_empty() { format!("{}\n{rows}", source.text.trim_end()) } else { lines.collect() };
    if source.text.contains("\r\n") { with_crlf(&text) } else { text }
}

impl Draft {
    /// The editor changes a plan in place only if it is a table of ours in the scenario's folder.
    pub(super) fn is_edited_in_place(&self, plan: &Source) -> bool {
        let name = plan.path.strip_prefix(self.folder());
        name.is_ok_and(|name| self.is_within_folder(&name.to_string_lossy()))
            && is_our_table(&plan.text)
            && !plan.is_workbook
    }

    /// `removed` are positions in the plan, and `added` take the place of the first. A plan that cannot be
    /// edited in place is left as it is, and the scenario gets a new table.
    pub(in crate::serve) fn change_contacts(
        &mut self,
        removed: &[usize],
        added: &[Contact],
    ) -> Result<(), Problem> {
        let refusal = |cause: &str, remedy| Problem::new("plan", cause, remedy);
        let (path, before) = self.main_plan().ok_or_else(|| {
            refusal("the scenario cannot be read as far as its plan", "correct its keys first")
        })?;
        let (old, names) =
            before.as_ref().map(|plan| (&plan.contacts[..], plan.network.names.clone())).unwrap_or_default();
        if removed.iter().any(|&position| position >= old.len()) {
            return Err(Problem::new(
                "index",
                format!("the plan has only {} contacts", old.len()),
                "count them from 0",
            ));
        }
        let kept = old.iter().enumerate().filter(|(position, _)| !removed.contains(position));
        let (mut wanted, place) =
            (Vec::from_iter(kept.map(|(_, it)| *it)), removed.iter().min().map_or(old.len(), |it| *it));
        wanted.splice(place..place, added.iter().copied());
        let source = self.plans.get_mut().get(&path).map(|file| file.source.clone());
        match (&before, source.filter(|source| self.is_edited_in_place(source))) {
            (plan, Some(source)) if plan.as_ref().is_none_or(|plan| plan.origin.is_none()) => {
                let offsets =
                    plan.iter().flat_map(|plan| removed.iter().map(|&position| plan.offsets[position]));
                self.put_plan(path, with_rows(&source, &offsets.collect(), &rows(added, &names)))
            }
            (Some(plan), _)
                if plan.link_types.is_empty()
                    && plan.failure_chances.is_empty()
                    && plan.opportunities.is_empty() =>
            {
                let origin = plan.source.name().replace(char::is_control, " ");
                let table = self.add_plan(
                    "plan",
                    Path::new("plan.csv"),
                    format!("# Made from {origin}.\n{}{}", empty_plan(), rows(&wanted, &names)),
                );
                self.write(&Change::Plan(table))?;
                self.set("plan_format", None)?;
            }
            (Some(_), _) => {
                return Err(refusal(
                    "it has types of link or chances of failure, which the editor would lose",
                    "edit its file",
                ));
            }
            (None, _) => return Err(refusal("it cannot be read", "correct its file, or name another")),
        }
        // Names are numbered in the order of their first rows, and the scenario may use those numbers.
        if self.plan().map(|plan| plan.contacts.clone()).unwrap_or_default() != wanted {
            let remedy = "give each named node its number in a [[node]] entry with `id` and `name`, or edit the plan's file";
            return Err(refusal(
                "after this change it would be read otherwise, as when named nodes get other numbers",
                remedy,
            ));
        }
        Ok(())
    }
}
