//! The links that a bundle could really use, by which a run's shortfall and best routes are judged.

use std::ops::Range;

use super::{PolicyIndex, Scenario, join};
use crate::plan::{LinkIndex, Network, Segment, Timeline};
use crate::units::Time;

impl Scenario {
    /// When a link and the link back both really work, so that their nodes are neighbours, in order.
    pub fn adjacency(&self, link: LinkIndex) -> Vec<Range<Time>> {
        let Some(back) = self.network.way_back(link) else { return Vec::new() };
        let (forth, back) = (self.working_spans(link), self.working_spans(back));
        let shared = forth.iter().flat_map(|span| {
            let later = back[back.partition_point(|other| other.end <= span.start)..].iter();
            let overlapping = later.take_while(|other| other.start < span.end);
            overlapping.map(|other| other.start.max(span.start)..other.end.min(span.end))
        });
        shared.collect()
    }

    fn working_spans(&self, link: LinkIndex) -> Vec<Range<Time>> {
        let mut spans =
            Vec::from_iter(self.lanes_of(link).flat_map(|it| self.working_parts(it)).map(|it| it.0));
        join(&mut spans);
        spans
    }

    /// The spans in which a lane has neither an outage nor a gap, in order, each with its segment.
    pub fn working_parts(&self, lane: LinkIndex) -> Vec<(Range<Time>, Segment)> {
        let settings = self.lane_settings(lane);
        let parts = |&it: &Segment| {
            settings.without_outages(it.start..it.end).into_iter().map(move |span| (span, it))
        };
        self.lane(lane).timeline.without(&settings.gaps).segments().iter().flat_map(parts).collect()
    }

    /// The usable network of each policy.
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
        self.network.with_timelines(|link| {
            let allowed = self.lanes_of(link).filter(|&lane| self.may_use(policy, lane));
            Timeline::merged(allowed.map(|lane| self.lane(lane).timeline.without(&gaps(lane))))
        })
    }
}
