//! The plan as a real router gets it. An HDTN plan goes unchanged; any other is written out in
//! whole seconds and with node numbers that HDTN takes, while links still follow the original.

use std::collections::BTreeMap;

use crate::input::Source;
use crate::plan::write::fit::Fitted;
use crate::plan::write::{Notes, hdtn_text};
use crate::plan::{Contact, ContactPlan, Format};
use crate::router::Settings;
use crate::units::{NodeId, Time};

pub struct Edition {
    pub source: Source,
    /// In the router's numbers, from time 0.
    pub contacts: Vec<Contact>,
    /// The Unix time of time 0, if the router is to count from 1970.
    pub unix_origin: Option<Time>,
    pub numbers: Numbers,
    pub notes: Notes,
}

impl Edition {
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

/// The node numbers that differ between the simulator and the router.
#[derive(Clone, Default, serde::Serialize)]
pub struct Numbers {
    theirs: BTreeMap<NodeId, NodeId>,
    ours: BTreeMap<NodeId, NodeId>,
}

impl Numbers {
    pub fn theirs(&self, node: NodeId) -> NodeId {
        self.theirs.get(&node).copied().unwrap_or(node)
    }

    pub fn ours(&self, node: NodeId) -> NodeId {
        self.ours.get(&node).copied().unwrap_or(node)
    }
}
