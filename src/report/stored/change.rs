//! The `verdict.json` of `compare --against`: which flows a changed plan or scenario makes better or worse, and by which change.

use serde::{Deserialize, Serialize};

use crate::report::wording::{counted, grouped, seconds};

#[derive(Serialize, Deserialize)]
pub struct ChangeVerdict {
    pub format_version: u32,
    /// `same`, `better`, `worse` or `mixed`.
    pub verdict: String,
    pub passed: bool,
    pub router: String,
    pub new: String,
    pub old: String,
    /// Each way in which the two differ, in words.
    pub edits: Vec<String>,
    pub regressions: Vec<Shift>,
    pub improvements: Vec<Shift>,
    /// How many pairs of a source and a destination have bundles in both.
    pub flows: usize,
    pub limits: Vec<String>,
}

/// One flow or expectation that fares otherwise.
#[derive(Serialize, Deserialize)]
pub struct Shift {
    /// `delivery`, `latency` or `expectation`.
    pub kind: String,
    pub plan: String,
    #[serde(flatten)]
    pub subject: Subject,
    pub before: Outcome,
    pub after: Outcome,
    /// The edits that explain it. It is empty if they were not looked for.
    pub causes: Vec<String>,
    /// Whether those bring it about with no other edit.
    pub alone: bool,
    /// A scenario that has the old one's inputs, with those edits, and with the earlier ones unless `alone`.
    pub witness: Option<String>,
}

#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Subject {
    /// Nodes go by their names, since two plans may number those differently.
    Flow {
        source: String,
        destination: String,
    },
    Expectation {
        key: String,
    },
}

/// An expectation counts as one bundle, which is delivered if it holds.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Outcome {
    pub created: u64,
    pub delivered: u64,
    pub mean_latency_s: Option<f64>,
}

impl Shift {
    pub fn subject_words(&self) -> String {
        match &self.subject {
            Subject::Flow { source, destination } => format!("{source} → {destination}"),
            Subject::Expectation { key } => key.clone(),
        }
    }

    pub fn effect_words(&self) -> String {
        let of_both = |words: &dyn Fn(Outcome) -> String| [self.before, self.after].map(words);
        let [before, after] = match &*self.kind {
            "expectation" => {
                return if self.after.delivered > 0 { "now holds" } else { "no longer holds" }.to_owned();
            }
            "delivery" => of_both(&|it| format!("{} of {}", grouped(it.delivered), grouped(it.created))),
            _ => of_both(&|it| it.mean_latency_s.map(seconds).unwrap_or_default()),
        };
        format!(
            "{} {after}, and was {before}",
            if self.kind == "delivery" { "delivered is" } else { "mean latency is" }
        )
    }

    pub fn cause_words(&self) -> Option<String> {
        let others = if self.alone { "" } else { ", together with other edits" };
        (!self.causes.is_empty()).then(|| self.causes.join("; ") + others)
    }
}

impl ChangeVerdict {
    pub fn headline(&self) -> String {
        let [worse, better] = [(&self.regressions, "regression"), (&self.improvements, "improvement")]
            .map(|(all, noun)| counted(all.len() as u64, noun));
        let (flows, edits) = (counted(self.flows as u64, "flow"), counted(self.edits.len() as u64, "edit"));
        format!("{}: {worse} and {better} in {flows}, from {edits}", self.verdict)
    }

    pub fn directions(&self) -> [(&'static str, &[Shift]); 2] {
        [("worse", &self.regressions), ("better", &self.improvements)]
    }
}
