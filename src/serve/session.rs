//! Several scenarios, each under its routers, on one clock.

use std::sync::Arc;

use serde_json::{Value, json};

use super::draft::Draft;
use super::pane::Pane;
use super::request::{Amendment, Edit, Steering, StopCondition};
use super::{editing, steering};
use crate::input::Problem;
use crate::job::Error;
use crate::router::Router;
use crate::scenario::Scenario;
use crate::units::Time;

/// A scenario and the routers that it is to run under, each with the flags that name it.
pub struct Casting {
    pub draft: Draft,
    pub routers: Vec<(Arc<Router>, Vec<String>)>,
    pub all_routers: bool,
}

pub struct Stage {
    pub casting: Casting,
    /// A draft need not be complete.
    pub scenario: Result<Arc<Scenario>, Problem>,
    /// A run for each router, or none while the scenario is unsound.
    pub panes: Vec<Result<Pane, Error>>,
}

pub struct Session {
    pub stages: Vec<Stage>,
    now: Time,
    /// A number that goes up whenever a draft changes.
    pub revision: u64,
}

impl Stage {
    fn start_panes(&self, scenario: &Arc<Scenario>, until: Time) -> Vec<Result<Pane, Error>> {
        let start = |(router, _): &(Arc<Router>, _)| {
            let mut pane = Pane::start(scenario.clone(), router.clone(), self.casting.all_routers)?;
            pane.advance(until).map(|()| pane)
        };
        self.casting.routers.iter().map(start).collect()
    }
}

impl Session {
    /// No router is started yet.
    pub fn new(castings: Vec<Casting>) -> Self {
        let stage = |casting: Casting| Stage { scenario: casting.draft.check(), casting, panes: Vec::new() };
        Self { stages: castings.into_iter().map(stage).collect(), now: Time::ZERO, revision: 0 }
    }

    pub(super) fn now(&self) -> Time {
        self.now
    }

    pub(super) fn end(&self) -> Time {
        self.stages.iter().flat_map(|stage| &stage.scenario).map(|it| it.duration).max().unwrap_or_default()
    }

    /// Checks the drafts again, and takes every run back to time 0.
    pub(super) fn restart(&mut self) {
        for stage in &mut self.stages {
            stage.panes.clear();
            stage.scenario = stage.casting.draft.check();
        }
        self.start();
    }

    pub(super) fn start(&mut self) {
        (self.now, self.revision) = (Time::ZERO, self.revision + 1);
        for stage in &mut self.stages {
            stage.panes = stage.scenario.iter().flat_map(|it| stage.start_panes(it, Time::ZERO)).collect();
        }
    }

    /// Goes on to the next moment at which anything may happen, or to `limit`. Gives why the clock must stop, if it must.
    pub(super) fn step(&mut self, limit: Time, conditions: &[StopCondition]) -> Option<String> {
        let running = self.stages.iter().flat_map(|stage| stage.panes.iter().flatten());
        self.now = running.map(Pane::next_time).fold(limit, Time::min);
        let mut cause = None;
        for slot in self.stages.iter_mut().flat_map(|stage| &mut stage.panes) {
            let Ok(pane) = slot else { continue };
            match pane.advance(self.now) {
                Ok(()) => cause = cause.or_else(|| pane.meets(self.now, conditions)),
                Err(error) => (*slot, cause) = (Err(error), Some("a run has failed".to_owned())),
            }
        }
        cause
    }

    fn chosen(&self, scenario: Option<usize>) -> Result<usize, Problem> {
        let count = self.stages.len();
        let wrong = || Problem::new("scenario", format!("there are only {count}"), "count them from 0");
        Some(scenario.unwrap_or(0)).filter(|&it| it < count).ok_or_else(wrong)
    }

    /// Makes a change, and gives what that has made, if anything.
    pub(super) fn change(&mut self, change: &Amendment, scenario: Option<usize>) -> Result<Value, Error> {
        let result = match change {
            Amendment::Steer(steering) => self.steer(scenario, steering)?,
            Amendment::Edit(edit) => self.edit(scenario, edit)?,
            Amendment::Save(saving) => self.save(scenario, saving.name.as_deref())?,
        };
        self.revision += 1;
        Ok(result)
    }

    /// With neither a scenario nor a name, all are saved. A draft that cannot run gets no command.
    fn save(&mut self, scenario: Option<usize>, name: Option<&str>) -> Result<Value, Problem> {
        let first = self.chosen(scenario)?;
        let count = if scenario.is_none() && name.is_none() { self.stages.len() } else { 1 };
        let (mut files, mut commands) = (Vec::new(), Vec::new());
        // Even if a later one is refused, the earlier have been saved.
        self.revision += 1;
        for Stage { casting, scenario, .. } in &mut self.stages[first..first + count] {
            let mut draft = casting.draft.clone();
            files.extend(draft.save(name)?);
            let path = draft.path().display().to_string();
            casting.draft = draft;
            // From now on, messages name the copy.
            *scenario = name.map_or_else(|| scenario.clone(), |_| casting.draft.check());
            for (_, flags) in casting.routers.iter().filter(|_| scenario.is_ok()) {
                let words = ["dtn-cosim", "run", &path].into_iter().chain(flags.iter().map(String::as_str));
                commands.extend(shlex::try_join(words));
            }
        }
        Ok(json!({"files": files, "commands": commands}))
    }

    /// An edit may change the past, so the clock goes back to 0.
    fn edit(&mut self, scenario: Option<usize>, command: &Edit) -> Result<Value, Error> {
        let stage = self.chosen(scenario).map(|chosen| &mut self.stages[chosen])?;
        let mut draft = stage.casting.draft.clone();
        let result = editing::apply(&mut draft, command)?;
        stage.casting.draft = draft;
        if !matches!(command, Edit::Place { .. }) {
            self.restart();
        }
        Ok(result)
    }

    /// Each run is made again up to now, so that it is to the byte what its saved scenario gives. If any is
    /// refused, nothing changes.
    fn steer(&mut self, scenario: Option<usize>, command: &Steering) -> Result<Value, Error> {
        let chosen = scenario.map(|_| self.chosen(scenario)).transpose()?;
        let mut changed = Vec::new();
        for (position, stage) in
            self.stages.iter().enumerate().filter(|(at, _)| chosen.is_none_or(|it| it == *at))
        {
            let mut draft = stage.casting.draft.clone();
            let scenario = steering::apply(&mut draft, &*stage.scenario.clone()?, self.now, command)?;
            for (router, _) in &stage.casting.routers {
                if let Some(cause) = router.inability(&scenario)? {
                    return Err(Problem::new(router.title(), cause, "use a later release of HDTN").into());
                }
            }
            let panes = stage.start_panes(&scenario, self.now);
            for (before, after) in stage.panes.iter().zip(&panes) {
                match (before, after) {
                    (Ok(_), Err(error @ Error::Input { .. })) => return Err(error.clone()),
                    (Ok(before), Ok(after)) => before.check_past_of(after)?,
                    _ => {}
                }
            }
            changed.push((position, draft, scenario, panes));
        }
        for (position, draft, scenario, panes) in changed {
            let stage = &mut self.stages[position];
            (stage.casting.draft, stage.scenario, stage.panes) = (draft, Ok(scenario), panes);
        }
        Ok(Value::Null)
    }
}
