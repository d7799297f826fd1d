//! What `compare --against` prints.

use std::fmt;

use super::{verdict_word, write_lines, write_rest};
use crate::input::one_line;
use crate::report::stored::change::ChangeVerdict;

const SHOWN: usize = 8;

pub struct ChangeReport<'a>(pub &'a ChangeVerdict);

impl fmt::Display for ChangeReport<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verdict = self.0;
        writeln!(f, "router     {}", verdict.router)?;
        for (word, shifts) in verdict.directions() {
            for shift in shifts.iter().take(SHOWN) {
                writeln!(f, "{word:<10} {}: {}", one_line(&shift.subject_words()), shift.effect_words())?;
                write_lines(
                    f,
                    "",
                    shift.cause_words().map(|words| format!("because: {}", one_line(&words))),
                )?;
            }
            write_rest(f, shifts.len(), SHOWN, "verdict.json")?;
        }
        write_lines(f, "limit", &verdict.limits)?;
        writeln!(f, "{:<10} {}", verdict_word(verdict.passed), verdict.headline())
    }
}
