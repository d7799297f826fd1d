//! The boundary between the simulator and whatever makes routing decisions.

use std::fmt;

use crate::units::{NodeId, Time};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LinkState {
    pub neighbour: NodeId,
    pub up: bool,
}

/// Asks one node's router to advance. A node's first call is at time 0; its times then rise, and
/// never pass a wake-up that the router asked for.
#[derive(Clone, Debug)]
pub struct Call {
    pub node: NodeId,
    pub time: Time,
    /// Outages that begin or end at `time`, those that begin first.
    pub news: Vec<LinkState>,
}

/// What a router said by the time that it had settled.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Reply {
    /// Destinations with their new next hops, in the order given.
    pub routes: Vec<(NodeId, Option<NodeId>)>,
    /// Links that the router holds down or releases, in the order given. None is held at first.
    pub links: Vec<LinkState>,
    /// Later than the call's time.
    pub wake: Option<Time>,
}

/// One router for each node, started by its first call.
pub trait Routers {
    /// The calls are for different nodes, in order, so they may be served side by side.
    fn consult(&mut self, calls: &[Call]) -> Result<Vec<Reply>, RouterFailure>;
}

/// A router would not start, died, hung or sent nonsense.
#[derive(Debug)]
pub struct RouterFailure {
    pub cause: String,
    /// The node and the simulated time, if the run had begun.
    pub at: Option<(NodeId, Time)>,
    /// Further lines: the exit status, the last output, the log's path.
    pub evidence: Vec<String>,
}

impl RouterFailure {
    pub fn new(cause: impl fmt::Display) -> Self {
        Self { cause: cause.to_string(), at: None, evidence: Vec::new() }
    }
}

impl fmt::Display for RouterFailure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.at {
            Some((node, time)) => write!(f, "the router of node {node} failed at simulated time {time} s")?,
            None => f.write_str("no router could be started")?,
        }
        write!(f, ": {}", self.cause)?;
        self.evidence.iter().try_for_each(|line| write!(f, "\n  {line}"))
    }
}

impl std::error::Error for RouterFailure {}
