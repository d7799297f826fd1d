//! The conductor's side of a pane: its simulation, and what that has done since the record was last brought up to date.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;
use std::sync::Arc;
use std::time::Instant;

use super::lock;
use super::pane::Pane;
use super::record::{Present, Sample};
use super::request::StopCondition;
use crate::check::trails::Trails;
use crate::host::memory::Allowance;
use crate::input::Problem;
use crate::job::Error;
use crate::job::run::Stepper;
use crate::plan::Network;
use crate::report::bundles_csv::BundlesCsv;
use crate::sim::Coverage;
use crate::sim::history::{Event, Fate, History, Journey};
use crate::units::{NodeId, Time};

/// In a network of up to so many nodes, every router runs, so that any node has a table to show.
const MOST_NODES_ALL_RUN: usize = 16;
/// After so many events the record gets them even in mid-work, and the memory that is left is looked at.
const MOST_EVENTS_WAITING: usize = 100_000;

/// Hears a run's events. The record gets them together with the moment that they lead up to, so that it is of one moment.
struct Inbox {
    pane: Arc<Pane>,
    events: Vec<Event>,
    rows: BundlesCsv<Vec<u8>>,
    samples: Vec<Sample>,
    /// The sum of all delivered bundles' latencies, in seconds.
    latency: f64,
    /// The first event to meet each condition since the notices were last emptied, in words.
    notices: BTreeMap<StopCondition, String>,
    /// The time before which a route change gives no notice, since a router that starts late tells its past.
    since: Time,
    destinations: BTreeSet<NodeId>,
    trails: Trails,
    is_short_of_memory: bool,
}

pub struct Runner {
    pub pane: Arc<Pane>,
    /// `None` before it has started and after it has failed.
    simulation: Option<Stepper>,
    inbox: Rc<RefCell<Inbox>>,
    next_sample: Time,
    /// When the simulation last had anything to do.
    last_event: Time,
}

impl Inbox {
    fn notice(&mut self, condition: StopCondition, words: impl FnOnce(&Network) -> String) {
        self.notices.entry(condition).or_insert_with(|| words(&self.pane.scenario.network));
    }

    fn note(&mut self, event: &Event) {
        if let Some(hop) = self.trails.follow(&self.pane.scenario, event) {
            self.notice(StopCondition::Loop, |network| {
                format!("bundle {} has come back to node {}", hop.bundle, network.label(hop.from))
            });
        }
        match *event {
            Event::Ended { bundle, node, fate, age, .. } => {
                let is_delivered = fate == Fate::Delivered;
                self.latency += if is_delivered { age.as_secs_f64() } else { 0.0 };
                let condition = if is_delivered { StopCondition::Delivery } else { StopCondition::Drop };
                self.notice(condition, |network| {
                    format!("bundle {bundle} has ended at node {}: {}", network.label(node), fate.name())
                });
            }
            Event::Route { time, node, destination, next_hop }
                if time >= self.since
                    && (self.destinations.is_empty() || self.destinations.contains(&destination)) =>
            {
                self.notice(StopCondition::Route, |network| {
                    let way = next_hop
                        .map_or("has no route".to_owned(), |hop| format!("routes by {}", network.label(hop)));
                    format!("node {} now {way} for {}", network.label(node), network.label(destination))
                });
            }
            _ => {}
        }
        self.events.push(*event);
    }

    fn hand_over(&mut self, present: Option<Present>) {
        let mut record = self.pane.record();
        self.events.drain(..).for_each(|event| record.note(&event));
        record.add_rows(&std::mem::take(&mut self.rows.out));
        if present.is_some() {
            record.samples.append(&mut self.samples);
            record.present = present;
        }
    }
}

impl History for Rc<RefCell<Inbox>> {
    fn record(&mut self, event: &Event) -> io::Result<()> {
        let mut inbox = self.borrow_mut();
        inbox.note(event);
        if inbox.events.len() >= MOST_EVENTS_WAITING {
            inbox.hand_over(None);
            inbox.is_short_of_memory = Allowance::new().is_some_and(|it| it.is_scarce());
        }
        if inbox.is_short_of_memory { Err(io::ErrorKind::OutOfMemory.into()) } else { Ok(()) }
    }

    fn conclude(&mut self, journey: &Journey) -> io::Result<()> {
        self.borrow_mut().rows.conclude(journey)
    }
}

impl Runner {
    pub fn new(pane: Arc<Pane>) -> Self {
        let (events, samples, latency, notices, since, trails, is_short_of_memory) = Default::default();
        let rows = BundlesCsv::new(Vec::new()).expect("a vector takes any text");
        let destinations = pane.record().destinations.clone();
        let inbox = Inbox {
            pane: pane.clone(),
            events,
            rows,
            samples,
            latency,
            notices,
            since,
            destinations,
            trails,
            is_short_of_memory,
        };
        Self {
            pane,
            simulation: None,
            inbox: Rc::new(inbox.into()),
            next_sample: Time::ZERO,
            last_event: Time::ZERO,
        }
    }

    pub fn is_running(&self) -> bool {
        self.simulation.is_some()
    }

    /// `Time::NEVER` if nothing is left to happen.
    pub fn next_time(&self) -> Time {
        self.simulation.as_ref().and_then(|it| it.look(|engine| engine.next_time())).unwrap_or(Time::NEVER)
    }

