//! Runs two routers on one subject, and finds each way in which one of them does worse.

use std::sync::Arc;
use std::time::Duration;

use rayon::prelude::*;

use super::difference::Difference;
use super::pieces::{pieces, thinned_by_faults};
use crate::check::cause::Cause;
use crate::check::journeys::{Departure, Outcome};
use crate::check::judge::{Judge, Rules};
use crate::check::leaks;
use crate::check::setbacks::{Contrast, Setback, added_delay, adds_a_loop};
use crate::host::{Fault, Resources};
use crate::job::Error;
use crate::job::validate::examination::growth;
use crate::job::validate::{Examination, Focus, Subject};
use crate::plan::NodeIndex;
use crate::router::Router;
use crate::units::Time;

/// No built-in case takes a release of HDTN a tenth of this over one answer.
pub const MOST_TIME_FOR_AN_ANSWER: Duration = Duration::from_secs(60);
/// Less CPU time than this is mostly that of starting, and is never a slowdown.
const LEAST_SLOW: Duration = Duration::from_millis(200);
/// A leak is worse than the other router's if it is so many times as large.
const LEAK_RATIO: u64 = 4;

/// An error that ends the comparison, and which router it is of.
pub type Stop = (usize, Error);

/// The two routers, and how they are compared. Nothing depends on which of them is which.
pub struct Pair {
    pub routers: [Router; 2],
    pub rules: Rules,
    pub max_slowdown: f64,
    /// Whether the user has set no limit on the time for an answer.
    pub has_usual_timeout: bool,
}

#[derive(Default)]
pub struct Trial {
    pub differences: Vec<Difference>,
    /// Whether the routers have said different things, to any harm or none.
    pub they_differ: bool,
    pub resources: [Resources; 2],
    pub by_chance_s: f64,
    /// Why neither could be judged, if so.
    pub left_out: Option<String>,
    pub is_cut: bool,
    /// Whether only some of the bundles were followed.
    pub is_thinned: bool,
    /// Whether a router has hung or run out of time, which takes long to find.
    pub has_stalled: bool,
}

impl Pair {
    /// The router as it runs on a subject, where its failure is a result.
    pub fn router_for(&self, build: usize, subject: &Subject) -> Router {
        let mut router = self.routers[build].twin();
        router.settings.supervision.discards_logs = true;
        if self.has_usual_timeout && subject.origin.is_built_in() {
            router.settings.supervision.timeout = MOST_TIME_FOR_AN_ANSWER;
        }
        router
    }

    /// A leak or a slowdown counts only if it is `margin` times its limit.
    pub fn try_on(&self, subject: &Subject, focus: &Focus, margin: u64) -> Result<Trial, Stop> {
        let (scenario, routers) = (&subject.scenario, [0, 1].map(|build| self.router_for(build, subject)));
        let inability = |build: usize| routers[build].inability(scenario).map_err(|it| (build, it.into()));
        let first = scenario.network.nodes[focus.nodes[0]];
        match [inability(0)?, inability(1)?] {
            [None, None] => {}
            [Some(one), Some(other)] if subject.origin.is_built_in() => {
                return Ok(Trial { left_out: Some(one.min(other).to_owned()), ..Trial::default() });
            }
            [Some(why), None] => return Ok(Trial::of(Difference::of_inability(0, first, why))),
            [None, Some(why)] => return Ok(Trial::of(Difference::of_inability(1, first, why))),
            [Some(_), Some(_)] => {}
        }
        let examine = |build: usize| match Examination::new(scenario, focus, &routers[build]) {
            Err(error) if !is_its_own_failure(&error) => Err((build, error)),
            result => Ok(result),
        };
        let (one, other) = rayon::join(|| examine(0), || examine(1));
        match [one?, other?] {
            [Ok(one), Ok(other)] => self.compare([one, other], margin).or_else(|(build, error)| {
                if is_its_own_failure(&error) {
                    Ok(Trial::of_failure(build, &error, None))
                } else {
                    Err((build, error))
                }
            }),
            [Err(error), Ok(other)] => Ok(Trial::of_failure(0, &error, Some(&other))),
            [Ok(other), Err(error)] => Ok(Trial::of_failure(1, &error, Some(&other))),
            [Err(one), Err(other)] if subject.origin.is_built_in() => Ok(Trial {
                left_out: Some("both routers fail on it".to_owned()),
                has_stalled: has_stalled(&one) || has_stalled(&other),
                ..Trial::default()
            }),
            // Once more, for the evidence of its log.
            [Err(_), Err(error)] => {
                Err((1, Examination::new(scenario, focus, &self.routers[1]).err().unwrap_or(error)))
            }
        }
    }

