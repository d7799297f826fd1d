//! The session between its requests and its conductor. Nobody holds it while a router works.

use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use serde_json::{Value, json};

use super::conductor::{Orders, Slice, Stop};
use super::outcome::{Effect, Refusal};
use super::pane::Pane;
use super::request::{Command, Manner, Request, StopCondition};
use super::session::Session;
use super::steering::refuse_the_past;
use super::{lock, views};
use crate::input::Problem;
use crate::report::wording::moment;
use crate::units::Time;

pub struct Service {
    session: Mutex<Session>,
    changed: Condvar,
}

impl Service {
    pub fn new(session: Session) -> Self {
        Self { session: session.into(), changed: Condvar::new() }
    }

    fn wait_while<'a>(
        &self,
        session: MutexGuard<'a, Session>,
        limit: Duration,
        goes_on: impl FnMut(&mut Session) -> bool,
    ) -> MutexGuard<'a, Session> {
        self.changed.wait_timeout_while(session, limit, goes_on).unwrap_or_else(PoisonError::into_inner).0
    }

    /// A command or a change is answered when the runs have followed it, or when its time to wait is over.
    pub fn answer(&self, request: Request, manner: &Manner) -> Result<Value, Refusal> {
        let mut session = lock(&self.session);
        let (mut effect, mut motion) = (Effect::default(), None);
        match request {
            Request::Question(question) => return Ok(views::answer(&session, &question)?),
            _ if manner.revision.is_some_and(|seen| seen != session.revision) => {
                return Err(Refusal::Outdated);
            }
            Request::Command(command) => motion = obey(&mut session, command)?,
            Request::Change(change, scenario) => {
                effect = session.change(&change, scenario, manner.careful)?
            }
        }
        self.changed.notify_all();
        let limit =
            manner.wait.and_then(|it| Duration::try_from_secs_f64(it.max(0.0)).ok()).unwrap_or(Duration::MAX);
        let revision = session.revision;
        let session = self.wait_while(session, limit, |it| {
            !it.is_settled() || motion.is_some_and(|own| it.clock.is_in(own))
        });
        if let Some((_, error)) =
            session.revoked.as_ref().filter(|(revisions, _)| revisions.contains(&revision))
        {
            return Err(error.clone().into());
        }
        let mut state = views::state(&session);
        (state["result"], state["done"]) =
            (effect.result, json!(Some(effect.words).filter(|it| !it.is_empty())));
        Ok(state)
    }

    /// Waits until there is something to do for a conductor that has these `panes`. A moving clock waits for `pause`.
    pub fn orders(&self, pause: Duration, panes: &[Arc<Pane>]) -> Orders {
        let is_at_rest = |session: &Session| {
            !session.is_replaying() && session.panes().map(Arc::as_ptr).eq(panes.iter().map(Arc::as_ptr))
        };
        let session = self.wait_while(lock(&self.session), pause, |it| is_at_rest(it));
        let mut session =
            self.wait_while(session, Duration::MAX, |it| is_at_rest(it) && it.clock.motion.is_none());
        session.is_worked_on = true;
        Orders { panes: session.panes().cloned().collect(), clock: session.clock.clone(), end: session.end() }
    }

    /// Takes the conductor's word that it has done what it could of these orders.
    pub fn report(&self, orders: &Orders, slice: Option<Slice>) {
        let mut session = lock(&self.session);
        session.is_worked_on = false;
        if let Some(Slice { now, stop }) = slice.filter(|_| session.clock.epoch == orders.clock.epoch) {
            session.clock.now = now;
            if let Some(stop) =
                stop.filter(|_| orders.clock.motion.is_some_and(|it| session.clock.is_in(it.number)))
            {
                let cause = match stop {
                    Stop::Arrived => (now >= orders.end).then(|| "the run is at its end".to_owned()),
                    Stop::AllFailed => Some("every run has failed".to_owned()),
                    Stop::At(position, words) if orders.panes.len() > 1 => {
                        Some(format!("under {}, {words}", session.run_names()[position]))
                    }
                    Stop::At(_, words) => Some(words),
                };
                session.clock.halt(cause);
            }
        }
        session.review();
        self.changed.notify_all();
    }
}

/// Carries out a command. For one whose answer waits on the clock, it gives the number of that motion.
fn obey(session: &mut Session, command: Command) -> Result<Option<u64>, Problem> {
    let (now, end) = (session.clock.now, session.end());
    let clock = &mut session.clock;
    match command {
        Command::Play {} | Command::Step { .. } | Command::Run { .. } | Command::Clock { .. }
            if session.stages.iter().all(|stage| stage.scenario.is_err()) =>
        {
            return session.stages[0].scenario.clone().map(|_| None);
        }
        Command::Step { to } => {
            return Ok(Some(clock.set_off(Time::NEVER, to.or(Some(StopCondition::Event)), false)));
        }
        Command::Run { until } => {
            let until = until.map_or(Ok(Time::NEVER), |it| it.time("until"))?;
            return refuse_the_past("until", until, now).map(|()| Some(clock.set_off(until, None, false)));
        }
        Command::Play {} => _ = clock.set_off(Time::NEVER, None, true),
        Command::Pause {} => clock.halt(None),
        Command::Restart {} => session.restart(),
        Command::Clock { time } => {
            let late = Problem::new(
                "time",
                format!("the run ends at {}", moment(end)),
                "give an earlier time, or set a later end",
            );
            let time = Some(time.time("time")?).filter(|&time| time <= end).ok_or(late)?;
            clock.halt(None);
            session.set_clock(time);
        }
        Command::Speed { factor: Some(factor) } if !(1e-9..=1e12).contains(&factor) => {
            return Err(Problem::new(
                "factor",
                "it is not from 1e-9 to 1e12",
                "leave it out for the highest speed",
            ));
        }
        Command::Speed { factor } => clock.speed = factor,
        Command::StopOn { conditions } => clock.stop_on = conditions,
    }
    Ok(None)
}
