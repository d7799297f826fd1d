//! A TOML file as a tree that remembers where each value came from, and keeps numbers as
//! they were written.

use std::fmt;

use toml::de::{DeTable, DeValue};

use super::{Problem, Source, excerpt, too_deep};

#[derive(Clone, Debug)]
pub enum Origin {
    /// A byte offset in the file.
    File(usize),
    /// The argument of a `--set`.
    Setting(String),
    /// A change that the program has made.
    Program,
}

#[derive(Clone, Debug)]
pub enum Value {
    Number(String),
    Text(String),
    Boolean(bool),
    List(Vec<Item>),
    Table(Vec<(String, Item)>),
}

#[derive(Clone, Debug)]
pub struct Item {
    pub value: Value,
    pub origin: Origin,
}

#[derive(Clone, Debug)]
pub struct Document(pub Item);

/// The step of a key that means the position after a list's last element.
const APPEND: &str = "+";
/// The most steps in a key, which is far more than any that exists has.
const DEEPEST_KEY: usize = 16;

impl Value {
    pub fn number(number: impl fmt::Display) -> Self {
        Self::Number(number.to_string())
    }

    pub fn text(text: impl fmt::Display) -> Self {
        Self::Text(text.to_string())
    }

    /// A table of the members that have a value.
    pub fn table<const N: usize>(members: [(&str, Option<Self>); N]) -> Self {
        let member = |(key, value): (&str, Option<_>)| {
            Some((key.to_owned(), Item { value: value?, origin: Origin::Program }))
        };
        Self::Table(members.into_iter().filter_map(member).collect())
    }
}

impl Document {
    pub fn empty() -> Self {
        Self(Item { value: Value::table([]), origin: Origin::Program })
    }
    pub fn parse(source: &Source) -> Result<Self, Problem> {
        let table = DeTable::parse(&source.text).map_err(|error| {
            let why = too_deep(&source.text).unwrap_or_else(|| error.message().trim().to_owned());
            let remedy = r#"write `key = value`, with quotes around text and units: size = "64 kB""#;
            let offset = error.span().map_or(0, |span| span.start);
            let problem = source.problem_at(offset, format!("not valid TOML: {why}"), remedy);
            Problem { source: super::ErrorSource::of(error), ..problem }
        })?;
        Ok(Self(convert(&DeValue::Table(table.into_inner()), 0, &Origin::File)))
    }

    /// Applies `KEY=VALUE`. A value that is not TOML is text, so that units need no quotes.
    pub fn set(&mut self, setting: &str) -> Result<(), Problem> {
        let place = format!("--set {}", excerpt(setting));
        let problem = |cause: String| Problem::new(&place, cause, "write it like --set traffic.0.size=2000");
        let (key, text) = setting.split_once('=').ok_or_else(|| problem("there is no `=`".into()))?;
        let steps: Vec<_> = key.split('.').map(str::trim).collect();
        if steps.len() > DEEPEST_KEY
            || steps.contains(&"")
            || steps[0] == APPEND
            || steps[0].parse::<usize>().is_ok()
        {
            return Err(problem("this is not a key".into()));
        }
        let origin = |_| Origin::Setting(excerpt(setting));
        let mut item = &mut self.0;
        for step in steps {
            item = item.child(step, origin(0)).map_err(problem)?;
        }
        *item = match DeValue::parse(text.trim()) {
            Ok(value) => convert(value.get_ref(), 0, &origin),
            Err(_) => Item { value: Value::Text(text.trim().to_owned()), origin: origin(0) },
        };
        Ok(())
    }

    /// Gives the dotted `key` this value. A key that leads through a single value is left to the reader to refuse.
    pub fn put(&mut self, key: &str, value: Value) {
        if let Some(item) = self.item(key) {
            *item = Item { value, origin: Origin::Program };
        }
    }

    /// Removes one entry from the list of tables at `key`.
    pub fn remove(&mut self, key: &str, position: usize) {
        match self.item(key).map(|item| &mut item.value) {
            Some(Value::List(items)) => drop(items.remove(position)),
            single => single.into_iter().for_each(|value| *value = Value::List(Vec::new())),
        }
    }

    /// Removes a table's member, or a list's entry. One table may stand for a list of one.
    pub fn remove_key(&mut self, key: &str) {
        let (parent, last) = key.rsplit_once('.').map_or((None, key), |(parent, last)| (Some(parent), last));
        if let Some((parent, position)) = parent.zip(last.parse().ok()) {
            self.remove(parent, position);
            if self.item(parent).is_some_and(|it| matches!(&it.value, Value::List(items) if items.is_empty()))
            {
                self.remove_key(parent);
            }
        } else if let Some(Item { value: Value::Table(members), .. }) = match parent {
            Some(parent) => self.item(parent),
            None => Some(&mut self.0),
        } {
            members.retain(|(name, _)| name != last);
        }
    }

