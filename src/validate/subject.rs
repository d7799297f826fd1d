//! A plan to try a router on, with any outages.

use std::path::Path;
use std::sync::Arc;

use sha2::{Digest, Sha256};

use crate::input::Problem;
use crate::plan::write::fit::Fitted;
use crate::plan::write::{Notes, hdtn_text};
use crate::plan::{Contact, ContactPlan, FOREVER, Format, ReadOptions, hdtn};
use crate::scenario::Scenario;
use crate::units::{NodeId, Time};

#[derive(Clone, Copy, Debug)]
pub struct Outage {
    pub from: NodeId,
    pub to: NodeId,
    pub start: Time,
    pub end: Time,
}

impl Outage {
    pub fn to_toml(self) -> String {
        let Self { from, to, start, end } = self;
        let end = if end == Time::NEVER { String::new() } else { format!("end = {end}\n") };
        format!("\n[[outage]]\nfrom = {from}\nto = {to}\nstart = {start}\n{end}")
    }
}

pub struct Subject {
    pub name: String,
    pub is_random: bool,
    /// It has no traffic.
    pub scenario: Scenario,
    pub outages: Vec<Outage>,
}

impl Subject {
    /// A plan, or a scenario, of which the plan and the outages count. `options` are for the
    /// one and `settings` for the other.
    pub fn load(path: &Path, options: &ReadOptions, settings: &[String]) -> Result<Self, Problem> {
        let name = path.display().to_string();
        if path.extension().is_none_or(|extension| !extension.eq_ignore_ascii_case("toml")) {
            return Self::new(name, ContactPlan::load(path, options)?, Vec::new());
        }
        let Scenario { plan, network, links, .. } = Scenario::load(path, settings)?;
        let outages = links.iter().zip(&network.links).flat_map(|(settings, link)| {
            let (from, to) = (network.nodes[link.from], network.nodes[link.to]);
            settings.outages.iter().map(move |span| Outage { from, to, start: span.start, end: span.end })
        });
        let outages = outages.collect();
        Self::new(name, plan, outages)
    }

    /// The same in HDTN's format, in which witnesses are made. A real router is judged on the
    /// plan that it gets, so that rounding is not held against it.
    pub fn in_hdtn_format(self, is_for_hdtn: bool) -> Result<Self, Problem> {
        let plan = &self.scenario.plan;
        if plan.format == Format::Hdtn {
            return Ok(self);
        }
        let horizon = Time::seconds(plan.end().whole_seconds() + 1);
        let finite = |&contact: &Contact| Contact {
            end: if contact.end == FOREVER { horizon } else { contact.end },
            ..contact
        };
        let mut fitted =
            Fitted { contacts: plan.contacts.iter().map(finite).collect(), renumbered: Default::default() };
        if is_for_hdtn {
            fitted = Fitted::for_hdtn(&fitted.contacts, &plan.network.names, &mut Notes::default());
        }
        let node = |old| fitted.renumbered.get(&old).copied().unwrap_or(old);
        let mut converted = ContactPlan::of_hdtn_text(&self.name, hdtn_text(&fitted.contacts))?;
        Arc::make_mut(&mut converted.network).names =
            plan.network.names.iter().map(|(&old, name)| (node(old), name.clone())).collect();
        let outages = self.outages.iter().map(|&outage| Outage {
            from: node(outage.from),
            to: node(outage.to),
            ..outage
        });
        Self::new(self.name.clone(), converted, outages.collect())
    }

    /// From the JSON text of each contact.
    pub fn of_entries(name: &str, entries: &[impl AsRef<str>], outages: &[Outage]) -> Result<Self, Problem> {
        let plan = ContactPlan::of_hdtn_text(name, hdtn::document(entries))?;
        Self::new(name.to_owned(), plan, outages.to_vec())
    }

    fn new(
        name: String,
        plan: impl Into<Arc<ContactPlan>>,
        mut outages: Vec<Outage>,
    ) -> Result<Self, Problem> {
        let plan = plan.into();
        let network = &plan.network;
        outages.retain(|outage| {
            network.index_of(outage.from).and_then(|from| network.link_to(from, outage.to)).is_some()
        });
        let text: String = outages.iter().map(|outage| outage.to_toml()).collect();
        Ok(Self { name, is_random: false, scenario: Scenario::around(plan, &text)?, outages })
    }

    /// The same wherever the file is and however it is laid out. Baselines store it.
    pub fn fingerprint(&self) -> String {
        let contacts = self.scenario.plan.contacts.iter();
        let contacts =
            contacts.flat_map(|c| [c.from.0, c.to.0, c.start.0, c.end.0, c.rate.to_bps(), c.owlt.0]);
        let outages =
            self.outages.iter().flat_map(|outage| [outage.from.0, outage.to.0, outage.start.0, outage.end.0]);
        let mut hash = Sha256::new();
        contacts.chain(outages).for_each(|word| hash.update(word.to_le_bytes()));
        hash.finalize()[..16].iter().map(|byte| format!("{byte:02x}")).collect()
    }
}
