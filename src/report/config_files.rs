//! `configs/`: what each node with a config of its own was really given, and how that differs from the user's file.

use std::io;

use serde_json::Value;

use super::OutputFolder;
use crate::deployment::GivenConfig;
use crate::hdtn::config::{Side, Table, as_text};

/// The line, the key, the user's value and ours.
type Change = (usize, String, String, String);

fn compare(own: &Table, used: &Value, changes: &mut Vec<Change>) {
    // A config in part gets nearly all its keys from us.
    let added =
        used.as_object().into_iter().flatten().filter(|it| !own.has(it.0) && own.root().is_whole_config());
    changes.extend(added.map(|(key, used)| (own.line(key), key.clone(), String::new(), used.to_string())));
    for (key, given) in
        own.value().as_object().into_iter().flatten().filter(|it| !it.0.ends_with("ductVector"))
    {
        match (given, used.get(key)) {
            (_, None) => {}
            (Value::Object(_), Some(used)) => compare(&own.table(key), used, changes),
            (Value::Array(_), Some(used)) => own
                .list(key)
                .iter()
                .zip(used.as_array().into_iter().flatten())
                .for_each(|(own, used)| compare(own, used, changes)),
            (given, Some(used)) if as_text(given) == as_text(used) => {}
            (given, Some(used)) => {
                changes.push((own.line(key), key.clone(), given.to_string(), used.to_string()))
            }
        }
    }
}

impl GivenConfig {
    fn changes(&self) -> Vec<Change> {
        let mut changes = Vec::new();
        compare(&self.own, &self.used, &mut changes);
        for (side, entries) in
            [Side::Induct, Side::Outduct].into_iter().zip(&self.ducts).filter(|it| !it.1.is_empty())
        {
            let [table, _, list] = side.keys();
            let used = self.used.get(table).unwrap_or(&self.used).get(list).and_then(Value::as_array);
            for (position, duct) in used.into_iter().flatten().enumerate() {
                match entries.get(position).and_then(Option::as_ref) {
                    Some(own) => compare(own, duct, &mut changes),
                    None => changes.push((
                        self.own.table(table).line(list),
                        list.to_owned(),
                        String::new(),
                        duct.to_string(),
                    )),
                }
            }
        }
        changes.sort_by_key(|change| change.0);
        changes
    }
}

pub fn write(folder: &mut OutputFolder, prefix: &str, configs: &[GivenConfig]) -> io::Result<()> {
    if configs.is_empty() {
        return Ok(());
    }
    let mut table = csv::Writer::from_writer(Vec::new());
    table.write_record(["config", "line", "key", "given", "used"])?;
    for config in configs {
        folder.write(&format!("{prefix}configs/{}", config.name), &format!("{:#}\n", config.used))?;
        for (line, key, given, used) in config.changes() {
            // The values are JSON, so no text of the user's can begin a formula.
            table.write_record([
                &config.name,
                &line.to_string(),
                key.trim_start_matches(['=', '+', '-', '@']),
                &given,
                &used,
            ])?;
        }
    }
    let bytes = table.into_inner().map_err(io::Error::other)?;
    folder.write(&format!("{prefix}configs/changes.csv"), &String::from_utf8_lossy(&bytes))
}
