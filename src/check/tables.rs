//! What the routers of a run said, for any moment.

use std::collections::{BTreeMap, BTreeSet};
use std::io;

use crate::plan::{LinkIndex, Network, NodeIndex};
use crate::scenario::Scenario;
use crate::sim::ForwardingTable;
use crate::sim::history::{Event, History};
use crate::sim::router::{ContactNotice, Reply};
use crate::units::steps::Steps;
use crate::units::{NodeId, Time};

#[derive(Clone, Copy, Debug, Default)]
pub struct RouteEntry {
    pub next_hop: Option<NodeId>,
    /// The link that bundles take. A next hop that is no neighbour leaves it as it was.
    pub link: Option<LinkIndex>,
    pub since: Time,
}

pub struct Tables<'a> {
    pub(super) network: &'a Network,
    /// Each route over time, by node and destination.
    routes: BTreeMap<(NodeIndex, NodeId), Steps<RouteEntry>>,
    /// Whether each link is held down, and since when.
    holds: BTreeMap<LinkIndex, Steps<(bool, Time)>>,
    notices: BTreeMap<LinkIndex, Steps<Option<ContactNotice>>>,
    /// The nodes whose routers open and close their links.
    gating: BTreeSet<NodeIndex>,
    /// The moments at which each node's router holds or releases a link, by node index.
    hold_changes: Vec<BTreeSet<Time>>,
}

impl<'a> Tables<'a> {
    pub fn new(network: &'a Network) -> Self {
        let hold_changes = vec![BTreeSet::new(); network.nodes.len()];
        let (routes, holds, notices, gating) = Default::default();
        Self { network, routes, holds, notices, gating, hold_changes }
    }

    /// Takes all the replies of one node's router, in order.
    pub fn add(&mut self, node: NodeIndex, replies: &[(Time, Reply)]) {
        let (network, mut table) = (self.network, ForwardingTable::default());
        for (time, reply) in replies {
            // Recording here cannot fail.
            let _ = table.apply(network, node, (*time, reply), self);
        }
    }

    pub fn gates_links(&self, node: NodeIndex) -> bool {
        self.gating.contains(&node)
    }

    /// The last notice of the link that egress has had at `time`, and when it gets the next.
    pub fn notice(&self, link: LinkIndex, time: Time) -> (Option<ContactNotice>, Time) {
        Steps::in_force(self.notices.get(&link), time)
    }

    /// Whether the node's router has held a link down in a contact that began before `until`.
    pub fn has_held_in_contact(&self, node: NodeIndex, until: Time) -> bool {
        self.network.outgoing(node).any(|link| {
            let timeline = &self.network.links[link].timeline;
            let changes = Steps::changes(self.holds.get(&link)).map(|(time, _)| time);
            let mut moments = changes.chain(timeline.segments().iter().map(|segment| segment.start));
            moments.any(|time| {
                time < until && timeline.at(time).is_some() && self.held_since(link, time).is_some()
            })
        })
    }

    /// When the node's router last released a link that is still up.
    pub fn last_release(&self, node: NodeIndex, time: Time) -> Time {
        let released = self.network.outgoing(node).filter(|&link| self.held_since(link, time).is_none());
        released.map(|link| self.released_since(link, time)).max().unwrap_or_default()
    }

    pub fn has_spoken_of(&self, link: LinkIndex, time: Time) -> bool {
        Steps::changes(self.holds.get(&link)).next().is_some_and(|(at, _)| at <= time)
            || self.notice(link, time).0.is_some()
    }

    /// Since when a link that is not held at `time` has been released.
    pub fn released_since(&self, link: LinkIndex, time: Time) -> Time {
        Steps::in_force(self.holds.get(&link), time).0.1
    }

