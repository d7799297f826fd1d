//! Typed reading of a TOML file's values, with errors that name the line and the key.

use std::fmt::Display;
use std::ops::{Deref, RangeInclusive};
use std::path::{Path, PathBuf};

use super::dates::parse_date;
use super::document::{Document, Item, Origin, Value};
use super::{Problem, Source, excerpt, nearest};
use crate::units::{Decimal, QuantityError, Rate, Size, Time};

/// A value of a TOML file, with its place and its key for messages.
#[derive(Clone)]
pub struct Field<'a> {
    source: &'a Source,
    item: &'a Item,
    /// The value's key, as `--set` would name it.
    key: String,
}

/// A table whose keys are all known.
pub struct Section<'a>(Field<'a>);

impl<'a> Field<'a> {
    pub fn root(source: &'a Source, document: &'a Document) -> Self {
        Self { source, item: &document.0, key: String::new() }
    }

    fn part(&self, step: &str, item: &'a Item) -> Self {
        let separator = if self.key.is_empty() { "" } else { "." };
        Self { source: self.source, item, key: format!("{}{separator}{}", self.key, excerpt(step)) }
    }

    pub fn key(&self) -> &str {
        &self.key
    }

    pub fn place(&self) -> String {
        match &self.item.origin {
            Origin::File(offset) => self.source.place(*offset),
            Origin::Setting(setting) => format!("--set {setting}"),
            Origin::Program => self.source.path.display().to_string(),
        }
    }

    pub fn problem(&self, cause: impl Into<String>, remedy: impl Into<String>) -> Problem {
        let key = if self.key.is_empty() { String::new() } else { format!("`{}`: ", self.key) };
        Problem::new(self.place(), key + &cause.into(), remedy)
    }

    pub fn refuse_if(&self, is_wrong: bool, cause: impl Display, remedy: &str) -> Result<(), Problem> {
        if is_wrong { Err(self.problem(cause.to_string(), remedy)) } else { Ok(()) }
    }

    fn wrong_type(&self, wanted: &str, remedy: impl Into<String>) -> Problem {
        self.problem(format!("{} is not {wanted}", excerpt(&self.item.value.to_string())), remedy)
    }

    pub fn is_table(&self) -> bool {
        matches!(self.item.value, Value::Table(_))
    }

