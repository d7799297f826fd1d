//! The outcomes of one scenario under many orders of threads.

use std::fmt;

use super::{verdict_word, write_lines, write_rest};
use crate::report::stored::races::{Outcome, Races};
use crate::report::wording::counted;

const OUTCOMES_SHOWN: usize = 10;

pub struct RacesReport<'a>(pub &'a Races);

impl fmt::Display for RacesReport<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Races { router, seeds: all, outcomes, .. } = self.0;
        writeln!(f, "nodes      {router}")?;
        for Outcome { failed, facts, failure, command, seeds } in outcomes.iter().take(OUTCOMES_SHOWN) {
            write_lines(
                f,
                verdict_word(!failed),
                [format!("{} of {all}", counted(seeds.len() as u64, "seed"))],
            )?;
            match failure {
                Some(failure) => write_lines(f, "", failure.lines())?,
                None => write_lines(f, "", facts)?,
            }
            write_lines(f, "", [format!("to repeat it: {command}")])?;
        }
        write_rest(f, outcomes.len(), OUTCOMES_SHOWN, "races.json in --out")?;
        let failed = outcomes.iter().filter(|outcome| outcome.failed).count();
        writeln!(
            f,
            "result     {} under {}; {failed} failed",
            counted(outcomes.len() as u64, "outcome"),
            counted(*all, "seed")
        )
    }
}
