//! One node's part of the directed acyclic graph that leads to one destination. The five cases are those
//! of route maintenance in Park and Corson's paper.
//!
//! Where the paper's rules can leave a node waiting for ever, or let stale heights circle for ever, a
//! comment says how these differ.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::ControlPacket;

use crate::units::{NodeId, Time};

/// Who defined a reference level, and when: τ and oid in the paper.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct LevelOrigin {
    pub time: Time,
    pub node: NodeId,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct ReferenceLevel {
    /// Who defined the level; `None` for the destination's own, which is the lowest.
    pub origin: Option<LevelOrigin>,
    pub is_reflected: bool,
}

/// A node's height towards one destination. Bundles flow from higher nodes to lower ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Height {
    pub level: ReferenceLevel,
    pub delta: i64,
    pub node: NodeId,
    /// When the height came from the destination, or when the newest link that it has crossed since came up.
    /// A partition that was detected before then says nothing against it. It orders no two nodes.
    pub vouched: Time,
}

impl Height {
    pub fn zero(destination: NodeId) -> Self {
        Self { level: ReferenceLevel::default(), delta: 0, node: destination, vouched: Time::NEVER }
    }
}

/// What all the graphs of a node share at one moment.
pub struct Neighbourhood<'a> {
    pub node: NodeId,
    pub destination: NodeId,
    pub now: Time,
    /// The node's neighbours, each with when its link came up.
    pub neighbours: &'a BTreeMap<NodeId, Time>,
    /// The packets to send, each with the neighbour that is to get it.
    pub outbox: Vec<(NodeId, ControlPacket)>,
}

impl Neighbourhood<'_> {
    /// Sends a packet to each neighbour but the destination, whose height never changes.
    fn broadcast(&mut self, packet: ControlPacket) {
        let others = self.neighbours.keys().filter(|&&neighbour| neighbour != self.destination);
        self.outbox.extend(others.map(|&neighbour| (neighbour, packet)));
    }

    fn linked_since(&self, neighbour: NodeId) -> Time {
        self.neighbours.get(&neighbour).copied().unwrap_or(self.now)
    }
}

#[derive(Default)]
pub struct Dag {
    height: Option<Height>,
    /// The last known height of each neighbour that has one.
    heights: BTreeMap<NodeId, Height>,
    /// The neighbours that have been sent the present height.
    informed: BTreeSet<NodeId>,
    is_route_required: bool,
    /// When the latest partition that the node has heard of was detected.
    cleared: Option<Time>,
    /// The time of the latest reference level that the node has defined.
    last_defined: Option<Time>,
}

impl Dag {
    /// The lowest neighbour, if that is downstream.
    pub fn next_hop(&self) -> Option<NodeId> {
        let own = self.height?;
        self.heights.values().min().filter(|&&lowest| lowest < own).map(|lowest| lowest.node)
    }

    /// Takes a height if a neighbour has one, and otherwise asks for one.
    pub fn require_route(&mut self, around: &mut Neighbourhood) {
        if self.height.is_some() {
            return;
        }
        // The paper takes no reflected level. One that a new link has made valid would block the way for ever.
        match self.heights.values().min_by_key(|height| (height.level.is_reflected, **height)) {
            Some(&(mut height)) => {
                if height.node == around.destination {
                    height.vouched =
                        self.cleared.map_or(around.now, |time| around.now.max(time + Time::TICK));
                }
                self.set_height(Height { delta: height.delta + 1, node: around.node, ..height }, around)
            }
            None if !std::mem::replace(&mut self.is_route_required, true) => {
                around.broadcast(ControlPacket::Query)
            }
            None => {}
        }
    }

    pub fn gain_neighbour(&mut self, neighbour: NodeId, around: &mut Neighbourhood) {
        if neighbour == around.destination {
            return self.receive(neighbour, ControlPacket::Update(Height::zero(neighbour)), around);
        }
        // It must not go on counting on a height that this node would refuse.
        let clear = self.cleared.filter(|&time| time >= around.now).map(ControlPacket::Clear);
        let packets = clear.into_iter().chain(self.is_route_required.then_some(ControlPacket::Query));
        around.outbox.extend(packets.map(|packet| (neighbour, packet)));
    }

    /// Forgets the nodes that are no longer neighbours, and defines a new level if that strands this one.
    pub fn lose_neighbours(&mut self, around: &mut Neighbourhood) {
        let known = (self.heights.len(), self.informed.len());
        self.heights.retain(|neighbour, _| around.neighbours.contains_key(neighbour));
        self.informed.retain(|neighbour| around.neighbours.contains_key(neighbour));
        if known != (self.heights.len(), self.informed.len()) && self.is_stranded() {
            self.generate(around);
        }
    }

