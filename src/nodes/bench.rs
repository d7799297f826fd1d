//! The nodes, the links between them, and all that is done to them, on whichever clock.

use std::collections::{HashMap, VecDeque};
use std::rc::Rc;
use std::{fs, io};

use super::layout::LabLayout;
use super::node::{Node, plan_file};
use super::operator::{Edges, OperatorAction, ProcessOrder, actions};
use super::relay::{self, Relay};
use super::tap::Tap;
use crate::hdtn::bundle::{Outline, custody_signal};
use crate::hdtn::config::DeletionPolicy;
use crate::host::sockets::Loopback;
use crate::host::{Failure, Fault, Holdings};
use crate::input::Problem;
use crate::plan::{LinkIndex, NodeIndex};
use crate::router::Workspace;
use crate::scenario::finding_kind::FindingKind;
use crate::scenario::{Creations, Kill, START_UP, Scenario};
use crate::sim::history::Obstacle;
use crate::sim::router::RouterFailure;
use crate::sim::{Coverage, Halt, Mishaps, NodeFault, Wait};
use crate::units::{Size, Time};

/// The time from the nodes' start until time 0.
pub fn lead_time(scenario: &Scenario) -> Time {
    Time::seconds(3 + scenario.network.nodes.len() as u64 / 4)
}

/// Why the bench cannot go on. Only its engine has a node's process, and can say more about that.
pub enum Trouble {
    OfNode(NodeIndex, Fault),
    Other(Halt),
}

impl<T: Into<Halt>> From<T> for Trouble {
    fn from(halt: T) -> Self {
        Self::Other(halt.into())
    }
}

impl Trouble {
    pub fn explained(
        self,
        scenario: &Scenario,
        now: Time,
        explain: impl FnOnce(NodeIndex, Fault) -> Failure,
    ) -> Halt {
        match self {
            Self::OfNode(_, Fault::Cancelled) => Halt::Cancelled,
            Self::OfNode(node, fault) => {
                RouterFailure { at: Some((scenario.network.nodes[node], now)), ..explain(node, fault).into() }
                    .into()
            }
            Self::Other(halt) => halt,
        }
    }
}

fn unready(node: NodeIndex, after: Time) -> Trouble {
    let cause = format!("the node had not read its plan and opened its inducts {after} s after its start");
    Trouble::OfNode(node, Fault::Other(cause))
}

pub fn still_running(node: NodeIndex) -> Trouble {
    Trouble::OfNode(
        node,
        Fault::Other("it was interrupted, and had not exited when it was to be started again".to_owned()),
    )
}

pub fn system_failure(error: io::Error) -> RouterFailure {
    Fault::from(error).into()
}

pub struct Bench<'a> {
    pub layout: LabLayout<'a>,
    pub nodes: Vec<Node>,
    pub relays: Vec<Box<dyn Relay + 'a>>,
    /// When each relay has something to do, whether or not anything comes.
    relays_due: Vec<Time>,
    /// For each relay, the time before which nothing crosses it, as that was last worked out.
    relays_quiet: Vec<Time>,
    pub loopback: Rc<dyn Loopback>,
    coverage: Coverage,
    has_begun: bool,
    next_look: Time,
    /// Time 0, as a Unix time.
    epoch: Time,
    actions: VecDeque<(Time, NodeIndex, OperatorAction)>,
    edges: Edges,
    creations: Creations<'a>,
}

impl<'a> Bench<'a> {
    /// Opens the links. [`Self::set_epoch`] must follow before any node starts.
    pub fn new(scenario: &'a Scenario, loopback: Rc<dyn Loopback>, coverage: Coverage) -> Result<Self, Halt> {
        let layout = LabLayout::new(scenario, true).map_err(Halt::Input)?;
        let relays = (0..scenario.links.len()).map(|link| relay::of_link(&layout, link, &loopback));
        Ok(Self {
            nodes: (0..scenario.nodes.len()).map(|node| Node::new(&layout, node)).collect(),
            relays: relays.collect::<Result<_, _>>().map_err(system_failure)?,
            relays_due: vec![Time::ZERO; scenario.links.len()],
            relays_quiet: vec![Time::ZERO; scenario.links.len()],
            layout,
            loopback,
            coverage,
            has_begun: false,
            next_look: Time::ZERO,
            epoch: Time::ZERO,
            actions: VecDeque::new(),
            edges: Edges::of(scenario),
            creations: scenario.creations(),
        })
    }

    /// Writes the nodes' plan, with its time 0 at this Unix time.
    pub fn set_epoch(&mut self, epoch: Time, workspace: &Workspace) -> Result<(), Halt> {
        (self.epoch, self.actions) = (epoch, actions(&self.layout, epoch));
        for (_, node, action) in &self.actions {
            self.nodes[*node].needs_api |= matches!(action, OperatorAction::CallApi(_));
        }
        let skews = self.layout.scenario.nodes.iter().map(|node| (plan_file(node.skew), node.skew));
        for (name, skew) in HashMap::<_, _>::from_iter(skews) {
            let plan = self.layout.plan.text_from(skew.when(epoch)).map_err(Halt::Input)?;
            fs::write(workspace.path().join(name), plan).map_err(system_failure)?;
        }
        Ok(())
    }

