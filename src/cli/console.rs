//! Writes to the terminal without panicking, and without passing on control characters.

use std::fmt::Display;
use std::io::{self, Write};

use crate::input::Problem;

/// Text from files and routers must not be able to steer the terminal.
pub fn printable(text: impl Display) -> String {
    let mut printable = String::new();
    for character in text.to_string().chars() {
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

pub fn output_problem(error: io::Error) -> Problem {
    Problem::new("standard output", format!("cannot write: {error}"), "send it to a file that has room")
}

pub fn complain(kind: &str, message: impl Display) {
    // There is nowhere left to report a failure of this.
    let _ = writeln!(io::stderr(), "{kind}: {}", printable(message));
}
