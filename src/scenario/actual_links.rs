//! `[[upload]]`, `[[contact]]` and `[unplanned]`: the links as they really are, where that is not
//! what the first plan says.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

use super::actual_plan::ActualPlan;
use super::failures::{Draw, join};
use super::links::{LinkEnds, SpanKeys, read_span};
use super::reading::read_plan;
use super::schema::TopKeys;
use super::{Attachment, LinkSettings, LoadPlan};
use crate::input::field::{Field, Section};
use crate::input::keys::{KeySpec, Keys, Shape, flag, rate, table, time, unread};
use crate::input::{Problem, excerpt};
use crate::plan::{
    Confidences, Contact, ContactPlan, FOREVER, Format, IpnNames, Network, ReadOptions, ipn_number,
};
use crate::units::{NodeId, Rate, Time};

table! {
    pub(super) struct UploadKeys<'a> {
        time: (Time, Field<'a>) = time().placed(),
            "When every node gets it", required "say when the nodes get it";
        plan: Field<'a> = unread(Shape::Text),
            "Its file, with times on the run's clock", required "name the new plan's file";
        plan_format: Option<Field<'a>> = unread(Shape::OneOf(Format::NAMED.map(|(name, _)| name).into())),
            "Where the content does not decide";
    }

    pub(super) struct UnplannedKeys {
        failing_contacts: bool = flag(), "Contacts fail with the chance that the plan gives them", or false;
        opportunistic_contacts: bool = flag(), "The plan file's opportunistic contacts happen", or false;
    }

    struct ContactKeys {
        rate: Rate = rate(), "Unlimited by default", or Rate::Unlimited;
        owlt: Time = time(), "The light time", or Time::ZERO;
    }
}

pub(super) fn contact_keys() -> Vec<KeySpec> {
    [LinkEnds::keys(), SpanKeys::keys(), ContactKeys::keys()].concat()
}

/// A plan that every node gets during the run, in place of the one that it had.
#[derive(Debug, PartialEq, Eq)]
pub struct Upload {
    pub time: Time,
    /// The plan's contacts, on the run's clock and with the first plan's node numbers.
    pub contacts: Vec<Contact>,
    pub confidences: Confidences,
}

pub(super) struct ActualLinks {
    pub network: Arc<Network>,
    /// The uploaded plans, in order of time.
    pub uploads: Vec<Arc<Upload>>,
    pub files: Vec<Attachment>,
    pub warnings: Vec<Problem>,
    pub actual_plan: Option<ActualPlan>,
    /// When the last contact has ended and its bundles have landed.
    pub end: Time,
    /// The first plan, and then each upload, with its time and its chances of failing.
    plans: Vec<(Time, Arc<ContactPlan>)>,
    opportunities: Vec<Contact>,
    heeds_chances: bool,
}

impl ActualLinks {
    pub fn read(
        keys: &TopKeys,
        (plan, options): (&Arc<ContactPlan>, &ReadOptions),
        folder: &Path,
        load: LoadPlan,
    ) -> Result<Self, Problem> {
        let UnplannedKeys { failing_contacts, opportunistic_contacts } = keys.unplanned;
        let mut actual = Self {
            network: plan.network.clone(),
            uploads: Vec::new(),
            files: Vec::new(),
            warnings: Vec::new(),
            actual_plan: None,
            end: plan.end(),
            plans: vec![(Time::ZERO, plan.clone())],
            opportunities: if opportunistic_contacts { plan.opportunities.clone() } else { Vec::new() },
            heeds_chances: failing_contacts,
        };
        let mut uploads = Vec::from_iter(&keys.upload);
        uploads.sort_by_key(|upload| upload.time.0);
        // The first plan has had the warning, and its numbers are the ones that count.
        let ipn = if options.ipn == IpnNames::Numbers { options.ipn } else { IpnNames::Order };
        let of_uploads = ReadOptions { ipn, numbers: options.numbers.clone(), ..ReadOptions::default() };
        for UploadKeys { time: (time, when), plan: field, plan_format } in uploads {
            let is_taken = actual.plans.last().is_some_and(|(last, _)| time <= last);
            let remedy = "give each upload a time of its own, after 0";
            when.refuse_if(is_taken, "another plan takes effect at that very time", remedy)?;
            let mut options = of_uploads.clone();
            if let Some(it) = plan_format {
                options.set("format", it.text()?).map_err(|cause| it.problem(cause, "see docs/plans.md"))?;
            }
            let (uploaded, contacts, end) =
                actual.read_further_plan(field, (plan, &options), folder, load)?;
            let confidences = uploaded.confidences_of(&contacts);
            actual.uploads.push(Upload { time: *time, contacts, confidences }.into());
            actual.end = end.max(*time);
            actual.plans.push((*time, uploaded));
        }
        let mut warnings: Vec<_> = actual.plans.iter().flat_map(|(_, plan)| plan.warnings.clone()).collect();
        if let Some(field) = &keys.actual_plan {
            // These formats cannot be told from their content.
            let format = options.format.filter(|it| [Format::Trace, Format::Ccm].contains(it));
            let options = ReadOptions { ipn, format, ..options.clone() };
            let (real, contacts, _) = actual.read_further_plan(field, (plan, &options), folder, load)?;
            warnings.extend(real.warnings.iter().cloned());
            let contacts = contacts.into_iter().zip(real.typed_contacts().map(|(_, name)| name.to_owned()));
            actual.actual_plan = Some(ActualPlan { contacts: contacts.collect(), place: field.place() });
        }
        let is_moot = |switch| match switch {
            "failing_contacts" => failing_contacts,
            "opportunistic_contacts" => opportunistic_contacts,
            _ => matches!(keys.link_types, Some((true, _))),
        };
        actual.warnings =
            warnings.into_iter().filter(|warning| !warning.moot_with.is_some_and(is_moot)).collect();
        for section in &keys.contact {
            actual.opportunities.push(read_contact(section, &plan.network)?);
        }
        actual.lay_links(&[]);
        Ok(actual)
    }

