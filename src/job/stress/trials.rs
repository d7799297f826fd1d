//! Runs the scenario with one change, and measures it against the run in which nothing fails.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use serde::{Deserialize, Serialize};

use super::fates::{Fates, deadlines};
use super::proof::{Activity, Proof};
use super::{Extent, contingencies};
use crate::job::Error;
use crate::job::run::{Run, RunResult};
use crate::job::study::{Point, Record, Replication, Runner};
use crate::report::stored::stress::{Contingency, Effect, Harm};
use crate::router::Router;
use crate::scenario::{EngineKind, Scenario};
use crate::sim::{Coverage, Holding};
use crate::units::Time;

/// All that is kept of a run.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Measure {
    pub effect: Effect,
    /// The most that each node holds where storage has no limit.
    pub peaks: Vec<Holding>,
    /// Whether those may leave out a bundle that passed through in a routing loop.
    pub has_rough_peaks: bool,
    /// How many transmissions each contact has carried, by its position, if pairs are to be tried.
    pub loads: Vec<(usize, u64)>,
    /// In a draw, how many bundles each flow has created, and how many of those were on time.
    pub on_time: Vec<[u64; 2]>,
}

/// A run that has been done.
pub struct Done {
    pub scenario: Scenario,
    pub fates: Fates,
    broken: Vec<String>,
    peaks: Vec<Holding>,
    has_loops: bool,
    proof: Option<Proof>,
}

pub struct Trials {
    pub base: Arc<Point>,
    /// The `KEY=VALUE` texts that take the drawn slips out. Only the draws have those.
    pub without_draws: Vec<String>,
    coverage: Coverage,
    keeps_loads: bool,
    pub contacts: Vec<Contingency>,
    pub deadlines: Vec<Option<Time>>,
    pub usual: Done,
    /// The same run with no limit on storage, where that may differ.
    unlimited: Option<Done>,
    /// The measure of the usual run.
    pub measure: Measure,
    prepared: HashMap<Vec<String>, Arc<Point>>,
    /// The settings that lose a link, by those that lose one of its contacts.
    link_of_contact: HashMap<Vec<String>, Vec<String>>,
    /// The lost links that have proved to be just like one of their contacts lost, by their settings.
    foreseen: Mutex<HashMap<Vec<String>, Measure>>,
}

impl Done {
    /// `is_reference` if other runs are to be held against it.
    fn of(
        scenario: Scenario,
        (router, coverage): (&Router, Coverage),
        keeps_loads: bool,
        is_reference: bool,
    ) -> Result<Self, Error> {
        let mut fates = Fates::new(&scenario, keeps_loads);
        let mut activity =
            (is_reference && Proof::is_possible(&scenario, router, coverage)).then(Activity::default);
        let run = Run { scenario: &scenario, router, coverage };
        let RunResult { summary, peaks, .. } =
            run.result_with(Some(Box::new((&mut fates, &mut activity))))?;
        let broken = summary.expectations.into_iter().filter(|it| !it.held).map(|it| it.key).collect();
        let has_loops = summary.loops > 0;
        let proof = activity.and_then(|activity| Proof::new(&scenario, activity, has_loops));
        Ok(Self { scenario, fates: fates.sorted(), broken, peaks, has_loops, proof })
    }

    /// Whether a limit on storage may have changed the run. HDTN begins to act at nine tenths of its own.
    fn is_cramped(&self) -> bool {
        let scenario = &self.scenario;
        let is_nearly_full = |(node, peak): (usize, &Holding)| {
            let room =
                scenario.hdtn_config(node).capacity().into_iter().chain(scenario.nodes[node].disk).min();
            peak.bytes > 0 && room.is_some_and(|room| peak.bytes >= room.0 / 10 * 9)
        };
        self.fates.has_overflowed
            || (scenario.engine.rules().follows_hdtn_config
                && self.peaks.iter().enumerate().any(is_nearly_full))
    }

    /// Ideal nodes do not count the bundles that coast through them, and none coasts where storage has a limit.
    fn may_have_coasted(&self) -> bool {
        self.has_loops
            && self.scenario.engine == EngineKind::Ideal
            && self.scenario.nodes.iter().any(|it| it.storage.is_none())
    }

    fn is_like(&self, failed: &Scenario, router: &Router) -> bool {
        self.proof.as_ref().is_some_and(|proof| proof.holds([&self.scenario, failed], router))
    }
}

impl Trials {
    pub fn new(base: Arc<Point>, coverage: Coverage, extent: Extent) -> Result<Self, Error> {
        let (how, keeps_loads) = ((&*base.router, coverage), extent.pairs > 0);
        let without_draws = base.scenario(None)?.settings_without_draws();
        let calm = base.with_settings(without_draws.clone())?;
        let usual = Done::of(calm.scenario(None)?, how, keeps_loads, true)?;
        let unlimited = match (usual.is_cramped(), usual.may_have_coasted()) {
            (false, false) => None,
            (is_cramped, _) => {
                match Done::of(calm.scenario(None)?.without_storage_limits(), how, false, true) {
                    // Without coasting, a long loop may take more hops than a run may have.
                    Err(Error::Limit { .. }) if !is_cramped => None,
                    done => Some(done?),
                }
            }
        };
        let (contacts, deadlines) =
            (contingencies::contacts(&usual.scenario), deadlines(&usual.scenario, extent.deadline));
        let settings =
            |failure| [without_draws.clone(), contingencies::settings(failure, &usual.scenario)].concat();
        let with_link = |&contact: &Contingency| {
            let Contingency::Contact { from, to, .. } = contact else { return None };
            Some((settings(contact), settings(Contingency::Link { from, to })))
        };
        let link_of_contact = contacts.iter().filter_map(with_link).collect();
        let (measure, prepared, foreseen) = Default::default();
        let mut it = Self {
            base,
            without_draws,
            coverage,
            keeps_loads,
            contacts,
            deadlines,
            usual,
            unlimited,
            measure,
            prepared,
            link_of_contact,
            foreseen,
        };
        it.measure = it.measured(&it.usual, it.unlimited.as_ref().unwrap_or(&it.usual));
        Ok(it)
    }

