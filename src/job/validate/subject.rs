//! A plan to try a router on, with all else that the router is told.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use sha2::{Digest, Sha256};

use super::stimulus::{self, Outage, Stimulus};
use super::suite::{Axis, Stretch};
use crate::hdtn::config::ConfigFile;
use crate::input::Problem;
use crate::input::digest::hex;
use crate::plan::write::fit::Fitted;
use crate::plan::write::hdtn_text;
use crate::plan::{Contact, ContactPlan, FOREVER, Format, NodeIndex, ReadFlags, hdtn};
use crate::router::Router;
use crate::scenario::{OutageReport, PlanFile, Recipe, Scenario, ScriptedEvent, is_named_toml};
use crate::units::{NodeId, Time};

#[derive(Clone)]
pub enum SubjectOrigin {
    Suite,
    Random,
    /// It `repeats` if it is a scenario that limits a router's growth.
    File {
        path: PathBuf,
        repeats: bool,
    },
    Stretched(Arc<Subject>, Vec<Stretch>),
}

impl SubjectOrigin {
    pub fn is_built_in(&self) -> bool {
        match self {
            Self::Suite | Self::Random => true,
            Self::File { .. } => false,
            Self::Stretched(base, _) => base.origin.is_built_in(),
        }
    }

    /// Whether it has the same events again and again, over which a sound router does not grow.
    pub fn repeats(&self) -> bool {
        match self {
            Self::Suite | Self::Random => false,
            Self::File { repeats, .. } => *repeats,
            Self::Stretched(base, all) => {
                base.origin.repeats() || all.iter().any(|it| it.axis == Axis::Repeat)
            }
        }
    }
}

pub struct Subject {
    pub name: String,
    pub origin: SubjectOrigin,
    /// The plan and the stimuli, with no traffic.
    pub scenario: Scenario,
    pub stimuli: Vec<Stimulus>,
    /// The one node whose router runs, in a case that is too large for all of them.
    pub only: Option<NodeId>,
    /// The Unix time of time 0, if the file has dates.
    pub time_zero: Option<Time>,
    /// The file's node numbers that had to be changed for HDTN.
    pub renumbered: BTreeMap<NodeId, NodeId>,
}

impl Subject {
    /// A plan, or a scenario, of which counts what its routers are told whatever the traffic. In
    /// version 1 of the suite that is only the outages.
    pub fn load(path: &Path, flags: &ReadFlags, suite: u32) -> Result<Self, Problem> {
        let (name, mut repeats) = (path.display().to_string(), false);
        let subject = if !is_named_toml(path) {
            Self::new(
                name,
                ContactPlan::load(path, &flags.read()?)?.into(),
                Vec::new(),
                &ConfigFile::default(),
            )?
        } else {
            let scenario = Recipe::load(path)?.with_settings(&flags.settings())?.check()?;
            if scenario.has_key("hdtn_config") || scenario.has_key("node.hdtn_config") {
                let cause = "`validate` gives all routers one config, and not this scenario's `hdtn_config`";
                let remedy = "give it the plan alone, and any keys for all nodes with --hdtn-config; `run` judges routers with their own configs by `expect.no_finding`";
                return Err(Problem::new(name, cause, remedy));
            }
            repeats = scenario.router_checks().any(|(.., check)| check.limits_growth());
            let mut stimuli = Stimulus::of(&scenario);
            stimuli.retain(|stimulus| suite > 1 || matches!(stimulus, Stimulus::Outage(_)));
            for stimulus in &mut stimuli {
                if let Stimulus::Upload(time, contacts) = stimulus {
                    end_endless(contacts, scenario.duration.max(*time));
                }
            }
            Self::new(name, scenario.plan, stimuli, &ConfigFile::default())?
        };
        Ok(Self { origin: SubjectOrigin::File { path: path.to_owned(), repeats }, ..subject })
    }

    /// Only what a scenario's routers are told whatever the traffic, with `plan` in place of its own.
    pub fn of_scenario(scenario: &Scenario, plan: Arc<ContactPlan>) -> Result<Self, Problem> {
        Self::new(scenario.name.clone(), plan, Stimulus::of(scenario), &scenario.shared_hdtn_config().file)
    }

    /// HDTN comes first, since it takes a plan that is in its format as it is.
    pub fn fitted_to_all(self, routers: &[&Router]) -> Result<Self, Problem> {
        let (of_hdtn, others): (Vec<&Router>, _) =
            routers.iter().partition(|it| it.hdtn_algorithm().is_some());
        of_hdtn.into_iter().take(1).chain(others).try_fold(self, Self::fitted_to)
    }

