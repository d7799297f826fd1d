//! What talking to a router has in common, whichever its release.

use std::time::Duration;

use super::session::RouterSession;
use crate::hdtn::plan::Numbers;
use crate::host::Fault;
use crate::router::kind::NodeRouter;
use crate::scenario::Upload;
use crate::sim::router::{Call, Reply, RouterEvent, RouterFailure};

/// How one release is talked to, in the router's own node numbers.
pub trait Dialogue: Send {
    fn session(&mut self) -> &mut RouterSession;
    /// Begins the router's time 0.
    fn greet(&mut self) -> Result<(), Fault>;
    fn exchange(&mut self, call: &Call) -> Result<Reply, Fault>;
}

pub struct RealRouter<D>(pub D, pub Numbers);

impl<D: Dialogue> RealRouter<D> {
    fn explained<T>(&mut self, result: Result<T, Fault>) -> Result<T, RouterFailure> {
        result.map_err(|fault| self.0.session().explain(fault))
    }
}

impl<D: Dialogue> NodeRouter for RealRouter<D> {
    fn get_ready(&mut self) -> Result<(), RouterFailure> {
        let ready = self.0.session().await_ready();
        self.explained(ready)
    }

    fn set_off(&mut self) -> Result<(), RouterFailure> {
        let greeted = self.0.greet();
        self.explained(greeted)
    }

    fn step(&mut self, call: &Call) -> Result<Reply, RouterFailure> {
        let Self(router, numbers) = self;
        router.session().process.begin_call(call);
        let mut call = call.clone();
        for event in &mut call.events {
            match event {
                RouterEvent::Link(state) => state.neighbour = numbers.theirs(state.neighbour),
                RouterEvent::NeighbourFull(neighbour) => *neighbour = numbers.theirs(*neighbour),
                RouterEvent::InertMessage(_) | RouterEvent::Neighbour(_) | RouterEvent::Message(_) => {}
                RouterEvent::Plan(upload) => {
                    *upload = Upload {
                        time: upload.time,
                        contacts: numbers.their_contacts(&upload.contacts),
                        confidences: Default::default(),
                    }
                    .into()
                }
            }
        }
        let reply = router.exchange(&call).map(|mut reply| {
            reply.links.iter_mut().for_each(|state| state.neighbour = numbers.ours(state.neighbour));
            reply.notices.iter_mut().for_each(|notice| notice.neighbour = numbers.ours(notice.neighbour));
            for (destination, next_hop) in &mut reply.routes {
                (*destination, *next_hop) =
                    (numbers.ours(*destination), next_hop.map(|hop| numbers.ours(hop)));
            }
            reply
        });
        self.explained(reply)
    }

    fn wait_for_core(&mut self) -> Duration {
        self.0.session().process.wait_for_core()
    }
}
