//! The best that any router could have done, on the links as they really were.

use std::collections::HashMap;

use super::{Leg, Step};
use crate::check::oracle::Oracle;
use crate::plan::{Network, NodeIndex};
use crate::report::wording::{length, moment};
use crate::scenario::Scenario;
use crate::units::{NodeId, Time};

pub struct BestRoutes<'a> {
    network: &'a Network,
    /// By destination.
    oracles: HashMap<NodeIndex, Oracle<'a>>,
}

impl<'a> BestRoutes<'a> {
    pub fn new(network: &'a Network) -> Self {
        Self { network, oracles: HashMap::new() }
    }

    fn oracle(&mut self, destination: NodeId) -> Option<&Oracle<'a>> {
        let (network, destination) = (self.network, self.network.index_of(destination)?);
        Some(self.oracles.entry(destination).or_insert_with(|| Oracle::new(network, destination)))
    }

    /// Empty if there is no way.
    pub fn route(&mut self, source: NodeId, destination: NodeId, mut ready: Time) -> Vec<Leg> {
        let network = self.network;
        let Some((source, oracle)) = network.index_of(source).zip(self.oracle(destination)) else {
            return Vec::new();
        };
        let links = oracle.route(source, ready);
        let legs = links.into_iter().map_while(|link| {
            let link = &network.links[link];
            let chances = link.timeline.remaining(ready).iter().map(|it| (it.start.max(ready), it.owlt));
            let (start, owlt) = chances.min_by_key(|&(start, owlt)| start + owlt)?;
            ready = start + owlt;
            Some(Leg { from: network.nodes[link.from], to: network.nodes[link.to], start, landing: ready })
        });
        legs.collect()
    }

    /// When a bundle that took `legs` lost its last way to the destination. Nothing is said of one
    /// that has been in several places at once.
    pub fn last_chance(
        &mut self,
        source: NodeId,
        destination: NodeId,
        created: Time,
        legs: &[Leg],
        ended: Time,
    ) -> Option<Step> {
        let (network, oracle) = (self.network, self.oracle(destination)?);
        let stops: Vec<_> =
            [(source, created)].into_iter().chain(legs.iter().map(|leg| (leg.to, leg.landing))).collect();
        if !legs.iter().zip(&stops).all(|(leg, &(node, since))| leg.from == node && leg.start >= since) {
            return None;
        }
        let departures = legs.iter().map(|leg| leg.start).chain([ended]);
        stops.iter().zip(departures).filter(|&(&(_, since), _)| since <= ended).find_map(
            |(&(node, since), until)| {
                let index = network.index_of(node);
                let is_hopeless =
                    |time| index.is_none_or(|index| oracle.earliest(index, time) == Time::NEVER);
                is_hopeless(until).then(|| {
                    let (mut early, mut late) = (since, until);
                    while early < late {
                        let middle = early + Time((late - early).0 / 2);
                        if is_hopeless(middle) { late = middle } else { early = middle + Time::TICK }
                    }
                    Step {
                        time: early,
                        text: format!("from now on no way leads from node {node} to {destination}"),
                    }
                })
            },
        )
    }
}

pub fn in_words(scenario: &Scenario, legs: &[Leg], delivered: Option<Time>) -> String {
    let Some((first, last)) = legs.first().zip(legs.last()) else {
        return "No route was left when it was created, so no router could have delivered it.".to_owned();
    };
    let nodes = [first.from].into_iter().chain(legs.iter().map(|leg| leg.to));
    let path = nodes.map(|node| scenario.network.label(node)).collect::<Vec<_>>().join(" → ");
    let remark = match delivered {
        Some(time) if time > last.landing => format!(", {} sooner", length(time - last.landing)),
        Some(_) => ", and no sooner".to_owned(),
        None if last.landing > scenario.duration => ", after the end of the run".to_owned(),
        None => String::new(),
    };
    format!("By {path}, a bundle of no size could have arrived at {}{remark}.", moment(last.landing))
}
