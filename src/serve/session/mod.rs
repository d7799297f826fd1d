//! Several scenarios, each under its routers, on one clock.

mod changes;
mod saving;

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::clock::Clock;
use super::draft::Draft;
use super::journal::{Journal, Step};
use super::pane::Pane;
use crate::input::Problem;
use crate::job::Error;
use crate::report::router_names::short_names;
use crate::router::Router;
use crate::scenario::Scenario;
use crate::units::Time;

/// A scenario and the routers that it is to run under, each with the flags that name it.
pub struct Casting {
    pub draft: Draft,
    pub routers: Vec<(Arc<Router>, Vec<String>)>,
    /// Whether its router is the one that its file names.
    pub has_own_router: bool,
    pub all_routers: bool,
}

pub struct Stage {
    pub casting: Casting,
    /// A draft need not be complete.
    pub scenario: Result<Arc<Scenario>, Problem>,
    /// A run for each router, or none while the scenario is unsound.
    pub panes: Vec<Arc<Pane>>,
}

/// Steering that the runs have yet to bear out.
struct Probation {
    first_revision: u64,
    /// How many steps the journal had done before, and those that it had undone.
    done: usize,
    undone: Vec<Step>,
}

pub struct Session {
    pub stages: Vec<Stage>,
    pub(super) clock: Clock,
    pub(super) journal: Journal,
    /// A number that goes up whenever a draft changes.
    pub revision: u64,
    probation: Option<Probation>,
    /// The revisions whose steering a run has refused since the last change, and why.
    pub(super) revoked: Option<(RangeInclusive<u64>, Error)>,
    /// Whether the conductor is at a piece of work.
    pub(super) is_worked_on: bool,
}

impl Stage {
    /// Calls off its runs, and has them made again. After steering at a moment, they are tried against the old ones.
    fn renew(&mut self, steered_at: Option<Time>) {
        let (old, Casting { routers, all_routers, .. }) = (std::mem::take(&mut self.panes), &self.casting);
        for (position, (router, _)) in routers.iter().enumerate() {
            let trial = steered_at.and_then(|now| old.get(position)?.trial_at(now));
            self.panes.extend(self.scenario.iter().map(|it| Pane::new(it, router, *all_routers, trial)));
        }
        old.iter().for_each(|pane| pane.call_off());
    }

    fn check_again(&mut self) {
        self.scenario = self.casting.draft.check();
        self.renew(None);
    }

    pub fn router_names(&self) -> Vec<String> {
        let titles = Vec::from_iter(self.casting.routers.iter().map(|(router, _)| router.title()));
        short_names(&Vec::from_iter(titles.iter().map(String::as_str)))
    }
}

impl Session {
    /// No router is started yet.
    pub fn new(castings: Vec<Casting>) -> Self {
        let stage = |casting: Casting| Stage { scenario: casting.draft.check(), casting, panes: Vec::new() };
        let mut stages = Vec::from_iter(castings.into_iter().map(stage));
        stages.iter_mut().for_each(|stage| stage.renew(None));
        let (clock, journal, probation, revoked, is_worked_on) = Default::default();
        let session = Self { stages, clock, journal, revision: 1, probation, revoked, is_worked_on };
        Self { clock: Clock::for_length(session.end()), ..session }
    }

    pub(super) fn end(&self) -> Time {
        self.stages.iter().flat_map(|stage| &stage.scenario).map(|it| it.duration).max().unwrap_or_default()
    }

    pub(super) fn panes(&self) -> impl Iterator<Item = &Arc<Pane>> {
        self.stages.iter().flat_map(|stage| &stage.panes)
    }

    /// A name for each of the panes, which has its scenario's if there are several.
    pub(super) fn run_names(&self) -> Vec<String> {
        let names = |stage: &Stage| {
            let of = if self.stages.len() > 1 {
                format!(" in {}", stage.casting.draft.source().name())
            } else {
                String::new()
            };
            stage.router_names().into_iter().take(stage.panes.len()).map(move |router| router + &of)
        };
        self.stages.iter().flat_map(names).collect()
    }

    pub(super) fn is_replaying(&self) -> bool {
        self.panes().any(|pane| pane.is_behind(self.clock.now))
    }

    /// Whether the runs are what the clock and the drafts say, and stay so unless the clock is going.
    pub(super) fn is_settled(&self) -> bool {
        !self.is_replaying()
            && self.probation.is_none()
            && (self.clock.motion.is_some() || !self.is_worked_on)
    }

    /// Checks the drafts again, and takes every run back to time 0.
    pub(super) fn restart(&mut self) {
        self.stages.iter_mut().for_each(Stage::check_again);
        self.note_change();
        self.clock.halt(None);
        self.set_clock(Time::ZERO);
    }

    pub(super) fn set_clock(&mut self, time: Time) {
        self.clock.set(time.min(self.end()));
        self.renew_those_ahead();
    }

    /// A run cannot go back, so one that has passed the clock is made again.
    fn renew_those_ahead(&mut self) {
        let now = self.clock.now;
        for stage in
            self.stages.iter_mut().filter(|stage| stage.panes.iter().any(|pane| pane.reached() > now))
        {
            stage.renew(None);
            self.clock.epoch += 1;
        }
    }

    /// Looks at what the conductor has done. Steering that a run has refused is taken back from all.
    pub(super) fn review(&mut self) {
        self.renew_those_ahead();
        let refusal = |pane: &Arc<Pane>| {
            pane.record()
                .failure
                .clone()
                .filter(|it| pane.trial.is_some() && matches!(it, Error::Input { .. }))
        };
        let refusal = self.probation.as_ref().and_then(|_| self.panes().find_map(refusal));
        if let Some((error, Probation { first_revision, done, undone })) =
            refusal.and_then(|it| Some((it, self.probation.take()?)))
        {
            self.journal.done.split_off(done).into_iter().rev().for_each(|step| drop(self.go_to(step)));
            self.journal.undone = undone;
            self.revoked = Some((first_revision..=self.revision, error));
            self.revision += 1;
        } else if !self.is_replaying() {
            self.probation = None;
        }
    }

    fn note_change(&mut self) {
        (self.revision, self.revoked, self.probation) = (self.revision + 1, None, None);
    }

    fn chosen(&self, scenario: Option<usize>) -> Result<usize, Problem> {
        let count = self.stages.len();
        let wrong = || Problem::new("scenario", format!("there are only {count}"), "count them from 0");
        Some(scenario.unwrap_or(0)).filter(|&it| it < count).ok_or_else(wrong)
    }
}
