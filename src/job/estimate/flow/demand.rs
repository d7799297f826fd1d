//! The data that a scenario's traffic creates, by destination.

use std::collections::{BTreeMap, HashMap};

use super::PER_BYTE;
use crate::plan::NodeIndex;
use crate::scenario::Scenario;
use crate::units::Time;

/// The most bundles that are kept apart. With more, those that follow each other in a flow are joined.
const MOST_SUPPLIES: usize = 200_000;

pub struct Supply {
    pub node: NodeIndex,
    pub time: Time,
    pub volume: u128,
    /// Whether all of the volume is created at `time`, and so must fit into the node's storage then.
    pub is_at_once: bool,
}

#[derive(Default)]
pub struct Demand {
    pub node: NodeIndex,
    pub supplies: Vec<Supply>,
    /// The volume of the largest bundle.
    pub largest: u128,
    /// When the last lifetime ends, or the run if that is sooner.
    pub deadline: Time,
    /// When the first lifetime ends.
    pub first_expiry: Option<Time>,
}

impl Demand {
    pub fn of(scenario: &Scenario) -> Vec<Self> {
        let together = scenario.creations().count().div_ceil(MOST_SUPPLIES);
        let mut demands = BTreeMap::new();
        // By source and destination: the latest supply, and how many bundles it has.
        let mut latest = HashMap::<_, (usize, usize)>::new();
        for creation in scenario.creations() {
            let (flow, time, volume) =
                (&scenario.flows[creation.flow], creation.time, u128::from(creation.size.0) * PER_BYTE);
            let demand = demands.entry(flow.to).or_insert_with(|| Self { node: flow.to, ..Self::default() });
            let expiry = flow.lifetime.map_or(Time::NEVER, |lifetime| time + lifetime).min(scenario.duration);
            demand.largest = demand.largest.max(volume);
            demand.deadline = demand.deadline.max(expiry);
            demand.first_expiry = Some(demand.first_expiry.map_or(expiry, |first| first.min(expiry)));
            match latest.get_mut(&(flow.from, flow.to)) {
                Some((position, count)) if *count < together || demand.supplies[*position].time == time => {
                    let supply = &mut demand.supplies[*position];
                    supply.volume += volume;
                    supply.is_at_once &= supply.time == time;
                    *count += 1;
                }
                _ => {
                    latest.insert((flow.from, flow.to), (demand.supplies.len(), 1));
                    demand.supplies.push(Supply { node: flow.from, time, volume, is_at_once: true });
                }
            }
        }
        demands.into_values().collect()
    }

    pub fn volume(&self) -> u128 {
        self.supplies.iter().map(|supply| supply.volume).sum()
    }
}
