//! Several scenarios, each under its routers, on one clock.

use std::ops::RangeInclusive;
use std::sync::Arc;

use serde_json::json;

use super::clock::Clock;
use super::draft::Draft;
use super::journal::{Journal, Reach, Step};
use super::outcome::{Effect, Refusal};
use super::pane::Pane;
use super::request::{Amendment, Edit, Saving, Steering};
use super::{editing, steering};
use crate::input::Problem;
use crate::job::Error;
use crate::report::router_names::short_names;
use crate::report::{NewFile, write_together};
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

    /// Makes a change. If it `is_careful`, one that looks like a mistake is refused.
    pub(super) fn change(
        &mut self,
        change: &Amendment,
        scenario: Option<usize>,
        is_careful: bool,
    ) -> Result<Effect, Refusal> {
        let heed = |doubt: &Option<String>| {
            doubt.clone().filter(|_| is_careful).map_or(Ok(()), |it| Err(Refusal::Doubt(it)))
        };
        match change {
            Amendment::Steer(command) => self.steer(scenario, command, heed),
            Amendment::Edit(command) => self.edit(self.chosen(scenario)?, command, heed),
            Amendment::Save(saving) => self.save(scenario, saving, heed),
            Amendment::Undo => {
                let step = self.journal.done.pop().ok_or(Problem::new(
                    "undo",
                    "there is nothing to undo",
                    "make a change first",
                ))?;
                let (words, other) = (format!("undo “{}”", step.words), self.go_to(step));
                self.journal.undone.push(other);
                self.note_change();
                Ok(Effect::of(words))
            }
            Amendment::Redo => {
                let step = self.journal.undone.pop().ok_or(Problem::new(
                    "redo",
                    "there is nothing to redo",
                    "undo a change first",
                ))?;
                let (words, other) = (step.words.clone(), self.go_to(step));
                self.journal.done.push(other);
                self.note_change();
                Ok(Effect::of(words))
            }
        }
    }

    /// Crosses to the other side of a change, and gives the step that leads back.
    fn go_to(&mut self, step: Step) -> Step {
        let back = self.step(step.words, step.reach, step.drafts.iter().map(|&(position, _)| position));
        for (position, draft) in step.drafts {
            let stage = &mut self.stages[position];
            stage.casting.draft.restore(draft);
            if step.reach != Reach::Picture || stage.scenario.is_err() {
                stage.check_again();
            }
        }
        if step.reach != Reach::Picture {
            self.set_clock(if step.reach == Reach::Past { step.now } else { self.clock.now });
        }
        back
    }

    /// The present state of the drafts at these positions.
    fn step(&self, words: String, reach: Reach, positions: impl Iterator<Item = usize>) -> Step {
        let drafts =
            positions.map(|position| (position, self.stages[position].casting.draft.snapshot())).collect();
        Step { words, reach, drafts, now: self.clock.now }
    }

    /// With neither a scenario nor a name, all are saved. A draft that cannot run gets no command.
    fn save(
        &mut self,
        scenario: Option<usize>,
        saving: &Saving,
        heed: impl Fn(&Option<String>) -> Result<(), Refusal>,
    ) -> Result<Effect, Refusal> {
        let (first, name) = (self.chosen(scenario)?, saving.name.as_deref());
        let count = if scenario.is_none() && name.is_none() { self.stages.len() } else { 1 };
        let stages = &mut self.stages[first..first + count];
        let (mut drafts, mut files) =
            (Vec::from_iter(stages.iter().map(|it| it.casting.draft.clone())), Vec::<NewFile>::new());
        for draft in &mut drafts {
            for file in draft.prepare_saving(name, saving.overwrite)? {
                if files.iter().any(|other| other.path == file.path && *other != file) {
                    let cause = "two scenarios have changed it in different ways, so nothing is saved";
                    return Err(Problem::new(
                        file.path.display(),
                        cause,
                        "save one of them under another name",
                    )
                    .into());
                }
                files.extend((!files.contains(&file)).then_some(file));
            }
        }
        let unsound = stages.iter().find_map(|stage| stage.scenario.as_ref().err());
        heed(&unsound.map(|problem| format!("the scenario cannot run as it is: {}", problem.cause)))?;
        write_together(&files)?;
        let mut commands = Vec::new();
        for (Stage { casting, scenario, .. }, draft) in stages.iter_mut().zip(drafts) {
            draft.note_saved();
            let path = draft.path().display().to_string();
            casting.draft = draft;
            // From now on, messages name the copy.
            *scenario = name.map_or_else(|| scenario.clone(), |_| casting.draft.check());
            for (_, flags) in casting.routers.iter().filter(|_| scenario.is_ok()) {
                let words = ["dtn-cosim", "run", &path].into_iter().chain(flags.iter().map(String::as_str));
                commands.extend(shlex::try_join(words));
            }
        }
        self.note_change();
        let names =
            Vec::from_iter(files.iter().filter_map(|file| Some(file.path.file_name()?.to_string_lossy())));
        let words = if files.is_empty() {
            "nothing, since all was saved already".to_owned()
        } else {
            format!("save {}", names.join(", "))
        };
        let files = Vec::from_iter(files.iter().map(|file| file.path.display().to_string()));
        Ok(Effect { result: json!({"files": files, "commands": commands}), ..Effect::of(words) })
    }

    /// An edit may change the past, so the clock goes back to 0.
    fn edit(
        &mut self,
        position: usize,
        command: &Edit,
        heed: impl Fn(&Option<String>) -> Result<(), Refusal>,
    ) -> Result<Effect, Refusal> {
        let Casting { draft: before, has_own_router, .. } = &self.stages[position].casting;
        let mut draft = before.clone();
        let effect = editing::apply(&mut draft, command)?;
        heed(&effect.doubt)?;
        if *has_own_router && draft.top_level().get("router") != before.top_level().get("router") {
            let cause = "the file on disk names another router than the one that runs";
            return Err(Problem::new(
                "router",
                cause,
                "save under another name if need be, and start `serve` again",
            )
            .into());
        }
        let reach = if matches!(command, Edit::Place { .. }) { Reach::Picture } else { Reach::Past };
        if !draft.is_like(before) {
            self.journal.done.push(self.step(effect.words.clone(), reach, [position].into_iter()));
            self.journal.undone.clear();
        }
        let stage = &mut self.stages[position];
        stage.casting.draft = draft;
        match reach {
            Reach::Picture if stage.scenario.is_ok() => self.note_change(),
            _ => self.restart(),
        }
        Ok(effect)
    }

    /// Each run is made again up to now, so that it is to the byte what its saved scenario gives. If any is
    /// refused, nothing changes. A scenario that has ended is passed over, unless all have.
    fn steer(
        &mut self,
        scenario: Option<usize>,
        command: &Steering,
        heed: impl Fn(&Option<String>) -> Result<(), Refusal>,
    ) -> Result<Effect, Refusal> {
        let (now, first) = (self.clock.now, self.chosen(scenario)?);
        let has_ended = |&at: &usize| {
            self.stages[at].scenario.as_ref().is_ok_and(|it| steering::has_ended(it, now, command))
        };
        let (ended, mut chosen): (Vec<_>, Vec<_>) =
            (0..self.stages.len()).filter(|_| scenario.is_none()).partition(has_ended);
        chosen.extend(chosen.is_empty().then_some(first));
        let (mut changed, mut effects) = (Vec::new(), Vec::new());
        for position in chosen {
            let Stage { casting, scenario, .. } = &self.stages[position];
            let mut draft = casting.draft.clone();
            let (scenario, effect) = steering::apply(&mut draft, &*scenario.clone()?, now, command)?;
            heed(&effect.doubt)?;
            effects.push(effect);
            changed.extend((!draft.is_like(&casting.draft)).then_some((position, draft, scenario)));
        }
        let mut effect = effects.swap_remove(0);
        if changed.is_empty() {
            return Ok(Effect::of("nothing, since that was so already".to_owned()));
        }
        for position in ended {
            effect.words += &format!(
                ", but not in {}, which has ended",
                self.stages[position].casting.draft.source().name()
            );
        }
        let (done, undone) = (self.journal.done.len(), std::mem::take(&mut self.journal.undone));
        let probation =
            self.probation.take().unwrap_or(Probation { first_revision: self.revision + 1, done, undone });
        self.journal.done.push(self.step(effect.words.clone(), Reach::Future, changed.iter().map(|it| it.0)));
        for (position, draft, scenario) in changed {
            let stage = &mut self.stages[position];
            (stage.casting.draft, stage.scenario) = (draft, Ok(scenario));
            stage.renew(Some(now));
        }
        self.note_change();
        self.probation = Some(probation);
        self.set_clock(now);
        Ok(effect)
    }
}