    /// A router is judged on the plans that it gets, so that rounding is not held against it. They are put into
    /// HDTN's format, in which witnesses are made.
    fn fitted_to(self, router: &Router) -> Result<Self, Problem> {
        let (scenario, mut stimuli) = (&self.scenario, self.stimuli.clone());
        let (mut plan, mut contacts) = (scenario.plan.clone(), scenario.plan.contacts.clone());
        if plan.format != Format::Hdtn {
            end_endless(&mut contacts, plan.end().max(scenario.duration));
        }
        let fitted = router.fit_plan(scenario, &contacts);
        let is_converted = fitted.is_some() || plan.format != Format::Hdtn;
        if !is_converted && scenario.uploads.is_empty() {
            return Ok(self);
        }
        let Fitted { contacts, renumbered } =
            fitted.unwrap_or(Fitted { contacts, renumbered: BTreeMap::new() });
        let node = |old| renumbered.get(&old).copied().unwrap_or(old);
        if is_converted {
            let mut converted = ContactPlan::of_hdtn_text(&self.name, hdtn_text(&contacts))?;
            Arc::make_mut(&mut converted.network).names =
                plan.network.names.iter().map(|(&old, name)| (node(old), name.clone())).collect();
            plan = converted.into();
        }
        for stimulus in &mut stimuli {
            stimulus.renumber(node);
            if let Stimulus::Upload(time, contacts) = stimulus
                && let Some(fitted) = router.fit_upload(scenario, contacts, *time)
            {
                *contacts = fitted;
            }
        }
        let Self { scenario, stimuli, .. } =
            Self::new(self.name.clone(), plan, stimuli, &scenario.shared_hdtn_config().file)?;
        Ok(Self { scenario, stimuli, renumbered, ..self })
    }

    /// Makes a subject from the JSON text of each contact.
    pub fn of_entries(
        name: &str,
        entries: &[impl AsRef<str>],
        stimuli: Vec<Stimulus>,
        config: &ConfigFile,
    ) -> Result<Self, Problem> {
        Self::new(
            name.to_owned(),
            ContactPlan::of_hdtn_text(name, hdtn::document(entries))?.into(),
            stimuli,
            config,
        )
    }

    /// Leaves out the stimuli for nodes and links that no plan has.
    fn new(
        name: String,
        plan: Arc<ContactPlan>,
        mut stimuli: Vec<Stimulus>,
        config: &ConfigFile,
    ) -> Result<Self, Problem> {
        let uploaded = stimuli
            .iter()
            .flat_map(|it| if let Stimulus::Upload(_, contacts) = it { &contacts[..] } else { &[] });
        let pairs: BTreeSet<_> = uploaded.map(Contact::pair).collect();
        let has_node = |node| {
            plan.network.index_of(node).is_some() || pairs.iter().any(|&(a, b)| a == node || b == node)
        };
        stimuli.retain(|stimulus| match *stimulus {
            Stimulus::Outage(Outage { from, to, .. }) => {
                plan.network.link_between(from, to).is_some() || pairs.contains(&(from, to))
            }
            Stimulus::Event(ScriptedEvent { node, message, .. }) => {
                has_node(node) && message.full_neighbour().is_none_or(has_node)
            }
            Stimulus::Upload(..) | Stimulus::AvoidFullFor(_) => true,
        });
        let (time_zero, recipe) =
            (plan.origin, Recipe::of_plan("scenario.toml", PlanFile::Read(".".to_owned(), plan)));
        let scenario = recipe.with(stimulus::changes(&stimuli)?).with_hdtn_config(config).check()?;
        Ok(Self {
            name,
            origin: SubjectOrigin::Suite,
            scenario,
            stimuli,
            only: None,
            time_zero,
            renumbered: BTreeMap::new(),
        })
    }

    /// How many contacts and stimuli it has.
    pub fn parts(&self) -> usize {
        let uploaded = self.scenario.uploads.iter().map(|upload| upload.contacts.len());
        self.scenario.plan.contacts.len() + self.stimuli.len() + uploaded.sum::<usize>()
    }

    /// Finds a node by its name, or by its number in the file.
    pub fn node(&self, text: &str) -> Option<NodeIndex> {
        let network = &self.scenario.network;
        let named = network.names.iter().find(|(_, name)| *name == text).map(|(&node, _)| node);
        let numbered =
            || text.parse().ok().map(NodeId).map(|old| self.renumbered.get(&old).copied().unwrap_or(old));
        network.index_of(named.or_else(numbered)?)
    }

    /// A digest that is the same wherever the file is and however it is laid out. Baselines store it.
    pub fn fingerprint(&self) -> String {
        let words = |c: &Contact| [c.from.0, c.to.0, c.start.0, c.end.0, c.rate.to_bps(), c.owlt.0];
        let mut all: Vec<_> = self.scenario.plan.contacts.iter().flat_map(words).collect();
        for stimulus in &self.stimuli {
            match *stimulus {
                Stimulus::Outage(Outage { from, to, start, end, told }) => {
                    all.extend([from.0, to.0, start.0, end.0]);
                    all.extend((told != OutageReport::LinkStatus).then_some(told as u64));
                }
                Stimulus::Upload(time, ref contacts) => {
                    all.extend([time.0].into_iter().chain(contacts.iter().flat_map(words)))
                }
                Stimulus::Event(ScriptedEvent { node, time, message }) => {
                    all.extend([node.0, time.0].into_iter().chain(message.name().bytes().map(u64::from)));
                    all.extend(message.full_neighbour().map(|neighbour| neighbour.0));
                }
                Stimulus::AvoidFullFor(time) => all.push(time.0),
            }
        }
        let mut hash = Sha256::new();
        all.into_iter().for_each(|word| hash.update(word.to_le_bytes()));
        hex(&hash.finalize()[..16])
    }
}

/// HDTN's format has no contact without an end, so each gets one just after `horizon`.
fn end_endless(contacts: &mut [Contact], horizon: Time) {
    for contact in contacts.iter_mut().filter(|contact| contact.end == FOREVER) {
        contact.end = Time::seconds(horizon.whole_seconds() + 1);
    }
}
