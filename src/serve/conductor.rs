//! Brings every run of the session to its clock, and keeps that going.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::clock::{Clock, Motion};
use super::pane::Pane;
use super::runner::Runner;
use super::service::Service;
use crate::units::Time;

/// The conductor simulates for no longer than this before it shows what has happened.
const SLICE: Duration = Duration::from_millis(10);

/// The session as it was when a piece of work began.
pub struct Orders {
    pub panes: Vec<Arc<Pane>>,
    pub clock: Clock,
    pub end: Time,
}

pub enum Stop {
    /// The motion has come as far as it was to.
    Arrived,
    /// What has happened, in the run at this position among the panes.
    At(usize, String),
    AllFailed,
}

/// How far a slice has taken the clock, and why it is to stop there, if it is.
pub struct Slice {
    pub now: Time,
    pub stop: Option<Stop>,
}

/// Never returns. Routers die with the thread that has started them, so it must stay.
pub fn conduct(service: &Service) {
    let (mut runners, mut pause) = (Vec::<Runner>::new(), Duration::ZERO);
    // When the last slice began, and in which motion.
    let mut last = (Instant::now(), 0);
    loop {
        let orders = service.orders(pause, &Vec::from_iter(runners.iter().map(|it| it.pane.clone())));
        let mut old = std::mem::take(&mut runners);
        for pane in &orders.panes {
            let known = old.iter().position(|runner| Arc::ptr_eq(&runner.pane, pane));
            runners
                .push(known.map_or_else(|| Runner::new(pane.clone()), |position| old.swap_remove(position)));
        }
        drop(old);
        let (mut slice, now) = (None, orders.clock.now);
        pause = Duration::ZERO;
        if let Some(runner) = runners.iter_mut().find(|runner| runner.pane.is_behind(now)) {
            runner.catch_up(now);
        } else if let Some(motion) = orders.clock.motion {
            let (began, number) = std::mem::replace(&mut last, (Instant::now(), motion.number));
            // Time that a slow router has cost is not made up for by a rush.
            let passed =
                if number == motion.number { (last.0 - began).min(20 * SLICE) } else { Duration::ZERO };
            let pace = orders.clock.speed.filter(|_| motion.is_paced);
            let due = pace
                .map_or(Time::NEVER, |speed| now + Time((passed.as_nanos() as f64 * speed).ceil() as u64));
            slice = Some(go_on(&mut runners, &orders, motion, due));
            pause = if slice.as_ref().is_some_and(|it| it.now >= due) { 2 * SLICE } else { Duration::ZERO };
            runners.iter_mut().for_each(Runner::publish);
        }
        service.report(&orders, slice);
    }
}

/// Goes from each moment at which anything may happen to the next, for one slice or up to `due`.
fn go_on(runners: &mut [Runner], orders: &Orders, motion: Motion, due: Time) -> Slice {
    let (started, mut now, end) = (Instant::now(), orders.clock.now, motion.until.min(orders.end));
    let conditions = Vec::from_iter(orders.clock.stop_on.iter().copied().chain(motion.stops_at));
    let mut stop = (!runners.iter().any(Runner::is_running)).then_some(Stop::AllFailed);
    while stop.is_none() && now < due.min(end) && started.elapsed() < SLICE {
        now = runners.iter().map(Runner::next_time).fold(due.min(end), Time::min);
        for (position, runner) in runners.iter_mut().enumerate().filter(|(_, runner)| runner.is_running()) {
            stop = match runner.advance(now) {
                true => stop.or_else(|| Some(Stop::At(position, runner.meets(now, &conditions)?))),
                false => Some(Stop::At(position, "a run has failed".to_owned())),
            };
        }
    }
    Slice { now, stop: stop.or((now >= end).then_some(Stop::Arrived)) }
}
