//! Plans, routers' replies and events for the judges' tests.

use std::ops::Range;
use std::sync::Arc;

use crate::check::cause::Cause;
use crate::check::fault::RoutingFault;
use crate::check::judge::{Judge, JudgedScope, Judgement, Rules};
use crate::check::tables::Tables;
use crate::plan::{Contact, LinkIndex, NodeIndex};
use crate::scenario::finding_kind::FindingKind;
use crate::scenario::{Scenario, Upload};
use crate::sim::Path;
use crate::sim::history::{BundleId, Cargo, Event, Fate, Form, Hop, Journey, Stay};
use crate::sim::router::{ContactNotice, LinkState, Reply};
use crate::testing::{contact, scenario};
use crate::units::{NodeId, Size, Time};

pub const fn s(seconds: u64) -> Time {
    Time::seconds(seconds)
}

pub const fn ms(milliseconds: u64) -> Time {
    Time(milliseconds * 1_000_000)
}

/// A contact at 8,000 bit/s, as `[from, to, start, end, light time]` in seconds.
pub type Window = [u64; 5];

/// Node 1 reaches node 3 in 2 s through node 2, and in `direct` seconds by a link of its own.
pub fn fork(direct: u64) -> [Window; 3] {
    [[1, 2, 0, 100, 1], [2, 3, 0, 100, 1], [1, 3, 0, 100, direct]]
}

/// A bundle that leaves node 1 before 10 s waits at node 2, and lands at node 3 at 22 s.
pub const TWO_STEPS: [Window; 2] = [[1, 2, 0, 10, 1], [2, 3, 20, 30, 2]];

/// The way through node 2 lapses at 10 - 4 = 6 s. After that, node 1 has to wait for its link to node 3.
pub const LAPSING: [Window; 3] = [[1, 2, 0, 100, 4], [2, 3, 0, 10, 0], [1, 3, 50, 60, 0]];

/// Nodes 1 and 2 are `apart` seconds from each other, and each is 1 s from node 3.
pub fn triangle(apart: u64) -> [Window; 4] {
    [[1, 2, 0, 100, apart], [2, 1, 0, 100, apart], [1, 3, 0, 100, 1], [2, 3, 0, 100, 1]]
}

pub const OUTAGE_10_TO_30: &str = "outage = { from = 1, to = 2, start = 10, end = 30 }";

pub fn contacts(windows: &[Window]) -> Vec<Contact> {
    let at_8000_bps =
        |&[from, to, start, end, owlt]: &Window| contact([from, to, start, end, 8_000, owlt], s(1));
    windows.iter().map(at_8000_bps).collect()
}

/// A scenario that lasts 50 s.
pub fn scenario_of(windows: &[Window], toml: &str) -> Scenario {
    scenario(&contacts(windows), &format!("duration = 50\n{toml}"))
}

/// A scenario in which the plan `second` takes the place of `first` at `time`.
pub fn with_upload(first: &[Window], time: Time, second: &[Window]) -> Scenario {
    let before = contacts(first).into_iter().map(|it| Contact { end: it.end.min(time), ..it });
    let after = contacts(second).into_iter().map(|it| Contact { start: it.start.max(time), ..it });
    let mut real = scenario(&before.chain(after).collect::<Vec<_>>(), "duration = 50");
    real.plan = scenario_of(first, "").plan;
    real.uploads =
        vec![Arc::new(Upload { time, contacts: contacts(second), confidences: Default::default() })];
    real
}

/// The index of a node in these plans, which number their nodes from 1 with no gap.
pub fn node(number: u64) -> NodeIndex {
    number as NodeIndex - 1
}

pub fn link(scenario: &Scenario, from: u64, to: u64) -> LinkIndex {
    scenario.network.link_between(NodeId(from), NodeId(to)).unwrap()
}

/// One thing that a router says.
#[derive(Clone, Copy)]
pub enum Said {
    Route {
        to: u64,
        by: u64,
    },
    Withdraw {
        to: u64,
    },
    /// It holds the link to this neighbour down.
    Hold(u64),
    /// It releases the link to this neighbour.
    Release(u64),
    /// It opens and closes its node's links itself.
    GatesLinks,
    ContactBegins {
        to: u64,
        bps: u64,
    },
    ContactEnds {
        to: u64,
    },
}

