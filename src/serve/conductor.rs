//! Keeps the session's clock going, and answers requests in between.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use tokio::sync::oneshot;

use super::request::{Amendment, Command, Request, StopCondition};
use super::session::Session;
use super::steering::refuse_the_past;
use super::views;
use crate::input::Problem;
use crate::job::Error;
use crate::units::Time;

/// The conductor simulates for no longer than this before it looks for requests.
const SLICE: Duration = Duration::from_millis(10);
/// At first, a run plays in about so many seconds.
const USUAL_LENGTH_S: f64 = 60.0;

type Answer = Result<Value, Error>;

/// The server's end.
#[derive(Clone)]
pub struct ServerEnd {
    requests: mpsc::Sender<(Request, oneshot::Sender<Answer>)>,
    /// The latest state, which can be had even while a router keeps the conductor waiting.
    state: Arc<Mutex<String>>,
}

impl ServerEnd {
    pub fn state(&self) -> String {
        self.state.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub async fn ask(&self, request: Request) -> Answer {
        let (reply, answer) = oneshot::channel();
        let _ = self.requests.send((request, reply));
        answer.await.unwrap_or_else(|_| Err(Problem::new("serve", "it is stopping", "start it again").into()))
    }
}

/// Why the clock is going.
struct Motion {
    until: Time,
    /// Besides those that the user has set for all motion.
    stops_at: Option<StopCondition>,
    /// Who waits for its end. Then it goes as fast as it can.
    waiting: Option<oneshot::Sender<Answer>>,
    last_slice: Instant,
}

pub struct Conductor {
    session: Session,
    requests: mpsc::Receiver<(Request, oneshot::Sender<Answer>)>,
    state: Arc<Mutex<String>>,
    motion: Option<Motion>,
    /// Simulated seconds for each real one; `None` is as fast as it goes.
    speed: Option<f64>,
    stop_on: Vec<StopCondition>,
    stopped_by: Option<String>,
}

impl Conductor {
    pub fn new(session: Session) -> (Self, ServerEnd) {
        let ((sender, requests), state) = (mpsc::channel(), Arc::<Mutex<String>>::default());
        let speed =
            Some(10_f64.powf((session.end().as_secs_f64() / USUAL_LENGTH_S).max(1.0).log10().round()));
        let (motion, stop_on, stopped_by) = Default::default();
        let conductor = Self { session, requests, state: state.clone(), motion, speed, stop_on, stopped_by };
        conductor.publish();
        (conductor, ServerEnd { requests: sender, state })
    }

    /// Conducts until the server has gone.
    pub fn run(mut self) {
        self.session.start();
        self.publish();
        let mut pause = Duration::MAX;
        loop {
            match self.requests.recv_timeout(pause) {
                Ok(first) => {
                    let waiting: Vec<_> = [first].into_iter().chain(self.requests.try_iter()).collect();
                    waiting.into_iter().for_each(|(request, reply)| self.serve(request, reply));
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return,
            }
            pause = self.go_on();
        }
    }

    fn publish(&self) -> Value {
        let mut state = views::state(&self.session);
        state["playing"] = self.motion.is_some().into();
        state["speed"] = json!(self.speed);
        state["stop_on"] = json!(self.stop_on);
        state["stopped_by"] = json!(self.stopped_by);
        *self.state.lock().unwrap_or_else(PoisonError::into_inner) = state.to_string();
        state
    }

    fn serve(&mut self, request: Request, reply: oneshot::Sender<Answer>) {
        let result = match request {
            Request::Question(question) => {
                return drop(reply.send(views::answer(&self.session, &question).map_err(Error::from)));
            }
            Request::Change(change, scenario) => self.change(&change, scenario),
            Request::Command(command) => match self.obey(command) {
                Ok(Some((until, stops_at))) => return self.set_off(until, stops_at, Some(reply)),
                outcome => outcome.map(|_| Value::Null).map_err(Error::from),
            },
        };
        // The asker may have gone.
        let _ = reply.send(result.map(|result| {
            let mut state = self.publish();
            state["result"] = result;
            state
        }));
    }

    fn change(&mut self, change: &Amendment, scenario: Option<usize>) -> Answer {
        let before = self.session.now();
        let result = self.session.change(change, scenario)?;
        self.stopped_by = None;
        if self.session.now() < before {
            self.halt(None);
        }
        Ok(result)
    }

    /// Carries out a command. For one whose answer waits on the clock, it gives how far that is to go.
    fn obey(&mut self, command: Command) -> Result<Option<(Time, Option<StopCondition>)>, Problem> {
        match command {
            Command::Play {} | Command::Step { .. } | Command::Run { .. }
                if self.session.stages.iter().all(|stage| stage.scenario.is_err()) =>
            {
                return self.session.stages[0].scenario.clone().map(|_| None);
            }
            Command::Step { to } => return Ok(Some((Time::NEVER, Some(to.unwrap_or(StopCondition::Event))))),
            Command::Run { until } => {
                let until = until.map_or(Ok(Time::NEVER), |it| it.time("until"))?;
                return refuse_the_past("until", until, self.session.now()).map(|()| Some((until, None)));
            }
            Command::Play {} => self.set_off(Time::NEVER, None, None),
            Command::Pause {} => self.halt(None),
            Command::Restart {} => {
                self.halt(None);
                self.session.restart();
            }
            Command::Speed { factor: Some(factor) } if !(1e-9..=1e12).contains(&factor) => {
                return Err(Problem::new(
                    "factor",
                    "it is not from 1e-9 to 1e12",
                    "leave it out for the highest speed",
                ));
            }
            Command::Speed { factor } => self.speed = factor,
            Command::StopOn { conditions } => self.stop_on = conditions,
        }
        Ok(None)
    }

    fn set_off(
        &mut self,
        until: Time,
        stops_at: Option<StopCondition>,
        waiting: Option<oneshot::Sender<Answer>>,
    ) {
        self.halt(None);
        self.motion = Some(Motion { until, stops_at, waiting, last_slice: Instant::now() });
    }

    fn halt(&mut self, cause: Option<String>) {
        let waiting = self.motion.take().and_then(|motion| motion.waiting);
        self.stopped_by = cause;
        let state = self.publish();
        waiting.into_iter().for_each(|reply| _ = reply.send(Ok(state.clone())));
    }

    /// Simulates one slice, and gives how long it may then wait for requests.
    fn go_on(&mut self) -> Duration {
        let Some(motion) = &mut self.motion else { return Duration::MAX };
        let (started, end) = (Instant::now(), motion.until.min(self.session.end()));
        // Time that a slow router has cost is not made up for by a rush.
        let passed = (started - std::mem::replace(&mut motion.last_slice, started)).min(20 * SLICE);
        let pace = self.speed.filter(|_| motion.waiting.is_none());
        let due = pace
            .map_or(end, |speed| self.session.now() + Time((passed.as_nanos() as f64 * speed).ceil() as u64));
        let conditions: Vec<_> = self.stop_on.iter().copied().chain(motion.stops_at).collect();
        while self.session.now() < due.min(end) && started.elapsed() < SLICE {
            if let Some(cause) = self.session.step(due.min(end), &conditions) {
                self.halt(Some(cause));
                return Duration::MAX;
            }
        }
        if self.session.now() >= end {
            self.halt((self.session.now() >= self.session.end()).then(|| "the run is at its end".to_owned()));
            return Duration::MAX;
        }
        self.publish();
        if self.session.now() < due { Duration::ZERO } else { 2 * SLICE }
    }
}
