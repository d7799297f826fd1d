//! The best that any router could have done, on the links as they really were.

use std::collections::HashMap;
use std::ops::Range;

use super::{StoryStep, Transit};
use crate::check::oracle::{best_route, closing_times};
use crate::plan::{Network, NodeIndex};
use crate::report::wording::{length, moment};
use crate::scenario::Scenario;
use crate::units::{NodeId, Time};

pub struct BestRoutes<'a> {
    network: &'a Network,
    /// From when no way leads to each destination, by destination and node.
    closing: HashMap<NodeIndex, Vec<Time>>,
}

impl<'a> BestRoutes<'a> {
    pub fn new(network: &'a Network) -> Self {
        Self { network, closing: HashMap::new() }
    }

    /// The earliest route of a bundle that is ready at `source`; empty if there is no way.
    pub fn route(&self, source: NodeId, destination: NodeId, mut ready: Time) -> Vec<Transit> {
        let network = self.network;
        let ends = network.index_of(source).zip(network.index_of(destination));
        let links = ends.map(|ends| best_route(network, ends.into(), ready)).unwrap_or_default();
        let legs = links.into_iter().map_while(|link| {
            let link = &network.links[link];
            let chances = link.timeline.remaining(ready).iter().map(|it| (it.start.max(ready), it.owlt));
            let (start, owlt) = chances.min_by_key(|&(start, owlt)| start + owlt)?;
            ready = start + owlt;
            Some(Transit {
                from: network.nodes[link.from],
                to: network.nodes[link.to],
                start,
                landing: ready,
            })
        });
        legs.collect()
    }

    /// When a bundle that took `legs` lost its last way to the destination. Nothing is said of one
    /// that has been in several places at once.
    pub fn last_chance(
        &mut self,
        ends: [NodeId; 2],
        life: Range<Time>,
        legs: &[Transit],
    ) -> Option<StoryStep> {
        let ([source, destination], Range { start: created, end: ended }) = (ends, life);
        let (network, goal) = (self.network, self.network.index_of(destination)?);
        let closing =
            self.closing.entry(goal).or_insert_with(|| closing_times(network, goal, Time::ZERO..Time::NEVER));
        let stops: Vec<_> =
            [(source, created)].into_iter().chain(legs.iter().map(|leg| (leg.to, leg.landing))).collect();
        if !legs.iter().zip(&stops).all(|(leg, &(node, since))| leg.from == node && leg.start >= since) {
            return None;
        }
        let departures = legs.iter().map(|leg| leg.start).chain([ended]);
        stops.iter().zip(departures).filter(|&(&(_, since), _)| since <= ended).find_map(
            |(&(node, since), until)| {
                let time = network.index_of(node).map_or(Time::ZERO, |index| closing[index]).max(since);
                let text = format!("from now on no way leads from node {node} to {destination}");
                (time <= until).then_some(StoryStep { time, text })
            },
        )
    }
}

pub fn in_words(scenario: &Scenario, legs: &[Transit], delivered: Option<Time>, expiry: Time) -> String {
    let Some((first, last)) = legs.first().zip(legs.last()) else {
        return "No route was left when it was created, so no router could have delivered it.".to_owned();
    };
    let nodes = [first.from].into_iter().chain(legs.iter().map(|leg| leg.to));
    let path = nodes.map(|node| scenario.network.label(node)).collect::<Vec<_>>().join(" → ");
    if delivered.is_none() && last.landing > expiry {
        let [expiry, landing] = [expiry, last.landing].map(moment);
        return format!(
            "No route arrives within its lifetime, which ends at {expiry}. The earliest, {path}, lands at {landing}."
        );
    }
    let remark = match delivered {
        Some(time) if time > last.landing => format!(", {} sooner", length(time - last.landing)),
        Some(_) => ", and no sooner".to_owned(),
        None if last.landing > scenario.duration => ", after the end of the run".to_owned(),
        None => String::new(),
    };
    format!("By {path}, a bundle of no size could have arrived at {}{remark}.", moment(last.landing))
}
