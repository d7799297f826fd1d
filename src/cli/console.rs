//! Writes to the terminal without panicking, and without passing on control characters.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::sync::LazyLock;

use indicatif::{MultiProgress, ProgressBar, ProgressStyle};

use super::run_bar::RunBar;
use super::step_bar::StepBar;
use crate::input::Problem;
use crate::job::{Counter, Followed, Progress};
use crate::report::{OutputFolder, UNFINISHED};

/// Every progress bar, so that messages and bars keep out of each other's way.
static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

pub fn progress_bar(total: u64, template: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    BARS.add(ProgressBar::new(total).with_style(style))
}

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

/// Prints a file's text. A file or a pipe gets it exactly, with its tabs and carriage returns.
pub fn print_file(text: &str) -> Result<(), Problem> {
    match io::stdout().is_terminal() {
        true => print(text.replace('\r', "").replace('\t', " ")),
        false => io::stdout().write_all(text.as_bytes()).map_err(output_problem),
    }
}

/// Prints a report on standard error, where standard output is taken by a file's text.
pub fn print_aside(text: impl Display) {
    let _ = io::stderr().write_all(printable(text).as_bytes());
}

pub fn output_problem(error: io::Error) -> Problem {
    Problem::cannot("write", "standard output", "send it to a file that has room")(error)
}

pub fn warn(warnings: &[Problem]) {
    warnings.iter().for_each(|warning| complain("warning", warning));
}

/// Shows a job's progress on standard error.
pub struct Console;

impl Progress for Console {
    fn note(&self, text: &str) {
        note(text);
    }

    fn warn(&self, warning: &Problem) {
        complain("warning", warning);
    }

    fn count(&self, unit: &'static str, total: usize) -> Counter {
        let steps = StepBar::new(unit, total);
        Box::new(move |words| steps.step(words))
    }

    fn follow(&self, run: Followed) -> Box<dyn Send> {
        Box::new(RunBar::show(run))
    }
}

pub fn show_steps(unit: &'static str, total: usize) -> Box<dyn Fn(&str)> {
    Console.count(unit, total)
}

pub fn warn_if_unfinished(folder: &Path) {
    if OutputFolder::is_unfinished(folder) {
        complain("warning", format!("{}: {UNFINISHED}", folder.display()));
    }
}

pub fn note(message: impl Display) {
    complain("note", message);
}

pub fn complain(kind: &str, message: impl Display) {
    // There is nowhere left to report a failure of this.
    let _ = BARS.suspend(|| writeln!(io::stderr(), "{kind}: {}", printable(message)));
}
