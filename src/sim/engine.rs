//! What every engine offers: it steps, it finishes, and it can be observed.

use std::collections::BTreeSet;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::history::BundleId;
use super::{ForwardingTable, Halt, Speed};
use crate::plan::{LinkIndex, NodeIndex};
use crate::scenario::finding_kind::FindingKind;
use crate::scenario::models::PRIORITIES;
use crate::units::{NodeId, Time};

/// Runs a scenario, and tells the history `H` what happens.
pub trait Engine<H> {
    /// Runs all that happens at the next instant, and gives its time, unless that is after `until` or
    /// nothing is left to happen.
    fn step(&mut self, until: Time) -> Result<Option<Time>, Halt>;

    /// Runs what is left, ends the bundles that are still pending, and stops the routers.
    fn finish(self: Box<Self>) -> Result<(Tally, H), Halt>;

    fn history(&self) -> &H;

    fn bundles_created(&self) -> u64;

    /// The insides of the nodes, unless they are other programs.
    fn nodes(&self) -> Option<&dyn Observable>;
}

/// What a run's routers or nodes have cost, and what they were.
#[derive(Default)]
pub struct Tally {
    pub version: Option<String>,
    pub resources: crate::host::Resources,
    pub started: usize,
    /// How many routers had all their answers in the cache.
    pub cached: usize,

    /// How long the simulation waited for answers.
    pub waited: Duration,
    pub speed: Speed,
    pub routes_on_demand: bool,
    pub lag: Lag,
    /// How each of the scenario's programs has ended.
    pub programs: Vec<ProgramEnd>,
    pub node_faults: Vec<NodeFault>,
    pub mishaps: Mishaps,
    /// The most that each node has held. For a real node that is all which had come and had not been seen to leave.
    pub peaks: Vec<Holding>,
}

/// What a node holds, or the most that it has held.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Holding {
    /// What counts against its `storage`.
    pub bytes: u64,
    /// What that would take of HDTN's storage.
    pub segments: u64,
}

impl Holding {
    pub fn of_segments(segments: u64) -> Self {
        Self { bytes: segments.saturating_mul(crate::hdtn::SEGMENT_BYTES), segments }
    }

    /// The `totalStorageCapacityBytes` that has room for it.
    pub fn hdtn_capacity(self) -> u64 {
        Self::of_segments(self.segments).bytes
    }
}

/// What HDTN's nodes have met that no bundle's fate shows.
#[derive(Default)]
pub struct Mishaps {
    /// The links on which LTP has given up a session, and that have not come back.
    pub given_up: BTreeSet<LinkIndex>,
    /// The real nodes that have run out of storage.
    pub full: BTreeSet<NodeIndex>,
}

/// The faults of one kind that a real node has shown. All but `count` is about the first.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct NodeFault {
    pub kind: FindingKind,
    pub node: NodeId,
    pub count: u64,
    #[serde(rename = "time_s", with = "crate::units::in_seconds")]
    pub time: Time,
    pub bundle: Option<BundleId>,
    pub message: String,
}

#[derive(Default)]
pub struct ProgramEnd {
    /// When and how it exited. `None` if it had to be killed.
    pub exit: Option<(Time, std::process::ExitStatus)>,
    /// All that it has printed.
    pub output: Vec<u8>,
}

/// How far the machine has fallen short of the wall clock.
#[derive(Clone, Copy, Default, Serialize)]
pub struct Lag {
    /// The longest that a bundle or a datagram was handed on late, or that a router was late for a contact.
    #[serde(rename = "most_late_s", with = "crate::units::in_seconds")]
    pub most_late: Time,
    /// How many datagrams the kernel dropped, since a node or a relay did not read them in time.
    pub datagrams_dropped: u64,
}

/// What can be seen of the nodes between two instants. Looking changes nothing.
pub trait Observable {
    fn stored_bytes(&self, node: NodeIndex) -> u128;

    fn waiting_bundles(&self, node: NodeIndex) -> usize;

    /// The waiting bundles of each priority. HDTN's nodes have more in memory and in their outducts.
    fn waiting_by_priority(&self, node: NodeIndex) -> [usize; PRIORITIES];

    /// The time of the next instant, if there is one.
    fn next_time(&self) -> Option<Time>;

    /// When the transmission that is on the link began, if that is known.
    fn sending_since(&self, _link: LinkIndex) -> Option<Time> {
        None
    }

    /// The node's table, if its router runs, is up to date, and keeps one.
    fn table(&self, node: NodeIndex) -> Option<&ForwardingTable>;

    fn bundle_on(&self, link: LinkIndex) -> Option<BundleId>;
}
