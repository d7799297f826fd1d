//! The plan as a real router gets it. An HDTN plan goes unchanged; any other is written out in
//! whole seconds and with node numbers that HDTN takes, while links still follow the original.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::input::{Problem, Source};
use crate::plan::write::fit::{Fitted, in_whole_seconds};
use crate::plan::write::{Notes, hdtn_text};
use crate::plan::{Contact, ContactPlan, Format};
use crate::units::{NodeId, Time};

pub struct HdtnPlan {
    pub source: Source,
    /// The contacts in the router's node numbers, counted from time 0.
    pub contacts: Vec<Contact>,
    /// The Unix time of time 0, if the router is to count from 1970.
    pub unix_origin: Option<Time>,
    pub numbers: Numbers,
    pub notes: Notes,
}

impl HdtnPlan {
    pub fn of(plan: &ContactPlan, real_time: bool) -> Self {
        let mut notes = Notes::default();
        // The wall clock cannot be set to a plan's Unix times.
        if plan.format == Format::Hdtn && !(real_time && plan.origin.is_some()) {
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

    /// The plan with its time 0 at `epoch`. All else stays as it is written, since a router may trip over that.
    pub fn text_from(&self, epoch: Time) -> Result<String, Problem> {
        let mut plan: Value = serde_json::from_str(&self.source.text).map_err(|error| {
            let cause = format!("its times cannot be moved: {error}");
            Problem::new(self.source.path.display(), cause, "`plan convert --to hdtn` rewrites it")
        })?;
        let shift =
            epoch.whole_seconds() as i64 - self.unix_origin.unwrap_or_default().whole_seconds() as i64;
        let contacts = plan.get_mut("contacts").and_then(Value::as_array_mut);
        for contact in contacts.into_iter().flatten().filter(|it| it.is_object()) {
            for key in ["startTime", "endTime"] {
                // As HDTN reads it: what is no `int` is 0.
                let time: i32 = contact[key].to_string().trim_matches('"').parse().unwrap_or(0);
                contact[key] = (i64::from(time) + shift).clamp(0, i32::MAX.into()).into();
            }
        }
        Ok(format!("{plan:#}\n"))
    }
}

/// What is left of an uploaded plan in whole seconds, on the run's clock. An upload restarts the
/// router's seconds, unless it counts them from 1970.
pub fn fit_upload(contacts: &[Contact], at: Time, is_in_unix_times: bool) -> Vec<Contact> {
    let zero = if is_in_unix_times { Time::ZERO } else { at };
    let current = contacts.iter().filter(|contact| contact.end > at);
    let moved = current.map(|it| Contact { start: it.start - zero, end: it.end - zero, ..*it });
    let fitted = moved.filter_map(|contact| in_whole_seconds(&contact, &mut Notes::default()));
    fitted.map(|it| Contact { start: it.start + zero, end: it.end + zero, ..it }).collect()
}

/// The call of the API that uploads a plan. `unix_origin` is the Unix time of time 0, if the router counts from 1970.
pub fn upload_request(contacts: &[Contact], at: Time, unix_origin: Option<Time>) -> Vec<u8> {
    let moved = |time: Time| unix_origin.map_or(time - at, |origin| time + origin);
    let current = fit_upload(contacts, at, unix_origin.is_some()).into_iter();
    let contacts: Vec<_> =
        current.map(|it| Contact { start: moved(it.start), end: moved(it.end), ..it }).collect();
    super::wire::plan_upload(&hdtn_text(
        &Fitted::for_hdtn(&contacts, &Default::default(), &mut Notes::default()).contacts,
    ))
}

/// The node numbers that differ between the simulator and the router.
#[derive(Clone, Default, serde::Serialize)]
pub struct Numbers {
    theirs: BTreeMap<NodeId, NodeId>,
    ours: BTreeMap<NodeId, NodeId>,
}

impl Numbers {
    pub fn their_contacts(&self, contacts: &[Contact]) -> Vec<Contact> {
        let theirs = |it: &Contact| Contact { from: self.theirs(it.from), to: self.theirs(it.to), ..*it };
        contacts.iter().map(theirs).collect()
    }

    pub fn theirs(&self, node: NodeId) -> NodeId {
        self.theirs.get(&node).copied().unwrap_or(node)
    }

    pub fn ours(&self, node: NodeId) -> NodeId {
        self.ours.get(&node).copied().unwrap_or(node)
    }
}
