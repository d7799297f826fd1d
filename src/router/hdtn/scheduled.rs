//! HDTN 1.0: the router has no timers, and the harness stands in for the scheduler and egress.

use std::collections::{BTreeMap, HashSet, VecDeque};

use super::dialogue::Dialogue;
use super::launch::Launcher;
use super::session::RouterSession;
use crate::hdtn::Dialect;
use crate::hdtn::config::router::{LINK_EVENTS_PORT, ROUTE_UPDATES_PORT};
use crate::hdtn::wire::{self, SchedulerEvent};
use crate::host::{Fault, Log};
use crate::plan::hdtn::TimerEntry;
use crate::sim::router::{Call, Reply, RouterEvent, RouterFailure};
use crate::units::{NodeId, Rate, Time};

pub struct Scheduled {
    session: RouterSession,
    link_events: zmq::Socket,
    route_updates: zmq::Socket,
    node: NodeId,
    /// Each outduct's next hop.
    neighbours: Vec<NodeId>,
    in_contact: Vec<bool>,
    /// Each destination's outduct. All start on a spare one, past the neighbours', whose next hop
    /// no route can have: the router speaks only when a next hop changes.
    outducts: BTreeMap<NodeId, usize>,
    timetable: VecDeque<(Time, SchedulerEvent)>,
    /// What the plan calls time 0.
    origin: Time,
}

impl Scheduled {
    pub fn start(
        launcher: &mut Launcher,
        node: NodeId,
        log: Log,
        neighbours: Vec<NodeId>,
        destinations: &[NodeId],
        plan: &[TimerEntry],
    ) -> Result<Self, RouterFailure> {
        let home = launcher.home(&node.to_string())?;
        Ok(Self {
            link_events: launcher.bind(zmq::XPUB, &home, LINK_EVENTS_PORT)?,
            route_updates: launcher.bind(zmq::PULL, &home, ROUTE_UPDATES_PORT)?,
            session: launcher.start(&home, Dialect::V1_0, node, log)?,
            node,
            in_contact: vec![false; neighbours.len()],
            outducts: destinations
                .iter()
                .filter(|&&to| to != node)
                .map(|&to| (to, neighbours.len()))
                .collect(),
            timetable: timetable(node, &neighbours, plan),
            neighbours,
            origin: launcher.unix_origin.unwrap_or_default(),
        })
    }

    fn publish(&mut self, event: SchedulerEvent, reply: &mut Reply) -> Result<(), Fault> {
        self.session.send(&self.link_events, &[&event.to_bytes()])?;
        self.collect(event.stamp, reply)
    }

    /// Like egress, answers route updates with fresh capabilities, from which the router learns
    /// which destinations a link-down concerns.
    fn collect(&mut self, stamp: Time, reply: &mut Reply) -> Result<(), Fault> {
        let updates = self.session.settle(&[&self.route_updates], 0)?.concat();
        for message in &updates {
            let (destination, next_hop) = wire::route_update(message)?;
            reply.routes.push((destination, next_hop));
            let outduct = next_hop.and_then(|hop| self.neighbours.binary_search(&hop).ok());
            if let Some((current, outduct)) = self.outducts.get_mut(&destination).zip(outduct) {
                *current = outduct;
            }
        }
        if updates.is_empty() { Ok(()) } else { self.send_capabilities(stamp) }
    }

    fn send_capabilities(&mut self, stamp: Time) -> Result<(), Fault> {
        let next_hops = self.neighbours.iter().copied().chain([wire::NO_ROUTE]);
        let mut outducts: Vec<_> =
            next_hops.map(|next_hop| wire::Outduct { next_hop, ..Default::default() }).collect();
        for (&destination, &outduct) in &self.outducts {
            outducts[outduct].destinations.push(destination);
        }
        let frames = [wire::scheduler_capabilities_header(stamp), wire::capabilities(&outducts)];
        self.session.send(&self.link_events, &[&frames[0], &frames[1]])
    }
}

impl Dialogue for Scheduled {
    fn session(&mut self) -> &mut RouterSession {
        &mut self.session
    }

    fn greet(&mut self) -> Result<(), Fault> {
        // Its subscription: anything published before that would be lost.
        self.session.process.receive(&self.link_events)?;
        self.send_capabilities(Time::ZERO)
    }

    fn exchange(&mut self, call: &Call) -> Result<Reply, Fault> {
        let mut reply = Reply::default();
        // The answer to the greeting, the first time.
        self.collect(Time::ZERO, &mut reply)?;
        self.session.advance_to(call.time, true)?;
        self.collect(self.origin + call.time, &mut reply)?;
        while let Some(&(time, event)) = self.timetable.front()
            && time <= self.origin + call.time
        {
            self.timetable.pop_front();
            self.in_contact[event.outduct] = event.up;
            self.publish(event, &mut reply)?;
        }
        // This release knows nothing of full neighbours.
        for state in call
            .events
            .iter()
            .filter_map(|event| if let RouterEvent::Link(state) = event { Some(state) } else { None })
        {
            // The scheduler passes on a link's recovery only during a contact.
            if let Ok(outduct) = self.neighbours.binary_search(&state.neighbour)
                && (!state.up || self.in_contact[outduct])
            {
                let event = SchedulerEvent {
                    up: state.up,
                    physical: true,
                    outduct,
                    rate: Rate::Unlimited,
                    duration: Time::ZERO,
                    from: self.node,
                    to: state.neighbour,
                    stamp: self.origin + call.time,
                };
                self.publish(event, &mut reply)?;
            }
        }
        let next_edge = self.timetable.front().map(|&(time, _)| time - self.origin);
        reply.wake = next_edge.into_iter().chain(self.session.deadline()).min();
        Ok(reply)
    }
}

/// The node's contact edges as HDTN's scheduler has them: ties in the plan's order, a repeated
/// entry once, and a link-down stamped a second late.
fn timetable(node: NodeId, neighbours: &[NodeId], plan: &[TimerEntry]) -> VecDeque<(Time, SchedulerEvent)> {
    let mut seen = HashSet::new();
    let mut events = Vec::new();
    for entry in plan.iter().filter(|entry| entry.from == node) {
        if let Ok(outduct) = neighbours.binary_search(&entry.to)
            && seen.insert((entry.id, entry.to, entry.start.0))
        {
            let up = SchedulerEvent {
                up: true,
                physical: false,
                outduct,
                rate: entry.rate,
                duration: entry.end - entry.start,
                from: node,
                to: entry.to,
                stamp: entry.start,
            };
            let stamp = entry.end + Time::SECOND;
            let down = SchedulerEvent { up: false, rate: Rate::Unlimited, duration: Time::ZERO, stamp, ..up };
            events.extend([(entry.start, up), (entry.end, down)]);
        }
    }
    events.sort_by_key(|&(time, _)| time);
    events.into()
}
