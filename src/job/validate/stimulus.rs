//! What a router is told beside its first plan, in a form that a witness can be cut from.

use crate::plan::Contact;
use crate::plan::write::hdtn_text;
use crate::scenario::{Message, OutageReport, Scenario, ScriptedEvent};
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
    /// They come in order of time.
    Upload(Time, Vec<Contact>),
    Event(ScriptedEvent),
    AvoidFullFor(Time),
}

/// Stimuli as a scenario has them.
pub struct Script {
    pub toml: String,
    /// The name and the text of each plan that it uploads.
    pub uploads: Vec<(String, String)>,
}

impl Stimulus {
    /// All that a scenario has.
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
        let has_full =
            scenario.router_events.iter().any(|it| matches!(it.message, Message::NeighbourFull(_)));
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

impl Script {
    pub fn of(stimuli: &[Stimulus]) -> Self {
        let (mut toml, mut uploads) = (String::new(), Vec::new());
        for stimulus in stimuli {
            toml += &match *stimulus {
                Stimulus::Outage(Outage { from, to, start, end, told }) => {
                    let end = if end == Time::NEVER { String::new() } else { format!("end = {end}\n") };
                    let told = if told == OutageReport::LinkStatus {
                        String::new()
                    } else {
                        format!("told_by = \"{}\"\n", told.name())
                    };
                    format!("\n[[outage]]\nfrom = {from}\nto = {to}\nstart = {start}\n{end}{told}")
                }
                Stimulus::Upload(time, ref contacts) => {
                    let name = format!("upload-{}.json", uploads.len() + 1);
                    let keys = format!("\n[[upload]]\ntime = {time}\nplan = \"{name}\"\n");
                    uploads.push((name, hdtn_text(contacts)));
                    keys
                }
                Stimulus::Event(event) => event.to_toml(),
                Stimulus::AvoidFullFor(time) => format!("\n[custody]\navoid_full_for = {time}\n"),
            };
        }
        Self { toml, uploads }
    }
}
