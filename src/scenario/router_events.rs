//! `[[router_event]]`: what the rest of a node tells its router at a set time, with no bundle as the
//! cause. These exist to test routers.

use serde::{Deserialize, Serialize};

use crate::hdtn::wire::Module;
use crate::input::Problem;
use crate::input::field::{Field, Section};
use crate::input::keys::{Keys, Shape, ValueForm, table, time, unread};
use crate::plan::Network;
use crate::units::{NodeId, Time};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ScriptedEvent {
    pub node: NodeId,
    pub time: Time,
    pub message: Message,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Message {
    NeighbourFull(NodeId),
    InertMessage(InertMessage),
}

/// A message of HDTN's that is no reason to change a route or a link. Other routers get none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum InertMessage {
    /// Egress repeats the present state of every link.
    LinkStatus,
    /// Egress lists its outducts again, as it does after a route update.
    Capabilities,
    Bundle,
    /// A link status, and a command where there are commands, for an outduct that does not exist.
    UnknownOutduct,
    UnreadablePlan,
    /// This module is the last to start, and misses whatever was published before.
    Late(Module),
}

const NEIGHBOUR_FULL: &str = "neighbour_full";
const INERT_MESSAGES: [(&str, InertMessage); 8] = [
    ("link_status", InertMessage::LinkStatus),
    ("capabilities", InertMessage::Capabilities),
    ("bundle", InertMessage::Bundle),
    ("unknown_outduct", InertMessage::UnknownOutduct),
    ("unreadable_plan", InertMessage::UnreadablePlan),
    ("late_egress", InertMessage::Late(Module::Egress)),
    ("late_ingress", InertMessage::Late(Module::Ingress)),
    ("late_storage", InertMessage::Late(Module::Storage)),
];

impl Message {
    /// The neighbour that the message reports as full, if it is of that kind.
    pub fn full_neighbour(self) -> Option<NodeId> {
        if let Self::NeighbourFull(neighbour) = self { Some(neighbour) } else { None }
    }
    pub fn names() -> Vec<&'static str> {
        [NEIGHBOUR_FULL].into_iter().chain(INERT_MESSAGES.map(|(name, _)| name)).collect()
    }

    pub fn inert(name: &str) -> Option<Self> {
        INERT_MESSAGES.iter().find(|(known, _)| *known == name).map(|&(_, inert)| Self::InertMessage(inert))
    }

    pub fn name(self) -> &'static str {
        let found = INERT_MESSAGES.iter().find(|&&(_, inert)| Self::InertMessage(inert) == self);
        found.map_or(NEIGHBOUR_FULL, |(name, _)| name)
    }
}

table! {
    pub(super) struct EventKeys<'a> {
        node: Field<'a> = unread(Shape::Node), "Whose router is told", required "name a node";
        time: Time = time(), "When", or Time::ZERO;
        event: &'a str = ValueForm::new(Shape::OneOf(Message::names()), |it| it.one_of(&Message::names())),
            "What it is told", required "say what the router is told";
        neighbour: Option<Field<'a>> = unread(Shape::Node), "The node that is full";
    }
}

/// Reads the events, and puts them in order of time.
pub(super) fn read(sections: &[Section], network: &Network) -> Result<Vec<ScriptedEvent>, Problem> {
    let mut events = Vec::new();
    let id = |field: Field| field.node(network).map(|node| network.nodes[node]);
    for keys in sections {
        let EventKeys { node, time, event, neighbour } = Keys::read(keys)?;
        keys.only_if(event == NEIGHBOUR_FULL, &["neighbour"], "event = \"neighbour_full\"")?;
        let full = || id(neighbour.ok_or_else(|| keys.missing("neighbour", "name a node"))?);
        let message = Message::inert(event).map_or_else(|| full().map(Message::NeighbourFull), Ok)?;
        let is_at_start = matches!(message, Message::InertMessage(InertMessage::Late(_)));
        keys.refuse_if(
            is_at_start && time > Time::ZERO,
            "a module starts before time 0",
            "leave out `time`",
        )?;
        events.push(ScriptedEvent { node: id(node)?, time, message });
    }
    events.sort_by_key(|event| event.time);
    Ok(events)
}
