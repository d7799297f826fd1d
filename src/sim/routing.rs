//! What the simulator knows of one node's router.

use std::io;

use super::diagnosis::RouteLog;
use super::forwarding_table::{Changes, ForwardingTable, Route};
use super::history::History;
use super::inbox::RouterInbox;
use super::router::{Call, Reply, RouterEvent, RouterFailure};
use crate::plan::{Network, NodeIndex};
use crate::scenario::Scenario;
use crate::units::{NodeId, Time};

#[derive(Default)]
pub struct NodeRouting {
    /// `None` until its router is needed.
    inbox: Option<RouterInbox>,
    /// When the event queue has its next call.
    call_queued: Option<Time>,
    decides_bundles: bool,
    gates_links: bool,
    table: ForwardingTable,
    log: RouteLog,
}

impl NodeRouting {
    pub fn is_started(&self) -> bool {
        self.inbox.is_some()
    }

    pub fn start(&mut self, scenario: &Scenario, node: NodeIndex) {
        self.inbox = Some(RouterInbox::new(scenario, node));
    }

    pub fn decides_bundles(&self) -> bool {
        self.decides_bundles
    }

    pub fn gates_links(&self) -> bool {
        self.gates_links
    }

    pub fn table(&self) -> &ForwardingTable {
        &self.table
    }

    pub fn log(&self) -> &RouteLog {
        &self.log
    }

    pub fn next_call_time(&self) -> Time {
        self.inbox.as_ref().map_or(Time::ZERO, RouterInbox::next_time)
    }

    /// `None` unless it is started.
    pub fn next_call(&mut self) -> Option<Call> {
        self.inbox.as_mut().map(RouterInbox::next_call)
    }

    /// The time of its next call, unless this has been given before.
    pub fn call_to_queue(&mut self) -> Option<Time> {
        let time = self.next_call_time();
        (self.call_queued.replace(time) != Some(time)).then_some(time)
    }

    /// When its routes may next change, other than at the edge of a contact.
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

    /// Takes its routes and links. The changes have only the destinations that `matter`.
    pub fn apply(
        &mut self,
        (network, node): (&Network, NodeIndex),
        reply @ (time, _): (Time, &Reply),
        history: &mut dyn History,
        matters: impl Fn(NodeId) -> bool,
    ) -> io::Result<Changes> {
        let mut changes = self.table.apply(network, node, reply, history)?;
        changes.routes.retain(|&(destination, ..): &(NodeId, Route, Route)| matters(destination));
        changes
            .routes
            .iter()
            .for_each(|&(destination, _, after)| self.log.note_route(time, destination, after));
        changes.holds.iter().for_each(|&(link, held)| self.log.note_hold(time, link, held));
        Ok(changes)
    }
}
