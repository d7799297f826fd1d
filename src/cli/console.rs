//! Writes to the terminal without panicking, and without passing on control characters.

use std::collections::HashSet;
use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;
use std::sync::LazyLock;

use indicatif::MultiProgress;

use crate::input::Problem;
use crate::report::{OutputFolder, UNFINISHED};
use crate::router::Router;
use crate::scenario::Scenario;

/// Every progress bar, so that messages and bars keep out of each other's way.
pub static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// Text from files and routers must not be able to steer the terminal.
pub fn printable(text: impl Display) -> String {
    let (text, mut printable) = (text.to_string(), String::new());
    // With no early exit, so that the compiler can look at many bytes of a large plan at once.
    if text.bytes().fold(true, |is_plain, byte| is_plain & matches!(byte, b' '..=b'~' | b'\n')) {
        return text;
    }
    for character in text.chars() {
        if character.is_control() && character != '\n' {
            printable.extend(character.escape_default());
        } else {
            printable.push(character);
        }
    }
    printable
}

pub fn print(text: impl Display) -> Result<(), Problem> {
    io::stdout().write_all(printable(text).as_bytes()).map_err(output_problem)
}

/// The control characters that JSON allows as they are get JSON's own escapes.
pub fn print_json(value: &serde_json::Value) -> Result<(), Problem> {
    let escape = |character: char| match character {
        '\u{7f}'..='\u{9f}' => format!("\\u{:04x}", u32::from(character)),
        _ => character.to_string(),
    };
    print(format!("{value:#}\n").chars().map(escape).collect::<String>())
}

pub fn output_problem(error: io::Error) -> Problem {
    Problem::new("standard output", format!("cannot write: {error}"), "send it to a file that has room")
}

pub fn warn(warnings: &[Problem]) {
    warnings.iter().for_each(|warning| complain("warning", warning));
}

pub fn note(text: &str) {
    complain("note", text);
}

/// What has to be changed for a real router, and what its config and the plan disagree about.
pub fn note_changes<'a>(routers: impl IntoIterator<Item = &'a Router>, scenario: &Scenario) {
    let mut said = HashSet::new();
    for router in routers {
        let notes = router.notes_on(&scenario.plan).into_iter().map(|text| ("note", text));
        let all = notes.chain(router.warnings_on(scenario).into_iter().map(|it| ("warning", it.to_string())));
        all.filter(|message| said.insert(message.clone())).for_each(|(kind, text)| complain(kind, text));
    }
}

pub fn warn_if_unfinished(folder: &Path) {
    if OutputFolder::is_unfinished(folder) {
        complain("warning", format!("{}: {UNFINISHED}", folder.display()));
    }
}

pub fn complain(kind: &str, message: impl Display) {
    // There is nowhere left to report a failure of this.
    let _ = BARS.suspend(|| writeln!(io::stderr(), "{kind}: {}", printable(message)));
}
