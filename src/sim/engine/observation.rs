use super::Engine;
use crate::plan::{LinkIndex, NodeIndex};
use crate::sim::history::{BundleId, History};
use crate::sim::router::Routers;
use crate::sim::{ForwardingTable, Observable};

impl<R: Routers, H: History> Observable<H> for Engine<'_, R, H> {
    fn history(&self) -> &H {
        &self.history
    }

    fn bundles_created(&self) -> u64 {
        self.created
    }

    fn stored_bytes(&self, node: NodeIndex) -> u128 {
        self.nodes[node].stored_bytes()
    }

    fn waiting_bundles(&self, node: NodeIndex) -> usize {
        self.nodes[node].queues().iter().map(|queue| queue.len()).sum()
    }

    fn table(&self, node: NodeIndex) -> Option<&ForwardingTable> {
        let routing = &self.routing[node];
        (routing.has_whole_table() && !self.has_stopped_early()).then(|| routing.table())
    }

    fn bundle_on(&self, link: LinkIndex) -> Option<BundleId> {
        self.scenario
            .lanes_of(link)
            .find_map(|lane| self.transmitters[lane].sending())
            .map(|slot| self.bundles[slot].id)
    }
}
