//! Whether any router could have delivered a bundle, were it of no size.

use std::collections::HashMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::oracle::{Curve, Oracle, Spread, closing_times};
use crate::plan::{LinkIndex, Network, NodeIndex};
use crate::scenario::{Flow, PolicyIndex, Scenario};
use crate::units::Time;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Prospect {
    Deliverable,
    NoRouteInPlan,
    CutOffByOutages,
    /// No route arrives before the bundle's lifetime or the run ends.
    TooLate,
    /// The plan has a route, but not the rounded one that a real router gets.
    RoundedAway,
    /// The plan has a route, but not by the types of link that the bundle may use.
    BarredByPolicy,
}

type Closings = Vec<(Prospect, Vec<Time>)>;

pub struct Prospects<'a> {
    scenario: &'a Scenario,
    rounded: Option<Network>,
    /// The links that each policy can really use; `None` for one that can use all of the plan.
    usable: HashMap<PolicyIndex, Option<Network>>,
    /// Each way of having no chance, and from when that holds at each node, by destination and policy.
    closing: HashMap<(NodeIndex, PolicyIndex), Closings>,
    /// The earliest arrivals under each policy, which only bundles with lifetimes need.
    arrivals: HashMap<PolicyIndex, Arrivals>,
}

impl<'a> Prospects<'a> {
    /// Starts empty. `rounded` has the links as the routers are told of them, if that differs.
    pub fn new(scenario: &'a Scenario, rounded: Option<Network>) -> Self {
        Self { scenario, rounded, usable: HashMap::new(), closing: HashMap::new(), arrivals: HashMap::new() }
    }

    pub fn of(&mut self, flow: &Flow, created: Time) -> Prospect {
        let Self { scenario, rounded, usable, closing, arrivals } = self;
        let has_skews = scenario.has_skews;
        let is_cut = || {
            let mut lanes = scenario.links_and_lanes().map(|lane| scenario.lane_settings(lane));
            flow.policy != 0 || has_skews || lanes.any(|it| !it.outages.is_empty() || !it.gaps.is_empty())
        };
        let cut = usable
            .entry(flow.policy)
            .or_insert_with(|| is_cut().then(|| scenario.usable_network(flow.policy)))
            .as_ref();
        let (planned, usable) = (&*scenario.network, cut.unwrap_or(&scenario.network));
        let closing = closing.entry((flow.to, flow.policy)).or_insert_with(|| {
            let allowed = (flow.policy != 0).then(|| scenario.network_by(flow.policy, |_| Vec::new()));
            // A node whose clock is off has links at other times than the plan's.
            let unmoved = (has_skews && !scenario.has_applications())
                .then(|| planned.with_contacts(&scenario.plan.contacts));
            let planned = unmoved.as_ref().unwrap_or(planned);
            let searches = [
                (Prospect::NoRouteInPlan, Some(planned), Time::NEVER),
                (Prospect::BarredByPolicy, allowed.as_ref(), Time::NEVER),
                (Prospect::CutOffByOutages, cut, Time::NEVER),
                (Prospect::TooLate, Some(usable), scenario.duration),
                (Prospect::RoundedAway, rounded.as_ref(), Time::NEVER),
            ];
            let search = |(prospect, network, deadline): (_, Option<&Network>, _)| {
                Some((prospect, closing_times(network?, flow.to, Time::ZERO..deadline + Time::TICK)))
            };
            searches.into_iter().filter_map(search).collect()
        });
        if let Some(&(prospect, _)) = closing.iter().find(|(_, times)| times[flow.from] <= created) {
            return prospect;
        }
        // HDTN's nodes can deliver a bundle that has expired.
        let lifetime = flow.lifetime.filter(|_| scenario.engine.rules().keeps_to_deadlines);
        let Some(end) = lifetime.map(|lifetime| created + lifetime) else { return Prospect::Deliverable };
        let arrivals = arrivals.entry(flow.policy).or_insert_with(|| Arrivals::new(usable));
        let mut earliest_at = |node| arrivals.earliest(usable, flow.from, created..end + Time::TICK, node);
        let arrival = earliest_at(flow.to);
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
        let is_too_late =
            arrival > end || (arrival == end && flow.from != flow.to && !last_hops.any(sets_out_before));
        if is_too_late { Prospect::TooLate } else { Prospect::Deliverable }
    }
}

/// How early bundles can be at any node.
enum Arrivals {
    /// The oracle's curves, by the node to reach and then by the source.
    Curves(HashMap<NodeIndex, Vec<Curve>>),
    /// A search for each bundle. The last, with its source and span, serves bundles created together.
    Searched(Spread, Option<(NodeIndex, Range<Time>, Vec<Time>)>),
}

impl Arrivals {
    fn new(network: &Network) -> Self {
        match Oracle::is_affordable(network) {
            true => Self::Curves(HashMap::new()),
            false => Self::Searched(Spread::default(), None),
        }
    }

    /// The earliest arrival at `node` of a bundle at `source` when `span` starts; exact only within `span`.
    fn earliest(&mut self, network: &Network, source: NodeIndex, span: Range<Time>, node: NodeIndex) -> Time {
        match self {
            Self::Curves(curves) => {
                curves.entry(node).or_insert_with(|| Oracle::new(network, node).curves)[source].at(span.start)
            }
            Self::Searched(spread, last) => {
                last.take_if(|last| (last.0, &last.1) != (source, &span));
                last.get_or_insert_with(|| (source, span.clone(), spread.arrivals(network, source, span))).2
                    [node]
            }
        }
    }
}
