//! Proves that further outages would change no bundle's fate, so that their run can be skipped.
//!
//! An outage acts in two ways: it stops its link, and its sender's router hears of it. If no bundle was on the link
//! then, and that router gives each bundle which was with it the same link as before, every step of the run is the same.

use std::collections::BTreeMap;
use std::io;
use std::ops::Range;
use std::sync::OnceLock;

use rustc_hash::FxHashMap;

use crate::check::tables::Tables;
use crate::plan::{NodeIndex, parts_outside};
use crate::router::{Decisions, Router};
use crate::scenario::{EngineKind, Scenario, join};
use crate::sim::Coverage;
use crate::sim::history::{Event, History, Hop};
use crate::sim::router::Reply;
use crate::units::{NodeId, Time};

/// Spans that include their last moment.
type Spans = Vec<Range<Time>>;
type Replies = Vec<(Time, Reply)>;

/// Where and when a run had bundles.
#[derive(Default)]
pub struct Activity {
    /// When each node had a bundle of each flow.
    stays: FxHashMap<(NodeId, usize), Spans>,
    /// When each link was sending.
    uses: FxHashMap<(NodeId, NodeId), Spans>,
}

fn add(spans: &mut Spans, start: Time, last: Time) {
    match spans.last_mut() {
        Some(span) if span.start <= start && start <= span.end => span.end = span.end.max(last + Time::TICK),
        _ => spans.push(start..last + Time::TICK),
    }
}

fn meet(spans: &[Range<Time>], other: &Range<Time>) -> bool {
    spans
        .get(spans.partition_point(|span| span.end <= other.start))
        .is_some_and(|span| span.start < other.end)
}

impl Activity {
    fn note(&mut self, hop: &Hop, repeats_for: Time) {
        let end = hop.time + hop.length + repeats_for;
        add(self.stays.entry((hop.from, hop.cargo.flow)).or_default(), hop.time - hop.stay.length, end);
        add(self.uses.entry((hop.from, hop.to)).or_default(), hop.time, end);
    }
}

impl History for Activity {
    fn record(&mut self, event: &Event) -> io::Result<()> {
        match *event {
            Event::Sent(ref hop) => self.note(hop, Time::ZERO),
            Event::Repeated { ref hop, times, period } => {
                self.note(hop, Time(period.0.saturating_mul(times)))
            }
            Event::CutOff { time, from, to, length, .. } => {
                add(self.uses.entry((from, to)).or_default(), time, time + length)
            }
            Event::Left { time, node, cargo, stay, .. } => {
                add(self.stays.entry((node, cargo.flow)).or_default(), time - stay.length, time)
            }
            _ => {}
        }
        Ok(())
    }
}

pub struct Proof {
    /// When each node had a bundle for each destination, in order.
    stays: Vec<BTreeMap<NodeIndex, Spans>>,
    uses: FxHashMap<(NodeId, NodeId), Spans>,
    /// What each node's router says with no further outage, once that has been needed. `None` if it keeps no table.
    replies: Vec<OnceLock<Option<Replies>>>,
}

impl Proof {
    /// Whether outages act only in those two ways, and the events show every bundle's stay.
    pub fn is_possible(scenario: &Scenario, router: &Router, coverage: Coverage) -> bool {
        scenario.engine == EngineKind::Ideal
            && coverage == Coverage::AsNeeded
            && matches!(router.decisions(), Decisions::Table | Decisions::PerBundle | Decisions::Unknown)
            && scenario.custody.is_none()
            && !scenario.link_types.are_used()
            && !scenario.judges_routers()
            && scenario.router_checks().next().is_none()
            && (0..scenario.links.len()).all(|link| scenario.layer_of(link).is_none())
    }

    /// `None` if bundles may have been parked in a loop that takes no time, where no event shows them.
    pub fn new(
        scenario: &Scenario,
        Activity { stays: of_flows, mut uses }: Activity,
        has_loops: bool,
    ) -> Option<Self> {
        let (network, mut stays) =
            (&scenario.network, vec![BTreeMap::<_, Spans>::new(); scenario.nodes.len()]);
        if has_loops
            && network.links.iter().flat_map(|link| link.timeline.segments()).any(|it| it.owlt == Time::ZERO)
        {
            return None;
        }
        for ((node, flow), spans) in of_flows {
            stays[network.index_of(node)?].entry(scenario.flows[flow].to).or_default().extend(spans);
        }
        stays.iter_mut().flat_map(BTreeMap::values_mut).chain(uses.values_mut()).for_each(join);
        Some(Self { replies: stays.iter().map(|_| OnceLock::new()).collect(), stays, uses })
    }

    /// `failed` is `usual` with further outages or clocks.
    pub fn holds(&self, [usual, failed]: [&Scenario; 2], router: &Router) -> bool {
        let (network, mut first_changes) = (&usual.network, BTreeMap::<NodeIndex, Time>::new());
        if usual.nodes.iter().zip(&failed.nodes).any(|(a, b)| a.skew != b.skew || a.failures != b.failures) {
            return false;
        }
        for (link, (before, after)) in network.links.iter().zip(usual.links.iter().zip(&failed.links)) {
            let uses = self
                .uses
                .get(&(network.nodes[link.from], network.nodes[link.to]))
                .map_or(&[][..], Vec::as_slice);
            for added in after.outages.iter().flat_map(|span| parts_outside(span.clone(), &before.outages)) {
                if meet(uses, &added) {
                    return false;
                }
                first_changes
                    .entry(link.from)
                    .and_modify(|it| *it = added.start.min(*it))
                    .or_insert(added.start);
            }
        }
        first_changes.into_iter().all(|(node, since)| self.routes_hold([usual, failed], router, node, since))
    }

    fn routes_hold(
        &self,
        [usual, failed]: [&Scenario; 2],
        router: &Router,
        node: NodeIndex,
        since: Time,
    ) -> bool {
        let last = self.stays[node]
            .values()
            .filter_map(|spans| spans.last())
            .map(|span| span.end)
            .max()
            .unwrap_or_default();
        let is_empty = last <= since;
        let replies = |scenario: &Scenario| {
            let transcript = router.transcript(
                scenario,
                node,
                Coverage::AsNeeded.destinations(scenario),
                last.min(scenario.duration),
                Vec::new,
            );
            transcript.ok().filter(|it| !it.decides_bundles()).map(|it| it.replies)
        };
        let before = || self.replies[node].get_or_init(|| replies(usual)).as_ref();
        // Only its first reply shows that a router of the user's own sends no messages to its neighbours.
        if is_empty {
            return router.decisions() != Decisions::Unknown || before().is_some();
        } else if router.decides_bundles() || usual.route_tables.are_on_demand(&usual.plan) {
            return false;
        }
        let Some((before, after)) = before().and_then(|before| Some((before, replies(failed)?))) else {
            return false;
        };
        let tables = [before, &after].map(|replies| {
            let mut tables = Tables::new(&usual.network);
            tables.add(node, replies);
            tables
        });
        self.stays[node].iter().all(|(&destination, stays)| {
            let mut time = since;
            while time < last {
                let [(one, one_until), (other, other_until)] = tables.each_ref().map(|tables| {
                    let (entry, until) = tables.route(node, destination, time);
                    let open = entry.link.filter(|&link| tables.held_since(link, time).is_none());
                    (open, until.min(tables.next_hold_change(node, time)))
                });
                let span = time..one_until.min(other_until);
                if one != other && meet(stays, &span) {
                    return false;
                }
                time = span.end;
            }
            true
        })
    }
}