    /// Reads a plan, and also gives its contacts and its end with the first plan's node numbers and clock.
    fn read_further_plan(
        &mut self,
        field: &Field,
        (first, options): (&ContactPlan, &ReadOptions),
        folder: &Path,
        load: LoadPlan,
    ) -> Result<(Arc<ContactPlan>, Vec<Contact>, Time), Problem> {
        let plan = read_plan(field, folder, load, options)?;
        // A name must mean the same node in both plans, whatever number each gave it.
        let node = |id: NodeId| match plan.network.names.get(&id).filter(|_| plan.format != Format::ASabr) {
            None => Ok(id),
            Some(name) if options.ipn == IpnNames::Numbers && ipn_number(name).is_some() => Ok(id),
            Some(name) => {
                let known = first.network.named(name).first();
                let cause = || format!("the first plan has no node `{}`", excerpt(name));
                known.copied().ok_or_else(|| field.problem(cause(), "give it a contact there"))
            }
        };
        let (theirs, ours) = plan.origin.zip(first.origin).unwrap_or_default();
        let moved = |time: Time| if time == FOREVER { time } else { time + theirs - ours };
        let contacts = plan.contacts.iter().map(|contact| {
            let (from, to) = (node(contact.from)?, node(contact.to)?);
            Ok(Contact { from, to, start: moved(contact.start), end: moved(contact.end), ..*contact })
        });
        let (contacts, end) = (contacts.collect::<Result<_, Problem>>()?, moved(plan.end()));
        self.files.push(Attachment { key: field.key().to_owned(), source: plan.source.clone() });
        Ok((plan, contacts, end))
    }

    /// Each plan's contacts while it is in force, with their chances of failing.
    fn contacts(&self) -> impl Iterator<Item = (Contact, f64)> {
        self.plans.iter().enumerate().flat_map(move |(position, (since, plan))| {
            let until = self.plans.get(position + 1).map_or(Time::NEVER, |(time, _)| *time);
            let contacts =
                position.checked_sub(1).map_or(&plan.contacts, |upload| &self.uploads[upload].contacts);
            contacts.iter().zip(&plan.offsets).map(move |(&contact, offset)| {
                let chance = plan.failure_chances.get(offset).filter(|_| self.heeds_chances);
                let (start, end) = (contact.start.max(*since), contact.end.min(until));
                (Contact { start, end, ..contact }, chance.copied().unwrap_or(0.0))
            })
        })
    }

    /// `further` has the links that only the nodes' own configs make. One that is ever up takes the place of the plan's.
    pub fn lay_links(&mut self, further: &[Contact]) {
        if self.uploads.is_empty() && self.opportunities.is_empty() && further.is_empty() {
            return;
        }
        let replaced = HashSet::<_>::from_iter(further.iter().filter(|it| !it.is_empty()).map(Contact::pair));
        let planned = self.contacts().map(|(contact, _)| contact).filter(|it| !replaced.contains(&it.pair()));
        let mut network =
            Network::new(&Vec::from_iter(planned.chain(self.opportunities.iter().chain(further).copied())));
        network.names = self.network.names.clone();
        self.network = network.into();
        let ends = self.opportunities.iter().filter(|contact| contact.end != FOREVER);
        self.end = ends.map(|contact| contact.end + contact.owlt).fold(self.end, Time::max);
    }

    /// Gives the links their opportunities and their failed contacts.
    pub fn mark(&self, draw: &Draw, links: &mut [LinkSettings]) {
        if self.heeds_chances || links.iter().any(|link| link.models.contact_failure.is_some()) {
            let sure = self.opportunities.iter().map(|&contact| (contact, 0.0));
            draw.contacts(self.contacts().chain(sure), links);
        }
        for contact in self.opportunities.iter().filter(|contact| !contact.is_empty()) {
            let link = self.network.link_between(contact.from, contact.to);
            link.into_iter().for_each(|link| links[link].opportunities.push(contact.start..contact.end));
        }
        for link in links {
            join(&mut link.outages);
            join(&mut link.opportunities);
        }
    }
}

fn read_contact(keys: &Section, network: &Network) -> Result<Contact, Problem> {
    // Any number will do: a node may have no contact but this.
    let node = |key| {
        let field = keys.require(key, "name a node")?;
        let named = || network.named(field.text().ok()?).first().copied();
        let known = field.node(network).map(|node| network.nodes[node]);
        known.or_else(|unknown| field.whole().ok().map(NodeId).or_else(named).ok_or(unknown))
    };
    let (from, to, span) = (node("from")?, node("to")?, read_span(keys)?);
    keys.refuse_if(from == to, "`from` is `to`", "change one of them")?;
    let ContactKeys { rate, owlt } = Keys::read(keys)?;
    let end = if span.end == Time::NEVER { FOREVER } else { span.end };
    Ok(Contact { from, to, start: span.start, end, rate, owlt })
}
