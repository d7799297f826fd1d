//! What the engine keeps for each node and each link.

use std::collections::BTreeSet;

use super::briefing::Briefing;
use super::bundle::Slot;
use super::diagnosis::Diary;
use super::egress::Egress;
use super::store::Store;
use crate::models::Random;
use crate::models::admission::Admission;
use crate::models::impairment::Impairment;
use crate::models::scheduler::Scheduler;
use crate::plan::Volume;
use crate::units::Time;

#[derive(Default)]
pub struct Node {
    pub store: Store,
    /// Bytes held, those being sent included.
    pub used: u128,
    pub bundles: u64,
    pub admission: Option<Box<(Box<dyn Admission>, Random)>>,
    /// The waiting bundles that its admission model may push out, by their worth and then their tickets.
    pub expendable: BTreeSet<(u64, u64, Slot)>,
    pub egress: Egress,
    /// `None` until its router is needed.
    pub briefing: Option<Briefing>,
    /// When the agenda has its router's next call.
    pub consult_at: Option<Time>,
    pub decides_bundles: bool,
    pub gates_links: bool,
    pub diary: Diary,
    /// Whether it is among the engine's stirred nodes.
    pub stirred: bool,
}

#[derive(Default)]
pub struct Link {
    pub sending: Option<Slot>,
    /// Of that transmission: its light time, and what it leaves of its last nanosecond.
    pub outcome: (Time, Volume),
    /// When the last transmission finished, and what it left of that nanosecond.
    pub spare: (Time, Volume),
    /// The ticket of the next step of ARQ or HF radio, which may outlast the bundle's sending.
    pub exchange: Option<u64>,
    /// In that exchange.
    pub frames_sent: u64,
    /// Frames or acknowledgements have the transmitter until then.
    pub reserved_until: Time,
    /// Each made when it is first needed.
    pub scheduler: Option<Box<dyn Scheduler>>,
    pub impairments: Vec<(Box<dyn Impairment>, Random)>,
    /// The families and ids of copies that failed. They may be tried again after its next edge.
    pub failed_copies: Vec<(usize, u64)>,
}

impl Link {
    pub fn is_free(&self, now: Time) -> bool {
        self.sending.is_none() && self.exchange.is_none() && self.reserved_until <= now
    }

    pub fn spare_at(&self, now: Time) -> Volume {
        if self.spare.0 == now { self.spare.1 } else { Volume::default() }
    }
}
