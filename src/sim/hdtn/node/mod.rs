//! An HDTN node but for its router and its outducts.

mod custody;
mod ingress;
mod release;

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use super::bundle::{Feed, HdtnBundle, Parcel};
use super::events::{Due, Effect, Effects};
use super::storage::Disk;
use crate::hdtn::config::{NodeConfig, OutductConfig};
use crate::plan::{LinkIndex, Network, NodeIndex};
use crate::scenario::UdpInduct;
use crate::sim::ForwardingTable;
use crate::sim::Holding;
use crate::sim::history::{BundleId, Departure, Fate};
use crate::units::{Size, Time};
use custody::CustodyManager;
use ingress::Induct;

#[derive(Clone, Copy)]
pub enum NodeTimer {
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
    /// The limit of each of the three loads: half of the outduct's pipeline.
    limit: Load,
    ingress_to_egress: Load,
    ingress_to_storage: Load,
    storage_to_egress: Load,
    /// The bundles that are in storage's memory, and not on its disk.
    cut_through: VecDeque<HdtnBundle>,
    tries_cut_through: bool,
}

/// What a node may look at, and where it leaves what it wants done.
pub struct NodeContext<'a> {
    pub now: Time,
    pub network: &'a Network,
    pub table: &'a ForwardingTable,
    pub effects: &'a mut Effects,
}

pub struct HdtnNode {
    index: NodeIndex,
    settings: NodeConfig,
    first_link: LinkIndex,
    ports: Vec<Port>,
    /// The ports with a cut-through queue.
    busy_ports: BTreeSet<usize>,
    /// The inducts, by the link that ends at each, or `None` for the node's applications.
    inducts: BTreeMap<Option<LinkIndex>, Induct>,
    udp_inducts: Vec<UdpInduct>,
    storage: Disk,
    custody: CustodyManager,
    /// The times of expiry for which a timer is set.
    expiries: BTreeSet<Time>,
}

impl HdtnNode {
    pub fn new(
        index: NodeIndex,
        first_link: LinkIndex,
        settings: NodeConfig,
        outducts: &[OutductConfig],
        udp_inducts: Vec<UdpInduct>,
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
            udp_inducts,
            storage: Disk::new(settings.capacity),
            custody: CustodyManager::default(),
            expiries: BTreeSet::new(),
            settings,
        }
    }

    pub fn peak(&self) -> Holding {
        Holding::of_segments(self.storage.most_used_segments)
    }

    pub fn stored(&self) -> Size {
        self.storage.bytes()
    }

    pub fn stored_priorities(&self) -> impl Iterator<Item = u8> {
        self.storage.priorities()
    }

    pub fn waiting(&self) -> usize {
        let cutting_through: usize = self.ports.iter().map(|port| port.cut_through.len()).sum();
        self.storage.waiting()
            + cutting_through
            + self.inducts.values().map(|it| it.queue.len()).sum::<usize>()
    }

    /// Does all that the node can do at this instant.
    pub fn work(&mut self, context: &mut NodeContext) {
        while self.serve_inducts(context) | self.release(context) {}
    }

    pub fn set_link(&mut self, link: LinkIndex, is_up: bool, context: &mut NodeContext) {
        let port = link - self.first_link;
        self.ports[port].is_up = is_up;
        while !is_up && self.store_cut_through(port, context) {}
    }

    pub fn wake(&mut self, timer: NodeTimer, context: &mut NodeContext) {
        match timer {
            NodeTimer::IngressWait => {}
            NodeTimer::Expiry => {
                self.expiries.remove(&context.now);
                self.delete_expired(context);
            }
            NodeTimer::Custody(id) => self.pass_custody_timer(id, context),
            NodeTimer::AggregateSignals => self.send_aggregate_signals(context),
        }
    }

    /// Lets go of a bundle that the outduct has sent.
    pub fn acknowledge(&mut self, parcel: Parcel, context: &mut NodeContext) {
        self.leave_pipeline(&parcel);
        let Parcel { bundle, feed, .. } = parcel;
        if bundle.wants_custody {
            return self.await_signal(bundle, context);
        } else if feed == Feed::Disk {
            self.free(&bundle, context);
        }
        context.effects.push_back(Effect::Discard(bundle, None));
    }

    /// Takes back a bundle that the outduct could not send.
    pub fn take_back(&mut self, parcel: Parcel, context: &mut NodeContext) {
        self.leave_pipeline(&parcel);
        match parcel.feed {
            Feed::Disk => self.await_sending(parcel.bundle, true, context),
            Feed::Ingress | Feed::ThroughStorage => self.store(parcel.bundle, context),
        }
    }

    /// The node's bundles, each with the link that it was sent on if it awaits a custody signal.
    pub fn into_bundles(self) -> impl Iterator<Item = (HdtnBundle, Option<LinkIndex>)> {
        let in_memory = self.ports.into_iter().flat_map(|port| port.cut_through);
        let waiting = in_memory
            .chain(self.inducts.into_values().flat_map(|it| it.queue).map(|(bundle, _)| bundle))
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

    fn port_to(&self, destination: NodeIndex, context: &NodeContext) -> Option<usize> {
        Some(context.table.route(context.network.nodes[destination]).link? - self.first_link)
    }

    /// Hands a bundle to egress, which looks the route up again.
    fn hand_to_egress(&mut self, bundle: HdtnBundle, feed: Feed, port: usize, context: &mut NodeContext) {
        let outduct = self.port_to(bundle.destination, context);
        let parcel = Parcel { bundle, feed, port, stored: self.stored() };
        match outduct {
            Some(outduct) => context.effects.push_back(Effect::Forward(self.first_link + outduct, parcel)),
            None => self.take_back(parcel, context),
        }
    }

    fn set_timer(&self, time: Time, timer: NodeTimer, context: &mut NodeContext) {
        context.effects.push_back(Effect::Schedule(time, Due::Node(self.index, timer)));
    }
}

fn drop_bundle(bundle: HdtnBundle, fate: Fate, context: &mut NodeContext) {
    context.effects.push_back(Effect::Discard(bundle, Some(Departure::Fate(fate))));
}
