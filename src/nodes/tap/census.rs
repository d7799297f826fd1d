//! Knows a bundle again wherever it is seen, and finds the flow of one that the scenario's traffic has not made.

use std::collections::HashMap;

use crate::hdtn::bundle::{Identity, SERVICE, Sighting};
use crate::input::Problem;
use crate::nodes::layout::LabLayout;
use crate::plan::NodeIndex;
use crate::scenario::Scenario;
use crate::sim::history::BundleId;
use crate::units::Time;

pub struct Census {
    /// The nodes by the numbers that HDTN has for them.
    nodes: HashMap<u64, NodeIndex>,
    /// The flows for programs' bundles, by their ends and their priority.
    flows: HashMap<(NodeIndex, NodeIndex, u8), usize>,
    entered: HashMap<Identity, BundleId>,
    epoch: Time,
}

impl Census {
    pub fn new(layout: &LabLayout, epoch: Time) -> Self {
        let scenario = layout.scenario;
        let nodes = (0..scenario.nodes.len()).map(|node| (layout.number(node).0, node)).collect();
        let flows = scenario.flows.iter().enumerate().skip(scenario.first_program_flow);
        let flows = flows.map(|(position, flow)| ((flow.from, flow.to, flow.priority), position)).collect();
        Self { nodes, flows, entered: HashMap::new(), epoch }
    }

    pub fn of_a_program(&self, sighting: &Sighting) -> Option<BundleId> {
        self.entered.get(&sighting.identity).copied()
    }

    /// The traffic's bundles have their ids as their sequence numbers. No node makes one with their services.
    pub fn of_the_traffic(&self, Sighting { identity, .. }: &Sighting) -> Option<BundleId> {
        let is_ours = identity.source[1] == SERVICE && identity.destination[1] == SERVICE;
        (is_ours && identity.source[0] != identity.destination[0]).then_some(identity.sequence)
    }

    /// Gives this id to a bundle that begins at `node`. Gives its flow and its expiry, unless it has no flow.
    pub fn enter(&mut self, sighting: &Sighting, node: NodeIndex, id: BundleId) -> Option<(usize, Time)> {
        let Sighting { identity, priority, .. } = *sighting;
        let flow = *self.flows.get(&(node, *self.nodes.get(&identity.destination[0])?, priority))?;
        self.entered.insert(identity, id);
        Some((flow, identity.created + identity.lifetime - self.epoch))
    }

    /// No result could count a bundle for a node that the plan does not have.
    pub fn check_destination(
        &self,
        sighting: &Sighting,
        scenario: &Scenario,
        node: NodeIndex,
        now: Time,
    ) -> Result<(), Problem> {
        let [number, service] = sighting.identity.destination;
        if self.nodes.contains_key(&number) {
            return Ok(());
        }
        let node = scenario.network.label(scenario.network.nodes[node]);
        let cause = format!(
            "at {now} s, a program on node {node} sent a bundle to ipn:{number}.{service}, and the plan has no such node"
        );
        Err(Problem::new("program", cause, "correct the address, or add that node to the plan"))
    }
}
