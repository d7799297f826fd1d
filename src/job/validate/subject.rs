//! A plan to try a router on, with all else that the router is told.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use sha2::{Digest, Sha256};

use super::stimulus::{Outage, Script, Stimulus};
use crate::input::Problem;
use crate::input::digest::hex;
use crate::plan::write::fit::Fitted;
use crate::plan::write::{Notes, hdtn_text};
use crate::plan::{Contact, ContactPlan, FOREVER, Format, NodeIndex, ReadOptions, hdtn};
use crate::router::hdtn::fit_upload;
use crate::router::{RouterSpec, ion};
use crate::scenario::{Message, OutageReport, Scenario, ScriptedEvent, Upload};
use crate::units::{NodeId, Time};

#[derive(Clone, PartialEq, Eq)]
pub enum Origin {
    Suite,
    Random,
    File(PathBuf),
}

pub struct Subject {
    pub name: String,
    pub origin: Origin,
    /// It has no traffic.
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
    pub fn load(
        path: &Path,
        options: &ReadOptions,
        settings: &[String],
        suite: u32,
    ) -> Result<Self, Problem> {
        let name = path.display().to_string();
        let subject = if path.extension().is_none_or(|extension| !extension.eq_ignore_ascii_case("toml")) {
            Self::new(name, ContactPlan::load(path, options)?.into(), Vec::new())?
        } else {
            let scenario = Scenario::load(path, settings)?;
            let mut stimuli = Stimulus::of(&scenario);
            stimuli.retain(|stimulus| suite > 1 || matches!(stimulus, Stimulus::Outage(_)));
            for stimulus in &mut stimuli {
                if let Stimulus::Upload(time, contacts) = stimulus {
                    end_endless(contacts, scenario.duration.max(*time));
                }
            }
            Self::new(name, scenario.plan, stimuli)?
        };
        Ok(Self { origin: Origin::File(path.to_owned()), ..subject })
    }

    /// A real router is judged on the plans that it gets, so that rounding is not held against it.
    pub fn fitted_to(self, router: &RouterSpec) -> Result<Self, Problem> {
        let subject = self.in_hdtn_format(router.is_hdtn())?;
        if !matches!(router, RouterSpec::Ion(_)) || subject.scenario.duration > ion::LAST {
            return Ok(subject);
        }
        let (fit, mut stimuli) =
            (|contacts: &[Contact]| ion::fit(contacts, &mut Notes::default()), subject.stimuli.clone());
        for stimulus in &mut stimuli {
            if let Stimulus::Upload(_, contacts) = stimulus {
                *contacts = fit(contacts);
            }
        }
        let given = &subject.scenario.plan;
        let mut plan = ContactPlan::of_hdtn_text(&subject.name, hdtn_text(&fit(&given.contacts)))?;
        Arc::make_mut(&mut plan.network).names = given.network.names.clone();
        let Self { scenario, stimuli, .. } = Self::new(subject.name.clone(), plan.into(), stimuli)?;
        Ok(Self { scenario, stimuli, ..subject })
    }

    /// The same in HDTN's format, in which witnesses are made.
    fn in_hdtn_format(self, is_for_hdtn: bool) -> Result<Self, Problem> {
        let (mut plan, mut stimuli, mut renumbered) =
            (self.scenario.plan.clone(), self.stimuli.clone(), BTreeMap::new());
        if plan.format == Format::Hdtn && self.scenario.uploads.is_empty() {
            return Ok(self);
        } else if plan.format != Format::Hdtn {
            let mut contacts = plan.contacts.clone();
            end_endless(&mut contacts, plan.end().max(self.scenario.duration));
            if is_for_hdtn {
                Fitted { contacts, renumbered } =
                    Fitted::for_hdtn(&contacts, &plan.network.names, &mut Notes::default());
            }
            let node = |old| renumbered.get(&old).copied().unwrap_or(old);
            let mut converted = ContactPlan::of_hdtn_text(&self.name, hdtn_text(&contacts))?;
            Arc::make_mut(&mut converted.network).names =
                plan.network.names.iter().map(|(&old, name)| (node(old), name.clone())).collect();
            stimuli.iter_mut().for_each(|stimulus| stimulus.renumber(node));
            plan = converted.into();
        }
        for stimulus in stimuli.iter_mut().filter(|_| is_for_hdtn) {
            if let Stimulus::Upload(time, contacts) = stimulus {
                *contacts =
                    fit_upload(&Upload { time: *time, contacts: contacts.clone() }, plan.origin.is_some());
            }
        }
        let Self { scenario, stimuli, .. } = Self::new(self.name.clone(), plan, stimuli)?;
        Ok(Self { scenario, stimuli, renumbered, ..self })
    }

    /// From the JSON text of each contact.
    pub fn of_entries(
        name: &str,
        entries: &[impl AsRef<str>],
        stimuli: Vec<Stimulus>,
    ) -> Result<Self, Problem> {
        Self::new(name.to_owned(), ContactPlan::of_hdtn_text(name, hdtn::document(entries))?.into(), stimuli)
    }

    /// Leaves out the stimuli for nodes and links that no plan has.
    fn new(name: String, plan: Arc<ContactPlan>, mut stimuli: Vec<Stimulus>) -> Result<Self, Problem> {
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
            Stimulus::Event(ScriptedEvent { node, message: Message::NeighbourFull(neighbour), .. }) => {
                has_node(node) && has_node(neighbour)
            }
            Stimulus::Event(ScriptedEvent { node, .. }) => has_node(node),
            Stimulus::Upload(..) | Stimulus::AvoidFullFor(_) => true,
        });
        let (time_zero, scenario) = (plan.origin, scenario_of(plan, &Script::of(&stimuli), "")?);
        Ok(Self {
            name,
            origin: Origin::Suite,
            scenario,
            stimuli,
            only: None,
            time_zero,
            renumbered: BTreeMap::new(),
        })
    }

    /// By its name, or by its number in the file.
    pub fn node(&self, text: &str) -> Option<NodeIndex> {
        let network = &self.scenario.network;
        let named = network.names.iter().find(|(_, name)| *name == text).map(|(&node, _)| node);
        let numbered =
            || text.parse().ok().map(NodeId).map(|old| self.renumbered.get(&old).copied().unwrap_or(old));
        network.index_of(named.or_else(numbered)?)
    }

    /// The same wherever the file is and however it is laid out. Baselines store it.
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
                    all.extend(if let Message::NeighbourFull(neighbour) = message {
                        Some(neighbour.0)
                    } else {
                        None
                    });
                }
                Stimulus::AvoidFullFor(time) => all.push(time.0),
            }
        }
        let mut hash = Sha256::new();
        all.into_iter().for_each(|word| hash.update(word.to_le_bytes()));
        hex(&hash.finalize()[..16])
    }
}

/// `more` is further TOML.
pub fn scenario_of(plan: Arc<ContactPlan>, script: &Script, more: &str) -> Result<Scenario, Problem> {
    let uploads =
        script.uploads.iter().map(|(name, text)| ContactPlan::of_hdtn_text(name, text.clone()).map(Arc::new));
    Scenario::with_uploads(plan, &uploads.collect::<Result<Vec<_>, _>>()?, &format!("{}{more}", script.toml))
}

/// HDTN's format has no contact without an end, so each gets one just after `horizon`.
fn end_endless(contacts: &mut [Contact], horizon: Time) {
    for contact in contacts.iter_mut().filter(|contact| contact.end == FOREVER) {
        contact.end = Time::seconds(horizon.whole_seconds() + 1);
    }
}
