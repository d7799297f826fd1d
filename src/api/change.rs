use std::ops::Range;
use std::time::Duration;

use super::Plan;
use crate::scenario::{self, AddedFlow};
use crate::units::{NodeId, Size, Time};

/// One bundle, like a `[[traffic]]` table with no `interval`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bundle {
    ends: [u64; 2],
    size: u64,
    created: Duration,
    priority: u8,
    lifetime: Option<Duration>,
}

impl Bundle {
    /// Node `from` creates a bundle of `size` bytes for node `to` at the time `created`.
    pub fn new(from: u64, to: u64, size: u64, created: Duration) -> Self {
        Self { ends: [from, to], size, created, priority: 0, lifetime: None }
    }

    /// Sets its priority, from 0 to 4. Higher goes first, and the default is 0.
    pub fn priority(self, priority: u8) -> Self {
        Self { priority, ..self }
    }

    /// Has it dropped if it has not arrived so long after its creation (RFC 9171, section 5.5).
    pub fn lifetime(self, lifetime: Duration) -> Self {
        Self { lifetime: Some(lifetime), ..self }
    }
}

/// A failure of a link that the plan does not have, like an `[[outage]]` table.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Outage {
    ends: [u64; 2],
    start: Duration,
    end: Option<Duration>,
}

impl Outage {
    /// The link from node `from` to node `to` is down during `window`. The way back is not.
    pub fn new(from: u64, to: u64, window: Range<Duration>) -> Self {
        Self { ends: [from, to], start: window.start, end: Some(window.end) }
    }

    /// The link goes down at `start`, and stays down.
    pub fn lasting(from: u64, to: u64, start: Duration) -> Self {
        Self { ends: [from, to], start, end: None }
    }
}

/// A new plan for every node, like an `[[upload]]` table.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Upload {
    plan: Plan,
    time: Duration,
}

impl Upload {
    /// From `time` on, the links follow `plan`, and the routers know it. Its times are on the run's clock.
    pub fn new(plan: Plan, time: Duration) -> Self {
        Self { plan, time }
    }
}

/// What can be added to a [`Scenario`](crate::Scenario), or injected into a [`Simulation`](crate::Simulation).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Change {
    /// A further bundle.
    Bundle(Bundle),
    /// A further outage.
    Outage(Outage),
    /// A new plan.
    Upload(Upload),
}

impl Change {
    pub(super) fn time(&self) -> Time {
        Time::of_duration(match self {
            Self::Bundle(bundle) => bundle.created,
            Self::Outage(outage) => outage.start,
            Self::Upload(upload) => upload.time,
        })
    }

    /// The change to the scenario. A plan that no file has is called by `number`.
    pub(super) fn typed(&self, number: usize) -> scenario::Change {
        let start = self.time();
        match *self {
            Self::Bundle(Bundle { ends, size, priority, lifetime, .. }) => {
                let ([from, to], lifetime) = (ends.map(NodeId), lifetime.map(Time::of_duration));
                let (size, priority) = (Some(Size(size)), Some(priority.into()));
                scenario::Change::Traffic(AddedFlow {
                    from,
                    to,
                    start,
                    size,
                    count: None,
                    priority,
                    lifetime,
                })
            }
            Self::Outage(Outage { ends, end, .. }) => {
                let (ends, span) =
                    (ends.map(|end| Some(NodeId(end))), start..end.map_or(Time::NEVER, Time::of_duration));
                scenario::Change::Outage { ends, span, told: Default::default() }
            }
            Self::Upload(Upload { ref plan, .. }) => {
                scenario::Change::Upload { time: start, plan: plan.as_file(number) }
            }
        }
    }
}

impl From<Bundle> for Change {
    fn from(bundle: Bundle) -> Self {
        Self::Bundle(bundle)
    }
}

impl From<Outage> for Change {
    fn from(outage: Outage) -> Self {
        Self::Outage(outage)
    }
}

impl From<Upload> for Change {
    fn from(upload: Upload) -> Self {
        Self::Upload(upload)
    }
}