    /// A trial that spares the other router its run unless the `worse` has a fault of this cause.
    pub fn try_if_at_fault(
        &self,
        subject: &Subject,
        focus: &Focus,
        worse: usize,
        cause: Cause,
    ) -> Option<Trial> {
        let routers = [0, 1].map(|build| self.router_for(build, subject));
        let examine = |build: usize| Examination::new(&subject.scenario, focus, &routers[build]).ok();
        let is_at_fault = |it: &Examination| {
            it.judge_decisions(self.exact()).faults.iter().any(|fault| fault.cause == cause)
        };
        let mut both = [examine(worse).filter(is_at_fault)?, examine(1 - worse)?];
        both.rotate_left(worse);
        self.compare(both, 1).ok()
    }

    /// Faults that are each within the tolerance may add up to more.
    fn exact(&self) -> Rules {
        Rules { tolerance: Time::ZERO, ..self.rules }
    }

    fn compare(&self, mut both: [Examination; 2], margin: u64) -> Result<Trial, Stop> {
        let until = both[0].focus.until.min(both[1].focus.until);
        both.iter_mut().for_each(|examination| examination.focus.until = until);
        let mut trial = Trial {
            they_differ: both[0].digests() != both[1].digests(),
            resources: both.each_ref().map(Examination::resources),
            is_cut: both.iter().any(Examination::is_cut),
            ..Trial::default()
        };
        let follows_orders = both.iter().any(|it| it.decides_bundles() && it.focus.follows_journeys);
        if until > Time::ZERO && (trial.they_differ || follows_orders) {
            let setbacks = self.setbacks(&both, &mut trial)?;
            trial
                .differences
                .extend(setbacks.iter().map(|it| Difference::of_setback(it, self.rules.tolerance)));
        }
        for worse in [0, 1] {
            let nodes = || both[worse].by_node().zip(&both[1 - worse].transcripts);
            for kind in leaks::KINDS {
                let leak = nodes().find_map(|((node, ours), theirs)| {
                    let ((ours, least), (theirs, _)) = (growth(kind, ours), growth(kind, theirs));
                    let most = least.max(LEAK_RATIO / 2 * theirs);
                    (ours > margin * least.max(LEAK_RATIO * theirs)).then_some((node, most))
                });
                trial
                    .differences
                    .extend(leak.map(|(node, most)| Difference::of_leak(worse, kind, node, most)));
            }
            let times =
                nodes().map(|((node, ours), theirs)| ([ours, theirs].map(|it| it.resources.cpu), node));
            let slowest = times.filter(|&(cpu, _)| !trial.is_cut && self.is_slow(cpu, margin)).max();
            trial.differences.extend(slowest.map(|(cpu, node)| Difference::of_slowdown(worse, node, cpu)));
        }
        Ok(trial)
    }

    /// A router that has no process of its own has no CPU time to compare.
    pub fn is_slow(&self, [ours, theirs]: [Duration; 2], margin: u64) -> bool {
        let ratio = ours.as_secs_f64() / theirs.as_secs_f64();
        !theirs.is_zero()
            && ours > LEAST_SLOW * margin as u32
            && ratio > self.max_slowdown * (margin as f64).cbrt()
    }

