//! Why a bundle ended as it did, step by step: for `explain`, and for the report's journeys.

mod best;
mod steps;
mod waits;

use std::collections::BTreeMap;
use std::ops::Range;
use std::{fmt, io};

use super::reasons::explain;
use super::survey::Survey;
use crate::plan::Network;
use crate::report::wording::{HOUR, clock, length, moment};
use crate::scenario::Scenario;
use crate::sim::history::{BundleId, Event, Fate, History, Hop, Obstacle};
use crate::units::{NodeId, Size, Time};
pub use best::BestRoutes;
pub use steps::step_of;

/// The events of some bundles.
pub struct Chosen {
    bundles: BTreeMap<BundleId, Kept>,
    most_events: usize,
}

#[derive(Default)]
struct Kept {
    events: Vec<Event>,
    left_out: u64,
}

/// A bundle's way over one link.
#[derive(Clone, Copy)]
pub struct Transit {
    pub from: NodeId,
    pub to: NodeId,
    pub start: Time,
    pub landing: Time,
}

pub struct StoryStep {
    pub time: Time,
    pub text: String,
}

pub struct Story {
    pub id: BundleId,
    pub flow: usize,
    pub created: Time,
    pub ended: Time,
    pub fate: Fate,
    pub last_node: NodeId,
    pub heading: String,
    pub outcome: String,
    pub steps: Vec<StoryStep>,
    pub legs: Vec<Transit>,
    pub best_legs: Vec<Transit>,
    /// The best route in words.
    pub best: String,
}

impl Chosen {
    pub fn new(ids: impl IntoIterator<Item = BundleId>, most_events: usize) -> Self {
        Self { bundles: ids.into_iter().map(|id| (id, Kept::default())).collect(), most_events }
    }

    /// The stories of the chosen bundles that the run had, in the order of their ids. `best` is by policy.
    pub fn stories(&self, scenario: &Scenario, survey: &Survey, best: &mut [BestRoutes]) -> Vec<Story> {
        self.bundles.values().filter_map(|kept| Story::new(scenario, survey, best, kept)).collect()
    }
}

/// The bundle whose story an event is part of.
pub fn bundle_of(event: &Event) -> Option<BundleId> {
    match *event {
        Event::Created { bundle, .. }
        | Event::Sent(Hop { bundle, .. })
        | Event::CutOff { bundle, .. }
        | Event::Repeated { hop: Hop { bundle, .. }, .. }
        | Event::Ended { bundle, .. }
        | Event::Left { bundle, .. }
        | Event::Directed { bundle, .. } => Some(bundle),
        _ => None,
    }
}

/// How a bundle has ended, in words. `why` is for one that was not delivered.
pub fn outcome(fate: Fate, place: &str, life: Range<Time>, why: &str) -> String {
    match fate {
        Fate::Delivered => {
            format!("delivered at {}, after {}", moment(life.end), length(life.end - life.start))
        }
        Fate::Pending(_) => format!("pending at node {place}: {why}"),
        _ => format!("dropped at node {place} at {}: {why}", moment(life.end)),
    }
}

pub fn heading(network: &Network, [from, to]: [NodeId; 2], size: Size, created: Time) -> String {
    let [from, to] = [from, to].map(|node| network.label(node));
    format!("{size} bytes from node {from} to node {to}, created at {}", moment(created))
}

impl History for Chosen {
    fn record(&mut self, event: &Event) -> io::Result<()> {
        match bundle_of(event).and_then(|bundle| self.bundles.get_mut(&bundle)) {
            Some(kept) if kept.events.len() < self.most_events || matches!(event, Event::Ended { .. }) => {
                kept.events.push(*event);
            }
            Some(kept) => kept.left_out += 1,
            None => {}
        }
        Ok(())
    }
}

impl Story {
    fn new(scenario: &Scenario, survey: &Survey, best: &mut [BestRoutes], kept: &Kept) -> Option<Self> {
        let network = &scenario.network;
        let &Event::Created { time: created, bundle: id, source, destination, size, flow } =
            kept.events.first()?
        else {
            return None;
        };
        let (ended, last_node, fate) = kept.events.iter().find_map(|event| match *event {
            Event::Ended { time, node, fate, .. } => Some((time, node, fate)),
            _ => None,
        })?;
        let best = &mut best[usize::from(scenario.flows.get(flow)?.policy)];
        let expiry = scenario.flows[flow].lifetime.map_or(Time::NEVER, |lifetime| created + lifetime);
        let best_legs = best.route(source, destination, created);
        let is_hopeless = best_legs.is_empty() && matches!(fate, Fate::Pending(Obstacle::NoRoute));
        let of_a_setting = survey
            .run
            .summary
            .undelivered
            .iter()
            .find(|it| it.key.is_some() && it.is_of([last_node, destination], fate));
        let why = match of_a_setting {
            Some(group) => group.explanation.clone(),
            None if is_hopeless => "no route was left when it was created".into(),
            None => explain(fate, network),
        };
        let outcome = outcome(fate, &network.label(last_node), created..ended, &why);
        let (mut steps, legs) = steps::tell(survey, destination, &kept.events);
        if fate != Fate::Delivered && !best_legs.is_empty() {
            steps.extend(best.last_chance([source, destination], created..ended, &legs));
            steps.sort_by_key(|step| step.time);
        }
        if kept.left_out > 0 {
            steps.push(StoryStep {
                time: ended,
                text: format!("{} further events are left out", kept.left_out),
            });
        }
        let end = steps.partition_point(|step| step.time <= ended);
        steps.insert(end, StoryStep { time: ended, text: outcome.clone() });
        Some(Self {
            heading: heading(network, [source, destination], size, created),
            best: best::in_words(scenario, &best_legs, (fate == Fate::Delivered).then_some(ended), expiry),
            id,
            flow,
            created,
            ended,
            fate,
            last_node,
            outcome,
            steps,
            legs,
            best_legs,
        })
    }
}

impl fmt::Display for Story {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "bundle     {}: {}", self.id, self.heading)?;
        writeln!(f, "fate       {}\n", self.outcome)?;
        let is_long = self.steps.last().is_some_and(|step| step.time >= HOUR);
        let when = |time| if is_long { clock(time) } else { format!("{time} s") };
        let width = self.steps.iter().map(|step| when(step.time).len()).max().unwrap_or(0);
        for StoryStep { time, text } in &self.steps {
            writeln!(f, "  {:>width$}  {text}", when(*time))?;
        }
        writeln!(f, "\nbest       {}", self.best)?;
        for Transit { from, to, start, landing } in &self.best_legs {
            writeln!(f, "           {from} to {to}: leave at {}, land at {}", when(*start), when(*landing))?;
        }
        Ok(())
    }
}
