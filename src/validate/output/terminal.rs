//! A validation in plain sentences.

use std::collections::{BTreeSet, HashSet};
use std::fmt;

use super::FindingsReport;
use super::finding_scene::names;
use crate::plan::write::legend;
use crate::report::fault_words::{of_extra_hops, sentence};
use crate::report::terminal::counted;
use crate::report::wording::length;
use crate::units::Time;
use crate::validate::{Note, Validation, exposure};

const SHOWN_PER_CAUSE: usize = 3;
const PLANS_NAMED: usize = 8;
const MENDED_SHOWN: usize = 20;
const NOTES_SHOWN: usize = 3;

impl FindingsReport<'_> {
    /// A finding's heading, sentence and witness, a line each.
    pub(super) fn lines(&self, position: usize) -> Vec<String> {
        let finding = &self.validation.findings[position];
        let (subject, fault) = (&self.validation.subjects[finding.subject], finding.worst());
        let status = match (finding.known, self.has_baseline) {
            (true, _) => "known: ",
            (_, true) => "NEW: ",
            _ => "",
        };
        let extent = match finding.faults.len() {
            1 if fault.span.end == Time::NEVER => "to the end of the plan".to_owned(),
            1 => format!("for {}", length(exposure(&finding.faults, subject))),
            count => format!(
                "{count} times, for {} added up; the worst follows",
                length(exposure(&finding.faults, subject))
            ),
        };
        let mut lines =
            vec![format!("{status}{} on {} ({extent})", fault.kind.name(), subject.name), sentence(fault)];
        let names = names(&subject.scenario, fault);
        lines.extend((!names.is_empty()).then(|| format!("nodes: {}", legend(&names))));
        if let Some(((witness, place), out)) = self.witness(position).zip(self.out) {
            let size = counted(witness.contacts as u64, "contact");
            let size = if witness.is_minimal { format!("a minimal plan of {size}") } else { size };
            let doubt =
                if witness.confirmed { "" } else { "; a run of it did not tell this router from builtin" };
            lines.push(format!(
                "to repeat it, run {} ({size}{doubt})",
                out.join(place).join("scenario.toml").display()
            ));
        }
        lines
    }

    /// By cause. A job's log should lead with what is new, so known findings then get one line.
    fn write_findings(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Validation { subjects, findings, .. } = self.validation;
        let group = |position: usize| (findings[position].known, findings[position].worst().cause);
        let mut told = HashSet::new();
        for first @ (known, cause) in (0..findings.len()).map(group).filter(|&it| told.insert(it)) {
            let alike: Vec<_> = (0..findings.len()).filter(|&position| group(position) == first).collect();
            if known {
                writeln!(f, "known      {} ({})", cause.headline(), counted(alike.len() as u64, "finding"))?;
                continue;
            }
            writeln!(f, "{}", cause.headline())?;
            let (shown, rest) = alike.split_at(alike.len().min(SHOWN_PER_CAUSE));
            shown
                .iter()
                .try_for_each(|&position| writeln!(f, "  {}", self.lines(position).join("\n    ")))?;
            if !rest.is_empty() {
                let plans: BTreeSet<_> =
                    rest.iter().map(|&position| &*subjects[findings[position].subject].name).collect();
                let named: Vec<_> = plans.iter().take(PLANS_NAMED).copied().collect();
                let others = if plans.len() > PLANS_NAMED { " and others" } else { "" };
                writeln!(f, "  and {} more, on {}{others}", rest.len(), named.join(", "))?;
            }
            self.remedy(cause).iter().try_for_each(|remedy| writeln!(f, "  help: {remedy}"))?;
            writeln!(f)?;
        }
        Ok(())
    }
}

fn write_rest(f: &mut fmt::Formatter<'_>, count: usize, shown: usize) -> fmt::Result {
    if count <= shown {
        return Ok(());
    }
    writeln!(f, "           and {} more; findings.json in --out lists them all", count - shown)
}

impl fmt::Display for FindingsReport<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Validation { subjects, findings, mended, harmless_changes, notes, speed, .. } = self.validation;
        self.write_findings(f)?;
        for gone in mended.iter().take(MENDED_SHOWN) {
            let (kind, node, destination) = (gone.kind.name(), gone.node, gone.destination);
            writeln!(
                f,
                "mended     {kind} on {}: node {node} for {destination} from {} s",
                gone.plan, gone.time
            )?;
        }
        write_rest(f, mended.len(), MENDED_SHOWN)?;
        for Note { subject, worst, .. } in notes.iter().take(NOTES_SHOWN) {
            writeln!(
                f,
                "note       Extra hops on {}, which is no finding. {}",
                subjects[*subject].name,
                of_extra_hops(worst)
            )?;
        }
        write_rest(f, notes.len(), NOTES_SHOWN)?;
        writeln!(f, "router     {}", self.router)?;
        speed.longest_words().iter().try_for_each(|words| writeln!(f, "speed      {words}"))?;
        speed.behind_words().iter().try_for_each(|words| writeln!(f, "BEHIND     {words}"))?;
        self.limits().iter().try_for_each(|limit| writeln!(f, "limit      {limit}"))?;
        if let Some(lost) = self.skipped.iter().find(|it| it.fails) {
            writeln!(
                f,
                "FAILED     the baseline's router could run cases that this one cannot, such as {}",
                lost.plan
            )?;
        }
        if !harmless_changes.is_empty() {
            let plans: BTreeSet<_> = harmless_changes.iter().map(|(subject, _)| subject).collect();
            let (changes, plans) = (
                counted(harmless_changes.len() as u64, "harmless change"),
                counted(plans.len() as u64, "plan"),
            );
            writeln!(
                f,
                "changed    {changes} on {plans}: a node's router acts otherwise than the baseline's, and no worse"
            )?;
        }
        let (found, plans) =
            (counted(findings.len() as u64, "finding"), counted(subjects.len() as u64, "plan"));
        let known = findings.iter().filter(|finding| finding.known).count();
        let against = format!(": {} new, {known} known; {} mended", findings.len() - known, mended.len());
        writeln!(f, "result     {found} on {plans}{}", if self.has_baseline { &against } else { "" })?;
        if self.out.is_none() && known < findings.len() {
            writeln!(f, "           add --out DIR for a small scenario that shows each one")?;
        }
        Ok(())
    }
}
