//! `findings.json` and the witnesses' folders.

use std::io;

use serde_json::{Value, json};

use super::FindingsReport;
use super::finding_scene::{command, links, names};
use crate::check::fault::RoutingFault;
use crate::report::fault_words::{of_extra_hops, sentence};
use crate::report::{OutputFolder, write_json};
use crate::units::Time;
use crate::validate::{Note, Validation};

const FORMAT_VERSION: u32 = 1;
const OCCURRENCES_LISTED: usize = 100;

impl FindingsReport<'_> {
    pub fn write_witness(&self, position: usize, folder: &mut OutputFolder) -> io::Result<()> {
        let Some((witness, place)) = self.witness(position) else { return Ok(()) };
        witness.plans.iter().try_for_each(|(name, text)| folder.write(&format!("{place}/{name}"), text))?;
        let about = format!("# {}.\n# {}\n", witness.fault.cause.headline(), sentence(&witness.fault));
        let scenario = format!("{about}format_version = 1\nplan = \"plan.json\"\n{}", witness.scenario);
        folder.write(&format!("{place}/scenario.toml"), &scenario)
    }

    /// `witnesses_pending` are those that were asked for and are not made yet.
    pub fn write(&self, folder: &mut OutputFolder, witnesses_pending: usize) -> io::Result<()> {
        let Validation { subjects, findings, mended, harmless_changes, notes, speed, .. } = self.validation;
        let changes = harmless_changes
            .iter()
            .map(|&(subject, node)| json!({"plan": subjects[subject].name, "node": node}));
        let note = |Note { subject, worst, routes }: &Note| {
            json!({"kind": "extra_hops", "plan": subjects[*subject].name, "message": of_extra_hops(worst),
                   "path": worst.0.path, "best_path": worst.0.best_path, "time_s": worst.0.time.as_secs_f64(), "count": routes})
        };
        let document = json!({
            "format_version": FORMAT_VERSION,
            "router": self.router,
            "passed": self.passed(),
            "suite": self.selection.suite,
            "plans": subjects.iter().map(|subject| &subject.name).collect::<Vec<_>>(),
            "findings": (0..findings.len()).map(|position| self.to_json(position)).collect::<Vec<_>>(),
            "mended": mended,
            "harmless_changes": changes.collect::<Vec<_>>(),
            "notes": notes.iter().map(note).collect::<Vec<_>>(),
            "skipped": self.skipped,
            "limits": self.limits(),
            "witnesses_pending": witnesses_pending,
        });
        // Apart, so that the findings are the same on every run.
        let mut timing = json!(speed);
        timing["format_version"] = FORMAT_VERSION.into();
        write_json(&mut folder.create("timing.json")?, &timing)?;
        write_json(&mut folder.create("findings.json")?, &document)
    }

    fn to_json(&self, position: usize) -> Value {
        let finding = &self.validation.findings[position];
        let (subject, fault, witness) =
            (&self.validation.subjects[finding.subject], finding.worst(), self.witness(position));
        let (scenario, example) = (&subject.scenario, &fault.example);
        let occurrences = finding.faults.iter().take(OCCURRENCES_LISTED).map(|fault| {
            let RoutingFault { node, destination, next_hop, span, .. } = fault;
            json!({"plan": subject.name, "node": node, "destination": destination, "next_hop": next_hop,
                   "from_s": span.start.as_secs_f64(), "until_s": span.end.min(scenario.duration).as_secs_f64()})
        });
        let seconds = |time: Time| (time != Time::NEVER).then(|| time.as_secs_f64());
        json!({
            "kind": fault.kind,
            "cause": fault.cause,
            "headline": fault.cause.headline(),
            "plan": subject.name,
            "node": fault.node,
            "destination": fault.destination,
            "time_s": example.time.as_secs_f64(),
            "witness": witness.as_ref().map(|(_, place)| format!("{place}/scenario.toml")),
            "witness_confirmed": witness.as_ref().is_some_and(|(witness, _)| witness.confirmed),
            "command": witness.as_ref().map(|(_, place)| command(place, &self.router_flags)),
            "known": finding.known,
            "message": sentence(fault),
            "remedy": self.remedy(fault.cause),
            "path": example.path,
            "arrival_s": seconds(example.end.arrival()),
            "best_path": example.best_path,
            "best_arrival_s": seconds(example.best_arrival),
            "names": names(scenario, fault),
            "links": links(scenario, fault),
            "count": finding.faults.len(),
            "occurrences": occurrences.collect::<Vec<_>>(),
        })
    }
}
