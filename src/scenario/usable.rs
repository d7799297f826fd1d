//! The links that a bundle could really use, by which a run's shortfall and best routes are judged.

use std::ops::Range;

use super::{PolicyIndex, Scenario, join};
use crate::plan::{LinkIndex, Network, Timeline};
use crate::units::Time;

impl Scenario {
    /// By policy.
    pub fn usable_networks(&self) -> Vec<Network> {
        let last = self.flows.iter().map(|flow| flow.policy).max().unwrap_or_default();
        (0..=last).map(|policy| self.usable_network(policy)).collect()
    }

    /// The links less their outages and gaps, and less the times from which a bundle would land at a failed node.
    pub fn usable_network(&self, policy: PolicyIndex) -> Network {
        self.network_by(policy, |lane| {
            let (link, settings) = (self.lane(lane), self.lane_settings(lane));
            let (mut gaps, failures) =
                ([&settings.outages[..], &settings.gaps].concat(), &self.nodes[link.to].failures);
            for segment in link.timeline.segments().iter().filter(|segment| segment.owlt > Time::ZERO) {
                let later =
                    &failures[failures.partition_point(|it| it.end <= segment.start + segment.owlt)..];
                let met = later.iter().take_while(|it| it.start < segment.end + segment.owlt);
                gaps.extend(met.map(|it| {
                    (it.start - segment.owlt).max(segment.start)..(it.end - segment.owlt).min(segment.end)
                }));
            }
            join(&mut gaps);
            gaps
        })
    }

    /// The network of the lanes that the policy allows, each less its `gaps`.
    pub fn network_by(&self, policy: PolicyIndex, gaps: impl Fn(LinkIndex) -> Vec<Range<Time>>) -> Network {
        let mut network = Network::clone(&self.network);
        for (index, link) in network.links.iter_mut().enumerate() {
            let allowed = self.lanes_of(index).filter(|&lane| self.may_use(policy, lane));
            link.timeline =
                Timeline::merged(allowed.map(|lane| self.lane(lane).timeline.without(&gaps(lane))));
        }
        network
    }
}
