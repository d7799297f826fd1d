//! All that one node's router says over a scenario that has no traffic.
//!
//! That depends on no other router, so transcripts can be taken in any order and on any machine.

use serde::{Deserialize, Serialize};

use super::{Fleet, Router, Speed};
use crate::Error;
use crate::input::Problem;
use crate::plan::NodeIndex;
use crate::scenario::Scenario;
use crate::sim::RouterInbox;
use crate::sim::router::{Reply, Routers};
use crate::units::{NodeId, Time};

#[derive(Serialize, Deserialize)]
pub struct Transcript {
    /// Those that say anything, without their wake-ups.
    pub replies: Vec<(Time, Reply)>,
    pub speed: Speed,
}

impl Router {
    /// Up to and including `until`.
    pub fn transcript(
        &self,
        scenario: &Scenario,
        node: NodeIndex,
        destinations: Vec<NodeId>,
        until: Time,
    ) -> Result<Transcript, Error> {
        self.spec.check(scenario)?;
        let mut fleet = Fleet::in_step(self, scenario, destinations, None)?;
        let (mut inbox, mut replies) = (RouterInbox::new(scenario, node), Vec::new());
        while inbox.next_time() <= until {
            let call = inbox.next_call();
            let mut reply = fleet.consult(std::slice::from_ref(&call))?.pop().unwrap_or_default();
            if reply.decides_bundles {
                let cause = "this router decides for each bundle, and has no table to judge";
                return Err(Problem::new("--router", cause, "try it with `run` or `compare`").into());
            }
            inbox.set_wake(&call, reply.wake.take())?;
            if reply != Reply::default() {
                replies.push((call.time, reply));
            }
        }
        Ok(Transcript { replies, speed: fleet.stop().speed })
    }
}
