//! Starts the nodes and the relays, and keeps them to the wall clock.

use std::collections::{HashMap, VecDeque};
use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant, SystemTime};

use nix::poll::{PollTimeout, poll};

use super::layout::{LabLayout, NodePort};
use super::node::{PLAN_FILE, RealNode};
use super::operator::{Edges, OperatorAction, actions};
use super::relay::{self, Pipe, Relay};
use super::tap::Tap;
use crate::hdtn::bundle::{Outline, custody_signal};
use crate::hdtn::config::DeletionPolicy;
use crate::host::{Fault, Usage};
use crate::input::Problem;
use crate::plan::NodeIndex;
use crate::router::{Router, Workspace};
use crate::scenario::{Creations, Scenario};
use crate::sim::history::{History, Obstacle};
use crate::sim::router::RouterFailure;
use crate::sim::{Coverage, Engine, Halt, Lag, Observable, Tally, Wait};
use crate::units::{Size, Time};

/// Logs are read and outages begin on this beat.
const BEAT: Duration = Duration::from_millis(10);

/// The time from the nodes' start until time 0.
pub fn lead_time(scenario: &Scenario) -> Time {
    Time::seconds(3 + scenario.network.nodes.len() as u64 / 4)
}

/// The engine of whole nodes on the wall clock.
pub struct Lab<'a, H> {
    bench: Bench<'a>,
    tap: Tap<'a, H>,
}

/// The nodes and the links between them.
struct Bench<'a> {
    // Declared first, so that the nodes are stopped before their folder goes.
    nodes: Vec<RealNode>,
    workspace: Workspace,
    usage: Usage,
    layout: LabLayout<'a>,
    coverage: Coverage,
    relays: Vec<Box<dyn Relay + 'a>>,
    /// For each relay, whether something has come for it.
    is_ready: Vec<bool>,
    next_beat: Instant,
    has_begun: bool,
    is_over: bool,
    /// Time 0, as a Unix time and on the monotonic clock.
    epoch: (Time, Instant),
    actions: VecDeque<(Time, NodeIndex, OperatorAction)>,
    edges: Edges,
    creations: Creations<'a>,
    lag: Lag,
}

impl<'a, H: History + 'a> Lab<'a, H> {
    /// Starts the nodes, in a network of their own. `router` names the `hdtn-one-process`.
    pub fn start(
        scenario: &'a Scenario,
        router: &Router,
        logs: Option<&Path>,
        coverage: Coverage,
        history: H,
    ) -> Result<Self, Halt> {
        let ([program], Some(algorithm)) = (&router.programs()[..], router.hdtn_algorithm()) else {
            return Err(RouterFailure::new("only hdtn-one-process can be emulated").into());
        };
        let (layout, usage) = (LabLayout::new(scenario, true).map_err(Halt::Input)?, Usage::default());
        let (network, settings) = (&super::private_network().map_err(Halt::Input)?, &router.settings);
        let mut workspace = Workspace::new(logs, usage.clone(), settings)?;
        let has_web_page = workspace.output_of(program, "--help")?.contains("--port-number");
        // Without a page to serve, a node logs a fatal error, although it goes on.
        fs::write(workspace.path().join("index.html"), "").map_err(system_failure)?;
        let document_root = format!("--document-root={}", workspace.path().display());
        let relays = (0..scenario.links.len())
            .map(|link| relay::of_link(&layout, link, network))
            .collect::<Result<_, _>>()
            .map_err(system_failure)?;

        // Some of a node's timers count from its start, so that is on a whole second too.
        let unix_time = || Time::of_duration(SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default());
        let start = Time::seconds(unix_time().whole_seconds() + 1);
        let epoch = start + lead_time(scenario);
        fs::write(workspace.path().join(PLAN_FILE), layout.plan.text_from(epoch).map_err(Halt::Input)?)
            .map_err(system_failure)?;
        std::thread::sleep((start - unix_time()).duration());
        let epoch = (epoch, Instant::now() + (epoch - unix_time()).duration());
        let start_node = |node| {
            let web_page = [
                format!("--port-number={}", layout.node_port(node, NodePort::WebPage)),
                document_root.clone(),
            ];
            let mut command = Command::new(program);
            command
                .args(web_page.iter().filter(|_| has_web_page))
                .args(algorithm.flag())
                .args(&settings.arguments);
            RealNode::start(&mut workspace, &layout, node, command, network)
        };
        let nodes = (0..scenario.nodes.len()).map(start_node).collect::<Result<_, _>>()?;
        let (actions, edges, creations) =
            (actions(&layout, epoch.0), Edges::of(scenario), scenario.creations());
        let bench = Bench {
            nodes,
            workspace,
            usage,
            layout,
            coverage,
            relays,
            is_ready: vec![true; scenario.links.len()],
            next_beat: Instant::now(),
            has_begun: false,
            is_over: false,
            epoch,
            actions,
            edges,
            creations,
            lag: Lag::default(),
        };
        Ok(Self { bench, tap: Tap::new(scenario, history) })
    }
}