    fn next_creation(&self) -> Time {
        let time = self.creations.next_time();
        if time == Time::NEVER {
            time
        } else {
            self.edges.handing_in(time).min(self.layout.scenario.duration)
        }
    }

    pub fn next_due(&self) -> Time {
        let others = self.actions.front().map_or(Time::NEVER, |action| action.0).min(self.next_creation());
        self.relays_due.iter().copied().fold(others, Time::min)
    }

    /// For each node, the Unix time before which nothing that another does from `now` on can reach it.
    pub fn quiet_until(&mut self, now: Time) -> Vec<Time> {
        let (mut of_nodes, links) =
            (vec![Time::NEVER; self.nodes.len()], &self.layout.scenario.network.links);
        for ((relay, quiet), link) in self.relays.iter().zip(&mut self.relays_quiet).zip(links) {
            if *quiet <= now {
                *quiet = relay.quiet_until(now);
            }
            [link.from, link.to]
                .into_iter()
                .for_each(|end| of_nodes[end] = of_nodes[end].min(self.epoch + *quiet));
        }
        of_nodes
    }

    /// Whether the run may stop before its end.
    pub fn is_done(&self, tap: &Tap) -> bool {
        self.coverage == Coverage::AsNeeded
            && tap.have_all_ended()
            && self.creations.next_time() == Time::NEVER
    }

    /// Takes in what a node has said. What it has computed before time 0 is recorded once `now` is given.
    pub fn follow(&mut self, node: NodeIndex, now: Option<Time>, tap: &mut Tap) -> Result<(), Trouble> {
        self.nodes[node]
            .follow(&self.layout, &*self.loopback)
            .map_err(|fault| Trouble::OfNode(node, fault))?;
        Ok(now.map_or(Ok(()), |now| self.nodes[node].record_routes(&self.layout, now, &mut tap.history))?)
    }

    /// Creates the bundles and takes the actions that are due. Gives those that are for the nodes' processes.
    pub fn act(&mut self, now: Time, tap: &mut Tap) -> Result<Vec<(NodeIndex, ProcessOrder)>, Trouble> {
        let (scenario, mut orders) = (self.layout.scenario, Vec::new());
        if !std::mem::replace(&mut self.has_begun, true) {
            self.check_readiness()?;
        }
        while self.next_creation() <= now
            && let Some(creation) = self.creations.next()
        {
            let (id, flow) = (tap.next_id(), &scenario.flows[creation.flow]);
            let ([source, destination], header) =
                ([flow.from, flow.to].map(|node| self.layout.number(node)), scenario.hdtn_header(flow));
            let outline = Outline { id, source, destination, created: self.epoch + creation.time, header };
            let bundle = outline.encode(scenario.hdtn_nodes.size_on_the_wire(creation.size));
            tap.create(creation, &bundle)?;
            self.nodes[flow.from].hand_in(&bundle);
        }
        while self.actions.front().is_some_and(|action| action.0 <= now)
            && let Some((_, node, action)) = self.actions.pop_front()
        {
            match action {
                OperatorAction::CallApi(request) => {
                    self.nodes[node].call_api(&request).map_err(|fault| Trouble::OfNode(node, fault))?
                }
                OperatorAction::HandIn(bundle) => self.nodes[node].hand_in(&bundle),
                OperatorAction::Process(order) => {
                    match order {
                        ProcessOrder::Signal(signal) => self.nodes[node].note_stop(&self.layout, signal),
                        ProcessOrder::Start(_) => self.nodes[node].stopped_by = None,
                    }
                    self.nodes[node].record_routes(&self.layout, now, &mut tap.history)?;
                    orders.push((node, order));
                }
                OperatorAction::TakeBack if self.nodes[node].is_ready() => self.nodes[node].take_back(),
                OperatorAction::TakeBack => return Err(unready(node, START_UP)),
            }
        }
        Ok(orders)
    }

    fn check_readiness(&self) -> Result<(), Trouble> {
        let scenario = self.layout.scenario;
        if let Some(node) = self.nodes.iter().position(|node| !node.is_ready()) {
            return Err(unready(node, lead_time(scenario)));
        } else if let Some(node) = self.nodes.iter().position(Node::lacks_its_api) {
            let key = if scenario.uploads.is_empty() { "outage.told_by" } else { "upload" };
            let cause = format!(
                "this needs the API of node {}, which a build with USE_WEB_INTERFACE=OFF does not have",
                scenario.network.label(scenario.network.nodes[node])
            );
            let remedy = "build hdtn-one-process with -DUSE_WEB_INTERFACE=ON";
            return Err(Halt::Input(Problem::new(key, cause, remedy)).into());
        }
        Ok(())
    }