    fn item(&mut self, key: &str) -> Option<&mut Item> {
        key.split('.').try_fold(&mut self.0, |item, step| item.child(step, Origin::Program).ok())
    }
}

impl Item {
    /// The member or element `step`, made if it is new.
    fn child(&mut self, step: &str, origin: Origin) -> Result<&mut Item, String> {
        let new = Item { value: Value::Table(Vec::new()), origin };
        let mut index = step.parse::<usize>().ok().filter(|_| !step.starts_with(APPEND));
        // One table or value may stand for a list of one.
        match &self.value {
            Value::List(_) => {}
            Value::Table(members) if step == APPEND || index.is_some() => {
                self.value = Value::List(Vec::from_iter((!members.is_empty()).then(|| self.clone())));
            }
            _ if step == APPEND => self.value = Value::List(vec![self.clone()]),
            _ => {}
        }
        if let (APPEND, Value::List(items)) = (step, &self.value) {
            index = Some(items.len());
        }
        match (&mut self.value, index) {
            (Value::Table(members), _) => {
                let position = members.iter().position(|(key, _)| key == step).unwrap_or_else(|| {
                    members.push((step.to_owned(), new));
                    members.len() - 1
                });
                Ok(&mut members[position].1)
            }
            (Value::List(items), index) => {
                let Some(index) = index.filter(|&index| index <= items.len()) else {
                    return Err(format!("`{step}` is not a position from 0 to {}", items.len()));
                };
                if index == items.len() {
                    items.push(new);
                }
                Ok(&mut items[index])
            }
            _ => Err(format!("what comes before `{step}` is a single value, with no parts")),
        }
    }
}

fn convert(value: &DeValue, offset: usize, origin: &dyn Fn(usize) -> Origin) -> Item {
    let value = match value {
        DeValue::String(text) => Value::Text(text.to_string()),
        DeValue::Integer(number) => Value::Number(
            i128::from_str_radix(number.as_str(), number.radix())
                .map_or_else(|_| number.to_string(), |number| number.to_string()),
        ),
        DeValue::Float(number) => Value::Number(number.to_string()),
        DeValue::Boolean(flag) => Value::Boolean(*flag),
        DeValue::Datetime(date) => Value::Text(date.to_string()),
        DeValue::Array(items) => {
            Value::List(items.iter().map(|item| convert(item.get_ref(), item.span().start, origin)).collect())
        }
        DeValue::Table(table) => {
            let mut members: Vec<_> = table.iter().collect();
            members.sort_by_key(|(key, _)| key.span().start);
            let members = members.into_iter().map(|(key, item)| {
                (key.get_ref().to_string(), convert(item.get_ref(), key.span().start, origin))
            });
            Value::Table(members.collect())
        }
    };
    Item { value, origin: origin(offset) }
}

/// Inline TOML. Only checked documents are written, so no key needs quotes.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(text) => f.write_str(text),
            Self::Boolean(flag) => flag.fmt(f),
            Self::Text(text) => toml::Value::from(text.as_str()).fmt(f),
            Self::List(items) => {
                let items: Vec<_> = items.iter().map(|item| item.value.to_string()).collect();
                write!(f, "[{}]", items.join(", "))
            }
            Self::Table(members) => {
                let members: Vec<_> =
                    members.iter().map(|(key, item)| format!("{key} = {}", item.value)).collect();
                write!(f, "{{ {} }}", members.join(", "))
            }
        }
    }
}

impl fmt::Display for Document {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Value::Table(members) = &self.0.value else { return Ok(()) };
        let mut sections = Vec::new();
        for (key, item) in members {
            match &item.value {
                Value::Table(_) => sections.push((format!("[{key}]"), item)),
                Value::List(items)
                    if !items.is_empty()
                        && items.iter().all(|item| matches!(item.value, Value::Table(_))) =>
                {
                    sections.extend(items.iter().map(|item| (format!("[[{key}]]"), item)))
                }
                value => writeln!(f, "{key} = {value}")?,
            }
        }
        for (heading, section) in sections {
            writeln!(f, "\n{heading}")?;
            if let Value::Table(members) = &section.value {
                members.iter().try_for_each(|(key, item)| writeln!(f, "{key} = {}", item.value))?;
            }
        }
        Ok(())
    }
}
