//! Knows a bundle again wherever it is seen, and finds the flow of one that the scenario's traffic has not made.

use std::collections::HashMap;

use crate::hdtn::LARGEST_DATAGRAM;
use crate::hdtn::bundle::{Identity, SERVICE, Sighting, contents};
use crate::input::Problem;
use crate::nodes::layout::LabLayout;
use crate::plan::NodeIndex;
use crate::scenario::Scenario;
use crate::sim::history::BundleId;
use crate::units::{Size, Time};

pub struct Census {
    /// The nodes by the numbers that HDTN has for them.
    nodes: HashMap<u64, NodeIndex>,
    /// The flows for programs' bundles, by their ends and their priority.
    flows: HashMap<(NodeIndex, NodeIndex, u8), usize>,
    entered: HashMap<Identity, BundleId>,
    /// A checksum of each bundle or fragment that a program has handed in, by its identity and its first byte.
    handed_in: HashMap<(Identity, u64), u32>,
    /// No smaller bundle can be above the config's limit.
    largest_checked: usize,
    epoch: Time,
}

impl Census {
    pub fn new(layout: &LabLayout, epoch: Time) -> Self {
        let scenario = layout.scenario;
        let nodes = (0..scenario.nodes.len()).map(|node| (layout.number(node).0, node)).collect();
        let flows = scenario.flows.iter().enumerate().skip(scenario.first_program_flow);
        let flows = flows.map(|(position, flow)| ((flow.from, flow.to, flow.priority), position)).collect();
        Self { nodes, flows, entered: HashMap::new(), handed_in: HashMap::new(), largest_checked: 0, epoch }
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

    /// Refuses a program's bundle that no result could count, or that its node could not send.
    pub fn check(
        &mut self,
        sighting: &Sighting,
        bundle: &[u8],
        scenario: &Scenario,
        node: NodeIndex,
        now: Time,
    ) -> Result<(), Problem> {
        self.check_destination(sighting, scenario, node, now)?;
        let Identity { source, sequence, .. } = sighting.identity;
        let checksum = contents(bundle).map_or(0, |it| crc32fast::hash(&it.payload));
        let earlier = self.handed_in.insert((sighting.identity, sighting.part().start), checksum);
        if earlier.is_some_and(|earlier| earlier != checksum || sighting.primary.is_none()) {
            let source = format!("ipn:{}.{}", source[0], source[1]);
            let what = format!(
                "with the source {source}, the time and the sequence number {sequence} of an earlier one, so the two cannot be told apart"
            );
            Err(refusal(scenario, node, now, &what, "give each program a source of its own"))
        } else if bundle.len() > LARGEST_DATAGRAM.0 as usize || bundle.len() > self.largest_checked {
            self.largest_checked = self.largest_checked.max(bundle.len());
            scenario.check_size(node, Size(bundle.len() as u64), sighting.may_fragment, "program")
        } else {
            Ok(())
        }
    }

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
        let what = format!("to ipn:{number}.{service}, and the plan has no such node");
        Err(refusal(scenario, node, now, &what, "correct the address, or add that node to the plan"))
    }
}

fn refusal(scenario: &Scenario, node: NodeIndex, now: Time, what: &str, remedy: &str) -> Problem {
    let node = scenario.network.label(scenario.network.nodes[node]);
    Problem::new("program", format!("at {now} s, a program on node {node} sent a bundle {what}"), remedy)
}
