//! An HDTN node but for its router and its outducts.

mod custody;
mod ingress;
mod release;

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use super::bundle::{Bundle, Feed, Parcel};
use super::effect::{Due, Effect, Effects};
use super::storage::Storage;
use crate::hdtn::config::{NodeConfig, OutductConfig};

use crate::plan::{LinkIndex, Network, NodeIndex};

use crate::sim::ForwardingTable;
use crate::sim::history::{BundleId, Departure, Fate};
use crate::units::{Size, Time};
use custody::Custody;
use ingress::Induct;

#[derive(Clone, Copy)]
pub enum Timer {
    /// Ingress has waited as long as it will for a pipeline.
    IngressWait,
    Expiry,
    Custody(BundleId),
    AggregateSignals,
}

#[derive(Clone, Copy, Default)]
struct Load {
    bundles: u64,
    bytes: u64,
}

impl Load {
    fn add(&mut self, size: Size) {
        (self.bundles, self.bytes) = (self.bundles + 1, self.bytes + size.0);
    }

    fn remove(&mut self, size: Size) {
        (self.bundles, self.bytes) = (self.bundles - 1, self.bytes - size.0);
    }

    fn has_room_for(self, size: Size, limit: Load) -> bool {
        self.bundles < limit.bundles && self.bytes + size.0 <= limit.bytes
    }
}

/// What ingress and storage know of one outduct.
#[derive(Default)]
struct Port {
    is_up: bool,
    /// Of each of the three loads: half of the outduct's pipeline.
    limit: Load,
    ingress_to_egress: Load,
    ingress_to_storage: Load,
    storage_to_egress: Load,
    /// In storage's memory, and not on its disk.
    cut_through: VecDeque<Bundle>,
    tries_cut_through: bool,
}

/// What a node may look at, and where it leaves what it wants done.
pub struct Surroundings<'a> {
    pub now: Time,
    pub network: &'a Network,
    pub table: &'a ForwardingTable,
    pub effects: &'a mut Effects,
}

pub struct Node {
    index: NodeIndex,
    settings: NodeConfig,
    first_link: LinkIndex,
    ports: Vec<Port>,
    /// Those with a cut-through queue.
    busy_ports: BTreeSet<usize>,
    /// By the link that ends there; `None` for the node's applications.
    inducts: BTreeMap<Option<LinkIndex>, Induct>,
    storage: Storage,
    custody: Custody,
    /// For which a timer is set.
    expiries: BTreeSet<Time>,
}

impl Node {
    pub fn new(
        index: NodeIndex,
        first_link: LinkIndex,
        settings: NodeConfig,
        outducts: &[OutductConfig],
    ) -> Self {
        let port = |it: &OutductConfig| Port {
            limit: Load { bundles: it.pipeline_bundles / 2, bytes: it.pipeline_bytes / 2 },
            ..Port::default()
        };
        Self {
            index,
            first_link,
            ports: outducts.iter().map(port).collect(),
            busy_ports: BTreeSet::new(),
            inducts: BTreeMap::new(),
            storage: Storage::new(settings.capacity),
            custody: Custody::default(),
            expiries: BTreeSet::new(),
            settings,
        }
    }

    pub fn stored(&self) -> Size {
        self.storage.bytes()
    }

    pub fn stored_priorities(&self) -> impl Iterator<Item = u8> {
        self.storage.priorities()
    }

    pub fn waiting(&self) -> usize {
        let in_memory = self
            .ports
            .iter()
            .map(|port| port.cut_through.len())
            .chain(self.inducts.values().map(Induct::len));
        self.storage.waiting() + in_memory.sum::<usize>()
    }

    /// Does all that it can do at this instant.
    pub fn work(&mut self, around: &mut Surroundings) {
        while self.serve_inducts(around) | self.release(around) {}
    }

    pub fn set_link(&mut self, link: LinkIndex, is_up: bool, around: &mut Surroundings) {
        let port = link - self.first_link;
        self.ports[port].is_up = is_up;
        while !is_up && self.store_cut_through(port, around) {}
    }

    pub fn wake(&mut self, timer: Timer, around: &mut Surroundings) {
        match timer {
            Timer::IngressWait => {}
            Timer::Expiry => {
                self.expiries.remove(&around.now);
                self.delete_expired(around);
            }
            Timer::Custody(id) => self.pass_custody_timer(id, around),
            Timer::AggregateSignals => self.send_aggregate_signals(around),
        }
    }

    /// The outduct has sent it.
    pub fn acknowledge(&mut self, parcel: Parcel, around: &mut Surroundings) {
        self.leave_pipeline(&parcel);
        let Parcel { bundle, feed, .. } = parcel;
        if bundle.wants_custody {
            return self.await_signal(bundle, around);
        } else if feed == Feed::Disk {
            self.storage.free(bundle.size);
        }
        around.effects.push_back(Effect::Discard(bundle, None));
    }

    /// The outduct could not send it.
    pub fn take_back(&mut self, parcel: Parcel, around: &mut Surroundings) {
        self.leave_pipeline(&parcel);
        match parcel.feed {
            Feed::Disk => self.await_sending(parcel.bundle, true, around),
            Feed::Ingress | Feed::ThroughStorage => self.store(parcel.bundle, around),
        }
    }

    /// Each with whether it is waiting for a custody signal.
    pub fn into_bundles(self) -> impl Iterator<Item = (Bundle, Option<LinkIndex>)> {
        let in_memory = self.ports.into_iter().flat_map(|port| port.cut_through);
        let waiting = in_memory
            .chain(self.inducts.into_values().flat_map(Induct::into_bundles))
            .chain(self.storage.into_bundles());
        waiting
            .map(|bundle| (bundle, None))
            .chain(self.custody.into_retained().map(|(bundle, link)| (bundle, Some(link))))
    }

    fn leave_pipeline(&mut self, Parcel { bundle, feed, port, .. }: &Parcel) {
        let port = &mut self.ports[*port];
        match feed {
            Feed::Ingress => port.ingress_to_egress.remove(bundle.size),
            Feed::Disk => port.storage_to_egress.remove(bundle.size),
            Feed::ThroughStorage => {
                port.ingress_to_storage.remove(bundle.size);
                port.storage_to_egress.remove(bundle.size);
            }
        }
    }

    fn port_to(&self, destination: NodeIndex, around: &Surroundings) -> Option<usize> {
        Some(around.table.route(around.network.nodes[destination]).link? - self.first_link)
    }

    /// Egress looks the route up again.
    fn hand_to_egress(&mut self, bundle: Bundle, feed: Feed, port: usize, around: &mut Surroundings) {
        let outduct = self.port_to(bundle.destination, around);
        let parcel = Parcel { bundle, feed, port, stored: self.stored() };
        match outduct {
            Some(outduct) => around.effects.push_back(Effect::Forward(self.first_link + outduct, parcel)),
            None => self.take_back(parcel, around),
        }
    }

    fn set_timer(&self, time: Time, timer: Timer, around: &mut Surroundings) {
        around.effects.push_back(Effect::Schedule(time, Due::Node(self.index, timer)));
    }
}

fn drop_bundle(bundle: Bundle, fate: Fate, around: &mut Surroundings) {
    around.effects.push_back(Effect::Discard(bundle, Some(Departure::Fate(fate))));
}
