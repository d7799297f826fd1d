//! Reads and changes a draft's keys, which are named as for `--set`.

use indexmap::IndexMap;
use toml_edit::{Array, ArrayOfTables, DocumentMut, Item, Table, TableLike, Value};
use toml_parser::lexer::TokenKind;

use super::Draft;
use crate::input::{Problem, excerpt};

/// A table's values as a form shows them: texts have no quotes unless they need them.
pub type Entry = IndexMap<String, String>;

/// What is not TOML is a text, and so is a time by the clock.
fn parse(text: &str) -> Value {
    text.trim().parse().ok().filter(|value: &Value| !value.is_datetime()).unwrap_or_else(|| text.into())
}

fn shown(value: &Value) -> String {
    match value.as_str() {
        Some(text) if parse(text).as_str() == Some(text) && text == text.trim() && !text.is_empty() => {
            text.to_owned()
        }
        _ => value.clone().decorated("", "").to_string(),
    }
}

fn entry_of(table: &dyn TableLike) -> Entry {
    table
        .iter()
        .filter_map(|(key, item)| Some((key.to_owned(), shown(&item.clone().into_value().ok()?))))
        .collect()
}

/// Keeps the comment beside the old value.
pub fn replace(item: &mut Item, mut value: Value) {
    *value.decor_mut() = item.as_value().map(|old| old.decor().clone()).unwrap_or_default();
    *item = Item::Value(value);
}

fn push(list: &mut Item, value: Value) -> Option<()> {
    let table = value.as_inline_table()?.clone().into_table();
    *list = match std::mem::take(list) {
        Item::None => ArrayOfTables::from_iter([table]).into(),
        Item::Table(first) => ArrayOfTables::from_iter([first, table]).into(),
        Item::ArrayOfTables(mut tables) => {
            tables.push(table);
            tables.into()
        }
        Item::Value(Value::Array(mut values)) => {
            values.push(value);
            values.into()
        }
        Item::Value(first) => Array::from_iter([first.decorated("", ""), value]).into(),
    };
    Some(())
}

/// Changes the key that `steps` lead to, if there is such a place. A single table counts as a list of one.
fn change(item: &mut Item, steps: &[&str], value: Option<Value>) -> Option<()> {
    let (&step, rest) = steps.split_first()?;
    match (step.parse::<usize>().ok(), rest, value) {
        (None, [], Some(value)) if step == "+" => push(item, value),
        (Some(0), [], None) if item.is_table_like() => {
            *item = Item::None;
            Some(())
        }
        (Some(0), [_, ..], value) if item.is_table_like() => change(item, rest, value),
        (Some(position), [], None) => {
            item.get(position)?;
            item.as_array_of_tables_mut().into_iter().for_each(|tables| _ = tables.remove(position));
            item.as_array_mut().into_iter().for_each(|values| _ = values.remove(position));
            Some(())
        }
        (Some(position), _, value) => change(item.get_mut(position)?, rest, value),
        (None, [], None) => Some(_ = item.as_table_like_mut().and_then(|table| table.remove(step))),
        (None, _, value) => {
            if item.is_none() {
                *item = Table::new().into();
            }
            let table = item.as_table_like_mut()?;
            let mut member = table.get(step).cloned().unwrap_or_default();
            match (rest, value) {
                ([], Some(value)) => replace(&mut member, value),
                (_, value) => change(&mut member, rest, value)?,
            }
            match table.get_mut(step) {
                _ if member.is_none() => _ = table.remove(step),
                Some(known) => *known = member,
                None => _ = table.insert(step, member),
            }
            Some(())
        }
    }
}

fn item_in<'a>(document: &'a DocumentMut, key: &str) -> Option<&'a Item> {
    key.split('.').try_fold(document.as_item(), |item, step| match step.parse::<usize>() {
        Ok(0) if item.is_table_like() => Some(item),
        Ok(position) => item.get(position),
        Err(_) => item.get(step),
    })
}

fn comments(text: &str) -> Vec<&str> {
    let tokens = toml_parser::Source::new(text).lex().filter(|token| token.kind() == TokenKind::Comment);
    tokens.map(|token| text[token.span().start()..token.span().end()].trim_end()).collect()
}

/// A comment belongs to a key or a value, and would go with that. It is put at the end instead.
fn keep_comments(before: &DocumentMut, after: &mut DocumentMut) {
    let (old, new) = (before.to_string(), after.to_string());
    let mut kept = comments(&new);
    let is_lost =
        |comment: &&str| kept.iter().position(|it| it == comment).map(|at| kept.swap_remove(at)).is_none();
    let lost: String =
        comments(&old).into_iter().filter(is_lost).flat_map(|comment| [comment, "\n"]).collect();
    after.set_trailing(format!("{}{lost}", after.trailing().as_str().unwrap_or_default()));
}

impl Draft {
    /// Gives a key its value. With no value, the key or the entry is removed.
    pub(in crate::serve) fn set(&mut self, key: &str, value: Option<&str>) -> Result<(), Problem> {
        let (mut document, steps) = (self.document.clone(), Vec::from_iter(key.split('.')));
        let nowhere = || {
            Problem::new(
                excerpt(key),
                "the scenario has no such place",
                "name it as for --set, such as traffic.0.size",
            )
        };
        let is_named = steps.len() <= 8 && steps[0].starts_with(char::is_alphabetic);
        is_named
            .then(|| change(document.as_item_mut(), &steps, value.map(parse)))
            .flatten()
            .ok_or_else(nowhere)?;
        self.check_references(&document)?;
        // An empty table can switch a model on, so one that came with a key goes with the last.
        for table in (1..steps.len()).rev().map(|length| steps[..length].join(".")) {
            let size = item_in(&document, &table).and_then(Item::as_table_like).map(|it| it.len());
            let is_entry = table.ends_with(|it: char| it.is_ascii_digit());
            if self.item(&table).is_none() && size.is_some_and(|size| size > 0) && !is_entry {
                self.made_tables.insert(table);
            } else if size == Some(0) && (self.made_tables.remove(&table) || self.item(&table).is_none()) {
                change(document.as_item_mut(), &Vec::from_iter(table.split('.')), None);
            }
        }
        keep_comments(&self.document, &mut document);
        self.document = document;
        Ok(())
    }

    pub(super) fn item(&self, key: &str) -> Option<&Item> {
        item_in(&self.document, key)
    }

    /// The entries of a list of tables, or of a single table.
    pub(in crate::serve) fn entries(&self, key: &str) -> Vec<Entry> {
        let Some(item) = self.document.get(key) else { return Vec::new() };
        let listed = (0..).map_while(|position| item.get(position)?.as_table_like());
        item.as_table_like().into_iter().chain(listed).map(entry_of).collect()
    }

    pub(in crate::serve) fn top_level(&self) -> Entry {
        entry_of(self.document.as_table())
    }
}
