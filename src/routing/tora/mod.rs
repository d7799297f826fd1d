//! The Temporally-Ordered Routing Algorithm (Park and Corson, 1997). A node knows no plan, only its
//! neighbours and the packets that they send it. These must arrive in order, or not at all if the link fails.

mod dag;

#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::units::{NodeId, Size, Time};
use dag::{Dag, Height, Neighbourhood};

/// TORA's packets: QRY, UPD and CLR.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum ControlPacket {
    Query,
    Update(Height),
    /// CLR, with the time at which a partition was detected.
    Clear(Time),
}

/// A packet about one destination.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ToraMessage {
    destination: NodeId,
    packet: ControlPacket,
}

impl ToraMessage {
    /// The size on a link: four bytes for the type, and for each node, time and δ that the packet has.
    pub fn size(self) -> Size {
        Size(match self.packet {
            ControlPacket::Query => 8,
            ControlPacket::Update(_) => 28,
            ControlPacket::Clear(_) => 12,
        })
    }
}

pub struct Tora {
    node: NodeId,
    /// The node's neighbours, each with when its link came up.
    neighbours: BTreeMap<NodeId, Time>,
    /// The graph of each destination that the node has heard of.
    dags: BTreeMap<NodeId, Dag>,
    outbox: Vec<(NodeId, ToraMessage)>,
}

impl Tora {
    pub fn new(node: NodeId) -> Self {
        Self { node, neighbours: BTreeMap::new(), dags: BTreeMap::new(), outbox: Vec::new() }
    }

    /// Takes all the changes of links of one instant.
    pub fn change_neighbours(&mut self, now: Time, lost: &[NodeId], gained: &[NodeId]) {
        self.neighbours.retain(|neighbour, _| !lost.contains(neighbour));
        self.neighbours.extend(gained.iter().map(|&neighbour| (neighbour, now)));
        for destination in Vec::from_iter(self.dags.keys().copied()) {
            self.work_on(destination, now, |dag, around| {
                gained.iter().for_each(|&neighbour| dag.gain_neighbour(neighbour, around));
                dag.lose_neighbours(around);
            });
        }
    }

    pub fn receive(&mut self, now: Time, sender: NodeId, ToraMessage { destination, packet }: ToraMessage) {
        self.work_on(destination, now, |dag, around| dag.receive(sender, packet, around));
    }

    /// Looks for a route to `destination`, for which a bundle is waiting.
    pub fn require_route(&mut self, now: Time, destination: NodeId) {
        self.work_on(destination, now, Dag::require_route);
    }

    /// The destinations that the node has heard of, with their next hops.
    pub fn routes(&self) -> impl Iterator<Item = (NodeId, Option<NodeId>)> {
        self.dags.iter().map(|(&destination, dag)| (destination, dag.next_hop()))
    }

    /// Takes the messages to send, each with the neighbour that is to get it.
    pub fn take_messages(&mut self) -> Vec<(NodeId, ToraMessage)> {
        std::mem::take(&mut self.outbox)
    }

    fn work_on(&mut self, destination: NodeId, now: Time, work: impl FnOnce(&mut Dag, &mut Neighbourhood)) {
        let (node, neighbours) = (self.node, &self.neighbours);
        let mut around = Neighbourhood { node, destination, now, neighbours, outbox: Vec::new() };
        let dag = self.dags.entry(destination).or_insert_with(|| {
            let mut dag = Dag::default();
            neighbours.keys().for_each(|&neighbour| dag.gain_neighbour(neighbour, &mut around));
            dag
        });
        work(dag, &mut around);
        let addressed = |(neighbour, packet)| (neighbour, ToraMessage { destination, packet });
        self.outbox.extend(around.outbox.into_iter().map(addressed));
    }
}
