//! HDTN's ingress, after `ProcessPaddedData` in `receive.cpp`.

use std::collections::VecDeque;

use super::{HdtnNode, NodeContext, NodeTimer, drop_bundle};
use crate::plan::LinkIndex;
use crate::sim::hdtn::bundle::{Feed, HdtnBundle, Payload};
use crate::sim::hdtn::events::{Effect, TransferId};
use crate::sim::history::Fate;
use crate::units::Time;

/// An induct's thread. It takes one bundle at a time, so one that waits for a pipeline holds up the rest.
#[derive(Default)]
pub struct Induct {
    pub queue: VecDeque<(HdtnBundle, Option<(LinkIndex, TransferId)>)>,
    /// The outduct for which the first bundle is waiting, and until when.
    wait: Option<(usize, Time)>,
}

impl HdtnNode {
    /// Takes a bundle from a link, or else from an application.
    pub fn receive(
        &mut self,
        bundle: HdtnBundle,
        from: Option<(LinkIndex, TransferId)>,
        context: &mut NodeContext,
    ) {
        let link = from.map(|(link, _)| link);
        let udp =
            link.and_then(|link| self.udp_inducts.iter().find(|it| it.links.binary_search(&link).is_ok()));
        let induct = self.inducts.entry(udp.map(|it| it.links[0]).or(link)).or_default();
        if udp.is_some_and(|it| induct.queue.len() >= it.buffer) {
            return drop_bundle(bundle, Fate::InductFull, context);
        }
        induct.queue.push_back((bundle, from));
    }

    /// Lets each induct pass on one bundle. Gives whether any did.
    pub(super) fn serve_inducts(&mut self, context: &mut NodeContext) -> bool {
        let mut inducts = std::mem::take(&mut self.inducts);
        let served = inducts.values_mut().fold(false, |served, induct| self.serve(induct, context) | served);
        self.inducts = inducts;
        served
    }

    fn serve(&mut self, induct: &mut Induct, context: &mut NodeContext) -> bool {
        let Some((bundle, _)) = induct.queue.front() else { return false };
        let may_cut_through = !bundle.wants_custody
            && bundle.destination != self.index
            && bundle.size <= self.settings.largest_bundle;
        let open_port = || {
            self.port_to(bundle.destination, context)
                .filter(|&port| may_cut_through && self.ports[port].is_up)
        };
        let port = induct.wait.map(|(port, _)| port).or_else(open_port);
        let feed = port.and_then(|port| self.reserve_pipeline(port, bundle));
        if let (Some(port), None) = (port, feed) {
            let until = induct.wait.map_or(context.now + self.settings.ingress_wait, |(_, until)| until);
            if until > context.now {
                if induct.wait.replace((port, until)).is_none() {
                    self.set_timer(until, NodeTimer::IngressWait, context);
                }
                return false;
            }
        }
        induct.wait = None;
        let Some((bundle, from)) = induct.queue.pop_front() else { return false };
        match port.zip(feed) {
            Some((port, Feed::Ingress)) => self.hand_to_egress(bundle, Feed::Ingress, port, context),
            Some((port, _)) => self.queue_cut_through(port, bundle, context),
            None => self.take_in(bundle, context),
        }
        context.effects.extend(from.map(|(link, transfer)| Effect::Processed(link, transfer)));
        true
    }

    fn reserve_pipeline(&mut self, port: usize, bundle: &HdtnBundle) -> Option<Feed> {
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

    /// Delivers, stores or drops a bundle that does not cut through.
    fn take_in(&mut self, bundle: HdtnBundle, context: &mut NodeContext) {
        if bundle.destination == self.index {
            match &bundle.payload {
                Payload::Signal(signal) => self.hear_signal(signal, context),
                Payload::Data(_) => self.acknowledge_delivery(&bundle, context),
            }
            context.effects.push_back(Effect::Discard(bundle, None));
        } else if bundle.size > self.settings.largest_bundle {
            drop_bundle(bundle, Fate::Oversized, context);
        } else if bundle.wants_custody {
            self.take_custody(bundle, context);
        } else {
            self.store(bundle, context);
        }
    }
}
