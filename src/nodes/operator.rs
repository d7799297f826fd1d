//! What is done to the nodes at set times, apart from the traffic and the links.

use std::collections::{BTreeSet, VecDeque};

use nix::sys::signal::Signal;

use super::layout::LabLayout;
use crate::hdtn::TOLERANCE;
use crate::hdtn::bundle::custody_refusal;
use crate::hdtn::plan::upload_request;
use crate::hdtn::wire::link_command;
use crate::plan::NodeIndex;
use crate::scenario::{EngineKind, Message, OutageReport, Scenario};
use crate::units::Time;

/// In a simulation, routes and links change before a bundle of the same instant is created. Real routers get
/// this long for that.
const SETTLING_TIME: Time = Time(30_000_000);

pub enum OperatorAction {
    CallApi(Vec<u8>),
    HandIn(Vec<u8>),
    /// Something for the node's process, which only its engine has.
    Process(ProcessOrder),
    /// A node that has been started again must be ready now.
    TakeBack,
}

#[derive(Clone, Copy)]
pub enum ProcessOrder {
    Signal(Signal),
    /// With how many restarts the node will then have had.
    Start(usize),
}

/// All that is done to the nodes, in order. `epoch` is the Unix time of time 0.
pub fn actions(layout: &LabLayout, epoch: Time) -> VecDeque<(Time, NodeIndex, OperatorAction)> {
    let (scenario, mut actions) = (layout.scenario, Vec::new());
    for (node, settings) in scenario.nodes.iter().enumerate() {
        for (kill, restarts) in settings.kills.iter().zip(1..) {
            let signal = if kill.is_gentle { Signal::SIGINT } else { Signal::SIGKILL };
            actions.extend([
                (kill.time, node, OperatorAction::Process(ProcessOrder::Signal(signal))),
                (kill.restart, node, OperatorAction::Process(ProcessOrder::Start(restarts))),
                (kill.absence().end, node, OperatorAction::TakeBack),
            ]);
        }
    }
    for upload in &scenario.uploads {
        let request =
            upload_request(&layout.plan.numbers.their_contacts(&upload.contacts), upload.time, Some(epoch));
        actions.extend(
            (0..scenario.nodes.len())
                .filter(|&node| !scenario.nodes[node].is_application)
                .map(|node| (upload.time, node, OperatorAction::CallApi(request.clone()))),
        );
    }
    for node in 0..scenario.nodes.len() {
        let outducts = layout
            .outducts(node)
            .into_iter()
            .enumerate()
            .filter_map(|(outduct, it)| Some((outduct, &scenario.links[it.0?])));
        for (outduct, link) in outducts.filter(|(_, link)| link.told == OutageReport::Command) {
            let edges = link.outages.iter().flat_map(|outage| [(outage.start, false), (outage.end, true)]);
            actions.extend(
                edges.map(|(time, up)| (time, node, OperatorAction::CallApi(link_command(outduct, up)))),
            );
        }
    }
    for event in &scenario.router_events {
        if let (Message::NeighbourFull(neighbour), Some(node)) =
            (event.message, scenario.network.index_of(event.node))
        {
            let refusal = custody_refusal(
                layout.plan.numbers.theirs(neighbour),
                layout.number(node),
                epoch + event.time,
            );
            actions.push((event.time, node, OperatorAction::HandIn(refusal)));
        }
    }
    actions.sort_by_key(|action| action.0);
    actions.into()
}

/// How late a sound router may seem to be. A node reads the calls to its API once a second.
pub fn jitter(scenario: &Scenario) -> Time {
    let calls_api =
        !scenario.uploads.is_empty() || scenario.links.iter().any(|link| link.told == OutageReport::Command);
    let of_clocks = if scenario.engine == EngineKind::Emulation { TOLERANCE } else { SETTLING_TIME };
    of_clocks + Time::seconds(calls_api.into())
}

/// The instants at which a router may have work to do, apart from whole seconds. A bundle that is created on
/// one of those may meet the edge of a contact at once, or a whole light time later.
pub struct Edges(BTreeSet<Time>);

impl Edges {
    pub fn of(scenario: &Scenario) -> Self {
        let outages = scenario.links.iter().flat_map(|link| &link.outages).flat_map(|it| [it.start, it.end]);
        let events =
            scenario.router_events.iter().flat_map(|it| [it.time, it.time + scenario.avoid_full_for()]);
        Self(outages.chain(events).chain(scenario.uploads.iter().map(|it| it.time)).collect())
    }

    /// When a bundle that is created at `time` is handed to its node.
    pub fn handing_in(&self, time: Time) -> Time {
        let second = Time::seconds(time.whole_seconds());
        time.max(self.0.range(second..=time).next_back().map_or(second, |&edge| edge) + SETTLING_TIME)
    }
}
