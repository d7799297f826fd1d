//! `verdict.json`, and the `timing.json` beside it.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::findings::{FindingLink, Skipped};
use crate::check::cause::Cause;
use crate::check::setbacks::Harm;
use crate::plan::Names;
use crate::report::ResourceUse;
use crate::report::wording::{counted, seconds};
use crate::units::NodeId;

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize, strum::Display)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Standing {
    Same,
    Better,
    Worse,
    Mixed,
}

#[derive(Serialize, Deserialize)]
pub struct Verdict {
    pub format_version: u32,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub whole_nodes: bool,
    pub verdict: Standing,
    pub passed: bool,
    pub totals_are_better: bool,
    /// The spec and the version of the new router, and of the old.
    pub router: String,
    pub against: String,
    pub suite: u32,
    pub seed: u64,
    /// How many differences between whole nodes were tested under further orders of threads.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub suspicions_tested: Option<u64>,
    pub regression_totals: Totals,
    pub improvement_totals: Totals,
    /// These and the improvements are by cause, the gravest first.
    pub regressions: Vec<Change>,
    pub improvements: Vec<Change>,
    pub witnesses: Vec<WitnessEntry>,
    pub plans: Vec<String>,
    /// The plans on which the routers decide differently, to no harm either way.
    pub harmless_changes: Vec<String>,
    pub skipped: Vec<Skipped>,
    /// What the verdict does not cover.
    pub limits: Vec<String>,
}

/// What one router does worse than the other on one plan, of one kind and cause.
#[derive(Serialize, Deserialize)]
pub struct Change {
    pub kind: String,
    pub plan: String,
    /// The path of a scenario that tells the routers apart, from the comparison's folder.
    pub witness: Option<String>,
    pub cause: Option<Cause>,
    pub headline: String,
    pub harm: Option<Harm>,
    /// The chance that two whole builds which are alike would differ as much.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub chance: Option<f64>,
    #[serde(flatten)]
    pub scene: Scene,
    pub names: Names,
}

/// One bundle, link or router under both routers.
#[derive(Clone, Serialize, Deserialize)]
pub struct Scene {
    pub node: NodeId,
    pub destination: Option<NodeId>,
    pub time_s: Option<f64>,
    pub about: String,
    pub worse: Conduct,
    pub better: Conduct,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Conduct {
    pub words: String,
    /// A bundle's path, without a loop's repeats.
    pub path: Vec<NodeId>,
    pub arrival_s: Option<f64>,
}

#[derive(Serialize, Deserialize)]
pub struct WitnessEntry {
    pub witness: String,
    /// Whether runs of it have failed under the worse router, and held under the better.
    pub confirmed: bool,
    pub minimal: bool,
    pub contacts: usize,
    #[serde(flatten)]
    pub scene: Scene,
    pub links: Vec<FindingLink>,
    /// The commands that run it under the worse router and the better.
    pub fails: String,
    pub passes: String,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Totals {
    /// On how many plans there is any such change.
    pub plans: u64,
    /// How many of the changes are failures, leaks and slowdowns.
    pub unweighed: u64,
    #[serde(flatten)]
    pub harm: Harm,
}

#[derive(Serialize, Deserialize)]
pub struct ResourcesOfBoth {
    pub format_version: u32,
    pub router: ResourceUse,
    pub against: ResourceUse,
}

impl Standing {
    pub fn passes(self, if_mixed: bool) -> bool {
        matches!(self, Self::Same | Self::Better) || (self == Self::Mixed && if_mixed)
    }

    pub fn of(regressions: &[Change], improvements: &[Change]) -> Self {
        match (regressions, improvements) {
            ([], []) => Self::Same,
            ([], _) => Self::Better,
            (_, []) => Self::Worse,
            _ => Self::Mixed,
        }
    }
}

impl Conduct {
    pub fn in_words(words: &str) -> Self {
        Self { words: words.to_owned(), path: Vec::new(), arrival_s: None }
    }
}

impl Totals {
    pub fn of<'a>(changes: impl IntoIterator<Item = &'a Change>) -> Self {
        let (mut totals, mut plans) = (Self::default(), BTreeSet::new());
        for change in changes {
            plans.insert(&change.plan);
            change.harm.map_or_else(|| totals.unweighed += 1, |harm| totals.harm.add(harm));
        }
        Self { plans: plans.len() as u64, ..totals }
    }

    /// Whether these are nowhere less than `other` and somewhere more, and `other` has nothing that cannot be weighed.
    pub fn outweigh(&self, other: &Self) -> bool {
        let figures = |it: &Self| [it.plans as f64, it.unweighed as f64].into_iter().chain(it.harm.weights());
        let mut pairs = figures(self).zip(figures(other));
        other.unweighed == 0
            && pairs.clone().all(|(ours, theirs)| ours >= theirs)
            && pairs.any(|(ours, theirs)| ours > theirs)
    }

