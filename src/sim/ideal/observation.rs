use super::IdealEngine;
use crate::plan::{LinkIndex, NodeIndex};
use crate::scenario::models::PRIORITIES;
use crate::sim::bundle::Place;
use crate::sim::history::{BundleId, History};
use crate::sim::router::Routers;
use crate::sim::{ForwardingTable, Observable};
use crate::units::Time;

impl<R: Routers, H: History> Observable for IdealEngine<'_, R, H> {
    fn stored_bytes(&self, node: NodeIndex) -> u128 {
        self.nodes[node].stored_bytes()
    }

    fn waiting_bundles(&self, node: NodeIndex) -> usize {
        self.nodes[node].queues().iter().map(|queue| queue.len()).sum()
    }

    fn waiting_by_priority(&self, node: NodeIndex) -> [usize; PRIORITIES] {
        let mut counts = [0; PRIORITIES];
        self.nodes[node]
            .queues()
            .iter()
            .for_each(|queue| counts[usize::from(queue.key().priority.0)] += queue.len());
        counts
    }

    fn next_time(&self) -> Option<Time> {
        Some(self.events.next_time())
            .filter(|&time| time <= self.scenario.duration && !self.has_stopped_early())
    }

    fn sending_since(&self, link: LinkIndex) -> Option<Time> {
        let slot = self.scenario.lanes_of(link).find_map(|lane| self.transmitters[lane].sending())?;
        if let Place::Sending { started, .. } = self.bundles[slot].place { Some(started) } else { None }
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
