//! Changes a plan's contacts line by line, so that all else in its file stays as it is.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use super::Draft;
use super::disk::File;
use crate::input::{Problem, Source};
use crate::plan::write::write;
use crate::plan::{Contact, ContactPlan, Format, Names, ReadOptions};
use crate::scenario::Change;
use crate::units::NodeId;

/// A change to a plan's rows.
#[derive(Default)]
pub struct Rows {
    /// What takes the place of the contacts at these positions.
    pub replaced: BTreeMap<usize, Vec<Contact>>,
    pub added: Vec<Contact>,
    /// A node whose rows are to have another name, or its number.
    pub renamed: Option<(NodeId, Option<String>)>,
}

pub fn empty_plan() -> String {
    write(&[], &Names::new(), Format::Csv).0
}

fn text_of(contacts: &[Contact], names: &Names) -> String {
    write(contacts, names, Format::Csv).0.split_off(empty_plan().len())
}

fn content_lines(text: &str) -> impl Iterator<Item = &str> {
    text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'))
}

/// Whether it has the columns that we write.
fn is_our_table(text: &str) -> bool {
    content_lines(text).next() == Some(empty_plan().trim())
}

fn has_no_rows(text: &str) -> bool {
    is_our_table(text) && content_lines(text).count() == 1
}

fn nodes_of(contacts: &[Contact]) -> BTreeSet<NodeId> {
    contacts.iter().flat_map(|contact| [contact.from, contact.to]).collect()
}

fn refusal(cause: &str, remedy: &str) -> Problem {
    Problem::new("plan", cause, remedy)
}

/// The names by which a plan's file writes nodes. The scenario may give a name to a node that it writes by number.
fn written_names(plan: Option<&ContactPlan>, options: &ReadOptions, names: &Names) -> Names {
    let Some(plan) = plan else { return Names::new() };
    if options.numbers.is_empty() {
        return plan.network.names.clone();
    }
    let alone =
        ContactPlan::parse(plan.source.clone(), &ReadOptions { numbers: BTreeMap::new(), ..options.clone() });
    let own = BTreeSet::from_iter(alone.iter().flat_map(|plan| plan.network.names.values()));
    let is_written =
        |id: NodeId, name| own.contains(name) || (!own.is_empty() && plan.network.index_of(id).is_none());
    names.iter().filter(|&(&id, name)| is_written(id, name)).map(|(&id, name)| (id, name.clone())).collect()
}

impl Draft {
    /// The editor changes a plan in place only if it is a table of ours in the scenario's folder.
    pub(super) fn is_edited_in_place(&self, plan: &Source) -> bool {
        let name = plan.path.strip_prefix(self.folder());
        name.is_ok_and(|name| self.is_within_folder(&name.to_string_lossy()))
            && is_our_table(&plan.text)
            && !plan.is_workbook
    }

    fn first_plan_file(&self) -> Result<(File, ReadOptions), Problem> {
        let (path, options) = self.recipe()?.first_plan()?;
        Ok((self.plan_file(&path)?, options))
    }

    /// Whether its plan is a table that has no contact yet.
    pub(in crate::serve) fn is_blank(&self) -> bool {
        self.first_plan_file().is_ok_and(|(file, _)| has_no_rows(&file.source.text))
    }

