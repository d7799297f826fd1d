//! Puts a scenario, its routers and its outputs together for one run.

use std::io;
use std::path::Path;
use std::time::Instant;

use crate::Error;
use crate::check::blame::Sample;
use crate::check::judge::{Judge, Rules};
use crate::check::losses::Losses;
use crate::check::node_differences::NodeDifferences;
use crate::check::prospect::Prospect;
use crate::check::statistics::Statistics;
use crate::check::tables::Tables;
use crate::check::totals::{Counts, Totals};
use crate::input::Problem;
use crate::job::estimate::flow::Bound;
use crate::plan::Network;
use crate::report::{Advice, FORMAT_VERSION, OutputFolder, RouterSpeed, RunFiles, Summary, Timing};
use crate::router::{Fleet, Router, Tally, knows_no_plan};
use crate::scenario::Scenario;
use crate::sim::history::{Event, Fate, History, Journey, Obstacle};
use crate::sim::router::Reply;
use crate::sim::{Coverage, Observable, Simulator, hdtn as hdtn_node};
use crate::units::{NodeId, Time};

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

/// Someone else who is to hear all that happens.
pub type Listener<'a> = Box<dyn History + 'a>;

/// Whether a person will read the result, and should get advice with it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Audience {
    Person,
    Program,
}

impl<'a> Run<'a> {
    /// Tells `history` what happens, and stops the routers.
    pub fn simulate(&self, logs: Option<&Path>, history: &mut dyn History) -> Result<Tally, Error> {
        Ok(self.engine(logs, history)?.finish()?.0.stop())
    }

    /// Runs, and writes no files. The wall time counts from `started`.
    pub fn report(&self, started: Instant) -> Result<(Summary, Timing), Error> {
        self.start(None, Audience::Program, None)?.finish(started)
    }

    /// Nothing has happened yet.
    pub fn start(
        self,
        place: Place,
        audience: Audience,
        listener: Option<Listener<'a>>,
    ) -> Result<ActiveRun<'a>, Error> {
        let records = self.records(place, audience, listener)?;
        let logs = records.logs().map(Path::to_owned);
        Ok(ActiveRun { router: self.router, engine: self.engine(logs.as_deref(), records)? })
    }

    /// Stages the run's files, if it has a place for them.
    pub fn records(
        self,
        place: Place,
        audience: Audience,
        listener: Option<Listener<'a>>,
    ) -> Result<Records<'a>, Error> {
        let (scenario, router) = (self.scenario, self.router);
        let rounded = router.rounded_network(scenario);
        let can_be_judged = !scenario.has_opportunities && scenario.flows.iter().all(|flow| !flow.custody);
        if self.scenario.judges_routers() && (rounded.is_some() || !can_be_judged) {
            let cause =
                "a run with custody, unplanned contacts or a plan that is rounded for HDTN cannot be judged";
            return Err(Problem::new("expect.no_finding", cause, "give the scenario to `validate`").into());
        }
        if scenario.judges_routers() && router.spec.decides_bundles() {
            let cause = "this router keeps no table that a run could judge";
            return Err(Problem::new("expect.no_finding", cause, "give the scenario to `validate`").into());
        }
        if scenario.judges_routers() && router.spec.senses_neighbours() {
            return Err(Problem { place: "expect.no_finding".to_owned(), ..knows_no_plan() }.into());
        }
        if scenario.judges_routers() && hdtn_node::hides_outages(scenario) {
            let cause = "over UDP and LTP, a router is not told of an outage in time, so it cannot be judged";
            let remedy = "set convergence_layer to stcp or tcpcl in [hdtn_node]";
            return Err(Problem::new("expect.no_finding", cause, remedy).into());
        }
        let blames = audience == Audience::Person
            && can_be_judged
            && !(scenario.hdtn_nodes.are_modelled
                && scenario.links.iter().any(|link| !link.outages.is_empty()))
            && router.spec.is_hdtn()
            && !router.settings.real_time;
        let has_ideal_nodes =
            audience == Audience::Person && router.spec.is_hdtn() && !scenario.hdtn_nodes.are_modelled;
        let create = |(folder, prefix): (&mut OutputFolder, _)| {
            RunFiles::create(folder, prefix, scenario, &router.spec.to_string()).map_err(folder.problem())
        };
        let files = place.map(create).transpose().map_err(Error::of_output)?;
        Ok(Records {
            run: self,
            audience,
            totals: Totals {
                // A study must not leave out the runs that happen to have none.
                routing_messages: router.spec.senses_neighbours().then(Default::default),
                ..Totals::new(scenario.flows.len())
            },
            losses: Losses::new(scenario, rounded.clone()),
            statistics: scenario.sampling.map(|sampling| Statistics::new(scenario, sampling)),
            tables: (blames || self.scenario.judges_routers()).then(|| Tables::new(&scenario.network)),
            sample: blames.then(Sample::default),
            differences: has_ideal_nodes
                .then(|| NodeDifferences::new(scenario, router.settings.hdtn_config.as_ref())),
            files,
            listener,
            rounded,
            jitter: Time::ZERO,
        })
    }

    fn engine<H: History>(
        &self,
        logs: Option<&Path>,
        history: H,
    ) -> Result<Simulator<'a, Fleet<'a>, H>, Error> {
        self.router.spec.check(self.scenario)?;
        // On the wall clock no router can start late and catch up.
        let needs_all = self.router.settings.real_time || self.scenario.judges_routers();
        let coverage = if needs_all { Coverage::AllRouters } else { self.coverage };
        let fleet = Fleet::new(self.router, self.scenario, coverage, logs)?;
        Ok(Simulator::start(
            self.scenario,
            self.router.settings.hdtn_config.as_ref(),
            coverage,
            fleet,
            history,
        )?)
    }
}

