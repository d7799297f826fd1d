//! What a validation looks at. A baseline records it, so that a job needs no other setting.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::Subject;
use super::suite::{NEWEST_SUITE, random_subject, suite};
use crate::check::judge::Rules;
use crate::input::{Problem, excerpt};
use crate::plan::{NodeIndex, ReadFlags};
use crate::units::Time;

pub const MOST_RANDOM_PLANS: u64 = 100_000;

#[derive(Clone, Serialize, Deserialize)]
pub struct Selection {
    /// The version of the built-in cases, and of the checks.
    pub suite: u32,
    pub random: u64,
    pub seed: u64,
    #[serde(rename = "tolerance_ns")]
    pub tolerance: Time,
    #[serde(flatten)]
    pub narrowing: Narrowing,
    pub plan_options: ReadFlags,
    /// The user's, in place of the built-in cases.
    #[serde(skip)]
    pub files: Vec<PathBuf>,
}

#[derive(Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Narrowing {
    #[serde(rename = "until_ns")]
    pub until: Option<Time>,
    /// Numbers or names; none is all.
    pub nodes: Vec<String>,
    pub destinations: Vec<String>,
}

/// A narrowing, for one subject.
pub struct Focus {
    pub nodes: Vec<NodeIndex>,
    pub destinations: Vec<NodeIndex>,
    pub until: Time,
}

impl Default for Selection {
    fn default() -> Self {
        let (narrowing, plan_options, files) = Default::default();
        let tolerance = Rules::default().tolerance;
        Self { suite: NEWEST_SUITE, random: 0, seed: 1, tolerance, narrowing, plan_options, files }
    }
}

impl Selection {
    pub fn rules(&self) -> Rules {
        Rules { tolerance: self.tolerance, is_version_1: self.suite == 1 }
    }

    /// The files come first.
    pub fn subjects(&self) -> Result<Vec<Subject>, Problem> {
        self.plan_options.read()?;
        let mut subjects = if self.files.is_empty() { suite(self.suite)? } else { Vec::new() };
        for path in &self.files {
            let subject = Subject::load(path, &self.plan_options, self.suite)?;
            if subject.scenario.network.links.iter().all(|link| link.timeline.segments().is_empty()) {
                return Err(Problem::new(
                    path.display(),
                    "no link is ever up, so no router could fail",
                    "add contacts",
                ));
            }
            subjects.push(subject);
        }
        for number in 1..=self.random {
            subjects.push(random_subject(self.seed, number)?);
        }
        Ok(subjects)
    }
}

impl Narrowing {
    pub fn focus(&self, subject: &Subject) -> Focus {
        let network = &subject.scenario.network;
        let chosen = |texts: &[String]| -> Vec<_> {
            let named: Vec<_> = texts.iter().filter_map(|text| subject.node(text)).collect();
            (0..network.nodes.len()).filter(|node| texts.is_empty() || named.contains(node)).collect()
        };
        let mut nodes = chosen(&self.nodes);
        nodes.retain(|&node| subject.only.is_none_or(|only| only == network.nodes[node]));
        let until = self.until.unwrap_or(Time::NEVER).min(subject.scenario.duration);
        Focus { nodes, destinations: chosen(&self.destinations), until }
    }

    /// Fails if it names a node that no plan has, or leaves no decision to judge.
    pub fn check(&self, subjects: &[Subject]) -> Result<(), Problem> {
        for (flag, texts) in [("--node", &self.nodes), ("--destination", &self.destinations)] {
            if let Some(unknown) = texts.iter().find(|text| subjects.iter().all(|it| it.node(text).is_none()))
            {
                let cause = format!("no plan has a node `{}`", excerpt(unknown));
                return Err(Problem::new(flag, cause, "give a node's number or name"));
            }
        }
        if *self != Self::default()
            && !subjects.iter().any(|subject| self.focus(subject).has_decisions(subject))
        {
            let cause = "none of these nodes has a contact in that time and a route to such a destination, so no router could fail";
            return Err(Problem::new("--until, --node, --destination", cause, "look at more"));
        }
        Ok(())
    }
}

impl Focus {
    pub fn is_empty(&self) -> bool {
        self.nodes.is_empty() || self.destinations.is_empty()
    }

    fn has_decisions(&self, subject: &Subject) -> bool {
        let network = &subject.scenario.network;
        self.nodes.iter().any(|&node| {
            let mut first_contacts =
                network.links[network.outgoing(node)].iter().filter_map(|it| it.timeline.segments().first());
            let arrivals = network.arrivals_from(node);
            first_contacts.any(|first| first.start < self.until)
                && self.destinations.iter().any(|&to| to != node && arrivals[to] != Time::NEVER)
        })
    }
}
