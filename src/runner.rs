//! Puts a scenario, its routers and its outputs together for one run.

use std::path::Path;
use std::time::Instant;

use crate::Error;
use crate::check::blame::Sample;
use crate::check::judge::{Judge, Rules};
use crate::check::losses::Losses;
use crate::check::prospect::Prospect;
use crate::check::statistics::Statistics;
use crate::check::tables::Tables;
use crate::check::totals::Totals;
use crate::estimate::flow::Bound;
use crate::input::Problem;
use crate::report::{Advice, FORMAT_VERSION, OutputFolder, RouterSpeed, RunFiles, Summary, Timing};
use crate::router::{Fleet, Router, Tally};
use crate::scenario::{Demand, Scenario};
use crate::sim::history::{Fate, History, Obstacle};
use crate::sim::{self, Coverage, Halt};

/// With more of both together, the flow bound takes longer than the run that it would explain.
const MOST_CONTACTS_AND_BUNDLES_BOUNDED: u64 = 20_000;

#[derive(Clone, Copy)]
pub struct Run<'a> {
    pub scenario: &'a Scenario,
    pub router: &'a Router,
    pub coverage: Coverage,
}

/// Where a run's files go: a folder, and what to put before their names.
pub type Place<'a> = Option<(&'a mut OutputFolder, &'a str)>;

impl Run<'_> {
    /// Tells `history` what happens, and stops the routers.
    pub fn simulate(&self, logs: Option<&Path>, history: &mut dyn History) -> Result<Tally, Error> {
        self.router.spec.check(self.scenario)?;
        // On the wall clock no router can start late and catch up.
        let needs_all = self.router.settings.real_time || self.judges_routers();
        let coverage = if needs_all { Coverage::AllRouters } else { self.coverage };
        let mut fleet = Fleet::new(self.router, self.scenario, coverage, logs)?;
        match sim::run(self.scenario, coverage, &mut fleet, history) {
            Ok(()) => Ok(fleet.stop()),
            Err(Halt::Router(failure)) => Err(failure.into()),
            Err(Halt::Limit(problem)) => Err(problem.into()),
            Err(Halt::History(error)) => Err(Problem::new(
                "--out",
                format!("cannot write the outputs: {error}"),
                "free some space, shorten the run, or leave out --out",
            )
            .into()),
        }
    }

    /// Runs, and writes no files. The wall time counts from `started`.
    pub fn report(&self, started: Instant) -> Result<(Summary, Timing), Error> {
        self.conduct(None, started, &mut (), false)
    }

    /// The same for a person to read: with advice, and with the run's files staged.
    pub fn report_in_full(
        &self,
        place: Place,
        started: Instant,
        listener: &mut dyn History,
    ) -> Result<(Summary, Timing), Error> {
        self.conduct(place, started, listener, true)
    }

    fn judges_routers(&self) -> bool {
        self.scenario.expectations.iter().any(|it| matches!(it.demand, Demand::NoFinding(_)))
    }

    fn conduct(
        &self,
        place: Place,
        started: Instant,
        listener: &mut dyn History,
        advises: bool,
    ) -> Result<(Summary, Timing), Error> {
        let (scenario, rounded) = (self.scenario, self.router.rounded_network(self.scenario));
        let can_be_judged = !scenario.has_opportunities && scenario.flows.iter().all(|flow| !flow.custody);
        if self.judges_routers() && (rounded.is_some() || !can_be_judged) {
            let cause =
                "a run with custody, unplanned contacts or a plan that is rounded for HDTN cannot be judged";
            return Err(Problem::new("expect.no_finding", cause, "give the scenario to `validate`").into());
        }
        let blames =
            advises && can_be_judged && self.router.spec.is_hdtn() && !self.router.settings.real_time;
        let router = self.router.spec.to_string();
        let problem = place.as_ref().map(|(folder, _)| folder.problem());
        let create = |(folder, prefix): (&mut OutputFolder, _)| {
            RunFiles::create(folder, prefix, self.scenario, &router).map_err(folder.problem())
        };
        let files = place.map(create).transpose()?;
        let logs = files.as_ref().map(|files| files.logs.clone());

        let statistics = self.scenario.sampling.map(|sampling| Statistics::new(self.scenario, sampling));
        let totals = (Totals::new(scenario.flows.len()), Losses::new(scenario, rounded.clone()));
        let tables = (blames || self.judges_routers()).then(|| Tables::new(&scenario.network));
        let judges = (tables, blames.then(Sample::default));
        let mut history = ((((totals, statistics), judges), files), (listener, &*self.router.settings.gauge));
        let tally = self.simulate(logs.as_deref(), &mut history)?;
        let (((((totals, losses), statistics), (tables, sample)), files), _) = history;
        let judged = tables.as_ref().filter(|_| self.judges_routers());
        let faults =
            judged.map(|it| Judge::new(scenario, it, Rules::default()).all_faults()).unwrap_or_default();
        let mut summary = Summary::new(scenario, totals, &losses, statistics.as_ref(), &faults);
        if let Some((sample, tables)) = sample.zip(tables) {
            let is_multigraph = self.router.spec.hdtn_algorithm() == Some("cmr");
            let met = sample.faults_met(scenario, &tables, rounded);
            summary.advice.extend(met.iter().map(|fault| Advice::on_fault(fault, is_multigraph)));
        }
        if advises {
            let books_capacity = self.router.spec.require_table().is_err();
            summary.advice.extend(capacity_advice(scenario, &summary, &losses, books_capacity));
        }
        let timing = Timing {
            format_version: FORMAT_VERSION,
            wall_s: started.elapsed().as_secs_f64(),
            router_cpu_s: tally.cpu.as_secs_f64(),
            routers_started: tally.started,
            routers_cached: tally.cached,
            router_wait_s: tally.waited.as_secs_f64(),
            router_peak_memory_bytes: tally.peak_memory,
            speed: RouterSpeed::new(tally.speed, &scenario.network, None),
            router,
            router_version: self.router.version(),
        };
        if let Some((mut files, problem)) = files.zip(problem) {
            statistics
                .iter()
                .try_for_each(|it| files.write_statistics(self.scenario, it))
                .map_err(&problem)?;
            files.finish(&summary, &timing).map_err(problem)?;
        }
        Ok((summary, timing))
    }
}

/// If bundles that had a route ran out of room: whether the plan had room for them.
fn capacity_advice(
    scenario: &Scenario,
    summary: &Summary,
    losses: &Losses,
    books_capacity: bool,
) -> Option<Advice> {
    let is_crowded_out = |fate| {
        use Obstacle::{NoRoom, Queued};
        matches!(
            fate,
            Fate::Pending(NoRoom(_) | Queued(_)) | Fate::StorageFull | Fate::PushedOut | Fate::EarlyDrop
        ) || (books_capacity && fate == Fate::Pending(Obstacle::NoRoute))
    };
    let crowded_out = losses.count(|it| it.prospect == Prospect::Deliverable && is_crowded_out(it.fate));
    let size = scenario.plan.contacts.len() as u64 + summary.bundles.created;
    let bound =
        (crowded_out > 0 && size <= MOST_CONTACTS_AND_BUNDLES_BOUNDED).then(|| Bound::of(scenario))?;
    Advice::on_capacity(summary.bundles, summary.bytes, bound.bound_bytes, bound.exact)
}
