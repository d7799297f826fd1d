//! The engine of whole nodes in simulated time. Each node has a simulated machine, which its programs share.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use nix::sys::signal::Signal;

use super::bench::{Bench, Trouble, lead_time, still_running};
use super::node::Build;
use super::operator::ProcessOrder;
use super::programs::Programs;
use super::tap::Tap;
use super::{Keepsakes, launch};
use crate::host::simulated::{GuestId, News, Setback, World};
use crate::host::{Fault, Usage};
use crate::plan::{LinkIndex, NodeIndex};
use crate::router::whole::{EPOCH, builds, probe};
use crate::router::{Router, Workspace};
use crate::scenario::Scenario;
use crate::scenario::models::PRIORITIES;
use crate::sim::history::{BundleId, History};
use crate::sim::router::RouterFailure;
use crate::sim::{Coverage, Engine, ForwardingTable, Halt, Observable, Tally};
use crate::units::Time;

/// How long a program has to exit, once it has been interrupted at the end of the run.
const TIME_TO_EXIT: Time = Time::seconds(60);

/// A node may answer the last bundle of a program, and has this long for that.
const TIME_TO_ANSWER: Time = Time::SECOND;

pub struct WholeNodes<'a, H> {
    conductor: Conductor<'a>,
    tap: Tap<'a, H>,
}

/// Keeps a bench to the simulated clock.
struct Conductor<'a> {
    // Declared first, so that the processes are stopped before their folder goes.
    world: World,
    workspace: Workspace,
    usage: Usage,
    bench: Bench<'a>,
    builds: Vec<Build>,
    /// Each node's latest process, and whether that has ended. An application's node has none.
    processes: BTreeMap<NodeIndex, (GuestId, bool)>,
    programs: Programs<'a>,
    has_begun: bool,
    /// When the run ends: at its duration, or sooner once nothing is left to happen.
    end: Time,
    is_over: bool,
}

impl<'a, H: History + 'a> WholeNodes<'a, H> {
    pub fn start(
        scenario: &'a Scenario,
        router: &Router,
        keepsakes: &Keepsakes,
        coverage: Coverage,
        history: H,
    ) -> Result<Self, Halt> {
        let (builds, usage) = (builds(scenario, &**router).map_err(Halt::Input)?, Usage::default());
        let workspace = Workspace::new(keepsakes.logs.as_deref(), usage.clone(), &router.settings)?;
        let supervision = router.settings.supervision.clone();
        let world = World::new(workspace.path(), EPOCH - lead_time(scenario), usage.clone(), supervision);
        let world = world.map_err(RouterFailure::from)?;
        let mut bench = Bench::new(scenario, Rc::new(world.loopback()), coverage)?;
        bench.set_epoch(EPOCH, &workspace)?;
        let programs = Programs::new(&bench, &builds, keepsakes)?;
        let mut helps = BTreeMap::new();
        for (program, _) in &builds {
            if !helps.contains_key(program) {
                helps.insert(program, probe(program, &router.settings)?.help);
            }
        }
        let builds =
            Vec::from_iter(builds.iter().map(|(program, it)| Build::new(program, *it, &helps[program])));
        let (tap, end) = (Tap::new(&bench.layout, EPOCH, keepsakes, history), scenario.duration);
        let (processes, has_begun, is_over) = Default::default();
        let mut conductor = Conductor {
            world,
            workspace,
            usage,
            bench,
            builds,
            processes,
            programs,
            has_begun,
            end,
            is_over,
        };
        let Conductor { programs, bench, workspace, world, .. } = &mut conductor;
        programs
            .start_those_due(None, bench, workspace, world)
            .map_err(|trouble| conductor.explained(trouble))?;
        for node in (0..scenario.nodes.len()).filter(|&node| !scenario.nodes[node].is_application) {
            let process = conductor.start(node, 0)?;
            conductor.processes.insert(node, process);
        }
        Ok(Self { conductor, tap })
    }
}