/// All that listens to a run.
pub struct Records<'a> {
    run: Run<'a>,
    audience: Audience,
    totals: Totals,
    losses: Losses<'a>,
    statistics: Option<Statistics<'a>>,
    tables: Option<Tables<'a>>,
    sample: Option<Sample>,
    differences: Option<NodeDifferences<'a>>,
    files: Option<RunFiles>,
    listener: Option<Listener<'a>>,
    rounded: Option<Network>,
    /// On the wall clock: a fault that is no longer than this may come from the clocks alone.
    pub jitter: Time,
}

impl Records<'_> {
    pub fn logs(&self) -> Option<&Path> {
        self.files.as_ref().map(|files| &*files.logs)
    }

    /// `name` and `version` are those of what has run. The wall time counts from `started`.
    pub fn summarise(
        self,
        tally: Tally,
        (name, version): (String, Option<String>),
        started: Instant,
    ) -> Result<(Summary, Timing), Error> {
        let Self {
            run,
            audience,
            totals,
            losses,
            statistics,
            tables,
            sample,
            differences,
            files,
            rounded,
            ..
        } = self;
        let Run { scenario, router, .. } = run;
        let judged = tables.as_ref().filter(|_| scenario.judges_routers());
        let mut faults =
            judged.map(|it| Judge::new(scenario, it, Rules::default()).all_faults()).unwrap_or_default();
        faults.retain(|fault| {
            let (node, span) = (fault.node, &fault.span);
            span.end - span.start.max(hdtn_node::reconnected_by(scenario, node, span.start + self.jitter))
                > self.jitter
        });
        let mut summary = Summary::new(scenario, totals, &losses, statistics.as_ref(), &faults);
        let on_nodes = differences.and_then(|differences| {
            let judge = tables.as_ref().map(|tables| Judge::as_told(scenario, tables, rounded.clone()));
            Advice::on_ideal_nodes(&differences.into_met(judge.as_ref(), router.has_scheduler()))
        });
        if let Some((sample, tables)) = sample.zip(tables) {
            let is_multigraph = router.spec.hdtn_algorithm() == Some("cmr");
            let met = sample.faults_met(scenario, &tables, rounded);
            summary.advice.extend(met.iter().map(|fault| Advice::on_fault(fault, is_multigraph)));
        }
        if audience == Audience::Person && !scenario.hdtn_nodes.are_modelled {
            let books_capacity = router.spec.decides_bundles();
            summary.advice.extend(capacity_advice(scenario, &summary, &losses, books_capacity));
        }
        summary.advice.extend(on_nodes);
        let timing = Timing {
            format_version: FORMAT_VERSION,
            wall_s: started.elapsed().as_secs_f64(),
            router_cpu_s: tally.cpu.as_secs_f64(),
            routers_started: tally.started,
            routers_cached: tally.cached,
            router_wait_s: tally.waited.as_secs_f64(),
            router_peak_memory_bytes: tally.peak_memory,
            routes_on_demand: tally.routes_on_demand,
            speed: RouterSpeed::new(tally.speed, &scenario.network, None),
            router: name,
            router_version: version,
            scenario: Some(scenario.name.clone()),
            plan: Some(scenario.plan.source.name()),
        };
        if let Some(files) = files {
            files.finish(scenario, statistics.as_ref(), (&summary, &timing)).map_err(Error::of_output)?;
        }
        Ok((summary, timing))
    }

    fn all(&mut self) -> impl History {
        let judges = ((&mut self.statistics, &mut self.tables), (&mut self.sample, &mut self.differences));
        (
            ((&mut self.totals, &mut self.losses), judges),
            ((&mut self.files, self.listener.as_deref_mut()), &*self.run.router.settings.gauge),
        )
    }
}

impl History for Records<'_> {
    fn record(&mut self, event: &Event) -> io::Result<()> {
        self.all().record(event)
    }

    fn hear(&mut self, node: NodeId, time: Time, reply: &Reply) {
        self.all().hear(node, time, reply);
    }

    fn conclude(&mut self, journey: &Journey) -> io::Result<()> {
        self.all().conclude(journey)
    }
}

/// A run that has been started, and goes on an instant at a time.
pub struct ActiveRun<'a> {
    router: &'a Router,
    engine: Simulator<'a, Fleet<'a>, Records<'a>>,
}

impl<'a> ActiveRun<'a> {
    /// As [`Simulator::step`].
    pub fn step(&mut self, until: Time) -> Result<Option<Time>, Error> {
        let time = self.engine.step(until)?;
        time.inspect(|&time| self.router.settings.gauge.reach(time));
        Ok(time)
    }

    pub fn engine(&self) -> &dyn Observable<Records<'a>> {
        self.engine.state()
    }

    /// Those that are on their way count as pending.
    pub fn counts(&self) -> Counts {
        let (created, ended) = (self.engine().bundles_created(), self.engine().history().totals.bundles);
        Counts { created, pending: created - ended.delivered - ended.dropped, ..ended }
    }

    /// Runs what is left, and stops the routers. The wall time counts from `started`.
    pub fn finish(mut self, started: Instant) -> Result<(Summary, Timing), Error> {
        while self.step(Time::NEVER)?.is_some() {}
        let (fleet, records) = self.engine.finish()?;
        records.summarise(fleet.stop(), (self.router.spec.to_string(), self.router.version()), started)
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
