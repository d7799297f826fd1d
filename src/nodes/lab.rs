//! Starts the nodes and the relays, and keeps them to the wall clock.

use std::collections::{HashMap, VecDeque};
use std::fs;
use std::path::Path;
use std::time::{Duration, Instant, SystemTime};

use nix::poll::{PollTimeout, poll};
use serde::Serialize;

use super::bundle::{Outline, custody_signal};
use super::config::{Layout, NodePort};
use super::node::{PLAN_FILE, RealNode};
use super::operator::{Action, Edges, actions};
use super::relay::{self, Pipe, Relay};
use super::tap::Tap;
use crate::Error;
use crate::hdtn::{Header, NodeConfig};
use crate::host::network::datagrams_dropped;
use crate::plan::NodeIndex;
use crate::router::{Fault, Router, RouterSpec, Tally, Usage, Workspace};
use crate::scenario::{Creations, Scenario};
use crate::sim::history::{History, Obstacle};
use crate::sim::router::RouterFailure;
use crate::sim::{Coverage, Halt};
use crate::units::{Size, Time};

/// Logs are read and outages begin on this beat.
const BEAT: Duration = Duration::from_millis(10);

/// From the nodes' start until time 0.
pub fn lead_time(scenario: &Scenario) -> Time {
    Time::seconds(3 + scenario.network.nodes.len() as u64 / 4)
}

/// How far the machine has fallen short of the wall clock.
#[derive(Clone, Copy, Default, Serialize)]
pub struct Lag {
    /// The longest that a bundle or a datagram was handed on late, or that a router was late for a contact.
    #[serde(rename = "most_late_s", with = "crate::units::in_seconds")]
    pub most_late: Time,
    /// By the kernel, since a node or a relay did not read them in time.
    pub datagrams_dropped: u64,
}

pub struct Lab<'a> {
    // Declared first, so that the nodes are stopped before their folder goes.
    nodes: Vec<RealNode>,
    workspace: Workspace,
    usage: Usage,
    layout: Layout<'a>,
    router: &'a Router,
    relays: Vec<Box<dyn Relay + 'a>>,
    /// Time 0, as a Unix time and on the monotonic clock.
    epoch: (Time, Instant),
    actions: VecDeque<(Time, NodeIndex, Action)>,
    edges: Edges,
    creations: Creations<'a>,
    lag: Lag,
}

impl<'a> Lab<'a> {
    /// `router` names the `hdtn-one-process`.
    pub fn start(scenario: &'a Scenario, router: &'a Router, logs: Option<&Path>) -> Result<Self, Error> {
        let RouterSpec::Hdtn { program, multigraph } = &router.spec else {
            return Err(RouterFailure::new("only hdtn-one-process can be emulated").into());
        };
        let (layout, usage) =
            (Layout::new(scenario, router.settings.hdtn_config.as_ref(), true)?, Usage::default());
        let mut workspace = Workspace::new(logs, usage.clone(), &router.settings)?;
        let has_web_page = workspace.output_of(program, "--help")?.contains("--port-number");
        // Without a page to serve, a node logs a fatal error, although it goes on.
        fs::write(workspace.path().join("index.html"), "").map_err(system_failure)?;
        let document_root = format!("--document-root={}", workspace.path().display());
        let relays = (0..scenario.links.len())
            .map(|link| relay::of_link(&layout, link))
            .collect::<Result<_, _>>()
            .map_err(system_failure)?;

        // Some of a node's timers count from its start, so that is on a whole second too.
        let unix_time = || Time::of_duration(SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default());
        let start = Time::seconds(unix_time().whole_seconds() + 1);
        let epoch = start + lead_time(scenario);
        fs::write(workspace.path().join(PLAN_FILE), layout.plan_text(epoch)?).map_err(system_failure)?;
        std::thread::sleep((start - unix_time()).duration());
        let epoch = (epoch, Instant::now() + (epoch - unix_time()).duration());
        let start_node = |node| {
            let web_page = [
                format!("--port-number={}", layout.node_port(node, NodePort::WebPage)),
                document_root.clone(),
            ];
            let flags = web_page
                .into_iter()
                .filter(|_| has_web_page)
                .chain(multigraph.then(|| "--use-mgr".to_owned()))
                .chain(router.settings.arguments.clone());
            RealNode::start(&mut workspace, &layout, node, program, &Vec::from_iter(flags))
        };
        let nodes = (0..scenario.nodes.len()).map(start_node).collect::<Result<_, _>>()?;
        let (actions, edges, creations) =
            (actions(&layout, epoch.0), Edges::of(scenario), scenario.creations());
        Ok(Self {
            nodes,
            workspace,
            usage,
            layout,
            router,
            relays,
            epoch,
            actions,
            edges,
            creations,
            lag: Lag::default(),
        })
    }

