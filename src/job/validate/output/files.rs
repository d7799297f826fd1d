//! `findings.json` and the witnesses' folders.

use std::io;

use serde_json::json;

use super::FindingsReport;
use super::finding_scene::{command, culprits, links, names};
use crate::check::fault::RoutingFault;
use crate::job::validate::{FindingWitness, Note, Validation, exposure};
use crate::report::fault_words::{of_extra_hops, sentence};
use crate::report::stored::findings::{self, Finding, Findings, HarmlessChange, Occurrence};
use crate::report::{OutputFolder, ResourceUse, write_json};
use crate::scenario::Scenario;
use crate::units::Time;

const FORMAT_VERSION: u32 = 1;
const OCCURRENCES_LISTED: usize = 100;

impl FindingsReport<'_> {
    pub fn write_witness(&self, position: usize, folder: &mut OutputFolder) -> io::Result<()> {
        let Some((FindingWitness { witness, fault, .. }, place)) = self.witness(position) else {
            return Ok(());
        };
        witness.write(folder, &place, &format!("{}.\n{}", fault.cause.headline(), sentence(fault)))
    }

    /// `witnesses_pending` are those that were asked for and are not made yet.
    pub fn write(&self, folder: &mut OutputFolder, witnesses_pending: usize) -> io::Result<()> {
        // Apart, so that the findings are the same on every run.
        let mut timing = json!(self.validation.speed);
        timing["resources"] = json!(ResourceUse::from(&self.validation.resources));
        timing["format_version"] = FORMAT_VERSION.into();
        write_json(&mut folder.create("timing.json")?, &timing)?;
        write_json(&mut folder.create("findings.json")?, &Findings { witnesses_pending, ..self.document() })
    }

    pub fn document(&self) -> Findings {
        let Validation { subjects, findings, fixed, harmless_changes, notes, .. } = self.validation;
        let change =
            |&(subject, node): &(usize, _)| HarmlessChange { plan: subjects[subject].name.clone(), node };
        let note = |Note { subject, worst, routes }: &Note| findings::Note {
            kind: "extra_hops".to_owned(),
            plan: subjects[*subject].name.clone(),
            message: of_extra_hops(worst),
            path: worst.0.path.clone(),
            best_path: worst.0.best_path.clone(),
            time_s: worst.0.time.as_secs_f64(),
            count: *routes as u64,
        };
        let on_witness =
            |(&position, FindingWitness { witness, fault, .. }): (&usize, &FindingWitness)| Finding {
                lasts_s: None,
                ..self.account(position, &witness.scenario, std::slice::from_ref(fault))
            };
        Findings {
            format_version: FORMAT_VERSION,
            whole_nodes: false,
            router: self.router.clone(),
            passed: Some(self.passed()),
            suite: Some(self.selection.suite),
            has_baseline: self.has_baseline,
            plans: subjects.iter().map(|subject| subject.name.clone()).collect(),
            findings: (0..findings.len()).map(|position| self.finding(position)).collect(),
            fixed: fixed.clone(),
            harmless_changes: harmless_changes.iter().map(change).collect(),
            notes: notes.iter().map(note).collect(),
            skipped: self.skipped.to_vec(),
            limits: self.limits(),
            witnesses_pending: 0,
            on_witnesses: self.witnesses.iter().map(on_witness).collect(),
        }
    }

    fn finding(&self, position: usize) -> Finding {
        let finding = &self.validation.findings[position];
        self.account(position, &self.validation.subjects[finding.subject].scenario, &finding.faults)
    }

    /// The finding at `position`, as these faults show it in this scenario. The first is the worst.
    fn account(&self, position: usize, scenario: &Scenario, faults: &[RoutingFault]) -> Finding {
        let finding = &self.validation.findings[position];
        let (subject, fault, witness) =
            (&self.validation.subjects[finding.subject], &faults[0], self.witness(position));
        let example = &fault.example;
        let occurrence = |fault: &RoutingFault| Occurrence {
            plan: subject.name.clone(),
            node: fault.node,
            destination: fault.destination,
            next_hop: fault.next_hop,
            from_s: fault.span.start.as_secs_f64(),
            until_s: fault.span.end.min(scenario.duration).as_secs_f64(),
        };
        let seconds = |time: Time| (time != Time::NEVER).then(|| time.as_secs_f64());
        let has_end = faults.len() > 1 || fault.span.end != Time::NEVER;
        Finding {
            kind: fault.kind,
            cause: fault.cause,
            headline: fault.cause.headline().to_owned(),
            plan: subject.name.clone(),
            node: fault.node,
            destination: fault.destination,
            time_s: example.time.as_secs_f64(),
            thread_order: None,
            witness: witness.as_ref().map(|(_, place)| format!("{place}/scenario.toml")),
            witness_confirmed: witness.as_ref().is_some_and(|(found, _)| found.witness.confirmed),
            witness_contacts: witness.as_ref().map(|(found, _)| found.witness.contacts()),
            witness_minimal: witness.as_ref().is_some_and(|(found, _)| found.witness.is_minimal),
            witness_passes_baseline: witness.as_ref().is_some_and(|(found, _)| found.passes_baseline),
            command: witness.as_ref().map(|(_, place)| command(place, &self.router_flags)),
            known: finding.known,
            message: sentence(fault),
            remedy: self.remedy(fault.cause).map(str::to_owned),
            path: example.path.clone(),
            arrival_s: seconds(example.end.arrival()),
            best_path: example.best_path.clone(),
            best_arrival_s: seconds(example.best_arrival),
            names: names(scenario, fault),
            links: links(scenario, fault),
            culprits: culprits(scenario, fault),
            count: faults.len() as u64,
            lasts_s: has_end.then(|| exposure(faults, subject).as_secs_f64()),
            occurrences: faults.iter().take(OCCURRENCES_LISTED).map(occurrence).collect(),
        }
    }
}