    /// Each total in words, with its heading.
    fn figures(&self) -> [(&'static str, String); 8] {
        let Harm { lost_s, late_s, delay_s2, longest_delay_s, looping_s, misconduct_s } = self.harm;
        [
            ("plans", self.plans.to_string()),
            ("time in which bundles would be lost", seconds(lost_s)),
            ("time in which they would be late", seconds(late_s)),
            ("mean added delay", seconds(if late_s > 0.0 { delay_s2 / late_s } else { 0.0 })),
            ("longest added delay", seconds(longest_delay_s)),
            ("time in which they would loop", seconds(looping_s)),
            ("time with a link or a route left wrong", seconds(misconduct_s)),
            ("failures, leaks and slowdowns", self.unweighed.to_string()),
        ]
    }

    /// Such as `on 3 plans: lost for 20 s, late for 5 s by up to 2 s`.
    pub fn words(&self) -> String {
        let Harm { lost_s, late_s, longest_delay_s, looping_s, misconduct_s, .. } = self.harm;
        let late = format!("late by up to {}", seconds(longest_delay_s));
        let parts =
            [("lost", lost_s), (&*late, late_s), ("looping", looping_s), ("left wrong", misconduct_s)];
        let parts =
            parts.iter().filter(|it| it.1 > 0.0).map(|(what, time)| format!("{what} for {}", seconds(*time)));
        let parts = Vec::from_iter(parts).join(", ");
        format!("on {}{}{parts}", counted(self.plans, "plan"), if parts.is_empty() { "" } else { ": " })
    }
}

/// The regressions or the improvements, and what the worse router and the better are called in them.
pub struct Direction<'a> {
    pub title: &'static str,
    pub changes: &'a [Change],
    pub routers: [&'static str; 2],
}

impl<'a> Direction<'a> {
    pub fn by_cause(&self) -> impl Iterator<Item = &'a [Change]> + use<'a> {
        self.changes.chunk_by(|one, other| one.headline == other.headline)
    }

    /// What the scene is under the old router and under the new, each with its name.
    pub fn old_and_new<'b>(&self, scene: &'b Scene) -> [(&'static str, &'b Conduct); 2] {
        let mut both = [(self.routers[0], &scene.worse), (self.routers[1], &scene.better)];
        both.sort_by_key(|&(name, _)| name != "old");
        both
    }
}

impl Verdict {
    pub fn directions(&self) -> [Direction<'_>; 2] {
        [
            Direction { title: "Regressions", changes: &self.regressions, routers: ["new", "old"] },
            Direction { title: "Improvements", changes: &self.improvements, routers: ["old", "new"] },
        ]
    }

    pub fn headline(&self) -> String {
        let count = |changes: &[Change], noun| counted(changes.len() as u64, noun);
        let (lost, gained) =
            (count(&self.regressions, "regression"), count(&self.improvements, "improvement"));
        format!("{}: {lost} and {gained} on {}", self.verdict, counted(self.plans.len() as u64, "plan"))
    }

    /// What the totals mean for a mixed verdict.
    pub fn weighing(&self) -> Option<&'static str> {
        (self.verdict == Standing::Mixed).then_some(match (self.passed, self.totals_are_better) {
            (true, _) => "the totals favour the new router, so --accept-mixed lets it pass",
            (false, true) => "the totals favour the new router, and --accept-mixed would let it pass",
            (false, false) => "not all totals favour the new router",
        })
    }

    /// A heading, the regressions' total and the improvements', for each total that either has.
    pub fn totals(&self) -> Vec<[String; 3]> {
        let rows = self.regression_totals.figures().into_iter().zip(self.improvement_totals.figures());
        let rows = rows.map(|((heading, lost), (_, gained))| [heading.to_owned(), lost, gained]);
        rows.filter(|_| self.verdict != Standing::Same && !self.whole_nodes).collect()
    }

    /// On how many plans the two differ to no harm, and for whole nodes, how sure that is.
    pub fn harmless_words(&self) -> Option<String> {
        let plans = counted(self.harmless_changes.len() as u64, "plan");
        match self.suspicions_tested {
            Some(0) => Some("the builds did alike in every run, within the margins".to_owned()),
            Some(tested) => Some(format!(
                "{} tested under further orders of threads, and a change counts only if chance would give it less \
                 than once in 10,000; on {plans} the difference was no more than a race",
                counted(tested, "difference") + if tested == 1 { " was" } else { " were" }
            )),
            None if self.harmless_changes.is_empty() => None,
            None => Some(format!("on {plans} the routers decide differently, to no harm either way")),
        }
    }

    pub fn witness_of(&self, change: &Change) -> Option<&WitnessEntry> {
        self.witnesses.iter().find(|entry| Some(&entry.witness) == change.witness.as_ref())
    }
}

impl WitnessEntry {
    /// Its size, and any doubt about it.
    pub fn remark(&self) -> String {
        let size = counted(self.contacts as u64, "contact");
        let size = if self.minimal { format!("a minimal plan of {size}") } else { size };
        if self.confirmed { size } else { format!("{size}; a run of it did not tell the routers apart") }
    }
}
