//! Starts nodes, and opens and closes their links as their routers say.

use std::ops::Range;

use super::HdtnEngine;
use super::events::Due;
use super::node::HdtnNode;
use super::outduct::{self, Outduct, Wire};
use crate::input::Problem;
use crate::plan::{LinkIndex, NodeIndex};
use crate::scenario::Scenario;
use crate::scenario::features::{MESSAGING_ROUTER, PER_BUNDLE_ROUTER};
use crate::sim::Halt;
use crate::sim::hdtn::{Channel, reported_outages};
use crate::sim::history::History;
use crate::sim::router::{Call, LinkState, Reply, RouterEvent, RouterFailure};
use crate::units::Time;

pub struct OutgoingLink<'a> {
    pub outduct: Box<dyn Outduct>,
    pub channel: Channel<'a>,
    /// Whether the link is up, as the outduct last reported it.
    pub is_physically_up: bool,
    /// When the link is open, or `None` if the router opens it itself.
    schedule: Option<Schedule>,
}

/// The edges of a link's contacts, in order, each with the rate of one that starts or `None` at an end.
type ContactEdges = Vec<(Time, Option<u64>)>;

fn edges_of_plan(scenario: &Scenario, link: LinkIndex) -> ContactEdges {
    let (network, unplanned) = (&scenario.network, &scenario.links[link].opportunities);
    let planned = (!unplanned.is_empty()).then(|| scenario.planned_timeline(link));
    let segments = planned.as_ref().unwrap_or(&network.links[link].timeline).segments().iter();
    let edges = segments.flat_map(|it| {
        [Some((it.start, Some(it.rate.to_bps()))), (it.end == it.window_end).then_some((it.end, None))]
    });
    edges.flatten().collect()
}

/// The edges on which HDTN 1.0's `scheduler.cpp` acts: of every contact to the neighbour, from any node.
fn edges_of_scheduler(scenario: &Scenario, link: LinkIndex) -> ContactEdges {
    let contacts =
        scenario.plan.contacts.iter().filter(|contact| contact.to == scenario.network.receiver(link));
    let skew = scenario.nodes[scenario.network.links[link].from].skew;
    let mut edges: Vec<_> = contacts
        .flat_map(|it| [(skew.when(it.start), Some(it.rate.to_bps())), (skew.when(it.end), None)])
        .collect();
    edges.sort_by_key(|&(time, _)| time);
    edges
}

struct Schedule {
    contacts: ContactEdges,
    /// How many of the contacts' edges have passed.
    passed: usize,
    outages: Vec<Range<Time>>,
}

impl Schedule {
    fn next_outage(&self, now: Time) -> Option<&Range<Time>> {
        self.outages.get(self.outages.partition_point(|outage| outage.end <= now))
    }

    fn is_open(&self, now: Time) -> bool {
        let is_in_contact = self.contacts[..self.passed].last().is_some_and(|(_, rate)| rate.is_some());
        is_in_contact && self.next_outage(now).is_none_or(|outage| now < outage.start)
    }

    fn next_edge(&self, now: Time) -> Time {
        let outage =
            self.next_outage(now).map(|outage| if now < outage.start { outage.start } else { outage.end });
        let contact = self.contacts.get(self.passed).map_or(Time::NEVER, |&(time, _)| time);
        outage.map_or(contact, |outage| outage.min(contact))
    }
}

