//! A comparison of two routers in plain sentences.

use std::fmt;
use std::path::Path;

use super::validation::needed_flags;
use super::{write_lines, write_rest, write_table};
use crate::plan::write::legend;
use crate::report::stored::verdict::{Change, Direction, ResourcesOfBoth, Standing, Totals, Verdict};

const SHOWN_PER_CAUSE: usize = 2;
const CAUSES_SHOWN: usize = 8;
const FILE: &str = "verdict.json in --out";

pub struct VerdictReport<'a> {
    pub verdict: &'a Verdict,
    pub resources: &'a ResourcesOfBoth,
    pub out: Option<&'a Path>,
}

/// What a change is about, what that does under each router, and its witness in `out`, a line each.
pub fn change_lines(
    verdict: &Verdict,
    direction: &Direction,
    change: &Change,
    out: Option<&Path>,
) -> Vec<String> {
    let mut lines = vec![format!("{} on {}. {}:", change.kind, change.plan, change.scene.about)];
    lines.extend(
        direction.old_and_new(&change.scene).map(|(name, conduct)| format!("  {name}: {}", conduct.words)),
    );
    lines.extend((!change.names.is_empty()).then(|| format!("  nodes: {}", legend(&change.names))));
    if let Some((entry, out)) = verdict.witness_of(change).zip(out) {
        lines.push(format!(
            "  to repeat it, run {}{} ({})",
            out.join(&entry.witness).display(),
            needed_flags(&entry.fails),
            entry.remark()
        ));
    }
    lines
}

impl VerdictReport<'_> {
    fn write_direction(&self, f: &mut fmt::Formatter<'_>, direction: &Direction) -> fmt::Result {
        writeln!(f, "\n{}", direction.title)?;
        let mut shown = 0;
        for alike in direction.by_cause().take(CAUSES_SHOWN) {
            writeln!(f, "  {} ({})", alike[0].headline, Totals::of(alike).words())?;
            for change in alike.iter().take(SHOWN_PER_CAUSE) {
                change_lines(self.verdict, direction, change, self.out)
                    .iter()
                    .try_for_each(|it| writeln!(f, "    {it}"))?;
                shown += 1;
            }
        }
        write_rest(f, direction.changes.len(), shown, FILE)
    }
}

impl fmt::Display for VerdictReport<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verdict = self.verdict;
        writeln!(f, "{}", verdict.headline())?;
        if !verdict.totals().is_empty() {
            let headings = ["", "regressions", "improvements"].map(str::to_owned);
            writeln!(f)?;
            write_table(
                f,
                &Vec::from_iter([headings].into_iter().chain(verdict.totals()).map(Vec::from)),
                1,
            )?;
        }
        for direction in verdict.directions().iter().filter(|it| !it.changes.is_empty()) {
            self.write_direction(f, direction)?;
        }
        writeln!(f)?;
        let ResourcesOfBoth { router, against, .. } = self.resources;
        for (word, title, used) in [("new", &verdict.router, router), ("old", &verdict.against, against)] {
            write_lines(f, word, [title])?;
            write_lines(f, "", used.words())?;
        }
        write_lines(f, if verdict.whole_nodes { "races" } else { "changed" }, verdict.harmless_words())?;
        write_lines(f, "limit", &verdict.limits)?;
        write_lines(f, "totals", verdict.weighing())?;
        if self.out.is_none() && verdict.verdict != Standing::Same {
            writeln!(f, "           add --out DIR for small scenarios that tell the routers apart")?;
        }
        Ok(())
    }
}
