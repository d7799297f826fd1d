//! One scope over one span of time, as it is written out.

use std::collections::BTreeMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::Scope;
use super::series::Cell;
use crate::plan::LinkIndex;
use crate::scenario::Scenario;
use crate::sim::history::Fate;
use crate::units::Time;

pub const DROPS: [Fate; 13] = [
    Fate::Expired,
    Fate::StorageFull,
    Fate::PushedOut,
    Fate::EarlyDrop,
    Fate::Lost,
    Fate::NodeDown,
    Fate::NoAnswer,
    Fate::AfterContact,
    Fate::Oversized,
    Fate::HopLimit,
    Fate::InductFull,
    Fate::TakenForRepeat,
    Fate::Discarded,
];
const HIGH_LOAD: f64 = 0.8;
/// What rounds to 100%.
const FULL_LOAD: f64 = 0.995;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Row {
    pub start_s: f64,
    pub end_s: f64,
    pub created: u64,
    pub delivered: u64,
    pub dropped: u64,
    pub transmissions: u64,
    pub retransmissions: u64,
    pub throughput_bps: f64,
    /// The part of a link's time up in which it was sending. Only links have one.
    pub utilisation: Option<f64>,
    pub queue_mean: f64,
    pub stored_mean_bytes: Option<f64>,
    pub stored_peak_bytes: Option<u64>,
    pub wait_mean_s: Option<f64>,
    pub delay_mean_s: Option<f64>,
    /// A link's utilisation, or the share of a node's storage in use.
    pub load: Option<f64>,
    /// The mark of a high load: 80 or 100, if the load has reached that percentage.
    pub mark: Option<u8>,
    pub dropped_by_reason: BTreeMap<String, u64>,
    /// The span's length; for a link, only the time for which it is up.
    #[serde(skip)]
    pub active: Time,
}

/// Rounds to nine decimals, since sums of many fractions carry noise in their last digits.
fn tidy(value: f64) -> f64 {
    (value.max(0.0) * 1e9).round() / 1e9
}

/// The mark of a high load: 80 or 100, if the load has reached that percentage.
pub fn mark_of(load: f64) -> Option<u8> {
    if load >= FULL_LOAD { Some(100) } else { (load >= HIGH_LOAD).then_some(80) }
}

fn ratio(sum: f64, count: f64) -> Option<f64> {
    (count > 0.0).then(|| tidy(sum / count))
}

impl Row {
    /// The total of a scope in which nothing has happened.
    pub fn idle(scenario: &Scenario, scope: Scope) -> Self {
        let start = scenario.sampling.map_or(Time::ZERO, |sampling| sampling.warm_up);
        Self::new(scenario, scope, start..scenario.duration, &Cell::default())
    }

    pub(super) fn new(scenario: &Scenario, scope: Scope, span: Range<Time>, cell: &Cell) -> Self {
        let seconds = (span.end - span.start).as_secs_f64();
        let mean = |area| ratio(area, seconds).unwrap_or(0.0);
        let (link, node) = match scope {
            Scope::Link(from, to) => (scenario.network.link_between(from, to), None),
            Scope::Node(node) | Scope::Queue(node, _) => (None, Some(node)),
            _ => (None, None),
        };
        let active = link.map_or(span.end - span.start, |link| time_up(scenario, link, &span));
        let utilisation = link.and_then(|_| ratio(cell.area.busy, active.as_secs_f64()));
        let stored = mean(cell.area.stored);
        let peak = matches!(scope, Scope::Node(_)).then_some(cell.peak);
        let storage = node.and_then(|node| scenario.nodes[scenario.network.index_of(node)?].storage);
        let fill = storage.and_then(|limit| ratio(peak.map_or(stored, |it| it as f64), limit.0 as f64));
        let drops = || DROPS.into_iter().zip(cell.drops);
        let is_overflow = |(fate, count)| matches!(fate, Fate::StorageFull | Fate::PushedOut) && count > 0;
        let has_overflowed = node.is_some() && drops().any(is_overflow);
        let load = utilisation.or(fill);
        Self {
            start_s: span.start.as_secs_f64(),
            end_s: span.end.as_secs_f64(),
            created: cell.created as u64,
            delivered: cell.delivered as u64,
            dropped: cell.drops.iter().sum(),
            transmissions: cell.transmissions as u64,
            retransmissions: cell.retransmissions as u64,
            throughput_bps: mean(cell.bytes * 8.0),
            utilisation,
            queue_mean: mean(cell.area.queued),
            stored_mean_bytes: link.is_none().then_some(stored),
            stored_peak_bytes: peak,
            wait_mean_s: ratio(cell.waited, cell.transmissions),
            delay_mean_s: ratio(cell.delay, cell.delivered),
            load,
            mark: if has_overflowed { Some(100) } else { load.and_then(mark_of) },
            dropped_by_reason: drops().map(|(fate, count)| (fate.name().to_owned(), count)).collect(),
            active,
        }
    }
}

/// How long a link is in contact and free of outages during `span`. Parallel links add up.
pub fn time_up(scenario: &Scenario, link: LinkIndex, span: &Range<Time>) -> Time {
    let timelines = scenario.lanes_of(link).map(|lane| &scenario.lane(lane).timeline);
    let segments = timelines
        .flat_map(|it| it.remaining(span.start).iter().take_while(|segment| segment.start < span.end));
    let parts = segments
        .flat_map(|it| scenario.links[link].without_outages(it.start.max(span.start)..it.end.min(span.end)));
    parts.fold(Time::ZERO, |up, part| up + (part.end - part.start))
}
