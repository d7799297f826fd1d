//! The differences between two scenarios, each small enough to be made on its own.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::ops::Range;

use serde_json::Value;

use super::sides::Renumbered;
use crate::input::excerpt;
use crate::plan::{Contact, label};
use crate::report::wording::{grouped, span};
use crate::scenario::Scenario;
use crate::units::Rate;

const SCENARIO: &str = "scenario.toml";

enum Edit {
    /// The value at this path in a file's tree, or `None` if that goes. The whole of a file that has no tree is one text.
    Key { file: String, path: Vec<String>, value: Option<Value> },
    /// The position of the old plan's entry, and the new entry. One that is added or removed has only one of them.
    Contact(Option<usize>, Option<Contact>),
    /// Whatever else differs in the plan's file.
    Plan,
}

/// A scenario's files. Those that say how its plan is read are kept apart with that.
struct Inputs {
    trees: BTreeMap<String, Value>,
    plan: (String, String),
    plan_keys: serde_json::Map<String, Value>,
}

pub struct Edits<'a> {
    sides: [&'a Scenario; 2],
    router: String,
    inputs: [Inputs; 2],
    plans: Renumbered,
    edits: Vec<Edit>,
    /// What each edit is.
    pub words: Vec<String>,
}

impl Inputs {
    fn of(scenario: &Scenario, router: &str) -> Self {
        let mut files = scenario.files(router).into_iter();
        let plan = files.next().unwrap_or_default();
        let tree = |(name, text): (String, String)| {
            let tree = if name == SCENARIO {
                toml::from_str(&text).ok()
            } else {
                serde_json::from_str(&text)
                    .ok()
                    .filter(|_| !name.starts_with("upload") && !name.starts_with("actual"))
            };
            (name, tree.filter(Value::is_object).unwrap_or(text.into()))
        };
        let mut trees = BTreeMap::from_iter(files.map(tree));
        let mut plan_keys = serde_json::Map::new();
        if let Some(Value::Object(keys)) = trees.get_mut(SCENARIO) {
            (plan_keys, *keys) = std::mem::take(keys)
                .into_iter()
                .partition(|(key, _)| key == "plan" || key.starts_with("plan_"));
        }
        Self { trees, plan, plan_keys }
    }
}