    /// Every node keeps its number and its name, and one that loses its last contact stays in the picture. A plan
    /// that cannot be edited in place is left as it is, and the scenario gets a new table.
    pub(in crate::serve) fn change_contacts(&mut self, mut rows: Rows) -> Result<(), Problem> {
        let (file, options) = self.first_plan_file()?;
        let plan =
            (!has_no_rows(&file.source.text)).then(|| self.load_plan(file.path(), &options)).transpose()?;
        let old = plan.as_ref().map_or(&[][..], |plan| &plan.contacts);
        if rows.replaced.keys().any(|&position| position >= old.len()) {
            return Err(Problem::new(
                "index",
                format!("the plan has only {} contacts", old.len()),
                "count them from 0",
            ));
        }
        let mut names = self.names();
        let mut written = written_names(plan.as_deref(), &options, &names);
        let is_renamed = rows.renamed.is_some();
        if let Some((id, name)) = rows.renamed.take() {
            names.remove(&id);
            names.extend(name.clone().map(|name| (id, name)));
            if written.remove(&id).is_some() {
                written.extend(name.map(|name| (id, name)));
                let own = old.iter().enumerate().filter(|(_, it)| [it.from, it.to].contains(&id));
                rows.replaced.extend(own.map(|(position, &contact)| (position, vec![contact])));
            } else {
                return self.give_name(id, name.as_deref());
            }
            self.give_name(id, names.get(&id).map(String::as_str))?;
        }
        let in_place_of =
            |(position, &contact)| rows.replaced.get(&position).cloned().unwrap_or(vec![contact]);
        let wanted = Vec::from_iter(old.iter().enumerate().flat_map(in_place_of).chain(rows.added.clone()));
        let nodes = nodes_of(&wanted);
        for &id in nodes_of(old).difference(&nodes) {
            self.keep_in_picture(id)?;
            names.get(&id).map_or(Ok(()), |name| self.give_name(id, Some(name)))?;
        }
        let is_right = |draft: &Self| {
            let has_names =
                |plan: &ContactPlan| nodes.iter().all(|id| plan.network.names.get(id) == names.get(id));
            draft.plan().map_or(wanted.is_empty(), |plan| plan.contacts == wanted && has_names(&plan))
        };
        let can_be_in_place =
            self.is_edited_in_place(&file.source) && plan.as_ref().is_none_or(|it| it.origin.is_none());
        for is_in_place in [true, false].into_iter().filter(|&it| can_be_in_place || !it) {
            let mut draft = self.clone();
            if is_in_place {
                draft.put_plan(file.with_text(with_rows(&file.source, plan.as_deref(), &rows, &written)));
            } else {
                draft.make_table(&file, plan.as_deref(), text_of(&wanted, &written))?;
            }
            // Names are numbered in the order of their first rows, and the scenario may use those numbers.
            if !is_right(&draft) || is_renamed {
                names.iter().try_for_each(|(&id, name)| draft.give_name(id, Some(name)))?;
            }
            if is_right(&draft) {
                *self = draft;
                return Ok(());
            }
        }
        Err(refusal(
            "as a table it would be read otherwise, as when two nodes have one name",
            "edit the plan's file",
        ))
    }

    /// Gives the scenario a table of ours in place of its plan.
    fn make_table(&mut self, file: &File, plan: Option<&ContactPlan>, rows: String) -> Result<(), Problem> {
        let keys = self.top_level();
        // The keys that say how to read the old file would misread the new one.
        let options = ReadOptions::scenario_keys().map(|key| key.name).into_iter();
        let options = Vec::from_iter(options.filter(|&key| key != "plan_ipn" && keys.contains_key(key)));
        if let Some(plan) = plan {
            let is_shared =
                |&&key: &&&str| key != "plan_format" || [Format::Trace, Format::Ccm].contains(&plan.format);
            let further = ["actual_plan", "upload"].into_iter().find(|&key| keys.contains_key(key));
            let cause = match (further, options.iter().find(is_shared)) {
                _ if !(plan.link_types.is_empty()
                    && plan.failure_chances.is_empty()
                    && plan.opportunities.is_empty()) =>
                {
                    Some("it has types of link or chances of failure, which the editor would lose".to_owned())
                }
                (Some(key), _) if plan.origin.is_some() => {
                    Some(format!("`{key}` counts from its first date, which the editor would lose"))
                }
                (Some(key @ "actual_plan"), Some(option)) => {
                    Some(format!("`{key}` is read with `{option}` too, which a new table cannot have"))
                }
                _ => None,
            };
            cause.map_or(Ok(()), |cause| Err(refusal(&cause, "edit its file")))?;
        }
        let (origin, name) = (
            file.source.name().replace(char::is_control, " "),
            self.free_name("plan", Path::new("plan.csv")),
        );
        let table =
            File::new(&self.folder().join(&name), format!("# Made from {origin}.\n{}{rows}", empty_plan()));
        self.put_plan(File { made_from: Some(file.path().to_owned()), ..table });
        self.write(&Change::Plan(crate::scenario::PlanFile::OnDisk(name)))?;
        options.iter().try_for_each(|key| self.set(key, None))
    }
}

/// The text of a table of ours, with these changes to the rows of its `plan`.
fn with_rows(source: &Source, plan: Option<&ContactPlan>, rows: &Rows, names: &Names) -> String {
    let by_offset = rows
        .replaced
        .iter()
        .filter_map(|(&position, new)| Some((plan?.offsets[position], text_of(new, names))));
    let by_offset = BTreeMap::from_iter(by_offset);
    let lines = source.text.split_inclusive('\n');
    let text = String::from_iter(
        lines.map(|line| by_offset.get(&source.offset_of(line)).map_or(line, String::as_str)),
    );
    let line_end = if text.ends_with('\n') || rows.added.is_empty() { "" } else { "\n" };
    text + line_end + &text_of(&rows.added, names)
}
