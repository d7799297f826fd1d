//! A validation or a comparison of two routers as a short summary for a merge request.

use std::collections::HashSet;
use std::path::Path;

use super::router_names::{short_name, short_names};
use super::stored::change::ChangeVerdict;
use super::stored::findings::Findings;
use super::stored::verdict::{ResourcesOfBoth, Totals, Verdict};
use super::wording::{counted, drawable};
use super::write_whole;
use crate::input::Problem;

/// Begins every summary, so that a file is known to be ours and may be replaced.
const MARK: &str = "<!-- dtn-cosim -->";
const CAUSES_SHOWN: usize = 5;
const LONGEST_TEXT: usize = 400;

/// A code span, in which nothing is markup, a link or a mention.
fn code(text: &str) -> String {
    let text = drawable(text, LONGEST_TEXT);
    let fence = "`".repeat(1 + text.split(|it| it != '`').map(str::len).max().unwrap_or(0));
    let pad = if text.contains('`') { " " } else { "" };
    format!("{fence}{pad}{text}{pad}{fence}")
}

fn heading(passed: bool, words: &str) -> String {
    format!("### {} {words}\n\n", if passed { "✓" } else { "✗" })
}

fn rest(all: usize, file: &str) -> String {
    match all.saturating_sub(CAUSES_SHOWN) {
        0 => String::new(),
        more => format!("- And {}, which {} lists.\n", counted(more as u64, "more cause"), code(file)),
    }
}

/// A limit may name a user's plan or node.
fn limits(limits: &[String]) -> String {
    limits.iter().map(|limit| format!("\nLimit: {}\n", code(limit))).collect()
}

pub fn of_verdict(verdict: &Verdict, resources: &ResourcesOfBoth) -> String {
    let mut text = heading(verdict.passed, &verdict.headline());
    let names = short_names(&[&verdict.router, &verdict.against]);
    for ((word, used), name) in [("New", resources.router), ("Old", resources.against)].iter().zip(&names) {
        text += &format!(
            "- {word}: {}{}\n",
            code(name),
            used.words().map(|it| format!(", with {it}")).unwrap_or_default()
        );
    }
    for (position, row) in verdict.totals().iter().enumerate() {
        let head = if position == 0 { "\n| | regressions | improvements |\n|---|--:|--:|\n" } else { "" };
        text += &format!("{head}| {} |\n", row.join(" | "));
    }
    text.extend(verdict.weighing().map(|words| format!("\nIn all, {words}.\n")));
    text.extend(
        verdict.harmless_words().filter(|_| verdict.whole_nodes).map(|words| format!("\nRaces: {words}.\n")),
    );
    for direction in verdict.directions().iter().filter(|it| !it.changes.is_empty()) {
        text += &format!("\n**{}**\n\n", direction.title);
        for alike in direction.by_cause().take(CAUSES_SHOWN) {
            let worst = &alike[0];
            text += &format!("- {} ({}).\n", worst.headline, Totals::of(alike).words());
            text += &format!("  {}, on {}:\n", worst.scene.about, code(&worst.plan));
            for (name, conduct) in direction.old_and_new(&worst.scene) {
                // A failure's words may quote the router.
                let words = if worst.harm.is_some() { conduct.words.clone() } else { code(&conduct.words) };
                text += &format!("  - {name}: {words}\n");
            }
            text.extend(
                verdict
                    .witness_of(worst)
                    .map(|it| format!("  - witness: {} ({})\n", code(&it.witness), it.remark())),
            );
        }
        text += &rest(direction.by_cause().count(), "verdict.json");
    }
    text + &limits(&verdict.limits)
}

pub fn of_change(verdict: &ChangeVerdict) -> String {
    let mut text = heading(verdict.passed, &verdict.headline());
    text += &format!(
        "- New: {}\n- Old: {}\n- Router: {}\n",
        code(&verdict.new),
        code(&verdict.old),
        code(&short_name(&verdict.router))
    );
    for (word, shifts) in verdict.directions().into_iter().filter(|it| !it.1.is_empty()) {
        text += &format!("\n**What gets {word}**\n\n");
        for shift in shifts.iter().take(CAUSES_SHOWN) {
            text += &format!("- {}: {}.\n", code(&shift.subject_words()), shift.effect_words());
            text.extend(shift.cause_words().map(|words| format!("  - because: {}\n", code(&words))));
            text.extend(shift.witness.as_ref().map(|witness| format!("  - witness: {}\n", code(witness))));
        }
        text += &rest(shifts.len(), "verdict.json");
    }
    text + &limits(&verdict.limits)
}

pub fn of_findings(report: &Findings) -> String {
    let mut text = heading(report.passed == Some(true), &report.result());
    text += &format!("Router: {}\n\n", code(&short_name(&report.router)));
    let mut told = HashSet::new();
    let firsts = Vec::from_iter(report.findings.iter().filter(|it| !it.known && told.insert(&it.headline)));
    for worst in firsts.iter().take(CAUSES_SHOWN) {
        let alike =
            report.findings.iter().filter(|it| !it.known && it.headline == worst.headline).count() as u64;
        text += &format!(
            "- {} ({}).\n  On {}: {}\n",
            worst.headline,
            counted(alike, "finding"),
            code(&worst.plan),
            // What is said of a node may have its name.
            if report.whole_nodes { code(&worst.message) } else { worst.message.clone() }
        );
        text.extend(worst.witness.as_ref().map(|witness| format!("  - witness: {}\n", code(witness))));
    }
    text + &rest(firsts.len(), "findings.json") + &limits(&report.limits)
}

/// The summary of a validation that did not finish, so that no earlier one can pass for it.
pub fn of_error(error: &dyn std::error::Error) -> String {
    heading(false, "No result") + &code(error.to_string().lines().next().unwrap_or_default()) + "\n"
}

pub fn write(path: &Path, summary: String) -> Result<(), Problem> {
    write_whole(path, MARK, || Ok(format!("{MARK}\n{summary}")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_text_can_leave_its_code_span() {
        assert_eq!(code("@all <b>"), "`@all <b>`");
        assert_eq!(code("a``b`\n# c"), "``` a``b`\u{fffd}# c ```");
    }
}