impl<'a, H: History + 'a> Engine<H> for WholeNodes<'a, H> {
    fn step(&mut self, until: Time) -> Result<Option<Time>, Halt> {
        let Self { conductor, tap } = self;
        while !conductor.is_over && conductor.now().is_none_or(|now| now <= until) {
            let due = conductor.next_due();
            let limit = (EPOCH + due.min(until)).min(conductor.world.now().next_whole_second());
            let quiet_until = conductor
                .now()
                .filter(|_| !conductor.workspace.settings.every_wake_up)
                .map(|now| conductor.bench.quiet_until(now))
                .unwrap_or_default();
            let news =
                conductor.world.advance(limit, &quiet_until).map_err(|setback| conductor.failure(setback))?;
            let now = conductor.now();
            if !news.is_empty() || now.is_some_and(|now| now >= due) {
                conductor.turn(now, news, tap)?;
            } else if now == Some(until) {
                break;
            }
            if let Some(now) = now {
                let Conductor { bench, world, processes, .. } = conductor;
                bench.look_at_nodes(now, tap, |node| {
                    processes.get(&node).map(|it| world.holdings(it.0)).unwrap_or_default()
                });
                return Ok(Some(now));
            }
        }
        Ok(None)
    }

    fn finish(mut self: Box<Self>) -> Result<(Tally, H), Halt> {
        while self.step(Time::NEVER)?.is_some() {}
        let Self { mut conductor, mut tap } = *self;
        let (node_faults, mishaps) = (conductor.bench.end(&mut tap)?, conductor.bench.mishaps(&tap));
        conductor.end_the_programs()?;
        let Conductor { world, workspace, usage, bench, programs, processes, .. } = conductor;
        drop(world);
        let (version, started, programs) = (bench.version(), processes.len(), programs.finish(&workspace)?);
        Ok((
            Tally {
                version,
                resources: usage.resources(),
                started,
                programs,
                node_faults,
                mishaps,
                peaks: tap.held.iter().map(|it| it.peak()).collect(),
                ..Tally::default()
            },
            tap.history,
        ))
    }

    fn history(&self) -> &H {
        &self.tap.history
    }

    fn bundles_created(&self) -> u64 {
        self.tap.bundles_created()
    }

    fn nodes(&self) -> Option<&dyn Observable> {
        Some(self)
    }
}

