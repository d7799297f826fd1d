//! What a run tells the outside, as it happens.

mod event;
mod fate;

use std::io;
use std::sync::Arc;

pub use event::{BundleId, Cargo, Departure, Event, Form, Hop, Stay};
pub use fate::{Fate, Obstacle};

use super::Path;
use super::router::Reply;
use crate::units::{NodeId, Size, Time};

/// One bundle's whole story, told when it ends.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Journey {
    pub id: BundleId,
    /// The position of the bundle's flow among the scenario's.
    pub flow: usize,
    pub source: NodeId,
    pub destination: NodeId,
    pub size: Size,
    pub created: Time,
    /// When the bundle ended, or the end of the run if it is pending.
    pub ended: Time,
    pub fate: Fate,
    pub path: Arc<Path>,
}

pub trait History {
    fn record(&mut self, _event: &Event) -> io::Result<()> {
        Ok(())
    }

    /// Hears all that a router has said at `time`. The events have only what changes how bundles move.
    fn hear(&mut self, _node: NodeId, _time: Time, _reply: &Reply) {}

    /// Takes a bundle's whole story, right after its [`Event::Ended`].
    fn conclude(&mut self, _journey: &Journey) -> io::Result<()> {
        Ok(())
    }
}

impl History for () {}

impl<A: History, B: History> History for (A, B) {
    fn record(&mut self, event: &Event) -> io::Result<()> {
        self.0.record(event)?;
        self.1.record(event)
    }

    fn hear(&mut self, node: NodeId, time: Time, reply: &Reply) {
        self.0.hear(node, time, reply);
        self.1.hear(node, time, reply);
    }

    fn conclude(&mut self, journey: &Journey) -> io::Result<()> {
        self.0.conclude(journey)?;
        self.1.conclude(journey)
    }
}

impl<H: History> History for Option<H> {
    fn record(&mut self, event: &Event) -> io::Result<()> {
        self.as_mut().map_or(Ok(()), |history| history.record(event))
    }

    fn hear(&mut self, node: NodeId, time: Time, reply: &Reply) {
        self.iter_mut().for_each(|history| history.hear(node, time, reply));
    }

    fn conclude(&mut self, journey: &Journey) -> io::Result<()> {
        self.as_mut().map_or(Ok(()), |history| history.conclude(journey))
    }
}

impl<H: History + ?Sized> History for &mut H {
    fn record(&mut self, event: &Event) -> io::Result<()> {
        (**self).record(event)
    }

    fn hear(&mut self, node: NodeId, time: Time, reply: &Reply) {
        (**self).hear(node, time, reply);
    }

    fn conclude(&mut self, journey: &Journey) -> io::Result<()> {
        (**self).conclude(journey)
    }
}