impl<H: History> HdtnEngine<'_, H> {
    pub(super) fn start_nodes(&mut self, nodes: Vec<NodeIndex>) -> Result<(), Halt> {
        let (scenario, network) = (self.scenario, &self.scenario.network);
        nodes.iter().try_for_each(|&node| self.make_node(node)).map_err(Halt::Input)?;
        self.consult(nodes.clone())?;
        let timetable = if self.routers.has_scheduler() { edges_of_scheduler } else { edges_of_plan };
        for link in nodes.into_iter().flat_map(|node| network.outgoing(node)) {
            if !self.routing[network.links[link].from].gates_links
                && let Some(state) = &mut self.links[link]
            {
                let outages = reported_outages(scenario, link).into_owned();
                state.schedule = Some(Schedule { contacts: timetable(scenario, link), passed: 0, outages });
                self.follow_schedule(link);
            }
        }
        Ok(())
    }

    fn make_node(&mut self, node: NodeIndex) -> Result<(), Problem> {
        let (scenario, links) = (self.scenario, self.scenario.network.outgoing(node));
        let config = scenario.hdtn_config(node);
        let outduct_of =
            |link: LinkIndex| config.outduct(scenario.hdtn_neighbour(link, scenario.network.links[link].to));
        let outducts = links.clone().map(outduct_of).collect::<Result<Vec<_>, _>>()?;
        self.nodes[node] =
            Some(HdtnNode::new(node, links.start, config.node()?, &outducts, scenario.udp_inducts(node)?));
        for (link, config) in links.zip(outducts) {
            let (outduct, channel) = (outduct::of_layer(config.layer), Channel::new(scenario, link));
            self.links[link] =
                Some(OutgoingLink { outduct, channel, is_physically_up: true, schedule: None });
            self.at_outduct(link, |outduct, wire| outduct.start(wire));
        }
        self.routing[node].start(scenario, node);
        Ok(())
    }

    /// Brings these nodes' routers up to now.
    pub(super) fn consult(&mut self, mut behind: Vec<NodeIndex>) -> Result<(), Halt> {
        loop {
            for &node in &behind {
                if self.routing[node].next_call_time() > self.now
                    && let Some(time) = self.routing[node].call_to_queue()
                {
                    self.events.add(time, Due::RouterCall(node));
                }
            }
            behind.retain(|&node| self.routing[node].next_call_time() <= self.now);
            if behind.is_empty() {
                return Ok(());
            }
            let calls: Vec<_> = behind.iter().filter_map(|&node| self.routing[node].next_call()).collect();
            for ((&node, call), reply) in behind.iter().zip(&calls).zip(&self.routers.consult(&calls)?) {
                self.take_reply(node, call, reply)?;
            }
        }
    }

    pub(super) fn tell(&mut self, node: NodeIndex, event: RouterEvent) -> Result<(), Halt> {
        self.routing[node].tell(self.now, event);
        self.consult(vec![node])
    }

    fn take_reply(&mut self, node: NodeIndex, call: &Call, reply: &Reply) -> Result<(), Halt> {
        let network = &*self.scenario.network;
        let abilities =
            [(reply.senses_neighbours, MESSAGING_ROUTER), (reply.decides_bundles, PER_BUNDLE_ROUTER)];
        if let Some(why) =
            abilities.iter().filter(|it| it.0).find_map(|it| it.1.refusal(self.scenario.engine))
        {
            return Err(RouterFailure::during(call, format!("it is {why}")).into());
        }
        self.routing[node].note_reply(call, reply)?;
        self.routing[node].apply((network, node), (call.time, reply), &mut self.history, |_| true)?;
        let gates_links = self.routing[node].gates_links;
        for notice in reply.notices.iter().filter(|_| gates_links) {
            let (link, rate) =
                (network.link_to(node, notice.neighbour), notice.up.then_some(notice.rate_bps));
            link.into_iter()
                .for_each(|link| self.at_outduct(link, |outduct, wire| outduct.set_contact(rate, wire)));
        }
        for &LinkState { neighbour, up } in &reply.links {
            match network.link_to(node, neighbour) {
                Some(link) if gates_links => {
                    self.at_node(node, |node, context| node.set_link(link, up, context))
                }
                Some(link) => self.open_by_schedule(link),
                None => {}
            }
        }
        self.at_node(node, |_, _| {});
        Ok(())
    }

    pub(super) fn follow_schedule(&mut self, link: LinkIndex) {
        let now = self.now;
        let Some(schedule) = self.links[link].as_mut().and_then(|link| link.schedule.as_mut()) else {
            return;
        };
        let passed = schedule.contacts.partition_point(|&(time, _)| time <= now);
        let edges = schedule.contacts[std::mem::replace(&mut schedule.passed, passed)..passed].to_vec();
        self.events.add(schedule.next_edge(now), Due::LinkEdge(link));
        edges
            .into_iter()
            .for_each(|(_, rate)| self.at_outduct(link, |outduct, wire| outduct.set_contact(rate, wire)));
        self.open_by_schedule(link);
    }

    fn open_by_schedule(&mut self, link: LinkIndex) {
        let Some(OutgoingLink { schedule: Some(schedule), is_physically_up, .. }) = &self.links[link] else {
            return;
        };
        let node = self.scenario.network.links[link].from;
        let is_up = *is_physically_up && schedule.is_open(self.now) && !self.routing[node].table.holds(link);
        self.at_node(node, |node, context| node.set_link(link, is_up, context));
    }

    /// Tells the router whether an outduct is up. Egress passes on only a change.
    pub(super) fn report_status(&mut self, link: LinkIndex, up: bool) -> Result<(), Halt> {
        let Some(state) = self.links[link].as_mut().filter(|it| it.is_physically_up != up) else {
            return Ok(());
        };
        state.is_physically_up = up;
        let (node, neighbour) =
            (self.scenario.network.links[link].from, self.scenario.network.receiver(link));
        self.tell(node, RouterEvent::Link(LinkState { neighbour, up }))?;
        self.open_by_schedule(link);
        Ok(())
    }

    pub(super) fn at_outduct(&mut self, link: LinkIndex, act: impl FnOnce(&mut dyn Outduct, &mut Wire)) {
        if let Some(OutgoingLink { outduct, channel, .. }) = &mut self.links[link] {
            act(&mut **outduct, &mut Wire { now: self.now, channel, effects: &mut self.effects });
        }
    }
}
