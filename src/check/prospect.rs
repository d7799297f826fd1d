//! Whether any router could have delivered a bundle, were it of no size.

use std::collections::{BinaryHeap, HashMap};

use serde::{Deserialize, Serialize};

use super::oracle::{Curve, Oracle};
use crate::plan::{LinkIndex, Network, NodeIndex};
use crate::scenario::{Flow, PolicyIndex, Scenario};
use crate::units::Time;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Prospect {
    Deliverable,
    NoRouteInPlan,
    CutOffByOutages,
    /// Not before its lifetime or the run ends.
    TooLate,
    /// The plan has a route, but not the rounded one that a real router gets.
    RoundedAway,
    /// The plan has a route, but not by the types of link that it may use.
    BarredByPolicy,
}

type Closings = Vec<(Prospect, Vec<Time>)>;

pub struct Prospects<'a> {
    scenario: &'a Scenario,
    rounded: Option<Network>,
    /// `None` if all of the plan is usable.
    usable: HashMap<PolicyIndex, Option<Network>>,
    /// By destination and policy: each way of having no chance, and from when that holds at each node.
    closing: HashMap<(NodeIndex, PolicyIndex), Closings>,
    /// The same way, and only for bundles with lifetimes.
    arrivals: HashMap<(NodeIndex, PolicyIndex), Vec<Curve>>,
}

impl<'a> Prospects<'a> {
    /// `rounded` has the links as the routers are told of them, if that differs.
    pub fn new(scenario: &'a Scenario, rounded: Option<Network>) -> Self {
        Self { scenario, rounded, usable: HashMap::new(), closing: HashMap::new(), arrivals: HashMap::new() }
    }

    pub fn of(&mut self, flow: &Flow, created: Time) -> Prospect {
        let Self { scenario, rounded, usable, closing, arrivals } = self;
        let is_cut = || {
            let mut lanes = scenario.links_and_lanes().map(|lane| scenario.lane_settings(lane));
            flow.policy != 0 || lanes.any(|it| !it.outages.is_empty() || !it.gaps.is_empty())
        };
        let cut = usable
            .entry(flow.policy)
            .or_insert_with(|| is_cut().then(|| scenario.usable_network(flow.policy)))
            .as_ref();
        let (planned, usable) = (&*scenario.network, cut.unwrap_or(&scenario.network));
        let closing = closing.entry((flow.to, flow.policy)).or_insert_with(|| {
            let allowed = (flow.policy != 0).then(|| scenario.network_by(flow.policy, |_| Vec::new()));
            let searches = [
                (Prospect::NoRouteInPlan, Some(planned), Time::NEVER),
                (Prospect::BarredByPolicy, allowed.as_ref(), Time::NEVER),
                (Prospect::CutOffByOutages, cut, Time::NEVER),
                (Prospect::TooLate, Some(usable), scenario.duration),
                (Prospect::RoundedAway, rounded.as_ref(), Time::NEVER),
            ];
            let search = |(prospect, network, deadline): (_, Option<&Network>, _)| {
                Some((prospect, closing_times(network?, flow.to, deadline)))
            };
            searches.into_iter().filter_map(search).collect()
        });
        if let Some(&(prospect, _)) = closing.iter().find(|(_, times)| times[flow.from] <= created) {
            return prospect;
        }
        let mut earliest_at = |node| {
            arrivals.entry((node, flow.policy)).or_insert_with(|| Oracle::new(usable, node).into_curves())
                [flow.from]
                .at(created)
        };
        // HDTN's nodes can deliver a bundle that has expired.
        let is_too_late =
            flow.lifetime.filter(|_| !scenario.hdtn_nodes.are_modelled).is_some_and(|lifetime| {
                let (arrival, end) = (earliest_at(flow.to), created + lifetime);
                // A bundle may land as its lifetime ends, but it cannot set out then.
                let sets_out_before = |&link: &LinkIndex| {
                    let link = &usable.links[link];
                    link.timeline.segments().iter().any(|it| {
                        it.owlt > Time::ZERO
                            && (it.start + it.owlt..it.end + it.owlt).contains(&end)
                            && earliest_at(link.from) + it.owlt <= end
                    })
                };
                let mut last_hops = usable.incoming(flow.to).iter();
                arrival > end || (arrival == end && flow.from != flow.to && !last_hops.any(sets_out_before))
            });
        if is_too_late { Prospect::TooLate } else { Prospect::Deliverable }
    }
}

/// By node: the first moment from which `destination` can no longer be reached by `deadline`.
fn closing_times(network: &Network, destination: NodeIndex, deadline: Time) -> Vec<Time> {
    let mut closing = vec![Time::ZERO; network.nodes.len()];
    closing[destination] = deadline + Time::TICK;
    let mut open = BinaryHeap::from([(closing[destination], destination)]);
    while let Some((time, node)) = open.pop() {
        if time < closing[node] {
            continue;
        }
        for link in network.incoming(node).iter().map(|&link| &network.links[link]) {
            let in_time =
                link.timeline.segments().iter().filter(|segment| segment.start + segment.owlt < time);
            let last = in_time.map(|segment| segment.end.min(time - segment.owlt)).max().unwrap_or_default();
            if last > closing[link.from] {
                closing[link.from] = last;
                open.push((last, link.from));
            }
        }
    }
    closing
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{HORIZON, tiny_random_plan};

    #[test]
    fn closing_times_agree_with_the_oracle() {
        for seed in 0..300 {
            let network = Network::new(&tiny_random_plan(seed));
            let (oracle, deadline) = (Oracle::new(&network, 0), Time(seed % (HORIZON + 5)));
            for (node, &closing) in closing_times(&network, 0, deadline).iter().enumerate() {
                for ready in (0..=HORIZON).map(Time) {
                    assert_eq!(ready < closing, oracle.earliest(node, ready) <= deadline, "seed {seed}");
                }
            }
        }
    }
}