    /// `sized` is the same run, or that with no limit on storage.
    fn measured(&self, done: &Done, sized: &Done) -> Measure {
        let (harms, mut total) =
            (done.fates.harms(&self.usual.fates, &done.scenario, &self.deadlines), Harm::default());
        for harm in &harms {
            total = Harm {
                delivered: total.delivered + harm.delivered,
                lost: total.lost + harm.lost,
                beyond_any_router: total.beyond_any_router + harm.beyond_any_router,
                late: total.late + harm.late,
                delay_added_s: ((total.delay_added_s + harm.delay_added_s) * 1e9).round() / 1e9,
                most_delay_added_s: total.most_delay_added_s.max(harm.most_delay_added_s),
            };
        }
        let unharmed = |flow| Harm { delivered: self.usual.fates.on_time(flow, None)[1], ..Harm::default() };
        let flows = harms.into_iter().enumerate().filter(|&(flow, harm)| harm != unharmed(flow)).collect();
        let delivered_before: u64 = (0..self.deadlines.len()).map(|flow| unharmed(flow).delivered).sum();
        let lost_by_chance = total.lost > 0
            && total.beyond_any_router == 0
            && total.delivered >= delivered_before
            && done.scenario.draws_losses();
        let load = |(position, contact): (usize, &Contingency)| {
            let &Contingency::Contact { from, to, start, end } = contact else { return None };
            let times = done.fates.transmissions.as_ref()?.get(&(from, to))?;
            Some((position, times.iter().filter(|time| (start..end).contains(time)).count() as u64))
                .filter(|it| it.1 > 0)
        };
        Measure {
            effect: Effect { total, flows, broken: done.broken.clone(), skipped: false, lost_by_chance },
            peaks: sized.peaks.clone(),
            has_rough_peaks: sized.may_have_coasted(),
            loads: self.contacts.iter().enumerate().filter_map(load).collect(),
            on_time: Vec::new(),
        }
    }

    fn foreseen(&self) -> MutexGuard<'_, HashMap<Vec<String>, Measure>> {
        self.foreseen.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn of_failure(&self, point: &Point, router: &Router) -> Result<Measure, Error> {
        let (failed, how) = (point.scenario(None)?, (router, self.coverage));
        let unlimited = || Ok::<_, Error>(point.scenario(None)?.without_storage_limits());
        if !self.usual.is_like(&failed, router) {
            if let Some(measure) = self.foreseen().remove(&point.settings) {
                return Ok(measure);
            }
            let link = self.link_of_contact.get(&point.settings);
            let mut done = Done::of(failed, how, self.keeps_loads, link.is_some())?;
            let sized = done.is_cramped().then(|| Done::of(unlimited()?, how, false, false)).transpose()?;
            let measure = self.measured(&done, sized.as_ref().unwrap_or(&done));
            if let Some(settings) = link.filter(|_| sized.is_none() && done.proof.is_some()) {
                let without_link = self.base.with_settings(settings.clone())?.scenario(None)?;
                if done.is_like(&without_link, router) {
                    done.scenario = without_link;
                    self.foreseen().insert(settings.clone(), self.measured(&done, &done));
                }
            }
            return Ok(measure);
        }
        let mut measure = self.measure.clone();
        measure.effect.skipped = true;
        if let Some(usual) = self.unlimited.as_ref().filter(|_| self.usual.is_cramped())
            && !usual.is_like(&failed, router)
        {
            measure.peaks = Done::of(unlimited()?, how, false, false)?.peaks;
        }
        Ok(measure)
    }

    fn of_draw(&self, point: &Point, seed: u64, router: &Router) -> Result<Measure, Error> {
        let Done { fates, .. } =
            Done::of(point.scenario(Some(seed))?, (router, self.coverage), false, false)?;
        let on_time =
            self.deadlines.iter().enumerate().map(|(flow, &deadline)| fates.on_time(flow, deadline));
        Ok(Measure { on_time: on_time.collect(), ..Measure::default() })
    }
}

impl Runner for Trials {
    fn prepare(&mut self, settings: Vec<String>) -> Result<Arc<Point>, Error> {
        if let Some(point) = self.prepared.get(&settings) {
            return Ok(point.clone());
        }
        let point = Arc::new(self.base.with_settings(settings.clone())?);
        Ok(self.prepared.entry(settings).or_insert(point).clone())
    }

    /// The run with the number 0 has the scenario's own seed, and the others are draws.
    fn run(&self, replication @ Replication { point, number }: &Replication) -> Record {
        let router = point.router.twin();
        let measure = if *number == 0 {
            self.of_failure(point, &router)
        } else {
            self.of_draw(point, replication.seed(), &router)
        };
        Record::of_details(replication, point.check_inputs().and(measure))
    }
}
