//! `compare.json`.

use serde::{Deserialize, Serialize};

use crate::check::difference::{Contrast, Difference};
use crate::plan::{self, Names};
use crate::report::wording::{moment, rounded};
use crate::report::{Summary, Timing};

const FORMAT_VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
pub struct Comparison {
    format_version: u32,
    pub runs: Vec<ComparedRun>,
    /// The contrasts of the first run with each of the others.
    pub differences: Vec<Contrast>,
    pub slowdown: Option<Slowdown>,
}

#[derive(Serialize, Deserialize)]
pub struct ComparedRun {
    /// The router's spec, as it was given.
    pub router: String,
    pub summary: Summary,
    pub timing: Timing,
    pub folder: String,
}

/// The folder of a router's own run, and its column.
pub fn label(position: usize) -> String {
    (position + 1).to_string()
}

impl Comparison {
    pub fn new(runs: Vec<ComparedRun>, contrasts: Vec<Contrast>, slowdown: Option<Slowdown>) -> Self {
        let differences =
            contrasts.into_iter().zip(1..).map(|(it, other)| Contrast { runs: [0, other], ..it });
        Self { format_version: FORMAT_VERSION, runs, differences: differences.collect(), slowdown }
    }

    pub fn passed(&self) -> bool {
        self.runs.iter().all(|run| run.summary.expectations_held())
            && self.slowdown.as_ref().is_none_or(Slowdown::held)
    }
}

impl Contrast {
    /// A sentence on the first difference, or on why there is none. `routers` are the two runs' names.
    pub fn words(&self, routers: [&str; 2], names: &Names) -> String {
        match &self.first {
            Some(first) => format!("The tables first differ {}", first.words(routers, names)),
            None if self.has_tables => "The tables are the same wherever both runs used them.".into(),
            None => {
                "A router that decides for each bundle, or finds routes on demand, has no tables to compare."
                    .into()
            }
        }
    }

    /// The first difference that affects a bundle, unless that is the first of all.
    pub fn felt_later(&self) -> Option<&Difference> {
        self.first_affecting_bundles.as_ref().filter(|&it| Some(it) != self.first.as_ref())
    }
}

impl Difference {
    /// When, where, and what each router does. `routers` are their names.
    pub fn words(&self, [first, second]: [&str; 2], names: &Names) -> String {
        let name = |node| plan::label(names, node);
        let [ours, theirs] = [0, 1].map(|side| match self.next_hops[side].map(name) {
            None => "has no route".to_owned(),
            Some(hop) if self.held_down[side] => format!("has next hop {hop} but holds that link down"),
            Some(hop) => format!("has next hop {hop}"),
        });
        let (time, node, destination) = (moment(self.time), name(self.node), name(self.destination));
        format!("at {time}, at node {node} for {destination}: {first} {ours}, {second} {theirs}.")
    }
}

/// Whether routers are slower than the first, from rounds in which all did the same work in turn.
#[derive(Serialize, Deserialize)]
pub struct Slowdown {
    pub limit: f64,
    pub rounds: u32,
    /// Each router's time over all its answers, from each node's quickest round.
    /// Other work on a machine only ever adds time.
    pub best_s: Vec<f64>,
}

impl Slowdown {
    /// Each router after the first: its position, its time over the first's, and whether that is within the limit.
    fn ratios(&self) -> impl Iterator<Item = (usize, f64, bool)> {
        let ratios = self.best_s.iter().map(|time| time / self.best_s[0]).enumerate().skip(1);
        ratios.map(|(position, ratio)| (position, ratio, ratio <= self.limit))
    }

    pub fn held(&self) -> bool {
        self.ratios().all(|(.., held)| held)
    }

    /// Whether each router is within the limit, and that in words. `name` names a router by its position.
    pub fn verdicts(&self, name: impl Fn(usize) -> String) -> impl Iterator<Item = (bool, String)> {
        self.ratios().map(move |(position, ratio, held)| {
            let [ours, theirs] = [0, position].map(|it| rounded(self.best_s[it], 3));
            let ([first, router], Self { limit, rounds, .. }) = ([0, position].map(&name), self);
            let measured = format!("{theirs} s against {ours} s, the best of {rounds} rounds each");
            let words = format!("{router} takes {ratio:.2} times as long as {first} ({measured})");
            (held, format!("{words}; the limit is {limit}"))
        })
    }
}
