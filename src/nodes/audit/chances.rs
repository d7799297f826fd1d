//! When a node could have sent, by its own routes and by the links as they really were.

use std::collections::BTreeMap;
use std::ops::Range;

use super::MARGIN;
use crate::input::Problem;
use crate::plan::{LinkIndex, NodeIndex, parts_outside};
use crate::scenario::{Scenario, join};
use crate::sim::RouteLog;
use crate::units::Time;

/// Longer than a sound node takes to connect again, or to give up waiting for a pipeline.
const LEAST_PATIENCE: Time = Time::seconds(5);
/// HDTN's storage reads a segment only after the writes that it has queued, which are at most so many.
const WRITES_QUEUED: u64 = 32;

/// A span of time in which a destination's bundles are for one link.
type Way = (Range<Time>, LinkIndex);

#[derive(Default)]
struct Ways {
    /// By the router's table.
    routed: Vec<Way>,
    /// Those in which the router also had the link up.
    released: Vec<Way>,
    /// Those in which the link was really open, and the node sent nothing at all.
    idle: Vec<Way>,
}

pub struct Chances<'a> {
    scenario: &'a Scenario,
    logs: &'a [&'a RouteLog],
    ways: BTreeMap<NodeIndex, Ways>,
    /// How long a sound node may leave each of its links idle.
    patiences: BTreeMap<LinkIndex, Time>,
    open: BTreeMap<LinkIndex, Vec<Range<Time>>>,
    /// When each node sent nothing.
    quiets: &'a [Vec<Range<Time>>],
}

/// When a link has a contact, and nothing keeps it or its ends from working.
fn open_spans(scenario: &Scenario, link: LinkIndex) -> Vec<Range<Time>> {
    let (ends, settings) = (&scenario.network.links[link], &scenario.links[link]);
    let absences =
        [ends.from, ends.to].into_iter().flat_map(|end| &scenario.nodes[end].kills).map(|it| it.absence());
    let mut closed = Vec::from_iter(absences.chain(settings.outages.iter().chain(&settings.gaps).cloned()));
    let mut contacts =
        Vec::from_iter(ends.timeline.segments().iter().map(|it| it.start..it.end.min(scenario.duration)));
    [&mut closed, &mut contacts].into_iter().for_each(join);
    contacts.into_iter().flat_map(|span| parts_outside(span, &closed)).collect()
}

fn within(spans: &[Range<Time>], span: Range<Time>) -> impl Iterator<Item = Range<Time>> {
    let later = &spans[spans.partition_point(|it| it.end <= span.start)..];
    later
        .iter()
        .take_while(move |it| it.start < span.end)
        .map(move |it| it.start.max(span.start)..it.end.min(span.end))
}

fn ending_after(ways: &[Way], time: Time) -> &[Way] {
    &ways[ways.partition_point(|(span, _)| span.end <= time)..]
}

fn is_undisturbed(scenario: &Scenario, link: LinkIndex, open: &[Range<Time>], span: Range<Time>) -> bool {
    let models = &scenario.links[link].models;
    let is_open = open.iter().any(|it| it.start <= span.start && span.end <= it.end);
    is_open && models.impairments.is_empty() && !models.disorder.is_any()
}

