//! What can be seen of a run between two instants. Looking changes nothing.

use super::Engine;
use crate::plan::{LinkIndex, NodeIndex};
use crate::sim::ForwardingTable;
use crate::sim::history::{BundleId, History};
use crate::sim::node::Queue;
use crate::sim::router::Routers;

impl<R: Routers, H: History> Engine<'_, R, H> {
    pub fn history(&self) -> &H {
        &self.history
    }

    pub fn bundles_created(&self) -> u64 {
        self.created
    }

    pub fn stored_bytes(&self, node: NodeIndex) -> u128 {
        self.nodes[node].stored_bytes()
    }

    pub fn queues(&self, node: NodeIndex) -> &[Queue] {
        self.nodes[node].queues()
    }

    /// `None` unless its router runs and is up to date.
    pub fn table(&self, node: NodeIndex) -> Option<&ForwardingTable> {
        Some(&self.routing[node])
            .filter(|it| it.is_started() && !self.has_stopped_early())
            .map(|it| it.table())
    }

    pub fn decides_bundles(&self, node: NodeIndex) -> bool {
        self.routing[node].decides_bundles()
    }

    pub fn bundle_on(&self, link: LinkIndex) -> Option<BundleId> {
        self.transmitters[link].sending().map(|slot| self.bundles[slot].id)
    }
}