    /// Every state that a node's routes and links have been in, in a fixed order. Two routers with
    /// the same make their nodes act alike.
    pub fn states(&self, node: NodeIndex, destinations: &[NodeIndex]) -> Vec<[u64; 4]> {
        let (network, mut states) = (self.network, Vec::new());
        for to in destinations.iter().map(|&destination| network.nodes[destination]) {
            let routes = Steps::changes(self.routes.get(&(node, to)));
            states.extend(
                routes.map(|(time, it)| [0, to.0, time.0, it.next_hop.map_or(u64::MAX, |hop| hop.0)]),
            );
        }
        for (link, to) in network.outgoing(node).map(|link| (link, network.receiver(link).0)) {
            let holds = Steps::changes(self.holds.get(&link));
            states.extend(holds.map(|(time, (held, _))| [1, to, time.0, held.into()]));
            let notices = Steps::changes(self.notices.get(&link));
            let rate =
                |notice: Option<ContactNotice>| notice.filter(|it| it.up).map_or(u64::MAX, |it| it.rate_bps);
            states.extend(notices.map(|(time, notice)| [2, to, time.0, rate(notice)]));
        }
        states
    }

    /// The entry in force, and when it next changes.
    pub fn route(&self, node: NodeIndex, destination: NodeIndex, time: Time) -> (RouteEntry, Time) {
        Steps::in_force(self.routes.get(&(node, self.network.nodes[destination])), time)
    }

    /// Since when the router has held the link down, if it does.
    pub fn held_since(&self, link: LinkIndex, time: Time) -> Option<Time> {
        let ((held, since), _) = Steps::in_force(self.holds.get(&link), time);
        held.then_some(since)
    }

    /// When the node's router next holds or releases any link.
    pub fn next_hold_change(&self, node: NodeIndex, time: Time) -> Time {
        self.hold_changes[node].range(time + Time::TICK..).next().copied().unwrap_or(Time::NEVER)
    }

    /// Every entry and every link's state in words, `offset` after each whole second.
    pub fn snapshots(&self, scenario: &Scenario, offset: Time) -> Vec<(String, String)> {
        let (network, mut looks) = (self.network, Vec::new());
        for time in
            (0..).map(|second| Time::seconds(second) + offset).take_while(|&time| time <= scenario.duration)
        {
            for (node, id) in network.nodes.iter().enumerate() {
                for (destination, to) in network.nodes.iter().enumerate() {
                    let next_hop = self.route(node, destination, time).0.next_hop;
                    let entry = next_hop.map_or("no route".to_owned(), |hop| format!("by {hop}"));
                    looks.push((format!("at {time} s, node {id} for {to}"), entry));
                }
                for link in network.outgoing(node) {
                    let state = if self.held_since(link, time).is_some() { "held down" } else { "released" };
                    let to = network.receiver(link);
                    looks.push((format!("at {time} s, link {id} to {to}"), state.to_owned()));
                }
            }
        }
        looks
    }
}

impl History for Tables<'_> {
    fn hear(&mut self, node: NodeId, time: Time, reply: &Reply) {
        let Some(node) = self.network.index_of(node) else { return };
        self.gating.extend(reply.gates_links.then_some(node));
        for &notice in &reply.notices {
            let link = self.network.link_to(node, notice.neighbour);
            link.into_iter().for_each(|link| self.notices.entry(link).or_default().set(time, Some(notice)));
        }
    }

    fn record(&mut self, event: &Event) -> io::Result<()> {
        let network = self.network;
        if let Event::Route { time, node, destination, next_hop } = *event
            && let Some(node) = network.index_of(node)
        {
            let entries = self.routes.entry((node, destination)).or_default();
            let kept = Steps::in_force(Some(entries), time).0.link;
            let link = next_hop.and_then(|hop| network.link_to(node, hop).or(kept));
            entries.set(time, RouteEntry { next_hop, link, since: time });
        }
        if let Event::Hold { time, node, neighbour, held } = *event
            && let Some(node) = network.index_of(node)
            && let Some(link) = network.link_to(node, neighbour)
        {
            self.holds.entry(link).or_default().set(time, (held, time));
            self.hold_changes[node].insert(time);
        }
        Ok(())
    }
}
