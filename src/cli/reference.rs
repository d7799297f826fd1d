//! Makes the manual's reference of commands and of keys from the program.

use std::fmt::Write;

use clap::{Arg, Command, CommandFactory};
use indexmap::IndexMap;
use serde_json::Value;

use super::Cli;
use crate::testing::check_generated_page;

/// These groups of flags are the same in every command that has them.
const SHARED_GROUPS: [&str; 2] = ["Where the plan does not say", "Running routers"];

/// Text as it must be written in a table's cell.
fn cell(text: &str) -> String {
    let escaped = text.split('`').enumerate().map(|(position, part)| match position % 2 {
        0 => ["<", "*", "["]
            .iter()
            .fold(part.to_owned(), |part, mark| part.replace(mark, &format!("\\{mark}"))),
        _ => part.to_owned(),
    });
    Vec::from_iter(escaped).join("`").replace('|', "\\|").replace('\n', " ")
}

fn flag_row(flag: &Arg) -> String {
    let takes_value = flag.get_action().takes_values();
    let defaults =
        flag.get_default_values().iter().filter(|_| takes_value && !flag.is_hide_default_value_set());
    let defaults = String::from_iter(defaults.map(|it| format!(" [default: {}]", it.display())));
    let choices = Vec::from_iter(flag.get_possible_values().iter().map(|it| it.get_name().to_owned()));
    let choices =
        if takes_value && !choices.is_empty() { format!(" [{}]", choices.join(", ")) } else { String::new() };
    let help = flag.get_help().map(ToString::to_string).unwrap_or_default();
    format!("| {} | {} |\n", cell(&format!("`{flag}`")), cell(&(help + &defaults + &choices)))
}

fn describe(command: &Command, page: &mut String, shared: &mut IndexMap<String, IndexMap<String, String>>) {
    let listed = |it: &&Command| !it.is_hide_set() && it.get_name() != "help";
    if command.has_subcommands() {
        return command.get_subcommands().filter(listed).for_each(|it| describe(it, page, shared));
    }
    let name = command.get_bin_name().unwrap().trim_start_matches("dtn-cosim ");
    let usage = command.clone().render_usage().to_string().replace("Usage: ", "");
    let about = cell(&command.get_about().unwrap().to_string());
    let examples = command.get_after_help().map(ToString::to_string).unwrap_or_default();
    write!(page, "\n## {name}\n\n{about}.\n\n```text\n{}\n```\n", [usage, examples].join("\n\n").trim_end())
        .unwrap();
    let (mut rows, mut groups) = (String::new(), Vec::new());
    let flags = command.get_positionals().chain(command.get_arguments().filter(|it| !it.is_positional()));
    for flag in flags.filter(|it| !it.is_hide_set() && it.get_id() != "help") {
        let group = flag.get_help_heading().filter(|it| SHARED_GROUPS.contains(it));
        let row = flag_row(flag);
        let known = group.map(|it| shared.entry(it.to_owned()).or_default().entry(flag.to_string()));
        if known.is_some_and(|it| *it.or_insert(row.clone()) == row) {
            groups.extend(group.filter(|it| !groups.contains(it)));
        } else {
            rows += &row;
        }
    }
    if !rows.is_empty() {
        write!(page, "\n| argument | meaning |\n|---|---|\n{rows}").unwrap();
    }
    let links = groups.iter().map(|it| format!("[{it}](#{})", it.to_lowercase().replace(' ', "-")));
    if !groups.is_empty() {
        writeln!(page, "\nIt also takes the flags under {}.", Vec::from_iter(links).join(" and ")).unwrap();
    }
}

#[test]
fn the_manual_has_every_command() {
    let mut page =
        "# Commands\n\nThis page is generated from the program's `--help`. [Outputs](outputs.md) has \
                    the exit codes and the files.\n"
            .to_owned();
    let (mut program, mut shared) = (Cli::command(), IndexMap::new());
    program.build();
    describe(&program, &mut page, &mut shared);
    for (group, rows) in shared {
        let rows = String::from_iter(rows.into_values());
        write!(page, "\n## {group}\n\n| flag | meaning |\n|---|---|\n{rows}").unwrap();
    }
    check_generated_page("commands.md", &page);
}

/// The schema itself and all its alternatives and items, each with whether it is within a list.
fn forms(schema: &Value, is_listed: bool) -> Vec<(&Value, bool)> {
    let alternatives = schema["anyOf"].as_array().into_iter().flatten().flat_map(|it| forms(it, is_listed));
    let items = schema.get("items").into_iter().flat_map(|it| forms(it, true));
    [(schema, is_listed)].into_iter().chain(alternatives).chain(items).collect()
}

fn keys_of(schema: &Value) -> IndexMap<&String, &Value> {
    forms(schema, false).into_iter().filter_map(|(it, _)| it["properties"].as_object()).flatten().collect()
}

fn value_words(schema: &Value) -> String {
    let mut words = Vec::new();
    for (form, _) in forms(schema, false) {
        let choices = form["enum"]
            .as_array()
            .into_iter()
            .flatten()
            .chain(form.get("const"))
            .map(|it| format!("`{it}`"));
        let types = form["type"].as_array().cloned().unwrap_or(vec![form["type"].clone()]);
        let types = types.iter().filter_map(Value::as_str).map(|it| match it {
            "object" => "table",
            "array" => "list",
            "string" => "text",
            other => other,
        });
        words.extend(
            choices.chain(types.map(str::to_owned)).filter(|it| !words.contains(it)).collect::<Vec<_>>(),
        );
    }
    words.join(", ")
}

fn key_rows(schema: &Value) -> String {
    let row = |(name, schema): (&String, &Value)| {
        let inner = keys_of(schema);
        let mut meaning = cell(schema["description"].as_str().unwrap_or_default());
        // Bounds, distributions and the like have the same few keys wherever they stand.
        if !inner.is_empty() {
            meaning +=
                &format!(" (keys: {})", Vec::from_iter(inner.keys().map(|it| format!("`{it}`"))).join(", "));
        }
        format!("| `{name}` | {} | {meaning} |\n", value_words(schema))
    };
    keys_of(schema).into_iter().map(row).collect()
}

#[test]
fn the_manual_has_every_key() {
    const HEADER: &str = "| key | value | meaning |\n|---|---|---|\n";
    let mut schema = crate::scenario::schema();
    let mut tables = String::new();
    schema["properties"].as_object_mut().unwrap().retain(|name, table| {
        let is_list = forms(table, false).iter().any(|&(it, is_listed)| is_listed && it["type"] == "object");
        let (title, rows) =
            (if is_list { format!("[[{name}]]") } else { format!("[{name}]") }, key_rows(table));
        if !rows.is_empty() {
            let about = cell(table["description"].as_str().unwrap());
            write!(tables, "\n## `{title}`\n\n{about}.\n\n{HEADER}{rows}").unwrap();
        }
        rows.is_empty()
    });
    let page = format!(
        "# Scenario keys\n\nThis page is generated from `dtn-cosim schema`. [Scenarios](scenarios.md) and \
         [Models](models.md) explain the keys,\nand [Engines](engines.md) says which nodes honour them.\n\n\
         ## Top level\n\n{HEADER}{}{tables}",
        key_rows(&schema)
    );
    check_generated_page("keys.md", &page);
}
