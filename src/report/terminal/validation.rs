//! A validation in plain sentences.

use std::collections::{BTreeSet, HashSet};
use std::fmt;
use std::path::Path;

use super::{write_lines, write_rest};
use crate::plan::write::legend;
use crate::report::RouterSpeed;
use crate::report::stored::findings::{Finding, Findings, FixedFinding, HARMLESS};
use crate::report::wording::{counted, length, moment};
use crate::units::Time;

const SHOWN_PER_CAUSE: usize = 3;
const PLANS_NAMED: usize = 8;
const FIXED_SHOWN: usize = 20;
const NOTES_SHOWN: usize = 3;
const FILE: &str = "findings.json in --out";

pub struct ValidationReport<'a> {
    pub findings: &'a Findings,
    pub speed: &'a RouterSpeed,
    pub resources: &'a crate::report::ResourceUse,
    pub out: Option<&'a Path>,
}

/// A finding's sentence, the names of its nodes, and its witness in `out`, a line each.
pub fn finding_lines(finding: &Finding, out: Option<&Path>) -> Vec<String> {
    let mut lines = vec![finding.message.clone()];
    lines.extend((!finding.names.is_empty()).then(|| format!("nodes: {}", legend(&finding.names))));
    if let Some(((witness, contacts), out)) = finding.witness.as_ref().zip(finding.witness_contacts).zip(out)
    {
        let size = counted(contacts as u64, "contact");
        let size = if finding.witness_minimal { format!("a minimal plan of {size}") } else { size };
        let doubt = if finding.witness_passes_baseline {
            "; the baseline's router passes it"
        } else if finding.witness_confirmed {
            ""
        } else {
            "; a run of it did not tell this router from builtin"
        };
        let flags = needed_flags(finding.command.as_deref().unwrap_or_default());
        lines.push(format!("to repeat it, run {}{flags} ({size}{doubt})", out.join(witness).display()));
    }
    lines
}

/// The end of a witness's command, from the first flag that its scenario cannot stand for.
pub fn needed_flags(command: &str) -> &str {
    let starts = [" --router-arg ", " --every-wake-up", " --hdtn-"].map(|flag| command.find(flag));
    &command[starts.into_iter().flatten().min().unwrap_or(command.len())..]
}

impl ValidationReport<'_> {
    fn write_finding(&self, f: &mut fmt::Formatter<'_>, finding: &Finding) -> fmt::Result {
        let status = if self.findings.has_baseline { "NEW: " } else { "" };
        let extent = match (finding.count, finding.lasts_s.map(Time::of_secs_f64).map(length)) {
            (count, _) if self.findings.whole_nodes => {
                format!(
                    "{} with thread_order = {}",
                    counted(count, "time"),
                    finding.thread_order.unwrap_or_default()
                )
            }
            (_, None) => "to the end of the plan".to_owned(),
            (1, Some(length)) => format!("for {length}"),
            (count, Some(length)) => format!("{count} times, for {length} added up; the worst follows"),
        };
        writeln!(f, "  {status}{} on {} ({extent})", finding.kind.name(), finding.plan)?;
        finding_lines(finding, self.out).iter().try_for_each(|line| writeln!(f, "    {line}"))
    }

    /// Writes the findings by cause. A job's log should lead with what is new, so known ones get one line.
    fn write_findings(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (findings, mut told) = (&self.findings.findings, HashSet::new());
        for first in findings.iter().filter(|it| told.insert((it.known, &it.headline))) {
            let alike: Vec<_> = findings
                .iter()
                .filter(|it| (it.known, &it.headline) == (first.known, &first.headline))
                .collect();
            if first.known {
                writeln!(f, "known      {} ({})", first.headline, counted(alike.len() as u64, "finding"))?;
                continue;
            }
            writeln!(f, "{}", first.headline)?;
            let (shown, rest) = alike.split_at(alike.len().min(SHOWN_PER_CAUSE));
            shown.iter().try_for_each(|finding| self.write_finding(f, finding))?;
            if !rest.is_empty() {
                let plans: BTreeSet<_> = rest.iter().map(|finding| &*finding.plan).collect();
                let named: Vec<_> = plans.iter().take(PLANS_NAMED).copied().collect();
                let others = if plans.len() > PLANS_NAMED { " and others" } else { "" };
                writeln!(f, "  and {} more, on {}{others}", rest.len(), named.join(", "))?;
            }
            first.remedy.iter().try_for_each(|remedy| writeln!(f, "  help: {remedy}"))?;
            writeln!(f)?;
        }
        Ok(())
    }
}

impl fmt::Display for ValidationReport<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Findings { router, findings, fixed, harmless_changes, notes, .. } = self.findings;
        self.write_findings(f)?;
        for FixedFinding { plan, kind, node, destination, time } in fixed.iter().take(FIXED_SHOWN) {
            let (kind, time) = (kind.name(), moment(*time));
            let bundles =
                if self.findings.whole_nodes { String::new() } else { format!(" for {destination}") };
            writeln!(f, "fixed      {kind} on {plan}: node {node}{bundles} from {time}")?;
        }
        write_rest(f, fixed.len(), FIXED_SHOWN, FILE)?;
        for note in notes.iter().take(NOTES_SHOWN) {
            writeln!(f, "note       Extra hops on {}, which is no finding. {}", note.plan, note.message)?;
        }
        write_rest(f, notes.len(), NOTES_SHOWN, FILE)?;
        writeln!(f, "router     {router}")?;
        write_lines(f, "speed", self.speed.longest_words())?;
        write_lines(f, "used", self.resources.words())?;
        write_lines(f, "BEHIND", self.speed.behind_words())?;
        write_lines(f, "limit", &self.findings.limits)?;
        let lost = self.findings.skipped.iter().find(|it| it.fails);
        let cause = "the baseline's router could run cases that this one cannot";
        write_lines(f, "FAILED", lost.map(|lost| format!("{cause}, such as {}", lost.plan)))?;
        if !harmless_changes.is_empty() {
            let plans: BTreeSet<_> = harmless_changes.iter().map(|change| &change.plan).collect();
            let changes = counted(harmless_changes.len() as u64, "harmless change");
            writeln!(f, "changed    {changes} on {}: {HARMLESS}", counted(plans.len() as u64, "plan"))?;
        }
        write_lines(f, "result", [self.findings.result()])?;
        if self.out.is_none() && findings.iter().any(|finding| !finding.known) {
            writeln!(f, "           add --out DIR for a small scenario that shows each one")?;
        }
        Ok(())
    }
}
