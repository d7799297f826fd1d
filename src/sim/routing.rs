//! What the simulator knows of one node's router.

use std::io;
use std::ops::Range;

use super::demand::RouteDemand;
use super::diagnosis::RouteLog;
use super::forwarding_table::{Changes, ForwardingTable};
use super::history::History;
use super::inbox::RouterInbox;
use super::router::{Call, Reply, RouterEvent, RouterFailure};
use crate::plan::{Network, NodeIndex};
use crate::scenario::Scenario;
use crate::units::{NodeId, Time};

#[derive(Default)]
pub struct NodeRouting {
    /// What the router has yet to be told, or `None` until it is needed.
    inbox: Option<RouterInbox>,
    /// The time for which the event queue has the router's next call.
    call_queued: Option<Time>,
    pub decides_bundles: bool,
    pub gates_links: bool,
    pub senses_neighbours: bool,
    pub table: ForwardingTable,
    log: RouteLog,
    /// The routes that the node needs, or `None` if its table is kept whole.
    pub(super) demand: Option<RouteDemand>,
}

impl NodeRouting {
    pub fn new(is_on_demand: bool) -> Self {
        Self { demand: is_on_demand.then(RouteDemand::default), ..Self::default() }
    }

    /// Whether the table has an entry for every destination of the traffic, and all are up to date.
    pub fn has_whole_table(&self) -> bool {
        self.is_started() && !self.decides_bundles && (self.demand.is_none() || self.senses_neighbours)
    }

    /// Whether the table says where bundles for `destination` go, until the router's next call.
    pub fn knows_route_to(&self, destination: NodeIndex) -> bool {
        self.has_whole_table() || self.demand.as_ref().is_some_and(|it| it.followed().contains(&destination))
    }

    /// Whether the router must be called before the node's bundles can go on.
    pub fn lacks_routes(&self) -> bool {
        !self.is_started() || self.demand.as_ref().is_some_and(|demand| demand.unmet().is_some())
    }

    /// A started router's next call, or else one at `now` for the routes that the node lacks.
    pub fn call_by(
        &mut self,
        now: Time,
        network: &Network,
        is_parked_for: impl Fn(NodeIndex) -> bool,
    ) -> Option<Call> {
        let inbox = self.inbox.as_mut()?;
        let Some(demand) = &mut self.demand else { return Some(inbox.next_call()) };
        if inbox.next_time() <= now {
            demand.let_lapse(is_parked_for);
        }
        inbox.wake = inbox.wake.min(now);
        let call = inbox.next_call();
        while call.time == now
            && let Some(destination) = demand.follow_unmet()
        {
            let destination = network.nodes[destination];
            self.log.begin_afresh(now, destination, self.table.route(destination));
        }
        Some(Call { wanted: Some(demand.followed().iter().map(|&it| network.nodes[it]).collect()), ..call })
    }

    pub fn is_started(&self) -> bool {
        self.inbox.is_some()
    }

    pub fn start(&mut self, scenario: &Scenario, node: NodeIndex) {
        self.inbox = Some(RouterInbox::new(scenario, node));
    }

    /// Begins to tell the router when each neighbour is one. `wanted` has each local bundle's destination.
    pub fn begin_sensing<'a>(
        &mut self,
        adjacencies: impl Iterator<Item = (NodeId, &'a Vec<Range<Time>>)>,
        wanted: Vec<NodeIndex>,
    ) {
        self.senses_neighbours = true;
        let demand = self.demand.insert(RouteDemand::default());
        wanted.into_iter().for_each(|destination| demand.note_come(destination));
        if let Some(inbox) = &mut self.inbox {
            inbox.add_neighbours(adjacencies);
        }
    }

    pub fn log(&self) -> &RouteLog {
        &self.log
    }

    pub fn next_call_time(&self) -> Time {
        self.inbox.as_ref().map_or(Time::ZERO, RouterInbox::next_time)
    }

    /// Takes the router's next call, if it is started.
    pub fn next_call(&mut self) -> Option<Call> {
        self.inbox.as_mut().map(RouterInbox::next_call)
    }

    /// The time of the router's next call, unless this has been given before.
    pub fn call_to_queue(&mut self) -> Option<Time> {
        let time = self.next_call_time();
        (self.call_queued.replace(time) != Some(time)).then_some(time)
    }

    /// When the node's routes may next change, other than at the edge of a contact.
    pub fn next_own_change(&self, has_custody: bool) -> Option<Time> {
        // HDTN also wakes every five minutes for nothing. Only a full neighbour gives it a timer of its own.
        if self.gates_links && !has_custody {
            return self.inbox.as_ref()?.events().next().map(|&(time, _)| time);
        }
        self.call_queued
    }

    pub fn tell(&mut self, now: Time, event: RouterEvent) {
        self.inbox.iter_mut().for_each(|inbox| inbox.add(now, event.clone()));
    }

    /// Takes what a reply says of the router itself. Gives whether its bundles must be decided again.
    pub fn note_reply(&mut self, call: &Call, reply: &Reply) -> Result<bool, RouterFailure> {
        self.inbox.iter_mut().try_for_each(|inbox| inbox.set_wake(call, reply.wake))?;
        self.gates_links |= reply.gates_links;
        let is_new = reply.decides_bundles && !std::mem::replace(&mut self.decides_bundles, true);
        Ok(is_new || (self.decides_bundles && !(call.events.is_empty() && reply.links.is_empty())))
    }

    /// Takes a reply's routes and links. The changes have only the destinations that `matter`.
    pub fn apply(
        &mut self,
        (network, node): (&Network, NodeIndex),
        reply @ (time, _): (Time, &Reply),
        history: &mut dyn History,
        matters: impl Fn(NodeId) -> bool,
    ) -> io::Result<Changes> {
        let mut changes = self.table.apply(network, node, reply, history)?;
        changes.routes.retain(|&(destination, ..)| matters(destination));
        for &(destination, _, after) in &changes.routes {
            self.log.note_route(time, destination, after);
        }
        changes.holds.iter().for_each(|&(link, held)| self.log.note_hold(time, link, held));
        Ok(changes)
    }
}
