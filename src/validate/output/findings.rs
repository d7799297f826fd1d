//! A validation in plain sentences, and as files.

use std::collections::BTreeSet;
use std::fmt;
use std::io;
use std::path::Path;

use serde_json::{Value, json};

use super::finding_scene::{command, links, names};
use crate::check::cause::Kind;
use crate::check::harm::{Example, Harm};
use crate::check::walk::End;
use crate::plan::write::legend;
use crate::report::terminal::counted;
use crate::report::{OutputFolder, write_json};
use crate::units::{NodeId, Time};
use crate::validate::{Finding, Occurrence, Validation};

const FORMAT_VERSION: u32 = 1;
const OCCURRENCES_LISTED: usize = 100;
const SHOWN_PER_CAUSE: usize = 3;
const MENDED_SHOWN: usize = 20;

fn joined(path: &[NodeId]) -> String {
    path.iter().map(NodeId::to_string).collect::<Vec<_>>().join(" ")
}

/// What the router chose, what it cost, and what was possible.
pub fn sentence(harm: &Harm) -> String {
    let Harm { node, destination, example, .. } = harm;
    let Example { time, best_arrival, .. } = *example;
    let choice = match (harm.held_link, harm.next_hop) {
        (Some(neighbour), _) => format!("holds its link to {neighbour} down while the plan has it up"),
        (_, Some(hop)) if harm.kind == Kind::NotANeighbour => {
            format!("routes to {destination} by {hop}, which is no neighbour")
        }
        (_, Some(hop)) => format!("routes to {destination} by {hop}"),
        (_, None) => format!("has no route to {destination}"),
    };
    let path = joined(&example.path);
    let cost = match (example.end, &example.path[..]) {
        (End::Delivered(arrival), _) => {
            format!("arrives at {arrival} s by {path}, {} s late", example.delay())
        }
        (End::Stranded, [_]) => "never leaves".to_owned(),
        (End::Stranded, _) => format!("goes {path} and is stranded there"),
        (End::Circling, _) => format!("goes {path} and keeps circling"),
    };
    let possible = match best_arrival {
        Time::NEVER => "it cannot be delivered, and should have stayed".to_owned(),
        _ => format!("it could have arrived at {best_arrival} s by {}", joined(&example.best_path)),
    };
    format!("Node {node} {choice}, so a bundle there for {destination} at {time} s {cost}; {possible}.")
}

fn witness_folder(position: usize, finding: &Finding) -> String {
    format!("witnesses/{:02}-{}", position + 1, finding.worst().harm.kind.name())
}

pub struct FindingsReport<'a> {
    pub validation: &'a Validation,
    /// The router's spec and version.
    pub router: &'a str,
    /// What `run` needs to start the same router.
    pub router_flags: Vec<String>,
    pub has_baseline: bool,
    pub out: Option<&'a Path>,
}