impl<'a, H: History + 'a> Engine<H> for Lab<'a, H> {
    fn step(&mut self, until: Time) -> Result<Option<Time>, Halt> {
        while !self.bench.is_over && self.bench.now().is_none_or(|now| now <= until) {
            if let Some(now) = self.bench.turn(&mut self.tap)? {
                return Ok(Some(now));
            }
        }
        Ok(None)
    }

    fn finish(mut self: Box<Self>) -> Result<(Tally, H), Halt> {
        while self.step(Time::NEVER)?.is_some() {}
        self.bench.end(&mut self.tap)?;
        let Bench { nodes, usage, lag, .. } = &mut self.bench;
        let datagrams_dropped = nodes.first().map_or(0, |node| node.process.datagrams_dropped());
        let (started, version) = (nodes.len(), nodes.first().and_then(|node| node.version.clone()));
        nodes.clear();
        let (resources, lag) = (usage.resources(), Lag { datagrams_dropped, ..*lag });
        Ok((Tally { version, resources, started, lag, ..Tally::default() }, self.tap.history))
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

impl Bench<'_> {
    /// The time of the run, once time 0 has come.
    fn now(&self) -> Option<Time> {
        Instant::now().checked_duration_since(self.epoch.1).map(Time::of_duration)
    }

    fn next_creation(&self) -> Time {
        let time = self.creations.next_time();
        if time == Time::NEVER {
            time
        } else {
            self.edges.handing_in(time).min(self.layout.scenario.duration)
        }
    }

    fn next_due(&self) -> Time {
        let relays = self.relays.iter().map(|relay| relay.next_time());
        relays.chain(self.actions.front().map(|action| action.0)).fold(self.next_creation(), Time::min)
    }

    /// Does what is due, and waits for more. Gives the time at which it began, unless that is before time 0.
    fn turn(&mut self, tap: &mut Tap) -> Result<Option<Time>, Halt> {
        if self.workspace.settings.supervision.cancellation.is_cancelled() {
            return Err(Halt::Cancelled);
        }
        let duration = self.layout.scenario.duration;
        let now = self.now().map(|now| now.min(duration));
        let is_beat = Instant::now() >= self.next_beat;
        if is_beat || now == Some(Time::ZERO) {
            self.next_beat = Instant::now() + BEAT;
            self.follow_nodes(now, tap)?;
        }
        // LTP's first pings wait in the relays until there are inducts to answer them.
        if now.is_none() && !self.nodes.iter().all(RealNode::is_ready) {
            std::thread::sleep(BEAT);
            return Ok(None);
        }
        now.into_iter().try_for_each(|now| self.act(now, tap))?;
        for (relay, &is_ready) in self.relays.iter_mut().zip(&self.is_ready) {
            if is_beat || is_ready || now.is_some_and(|now| relay.next_time() <= now) {
                relay.serve(now, tap)?;
            }
        }
        self.serve_applications(now.unwrap_or_default(), tap)?;
        let is_done = self.coverage == Coverage::AsNeeded
            && tap.have_all_ended()
            && self.creations.next_time() == Time::NEVER;
        self.is_over = now.is_some_and(|now| is_done || now == duration);
        if !self.is_over {
            self.is_ready = self.wait();
        }
        Ok(now)
    }

    fn follow_nodes(&mut self, now: Option<Time>, tap: &mut Tap) -> Result<(), Halt> {
        for node in &mut self.nodes {
            node.follow_log(&self.layout, now.unwrap_or_default())?;
            let Some(now) = now else { continue };
            self.lag.most_late = self.lag.most_late.max(node.most_late);
            // What it has computed before time 0 is its table at time 0.
            node.record_routes(
                &self.layout,
                if now.duration() <= BEAT { Time::ZERO } else { now },
                &mut tap.history,
            )?;
        }
        Ok(())
    }

    /// Creates the bundles and takes the actions that are due.
    fn act(&mut self, now: Time, tap: &mut Tap) -> Result<(), Halt> {
        let scenario = self.layout.scenario;
        if let Some(node) = self.nodes.iter_mut().find(|node| !node.is_ready()) {
            let cause = format!(
                "the node had not read its plan and opened its inducts {} s after its start",
                lead_time(scenario)
            );
            return Err(node.failure(Fault::Other(cause), now).into());
        }
        if !std::mem::replace(&mut self.has_begun, true) {
            self.check_api().map_err(Halt::Input)?;
        }
        let due = self.next_due();
        self.lag.most_late = self.lag.most_late.max(now - due);
        while self.next_creation() <= now
            && let Some(creation) = self.creations.next()
        {
            let (id, flow) = (tap.create(creation)?, &scenario.flows[creation.flow]);
            let ([source, destination], header) =
                ([flow.from, flow.to].map(|node| self.layout.number(node)), scenario.hdtn_header(flow));
            let outline = Outline { id, source, destination, created: self.epoch.0 + creation.time, header };
            self.nodes[flow.from].hand_in(
                &outline
                    .encode(scenario.hdtn_nodes.size_on_the_wire(creation.size), scenario.hdtn_nodes.is_bpv7),
            );
        }
        while self.actions.front().is_some_and(|action| action.0 <= now)
            && let Some((_, node, action)) = self.actions.pop_front()
        {
            match action {
                OperatorAction::CallApi(request) => self.nodes[node].call_api(&request, now)?,
                OperatorAction::HandIn(bundle) => self.nodes[node].hand_in(&bundle),
            }
        }
        Ok(())
    }

    fn check_api(&self) -> Result<(), Problem> {
        let called = self.actions.iter().find(|action| matches!(action.2, OperatorAction::CallApi(_)));
        if called.is_none_or(|&(_, node, _)| self.nodes[node].has_api(&self.layout)) {
            return Ok(());
        }
        let key = if self.layout.scenario.uploads.is_empty() { "outage.told_by" } else { "upload" };
        let cause = "this needs the node's API, which a build with USE_WEB_INTERFACE=OFF does not have";
        Err(Problem::new(key, cause, "build hdtn-one-process with -DUSE_WEB_INTERFACE=ON"))
    }

    fn serve_applications(&mut self, now: Time, tap: &mut Tap) -> Result<(), RouterFailure> {
        for (node, primary) in
            tap.unanswered.drain(..).filter_map(|(node, sighting)| Some((node, sighting.primary?)))
        {
            self.nodes[node].hand_in(&custody_signal(&primary, self.layout.number(node), self.epoch.0 + now));
        }
        for node in &mut self.nodes {
            if node.applications.as_mut().is_some_and(|pipe| !pipe.outbox.is_empty() && !pipe.pump()) {
                return Err(node.failure(
                    Fault::Other("it closed the induct by which it gets its bundles".to_owned()),
                    now,
                ));
            }
        }
        Ok(())
    }

    /// Waits until something is due or has come. Gives the relays for which something has come.
    fn wait(&self) -> Vec<bool> {
        let due = self.next_due();
        let until = self.next_beat.min(self.epoch.1 + due.min(self.layout.scenario.duration).duration());
        let timeout = until.saturating_duration_since(Instant::now()).as_micros().div_ceil(1_000) as u16;
        let of_relays = self
            .relays
            .iter()
            .enumerate()
            .flat_map(|(link, relay)| relay.sockets().into_iter().map(move |it| (link, it)));
        let (links, mut sockets): (Vec<_>, Vec<_>) = of_relays.unzip();
        let applications = self.nodes.iter().filter_map(|node| node.applications.as_ref());
        sockets.extend(applications.filter(|pipe| !pipe.outbox.is_empty()).map(Pipe::socket));
        // An interrupted wait is as good as a short one.
        let _ = poll(&mut sockets, PollTimeout::from(timeout));
        let mut is_ready = vec![false; self.relays.len()];
        links
            .into_iter()
            .zip(&sockets)
            .for_each(|(link, socket)| is_ready[link] |= socket.any() != Some(false));
        is_ready
    }

    fn end(&self, tap: &mut Tap) -> std::io::Result<()> {
        let (scenario, mut looked_back) = (self.layout.scenario, HashMap::new());
        let deletes = |node| scenario.hdtn_config(node).deletion() != Ok(DeletionPolicy::Never);
        let deletes = Vec::from_iter((0..scenario.nodes.len()).map(deletes));
        tap.end_the_rest(|node, track| {
            let flow = &scenario.flows[track.cargo.flow];
            let may_have_expired =
                deletes[node] && scenario.hdtn_header(flow).expiry(track.created) <= scenario.duration;
            if may_have_expired || self.nodes[node].has_run_out_of_storage {
                return Obstacle::NotSeenAgain;
            }
            let wait = Wait { destination: scenario.network.nodes[flow.to], chosen: None, policy: 0 };
            let look_back = || {
                self.nodes[node].routing.log().last_obstacles(
                    scenario,
                    None,
                    wait,
                    scenario.duration + Time::TICK,
                )
            };
            looked_back.entry((node, flow.to)).or_insert_with(look_back).obstacle(track.since, Size(0))
        })
    }
}

fn system_failure(error: std::io::Error) -> RouterFailure {
    Fault::from(error).into()
}