    fn setbacks(&self, both: &[Examination; 2], trial: &mut Trial) -> Result<Vec<Setback>, Stop> {
        let exact = self.exact();
        let faults = both.each_ref().map(|examination| examination.judge_decisions(exact).faults);
        let judges = both.each_ref().map(|it| Judge::new(it.scenario, &it.tables, exact));
        let of_destination = |&destination: &NodeIndex| pieces(both, &judges, destination);
        let mut pieces: Vec<_> =
            both[0].focus.destinations.par_iter().flat_map_iter(of_destination).collect();
        if both.iter().any(Examination::decides_bundles) {
            let count = pieces.len();
            pieces = thinned_by_faults(pieces, &faults, &both[0].scenario.network);
            trial.is_thinned = pieces.len() < count;
        }
        for (build, examination) in both.iter().enumerate() {
            let (departures, open): (Vec<_>, Vec<_>) = (pieces.iter_mut())
                .flat_map(|(piece, outcomes)| piece.departures.into_iter().zip(&mut outcomes[build]))
                .filter(|(_, outcome)| outcome.arrival.is_none())
                .unzip();
            for (outcome, followed) in
                open.into_iter().zip(examination.follow(&departures).map_err(|it| (build, it))?)
            {
                // A lap that takes no time is made only once in a run.
                *outcome = Outcome { circles: outcome.circles || followed.circles, ..followed };
            }
        }
        let mut contrast = Contrast::new(both[0].scenario, self.rules, [&faults[0], &faults[1]]);
        pieces.iter().for_each(|(piece, [one, other])| contrast.add(piece, [one, other]));
        trial.by_chance_s = contrast.by_chance_s;
        let mut setbacks = Vec::new();
        for setback in contrast.finish() {
            setbacks.extend(self.shows_alone(both, &setback)?.then_some(setback));
        }
        Ok(setbacks)
    }

    /// A router that decides for each bundle may have been swayed by the other bundles of the run.
    fn shows_alone(&self, both: &[Examination; 2], setback: &Setback) -> Result<bool, Stop> {
        let ends = setback.ends.map(|end| both[0].scenario.network.index_of(end));
        let (Some(mut outcomes), [Some(source), Some(destination)]) = (setback.outcomes.clone(), ends) else {
            return Ok(true);
        };
        for (outcome, build) in outcomes.iter_mut().zip([setback.worse, 1 - setback.worse]) {
            let alone = [Departure { source, destination, time: setback.time }];
            if both[build].decides_bundles() {
                *outcome =
                    both[build].follow(&alone).map_err(|it| (build, it))?.pop().unwrap_or(outcome.clone());
            }
        }
        Ok(added_delay(outcomes.each_ref()) > self.rules.tolerance
            || adds_a_loop(outcomes.each_ref(), self.rules.tolerance))
    }
}

/// Whether the router itself has died, hung or sent nonsense, and nothing has gone wrong with its clock or with us.
fn is_its_own_failure(error: &Error) -> bool {
    let is_ours = std::error::Error::source(error).is_some_and(|source| source.is::<std::io::Error>());
    matches!(error, Error::Router { node: Some(_), .. })
        && !is_ours
        && !matches!(error.fault(), Some(Fault::ForeignClock(_)))
}

fn has_stalled(error: &Error) -> bool {
    matches!(error.fault(), Some(Fault::Hung | Fault::TimedOut(_)))
}

impl Trial {
    fn of(difference: Difference) -> Self {
        Self { differences: vec![difference], they_differ: true, ..Self::default() }
    }

    fn of_failure(worse: usize, error: &Error, other: Option<&Examination>) -> Self {
        let longest =
            other.and_then(|other| other.speed().longest).map_or(Duration::ZERO, |it| it.length.duration());
        let trial = match error.fault() {
            // On a loaded machine either might have been the one.
            Some(&Fault::TimedOut(limit)) if longest > limit / 4 => Self {
                left_out: Some("both routers come near the time limit on it".to_owned()),
                ..Self::default()
            },
            _ => Self::of(Difference::of_failure(worse, error)),
        };
        Self { has_stalled: has_stalled(error), ..trial }
    }
}

/// A subject, and how the routers did on it.
pub type Tried = (Arc<Subject>, Trial);
