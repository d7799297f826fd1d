//! The engine of whole nodes on the wall clock.

use std::fs::File;
use std::io::Read;
use std::rc::Rc;
use std::time::{Duration, Instant, SystemTime};

use nix::poll::{PollTimeout, poll};

use super::Keepsakes;
use super::bench::{Bench, Trouble, lead_time, still_running, system_failure};
use super::node::{Build, Node};
use super::operator::ProcessOrder;
use super::pipe::Pipe;
use super::tap::Tap;
use crate::host::{Fault, PrivateNetwork, Process, Usage};
use crate::plan::NodeIndex;
use crate::router::{Router, Workspace};
use crate::scenario::Scenario;
use crate::sim::history::History;
use crate::sim::router::RouterFailure;
use crate::sim::{Coverage, Engine, Halt, Lag, Observable, Tally};
use crate::units::Time;

/// Logs are read on this beat.
const BEAT: Duration = Duration::from_millis(10);
/// A tracer stops a process at each system call, but never for this long.
const LONGEST_SUSPENSION: Time = Time(200_000_000);

pub struct Lab<'a, H> {
    timekeeper: Timekeeper<'a>,
    tap: Tap<'a, H>,
}

/// Keeps a bench to the wall clock.
struct Timekeeper<'a> {
    // Declared first, so that the nodes are stopped before their folder goes.
    processes: Vec<NodeProcess>,
    build: Build,
    network: PrivateNetwork,
    workspace: Workspace,
    usage: Usage,
    bench: Bench<'a>,
    /// For each relay, whether something has come for it.
    is_ready: Vec<bool>,
    next_beat: Instant,
    is_over: bool,
    /// Time 0 on the monotonic clock.
    epoch: Instant,
    lag: Lag,
}

struct NodeProcess {
    process: Process,
    log: File,
    suspended_since: Option<Time>,
}

impl<'a, H: History + 'a> Lab<'a, H> {
    /// Starts the nodes, in a network of their own. `router` names the `hdtn-one-process`.
    pub fn start(
        scenario: &'a Scenario,
        router: &Router,
        keepsakes: &Keepsakes,
        coverage: Coverage,
        history: H,
    ) -> Result<Self, Halt> {
        let ([program], Some(algorithm)) = (&router.programs()[..], router.hdtn_algorithm()) else {
            return Err(RouterFailure::new("only hdtn-one-process can be emulated").into());
        };
        let (network, usage) = (super::private_network().map_err(Halt::Input)?, Usage::default());
        let workspace = Workspace::new(keepsakes.logs.as_deref(), usage.clone(), &router.settings)?;
        let build = Build::new(program, algorithm, &workspace.output_of(program, "--help")?);
        let mut bench = Bench::new(scenario, Rc::new(network.clone()), coverage)?;

        // Some of a node's timers count from its start, so that is on a whole second too.
        let unix_time = || Time::of_duration(SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default());
        let start = Time::seconds(unix_time().whole_seconds() + 1);
        let unix_epoch = start + lead_time(scenario);
        bench.set_epoch(unix_epoch, &workspace)?;
        std::thread::sleep((start - unix_time()).duration());
        let epoch = Instant::now() + (unix_epoch - unix_time()).duration();
        let tap = Tap::new(&bench.layout, unix_epoch, keepsakes, history);
        let mut timekeeper = Timekeeper {
            processes: Vec::new(),
            build,
            network,
            workspace,
            usage,
            bench,
            is_ready: vec![true; scenario.links.len()],
            next_beat: Instant::now(),
            is_over: false,
            epoch,
            lag: Lag::default(),
        };
        timekeeper.processes =
            (0..scenario.nodes.len()).map(|node| timekeeper.start(node, 0)).collect::<Result<_, _>>()?;
        Ok(Self { timekeeper, tap })
    }
}

impl<'a, H: History + 'a> Engine<H> for Lab<'a, H> {
    fn step(&mut self, until: Time) -> Result<Option<Time>, Halt> {
        let Self { timekeeper, tap } = self;
        while !timekeeper.is_over && timekeeper.now().is_none_or(|now| now <= until) {
            let scenario = timekeeper.bench.layout.scenario;
            let now = timekeeper.now().map(|now| now.min(scenario.duration));
            timekeeper.turn(now, tap).map_err(|trouble| {
                let explain = |node: usize, fault| timekeeper.processes[node].process.explain(fault);
                trouble.explained(scenario, now.unwrap_or_default(), explain)
            })?;
            if now.is_some() {
                return Ok(now);
            }
        }
        Ok(None)
    }

    fn finish(mut self: Box<Self>) -> Result<(Tally, H), Halt> {
        while self.step(Time::NEVER)?.is_some() {}
        let Timekeeper { processes, bench, usage, lag, .. } = &mut self.timekeeper;
        let (node_faults, mishaps) = (bench.end(&mut self.tap)?, bench.mishaps(&self.tap));
        let datagrams_dropped =
            processes.iter().map(|node| node.process.datagrams_dropped()).max().unwrap_or(0);
        let (started, version) = (processes.len(), bench.version());
        processes.clear();
        let (resources, lag) = (usage.resources(), Lag { datagrams_dropped, ..*lag });
        Ok((
            Tally {
                version,
                resources,
                started,
                lag,
                node_faults,
                mishaps,
                peaks: self.tap.held.iter().map(|it| it.peak()).collect(),
                ..Tally::default()
            },
            self.tap.history,
        ))
    }

    fn history(&self) -> &H {
        &self.tap.history
    }

    fn bundles_created(&self) -> u64 {
        self.tap.bundles_created()
    }

    fn nodes(&self) -> Option<&dyn Observable> {
        None
    }
}

