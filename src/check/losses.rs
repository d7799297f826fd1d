//! The bundles that were not delivered, grouped by where, how, and whether they could have been.

use std::collections::BTreeMap;
use std::io;

use super::prospect::{Prospect, Prospects};
use crate::plan::Network;
use crate::scenario::Scenario;
use crate::sim::history::{Fate, History, Journey};
use crate::units::NodeId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Shortfall {
    pub node: NodeId,
    pub destination: NodeId,
    pub fate: Fate,
    pub prospect: Prospect,
}

pub struct Losses<'a> {
    scenario: &'a Scenario,
    prospects: Prospects<'a>,
    pub groups: BTreeMap<Shortfall, u64>,
}

impl<'a> Losses<'a> {
    /// Starts with no losses. `rounded` has the links as the routers are told of them, if that differs from
    /// the plan.
    pub fn new(scenario: &'a Scenario, rounded: Option<Network>) -> Self {
        Self { scenario, prospects: Prospects::new(scenario, rounded), groups: BTreeMap::new() }
    }

    pub fn count(&self, chosen: impl Fn(&Shortfall) -> bool) -> u64 {
        self.groups.iter().filter(|(shortfall, _)| chosen(shortfall)).map(|(_, count)| count).sum()
    }
}

impl History for Losses<'_> {
    fn conclude(&mut self, journey: &Journey) -> io::Result<()> {
        let &Journey { destination, fate, .. } = journey;
        if fate != Fate::Delivered {
            let prospect = self.prospects.of(&self.scenario.flows[journey.flow], journey.created);
            let shortfall = Shortfall { node: journey.path.last(), destination, fate, prospect };
            *self.groups.entry(shortfall).or_default() += 1;
        }
        Ok(())
    }
}
