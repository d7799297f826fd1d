//! HDTN's outducts, each with the link that it sends on and what the far induct sends back.

mod bucket;
mod ltp;
mod tcp;
mod udp;

use super::bundle::{HdtnBundle, Parcel};
use super::events::{Due, Effect, Effects, TransferId};
use crate::hdtn::config::OutductLayer;
use crate::sim::hdtn::Channel;
use crate::sim::history::{BundleId, Departure, Event, Fate, Hop};
use crate::units::Time;
use ltp::Round;

/// The time from a bundle's landing until it is in the next node's ingress: about a hop on loopback. It
/// also keeps a routing loop from taking no time.
const PROCESSING_TIME: Time = Time(500_000);

#[derive(Clone, Copy)]
pub enum OutductTimer {
    /// The token bucket lets a packet go.
    Tokens,
    /// The first bundle on a TCP connection lands.
    Landing,
    Acknowledgement(TransferId),
    Outage,
    CheckpointLands(Round),
    CheckpointTimeout(Round),
    /// An LTP report goes again, having been sent so often.
    SendReport(Round, u64),
    ReportLands(Round),
    Ping,
    PingEnds {
        is_answered: bool,
    },
}

pub trait Outduct {
    fn start(&mut self, _wire: &mut Wire) {}

    fn forward(&mut self, parcel: Parcel, wire: &mut Wire);

    /// The router has told egress of a contact's start, with its rate, or of its end.
    fn set_contact(&mut self, _rate_bps: Option<u64>, _wire: &mut Wire) {}

    fn wake(&mut self, timer: OutductTimer, wire: &mut Wire);

    /// The next node's ingress has taken a bundle.
    fn note_processed(&mut self, _transfer: TransferId, _wire: &mut Wire) {}

    /// The first bundle that the outduct has not yet got across, and how many such there are.
    fn backlog(&self) -> (Option<BundleId>, usize);

    /// The copies that the outduct keeps until it hears from the next node, which may long have lost its own.
    fn unacknowledged(&self) -> Vec<HdtnBundle> {
        Vec::new()
    }

    /// What the link has carried by `now` of bundles that have not landed, and that no event has told yet.
    fn untold_frames(&self, _channel: &Channel, _now: Time) -> Vec<Event> {
        Vec::new()
    }

    /// The bundles that the outduct has not yet got across, each with when it began to leave, if it has by `now`.
    fn into_bundles(self: Box<Self>, now: Time) -> Vec<(HdtnBundle, Option<Time>)>;
}

pub fn of_layer(layer: OutductLayer) -> Box<dyn Outduct> {
    match layer {
        OutductLayer::Udp { rate_window_us } => Box::new(udp::Udp::new(rate_window_us)),
        OutductLayer::Stcp => Box::new(tcp::Tcp::new(false)),
        OutductLayer::Tcpcl => Box::new(tcp::Tcp::new(true)),
        OutductLayer::Ltp(config) => Box::new(ltp::Ltp::new(config)),
    }
}

/// An outduct's link at one instant.
pub struct Wire<'a, 'scenario> {
    pub now: Time,
    pub channel: &'a mut Channel<'scenario>,
    pub effects: &'a mut Effects,
}

impl Wire<'_, '_> {
    fn set_timer(&mut self, time: Time, timer: OutductTimer) {
        self.effects.push_back(Effect::Schedule(time, Due::Outduct(self.channel.link, timer)));
    }

    fn set_delay(&mut self, delay: Time, timer: OutductTimer) {
        self.set_timer(self.now + delay, timer);
    }

    fn record(&mut self, event: Event) {
        self.effects.push_back(Effect::Record(event));
    }

    fn hop(&self, parcel: &Parcel, span: [Time; 2], owlt: Time) -> Hop {
        parcel.bundle.track.hop(self.channel.ends[1], span, owlt, parcel.stored)
    }

    /// A copy of the bundle gets across.
    fn land(&mut self, bundle: HdtnBundle, hop: Hop, transfer: TransferId) {
        let (owlt, link) = (hop.owlt + PROCESSING_TIME, self.channel.link);
        self.record(Event::Sent(Hop { owlt, ..hop }));
        self.effects
            .push_back(Effect::Schedule(hop.time + hop.length + owlt, Due::Landing(link, bundle, transfer)));
    }

    fn lose(&mut self, mut bundle: HdtnBundle, hop: Hop, fate: Fate) {
        self.record(Event::Sent(Hop { is_lost: true, ..hop }));
        bundle.track.since = self.now;
        self.effects.push_back(Effect::Discard(bundle, Some(Departure::Fate(fate))));
    }

    fn acknowledge(&mut self, parcel: Parcel) {
        self.effects.push_back(Effect::Acknowledged(self.channel.link, parcel));
    }

    fn report_status(&mut self, is_up: bool) {
        self.effects.push_back(Effect::LinkStatus(self.channel.link, is_up));
    }
}
