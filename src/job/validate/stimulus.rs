//! What a router is told beside its first plan, in a form that a witness can be cut from.

use crate::input::Problem;
use crate::plan::write::hdtn_text;
use crate::plan::{Contact, ContactPlan};
use crate::scenario::{Change, Message, OutageReport, PlanFile, Scenario, ScriptedEvent};
use crate::units::{NodeId, Time};

#[derive(Clone, Copy, Debug)]
pub struct Outage {
    pub from: NodeId,
    pub to: NodeId,
    pub start: Time,
    pub end: Time,
    pub told: OutageReport,
}

#[derive(Clone, Debug)]
pub enum Stimulus {
    Outage(Outage),
    /// Uploads come in order of time.
    Upload(Time, Vec<Contact>),
    Event(ScriptedEvent),
    AvoidFullFor(Time),
}

impl Stimulus {
    /// All the stimuli that a scenario has.
    pub fn of(scenario: &Scenario) -> Vec<Self> {
        let (network, mut stimuli) = (&scenario.network, Vec::new());
        for (settings, link) in scenario.links.iter().zip(&network.links) {
            let (from, to) = (network.nodes[link.from], network.nodes[link.to]);
            for span in &settings.outages {
                let applies = span.start == Time::ZERO || settings.told == OutageReport::Command;
                let told = if applies { settings.told } else { OutageReport::LinkStatus };
                stimuli.push(Self::Outage(Outage { from, to, start: span.start, end: span.end, told }));
            }
        }
        stimuli
            .extend(scenario.uploads.iter().map(|upload| Self::Upload(upload.time, upload.contacts.clone())));
        stimuli.extend(scenario.router_events.iter().copied().map(Self::Event));
        let has_full = scenario.router_events.iter().any(|it| it.message.full_neighbour().is_some());
        stimuli.extend(has_full.then(|| Self::AvoidFullFor(scenario.avoid_full_for())));
        stimuli
    }

    pub fn renumber(&mut self, new: impl Fn(NodeId) -> NodeId) {
        match self {
            Self::Outage(Outage { from, to, .. }) => (*from, *to) = (new(*from), new(*to)),
            Self::Upload(_, contacts) => {
                contacts.iter_mut().for_each(|it| (it.from, it.to) = (new(it.from), new(it.to)))
            }
            Self::Event(ScriptedEvent { node, message, .. }) => {
                *node = new(*node);
                if let Message::NeighbourFull(neighbour) = message {
                    *neighbour = new(*neighbour);
                }
            }
            Self::AvoidFullFor(_) => {}
        }
    }
}

/// The changes that give a scenario these stimuli. Its uploads are named `upload-1.json` and so on.
pub fn changes(stimuli: &[Stimulus]) -> Result<Vec<Change>, Problem> {
    let mut uploads = 0;
    let change = |stimulus: &Stimulus| {
        Ok(match *stimulus {
            Stimulus::Outage(Outage { from, to, start, end, told }) => {
                Change::Outage { ends: [Some(from), Some(to)], span: start..end, told }
            }
            Stimulus::Upload(time, ref contacts) => {
                uploads += 1;
                let name = format!("upload-{uploads}.json");
                let plan = ContactPlan::of_hdtn_text(&name, hdtn_text(contacts))?;
                Change::Upload { time, plan: PlanFile::Read(name, plan.into()) }
            }
            Stimulus::Event(event) => Change::RouterEvent(event),
            Stimulus::AvoidFullFor(time) => Change::AvoidFullFor(time),
        })
    };
    stimuli.iter().map(change).collect()
}