impl<'a> Chances<'a> {
    pub fn new(
        scenario: &'a Scenario,
        node: NodeIndex,
        logs: &'a [&'a RouteLog],
        quiets: &'a [Vec<Range<Time>>],
    ) -> Result<Self, Problem> {
        let (links, config) = (scenario.network.outgoing(node), scenario.hdtn_config(node).node()?);
        let patience = |link: LinkIndex| {
            let owlt = scenario.hdtn_neighbour(link, node).owlt;
            // HDTN leaves out the first ping after it has sent data.
            let of_timers = scenario
                .hdtn_ltp(link)
                .map_or(Time::ZERO, |ltp| ltp.one_way + ltp.one_way + ltp.ping_period + ltp.ping_period);
            let of_the_node =
                LEAST_PATIENCE.max(config.ingress_wait + config.ingress_wait) + config.avoids_full_for;
            let of_the_disk = Time(scenario.nodes[node].disk_delay.0.saturating_mul(WRITES_QUEUED));
            (link, of_the_node + of_the_disk + owlt + owlt + of_timers)
        };
        let mut chances = Self {
            scenario,
            logs,
            ways: BTreeMap::new(),
            patiences: links.clone().map(patience).collect(),
            open: links.map(|link| (link, open_spans(scenario, link))).collect(),
            quiets,
        };
        let destinations = std::collections::BTreeSet::from_iter(scenario.flows.iter().map(|flow| flow.to));
        chances.ways = destinations
            .into_iter()
            .map(|destination| (destination, chances.ways_to(node, destination)))
            .collect();
        Ok(chances)
    }

    fn ways_to(&self, node: NodeIndex, destination: NodeIndex) -> Ways {
        let (log, mut ways, mut owed) = (self.logs[node], Ways::default(), Vec::<Way>::new());
        let (mut time, mut last_link) = (Time::ZERO, None);
        while time < self.scenario.duration {
            let (route, mut until) = log.route_at(self.scenario.network.nodes[destination], time);
            last_link = route.link.or(last_link);
            if let Some(link) = last_link {
                let (is_held, hold_changes) = log.hold_at(link, time);
                until = until.min(hold_changes);
                ways.routed.extend(route.link.map(|link| (time..until, link)));
                ways.released.extend(route.link.filter(|_| !is_held).map(|link| (time..until, link)));
                // A router withdraws the routes over a link that it holds down, and the link should not be down.
                match owed.last_mut().filter(|last| (last.0.end, last.1) == (time, link)) {
                    _ if route.link.is_none() && !is_held => {}
                    Some(last) => last.0.end = until,
                    None => owed.push((time..until, link)),
                }
            }
            time = until;
        }
        for (span, link) in owed {
            let idle = within(&self.open[&link], span).flat_map(|open| within(&self.quiets[node], open));
            ways.idle
                .extend(idle.filter(|it| it.end - it.start >= self.patiences[&link]).map(|it| (it, link)));
        }
        ways
    }

    /// The first part of `span` in which the node left a link to `destination` idle for too long.
    pub fn first_missed(&self, destination: NodeIndex, span: Range<Time>) -> Option<Way> {
        let later = ending_after(&self.ways[&destination].idle, span.start)
            .iter()
            .take_while(|it| it.0.start < span.end);
        let mut parts = later.map(|(idle, link)| (idle.start.max(span.start)..idle.end.min(span.end), *link));
        parts.find(|(part, link)| part.end - part.start >= self.patiences[link])
    }

    /// When the node first took a link to `destination` for up, from `time` on.
    pub fn first_from(&self, destination: NodeIndex, time: Time) -> Time {
        ending_after(&self.ways[&destination].released, time)
            .first()
            .map_or(Time::NEVER, |it| it.0.start.max(time))
    }

    pub fn was_routed(&self, destination: NodeIndex, link: LinkIndex, span: Range<Time>) -> bool {
        let later = ending_after(&self.ways[&destination].routed, span.start);
        later.iter().take_while(|it| it.0.start <= span.end).any(|it| it.1 == link)
    }

    /// By when `node` had paused for long enough, from `time` on, that nothing can have been in its outducts.
    pub fn drained(&self, node: NodeIndex, time: Time) -> Time {
        let mut pauses = within(&self.quiets[node], time..Time::NEVER);
        pauses.find(|it| it.end - it.start >= MARGIN).map_or(Time::NEVER, |it| it.start + MARGIN)
    }

    pub fn patience(&self, link: LinkIndex) -> Time {
        self.patiences[&link]
    }

    /// Whether one of the node's links was open throughout `span`, and has no errors.
    pub fn is_undisturbed(&self, link: LinkIndex, span: Range<Time>) -> bool {
        is_undisturbed(self.scenario, link, &self.open[&link], span)
    }

    /// The light time of the link back, if the next node's signals had that way throughout `span`.
    pub fn sure_way_back(&self, link: LinkIndex, span: Range<Time>) -> Option<Time> {
        let (scenario, network) = (self.scenario, &self.scenario.network);
        let back = network.way_back(link)?;
        let (route, until) = self.logs[network.links[back].from].route_at(network.receiver(back), span.start);
        let is_routed = route.link == Some(back) && span.end <= until;
        let is_sure = is_routed && is_undisturbed(scenario, back, &open_spans(scenario, back), span);
        is_sure.then(|| scenario.hdtn_neighbour(back, network.links[link].from).owlt)
    }
}
