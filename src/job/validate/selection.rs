//! What a validation looks at. A baseline records it, so that a job needs no other setting.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::suite::{NEWEST_SUITE, random_subject, suite};
use super::{Subject, SubjectOrigin};
use crate::check::judge::Rules;
use crate::check::probes;
use crate::input::{Problem, excerpt};
use crate::plan::{NodeIndex, ReadFlags};
use crate::router::Router;
use crate::units::{NodeId, Time};

pub const MOST_RANDOM_PLANS: u64 = 100_000;
const USUAL_BUDGET: u64 = 64;
/// The number of probes times that of the links' windows, which takes ION a few seconds.
const MOST_PROBING_WORK: usize = 500_000;

#[derive(Clone, Serialize, Deserialize)]
pub struct Selection {
    /// The version of the built-in cases, and of the checks.
    pub suite: u32,
    pub random: u64,
    pub seed: u64,
    /// How many stretched cases are drawn, if that is not the usual number.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub budget: Option<u64>,
    /// The names of the only cases to run, if there are any.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub cases: Vec<String>,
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

/// What is looked at in one subject.
#[derive(Clone, Default)]
pub struct Focus {
    pub nodes: Vec<NodeIndex>,
    pub destinations: Vec<NodeIndex>,
    pub until: Time,
    /// Whether a router that takes much memory or very many wake-ups is stopped. No built-in case needs either.
    pub is_bounded: bool,
    pub watches_growth: bool,
    /// Whether a router that decides for each bundle is judged by whole journeys too.
    pub follows_journeys: bool,
    /// A moment and a destination about which such a router is asked in any case.
    pub extra_probe: Option<(Time, NodeId)>,
}

impl Default for Selection {
    fn default() -> Self {
        let (budget, cases, narrowing, plan_options, files) = Default::default();
        let tolerance = Rules::default().tolerance;
        Self {
            suite: NEWEST_SUITE,
            random: 0,
            seed: 1,
            budget,
            cases,
            tolerance,
            narrowing,
            plan_options,
            files,
        }
    }
}

impl Selection {
    pub fn rules(&self) -> Rules {
        Rules { tolerance: self.tolerance, is_version_1: self.suite == 1 }
    }

    pub fn budget(&self) -> u64 {
        let is_usual = self.suite >= 3 && self.files.is_empty() && self.cases.is_empty();
        self.budget.unwrap_or(if is_usual { USUAL_BUDGET } else { 0 })
    }

    pub fn focus(&self, subject: &Subject) -> Focus {
        let is_new = self.suite >= 3;
        Focus {
            is_bounded: is_new && subject.origin.is_built_in(),
            watches_growth: is_new && subject.origin.repeats(),
            follows_journeys: is_new,
            ..self.narrowing.focus(subject)
        }
    }

    /// Why a case is left out for a router that takes a search through the plan for each probe, as ION does.
    pub fn excess(&self, subject: &Subject, router: &Router) -> Option<&'static str> {
        let is_stretched =
            matches!(subject.origin, SubjectOrigin::Stretched(..)) && subject.origin.is_built_in();
        let is_too_large = || {
            let (scenario, focus) = (&subject.scenario, self.focus(subject));
            let probes =
                |&node: &NodeIndex| probes::moments(scenario, node, &focus.destinations, focus.until).len();
            let windows: usize = scenario.network.links.iter().map(|it| it.timeline.segments().len()).sum();
            focus.nodes.iter().map(probes).sum::<usize>() * windows > MOST_PROBING_WORK
        };
        let is_slow = router.decides_bundles() && !router.is_in_process();
        (is_slow && is_stretched && !self.cases.contains(&subject.name) && is_too_large())
            .then_some("it is too large to probe quickly; --case runs it all the same")
    }

    /// The files or the suite, and then the random plans. Neither drawn cases nor named ones are among them.
    pub fn subjects(&self) -> Result<Vec<Subject>, Problem> {
        self.plan_options.read()?;
        let mut subjects =
            if self.files.is_empty() && self.cases.is_empty() { suite(self.suite)? } else { Vec::new() };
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
        Focus { nodes, destinations: chosen(&self.destinations), until, ..Focus::default() }
    }

    /// Fails if it names a node that no plan has, or leaves no decision to judge.
    pub fn check(&self, subjects: &[std::sync::Arc<Subject>]) -> Result<(), Problem> {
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
