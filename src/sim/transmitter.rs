//! The sending end of one link.

use std::collections::VecDeque;

use super::ideal::Slot;
use crate::plan::{LinkIndex, Volume};
use crate::scenario::Scenario;
use crate::scenario::models::impairment::Impairment;
use crate::scenario::models::{Purpose, Random, stream};
use crate::units::{Size, Time};

/// A bundle's way through a convergence layer. It may outlast the bundle's own sending.
#[derive(Clone, Copy)]
struct Transfer {
    /// The ticket of the transfer's next timer.
    ticket: u64,
    frames: u64,
}

#[derive(Default)]
pub struct Transmitter {
    sending: Option<Slot>,
    /// The bundles of a stream that follow the one being sent.
    following: VecDeque<Slot>,
    /// Whether the link is a stream that takes a further bundle now, however busy it is.
    pub takes_more: bool,
    /// The present transmission's light time, and what it leaves of its last nanosecond.
    pub outcome: (Time, Volume),
    /// When the last transmission finished, and what it left of that nanosecond.
    spare: (Time, Volume),
    transfer: Option<Transfer>,
    /// Until when frames or acknowledgements have the link.
    pub reserved_until: Time,
    /// The link's sources of errors, made when they are first needed.
    impairments: Vec<(Box<dyn Impairment>, Random)>,
}

impl Transmitter {
    pub fn new(is_stream: bool) -> Self {
        Self { takes_more: is_stream, ..Self::default() }
    }

    pub fn is_idle(&self, now: Time) -> bool {
        self.sending.is_none() && self.transfer.is_none() && self.reserved_until <= now
    }

    /// Whether the link can take a further bundle.
    pub fn is_free(&self, now: Time) -> bool {
        self.is_idle(now) || self.takes_more
    }

    /// The bundle that is being sent; in a stream, the oldest.
    pub fn sending(&self) -> Option<Slot> {
        self.sending
    }

    pub fn following(&self) -> &VecDeque<Slot> {
        &self.following
    }

    /// The bundles that are being sent, the oldest first.
    pub fn all_sending(&self) -> impl Iterator<Item = Slot> {
        self.sending.into_iter().chain(self.following.iter().copied())
    }

    pub fn begin_sending(&mut self, slot: Slot) {
        if self.sending.is_some() { self.following.push_back(slot) } else { self.sending = Some(slot) }
    }

    pub fn stop_sending(&mut self, slot: Slot) {
        if self.sending == Some(slot) {
            self.sending = self.following.pop_front();
        } else if let Some(position) = self.following.iter().rposition(|&other| other == slot) {
            self.following.remove(position);
        }
    }

    /// Finishes the present transmission, and gives its light time.
    pub fn finish(&mut self, now: Time) -> Time {
        self.spare = (now, self.outcome.1);
        self.outcome.0
    }

    pub fn spare_at(&self, now: Time) -> Volume {
        if self.spare.0 == now { self.spare.1 } else { Volume::default() }
    }

    /// Reserves the link for a coasting bundle's transmission.
    pub fn lend(&mut self, until: Time, spare: Volume) {
        (self.reserved_until, self.spare) = (until, (until, spare));
    }

    /// Begins a transfer, or goes on with the one that it has. Any earlier timer is void.
    pub fn await_timer(&mut self, ticket: u64) {
        self.transfer = Some(Transfer { ticket, frames: self.frames_sent() });
    }

    pub fn is_transferring(&self) -> bool {
        self.transfer.is_some()
    }

    pub fn awaits(&self, ticket: u64) -> bool {
        self.transfer.is_some_and(|transfer| transfer.ticket == ticket)
    }

    /// Ends the transfer, and gives whether there was one.
    pub fn end_transfer(&mut self) -> bool {
        self.transfer.take().is_some()
    }

    pub fn note_frames(&mut self, count: u64) {
        self.transfer.iter_mut().for_each(|transfer| transfer.frames += count);
    }

    /// How many frames the present transfer has sent.
    pub fn frames_sent(&self) -> u64 {
        self.transfer.map_or(0, |transfer| transfer.frames)
    }

    /// Draws whether `size` bytes meet an error on `link`, which is the transmitter's own.
    pub fn is_corrupted(&mut self, scenario: &Scenario, link: LinkIndex, size: Size) -> bool {
        let (network, models) = (&scenario.network, &scenario.lane_settings(link).models);
        if self.impairments.is_empty() {
            let ends = [network.nodes[scenario.lane(link).from], scenario.far_end(link)];
            let lane = (scenario.lane_number(link) as u64) << 16;
            let random = |number| stream(scenario.seed, Purpose::Impairment, ends, lane | number);
            self.impairments
                .extend(models.impairments.iter().map(|(number, factory)| (factory.make(), random(*number))));
        }
        // Each draws whatever the others say, so that adding one leaves their streams alone.
        let bits = models.code.bits(size);
        self.impairments
            .iter_mut()
            .fold(false, |corrupted, (model, random)| model.corrupts(bits, random) | corrupted)
    }
}
