//! `[set]` and `[sweep]`: changes to the scenario, in the form that `--set` takes.

use std::collections::HashSet;

use crate::input::document::Value;
use crate::input::field::Field;
use crate::input::{Problem, excerpt};

/// The columns that follow the swept keys in our tables.
const RESERVED: &str = "metric n mean stderr ci_low ci_high failed baseline replication run_seed status \
    key threshold outcome value low high sure_low sure_high";

#[derive(Clone, Debug)]
pub struct Setting {
    pub key: String,
    /// The value, as the user would write it after `--set KEY=`.
    pub value: String,
    /// Where the user wrote it.
    pub place: String,
}

/// One value of a swept key.
#[derive(Debug)]
pub struct Level {
    pub label: String,
    pub settings: Vec<Setting>,
}

#[derive(Debug)]
pub struct Axis {
    pub key: String,
    pub levels: Vec<Level>,
}

impl Setting {
    pub fn new(key: &str, field: &Field) -> Result<Self, Problem> {
        if key.contains('=') {
            return Err(field.problem("this is not a key", r#"write it like "traffic.0.size""#));
        }
        Ok(Self { key: key.trim().to_owned(), value: field.value().to_string(), place: field.place() })
    }

    pub fn text(&self) -> String {
        format!("{}={}", self.key, self.value)
    }

    /// Whether nothing is left of `earlier` after this.
    fn undoes(&self, earlier: &Self) -> bool {
        earlier.key.strip_prefix(&self.key).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
    }
}

impl Axis {
    fn settings(&self) -> impl Iterator<Item = &Setting> {
        self.levels.iter().flat_map(|level| &level.settings)
    }

    /// Whether nothing is left of it once `keys` are set anew.
    pub fn sets_only(&self, keys: &[String]) -> bool {
        self.settings().next().is_some() && self.settings().all(|setting| keys.contains(&setting.key))
    }

    pub fn sets(&self, key: &str) -> bool {
        self.settings().any(|setting| setting.key == key)
    }
}

/// A table's values under their dotted keys, whether or not those were written in quotes.
fn leaves<'a>(table: &Field<'a>) -> Result<Vec<(String, Field<'a>)>, Problem> {
    let Value::Table(members) = table.value() else {
        return Err(table.problem("this is not a table", "give it keys of the scenario, as for --set"));
    };
    let mut found = Vec::new();
    for (key, member) in members.iter().map(|(key, _)| key).zip(table.members()) {
        match member.value() {
            Value::Table(inner) if !inner.is_empty() => {
                found.extend(leaves(&member)?.into_iter().map(|(rest, leaf)| (format!("{key}.{rest}"), leaf)))
            }
            _ => found.push((key.clone(), member)),
        }
    }
    Ok(found)
}

pub fn read_settings(table: &Field) -> Result<Vec<Setting>, Problem> {
    leaves(table)?.iter().map(|(key, field)| Setting::new(key, field)).collect()
}

/// `fixed` is what holds for every point.
pub fn read_axes(table: &Field, fixed: &[Setting]) -> Result<Vec<Axis>, Problem> {
    let mut axes = Vec::new();
    let mut earlier: Vec<Setting> = fixed.to_vec();
    for (key, field) in leaves(table)? {
        let axis = read_axis(key, &field)?;
        if axes.iter().any(|other: &Axis| other.key == axis.key)
            || RESERVED.split(' ').any(|name| name == axis.key)
        {
            return Err(field.problem("the results have a column of this name already", "choose another"));
        }
        let mut seen = HashSet::new();
        let own: Vec<_> = axis.settings().filter(|setting| seen.insert(&setting.key)).cloned().collect();
        if let Some(undone) = earlier.iter().find(|earlier| own.iter().any(|later| later.undoes(earlier))) {
            let cause = format!("this replaces `{}` of {}", excerpt(&undone.key), undone.place);
            return Err(field.problem(cause, "keep one of the two, or put the wider key first"));
        }
        earlier.extend(own);
        axes.push(axis);
    }
    Ok(axes)
}

fn read_axis(key: String, field: &Field) -> Result<Axis, Problem> {
    if !matches!(field.value(), Value::List(values) if !values.is_empty()) {
        return Err(field.problem("this is not a list of values", "write them like [1, 2, 4]"));
    }
    let (mut levels, mut labels) = (Vec::new(), HashSet::new());
    for element in field.elements() {
        let level = read_level(&key, &element)?;
        if !labels.insert(level.label.clone()) {
            return Err(element.problem(format!("`{}` is listed twice", excerpt(&level.label)), "remove one"));
        }
        levels.push(level);
    }
    Ok(Axis { key, levels })
}

fn read_level(key: &str, field: &Field) -> Result<Level, Problem> {
    let Some(label) = field.member("label") else {
        if field.member("set").or(field.member("value")).is_some() {
            return Err(field.problem("`label` is missing", "say what to call it in the results"));
        }
        let label = field.scalar().map_or_else(|_| field.value().to_string(), str::to_owned);
        return Ok(Level { label, settings: vec![Setting::new(key, field)?] });
    };
    let keys = field.section(&["label", "value", "set"])?;
    let mut settings = Vec::from_iter(keys.read("value", |value| Setting::new(key, value))?);
    settings.extend(keys.read("set", read_settings)?.unwrap_or_default());
    Ok(Level { label: label.scalar()?.to_owned(), settings })
}

/// Every choice of one level from each axis. The last axis varies fastest.
pub fn combinations(axes: &[&Axis]) -> Vec<Vec<usize>> {
    axes.iter().fold(vec![Vec::new()], |so_far, axis| {
        let longer =
            |start: Vec<usize>| (0..axis.levels.len()).map(move |level| [&start[..], &[level]].concat());
        so_far.into_iter().flat_map(longer).collect()
    })
}
