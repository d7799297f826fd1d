//! All that listens to a run, and the summary that is made of it.

use std::io;
use std::time::Instant;

use super::{Run, RunResult, router_checks};
use crate::check::blame::BundleSample;
use crate::check::expect::{judge_nodes, judge_program};
use crate::check::judge::{Judge, Rules};
use crate::check::losses::Losses;
use crate::check::node_differences::NodeDifferences;
use crate::check::prospect::Prospect;
use crate::check::settings::Suspects;
use crate::check::statistics::Statistics;
use crate::check::tables::Tables;
use crate::check::totals::Totals;
use crate::deployment::GivenConfig;
use crate::hdtn::Dialect;
use crate::input::Problem;
use crate::job::Error;
use crate::job::estimate::flow::{Bound, Effort};
use crate::nodes::{self, Keepsakes};
use crate::plan::Network;
use crate::report::{
    Advice, FORMAT_VERSION, OutputFolder, ProgramRow, RouterSpeed, RunFiles, Summary, Timing, config_files,
};
use crate::router::Decisions;
use crate::scenario::{RouterCheck, Scenario};
use crate::sim::hdtn::reconnected_by;
use crate::sim::history::{Event, Fate, History, Journey, Obstacle};
use crate::sim::router::Reply;
use crate::sim::{Coverage, Tally};
use crate::units::{NodeId, Time};

/// With more bundles, and contacts for each destination, the flow bound takes longer than the run that it would explain.
const MOST_CONTACTS_AND_BUNDLES_BOUNDED: usize = 20_000;
/// The pieces of links that advice may always take, which is a few milliseconds' work.
const PIECES_FOR_ADVICE: usize = 2_000;

/// Where a run's files go.
pub struct Destination<'a> {
    pub folder: &'a mut OutputFolder,
    /// What to put before their names.
    pub prefix: &'a str,
    /// The router for the saved scenario to name, if that is not the one that runs.
    pub router: Option<String>,
}

impl<'a> Destination<'a> {
    pub fn of(folder: &'a mut OutputFolder) -> Self {
        Self { folder, prefix: "", router: None }
    }
}

/// Someone else who is to hear all that happens.
pub type Listener<'a> = Box<dyn History + 'a>;

/// Whether a person will read the result, and should get advice with it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Audience {
    Person,
    Program,
}

pub struct Records<'a> {
    run: Run<'a>,
    audience: Audience,
    pub(super) totals: Totals,
    losses: Losses<'a>,
    statistics: Option<Statistics<'a>>,
    tables: Option<Tables<'a>>,
    sample: Option<BundleSample>,
    differences: Option<NodeDifferences<'a>>,
    files: Option<RunFiles>,
    listener: Option<Listener<'a>>,
    rounded: Option<Network>,
}

/// How late a sound router may seem to be.
fn jitter(scenario: &Scenario) -> Time {
    if scenario.engine.has_real_nodes() { nodes::jitter(scenario) } else { Time::ZERO }
}

/// What HDTN's programs get in place of the nodes' own configs.
fn given_configs(Run { scenario, router, .. }: Run) -> Result<Vec<GivenConfig>, Problem> {
    if scenario.deployment.is_empty() || router.hdtn_algorithm().is_none() {
        return Ok(Vec::new());
    } else if scenario.engine.has_real_nodes() {
        return Ok(nodes::LabLayout::new(scenario, true)?.given_configs());
    }
    let of_node = |(node, &id): (usize, &NodeId)| {
        let own = scenario.deployment.at(id).first()?.configs.first()?.clone();
        let [config, _] = scenario.hdtn_config(node).for_router(
            Dialect::of_config(&own),
            id,
            &router.settings.hdtn_distributed_config,
        );
        Some(GivenConfig {
            name: format!("node-{id}.json"),
            own,
            used: serde_json::from_str(&config).ok()?,
            ducts: Default::default(),
        })
    };
    Ok(scenario.network.nodes.iter().enumerate().filter_map(of_node).collect())
}

