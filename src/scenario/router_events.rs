//! `[[router_event]]`: what the rest of a node tells its router at a set time, with no bundle as the
//! cause. These exist to test routers.

use serde::{Deserialize, Serialize};

use crate::input::Problem;
use crate::input::field::{Field, Section};
use crate::plan::Network;
use crate::units::{NodeId, Time};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RouterEvent {
    pub node: NodeId,
    pub time: Time,
    pub message: Message,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Message {
    NeighbourFull(NodeId),
    Stray(Stray),
}

/// A message of HDTN's that is no reason to change a route or a link. Other routers get none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Stray {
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

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Module {
    Egress,
    Ingress,
    Storage,
}

const NEIGHBOUR_FULL: &str = "neighbour_full";
const STRAYS: [(&str, Stray); 8] = [
    ("link_status", Stray::LinkStatus),
    ("capabilities", Stray::Capabilities),
    ("bundle", Stray::Bundle),
    ("unknown_outduct", Stray::UnknownOutduct),
    ("unreadable_plan", Stray::UnreadablePlan),
    ("late_egress", Stray::Late(Module::Egress)),
    ("late_ingress", Stray::Late(Module::Ingress)),
    ("late_storage", Stray::Late(Module::Storage)),
];

impl Message {
    pub fn names() -> Vec<&'static str> {
        [NEIGHBOUR_FULL].into_iter().chain(STRAYS.map(|(name, _)| name)).collect()
    }

    pub fn stray(name: &str) -> Option<Self> {
        STRAYS.iter().find(|(known, _)| *known == name).map(|&(_, stray)| Self::Stray(stray))
    }

    pub fn name(self) -> &'static str {
        let found = STRAYS.iter().find(|&&(_, stray)| Self::Stray(stray) == self);
        found.map_or(NEIGHBOUR_FULL, |(name, _)| name)
    }
}

impl RouterEvent {
    pub fn to_toml(self) -> String {
        let Self { node, time, message } = self;
        let text =
            format!("\n[[router_event]]\nnode = {node}\ntime = {time}\nevent = \"{}\"\n", message.name());
        match message {
            Message::NeighbourFull(neighbour) => format!("{text}neighbour = {neighbour}\n"),
            Message::Stray(_) => text,
        }
    }
}

/// In order of time.
pub(super) fn read(top: &Section, network: &Network) -> Result<Vec<RouterEvent>, Problem> {
    let mut events = Vec::new();
    for keys in top.sections("router_event", &["node", "time", "event", "neighbour"])? {
        let node = |key| Ok(network.nodes[keys.require(key, "name a node")?.node(network)?]);
        let name = keys.require("event", "say what the router is told")?.one_of(&Message::names())?;
        keys.only_if(name == NEIGHBOUR_FULL, &["neighbour"], "event = \"neighbour_full\"")?;
        let message =
            Message::stray(name).map_or_else(|| node("neighbour").map(Message::NeighbourFull), Ok)?;
        let is_at_start = matches!(message, Message::Stray(Stray::Late(_)));
        let time = keys.read("time", Field::time)?.unwrap_or_default();
        if is_at_start && time > Time::ZERO {
            return Err(keys.field().problem("a module starts before time 0", "leave out `time`"));
        }
        events.push(RouterEvent { node: node("node")?, time, message });
    }
    events.sort_by_key(|event| event.time);
    Ok(events)
}
