//! The protocol's messages, to and from the simulator's types.

use std::sync::Arc;

use crate::plan;
use crate::routing::decision;
use crate::scenario::Upload;
use crate::sim::router::{self, Call, RouterEvent};
use crate::units::{NodeId, Rate, Size, Time};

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
            link_type: String::new(),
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

impl From<&router::RoutingMessage> for RoutingMessage {
    fn from(message: &router::RoutingMessage) -> Self {
        Self {
            neighbour: message.neighbour.0,
            payload: message.payload.clone(),
            size_bytes: Some(message.size.0),
        }
    }
}

impl From<&RoutingMessage> for router::RoutingMessage {
    fn from(message: &RoutingMessage) -> Self {
        let size = Size(message.size_bytes.unwrap_or(message.payload.len() as u64)).min(Size::LIMIT);
        Self { neighbour: NodeId(message.neighbour), payload: message.payload.clone(), size }
    }
}

impl From<&decision::Query> for Bundle {
    fn from(query: &decision::Query) -> Self {
        Self {
            id: query.id,
            destination: query.destination.0,
            size_bytes: query.size.0,
            priority: query.priority.into(),
            expires_ns: query.expires.map(|time| time.0),
            may_fragment: query.may_fragment,
            copies: query.copies,
            visited: query.visited.iter().map(|node| node.0).collect(),
            hops: query.hops,
            previous_hop: query.previous_hop.map(|node| node.0),
            arrived_ns: query.arrived.0,
            barred_link_types: query.barred_types.clone(),
            barred_neighbours: query.barred.iter().map(|node| node.0).collect(),
        }
    }
}

impl From<&Bundle> for decision::Query {
    fn from(bundle: &Bundle) -> Self {
        Self {
            id: bundle.id,
            destination: NodeId(bundle.destination),
            size: Size(bundle.size_bytes),
            priority: bundle.priority as u8,
            expires: bundle.expires_ns.map(Time),
            may_fragment: bundle.may_fragment,
            copies: bundle.copies,
            visited: bundle.visited.iter().copied().map(NodeId).collect(),
            hops: bundle.hops,
            previous_hop: bundle.previous_hop.map(NodeId),
            arrived: Time(bundle.arrived_ns),
            waiting_since: Time(bundle.arrived_ns),
            barred_types: bundle.barred_link_types.clone(),
            barred: bundle.barred_neighbours.iter().copied().map(NodeId).collect(),
        }
    }
}

impl From<&Call> for Request {
    fn from(call: &Call) -> Self {
        let backlog = |it: &decision::Backlog| Backlog {
            neighbour: it.neighbour.0,
            priority: it.priority.into(),
            bytes: it.bytes.0,
            bundles: it.bundles,
            may_fragment: it.may_fragment,
        };
        let mut request = Self {
            time_ns: call.time.0,
            bundles: call.bundles.iter().map(Into::into).collect(),
            backlogs: call.backlogs.iter().map(backlog).collect(),
            wanted: call.wanted.iter().flatten().map(|node| node.0).collect(),
            ..Self::default()
        };
        for event in &call.events {
            match event {
                RouterEvent::Plan(upload) => {
                    request.plan = Some(Plan { contacts: upload.contacts.iter().map(Into::into).collect() })
                }
                RouterEvent::Link(state) => request.news.push(state.into()),
                RouterEvent::NeighbourFull(neighbour) => request.full_neighbours.push(neighbour.0),
                RouterEvent::Neighbour(state) => request.neighbours.push(state.into()),
                RouterEvent::Message(message) => request.messages.push(message.into()),
                RouterEvent::InertMessage(_) => {}
            }
        }
        request
    }
}

impl Request {
    pub fn to_call(&self, node: NodeId) -> Call {
        let time = Time(self.time_ns);
        let upload = |plan: &Plan| {
            RouterEvent::Plan(Arc::new(Upload {
                time,
                contacts: plan.contacts.iter().map(Into::into).collect(),
                confidences: Default::default(),
            }))
        };
        let outages = self.news.iter().map(|state| RouterEvent::Link(state.into()));
        let full =
            self.full_neighbours.iter().map(|&neighbour| RouterEvent::NeighbourFull(NodeId(neighbour)));
        let backlog = |it: &Backlog| decision::Backlog {
            neighbour: NodeId(it.neighbour),
            priority: it.priority as u8,
            bytes: Size(it.bytes),
            bundles: it.bundles,
            may_fragment: it.may_fragment,
        };
        let neighbours = self.neighbours.iter().map(|state| RouterEvent::Neighbour(state.into()));
        let messages = self.messages.iter().map(|message| RouterEvent::Message(message.into()));
        Call {
            wanted: (!self.wanted.is_empty()).then(|| self.wanted.iter().copied().map(NodeId).collect()),
            node,
            time,
            events: self
                .plan
                .iter()
                .map(upload)
                .chain(outages)
                .chain(full)
                .chain(neighbours)
                .chain(messages)
                .collect(),
            bundles: self.bundles.iter().map(Into::into).collect(),
            backlogs: self.backlogs.iter().map(backlog).collect(),
        }
    }
}

impl From<&decision::Order> for Order {
    fn from(order: &decision::Order) -> Self {
        let (action, next_hop) = match order.action {
            decision::Action::Hold => (Action::Hold, 0),
            decision::Action::Forward(next_hop) => (Action::Forward, next_hop.0),
            decision::Action::Flood => (Action::Flood, 0),
            decision::Action::Spray => (Action::Spray, 0),
            decision::Action::Drop => (Action::Drop, 0),
        };
        Self { action: action.into(), next_hop, review_ns: order.review.map(|time| time.0) }
    }
}

impl From<&Order> for decision::Order {
    fn from(order: &Order) -> Self {
        let action = match order.action() {
            Action::Hold => decision::Action::Hold,
            Action::Forward => decision::Action::Forward(NodeId(order.next_hop)),
            Action::Flood => decision::Action::Flood,
            Action::Spray => decision::Action::Spray,
            Action::Drop => decision::Action::Drop,
        };
        Self { action, review: order.review_ns.map(Time) }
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
            decides_bundles: reply.decides_bundles,
            orders: reply.orders.iter().map(Into::into).collect(),
            senses_neighbours: reply.senses_neighbours,
            messages: reply.messages.iter().map(Into::into).collect(),
            // Our own routers leave the links to the plan.
            gates_links: false,
            notices: Vec::new(),
        }
    }
}

impl From<Reply> for router::Reply {
    fn from(reply: Reply) -> Self {
        let route = |update: &RouteUpdate| (NodeId(update.destination), update.next_hop.map(NodeId));
        let notice = |&ContactNotice { neighbour, up, rate_bps }| router::ContactNotice {
            neighbour: NodeId(neighbour),
            up,
            rate_bps,
        };
        Self {
            routes: reply.routes.iter().map(route).collect(),
            links: reply.links.iter().map(Into::into).collect(),
            wake: reply.wake_ns.map(Time),
            gates_links: reply.gates_links,
            notices: reply.notices.iter().map(notice).collect(),
            decides_bundles: reply.decides_bundles,
            orders: reply.orders.iter().map(Into::into).collect(),
            senses_neighbours: reply.senses_neighbours,
            messages: reply.messages.iter().map(Into::into).collect(),
        }
    }
}