    /// Serves the relays that are due, and those for which something may have come.
    pub fn serve_links(
        &mut self,
        now: Option<Time>,
        tap: &mut Tap,
        is_stirred: impl Fn(LinkIndex) -> bool,
    ) -> Result<(), Trouble> {
        for (link, (relay, due)) in self.relays.iter_mut().zip(&mut self.relays_due).enumerate() {
            if now.is_some_and(|now| *due <= now) || is_stirred(link) {
                relay.serve(now, tap)?;
                (*due, self.relays_quiet[link]) = (now.map_or(Time::ZERO, |_| relay.next_time()), Time::ZERO);
            }
        }
        Ok(())
    }

    /// Answers for the applications that have got bundles with custody, and hands the nodes what waits for them.
    pub fn serve_applications(&mut self, now: Time, tap: &mut Tap) -> Result<(), Trouble> {
        for delivery in tap.deliveries.drain(..) {
            if let Some(primary) = delivery.sighting.primary {
                let signal = custody_signal(&primary, self.layout.number(delivery.node), self.epoch + now);
                self.nodes[delivery.node].hand_in(&signal);
            }
        }
        let has_closed = |node: &mut Node| {
            node.applications.as_mut().is_some_and(|pipe| !pipe.outbox.is_empty() && !pipe.pump())
        };
        let cause = || Fault::Other("it closed the induct by which it gets its bundles".to_owned());
        self.nodes.iter_mut().position(has_closed).map_or(Ok(()), |node| Err(Trouble::OfNode(node, cause())))
    }

    /// The releases that the nodes have named, each once.
    pub fn version(&self) -> Option<String> {
        let versions =
            indexmap::IndexSet::<_>::from_iter(self.nodes.iter().filter_map(|node| node.version.as_deref()));
        (!versions.is_empty()).then(|| Vec::from_iter(versions).join(" and "))
    }

    /// Shows each node's process to the audit, if there is one and a new second has begun.
    pub fn look_at_nodes(&mut self, now: Time, tap: &mut Tap, holdings: impl Fn(NodeIndex) -> Holdings) {
        let Some(audit) = tap.audit.as_mut().filter(|_| now >= self.next_look) else { return };
        self.next_look = now.next_whole_second();
        (0..self.nodes.len())
            .for_each(|node| audit.look_at(node, tap.held[node].bytes, now, || holdings(node)));
    }

    pub fn mishaps(&self, tap: &Tap) -> Mishaps {
        let full = (0..self.nodes.len()).filter(|&node| self.nodes[node].has_run_out_of_storage).collect();
        Mishaps { given_up: tap.given_up.clone(), full }
    }

    /// Ends the bundles that are left, and gives what the audit has found.
    pub fn end(&self, tap: &mut Tap) -> Result<Vec<NodeFault>, Halt> {
        let (scenario, mut looked_back) = (self.layout.scenario, HashMap::new());
        let logs = Vec::from_iter(self.nodes.iter().map(|node| node.routing.log()));
        let faults =
            tap.audit.take().map_or(Ok(Vec::new()), |audit| audit.judge(&logs)).map_err(Halt::Input)?;
        let losses = [FindingKind::Lost, FindingKind::LostInRestart, FindingKind::Stalled];
        let keeps_back = |node: NodeIndex| {
            faults.iter().any(|it| it.node == scenario.network.nodes[node] && losses.contains(&it.kind))
        };
        let deletes = |node| scenario.hdtn_config(node).deletion() != Ok(DeletionPolicy::Never);
        let deletes = Vec::from_iter((0..scenario.nodes.len()).map(deletes));
        tap.end_the_rest(|node, track, expiry| {
            let settings = &scenario.nodes[node];
            let is_killed = |kill: &Kill| kill.time >= track.since || kill.absence().end > scenario.duration;
            let may_be_gone =
                settings.disk.is_some() || settings.kills.last().is_some_and(is_killed) || keeps_back(node);
            if (deletes[node] && expiry <= scenario.duration)
                || self.nodes[node].has_run_out_of_storage
                || may_be_gone
            {
                return Obstacle::NotSeenAgain;
            }
            let destination = scenario.flows[track.cargo.flow].to;
            let wait = Wait { destination: scenario.network.nodes[destination], chosen: None, policy: 0 };
            let look_back = || {
                self.nodes[node].routing.log().last_obstacles(
                    scenario,
                    None,
                    wait,
                    scenario.duration + Time::TICK,
                )
            };
            looked_back.entry((node, destination)).or_insert_with(look_back).obstacle(track.since, Size(0))
        })?;
        Ok(faults)
    }
}
