//! One scenario under one router, as the session and the conductor share it.

use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use super::lock;
use super::record::Record;
use crate::check::totals::Counts;
use crate::host::Cancellation;
use crate::router::Router;
use crate::scenario::Scenario;
use crate::units::{NodeId, Time};

/// A router that takes longer than this over one answer is said to be waited for.
const PATIENCE: Duration = Duration::from_millis(500);

/// What a run that takes another's place after steering has to show.
#[derive(Clone, Copy, Default)]
pub struct Trial {
    /// The counts just before the moment of the change, if the other run had come so far.
    pub past: Option<(Time, Counts)>,
}

pub struct Pane {
    pub scenario: Arc<Scenario>,
    /// A router of its own, so that this run alone can be followed and called off.
    pub router: Arc<Router>,
    pub all_routers: bool,
    pub trial: Option<Trial>,
    record: Mutex<Record>,
    /// Since when the conductor has been at one instant of this run, if it is.
    pub busy_since: Mutex<Option<Instant>>,
}

impl Pane {
    pub fn new(
        scenario: &Arc<Scenario>,
        router: &Router,
        all_routers: bool,
        trial: Option<Trial>,
    ) -> Arc<Self> {
        let mut router = router.twin();
        router.settings.supervision.cancellation = Cancellation::default();
        let adapted = router.adapted(scenario);
        let failure = adapted.as_ref().err().map(|problem| problem.clone().into());
        let scenario = adapted.ok().flatten().map_or(scenario.clone(), Arc::new);
        let mut record = Record::new(scenario.clone());
        record.failure = failure;
        let (record, busy_since) = (record.into(), Mutex::default());
        Arc::new(Self { scenario, router: router.into(), all_routers, trial, record, busy_since })
    }

    pub fn record(&self) -> MutexGuard<'_, Record> {
        lock(&self.record)
    }

    pub fn call_off(&self) {
        self.router.settings.supervision.cancellation.cancel();
    }

    /// How far its simulation has come, which the record may not show yet.
    pub fn reached(&self) -> Time {
        self.router.settings.gauge.read().0.max(self.record().now())
    }

    /// Whether it has yet to be run up to `now`.
    pub fn is_behind(&self, now: Time) -> bool {
        let record = self.record();
        record.failure.is_none()
            && (record.present.is_none() || record.now() < now.min(self.scenario.duration))
    }

    /// What a run that takes its place at `now` has to show. Nothing is asked in place of one that has failed.
    pub fn trial_at(&self, now: Time) -> Option<Trial> {
        let record = self.record();
        let own = record.present.as_ref().map(|it| (it.sample.time, it.earlier_counts));
        let past = own.or(self.trial.and_then(|it| it.past)).filter(|&(time, _)| time == now);
        record.failure.is_none().then_some(Trial { past })
    }

    /// `Some` while it keeps the conductor waiting, with the node whose router does if that is known.
    pub fn awaited(&self) -> Option<Option<NodeId>> {
        let router =
            self.router.settings.gauge.longest_at_work().filter(|(_, since)| since.elapsed() > PATIENCE);
        let is_stuck = || lock(&self.busy_since).is_some_and(|since| since.elapsed() > 2 * PATIENCE);
        router.map(|(node, _)| Some(node)).or_else(|| is_stuck().then_some(None))
    }
}