/// Refuses `[expect] no_finding` where the router's tables cannot be judged.
fn check_judging(Run { router, .. }: Run, is_plain: bool) -> Result<(), Problem> {
    let place = "expect.no_finding";
    let cause = if !is_plain {
        "a run with custody, unplanned contacts or a plan that is rounded for HDTN cannot be judged"
    } else if router.decides_bundles() {
        "this router keeps no table that a run could judge"
    } else {
        return router.require_routes().map_err(|problem| Problem { place: place.to_owned(), ..problem });
    };
    Err(Problem::new(place, cause, "give the scenario to `validate`"))
}

impl<'a> Records<'a> {
    pub fn new(
        run: Run<'a>,
        destination: Option<Destination>,
        audience: Audience,
        listener: Option<Listener<'a>>,
    ) -> Result<Self, Error> {
        let Run { scenario, router, .. } = run;
        let (remarks, rounded, rules) =
            (router.admit(scenario)?, router.rounded_network(scenario), scenario.engine.rules());
        let can_be_judged = !scenario.has_opportunities && scenario.flows.iter().all(|flow| !flow.custody);
        if scenario.judges_routers() {
            check_judging(run, can_be_judged && rounded.is_none())?;
        }
        let mut checks = scenario.router_checks();
        if let Some((key, ..)) = checks.find(|it| matches!(it.2, RouterCheck::Decides(_))) {
            router.require_routes().map_err(|problem| Problem { place: key.to_owned(), ..problem })?;
            if scenario.has_opportunities || rounded.is_some() {
                let cause = "a decision cannot be judged with unplanned contacts, or on a plan that is rounded for the router";
                return Err(Problem::new(key, cause, "give the scenario to `validate`").into());
            }
        }
        let advises_on_hdtn = audience == Audience::Person && router.hdtn_algorithm().is_some();
        let knows_outages =
            rules.sees_outages_at_once || scenario.links.iter().all(|link| link.outages.is_empty());
        let blames = advises_on_hdtn
            && can_be_judged
            && knows_outages
            && !scenario.strays_from_the_plan()
            && !scenario.has_kills()
            && !scenario.has_applications()
            && !router.settings.real_time
            && jitter(scenario) < Time::SECOND;
        let create = |Destination { folder, prefix, router: saved }| {
            let spec = saved.unwrap_or_else(|| router.spec());
            config_files::write(folder, prefix, &given_configs(run)?).map_err(folder.problem())?;
            RunFiles::create(
                folder,
                prefix,
                scenario,
                (&spec, rounded.as_ref()),
                &remarks,
                router.settings.keeps_packets,
            )
            .map_err(folder.problem())
        };
        Ok(Self {
            run,
            audience,
            totals: Totals {
                // A study must not leave out the runs that happen to have none.
                routing_messages: (router.decisions() == Decisions::Messages).then(Default::default),
                ..Totals::new(scenario.flows.len())
            },
            files: destination.map(create).transpose().map_err(Error::of_output)?,
            losses: Losses::new(scenario, rounded.clone()),
            statistics: scenario.sampling.map(|sampling| Statistics::new(scenario, sampling)),
            tables: (blames || scenario.judges_routers()).then(|| Tables::new(&scenario.network)),
            sample: blames.then(BundleSample::default),
            differences: (advises_on_hdtn && !rules.follows_hdtn_config)
                .then(|| NodeDifferences::new(scenario)),
            listener,
            rounded,
        })
    }

    pub fn keepsakes(&self) -> Keepsakes {
        self.files.as_ref().map(|files| files.keepsakes.clone()).unwrap_or_default()
    }