impl Conductor<'_> {
    /// The time of the run, once time 0 has come.
    fn now(&self) -> Option<Time> {
        self.world.now().0.checked_sub(EPOCH.0).map(Time)
    }

    fn next_due(&self) -> Time {
        let due = self.bench.next_due().min(self.programs.next_due()).min(self.end);
        if self.has_begun { due } else { Time::ZERO }
    }

    fn start(&mut self, node: NodeIndex, restarts: usize) -> Result<(GuestId, bool), RouterFailure> {
        let launch =
            launch::of_node(&self.builds[node], &self.workspace, &self.bench.layout, node, restarts)?;
        Ok((self.world.start(launch)?, false))
    }

    fn failure(&mut self, Setback { guest, time, fault }: Setback) -> Halt {
        let (scenario, node, program) =
            (self.bench.layout.scenario, self.world.machine_of(guest), self.programs.program_of(guest));
        let name = program.map_or(scenario.network.nodes[node].to_string(), |it| it.name.clone());
        let name = shlex::try_quote(&name).unwrap_or_default().into_owned();
        let fault = match program.filter(|_| !matches!(fault, Fault::Cancelled)) {
            Some(program) => Fault::OfProgram(program.name.clone(), fault.into()),
            None => fault,
        };
        let explain = |_, fault: Fault| {
            // What only the harness has noticed is no fault at which the program would stop by itself.
            let is_ours = matches!(fault, Fault::Other(_)) && time > EPOCH;
            let moment = if is_ours {
                format!(" --debug-at {}", (time - EPOCH - Time::SECOND).max(Time::ZERO))
            } else {
                String::new()
            };
            let mut failure = self.world.explain(guest, fault);
            failure.evidence.push(format!(
                "debugger: `run` gets there again and waits for one, with --debug {name}{moment}"
            ));
            failure
        };
        Trouble::OfNode(node, fault).explained(scenario, time - EPOCH, explain)
    }

    fn turn(&mut self, now: Option<Time>, news: Vec<News>, tap: &mut Tap) -> Result<(), Halt> {
        let (mut stirred, mut to_follow) = (BTreeSet::new(), BTreeSet::new());
        for item in news {
            match item {
                News::Sockets(node) => stirred.insert(node),
                News::Output(guest, _) => {
                    to_follow.insert(self.hear(guest, item, now.unwrap_or_default())?)
                }
                News::Ended(guest, _) => stirred.insert(self.hear(guest, item, now.unwrap_or_default())?),
            };
        }
        if now.is_some() && !std::mem::replace(&mut self.has_begun, true) {
            to_follow.extend(0..self.bench.nodes.len());
        }
        self.act(now, &to_follow, &stirred, tap).map_err(|trouble| self.explained(trouble))
    }

    fn explained(&mut self, trouble: Trouble) -> Halt {
        match trouble {
            Trouble::OfNode(node, fault) => {
                self.failure(Setback { guest: self.processes[&node].0, time: self.world.now(), fault })
            }
            Trouble::Other(halt) => halt,
        }
    }

    /// Takes in a guest's output or its end, and gives its node.
    fn hear(&mut self, guest: GuestId, news: News, time: Time) -> Result<NodeIndex, Halt> {
        let node = self.world.machine_of(guest);
        let outcome = match (news, self.processes.get(&node).is_some_and(|it| it.0 == guest)) {
            (News::Output(_, bytes), true) => {
                self.bench.nodes[node].hear(&self.bench.layout, &bytes, time);
                Ok(())
            }
            (News::Ended(_, status), true) => self.bench.nodes[node]
                .check_exit(status)
                .map(|()| _ = self.processes.insert(node, (guest, true))),
            (News::Output(_, bytes), false) => self.programs.hear(guest, &bytes),
            (News::Ended(_, status), false) => {
                self.programs.note_exit(guest, status, time);
                Ok(())
            }
            (News::Sockets(_), _) => Ok(()),
        };
        outcome.map(|()| node).map_err(|fault| self.failure(Setback { guest, time: EPOCH + time, fault }))
    }

    fn act(
        &mut self,
        now: Option<Time>,
        to_follow: &BTreeSet<NodeIndex>,
        stirred: &BTreeSet<NodeIndex>,
        tap: &mut Tap,
    ) -> Result<(), Trouble> {
        to_follow.union(stirred).try_for_each(|&node| self.bench.follow(node, now, tap))?;
        if let Some(now) = now {
            for (node, order) in self.bench.act(now, tap)? {
                match (order, self.processes[&node]) {
                    (ProcessOrder::Signal(signal), (guest, _)) => self.world.signal(guest, signal),
                    (ProcessOrder::Start(restarts), (_, true)) => {
                        let process = self.start(node, restarts)?;
                        self.processes.insert(node, process);
                    }
                    (ProcessOrder::Start(_), (_, false)) => return Err(still_running(node)),
                }
            }
            self.programs.start_those_due(Some(now), &self.bench, &self.workspace, &mut self.world)?;
        }
        let Self { bench, programs, .. } = self;
        let (scenario, time) = (bench.layout.scenario, now.unwrap_or_default());
        let ends = |link: LinkIndex| [scenario.network.links[link].from, scenario.network.links[link].to];
        programs.tell_who_listens(tap);
        bench.serve_links(now, tap, |link| {
            !stirred.is_empty() && ends(link).iter().any(|end| stirred.contains(end))
        })?;
        tap.check_limits(time)?;
        programs.deliver(&*bench.loopback, tap);
        bench.serve_applications(time, tap)?;
        if programs.collect(bench, time, tap)? {
            bench.serve_applications(time, tap)?;
        }
        let linger = if scenario.programs.is_empty() { Time::ZERO } else { TIME_TO_ANSWER };
        let is_done = now.is_some() && bench.is_done(tap) && programs.have_all_ended();
        self.end = if is_done { self.end.min(time + linger) } else { scenario.duration };
        self.is_over = now == Some(self.end);
        Ok(())
    }

    /// Interrupts the programs that still run, as Ctrl-C would, so that they print their results.
    fn end_the_programs(&mut self) -> Result<(), Halt> {
        let (limit, end) = (self.world.now() + TIME_TO_EXIT, self.now().unwrap_or_default());
        self.programs.running().for_each(|guest| self.world.signal(guest, Signal::SIGINT));
        while self.programs.running().next().is_some() && self.world.now() < limit {
            for item in self.world.advance(limit, &[]).map_err(|setback| self.failure(setback))? {
                match item {
                    News::Output(guest, _) | News::Ended(guest, _) => drop(self.hear(guest, item, end)?),
                    News::Sockets(_) => self.programs.discard_bundles(),
                }
            }
        }
        Ok(())
    }
}

/// A node's insides cannot be seen, so it is taken to hold what has come to it and has not left.
impl<H> Observable for WholeNodes<'_, H> {
    fn stored_bytes(&self, node: NodeIndex) -> u128 {
        self.tap.held[node].bytes.into()
    }

    fn waiting_bundles(&self, node: NodeIndex) -> usize {
        self.tap.held[node].by_priority.iter().sum()
    }

    fn waiting_by_priority(&self, node: NodeIndex) -> [usize; PRIORITIES] {
        self.tap.held[node].by_priority
    }

    /// Left alone, a node's router acts on whole seconds.
    fn next_time(&self) -> Option<Time> {
        let Conductor { world, is_over, .. } = &self.conductor;
        let second = self.conductor.now()?.next_whole_second();
        (!is_over).then(|| self.conductor.next_due().min(world.next_effect() - EPOCH).min(second))
    }

    fn table(&self, node: NodeIndex) -> Option<&ForwardingTable> {
        Some(&self.conductor.bench.nodes[node].routing.table)
    }

    fn bundle_on(&self, _: LinkIndex) -> Option<BundleId> {
        None
    }
}