    pub fn value(&self) -> &'a Value {
        &self.item.value
    }

    /// A table's values, in the file's order.
    pub fn members(&self) -> Vec<Self> {
        let Value::Table(members) = &self.item.value else { return Vec::new() };
        members.iter().map(|(key, item)| self.part(key, item)).collect()
    }

    pub fn member(&self, name: &str) -> Option<Self> {
        let Value::Table(members) = &self.item.value else { return None };
        let (_, item) = members.iter().find(|(key, _)| key == name)?;
        Some(self.part(name, item))
    }

    pub fn section(&self, known: &[impl AsRef<str>]) -> Result<Section<'a>, Problem> {
        let known = &known.iter().map(AsRef::as_ref).collect::<Vec<_>>();
        let Value::Table(members) = &self.item.value else {
            return Err(self.wrong_type("a table", format!("give it the keys {}", known.join(", "))));
        };
        if let Some((key, item)) = members.iter().find(|(key, _)| !known.contains(&key.as_str())) {
            let remedy = match nearest(key, known) {
                Some(meant) => format!("did you mean `{meant}`?"),
                None => format!("the keys here are {}", known.join(", ")),
            };
            return Err(self.part(key, item).problem("unknown key", remedy));
        }
        Ok(Section(self.clone()))
    }

    pub fn sections(&self, known: &[impl AsRef<str>]) -> Result<Vec<Section<'a>>, Problem> {
        self.elements().iter().map(|element| element.section(known)).collect()
    }

    /// A list's elements; anything else counts as a list of one.
    pub fn elements(&self) -> Vec<Self> {
        match &self.item.value {
            Value::List(items) => {
                items.iter().enumerate().map(|(index, item)| self.part(&index.to_string(), item)).collect()
            }
            _ => vec![self.clone()],
        }
    }

    fn quantity<T>(
        &self,
        remedy: &str,
        parse: impl Fn(&str) -> Result<T, QuantityError>,
    ) -> Result<T, Problem> {
        let (Value::Number(text) | Value::Text(text)) = &self.item.value else {
            return Err(self.wrong_type("a number", remedy));
        };
        parse(text).map_err(|error| self.problem(format!("`{}` {error}", excerpt(text)), remedy))
    }

    pub fn time(&self) -> Result<Time, Problem> {
        self.quantity(r#"write seconds, or text with a unit such as "250ms" or "2h""#, Time::parse_as_shown)
    }

    fn within(&self, number: u64, range: RangeInclusive<u64>) -> Result<u64, Problem> {
        let remedy = || format!("give {} to {}", range.start(), range.end());
        if range.contains(&number) { Ok(number) } else { Err(self.problem("out of range", remedy())) }
    }

    pub fn whole_in(&self, range: RangeInclusive<u64>) -> Result<u64, Problem> {
        self.within(self.whole()?, range)
    }

    pub fn size_in(&self, bytes: RangeInclusive<u64>) -> Result<Size, Problem> {
        let size = self.quantity(r#"write bytes, or text with a unit such as "64 kB""#, Size::parse)?;
        self.within(size.0, bytes).map(Size)
    }

    pub fn flag(&self) -> Result<bool, Problem> {
        match self.item.value {
            Value::Boolean(flag) => Ok(flag),
            _ => Err(self.wrong_type("true or false", "write one of the two, with no quotes")),
        }
    }

    /// The path of a file that exists, starting from `folder`.
    pub fn existing_path(&self, folder: &Path) -> Result<PathBuf, Problem> {
        let path = folder.join(self.expanded_text()?);
        let remedy = "give an absolute path, or one relative to the scenario file";
        match path.try_exists() {
            Ok(false) => Err(self.problem(format!("there is no file {}", path.display()), remedy)),
            _ => Ok(path),
        }
    }

    pub fn decimal(&self) -> Result<Decimal, Problem> {
        self.quantity("write a number, 0 or more", |text| Decimal::parse(text.trim()))
    }

    pub fn whole(&self) -> Result<u64, Problem> {
        self.quantity("write a whole number, 0 or more", |text| Decimal::parse(text.trim())?.whole())
    }

    pub fn text(&self) -> Result<&'a str, Problem> {
        match &self.item.value {
            Value::Text(text) => Ok(text),
            _ => Err(self.wrong_type("text", "put it in quotes")),
        }
    }

    /// Text, or a number as it is written.
    pub fn scalar(&self) -> Result<&'a str, Problem> {
        match &self.item.value {
            Value::Number(text) => Ok(text),
            _ => self.text(),
        }
    }

    pub fn rate(&self) -> Result<Rate, Problem> {
        self.quantity(r#"write bits a second, or text with a unit such as "2 Mbit/s""#, Rate::parse)
    }

    pub fn float(&self, range: RangeInclusive<f64>) -> Result<f64, Problem> {
        let remedy = format!("write a number from {} to {}", range.start(), range.end());
        let number =
            self.quantity(&remedy, |text| text.trim().parse().map_err(|_| QuantityError::NotANumber))?;
        if range.contains(&number) { Ok(number) } else { Err(self.problem("out of range", remedy)) }
    }

    /// A date, as the time since 1970.
    pub fn date(&self) -> Result<Time, Problem> {
        parse_date(self.scalar()?, None)
            .map_err(|_| self.wrong_type("a date", "write one like 2031-05-04T12:00:00Z"))
    }

    pub fn one_of(&self, choices: &[&str]) -> Result<&'a str, Problem> {
        let unknown = || self.wrong_type("available", format!("the choices are: {}", choices.join(", ")));
        Some(self.text()?).filter(|text| choices.contains(text)).ok_or_else(unknown)
    }

    /// Refuses another `format_version`. Call it before the keys are checked, since that may have added some.
    pub fn check_version(&self, version: u64) -> Result<(), Problem> {
        match self.member("format_version") {
            Some(field) if field.whole()? != version => {
                Err(field.problem(format!("this program reads version {version}"), "use a newer dtn-cosim"))
            }
            _ => Ok(()),
        }
    }

    /// Text in which each `${NAME}` is replaced by that environment variable.
    pub fn expanded_text(&self) -> Result<String, Problem> {
        expand_variables(self.text()?).map_err(|name| {
            let name = excerpt(name);
            self.problem(format!("the environment variable {name} is not set"), format!("export {name}=..."))
        })
    }
}

/// Replaces each `${NAME}` by that environment variable. An error is the name of one that is not set.
pub fn expand_variables(mut rest: &str) -> Result<String, &str> {
    let mut expanded = String::new();
    while let Some((before, tail)) = rest.split_once("${")
        && let Some((name, after)) = tail.split_once('}')
    {
        expanded = expanded + before + &std::env::var(name).map_err(|_| name)?;
        rest = after;
    }
    Ok(expanded + rest)
}

impl<'a> Deref for Section<'a> {
    type Target = Field<'a>;

    fn deref(&self) -> &Field<'a> {
        &self.0
    }
}

impl<'a> Section<'a> {
    pub fn field(&self) -> &Field<'a> {
        &self.0
    }

    pub fn get(&self, key: &str) -> Option<Field<'a>> {
        self.0.member(key)
    }

    pub fn read<T>(
        &self,
        key: &str,
        read: impl FnOnce(&Field<'a>) -> Result<T, Problem>,
    ) -> Result<Option<T>, Problem> {
        self.get(key).as_ref().map(read).transpose()
    }

    pub fn require(&self, key: &str, remedy: &str) -> Result<Field<'a>, Problem> {
        self.get(key).ok_or_else(|| self.missing(key, remedy))
    }

    pub fn missing(&self, key: &str, remedy: &str) -> Problem {
        self.problem(format!("`{key}` is missing"), remedy)
    }

    pub fn table(&self, key: &str, known: &[impl AsRef<str>]) -> Result<Option<Self>, Problem> {
        self.read(key, |field| field.section(known))
    }

    /// Refuses `keys` unless they `apply`, which takes what is `needed`.
    pub fn only_if(&self, apply: bool, keys: &[&str], needed: &str) -> Result<(), Problem> {
        let field = if apply { None } else { keys.iter().find_map(|key| self.get(key)) };
        field.map_or(Ok(()), |it| {
            Err(it.problem("this would have no effect", format!("it is for use with {needed}")))
        })
    }

    /// The tables written as `[[key]]`.
    pub fn sections(&self, key: &str, known: &[impl AsRef<str>]) -> Result<Vec<Self>, Problem> {
        self.get(key).map_or(Ok(Vec::new()), |field| field.sections(known))
    }
}
