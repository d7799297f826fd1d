//! Finds the routing faults that a run's bundles met, by judging a sample of their journeys.
//!
//! It looks only at the nodes and the time of each journey, so that the answer does not depend on
//! which other routers ran.

use std::collections::{BTreeMap, BTreeSet};
use std::io;

use super::fault::RoutingFault;
use super::judge::{Judge, JudgedScope};
use super::tables::Tables;
use crate::plan::{Network, NodeIndex};
use crate::scenario::Scenario;
use crate::scenario::finding_kind::FindingKind;
use crate::sim::history::{Fate, History, Journey};
use crate::units::{NodeId, Time};

const MOST_DESTINATIONS: usize = 16;
const MOST_GROUPS: usize = 64;
/// How many of a group's first journeys are sampled. After them, every one whose number is a power of two is.
const FIRST_OF_GROUP: u64 = 2;

/// What journeys that end alike share: their last node, destination and fate, and whether they have looped.
type Ending = (NodeId, NodeId, Fate, bool);

#[derive(Default)]
pub struct BundleSample {
    /// The sampled journeys, by destination.
    journeys: BTreeMap<NodeId, Vec<Journey>>,
    seen: BTreeMap<Ending, u64>,
    /// The delivered bundle that took longest, by source and destination.
    slowest: BTreeMap<(NodeId, NodeId), Journey>,
}

impl History for BundleSample {
    fn conclude(&mut self, journey: &Journey) -> io::Result<()> {
        let has_looped = journey.path.has_looped();
        if self.journeys.len() == MOST_DESTINATIONS && !self.journeys.contains_key(&journey.destination) {
            return Ok(());
        }
        let group = (journey.path.last(), journey.destination, journey.fate, has_looped);
        let flow = (journey.source, journey.destination);
        if journey.fate == Fate::Delivered && !has_looped {
            let age = |journey: &Journey| journey.ended - journey.created;
            let has_room = self.slowest.len() < MOST_GROUPS;
            if self.slowest.get(&flow).map_or(has_room, |slowest| age(journey) > age(slowest)) {
                self.slowest.insert(flow, journey.clone());
            }
        } else if self.seen.len() < MOST_GROUPS || self.seen.contains_key(&group) {
            let number = self.seen.entry(group).and_modify(|count| *count += 1).or_insert(1);
            if *number <= FIRST_OF_GROUP || number.is_power_of_two() {
                self.journeys.entry(journey.destination).or_default().push(journey.clone());
            }
        }
        Ok(())
    }
}

impl BundleSample {
    /// The first fault of each cause that a sampled journey met. `rounded` has the links as the routers were
    /// told of them, if that differs: rounding is not held against them.
    pub fn faults_met(
        mut self,
        scenario: &Scenario,
        tables: &Tables,
        rounded: Option<Network>,
    ) -> Vec<RoutingFault> {
        let network = &scenario.network;
        let senders = |journey: &Journey| -> BTreeSet<NodeIndex> {
            let nodes = journey.path.visited().iter().copied().filter(|&node| node != journey.destination);
            nodes.filter_map(|node| network.index_of(node)).collect()
        };
        // Judging takes an oracle, which a run that went well should not have to pay for.
        for journey in std::mem::take(&mut self.slowest).into_values() {
            if senders(&journey).into_iter().any(|node| tables.has_held_in_contact(node, journey.ended)) {
                self.journeys.entry(journey.destination).or_default().push(journey);
            }
        }
        if self.journeys.is_empty() {
            return Vec::new();
        }
        let (judge, mut met) = (Judge::as_told(scenario, tables, rounded), BTreeMap::new());
        for (destination, journeys) in self.journeys.iter().take(MOST_DESTINATIONS) {
            let Some(oracles) = network.index_of(*destination).map(|index| judge.oracles(index)) else {
                continue;
            };
            for journey in journeys {
                let Some(source) = network.index_of(journey.source) else { continue };
                let scope = JudgedScope::of(scenario, senders(journey), journey.ended);
                let walk = oracles.walker(&scope).walk(source, journey.created);
                let stops = walk.legs.iter().map(|leg| (leg.node, leg.arrival, leg.departure));
                let stops: Vec<(_, _, Time)> =
                    stops.chain([(walk.last, walk.last_landing, scope.until)]).collect();
                for fault in oracles.judge(senders(journey).into_iter(), &scope).faults {
                    let is_met = stops.iter().any(|&(node, arrival, departure)| {
                        network.nodes[node] == fault.node
                            && fault.span.start <= departure
                            && arrival < fault.span.end
                    });
                    if is_met
                        && fault.kind != FindingKind::RouteNotWithdrawn
                        && fault.example.best_arrival != Time::NEVER
                    {
                        met.entry(fault.cause).or_insert(fault);
                    }
                }
            }
        }
        met.into_values().collect()
    }
}
