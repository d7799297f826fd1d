//! The protocol's messages, to and from the simulator's types.

use crate::plan;
use crate::sim::router;
use crate::units::{NodeId, Rate, Time};

include!(concat!(env!("OUT_DIR"), "/dtn_cosim.router.v1.rs"));

impl From<&plan::Contact> for Contact {
    fn from(contact: &plan::Contact) -> Self {
        Self {
            sender: contact.from.0,
            receiver: contact.to.0,
            start_ns: contact.start.0,
            end_ns: contact.end.0,
            rate_bps: contact.rate.to_bps(),
            owlt_ns: contact.owlt.0,
        }
    }
}

impl From<&Contact> for plan::Contact {
    fn from(contact: &Contact) -> Self {
        Self {
            from: NodeId(contact.sender),
            to: NodeId(contact.receiver),
            start: Time(contact.start_ns),
            end: Time(contact.end_ns),
            rate: Rate::from_bps(contact.rate_bps),
            owlt: Time(contact.owlt_ns),
        }
    }
}

impl From<&router::LinkState> for LinkState {
    fn from(state: &router::LinkState) -> Self {
        Self { neighbour: state.neighbour.0, up: state.up }
    }
}

impl From<&LinkState> for router::LinkState {
    fn from(state: &LinkState) -> Self {
        Self { neighbour: NodeId(state.neighbour), up: state.up }
    }
}

impl From<router::Reply> for Reply {
    fn from(reply: router::Reply) -> Self {
        let update = |(destination, next_hop): (NodeId, Option<NodeId>)| RouteUpdate {
            destination: destination.0,
            next_hop: next_hop.map(|node| node.0),
        };
        Self {
            routes: reply.routes.into_iter().map(update).collect(),
            links: reply.links.iter().map(Into::into).collect(),
            wake_ns: reply.wake.map(|time| time.0),
            error: String::new(),
        }
    }
}

impl From<Reply> for router::Reply {
    fn from(reply: Reply) -> Self {
        let route = |update: &RouteUpdate| (NodeId(update.destination), update.next_hop.map(NodeId));
        Self {
            routes: reply.routes.iter().map(route).collect(),
            links: reply.links.iter().map(Into::into).collect(),
            wake: reply.wake_ns.map(Time),
        }
    }
}
