//! Changes a plan's contacts line by line, so that all else in its file stays as it is.

use std::collections::BTreeSet;

use super::{Draft, quoted};
use crate::input::Problem;
use crate::plan::write::write;
use crate::plan::{Contact, ContactPlan, Format, Names};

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

/// Its text without the lines of these contacts.
fn without(plan: &ContactPlan, removed: &[usize]) -> String {
    let (text, offsets) =
        (&plan.source.text, BTreeSet::from_iter(removed.iter().map(|&at| plan.offsets[at])));
    text.split_inclusive('\n').filter(|line| !offsets.contains(&plan.source.offset_of(line))).collect()
}

impl Draft {
    /// `removed` are positions in the plan. Any plan but a table of ours in the scenario's folder is left as it is,
    /// and the scenario gets such a table in its place.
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
        let kept =
            old.iter().enumerate().filter(|(position, _)| !removed.contains(position)).map(|(_, it)| *it);
        let wanted: Vec<_> = kept.chain(added.iter().copied()).collect();
        let text = self.plans.get_mut().get(&path).map(|file| file.source.text.clone()).unwrap_or_default();
        let is_own = is_our_table(&text)
            && path.strip_prefix(self.folder()).is_ok_and(|it| self.is_within_folder(&it.to_string_lossy()));
        match &before {
            Some(plan) if is_own && plan.origin.is_none() => {
                self.put_plan(path, format!("{}\n{}", without(plan, removed).trim_end(), rows(added, &names)))
            }
            None if is_own => self.put_plan(path, format!("{}\n{}", text.trim_end(), rows(added, &names))),
            Some(plan)
                if plan.link_types.is_empty()
                    && plan.failure_chances.is_empty()
                    && plan.opportunities.is_empty() =>
            {
                let origin = plan.source.name().replace(char::is_control, " ");
                let name = self.add_plan(
                    "plan",
                    "csv",
                    format!("# Made from {origin}.\n{}{}", empty_plan(), rows(&wanted, &names)),
                );
                self.set("plan", Some(&quoted(&name)))?;
                self.set("plan_format", None)?;
            }
            Some(_) => {
                return Err(refusal(
                    "it has types of link or chances of failure, which the editor would lose",
                    "edit its file",
                ));
            }
            None => return Err(refusal("it cannot be read", "correct its file, or name another")),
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
