//! The findings that a project knows of and accepts.
//!
//! A baseline names no binary and no path. It holds each harmful decision, so that a new fault
//! cannot hide behind a known one of the same kind on the same plan.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::{Subject, Validation};
use crate::check::cause::Kind;
use crate::check::harm::Harm;
use crate::input::{Problem, Source, json_problem};
use crate::units::{NodeId, Time};

const FORMAT_VERSION: u32 = 1;
const FILE_LIMIT_MIB: u64 = 512;

#[derive(Default, Deserialize)]
pub struct Baseline {
    plans: Vec<PlanEntry>,
}

#[derive(Deserialize)]
struct PlanEntry {
    fingerprint: String,
    findings: Vec<Known>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Known {
    kind: Kind,
    node: NodeId,
    destination: NodeId,
    /// Or the far end of the link that is held down.
    next_hop: Option<NodeId>,
    from_ns: Time,
    until_ns: Time,
}

impl Known {
    fn of(harm: &Harm) -> Self {
        let Harm { kind, node, destination, .. } = *harm;
        let next_hop = harm.held_link.or(harm.next_hop);
        Self { kind, node, destination, next_hop, from_ns: harm.span.start, until_ns: harm.span.end }
    }

    fn decision(&self) -> Decision {
        (self.kind, self.node, self.destination, self.next_hop)
    }
}

type Decision = (Kind, NodeId, NodeId, Option<NodeId>);

/// When each decision does harm, with spans that touch joined.
pub struct Record(BTreeMap<Decision, Vec<Range<Time>>>);

/// A known harm that is done no more.
#[derive(Serialize)]
pub struct Mended {
    pub plan: String,
    pub kind: Kind,
    pub node: NodeId,
    pub destination: NodeId,
    #[serde(rename = "time_s", serialize_with = "Time::serialize_seconds")]
    pub time: Time,
}

impl Record {
    fn new(mut entries: Vec<Known>) -> Self {
        entries.sort_unstable();
        let mut spans: BTreeMap<_, Vec<Range<Time>>> = BTreeMap::new();
        for known in entries {
            let spans = spans.entry(known.decision()).or_default();
            match spans.last_mut() {
                Some(last) if known.from_ns <= last.end => last.end = last.end.max(known.until_ns),
                _ => spans.push(known.from_ns..known.until_ns),
            }
        }
        Self(spans)
    }

    fn spans(&self, decision: &Decision) -> impl Iterator<Item = &Range<Time>> {
        self.0.get(decision).into_iter().flatten()
    }

    pub fn knows(&self, harm: &Harm) -> bool {
        self.spans(&Known::of(harm).decision())
            .any(|span| span.start <= harm.span.start && harm.span.end <= span.end)
    }

    pub fn mended(&self, subject: &Subject, harms: &[Harm]) -> Vec<Mended> {
        let present = Self::new(harms.iter().map(Known::of).collect());
        let known =
            self.0.iter().flat_map(|(decision, spans)| spans.iter().map(move |span| (decision, span)));
        known
            .filter(|(decision, old)| {
                !present.spans(decision).any(|new| new.start < old.end && old.start < new.end)
            })
            .map(|(&(kind, node, destination, _), span)| Mended {
                plan: subject.name.clone(),
                kind,
                node,
                destination,
                time: span.start,
            })
            .collect()
    }
}

impl Baseline {
    pub fn load(path: &Path) -> Result<Self, Problem> {
        #[derive(Deserialize)]
        struct Versioned {
            format_version: u32,
        }
        let remedy = "write a baseline with `validate --write-baseline FILE`";
        let source = Source::read(path, FILE_LIMIT_MIB)
            .map_err(|problem| Problem { remedy: remedy.into(), ..problem })?;
        let invalid = |error| json_problem(&source, &error, "a baseline", remedy);
        match serde_json::from_str::<Versioned>(&source.text).map_err(invalid)?.format_version {
            FORMAT_VERSION => serde_json::from_str(&source.text).map_err(invalid),
            other => Err(Problem::new(
                path.display(),
                format!("this baseline has format version {other}"),
                "use a newer dtn-cosim",
            )),
        }
    }

    pub fn covers(&self, subject: &Subject) -> bool {
        let fingerprint = subject.fingerprint();
        self.plans.iter().any(|plan| plan.fingerprint == fingerprint)
    }

    pub(super) fn record_of(&self, subject: &Subject) -> Record {
        let fingerprint = subject.fingerprint();
        let entries = self.plans.iter().filter(|plan| plan.fingerprint == fingerprint);
        Record::new(entries.flat_map(|plan| plan.findings.iter().copied()).collect())
    }

    /// JSON with one finding a line, so that a change reads well in a review.
    pub fn text_of(validation: &Validation) -> String {
        let mut known = vec![Vec::new(); validation.subjects.len()];
        for occurrence in validation.findings.iter().flat_map(|finding| &finding.occurrences) {
            known[occurrence.subject].push(Known::of(&occurrence.harm));
        }
        let plans = validation.subjects.iter().zip(known).map(|(subject, mut known)| {
            known.sort_unstable();
            let lines: Vec<_> =
                known.iter().map(|known| format!("\n    {}", serde_json::json!(known))).collect();
            let name = Path::new(&subject.name).file_name().unwrap_or_default().to_string_lossy();
            let (name, fingerprint) = (serde_json::json!(name), subject.fingerprint());
            format!(
                "\n  {{\"name\": {name}, \"fingerprint\": \"{fingerprint}\", \"findings\": [{}]}}",
                lines.join(",")
            )
        });
        format!(
            "{{\"format_version\": {FORMAT_VERSION}, \"plans\": [{}\n]}}\n",
            plans.collect::<Vec<_>>().join(",")
        )
    }
}
