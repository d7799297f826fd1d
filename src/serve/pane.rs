//! One scenario under one router, with the samples that its charts are drawn from.

use std::cell::{Ref, RefCell};
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use super::observer::Observer;
use super::request::StopCondition;
use crate::check::statistics::time_up;
use crate::check::totals::Counts;
use crate::input::Problem;
use crate::job::Error;
use crate::job::run::Stepper;
use crate::plan::{LinkIndex, NodeIndex};
use crate::router::Router;
use crate::scenario::Scenario;
use crate::sim::{Coverage, Observable};
use crate::units::Time;

const SAMPLES: u64 = 500;
/// In a network of up to so many nodes, every router runs, so that any node has a table to show.
const MOST_NODES_ALL_RUN: usize = 16;

pub struct Snapshot {
    pub time: Time,
    pub counts: Counts,
    /// The latencies of all delivered bundles, added up, in seconds.
    pub latency: f64,
    /// The nodes that hold anything, each with its waiting bundles and its bytes.
    pub nodes: Vec<(NodeIndex, usize, u128)>,
}

pub struct Pane {
    pub scenario: Arc<Scenario>,
    pub samples: Vec<Snapshot>,
    simulation: Stepper,
    observer: Rc<RefCell<Observer>>,
    /// When the simulation last had anything to do.
    last_event: Time,
}

impl Pane {
    pub fn start(scenario: Arc<Scenario>, router: Arc<Router>, all_routers: bool) -> Result<Self, Error> {
        let scenario = router.adapted(&scenario)?.map_or(scenario, Arc::new);
        let runs_all = all_routers || scenario.nodes.len() <= MOST_NODES_ALL_RUN;
        let coverage = if runs_all { Coverage::AllRouters } else { Coverage::AsNeeded };
        let interval = Time(scenario.duration.0.div_ceil(SAMPLES).max(1));
        let observer = Rc::new(RefCell::new(Observer::new(scenario.clone(), interval)));
        let mut simulation = Stepper::new(scenario.clone(), router, coverage, None);
        simulation.restart(Some(Box::new(observer.clone())), Time::ZERO)?;
        Ok(Self { scenario, samples: Vec::new(), simulation, observer, last_event: Time::ZERO })
    }

    pub fn now(&self) -> Time {
        self.simulation.now
    }

    pub fn observer(&self) -> Ref<'_, Observer> {
        self.observer.borrow()
    }

    pub fn warnings(&self) -> Vec<String> {
        self.simulation.remarks()
    }

    pub fn look<T: Default>(&self, look: impl FnOnce(&dyn Observable) -> T) -> T {
        self.simulation.look(look)
    }

    /// `Time::NEVER` if nothing is left to happen.
    pub fn next_time(&self) -> Time {
        self.look(|engine| engine.next_time()).unwrap_or(Time::NEVER)
    }

    pub fn advance(&mut self, until: Time) -> Result<(), Error> {
        let (until, interval) = (until.min(self.scenario.duration), self.observer().interval);
        let mut observer = self.observer.borrow_mut();
        (observer.since, observer.notices) = (until, Default::default());
        drop(observer);
        if self.next_time() <= until {
            self.last_event = until;
        }
        while let time = Time(interval.0 * self.samples.len() as u64)
            && time <= until
        {
            self.simulation.advance(time)?;
            self.samples.push(self.sample());
        }
        self.simulation.advance(until)
    }

    pub fn sample(&self) -> Snapshot {
        let nodes = self.look(|engine| {
            let all = (0..self.scenario.nodes.len())
                .map(|it| (it, engine.waiting_bundles(it), engine.stored_bytes(it)));
            all.filter(|&(_, waiting, stored)| waiting > 0 || stored > 0).collect()
        });
        Snapshot { time: self.now(), counts: self.simulation.counts, latency: self.observer().latency, nodes }
    }

    /// What has happened at `now` that meets one of `conditions`.
    pub fn meets(&self, now: Time, conditions: &[StopCondition]) -> Option<String> {
        let observer = self.observer();
        let is_any = conditions.contains(&StopCondition::Event) && self.last_event == now;
        let notice = observer.notices.iter().find(|(condition, _)| is_any || conditions.contains(condition));
        notice.map(|(_, words)| words.clone()).or_else(|| is_any.then(|| "the next event".to_owned()))
    }

    /// Whether `other`, which has been run to the same moment, has had the same past.
    pub fn check_past_of(&self, other: &Self) -> Result<(), Problem> {
        let is_comparable = self.now() == other.now();
        if is_comparable { other.simulation.check_past(self.simulation.earlier_counts) } else { Ok(()) }
    }

    /// For how long the link has been sending in these intervals, up to now.
    pub fn work(&self, link: LinkIndex, intervals: Range<u64>) -> Time {
        let (observer, span) = (self.observer(), self.span(&intervals));
        let done = observer.traffic.get(&link).into_iter().flat_map(|it| it.work.range(intervals.clone()));
        let begun = self
            .look(|engine| engine.sending_since(link))
            .map_or(Time::ZERO, |start| span.end - start.max(span.start));
        done.fold(begun, |sum, (_, &work)| sum + work)
    }

    /// The share of its time up in which it was sending. `None` if it was never up.
    pub fn load(&self, link: LinkIndex, intervals: Range<u64>) -> Option<f64> {
        let up = time_up(&self.scenario, link, &self.span(&intervals)).0;
        (up > 0).then(|| (self.work(link, intervals).0 as f64 / up as f64).min(1.0))
    }

    pub fn span(&self, intervals: &Range<u64>) -> Range<Time> {
        let [start, end] =
            [intervals.start, intervals.end].map(|it| Time(it * self.observer().interval.0).min(self.now()));
        start..end
    }

    /// The interval that has begun, and the one before.
    pub fn latest_intervals(&self) -> Range<u64> {
        let current = self.now().0 / self.observer().interval.0;
        current.saturating_sub(1)..current + 1
    }
}
