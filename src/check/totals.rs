//! A history, added up.

use std::io;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::scenario::models::convergence::Incident;
use crate::sim::Path;
use crate::sim::history::{Departure, Event, Fate, History, Journey};
use crate::units::Time;

/// How many bundles were created, and how they ended. The last three add up to the first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Counts {
    /// The bundles that the scenario's traffic has created. Fragments, copies and custody signals do not
    /// count.
    pub created: u64,
    /// The bundles that have reached their destination.
    pub delivered: u64,
    /// The bundles that have expired, found no room, or been lost on a link.
    pub dropped: u64,
    /// The bundles that are still stored or on their way.
    pub pending: u64,
}

impl Counts {
    pub(crate) fn words(&self) -> String {
        let Self { created, delivered, dropped, pending } = self;
        format!("{delivered} of {created} delivered, {dropped} dropped, {pending} pending")
    }

    fn add(&mut self, fate: Fate) {
        self.created += 1;
        *match fate {
            Fate::Delivered => &mut self.delivered,
            Fate::Pending(_) => &mut self.pending,
            _ => &mut self.dropped,
        } += 1;
    }
}

#[derive(Clone, Debug, Default)]
pub struct FlowTotals {
    pub counts: Counts,
    /// Bundles that came back to a node.
    pub loops: u64,
    /// The least and the greatest latency of the delivered bundles.
    pub latency_range: Option<[Time; 2]>,
    /// The first two different paths of the delivered bundles: enough to tell whether all took one.
    pub paths: Vec<Arc<Path>>,
}

#[derive(Debug, Default)]
pub struct Totals {
    pub bundles: Counts,
    /// The totals of each flow, by its position in the scenario.
    pub flows: Vec<FlowTotals>,
    /// The transmissions that finished, the lost ones too.
    pub transmissions: u64,
    /// The hops of all the delivered bundles, added up.
    pub hops: u128,
    /// Frames that a convergence layer has sent again, and bundles that a custodian has sent again.
    pub retransmissions: u64,
    pub bytes: Bytes,
    pub latencies: Vec<Time>,
    /// How long each HF call that was answered took to make its link.
    pub linking_times: Vec<Time>,
    pub tcp: TcpCounts,
    pub csma: CsmaCounts,
    /// The messages between routers, or `None` unless routers may send any.
    pub routing_messages: Option<MessageCounts>,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct TcpCounts {
    pub fast_retransmits: u64,
    pub timeouts: u64,
    pub queue_drops: u64,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct CsmaCounts {
    pub collisions: u64,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct MessageCounts {
    pub transmissions: u64,
    pub bytes: u64,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Bytes {
    pub created: u64,
    pub delivered: u64,
}

/// A summary of latencies in seconds, all `None` if there were none. Percentiles are by nearest rank.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Latency {
    pub mean: Option<f64>,
    pub p50: Option<f64>,
    pub p95: Option<f64>,
    pub max: Option<f64>,
}

impl Totals {
    pub fn new(flows: usize) -> Self {
        Self { flows: vec![FlowTotals::default(); flows], ..Self::default() }
    }
}

pub fn mean_of(times: &[Time]) -> Option<Time> {
    let (sum, count) = (times.iter().map(|time| u128::from(time.0)).sum::<u128>(), times.len() as u128);
    (sum + count / 2).checked_div(count).map(|mean| Time(mean as u64))
}

impl Latency {
    /// Summarises `times`, and leaves them in another order.
    pub fn of(times: &mut [Time]) -> Self {
        let (Some(&max), Some(mean), count) = (times.iter().max(), mean_of(times), times.len()) else {
            return Self::default();
        };
        let mut percentile =
            |percent: usize| *times.select_nth_unstable((count * percent).div_ceil(100) - 1).1;
        let [mean, p50, p95, max] =
            [mean, percentile(50), percentile(95), max].map(|it| Some(it.as_secs_f64()));
        Self { mean, p50, p95, max }
    }
}

impl History for Totals {
    #[inline]
    fn record(&mut self, event: &Event) -> io::Result<()> {
        match *event {
            Event::Sent(_) => self.transmissions = self.transmissions.saturating_add(1),
            Event::Repeated { times, .. } => self.transmissions = self.transmissions.saturating_add(times),
            Event::Frames { repeats, .. } => self.retransmissions += repeats,
            Event::Left { why: Departure::TimedOut, .. } => self.retransmissions += 1,
            Event::Linked { length, .. } => self.linking_times.push(length),
            Event::Incident { incident, .. } => {
                *match incident {
                    Incident::Collision => &mut self.csma.collisions,
                    Incident::FastRetransmit => &mut self.tcp.fast_retransmits,
                    Incident::Timeout => &mut self.tcp.timeouts,
                    Incident::QueueDrop => &mut self.tcp.queue_drops,
                } += 1
            }
            Event::RoutingMessage { bytes, .. } => {
                let counts = self.routing_messages.get_or_insert_default();
                (counts.transmissions, counts.bytes) =
                    (counts.transmissions + 1, counts.bytes.saturating_add(bytes.0));
            }
            _ => {}
        }
        Ok(())
    }

    fn conclude(&mut self, journey: &Journey) -> io::Result<()> {
        self.bundles.add(journey.fate);
        self.bytes.created = self.bytes.created.saturating_add(journey.size.0);
        let flow = &mut self.flows[journey.flow];
        flow.counts.add(journey.fate);
        flow.loops += u64::from(journey.path.has_looped());
        if journey.fate == Fate::Delivered {
            let latency = journey.ended - journey.created;
            let [least, most] = flow.latency_range.unwrap_or([latency; 2]);
            flow.latency_range = Some([least.min(latency), most.max(latency)]);
            if flow.paths.len() < 2 && !flow.paths.contains(&journey.path) {
                flow.paths.push(journey.path.clone());
            }
            self.latencies.push(latency);
            self.bytes.delivered = self.bytes.delivered.saturating_add(journey.size.0);
            self.hops += u128::from(journey.path.hops());
        }
        Ok(())
    }
}
