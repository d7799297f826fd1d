//! The boundary between the simulator and whatever makes routing decisions.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Tally;
use crate::host::{Failure, Fault};
use crate::input::ErrorSource;
use crate::plan::Network;
pub use crate::routing::decision::{Action, Backlog, Order, ProbeAnswer, Query};
use crate::scenario::{InertMessage, Upload};
use crate::units::{NodeId, Size, Time};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct LinkState {
    pub neighbour: NodeId,
    pub up: bool,
}

/// What a router tells egress at a contact's edge. Real egress paces the link by it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ContactNotice {
    pub neighbour: NodeId,
    pub up: bool,
    /// The contact's rate, where 0 is unlimited.
    pub rate_bps: u64,
}

/// A message from one node's router to a neighbour's.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RoutingMessage {
    /// The message's receiver in a reply, and its sender in a call.
    pub neighbour: NodeId,
    pub payload: Vec<u8>,
    /// The size of the message on the link.
    pub size: Size,
}

#[derive(Clone, Debug)]
pub enum RouterEvent {
    Plan(Arc<Upload>),
    /// An outage begins or ends.
    Link(LinkState),
    /// This neighbour has refused custody for want of room.
    NeighbourFull(NodeId),
    InertMessage(InertMessage),
    /// The links to and from a node begin or cease to work both ways. Only a router that senses its
    /// neighbours gets this and the next.
    Neighbour(LinkState),
    Message(RoutingMessage),
}

/// Asks one node's router to advance. A node's first call is at time 0; its times never fall, and
/// never pass a wake-up that the router asked for.
#[derive(Clone, Debug)]
pub struct Call {
    pub node: NodeId,
    pub time: Time,
    /// What has happened: a new plan first, and outages that begin before those that end.
    pub events: Vec<RouterEvent>,
    /// The bundles to decide on, for a router that decides for each. They never come with events.
    pub bundles: Vec<Query>,
    pub backlogs: Vec<Backlog>,
    /// The destinations that a router which finds routes on demand is to keep fresh until the next call.
    pub wanted: Option<Vec<NodeId>>,
}

impl Call {
    pub fn new(node: NodeId, time: Time) -> Self {
        Self { node, time, events: Vec::new(), bundles: Vec::new(), backlogs: Vec::new(), wanted: None }
    }

    /// When the router is next to be called, by the `wake` of its reply, which must be later than this call.
    pub fn checked_wake(&self, wake: Option<Time>) -> Result<Time, RouterFailure> {
        match wake.unwrap_or(Time::NEVER) {
            wake if wake > self.time => Ok(wake),
            wake => Err(RouterFailure::during(
                self,
                format!("it asked to be woken at {wake} s, which is not later"),
            )),
        }
    }
}

/// What a router said by the time that it had settled.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Reply {
    /// Destinations with their new next hops, in the order given.
    pub routes: Vec<(NodeId, Option<NodeId>)>,
    /// Links that the router holds down or releases, in the order given. None is held at first.
    pub links: Vec<LinkState>,
    /// When the router is next to be called, which is later than the call's time.
    pub wake: Option<Time>,
    /// Whether the router has no table, and is to be asked about each bundle. Said in the first reply.
    pub decides_bundles: bool,
    /// An order for each of the call's bundles.
    pub orders: Vec<Order>,
    /// Whether the node sends whenever a link is released, at the notices' rate. Said in the first reply.
    /// Ideal nodes follow the plan all the same; the model of HDTN's nodes follows these two.
    pub gates_links: bool,
    pub notices: Vec<ContactNotice>,
    /// Whether the router is to be told of its neighbours and of the routes that bundles want, and may
    /// send messages. Said in the first reply. What such a router says is never stored.
    #[serde(skip)]
    pub senses_neighbours: bool,
    #[serde(skip)]
    pub messages: Vec<RoutingMessage>,
}

impl Reply {
    pub fn check_orders(&self, call: &Call) -> Result<(), RouterFailure> {
        let is_past = |order: &Order| order.review.is_some_and(|time| time <= call.time);
        if !call.bundles.is_empty()
            && (self.orders.len() != call.bundles.len() || self.orders.iter().any(is_past))
        {
            return Err(RouterFailure::during(
                call,
                "it must give one order for each bundle, with no review that is not later",
            ));
        }
        Ok(())
    }
}

/// One router for each node, started by its first call.
pub trait Routers {
    /// Answers the calls. They are for different nodes, in order, so they may be served side by side.
    fn consult(&mut self, calls: &[Call]) -> Result<Vec<Reply>, RouterFailure>;

    /// Whether each call is to say which routes are wanted.
    fn routes_on_demand(&self) -> bool {
        false
    }

    /// Whether the routers are HDTN 1.0's, where a scheduler opens the links. Known after the first call.
    fn has_scheduler(&self) -> bool {
        false
    }

    /// The links as the routers were told of them, if their plans had to be rounded.
    fn rounded_network(&self) -> Option<&Network> {
        None
    }

    /// Stops the routers, and says what they have cost.
    fn stop(&mut self) -> Tally {
        Tally::default()
    }
}

/// A router would not start, died, hung or sent nonsense.
#[derive(Debug)]
pub struct RouterFailure {
    pub cause: String,
    /// The node and the simulated time, if the run had begun.
    pub at: Option<(NodeId, Time)>,
    /// Further lines: the exit status, the last output, the log's path.
    pub evidence: Vec<String>,
    pub source: ErrorSource,
}

impl RouterFailure {
    pub fn new(cause: impl fmt::Display) -> Self {
        Self { cause: cause.to_string(), at: None, evidence: Vec::new(), source: ErrorSource::default() }
    }

    pub fn during(call: &Call, cause: impl fmt::Display) -> Self {
        Self::new(cause).in_call(call)
    }

    /// The limit that the router has met, if that is why it failed.
    pub fn fault(&self) -> Option<&Fault> {
        self.source.get()?.downcast_ref()
    }

    pub fn in_call(self, call: &Call) -> Self {
        Self { at: Some((call.node, call.time)), ..self }
    }
}

impl fmt::Display for RouterFailure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.at {
            Some((node, time)) => {
                match self.fault() {
                    Some(Fault::OfProgram(name, _)) => write!(f, "the program {name:?} on node {node}")?,
                    _ => write!(f, "the router of node {node}")?,
                }
                write!(f, " failed at simulated time {time} s")?
            }
            None => f.write_str("no router could be started")?,
        }
        write!(f, ": {}", self.cause)?;
        self.evidence.iter().try_for_each(|line| write!(f, "\n  {line}"))
    }
}

impl From<Fault> for RouterFailure {
    fn from(fault: Fault) -> Self {
        let failure = Self::new(&fault);
        match fault {
            Fault::Unstarted(_, error) | Fault::System(error) => {
                Self { source: ErrorSource::of(error), ..failure }
            }
            // A job may want to know which limit was met.
            Fault::Hung
            | Fault::TimedOut(_)
            | Fault::Bloated(_)
            | Fault::ForeignClock(_)
            | Fault::Deadlock(_)
            | Fault::Unsimulable(_)
            | Fault::OfProgram(..) => Self { source: ErrorSource::of(fault), ..failure },
            _ => failure,
        }
    }
}

impl From<Failure> for RouterFailure {
    fn from(Failure { fault, evidence }: Failure) -> Self {
        Self { evidence, ..fault.into() }
    }
}

impl std::error::Error for RouterFailure {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.source.get()
    }
}