/// When which node's router says what. Each node's lines are in order of time.
pub type Line = (Time, u64, Said);

/// The route to node 3, which is the destination in most tests.
pub const fn by(next_hop: u64) -> Said {
    Said::Route { to: 3, by: next_hop }
}

fn reply(said: Said) -> Reply {
    let state = |to, up| LinkState { neighbour: NodeId(to), up };
    let notice = |to, up, rate_bps| ContactNotice { neighbour: NodeId(to), up, rate_bps };
    let mut reply = Reply::default();
    match said {
        Said::Route { to, by } => reply.routes.push((NodeId(to), Some(NodeId(by)))),
        Said::Withdraw { to } => reply.routes.push((NodeId(to), None)),
        Said::Hold(to) => reply.links.push(state(to, false)),
        Said::Release(to) => reply.links.push(state(to, true)),
        Said::GatesLinks => reply.gates_links = true,
        Said::ContactBegins { to, bps } => reply.notices.push(notice(to, true, bps)),
        Said::ContactEnds { to } => reply.notices.push(notice(to, false, 0)),
    }
    reply
}

pub fn tables<'a>(scenario: &'a Scenario, script: &[Line]) -> Tables<'a> {
    let mut tables = Tables::new(&scenario.network);
    for (index, id) in scenario.network.nodes.iter().enumerate() {
        let own = script.iter().filter(|line| line.1 == id.0);
        tables.add(index, &own.map(|&(time, _, said)| (time, reply(said))).collect::<Vec<_>>());
    }
    tables
}

/// Judges the routes of `nodes` to node 3, over the whole scenario.
pub fn judged(scenario: &Scenario, script: &[Line], nodes: &[u64]) -> Judgement {
    let tables = tables(scenario, script);
    let judge = Judge::new(scenario, &tables, Rules::default());
    judge.oracles(node(3)).judge(nodes.iter().copied().map(node), &JudgedScope::whole(scenario))
}

/// The faults of node 1's routes to node 3.
pub fn faults(scenario: &Scenario, script: &[Line]) -> Vec<RoutingFault> {
    judged(scenario, script, &[1]).faults
}

pub type Brief = (FindingKind, Cause, Range<Time>);

pub fn briefly(faults: &[RoutingFault]) -> Vec<Brief> {
    faults.iter().map(|fault| (fault.kind, fault.cause, fault.span.clone())).collect()
}

/// The journey of bundle 1 of the first flow: 1,000 bytes for node 3.
pub fn journey(path: &[u64], life: Range<Time>, fate: Fate) -> Journey {
    let nodes: Vec<_> = path.iter().copied().map(NodeId).collect();
    Journey {
        id: 1,
        flow: 0,
        source: nodes[0],
        destination: NodeId(3),
        size: Size(1_000),
        created: life.start,
        ended: life.end,
        fate,
        path: Arc::new(Path::through(&nodes).unwrap()),
    }
}

/// The creation of a bundle of the first flow, at node 1 for node 3.
pub fn created(bundle: BundleId, time: Time, bytes: u64) -> Event {
    Event::Created { time, bundle, source: NodeId(1), destination: NodeId(3), size: Size(bytes), flow: 0 }
}

pub fn whole(bytes: u64) -> Cargo {
    Cargo { flow: 0, size: Size(bytes), form: Form::Whole }
}

/// A transmission of bundle 1 that takes 1 s, with no wait before it and no light time.
pub fn hop(from: u64, to: u64, time: Time) -> Hop {
    Hop {
        time,
        bundle: 1,
        from: NodeId(from),
        to: NodeId(to),
        length: s(1),
        owlt: Time::ZERO,
        cargo: whole(1_000),
        stay: Stay::default(),
        is_lost: false,
    }
}

/// The end of bundle 1, which was created at time 0 with 1,000 bytes.
pub fn ended(time: Time, node: u64, fate: Fate) -> Event {
    Event::Ended { time, bundle: 1, node: NodeId(node), fate, flow: 0, size: Size(1_000), age: time }
}