    pub fn receive(&mut self, sender: NodeId, packet: ControlPacket, around: &mut Neighbourhood) {
        match (packet, self.height) {
            (ControlPacket::Query, None) => self.require_route(around),
            (ControlPacket::Query, Some(height)) => around
                .outbox
                .extend(self.informed.insert(sender).then_some((sender, ControlPacket::Update(height)))),
            (ControlPacket::Update(height), _) => {
                let vouched = height.vouched.max(around.linked_since(sender));
                if Some(vouched) <= self.cleared {
                    return;
                }
                self.heights.insert(sender, Height { vouched, ..height });
                if self.is_route_required {
                    self.require_route(around);
                } else if self.is_stranded() {
                    self.reverse(around);
                }
            }
            (ControlPacket::Clear(time), own) => {
                let had_height = self.heights.remove(&sender).is_some();
                let is_news = Some(time) > self.cleared && around.linked_since(sender) <= time;
                if is_news && own.is_none_or(|height| height.vouched <= time) {
                    self.clear(time, around);
                } else if had_height && self.is_stranded() {
                    self.generate(around);
                }
            }
        }
    }

    /// Whether the node has a height, and no downstream link.
    fn is_stranded(&self) -> bool {
        self.height.is_some() && self.next_hop().is_none()
    }

    fn set_height(&mut self, height: Height, around: &mut Neighbourhood) {
        (self.height, self.is_route_required) = (Some(height), false);
        self.informed = around.neighbours.keys().copied().collect();
        around.broadcast(ControlPacket::Update(height));
    }

    fn rise(&mut self, level: ReferenceLevel, delta: i64, around: &mut Neighbourhood) {
        self.height.into_iter().for_each(|own| self.set_height(Height { level, delta, ..own }, around));
    }

    /// Cases 1 and 5: a new reference level, above all that it knows.
    fn generate(&mut self, around: &mut Neighbourhood) {
        if around.neighbours.is_empty() {
            self.height = None;
            return;
        }
        // Links that take no time would otherwise give several levels the same time.
        let known = self.heights.values().chain(&self.height).filter_map(|height| height.level.origin);
        let times = known.map(|origin| origin.time).chain(self.last_defined);
        let time = times.map(|time| time + Time::TICK).fold(around.now, Time::max);
        self.last_defined = Some(time);
        let origin = Some(LevelOrigin { time, node: around.node });
        self.rise(ReferenceLevel { origin, is_reflected: false }, 0, around);
        // With no upstream neighbour, the paper's node gives up its height. It may then take it back from an
        // update that was on its way, and so on for ever. This one has its neighbours join the search.
        if self.heights.is_empty() {
            around.broadcast(ControlPacket::Query);
        }
    }

    /// Cases 2 to 5: a neighbour has reversed the last downstream link.
    fn reverse(&mut self, around: &mut Neighbourhood) {
        let levels = || self.heights.values().map(|height| height.level);
        let Some((lowest, highest)) = levels().min().zip(levels().max()) else { return };
        match highest.origin {
            _ if lowest != highest => {
                let deltas = self.heights.values().filter(|it| it.level == highest).map(|it| it.delta);
                self.rise(highest, deltas.min().unwrap_or(0) - 1, around);
            }
            Some(_) if !highest.is_reflected => {
                self.rise(ReferenceLevel { is_reflected: true, ..highest }, 0, around)
            }
            // Its own level has come back from every side, so the network is partitioned.
            Some(origin) if origin.node == around.node => {
                let vouched = self.heights.values().chain(&self.height).map(|height| height.vouched);
                self.clear(vouched.fold(around.now, Time::max), around);
            }
            _ => self.generate(around),
        }
    }

    /// Erases all heights that are no newer than a partition. The paper erases one level, and the others
    /// can then spread to the nodes that it has left, and take turns at that for ever.
    fn clear(&mut self, time: Time, around: &mut Neighbourhood) {
        (self.height, self.cleared) = (None, Some(time));
        self.heights.retain(|_, height| height.vouched > time);
        self.informed.clear();
        around.broadcast(ControlPacket::Clear(time));
        // Its last query may have been answered with a height that it now refuses.
        if self.is_route_required {
            around.broadcast(ControlPacket::Query);
        }
    }
}
