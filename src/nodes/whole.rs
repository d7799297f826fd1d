//! The engine of whole nodes in simulated time. Each node has a simulated machine, which its programs share.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use rand::RngExt;

use super::Keepsakes;
use super::bench::{Bench, Trouble, lead_time};
use super::node::Build;
use super::programs::Programs;
use super::tap::Tap;
use crate::host::simulated::{Launch, News, Setback, World};
use crate::host::{Fault, Usage};
use crate::plan::{LinkIndex, NodeIndex};
use crate::router::whole::{EPOCH, builds, probe};
use crate::router::{Router, Workspace};
use crate::scenario::Scenario;
use crate::scenario::models::{PRIORITIES, Purpose, stream};
use crate::sim::history::{BundleId, History};
use crate::sim::router::RouterFailure;
use crate::sim::{Coverage, Engine, ForwardingTable, Halt, Observable, Tally};
use crate::units::Time;

/// How long a program has to exit, once it has been interrupted at the end of the run.
const TIME_TO_EXIT: Time = Time::seconds(60);

pub struct WholeNodes<'a, H> {
    conductor: Conductor<'a>,
    tap: Tap<'a, H>,
}

/// Keeps a bench to the simulated clock.
struct Conductor<'a> {
    // Declared first, so that the processes are stopped before their folder goes. The nodes are its first guests.
    world: World,
    workspace: Workspace,
    usage: Usage,
    bench: Bench<'a>,
    programs: Programs<'a>,
    has_begun: bool,
    is_over: bool,
}

/// The seed of a node's own randomness, or for a `variant` above 0, of a program's.
pub fn seed_of(scenario: &Scenario, node: NodeIndex, variant: u64) -> u64 {
    stream(scenario.seed, Purpose::Program, [scenario.network.nodes[node]; 2], variant).random()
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
        let mut world = world.map_err(RouterFailure::from)?;
        let mut bench = Bench::new(scenario, Rc::new(world.loopback()), coverage)?;
        bench.set_epoch(EPOCH, &workspace)?;
        let programs = Programs::new(&bench, &builds, keepsakes)?;
        let mut helps = BTreeMap::new();
        for (node, (program, algorithm)) in builds.iter().enumerate() {
            if !helps.contains_key(program) {
                helps.insert(program, probe(program, &router.settings)?.help);
            }
            let build = Build { program, algorithm: *algorithm, help: &helps[program] };
            let command = build.command(&workspace, &bench.layout, node).map_err(RouterFailure::from)?;
            let (log, seed) = (workspace.node_log(scenario.network.nodes[node]), seed_of(scenario, node, 0));
            world.start(Launch { machine: node, command, log, seed }).map_err(RouterFailure::from)?;
        }
        let tap = Tap::new(&bench.layout, EPOCH, keepsakes, history);
        let conductor =
            Conductor { world, workspace, usage, bench, programs, has_begun: false, is_over: false };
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
            if now.is_some() {
                return Ok(now);
            }
        }
        Ok(None)
    }

    fn finish(mut self: Box<Self>) -> Result<(Tally, H), Halt> {
        while self.step(Time::NEVER)?.is_some() {}
        let Self { mut conductor, mut tap } = *self;
        conductor.bench.end(&mut tap)?;
        conductor.end_the_programs()?;
        let Conductor { world, workspace, usage, bench, programs, .. } = conductor;
        drop(world);
        let (version, started, programs) = (bench.version(), bench.nodes.len(), programs.finish(&workspace)?);
        Ok((
            Tally { version, resources: usage.resources(), started, programs, ..Tally::default() },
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
        let due =
            self.bench.next_due().min(self.programs.next_due()).min(self.bench.layout.scenario.duration);
        if self.has_begun { due } else { Time::ZERO }
    }

    fn failure(&mut self, Setback { guest, time, fault }: Setback) -> Halt {
        let (node, fault) = self.programs.blame(guest, fault);
        let explain = |_, fault| self.world.explain(guest, fault);
        Trouble::OfNode(node, fault).explained(self.bench.layout.scenario, time - EPOCH, explain)
    }

    fn turn(&mut self, now: Option<Time>, news: Vec<News>, tap: &mut Tap) -> Result<(), Halt> {
        self.act_on(now, news, tap).map_err(|trouble| match trouble {
            Trouble::OfNode(guest, fault) => self.failure(Setback { guest, time: self.world.now(), fault }),
            Trouble::Other(halt) => halt,
        })
    }

    fn act_on(&mut self, now: Option<Time>, news: Vec<News>, tap: &mut Tap) -> Result<(), Trouble> {
        let Self { world, workspace, bench, programs, .. } = self;
        let (scenario, time, count) = (bench.layout.scenario, now.unwrap_or_default(), bench.nodes.len());
        let is_first = now.is_some() && !std::mem::replace(&mut self.has_begun, true);
        let (mut stirred, mut to_follow) =
            (BTreeSet::new(), BTreeSet::from_iter((0..count).filter(|_| is_first)));
        for item in news {
            match item {
                News::Sockets(node) => _ = stirred.insert(node),
                News::Output(node, bytes) if node < count => {
                    bench.nodes[node].hear(&bench.layout, &bytes, time);
                    to_follow.insert(node);
                }
                News::Ended(node, _) if node < count => return Err(Trouble::OfNode(node, Fault::Exited)),
                News::Output(guest, bytes) => {
                    programs.hear(guest, &bytes).map_err(|fault| Trouble::OfNode(guest, fault))?
                }
                News::Ended(guest, status) => _ = stirred.insert(programs.note_exit(guest, status, time)),
            }
        }
        to_follow.union(&stirred).try_for_each(|&node| bench.follow(node, now, tap))?;
        if let Some(now) = now {
            bench.act(now, tap)?;
            programs.start_those_due(now, bench, workspace, world)?;
        }
        let ends = |link: LinkIndex| [scenario.network.links[link].from, scenario.network.links[link].to];
        bench.serve_links(now, tap, |link| {
            !stirred.is_empty() && ends(link).iter().any(|end| stirred.contains(end))
        })?;
        tap.check_limits(time)?;
        programs.deliver(&*bench.loopback, tap);
        bench.serve_applications(time, tap)?;
        if programs.collect(bench, time, tap)? {
            bench.serve_applications(time, tap)?;
        }
        self.is_over = now
            .is_some_and(|now| now == scenario.duration || (bench.is_done(tap) && programs.have_all_ended()));
        Ok(())
    }

    /// Interrupts the programs that still run, as Ctrl-C would, so that they print their results.
    fn end_the_programs(&mut self) -> Result<(), Halt> {
        let (limit, end) = (self.world.now() + TIME_TO_EXIT, self.now().unwrap_or_default());
        self.programs.running().for_each(|guest| self.world.interrupt(guest));
        while self.programs.running().next().is_some() && self.world.now() < limit {
            for item in self.world.advance(limit, &[]).map_err(|setback| self.failure(setback))? {
                match item {
                    News::Output(guest, bytes) => {
                        let setback = |fault| Setback { guest, time: EPOCH + end, fault };
                        self.programs.hear(guest, &bytes).map_err(|fault| self.failure(setback(fault)))?
                    }
                    News::Ended(guest, status) => _ = self.programs.note_exit(guest, status, end),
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