    /// Makes the summary, and writes the rest of the files. The wall time counts from `started`.
    pub fn summarise(self, tally: Tally, started: Instant) -> Result<RunResult, Error> {
        let Self { totals, losses, statistics, tables, rounded, .. } = self;
        let Run { scenario, router, .. } = self.run;
        let judged = tables.as_ref().filter(|_| scenario.judges_routers());
        let mut faults =
            judged.map(|it| Judge::new(scenario, it, Rules::default()).all_faults()).unwrap_or_default();
        // A fault that is no longer than this may come from the clocks alone.
        let jitter = jitter(scenario);
        faults.retain(|fault| {
            let (node, span) = (fault.node, &fault.span);
            span.end - span.start.max(reconnected_by(scenario, node, span.start + jitter)) > jitter
        });
        let suspects = Suspects { scenario, mishaps: &tally.mishaps };
        let mut summary = Summary::new(scenario, totals, (&losses, &suspects), statistics.as_ref(), &faults);
        summary.expectations.extend(router_checks::judge(scenario, router)?);
        summary.expectations.extend(
            scenario.expectations.iter().filter_map(|it| judge_program(it, scenario, &tally.programs)),
        );
        summary
            .expectations
            .extend(scenario.expectations.iter().filter_map(|it| judge_nodes(it, &tally.node_faults)));
        (summary.programs, summary.node_faults) =
            (ProgramRow::all(scenario, &tally.programs), tally.node_faults);
        let on_nodes = self.differences.and_then(|differences| {
            let judge = tables.as_ref().map(|tables| Judge::as_told(scenario, tables, rounded.clone()));
            Advice::on_ideal_nodes(&differences.into_met(judge.as_ref(), router.has_scheduler()))
        });
        if let Some(((sample, tables), algorithm)) = self.sample.zip(tables).zip(router.hdtn_algorithm()) {
            let (mut met, network) = (sample.faults_met(scenario, &tables, rounded), &scenario.network);
            // A router is right to hold down a link whose outduct is down, and cannot know of one that is missing.
            let links = |node| network.index_of(node).map_or(0..0, |node| network.outgoing(node));
            let refuses = |node| losses.count(|it| it.fate == Fate::Oversized && it.node == node) > 0;
            let is_sound = |link| suspects.of_link(link).is_none() && !refuses(network.receiver(link));
            met.retain(|fault| links(fault.node).all(is_sound));
            summary.advice.extend(met.iter().map(|fault| Advice::on_fault(fault, algorithm)));
        }
        if self.audience == Audience::Person && scenario.engine.rules().keeps_to_deadlines {
            let books_capacity = router.decides_bundles();
            summary.advice.extend(capacity_advice(scenario, &summary, &losses, books_capacity));
        }
        summary.advice.extend(on_nodes);
        let timing = Timing {
            format_version: FORMAT_VERSION,
            wall_s: started.elapsed().as_secs_f64(),
            router_cpu_s: tally.resources.cpu.as_secs_f64(),
            routers_started: tally.started,
            routers_cached: tally.cached,
            router_wait_s: tally.waited.as_secs_f64(),
            router_peak_memory_bytes: Some(tally.resources.peak_memory).filter(|&bytes| bytes > 0),
            routes_on_demand: tally.routes_on_demand,
            speed: RouterSpeed::new(tally.speed, &scenario.network, None),
            router: router.spec(),
            router_version: tally.version,
            scenario: Some(scenario.name.clone()),
            plan: Some(scenario.plan.source.name()),
        };
        if let Some(files) = self.files {
            files.finish(scenario, statistics.as_ref(), (&summary, &timing)).map_err(Error::of_output)?;
        }
        Ok(RunResult {
            summary,
            timing,
            lag: tally.lag,
            resources: tally.resources,
            programs: tally.programs,
            peaks: tally.peaks,
            totals: statistics.iter().flat_map(Statistics::totals).collect(),
        })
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

/// Says whether the plan had room for the bundles, if some that had a route ran out of it.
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
    let destinations = Coverage::AsNeeded.destinations(scenario).len();
    let size = scenario.plan.contacts.len() * destinations + summary.bundles.created as usize;
    let effort = Effort::of_pieces(PIECES_FOR_ADVICE + size);
    let bound = (crowded_out > 0 && size <= MOST_CONTACTS_AND_BUNDLES_BOUNDED)
        .then(|| Bound::of(scenario, effort))
        // HDTN's nodes can beat it.
        .filter(|bound| bound.bound_bytes >= summary.bytes.delivered)?;
    Advice::on_capacity(summary.bundles, summary.bytes, bound.bound_bytes, bound.exact)
}