    /// `None` before time 0.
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

    /// Gives what the nodes have cost, their version, and how well the machine has kept up.
    pub fn run(
        mut self,
        coverage: Coverage,
        history: &mut dyn History,
    ) -> Result<(Tally, Option<String>, Lag), Error> {
        let scenario = self.layout.scenario;
        let (mut tap, mut next_beat) = (Tap::new(scenario, history), Instant::now());
        let mut is_ready = vec![true; self.relays.len()];
        loop {
            let now = self.now().map(|now| now.min(scenario.duration));
            let is_beat = Instant::now() >= next_beat;
            if is_beat || now == Some(Time::ZERO) {
                next_beat = Instant::now() + BEAT;
                self.follow_nodes(now, &mut tap)?;
            }
            // LTP's first pings wait in the relays until there are inducts to answer them.
            if now.is_none() && !self.nodes.iter().all(RealNode::is_ready) {
                std::thread::sleep(BEAT);
                continue;
            }
            now.into_iter().try_for_each(|now| self.act(now, &mut tap))?;
            for (relay, &is_ready) in self.relays.iter_mut().zip(&is_ready) {
                if is_beat || is_ready || now.is_some_and(|now| relay.next_time() <= now) {
                    relay.serve(now, &mut tap).map_err(Halt::from)?;
                }
            }
            self.serve_applications(now.unwrap_or_default(), &mut tap)?;
            let is_done = coverage == Coverage::AsNeeded
                && tap.have_all_ended()
                && self.creations.next_time() == Time::NEVER;
            if now.is_some_and(|now| is_done || now == scenario.duration) {
                break;
            }
            is_ready = self.wait(next_beat);
        }
        self.end(&mut tap).map_err(Halt::from)?;
        let (started, version) = (self.nodes.len(), self.nodes.first().and_then(|node| node.version.clone()));
        self.nodes.clear();
        drop(self.workspace);
        let tally = Tally {
            peak_memory: self.usage.peak_memory(),
            started,
            cpu: self.usage.cpu(),
            ..Tally::default()
        };
        Ok((tally, version, Lag { datagrams_dropped: datagrams_dropped(), ..self.lag }))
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
                tap.history,
            )?;
            self.router.settings.gauge.reach(now);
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
        let due = self.next_due();
        self.lag.most_late = self.lag.most_late.max(now - due);
        while self.next_creation() <= now
            && let Some(creation) = self.creations.next()
        {
            let (id, flow) = (tap.create(creation)?, &scenario.flows[creation.flow]);
            let ([source, destination], header) =
                ([flow.from, flow.to].map(|node| self.layout.number(node)), Header::of(scenario, flow));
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
                Action::CallApi(request) => self.nodes[node].call_api(&request, now)?,
                Action::HandIn(bundle) => self.nodes[node].hand_in(&bundle),
            }
        }
        Ok(())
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

    /// Until something is due or has come. Gives the relays for which something has come.
    fn wait(&self, next_beat: Instant) -> Vec<bool> {
        let due = self.next_due();
        let until = next_beat.min(self.epoch.1 + due.min(self.layout.scenario.duration).duration());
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
        let config = NodeConfig::of_node(scenario, self.router.settings.hdtn_config.as_ref(), 0);
        let deletes = config.0["storageConfig"]["storageDeletionPolicy"] != "never";
        tap.end_the_rest(|node, track| {
            let flow = &scenario.flows[track.cargo.flow];
            let may_have_expired =
                deletes && Header::of(scenario, flow).expiry(track.created) <= scenario.duration;
            if may_have_expired || self.nodes[node].has_run_out_of_storage {
                return Obstacle::NotSeenAgain;
            }
            let (log, destination) = (self.nodes[node].routing.log(), scenario.network.nodes[flow.to]);
            let look_back =
                || log.last_obstacles(scenario, None, destination, None, scenario.duration + Time::TICK);
            looked_back.entry((node, flow.to)).or_insert_with(look_back).obstacle(track.since, Size(0))
        })
    }
}

fn system_failure(error: std::io::Error) -> RouterFailure {
    Fault::from(error).into()
}