impl NodeProcess {
    /// What the node has logged since it was last asked. It fails if the process has ended or stands still.
    fn output(&mut self, node: &Node, now: Time) -> Result<Vec<u8>, Fault> {
        if self.process.has_exited() {
            return self
                .process
                .exit_status()
                .map_or(Err(Fault::Exited), |it| node.check_exit(it))
                .map(|()| Vec::new());
        }
        self.suspended_since = self.process.is_suspended().then(|| self.suspended_since.unwrap_or(now));
        if self.suspended_since.is_some_and(|since| now > since + LONGEST_SUSPENSION) {
            let cause = "the node has been stopped, by a signal or a debugger, and the wall clock runs on";
            return Err(Fault::Other(cause.to_owned()));
        }
        let mut output = Vec::new();
        self.log.read_to_end(&mut output)?;
        Ok(output)
    }
}

impl Timekeeper<'_> {
    fn start(&self, node: NodeIndex, restarts: usize) -> Result<NodeProcess, RouterFailure> {
        let (mut command, log) = self.build.command(&self.workspace, &self.bench.layout, node, restarts)?;
        self.network.confine(&mut command);
        let process = self.workspace.spawn(command, log)?;
        let log = File::open(&process.log().path).map_err(system_failure)?;
        Ok(NodeProcess { process, log, suspended_since: None })
    }

    /// The time of the run, once time 0 has come.
    fn now(&self) -> Option<Time> {
        Instant::now().checked_duration_since(self.epoch).map(Time::of_duration)
    }

    /// Does what is due, and waits for more.
    fn turn(&mut self, now: Option<Time>, tap: &mut Tap) -> Result<(), Trouble> {
        if self.workspace.settings.supervision.cancellation.is_cancelled() {
            return Err(Halt::Cancelled.into());
        }
        let is_beat = Instant::now() >= self.next_beat;
        if is_beat || now == Some(Time::ZERO) {
            self.next_beat = Instant::now() + BEAT;
            self.follow_nodes(now, tap)?;
        }
        // LTP's first pings wait in the relays until there are inducts to answer them.
        if now.is_none() && !self.bench.nodes.iter().all(Node::is_ready) {
            std::thread::sleep(BEAT);
            return Ok(());
        }
        if let Some(now) = now {
            self.lag.most_late = self.lag.most_late.max(now - self.bench.next_due());
            for (node, order) in self.bench.act(now, tap)? {
                let process = &mut self.processes[node].process;
                match order {
                    ProcessOrder::Signal(signal) => process.signal(signal),
                    ProcessOrder::Start(restarts) if process.exit_status().is_some() => {
                        self.processes[node] = self.start(node, restarts)?
                    }
                    ProcessOrder::Start(_) => return Err(still_running(node)),
                }
            }
            self.bench.look_at_nodes(now, tap, |node| self.processes[node].process.holdings());
        }
        self.bench.serve_links(now, tap, |link| is_beat || self.is_ready[link])?;
        self.bench.serve_applications(now.unwrap_or_default(), tap)?;
        self.is_over =
            now.is_some_and(|now| self.bench.is_done(tap) || now == self.bench.layout.scenario.duration);
        if !self.is_over {
            self.is_ready = self.wait();
        }
        Ok(())
    }

    fn follow_nodes(&mut self, now: Option<Time>, tap: &mut Tap) -> Result<(), Trouble> {
        for (node, process) in self.processes.iter_mut().enumerate() {
            let output = process
                .output(&self.bench.nodes[node], now.unwrap_or_default())
                .map_err(|fault| Trouble::OfNode(node, fault))?;
            self.bench.nodes[node].hear(&self.bench.layout, &output, now.unwrap_or_default());
            self.lag.most_late = self.lag.most_late.max(self.bench.nodes[node].most_late);
            // What it has computed before time 0 is its table at time 0.
            self.bench.follow(
                node,
                now.map(|now| if now.duration() <= BEAT { Time::ZERO } else { now }),
                tap,
            )?;
        }
        Ok(())
    }

    /// Waits until something is due or has come. Gives the relays for which something has come.
    fn wait(&self) -> Vec<bool> {
        let Bench { relays, nodes, layout, .. } = &self.bench;
        let until =
            self.next_beat.min(self.epoch + self.bench.next_due().min(layout.scenario.duration).duration());
        let timeout = until.saturating_duration_since(Instant::now()).as_micros().div_ceil(1_000) as u16;
        let of_relays = relays
            .iter()
            .enumerate()
            .flat_map(|(link, relay)| relay.sockets().into_iter().map(move |it| (link, it)));
        let (links, mut sockets): (Vec<_>, Vec<_>) = of_relays.unzip();
        let applications = nodes.iter().filter_map(|node| node.applications.as_ref());
        sockets.extend(applications.filter(|pipe| !pipe.outbox.is_empty()).filter_map(Pipe::socket));
        // An interrupted wait is as good as a short one.
        let _ = poll(&mut sockets, PollTimeout::from(timeout));
        let mut is_ready = vec![false; relays.len()];
        links
            .into_iter()
            .zip(&sockets)
            .for_each(|(link, socket)| is_ready[link] |= socket.any() != Some(false));
        is_ready
    }
}
