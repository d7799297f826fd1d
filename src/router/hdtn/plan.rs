//! The plan as a real router gets it. An HDTN plan goes unchanged; any other is written out in
//! whole seconds and with node numbers that HDTN takes, while links still follow the original.

use std::collections::BTreeMap;

use crate::input::Source;
use crate::plan::write::fit::{Fitted, in_whole_seconds};
use crate::plan::write::{Notes, hdtn_text};
use crate::plan::{Contact, ContactPlan, Format, Network};
use crate::router::Settings;
use crate::scenario::{Scenario, Upload};
use crate::units::{NodeId, Time};

pub struct HdtnPlan {
    pub source: Source,
    /// In the router's numbers, from time 0.
    pub contacts: Vec<Contact>,
    /// The Unix time of time 0, if the router is to count from 1970.
    pub unix_origin: Option<Time>,
    pub numbers: Numbers,
    pub notes: Notes,
}

impl HdtnPlan {
    pub fn of(plan: &ContactPlan, settings: &Settings) -> Self {
        let mut notes = Notes::default();
        // The wall clock cannot be set to a plan's Unix times.
        if plan.format == Format::Hdtn && !(settings.real_time && plan.origin.is_some()) {
            // The router's clock has whole seconds at time 0; a decimal start it misreads anyway.
            let unix_origin = plan.origin.map(|origin| Time::seconds(origin.whole_seconds()));
            return Self {
                source: plan.source.clone(),
                contacts: plan.contacts.clone(),
                unix_origin,
                numbers: Numbers::default(),
                notes,
            };
        }
        let Fitted { contacts, renumbered } =
            Fitted::for_hdtn(&plan.contacts, &plan.network.names, &mut notes);
        let numbers = Numbers {
            ours: renumbered.iter().map(|(&ours, &theirs)| (theirs, ours)).collect(),
            theirs: renumbered,
        };
        Self {
            source: Source::new("plan.json", hdtn_text(&contacts)),
            contacts,
            unix_origin: None,
            numbers,
            notes,
        }
    }
}

/// What is left of an uploaded plan in whole seconds, on the run's clock. An upload restarts the
/// router's seconds, unless it counts them from 1970.
pub fn fit_upload(upload: &Upload, is_in_unix_times: bool) -> Vec<Contact> {
    let zero = if is_in_unix_times { Time::ZERO } else { upload.time };
    let current = upload.contacts.iter().filter(|contact| contact.end > upload.time);
    let moved = current.map(|it| Contact { start: it.start - zero, end: it.end - zero, ..*it });
    let fitted = moved.filter_map(|contact| in_whole_seconds(&contact, &mut Notes::default()));
    fitted.map(|it| Contact { start: it.start + zero, end: it.end + zero, ..it }).collect()
}

/// The call of the API that uploads it. `unix_origin` is the Unix time of time 0, if the router counts from 1970.
pub fn upload_request(upload: &Upload, unix_origin: Option<Time>) -> Vec<u8> {
    let moved = |time: Time| unix_origin.map_or(time - upload.time, |origin| time + origin);
    let current = fit_upload(upload, unix_origin.is_some()).into_iter();
    let contacts: Vec<_> =
        current.map(|it| Contact { start: moved(it.start), end: moved(it.end), ..it }).collect();
    super::wire::plan_upload(&hdtn_text(
        &Fitted::for_hdtn(&contacts, &Default::default(), &mut Notes::default()).contacts,
    ))
}

/// The scenario's links by the plans that HDTN gets, if any of them has to be rounded.
pub fn rounded_network(scenario: &Scenario) -> Option<Network> {
    let (plan, uploads) = (&scenario.plan, &scenario.uploads);
    let is_unchanged = plan.format == Format::Hdtn;
    let is_whole = |it: &Contact| [it.start, it.end, it.owlt].iter().all(|time| time.is_whole_seconds());
    if (is_unchanged || plan.contacts.iter().all(is_whole))
        && uploads.iter().all(|upload| upload.time.is_whole_seconds() && upload.contacts.iter().all(is_whole))
    {
        return None;
    }
    let fit =
        |it: &Contact| if is_unchanged { Some(*it) } else { in_whole_seconds(it, &mut Notes::default()) };
    let mut contacts: Vec<_> = plan.contacts.iter().filter_map(fit).collect();
    for upload in uploads {
        contacts.iter_mut().for_each(|contact| contact.end = contact.end.min(upload.time));
        let fitted = fit_upload(upload, is_unchanged && plan.origin.is_some());
        contacts.extend(fitted.into_iter().map(|it| Contact { start: it.start.max(upload.time), ..it }));
    }
    Some(scenario.network.with_contacts(&contacts))
}

/// The node numbers that differ between the simulator and the router.
#[derive(Clone, Default, serde::Serialize)]
pub struct Numbers {
    theirs: BTreeMap<NodeId, NodeId>,
    ours: BTreeMap<NodeId, NodeId>,
}

impl Numbers {
    pub fn their_upload(&self, upload: &Upload) -> Upload {
        let theirs = |it: &Contact| Contact { from: self.theirs(it.from), to: self.theirs(it.to), ..*it };
        Upload { time: upload.time, contacts: upload.contacts.iter().map(theirs).collect() }
    }

    pub fn theirs(&self, node: NodeId) -> NodeId {
        self.theirs.get(&node).copied().unwrap_or(node)
    }

    pub fn ours(&self, node: NodeId) -> NodeId {
        self.ours.get(&node).copied().unwrap_or(node)
    }
}
