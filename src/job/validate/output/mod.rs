//! A validation as `findings.json`, from which its other reports are made, and as witnesses.

mod files;
mod finding_scene;

use std::collections::BTreeMap;

pub use finding_scene::{command, links_of};

use super::{FindingWitness, Narrowing, Selection, Shard, Validation};
use crate::check::cause::Cause;
use crate::report::fault_words::hdtn_remedy;

pub use crate::report::stored::findings::Skipped;
use crate::report::wording::{counted, moment};

pub struct FindingsReport<'a> {
    pub validation: &'a Validation,
    pub selection: &'a Selection,
    pub shard: Shard,
    /// The shard's share of its plans' findings.
    pub share: Shard,
    /// The router's spec and version.
    pub router: String,
    /// What `run` needs to start the same router.
    pub router_flags: Vec<String>,
    /// The router's algorithm, if it is HDTN's.
    pub hdtn_algorithm: Option<crate::hdtn::Algorithm>,
    pub has_baseline: bool,
    pub skipped: &'a [Skipped],
    /// The witnesses so far, by the position of their findings.
    pub witnesses: BTreeMap<usize, FindingWitness>,
    /// See [`Validation::representatives`].
    pub representatives: Vec<usize>,
}

impl FindingsReport<'_> {
    pub fn passed(&self) -> bool {
        self.validation.findings.iter().all(|finding| finding.known)
            && !self.skipped.iter().any(|it| it.fails)
    }

    /// The witness of the finding at `position`, with its folder.
    fn witness(&self, position: usize) -> Option<(&FindingWitness, String)> {
        let first = self.representatives[position];
        let folder =
            format!("witnesses/{:02}-{}", first + 1, self.validation.findings[first].worst().kind.name());
        Some((self.witnesses.get(&first)?, folder))
    }

    fn remedy(&self, cause: Cause) -> Option<&'static str> {
        hdtn_remedy(cause, self.hdtn_algorithm?)
    }

    fn limits(&self) -> Vec<String> {
        let cut = self.validation.cut.iter().map(|&subject| &*self.validation.subjects[subject].name);
        limits(self.selection, self.shard, self.skipped, &Vec::from_iter(cut))
    }
}

/// What a verdict does not cover. On the plans that are `cut`, a router was stopped early.
pub fn limits(selection: &Selection, shard: Shard, skipped: &[Skipped], cut: &[&str]) -> Vec<String> {
    let (Narrowing { until, nodes, destinations }, mut limits) = (&selection.narrowing, Vec::new());
    limits.extend(until.map(|until| format!("only decisions before {} were judged", moment(until))));
    if !nodes.is_empty() {
        let nodes = nodes.join(", ");
        limits.push(format!(
            "only the routers of {nodes} ran, so a loop through other nodes is not seen as one"
        ));
    }
    if !destinations.is_empty() {
        limits.push(format!("only routes and links to {} were judged", destinations.join(", ")));
    }
    if shard != Shard::WHOLE {
        limits.push(format!("this is shard {shard}; the others have the rest of the findings"));
    }
    let mut reasons = BTreeMap::<_, u64>::new();
    skipped.iter().for_each(|it| *reasons.entry(&it.reason).or_default() += 1);
    let were = |count| if count == 1 { "case was" } else { "cases were" };
    limits.extend(
        reasons.into_iter().map(|(reason, count)| format!("{count} {} left out: {reason}", were(count))),
    );
    limits.extend(cut.first().map(|first| {
        let cases = counted(cut.len() as u64, "case");
        format!("a router was stopped early on {cases}, such as {first}, since it kept waking for nothing or took over 1 GiB")
    }));
    limits
}
