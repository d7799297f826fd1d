//! HDTN's ingress, after `ProcessPaddedData` in `receive.cpp`.

use std::collections::VecDeque;

use super::{Node, Surroundings, Timer, drop_bundle};
use crate::plan::LinkIndex;
use crate::sim::hdtn::bundle::{Bundle, Feed, Payload};
use crate::sim::hdtn::effect::{Effect, Receipt};
use crate::sim::history::Fate;
use crate::units::Time;

/// Its thread takes one bundle at a time, so one that waits for a pipeline holds up all behind it.
#[derive(Default)]
pub struct Induct {
    queue: VecDeque<(Bundle, Option<(LinkIndex, Receipt)>)>,
    /// The outduct for which the first is waiting, and until when.
    wait: Option<(usize, Time)>,
}

impl Induct {
    pub fn len(&self) -> usize {
        self.queue.len()
    }

    pub fn into_bundles(self) -> impl Iterator<Item = Bundle> {
        self.queue.into_iter().map(|(bundle, _)| bundle)
    }
}

impl Node {
    /// From a link, or else from an application.
    pub fn receive(&mut self, bundle: Bundle, from: Option<(LinkIndex, Receipt)>, around: &mut Surroundings) {
        let buffer = self.settings.udp_buffer.filter(|_| from.is_some());
        let induct =
            self.inducts.entry(from.map(|(link, _)| if buffer.is_some() { 0 } else { link })).or_default();
        if buffer.is_some_and(|buffer| induct.len() >= buffer) {
            return drop_bundle(bundle, Fate::InductFull, around);
        }
        induct.queue.push_back((bundle, from));
    }

    /// Lets each induct pass on one bundle. Gives whether any did.
    pub(super) fn serve_inducts(&mut self, around: &mut Surroundings) -> bool {
        let mut inducts = std::mem::take(&mut self.inducts);
        let served = inducts.values_mut().fold(false, |served, induct| self.serve(induct, around) | served);
        self.inducts = inducts;
        served
    }

    fn serve(&mut self, induct: &mut Induct, around: &mut Surroundings) -> bool {
        let Some((bundle, _)) = induct.queue.front() else { return false };
        let may_cut_through = !bundle.wants_custody
            && bundle.destination != self.index
            && bundle.size <= self.settings.largest_bundle;
        let open_port = || {
            self.port_to(bundle.destination, around).filter(|&port| may_cut_through && self.ports[port].is_up)
        };
        let port = induct.wait.map(|(port, _)| port).or_else(open_port);
        let feed = port.and_then(|port| self.reserve_pipeline(port, bundle));
        if let (Some(port), None) = (port, feed) {
            let until = induct.wait.map_or(around.now + self.settings.ingress_wait, |(_, until)| until);
            if until > around.now {
                if induct.wait.replace((port, until)).is_none() {
                    self.set_timer(until, Timer::IngressWait, around);
                }
                return false;
            }
        }
        induct.wait = None;
        let Some((bundle, from)) = induct.queue.pop_front() else { return false };
        match port.zip(feed) {
            Some((port, Feed::Ingress)) => self.hand_to_egress(bundle, Feed::Ingress, port, around),
            Some((port, _)) => self.queue_cut_through(port, bundle, around),
            None => self.take_in(bundle, around),
        }
        around.effects.extend(from.map(|(link, receipt)| Effect::Processed(link, receipt)));
        true
    }

    fn reserve_pipeline(&mut self, port: usize, bundle: &Bundle) -> Option<Feed> {
        let port = &mut self.ports[port];
        if !self.settings.enforces_priority && port.ingress_to_egress.has_room_for(bundle.size, port.limit) {
            port.ingress_to_egress.add(bundle.size);
            return Some(Feed::Ingress);
        }
        port.ingress_to_storage.has_room_for(bundle.size, port.limit).then(|| {
            port.ingress_to_storage.add(bundle.size);
            Feed::ThroughStorage
        })
    }

    /// For a bundle that does not cut through.
    fn take_in(&mut self, bundle: Bundle, around: &mut Surroundings) {
        if bundle.destination == self.index {
            match &bundle.payload {
                Payload::Signal(signal) => self.hear_signal(signal, around),
                Payload::Data(_) => self.acknowledge_delivery(&bundle, around),
            }
            around.effects.push_back(Effect::Discard(bundle, None));
        } else if bundle.size > self.settings.largest_bundle {
            drop_bundle(bundle, Fate::Oversized, around);
        } else if bundle.wants_custody {
            self.take_custody(bundle, around);
        } else {
            self.store(bundle, around);
        }
    }
}