    /// Starts the run if that is still to do, and takes it up to `now`.
    pub fn catch_up(&mut self, now: Time) {
        self.guarded(|runner| {
            if !runner.is_running() {
                runner.start()?;
            }
            // A replay shows its progress, and is not taken for stuck.
            *lock(&runner.pane.busy_since) = None;
            runner.run_to(now)?;
            let past = runner.pane.trial.and_then(|it| it.past).filter(|&(time, _)| time == now);
            Ok(past
                .zip(runner.simulation.as_ref())
                .map_or(Ok(()), |((_, counts), it)| it.check_past(counts))?)
        });
        self.publish();
    }

    /// Gives whether the run has come through.
    pub fn advance(&mut self, until: Time) -> bool {
        self.guarded(|runner| runner.run_to(until))
    }

    /// A run that fails keeps what it has shown, and gives up its routers and its memory.
    fn guarded(&mut self, work: impl FnOnce(&mut Self) -> Result<(), Error>) -> bool {
        *lock(&self.pane.busy_since) = Some(Instant::now());
        let broken = |_| {
            Err(Problem::new("serve", "the simulation has panicked", "save your work, and report this")
                .into())
        };
        let outcome = catch_unwind(AssertUnwindSafe(|| work(self))).unwrap_or_else(broken);
        *lock(&self.pane.busy_since) = None;
        let Err(mut error) = outcome else { return true };
        if self.inbox.borrow().is_short_of_memory {
            let remedy =
                "have fewer bundles alive at once, by a `lifetime`, a `storage` limit or less traffic";
            error = Problem::new(&self.pane.scenario.name, "there is not enough memory for this run", remedy)
                .into();
        }
        let present = self.present();
        self.inbox.borrow_mut().hand_over(present);
        (self.pane.record().failure, self.simulation) = (Some(error), None);
        false
    }

    fn start(&mut self) -> Result<(), Error> {
        let Pane { scenario, router, all_routers, trial, .. } = &*self.pane;
        if let Some(cause) = trial.map_or(Ok(None), |_| router.inability(scenario))? {
            return Err(Problem::new(router.title(), cause, "use a later release of HDTN").into());
        }
        let runs_all = *all_routers || scenario.nodes.len() <= MOST_NODES_ALL_RUN;
        let coverage = if runs_all { Coverage::AllRouters } else { Coverage::AsNeeded };
        let mut simulation = Stepper::new(scenario.clone(), router.clone(), coverage, None);
        simulation.restart(Some(Box::new(self.inbox.clone())), Time::ZERO)?;
        let warnings = simulation.remarks();
        (self.pane.record().warnings, self.simulation) = (warnings, Some(simulation));
        Ok(())
    }

    fn run_to(&mut self, until: Time) -> Result<(), Error> {
        let until = until.min(self.pane.scenario.duration);
        let mut inbox = self.inbox.borrow_mut();
        (inbox.since, inbox.notices) = (until, BTreeMap::new());
        drop(inbox);
        if self.next_time() <= until {
            self.last_event = until;
        }
        let Some(simulation) = &mut self.simulation else { return Ok(()) };
        while self.next_sample <= until {
            simulation.advance(self.next_sample)?;
            let sample = sample_of(simulation, self.inbox.borrow().latency);
            self.inbox.borrow_mut().samples.push(sample);
            self.next_sample = self.next_sample + self.pane.record().interval;
        }
        simulation.advance(until)
    }

    /// What has happened at `now` that meets one of `conditions`.
    pub fn meets(&self, now: Time, conditions: &[StopCondition]) -> Option<String> {
        let inbox = self.inbox.borrow();
        let is_any = conditions.contains(&StopCondition::Event) && self.last_event == now;
        let notice = inbox.notices.iter().find(|(condition, _)| is_any || conditions.contains(condition));
        notice.map(|(_, words)| words.clone()).or_else(|| is_any.then(|| "the next event".to_owned()))
    }

    pub fn publish(&mut self) {
        let present = self.present();
        self.inbox.borrow_mut().hand_over(present);
    }

    fn present(&self) -> Option<Present> {
        let (simulation, network) = (self.simulation.as_ref()?, &self.pane.scenario.network);
        let sample = sample_of(simulation, self.inbox.borrow().latency);
        let seen = simulation.look(|engine| {
            let holds = |&link: &usize| {
                engine.table(network.links[link].from).is_some_and(|table| table.holds(link))
                    && network.links[link].timeline.at(sample.time).is_some()
            };
            let in_use = (0..network.links.len()).filter(|&link| engine.bundle_on(link).is_some());
            Present {
                by_priority: sample
                    .nodes
                    .iter()
                    .map(|&(node, ..)| (node, engine.waiting_by_priority(node)))
                    .collect(),
                with_tables: (0..network.nodes.len()).filter(|&node| engine.table(node).is_some()).collect(),
                sending: in_use.map(|link| (link, engine.sending_since(link))).collect(),
                held: (0..network.links.len()).filter(holds).collect(),
                ..Present::default()
            }
        });
        Some(Present { sample, earlier_counts: simulation.earlier_counts, ..seen })
    }
}

fn sample_of(simulation: &Stepper, latency: f64) -> Sample {
    let nodes = simulation.look(|engine| {
        let all = (0..simulation.scenario.nodes.len())
            .map(|it| (it, engine.waiting_bundles(it), engine.stored_bytes(it)));
        all.filter(|&(_, waiting, stored)| waiting > 0 || stored > 0).collect()
    });
    Sample { time: simulation.now, counts: simulation.counts, latency, nodes }
}
