//! A router's own speed, for people and for files.

use serde::{Deserialize, Serialize};

use super::wording::{grouped_count, moment, rounded};
use crate::plan::Network;
use crate::sim::{Computation, Speed};
use crate::units::{NodeId, Time};

/// The delay beyond which an answer belongs to another moment, since plans have whole seconds.
const LATE: Time = Time::SECOND;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TimedAnswer {
    pub seconds: f64,
    pub node: NodeId,
    #[serde(rename = "time_s", with = "crate::units::in_seconds")]
    pub due: Time,
    /// How many of the node's contacts ended between when the answer was due and when it would have come.
    pub contacts_ended: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub plan: Option<String>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct RouterSpeed {
    /// The time that all answers took, added up.
    pub computing_s: f64,
    pub longest_computation: Option<TimedAnswer>,
    /// The latest answer, if a real node would have fallen behind its plan.
    pub fell_behind: Option<TimedAnswer>,
}

impl RouterSpeed {
    pub fn new(speed: Speed, network: &Network, plan: Option<&str>) -> Self {
        let answer = |Computation { length, node, due }| {
            let links = network.index_of(node).map_or(0..0, |node| network.outgoing(node));
            let segments = network.links[links].iter().flat_map(|link| link.timeline.remaining(due));
            let contacts_ended =
                segments.filter(|it| it.end == it.window_end && it.end <= due + length).count() as u64;
            TimedAnswer {
                seconds: length.as_secs_f64(),
                node,
                due,
                contacts_ended,
                plan: plan.map(str::to_owned),
            }
        };
        Self {
            computing_s: speed.total.as_secs_f64(),
            longest_computation: speed.longest.map(answer),
            fell_behind: speed.latest.filter(|latest| latest.length > LATE).map(answer),
        }
    }

    pub fn add(&mut self, other: Self) {
        self.computing_s += other.computing_s;
        for (ours, theirs) in [
            (&mut self.longest_computation, other.longest_computation),
            (&mut self.fell_behind, other.fell_behind),
        ] {
            if theirs.as_ref().map(|it| it.seconds) > ours.as_ref().map(|it| it.seconds) {
                *ours = theirs;
            }
        }
    }

    pub fn longest_words(&self) -> Option<String> {
        let longest = self.longest_computation.as_ref()?;
        Some(format!("the longest computation took {} s, {}", rounded(longest.seconds, 2), longest.place()))
    }

    pub fn behind_words(&self) -> Option<String> {
        let late = self.fell_behind.as_ref()?;
        let missed = match late.contacts_ended {
            0 => String::new(),
            count => format!(", and missed the end of {}", grouped_count(count, "contact")),
        };
        let behind = format!("{} s behind its plan, {}{missed}", rounded(late.seconds, 2), late.place());
        Some(format!("on this machine a real node would have fallen {behind}; simulated time waited for it"))
    }
}

impl TimedAnswer {
    fn place(&self) -> String {
        let plan = self.plan.as_ref().map(|plan| format!(" of {plan}")).unwrap_or_default();
        format!("at node {}{plan} at {}", self.node, moment(self.due))
    }
}