/// Adds each path at which two trees differ. Lists of different lengths, and lists of plain values, differ as wholes.
fn differences<'v>(
    path: Vec<String>,
    [old, new]: [Option<&'v Value>; 2],
    all: &mut Vec<(Vec<String>, [Option<&'v Value>; 2])>,
) {
    let at = |step: &dyn ToString| [&path[..], &[step.to_string()]].concat();
    match (old, new) {
        _ if old == new => {}
        (Some(Value::Object(old)), Some(Value::Object(new))) => {
            for key in old.keys().chain(new.keys().filter(|key| !old.contains_key(*key))) {
                differences(at(key), [old.get(key), new.get(key)], all);
            }
        }
        (Some(Value::Array(old)), Some(Value::Array(new)))
            if old.len() == new.len() && old.iter().all(Value::is_object) =>
        {
            old.iter()
                .zip(new)
                .enumerate()
                .for_each(|(position, (old, new))| differences(at(&position), [Some(old), Some(new)], all));
        }
        _ => all.push((path, [old, new])),
    }
}

fn put(tree: &mut Value, path: &[String], value: Option<Value>) -> Option<()> {
    let (last, steps) = path.split_last()?;
    let parent = steps.iter().try_fold(tree, |tree, step| match tree {
        Value::Array(items) => items.get_mut(step.parse::<usize>().ok()?),
        table => table.get_mut(step),
    })?;
    match (parent, value) {
        (Value::Object(keys), Some(value)) => drop(keys.insert(last.clone(), value)),
        (Value::Object(keys), None) => drop(keys.shift_remove(last)),
        (list, value) => *list.get_mut(last.parse::<usize>().ok()?)? = value?,
    }
    Some(())
}

impl<'a> Edits<'a> {
    pub fn between(old: &'a Scenario, new: &'a Scenario, router: &str) -> Self {
        let (inputs, plans) =
            ([old, new].map(|it| Inputs::of(it, router)), Renumbered::new(&old.plan, &new.plan));
        let mut it = Self {
            sides: [old, new],
            router: router.to_owned(),
            inputs,
            plans,
            edits: Vec::new(),
            words: Vec::new(),
        };
        it.add_contacts();
        it.add_keys();
        it
    }

    fn add_keys(&mut self) {
        let [old, new] = self.inputs.each_ref().map(|it| &it.trees);
        // A file that only one has comes and goes with the key that names it.
        for (file, tree) in new.iter().filter(|it| old.contains_key(it.0)) {
            let mut all = Vec::new();
            differences(Vec::new(), [old.get(file), Some(tree)], &mut all);
            let own = self.sides[1]
                .attachments
                .iter()
                .find(|it| it.saved_name() == *file)
                .map(|it| it.source.name());
            for (path, [before, after]) in all {
                let place = [own.clone(), Some(path.join(".")).filter(|it| !it.is_empty())]
                    .into_iter()
                    .flatten()
                    .collect::<Vec<_>>()
                    .join(": ");
                let shown = |value: &Value| excerpt(&value.to_string());
                self.words.push(match (before, after) {
                    _ if path.is_empty() => format!("{} is changed", own.as_deref().unwrap_or(file)),
                    (Some(before), Some(after)) => {
                        format!("{place} is {}, and was {}", shown(after), shown(before))
                    }
                    (_, Some(after)) => format!("{place} is added, as {}", shown(after)),
                    _ => format!("{place} is taken out"),
                });
                self.edits.push(Edit::Key { file: file.clone(), path, value: after.cloned() });
            }
        }
    }

    /// An old entry and a new one of the same link that overlap are taken for one that has changed.
    fn add_contacts(&mut self) {
        let ([old, new], names) = (&self.plans.contacts, &self.plans.names);
        let key = |it: &Contact| (it.pair(), it.start, it.end, it.rate.to_bps(), it.owlt);
        let mut unmatched = HashMap::<_, VecDeque<_>>::new();
        old.iter()
            .enumerate()
            .for_each(|(position, it)| unmatched.entry(key(it)).or_default().push_back(position));
        let added = Vec::from_iter(
            new.iter().filter(|it| unmatched.get_mut(&key(it)).and_then(VecDeque::pop_front).is_none()),
        );
        let mut removed = BTreeMap::<_, Vec<usize>>::new();
        unmatched
            .into_values()
            .flatten()
            .for_each(|position| removed.entry(old[position].pair()).or_default().push(position));
        removed.values_mut().for_each(|positions| positions.sort_unstable());
        let mut pairs = Vec::from_iter(added.into_iter().map(|new| {
            let alike = removed.entry(new.pair()).or_default();
            let overlapping = alike.iter().position(|&it| old[it].start < new.end && new.start < old[it].end);
            (overlapping.map(|it| alike.remove(it)), Some(*new))
        }));
        pairs.extend(removed.into_values().flatten().map(|position| (Some(position), None)));
        let rate = |it: &Contact| {
            if it.rate == Rate::Unlimited {
                "no limit".to_owned()
            } else {
                format!("{} bit/s", grouped(it.rate.to_bps()))
            }
        };
        for (position, after) in pairs {
            let Some(first) = position.map(|it| old[it]).or(after) else { continue };
            let fate = match after.filter(|_| position.is_some()) {
                None => if position.is_some() { "is taken out" } else { "is added" }.to_owned(),
                Some(now) => {
                    let times =
                        ((now.start, now.end) != (first.start, first.end)).then(|| span(now.start, now.end));
                    let rates = (now.rate != first.rate)
                        .then(|| format!("{} in place of {}", rate(&now), rate(&first)));
                    let owlts = (now.owlt != first.owlt)
                        .then(|| format!("a light time of {} s in place of {} s", now.owlt, first.owlt));
                    format!(
                        "now has {}",
                        Vec::from_iter([times, rates, owlts].into_iter().flatten()).join(" and ")
                    )
                }
            };
            self.words.push(format!(
                "the contact {} → {}, {}, {fate}",
                label(names, first.from),
                label(names, first.to),
                span(first.start, first.end)
            ));
            self.edits.push(Edit::Contact(position, after));
        }
        let [theirs, ours] =
            [0, 1].map(|side| Vec::from_iter(self.sides[side].plan.typed_contacts().map(|it| it.1)));
        let has_more = theirs.iter().chain(&ours).any(|name| !name.is_empty())
            || self.sides.iter().any(|it| !it.plan.failure_chances.is_empty());
        if self.inputs[0].plan.1 != self.inputs[1].plan.1 && (self.edits.is_empty() || has_more) {
            self.words.push("the plan's entries have another order, or other fields".to_owned());
            self.edits.push(Edit::Plan);
        }
    }

    /// The files of the old scenario with these edits.
    pub fn files(&self, made: Range<usize>) -> Vec<(String, String)> {
        if made == (0..self.edits.len()) {
            return self.sides[1].files(&self.router);
        }
        let [old, new] = &self.inputs;
        let mut trees = BTreeMap::from_iter(new.trees.clone().into_iter().chain(old.trees.clone()));
        let (mut contacts, mut count) = (Vec::from_iter(self.plans.contacts[0].iter().copied().map(Some)), 0);
        for edit in &self.edits[made] {
            count += usize::from(!matches!(edit, Edit::Key { .. }));
            match edit {
                Edit::Key { file, path, value } if path.is_empty() => {
                    trees.extend(value.clone().map(|it| (file.clone(), it)))
                }
                Edit::Key { file, path, value } => {
                    _ = trees.get_mut(file).and_then(|tree| put(tree, path, value.clone()))
                }
                Edit::Contact(Some(position), contact) => contacts[*position] = *contact,
                Edit::Contact(None, contact) => contacts.push(*contact),
                Edit::Plan => {}
            }
        }
        let (plan, plan_keys) = match count {
            0 => (old.plan.clone(), old.plan_keys.clone()),
            _ if count == self.edits.iter().filter(|it| !matches!(it, Edit::Key { .. })).count() => {
                (new.plan.clone(), new.plan_keys.clone())
            }
            _ => {
                let (format, text) = self.plans.text(&Vec::from_iter(contacts.into_iter().flatten()));
                let name = format!("plan.{}", format.extension());
                ((name.clone(), text), [("plan".to_owned(), name.into())].into_iter().collect())
            }
        };
        trees
            .get_mut(SCENARIO)
            .and_then(Value::as_object_mut)
            .into_iter()
            .for_each(|keys| keys.extend(plan_keys.clone()));
        let text = |(name, tree): (String, Value)| match tree {
            Value::String(text) => (name, text),
            tree if name == SCENARIO => (name, toml::to_string(&tree).unwrap_or_default()),
            tree => (name, format!("{tree:#}\n")),
        };
        trees.into_iter().map(text).chain([plan]).collect()
    }
}
