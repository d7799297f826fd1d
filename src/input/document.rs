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

/// In the key of a setting: the position after a list's last element.
const APPEND: &str = "+";
/// Far deeper than any key that exists.
const DEEPEST_KEY: usize = 16;

impl Document {
    pub fn parse(source: &Source) -> Result<Self, Problem> {
        let table = DeTable::parse(&source.text).map_err(|error| {
            let place = source.place(error.span().map_or(0, |span| span.start));
            let remedy = r#"write `key = value`, with quotes around text and units: size = "64 kB""#;
            Problem::new(
                place,
                format!(
                    "not valid TOML: {}",
                    too_deep(&source.text).as_deref().unwrap_or(error.message().trim())
                ),
                remedy,
            )
        })?;
        Ok(Self(convert(&DeValue::Table(table.into_inner()), 0, &Origin::File)))
    }

    /// Applies `KEY=VALUE`. A value that is not TOML is text, so that units need no quotes.
    pub fn set(&mut self, setting: &str) -> Result<(), Problem> {
        let problem = |cause: String| {
            Problem::new(
                format!("--set {}", excerpt(setting)),
                cause,
                "write it like --set traffic.0.size=2000",
            )
        };
        let (key, text) = setting.split_once('=').ok_or_else(|| problem("there is no `=`".into()))?;
        let steps: Vec<_> = key.split('.').map(str::trim).collect();
        if steps.len() > DEEPEST_KEY || steps.contains(&"") || steps[0] == APPEND {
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

    pub fn put_number(&mut self, key: &str, number: impl fmt::Display) {
        self.put(key, Value::Number(number.to_string()));
    }

    pub fn put_text(&mut self, key: &str, text: &str) {
        self.put(key, Value::Text(text.to_owned()));
    }

    fn put(&mut self, key: &str, value: Value) {
        if let Ok(item) = key.split('.').try_fold(&mut self.0, |item, step| item.child(step, Origin::File(0)))
        {
            item.value = value;
        }
    }
}

impl Item {
    /// The member or element `step`, made if it is new.
    fn child(&mut self, step: &str, origin: Origin) -> Result<&mut Item, String> {
        let new = Item { value: Value::Table(Vec::new()), origin };
        let mut index = step.parse::<usize>().ok().filter(|_| !step.starts_with(APPEND));
        if step == APPEND {
            // One table or value may stand for a list of one.
            if !matches!(&self.value, Value::List(_))
                && !matches!(&self.value, Value::Table(members) if members.is_empty())
            {
                self.value = Value::List(vec![self.clone()]);
            }
            index = Some(if let Value::List(items) = &self.value { items.len() } else { 0 });
        }
        if index.is_some() && matches!(&self.value, Value::Table(members) if members.is_empty()) {
            self.value = Value::List(Vec::new());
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
