//! TORA as one node's router. It is told the plan like any other, and does not look at it.

use std::collections::BTreeMap;

use crate::router::kind::NodeRouter;
use crate::routing::Tora;
use crate::sim::router::{Call, LinkState, Reply, RouterEvent, RouterFailure, RoutingMessage};
use crate::units::NodeId;

pub struct ToraRouter {
    tora: Tora,
    /// Each route as it was last reported.
    routes: BTreeMap<NodeId, Option<NodeId>>,
}

impl ToraRouter {
    pub fn new(node: NodeId) -> Self {
        Self { tora: Tora::new(node), routes: BTreeMap::new() }
    }
}

impl NodeRouter for ToraRouter {
    fn step(&mut self, call: &Call) -> Result<Reply, RouterFailure> {
        let [lost, gained] = [false, true].map(|is_up| {
            let changed = call.events.iter().filter_map(|event| match *event {
                RouterEvent::Neighbour(LinkState { neighbour, up }) if up == is_up => Some(neighbour),
                _ => None,
            });
            changed.collect::<Vec<_>>()
        });
        if !(lost.is_empty() && gained.is_empty()) {
            self.tora.change_neighbours(call.time, &lost, &gained);
        }
        for event in &call.events {
            if let RouterEvent::Message(RoutingMessage { neighbour, payload, .. }) = event {
                self.tora.receive(
                    call.time,
                    *neighbour,
                    postcard::from_bytes(payload).map_err(RouterFailure::new)?,
                );
            }
        }
        let mut wanted = call.wanted.clone().unwrap_or_default();
        wanted.sort_unstable();
        wanted.into_iter().for_each(|destination| self.tora.require_route(call.time, destination));

        let is_new = |&(destination, hop): &_| self.routes.insert(destination, hop).flatten() != hop;
        let routes = self.tora.routes().filter(is_new).collect();
        let messages = self.tora.take_messages().into_iter().map(|(neighbour, message)| {
            let payload = postcard::to_stdvec(&message).map_err(RouterFailure::new)?;
            Ok(RoutingMessage { neighbour, payload, size: message.size() })
        });
        Ok(Reply {
            routes,
            messages: messages.collect::<Result<_, RouterFailure>>()?,
            senses_neighbours: true,
            ..Reply::default()
        })
    }
}
