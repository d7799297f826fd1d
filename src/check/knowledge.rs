//! What can fairly be asked of a router when the network is not as first planned.
//!
//! It hears only of its own links, never learns when an outage will end, and cannot foresee an
//! upload. So the best route is computed on the plan that it has, without the current contact of
//! each of its links that is out or leads to a full neighbour.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use crate::plan::{LinkIndex, Network, NodeIndex};
use crate::scenario::{Message, Scenario, join};
use crate::units::Time;

/// A time in which what a node knows stays the same.
pub struct KnowledgeInterval {
    pub span: Range<Time>,
    /// The position in [`Knowledge::plans`] of the plan that the node has.
    pub plan: usize,
    /// The node's plan without the contacts that it knows to be unusable, or `None` if there are none.
    pub network: Option<Network>,
}

/// What each node knows of the network at each moment. All its networks have the nodes and links of the
/// scenario's.
pub struct Knowledge {
    /// The first plan and each upload, with the time at which it comes into force.
    pub plans: Vec<(Time, Arc<Network>)>,
    /// The intervals of each node's knowledge, by node index and then in order of time.
    pub intervals: Vec<Vec<KnowledgeInterval>>,
    /// The links as they turn out; `None` if that is the first plan.
    pub reality: Option<Network>,
    /// Each link's outages, and the times for which its far end counts as full, by link index.
    unusable: Vec<Vec<Range<Time>>>,
}

impl Knowledge {
    /// Works out what each node knows. `rounded` takes the place of the first plan, if there is no other.
    pub fn new(scenario: &Scenario, rounded: Option<Network>) -> Self {
        let network = &scenario.network;
        let mut unusable: Vec<_> = scenario.links.iter().map(|settings| settings.outages.clone()).collect();
        for event in scenario.router_events.iter().filter(|_| scenario.avoid_full_for() > Time::ZERO) {
            if let Message::NeighbourFull(neighbour) = event.message
                && let Some(link) = network.link_between(event.node, neighbour)
            {
                unusable[link].push(event.time..event.time + scenario.avoid_full_for());
                join(&mut unusable[link]);
            }
        }
        let is_first_plan = Arc::ptr_eq(network, &scenario.plan.network);
        let aligned = |contacts| Arc::new(network.with_contacts(contacts));
        let first = match rounded {
            _ if !is_first_plan => aligned(&scenario.plan.contacts),
            Some(rounded) => rounded.into(),
            None => network.clone(),
        };
        let uploads = scenario.uploads.iter().map(|upload| (upload.time, aligned(&upload.contacts)));
        let is_as_planned = Arc::ptr_eq(&first, network) && unusable.iter().all(Vec::is_empty);
        let mut knowledge = Self {
            plans: [(Time::ZERO, first)].into_iter().chain(uploads).collect(),
            intervals: Vec::new(),
            reality: (!is_as_planned).then(|| network.without(|link| &unusable[link])),
            unusable,
        };
        knowledge.intervals =
            (0..network.nodes.len()).map(|node| knowledge.intervals_of(node, scenario.duration)).collect();
        knowledge
    }

    /// Whether the link is unusable, and when that next changes.
    pub fn is_unusable(&self, link: LinkIndex, time: Time) -> (bool, Time) {
        let spans = &self.unusable[link];
        match spans.get(spans.partition_point(|span| span.end <= time)) {
            Some(span) if span.start <= time => (true, span.end),
            span => (false, span.map_or(Time::NEVER, |span| span.start)),
        }
    }

    pub fn became_unusable_at(&self, link: LinkIndex, time: Time) -> bool {
        self.unusable[link].binary_search_by_key(&time, |span| span.start).is_ok()
    }

    pub fn has_outage_during(&self, first: Time, last: Time) -> bool {
        self.unusable.iter().flatten().any(|span| span.start <= last && first < span.end)
    }

    /// The intervals of a node's knowledge that have a moment from `first` to `last`.
    pub fn during(&self, node: NodeIndex, first: Time, last: Time) -> &[KnowledgeInterval] {
        let intervals = &self.intervals[node];
        let rest = &intervals[intervals.partition_point(|it| it.span.end <= first)..];
        &rest[..rest.partition_point(|it| it.span.start <= last)]
    }

    fn intervals_of(&self, node: NodeIndex, duration: Time) -> Vec<KnowledgeInterval> {
        let (mut intervals, mut start) = (Vec::new(), Time::ZERO);
        while start < duration {
            let plan = self.plans.partition_point(|&(since, _)| since <= start) - 1;
            let planned = &self.plans[plan].1;
            let mut end = self.plans.get(plan + 1).map_or(Time::NEVER, |&(since, _)| since);
            let mut gaps = BTreeMap::new();
            for link in planned.outgoing(node) {
                let (is_unusable, until) = self.is_unusable(link, start);
                end = end.min(until);
                if is_unusable {
                    let timeline = &planned.links[link].timeline;
                    end = end.min(timeline.next_edge(start));
                    gaps.extend(timeline.at(start).map(|segment| (link, start..segment.window_end)));
                }
            }
            let gaps_in = |link| gaps.get(&link).map_or(&[][..], std::slice::from_ref);
            let network = (!gaps.is_empty()).then(|| planned.without(gaps_in));
            intervals.push(KnowledgeInterval { span: start..end, plan, network });
            start = end;
        }
        intervals
    }
}
