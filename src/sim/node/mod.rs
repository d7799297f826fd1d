//! How a node stores and forwards. The engine reaches a node only through [`NodeModel`].

mod ideal;
mod queues;
mod storage;

use std::cmp::Reverse;

pub use queues::{Queue, QueueKey, QueuePosition};

use super::bundle::{Bundles, Slot};
use super::forwarding_table::ForwardingTable;
use super::history::Fate;
use super::replication::Replication;
use super::transmitter::Transmitter;
use crate::plan::{LinkIndex, NodeIndex};
use crate::scenario::Scenario;
use crate::units::{Size, Time};

/// A bundle that comes to a node, or is created there.
#[derive(Clone, Copy)]
pub struct Newcomer {
    pub size: Size,
    pub priority: u8,
    /// Of its creation.
    pub order: u32,
}

/// A bundle in one of a node's queues.
#[derive(Clone, Copy)]
pub struct Waiting {
    pub key: QueueKey,
    pub position: QueuePosition,
    pub ticket: u64,
    pub size: Size,
    /// A custodian never drops a bundle to make room.
    pub is_in_custody: bool,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Admission {
    /// Once these bundles have been dropped, there is room.
    Accepted {
        pushed_out: Vec<Slot>,
    },
    Refused(Fate),
}

/// The first bundle of one queue that a link could take. The least goes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Offer {
    pub priority: Reverse<u8>,
    pub position: QueuePosition,
    pub link: LinkIndex,
    pub ticket: u64,
    /// Of a larger bundle, only a fragment of this size goes.
    pub room: Size,
}

/// What a node may look at in choosing what to send.
pub struct Outside<'a> {
    pub scenario: &'a Scenario,
    pub now: Time,
    pub bundles: &'a Bundles,
    pub table: &'a ForwardingTable,
    /// By link.
    pub transmitters: &'a [Transmitter],
    pub replication: &'a Replication,
}

pub trait NodeModel {
    fn admit(&mut self, newcomer: Newcomer) -> Admission;

    /// A bundle takes up storage from its admission until its last bit has left, or custody has passed on.
    fn occupy(&mut self, size: Size);

    fn vacate(&mut self, size: Size);

    fn stored_bytes(&self) -> u128;

    fn enqueue(&mut self, bundle: Waiting);

    fn dequeue(&mut self, bundle: Waiting);

    fn queues(&self) -> &[Queue];

    /// Adds what each of its free links could take now.
    fn offer(&mut self, outside: &Outside, offers: &mut Vec<Offer>);

    /// Picks among those of `offers` that are for the same link as the first. `None` if another link
    /// has taken one of their bundles meanwhile.
    fn choose(&mut self, outside: &Outside, offers: &[Offer]) -> Option<Offer>;

    fn pass_link_edge(&mut self, link: LinkIndex);

    /// Whether, since this was last asked, it has made a choice that it need not make again in the same
    /// state of its queues. The laps of a loop cannot be skipped then.
    fn take_unrepeatable(&mut self) -> bool;
}

pub fn model_of(scenario: &Scenario, node: NodeIndex) -> Box<dyn NodeModel> {
    Box::new(ideal::IdealNode::new(scenario, node))
}
