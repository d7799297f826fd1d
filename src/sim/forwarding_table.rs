//! What a node makes of its router's replies.

use std::collections::{BTreeMap, BTreeSet};
use std::io;

use super::history::{Event, History};
use super::router::Reply;
use crate::plan::{LinkIndex, Network, NodeIndex};
use crate::units::{NodeId, Time};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Route {
    /// The next hop that the router last named.
    pub next_hop: Option<NodeId>,
    /// Where bundles go. Like HDTN's egress, a node refuses a next hop that is no neighbour, and
    /// keeps the link that it had.
    pub link: Option<LinkIndex>,
}

/// The net effect of one reply.
#[derive(Default)]
pub struct Changes {
    /// Destinations, each with its route before and after.
    pub routes: Vec<(NodeId, Route, Route)>,
    /// Links, each with whether it is now held down.
    pub holds: Vec<(LinkIndex, bool)>,
}

#[derive(Default)]
pub struct ForwardingTable {
    routes: BTreeMap<NodeId, Route>,
    held: BTreeSet<LinkIndex>,
}

impl ForwardingTable {
    pub fn route(&self, destination: NodeId) -> Route {
        self.routes.get(&destination).copied().unwrap_or_default()
    }

    pub fn holds(&self, link: LinkIndex) -> bool {
        self.held.contains(&link)
    }

    /// Takes a reply that came at `time`, and tells `history` what it changes.
    pub fn apply(
        &mut self,
        network: &Network,
        node: NodeIndex,
        (time, reply): (Time, &Reply),
        history: &mut dyn History,
    ) -> io::Result<Changes> {
        let (changes, node) = (self.change(network, node, reply), network.nodes[node]);
        history.hear(node, time, reply);
        for &(destination, before, Route { next_hop, .. }) in &changes.routes {
            if before.next_hop != next_hop {
                history.record(&Event::Route { time, node, destination, next_hop })?;
            }
        }
        for &(link, held) in &changes.holds {
            history.record(&Event::Hold { time, node, neighbour: network.receiver(link), held })?;
        }
        Ok(changes)
    }

    fn change(&mut self, network: &Network, node: NodeIndex, reply: &Reply) -> Changes {
        let mut before = BTreeMap::new();
        for &(destination, next_hop) in &reply.routes {
            let route = self.routes.entry(destination).or_default();
            before.entry(destination).or_insert(*route);
            let link = next_hop.and_then(|hop| network.link_to(node, hop).or(route.link));
            *route = Route { next_hop, link };
        }
        let routes = (before.into_iter())
            .map(|(destination, before)| (destination, before, self.route(destination)))
            .filter(|(_, before, after)| before != after)
            .collect();

        let last_word: BTreeMap<_, _> = (reply.links.iter())
            .filter_map(|state| Some((network.link_to(node, state.neighbour)?, !state.up)))
            .collect();
        let holds = (last_word.into_iter())
            .filter(|&(link, held)| if held { self.held.insert(link) } else { self.held.remove(&link) })
            .collect();
        Changes { routes, holds }
    }
}
