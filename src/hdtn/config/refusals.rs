//! Why HDTN's reader would refuse a config. It stops at the first reason, and this gives them all.

use std::collections::BTreeSet;

use serde_json::Value;

use super::schema::{ANY, DISK, Form, Group, LTP, NODE, STORAGE, Side, layer_bit, layers_of};
use super::text::{Table, as_flag, as_text, as_whole};
use crate::hdtn::Dialect;
use crate::input::{excerpt, nearest};

pub struct Refusal {
    pub line: usize,
    pub cause: String,
    pub remedy: String,
}

struct Reader {
    release: Dialect,
    /// The keys that have been read anywhere. HDTN lets any of them stand anywhere else too.
    known: BTreeSet<String>,
    /// The keys that have been refused for their place, and need no second word.
    misplaced: BTreeSet<&'static str>,
    missing: Vec<&'static str>,
    refusals: Vec<Refusal>,
}

/// `only` is for the config of an application, which has nothing but the ducts of that side.
pub fn refusals(config: &Table, only: Option<Side>, release: Dialect) -> Vec<Refusal> {
    let (known, misplaced, missing, refusals) = Default::default();
    let mut reader = Reader { release, known, misplaced, missing, refusals };
    match only {
        Some(side) => reader.read_ducts(config, side),
        None => reader.read_node(config),
    }
    reader.look_for_unknown_keys(config);
    reader.refusals.sort_by_key(|it| it.line);
    reader.refusals
}

/// What HDTN takes for the keys on a line: whatever stands between two quotes and before a colon.
fn keys_on(line: &str) -> Vec<&str> {
    let (parts, mut keys, mut at) = (Vec::from_iter(line.split('"')), Vec::new(), 1);
    while at + 1 < parts.len() {
        let is_key = !parts[at].is_empty() && parts[at + 1].trim_start().starts_with(':');
        keys.extend(is_key.then_some(parts[at]));
        at += 1 + usize::from(is_key);
    }
    keys
}

/// What the value should be, if it is not that.
fn misfit(form: &Form, value: &Value) -> Option<String> {
    let text = as_text(value);
    let (fits, wanted) = match form {
        Form::Text => return None,
        Form::Name => (!text.is_empty(), "a text that is not empty".to_owned()),
        Form::Folder => (text.split_whitespace().count() == 1, "a path with no space in it".to_owned()),
        Form::Flag => (as_flag(value).is_some(), "true or false".to_owned()),
        Form::Whole(bits, range) => {
            let most = (u64::MAX >> (u64::BITS - bits)).min(*range.end());
            let limit = if most == u64::MAX { "up".to_owned() } else { format!("to {most}") };
            let wanted = format!("a whole number from {} {limit}", range.start());
            (as_whole(value, *bits).is_some_and(|it| range.contains(&it)), wanted)
        }
        Form::Choice(names) => (names.contains(&&*text), format!("one of {}", names.join(", "))),
        Form::Width => (matches!(as_whole(value, 32), Some(32 | 64)), "32 or 64".to_owned()),
        Form::Optional => (as_whole(value, 64) != Some(0), "a number above 0".to_owned()),
    };
    (!fits).then_some(wanted)
}

impl Reader {
    fn refuse(&mut self, line: usize, cause: String, remedy: impl Into<String>) {
        self.refusals.push(Refusal { line, cause, remedy: remedy.into() });
    }

    fn read_key(&mut self, table: &Table, key: &'static str, form: &Form) {
        self.known.insert(key.to_owned());
        let Some(value) = table.value().get(key) else {
            if !matches!(form, Form::Optional) {
                self.missing.push(key);
                self.refuse(table.line(key), format!("`{key}` is missing from this table"), "add it");
            }
            return;
        };
        // HDTN finds its known keys in what it would write, and there a text may look like one.
        self.known
            .extend(keys_on(&value.to_string()).into_iter().filter(|_| value.is_string()).map(str::to_owned));
        if let Some(wanted) = misfit(form, value) {
            let cause = format!("`{key}` cannot be {}", excerpt(&value.to_string()));
            self.refuse(table.line(key), cause, format!("give {wanted}"));
        }
    }

    fn read_table(&mut self, table: &Table, schema: &[Group], layer: u16) {
        let release = self.release;
        for (group, key) in schema.iter().flat_map(|group| group.keys().map(move |key| (group, key))) {
            // Each kind of LTP lets the keys of the others pass.
            let tolerant = if group.layers & !LTP == 0 { LTP } else { group.layers };
            if group.applies(layer, release) {
                self.read_key(table, key, &group.form);
            } else if group.is_exclusive && group.is_of(release) && tolerant & layer == 0 && table.has(key) {
                self.misplaced.insert(key);
                let name = table.text("convergenceLayer").unwrap_or_default();
                self.refuse(
                    table.line(key),
                    format!("`{key}` is no key of a duct over {name}"),
                    "take it out",
                );
            }
        }
    }

    fn read_node(&mut self, config: &Table) {
        self.read_table(config, NODE, ANY);
        for side in [Side::Induct, Side::Outduct] {
            self.known.insert(side.keys()[0].to_owned());
            self.read_ducts(&config.table(side.keys()[0]), side);
        }
        let (storage, disks) = ("storageConfig", "storageDiskConfigVector");
        self.known.extend([storage, disks].map(str::to_owned));
        self.read_table(&config.table(storage), STORAGE, ANY);
        config.table(storage).list(disks).iter().for_each(|disk| self.read_table(disk, DISK, ANY));
    }

    fn read_ducts(&mut self, ducts: &Table, side: Side) {
        let [_, name, list] = side.keys();
        self.read_key(ducts, name, &Form::Name);
        self.known.insert(list.to_owned());
        for duct in ducts.list(list) {
            let (key, layers) = ("convergenceLayer", Vec::from_iter(layers_of(self.release)));
            match duct.text(key) {
                Some(layer) if layers.contains(&&*layer) => {
                    self.read_table(&duct, side.schema(), layer_bit(&layer))
                }
                layer => {
                    let cause = format!(
                        "`{key}` is {}",
                        layer.map_or("missing".to_owned(), |it| format!("{:?}", excerpt(&it)))
                    );
                    self.refuse(duct.line(key), cause, format!("give one of {}", layers.join(", ")));
                    self.misplaced.extend(side.schema().iter().flat_map(Group::keys));
                }
            }
        }
    }

    fn look_for_unknown_keys(&mut self, config: &Table) {
        // HDTN does not look at a last line that has no end.
        let lines = config.file.source.text.split_inclusive('\n').filter(|line| line.ends_with('\n'));
        for (key, line) in
            lines.zip(1..).flat_map(|(line, number)| keys_on(line).into_iter().zip(std::iter::repeat(number)))
        {
            if !self.known.contains(key) && !self.misplaced.contains(key) {
                let remedy = nearest(key, &self.missing)
                    .map_or("take it out".to_owned(), |meant| format!("did you mean `{meant}`?"));
                self.refuse(line, format!("`{}` is no key that is read here", excerpt(key)), remedy);
            }
        }
    }
}
