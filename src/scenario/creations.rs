//! The bundles that a scenario's traffic creates, in order. They depend on the seed alone.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::ops::Range;
use std::sync::Arc;

use rand::RngExt;

use super::Scenario;
use crate::scenario::models::arrivals::Arrivals;
use crate::scenario::models::sizes::Sizes;
use crate::scenario::models::{Factory, Purpose, stream};
use crate::units::{Size, Time};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Creation {
    pub time: Time,
    /// The position of the bundle's flow among the scenario's.
    pub flow: usize,
    pub size: Size,
}

#[derive(Debug)]
pub struct Pattern {
    pub start: Time,
    /// The most bundles that the source creates.
    pub count: u64,
    /// When the source creates its last bundle, if that is known without drawing them all.
    pub last: Option<Time>,
    pub arrivals: Factory<dyn Arrivals>,
    pub sizes: Sizes,
}

#[derive(Debug)]
pub enum Generator {
    /// Each bundle goes into one of `flows`. `variant` tells apart those between the same nodes.
    Drawn {
        flows: Range<usize>,
        pattern: Arc<Pattern>,
        variant: u64,
    },
    Replayed {
        flows: Range<usize>,
        creations: Vec<Creation>,
    },
}

type CreationStream<'a> = Box<dyn Iterator<Item = Creation> + 'a>;

impl Generator {
    fn start<'a>(&'a self, scenario: &Scenario) -> CreationStream<'a> {
        let (flows, pattern, variant) = match self {
            Self::Replayed { creations, .. } => return Box::new(creations.iter().copied()),
            Self::Drawn { flows, pattern, variant } => (flows, pattern, *variant),
        };
        let first = scenario.flows[flows.start];
        let ends = [first.from, first.to].map(|node| scenario.network.nodes[node]);
        let random = |purpose| stream(scenario.seed, purpose, ends, variant);
        let (mut arrivals, mut timing) = (pattern.arrivals.make(), random(Purpose::Arrivals));
        // Boxed, since most sources need neither and there may be a million.
        let mut sizing = pattern.sizes.fixed().ok_or_else(|| Box::new(random(Purpose::Sizes)));
        let mut picking = (flows.len() > 1).then(|| Box::new(random(Purpose::Destinations)));
        Box::new((0..pattern.count).map(move |_| Creation {
            time: pattern.start + arrivals.next(&mut timing),
            flow: picking.as_mut().map_or(flows.start, |random| random.random_range(flows.clone())),
            size: sizing.as_mut().map_or_else(|random| pattern.sizes.draw(random), |size| *size),
        }))
    }
}

pub struct Creations<'a> {
    sources: Vec<(CreationStream<'a>, Creation, &'a Generator)>,
    /// Each source's next time, with its position, so that ties go by the scenario's order.
    upcoming: BinaryHeap<Reverse<(Time, usize)>>,
    end: Time,
}

impl Scenario {
    pub fn last_creation(&self) -> Option<Time> {
        let last = |generator: &Generator| match generator {
            Generator::Drawn { pattern, .. } if pattern.last.is_some() => pattern.last,
            _ => generator
                .start(self)
                .map(|creation| creation.time)
                .take_while(|&time| time <= self.duration)
                .last(),
        };
        self.generators.iter().filter_map(last).max()
    }

    pub fn creations(&self) -> Creations<'_> {
        let start = |generator| {
            let mut source = Generator::start(generator, self);
            source.next().map(|next| (source, next, generator))
        };
        let sources: Vec<_> = self.generators.iter().filter_map(start).collect();
        let upcoming =
            sources.iter().enumerate().map(|(index, (_, next, _))| Reverse((next.time, index))).collect();
        Creations { sources, upcoming, end: self.duration }
    }
}

impl Creations<'_> {
    /// When the next bundle is created; `Time::NEVER` if none is.
    pub fn next_time(&self) -> Time {
        self.upcoming.peek().map(|first| first.0.0).filter(|&time| time <= self.end).unwrap_or(Time::NEVER)
    }

    /// No bundle of a `chosen` flow is created before the time that this gives, which is `latest` at
    /// most. The search stops at the first that is no later than `soon`.
    pub fn first_time_of(&self, mut latest: Time, soon: Time, chosen: impl Fn(usize) -> bool) -> Time {
        for &Reverse((time, source)) in &self.upcoming {
            let may_be_chosen = || match self.sources[source].2 {
                Generator::Drawn { flows, .. } | Generator::Replayed { flows, .. } => {
                    flows.clone().any(&chosen)
                }
            };
            if time < latest && may_be_chosen() {
                latest = time;
                if time <= soon {
                    break;
                }
            }
        }
        latest
    }
}

impl Iterator for Creations<'_> {
    type Item = Creation;

    fn next(&mut self) -> Option<Creation> {
        let mut first = self.upcoming.peek_mut().filter(|first| first.0.0 <= self.end)?;
        let (source, next, _) = &mut self.sources[first.0.1];
        let creation = *next;
        match source.next() {
            Some(later) => (*next, first.0.0) = (later, later.time),
            None => drop(PeekMut::pop(first)),
        }
        Some(creation)
    }
}