impl FindingsReport<'_> {
    /// A finding's heading, sentence and witness, a line each.
    pub fn lines(&self, position: usize) -> Vec<String> {
        let finding = &self.validation.findings[position];
        let Occurrence { subject, harm } = finding.worst();
        let subject = &self.validation.subjects[*subject];
        let status = if finding.known {
            "known: "
        } else if self.has_baseline {
            "NEW: "
        } else {
            ""
        };
        let others = if subject.is_random { " and other random plans" } else { "" };
        let others = if finding.occurrences.iter().all(|other| other.subject == finding.worst().subject) {
            ""
        } else {
            others
        };
        let (times, exposure) = (counted(finding.occurrences.len() as u64, "time"), finding.exposure());
        let mut lines = vec![
            format!(
                "{status}{} on {}{others} ({times}, for {exposure} s in all)",
                harm.kind.name(),
                subject.name
            ),
            sentence(harm),
        ];
        let names = names(&subject.scenario, harm);
        lines.extend((!names.is_empty()).then(|| format!("nodes: {}", legend(&names))));
        if let Some((witness, out)) = finding.witness.as_ref().zip(self.out) {
            let path = out.join(witness_folder(position, finding)).join("scenario.toml");
            let doubt =
                if witness.confirmed { "" } else { "; a run of it did not tell this router from builtin" };
            lines.push(format!(
                "witness: {} ({}{doubt})",
                path.display(),
                counted(witness.contacts as u64, "contact")
            ));
        }
        lines
    }

    pub fn write(&self, folder: &mut OutputFolder) -> io::Result<()> {
        let Validation { subjects, findings, mended } = self.validation;
        let mut listed = Vec::new();
        for (position, finding) in findings.iter().enumerate() {
            let place = witness_folder(position, finding);
            if let Some(witness) = &finding.witness {
                let about = format!("# {}.\n# {}\n", witness.harm.cause.headline(), sentence(&witness.harm));
                let scenario =
                    format!("{about}format_version = 1\nplan = \"plan.json\"\n{}", witness.scenario);
                folder.write(&format!("{place}/plan.json"), &witness.plan)?;
                folder.write(&format!("{place}/scenario.toml"), &scenario)?;
            }
            listed.push(self.to_json(finding, &place));
        }
        let plans: Vec<_> = subjects.iter().map(|subject| &subject.name).collect();
        let document = json!({
            "format_version": FORMAT_VERSION,
            "router": self.router,
            "plans": plans,
            "findings": listed,
            "mended": mended,
        });
        write_json(&mut folder.create("findings.json")?, &document)
    }

    fn to_json(&self, finding: &Finding, place: &str) -> Value {
        let plan = |occurrence: &Occurrence| &self.validation.subjects[occurrence.subject].name;
        let occurrences = finding.occurrences.iter().take(OCCURRENCES_LISTED).map(|occurrence| {
            let Harm { node, destination, next_hop, span, .. } = &occurrence.harm;
            json!({"plan": plan(occurrence), "node": node, "destination": destination, "next_hop": next_hop,
                   "from_s": span.start.as_secs_f64(), "until_s": span.end.as_secs_f64()})
        });
        let (harm, witness) = (&finding.worst().harm, finding.witness.as_ref());
        let example = &harm.example;
        let arrival = if let End::Delivered(arrival) = example.end { arrival } else { Time::NEVER };
        let seconds = |time: Time| (time != Time::NEVER).then(|| time.as_secs_f64());
        let scenario = &self.validation.subjects[finding.worst().subject].scenario;
        json!({
            "kind": harm.kind,
            "cause": harm.cause,
            "headline": harm.cause.headline(),
            "plan": plan(finding.worst()),
            "node": harm.node,
            "destination": harm.destination,
            "time_s": example.time.as_secs_f64(),
            "witness": witness.map(|_| format!("{place}/scenario.toml")),
            "witness_confirmed": witness.is_some_and(|witness| witness.confirmed),
            "command": witness.map(|_| command(place, &self.router_flags)),
            "known": finding.known,
            "message": sentence(harm),
            "path": example.path,
            "arrival_s": seconds(arrival),
            "best_path": example.best_path,
            "best_arrival_s": seconds(example.best_arrival),
            "names": names(scenario, harm),
            "links": links(scenario, harm),
            "count": finding.occurrences.len(),
            "occurrences": occurrences.collect::<Vec<_>>(),
        })
    }
}

impl fmt::Display for FindingsReport<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Validation { subjects, findings, mended } = self.validation;
        let cause = |finding: &Finding| finding.worst().harm.cause;
        let mut told = Vec::new();
        for first in findings.iter().map(cause) {
            if told.contains(&first) {
                continue;
            }
            told.push(first);
            writeln!(f, "{}", first.headline())?;
            let alike: Vec<_> =
                (0..findings.len()).filter(|&position| cause(&findings[position]) == first).collect();
            let (shown, rest) = alike.split_at(alike.len().min(SHOWN_PER_CAUSE));
            for &position in shown {
                writeln!(f, "  {}", self.lines(position).join("\n    "))?;
            }
            if !rest.is_empty() {
                let plans: BTreeSet<_> = rest
                    .iter()
                    .map(|&position| &*subjects[findings[position].worst().subject].name)
                    .collect();
                writeln!(f, "  and {} more, on {}", rest.len(), Vec::from_iter(plans).join(", "))?;
            }
            writeln!(f)?;
        }
        for gone in mended.iter().take(MENDED_SHOWN) {
            let (kind, node, destination) = (gone.kind.name(), gone.node, gone.destination);
            writeln!(
                f,
                "mended     {kind} on {}: node {node} for {destination} from {} s",
                gone.plan, gone.time
            )?;
        }
        if mended.len() > MENDED_SHOWN {
            writeln!(
                f,
                "           and {} more; findings.json in --out lists them all",
                mended.len() - MENDED_SHOWN
            )?;
        }
        writeln!(f, "router     {}", self.router)?;
        let (found, plans) =
            (counted(findings.len() as u64, "finding"), counted(subjects.len() as u64, "plan"));
        let known = findings.iter().filter(|finding| finding.known).count();
        let against = format!(": {} new, {known} known; {} mended", findings.len() - known, mended.len());
        writeln!(f, "result     {found} on {plans}{}", if self.has_baseline { &against } else { "" })?;
        if self.out.is_none() && !findings.is_empty() {
            writeln!(f, "           add --out DIR for a small scenario that shows each one")?;
        }
        Ok(())
    }
}
