//! Works out which nodes share a host, from the names by which they reach one another. No name is looked up.

use std::collections::BTreeMap;
use std::net::IpAddr;

use super::connection::{layer_name, port_of};
use super::{Defect, DefectKind, Deployment, Member};
use crate::hdtn::config::{Side, Table};
use crate::input::excerpt;
use crate::units::NodeId;

const ZEROMQ_PORTS: [&str; 3] =
    ["zmqBoundRouterPubSubPortPath", "zmqBoundSchedulerPubSubPortPath", "zmqBoundTelemApiPortPath"];

/// A port that a process opens on every interface of its host.
struct Binding<'a> {
    member: &'a Member,
    table: Table,
    key: &'static str,
}

/// For each node, another on its host and the name that shows it. The first node of a host has none.
#[derive(Default)]
struct Hosts(BTreeMap<NodeId, (NodeId, String)>);

impl Hosts {
    fn first(&self, node: NodeId) -> NodeId {
        std::iter::successors(Some(node), |node| self.0.get(node).map(|it| it.0)).last().unwrap_or(node)
    }

    fn join(&mut self, nodes: [NodeId; 2], name: &str) {
        let [one, other] = nodes.map(|node| self.first(node));
        if one != other {
            self.0.insert(one, (other, excerpt(name)));
        }
    }
}

impl Member {
    fn bindings(&self) -> impl Iterator<Item = ((bool, u16), Binding<'_>)> {
        let of_ducts = self.all_ducts().filter_map(|(side, table)| {
            let key = if side == Side::Induct { "boundPort" } else { "ltpSenderBoundPort" };
            Some((port_of(&table, key)?, table, key))
        });
        let of_modules = ZEROMQ_PORTS.into_iter().filter_map(|key| {
            let config = self.config()?;
            Some(((true, u16::try_from(config.whole(key)?).ok()?), config.clone(), key))
        });
        of_modules
            .chain(of_ducts)
            .filter(|it| it.0.1 != 0)
            .map(|(port, table, key)| (port, Binding { member: self, table, key }))
    }
}

impl Deployment {
    fn hosts(&self) -> Hosts {
        let (mut hosts, mut owners) = (Hosts::default(), BTreeMap::new());
        for (from, to) in self.pairs() {
            let Some(connection) = self.connection([from, to], None, &mut Vec::new()) else { continue };
            let Some(outduct) = connection.outduct.filter(|it| port_of(it, "remotePort").is_some()) else {
                continue;
            };
            let back = connection
                .induct
                .filter(|_| connection.breach.is_none())
                .and_then(|it| it.text("ltpRemoteUdpHostname"));
            for (caller, called, name) in [(from, to, outduct.text("remoteHostname")), (to, from, back)] {
                let Some(name) = name.map(|it| it.trim().to_lowercase()) else { continue };
                let is_own = name == "localhost"
                    || name.parse::<IpAddr>().is_ok_and(|it| it.is_loopback() || it.is_unspecified());
                hosts.join(
                    [called, if is_own { caller } else { *owners.entry(name.clone()).or_insert(called) }],
                    &name,
                );
            }
        }
        hosts
    }

    pub(super) fn port_collisions(&self) -> Vec<Defect> {
        let (hosts, mut all, mut taken) = (self.hosts(), Vec::new(), BTreeMap::<_, Binding>::new());
        // Two configs with one number have an error of their own, and no host that can be told.
        let is_single =
            |member: &&Member| self.at(member.node).iter().filter(|it| it.config().is_some()).count() < 2;
        for (port @ (is_tcp, number), binding) in self.members().filter(is_single).flat_map(Member::bindings)
        {
            let Some(first) = taken.get(&(hosts.first(binding.member.node), port)) else {
                taken.insert((hosts.first(binding.member.node), port), binding);
                continue;
            };
            let (nodes, is_ltp) = ([first, &binding].map(|it| it.member.node), |it: &Binding| {
                layer_name(&it.table) == "ltp_over_udp"
            });
            // The LTP engines of one process share a socket.
            if std::ptr::eq(first.member, binding.member) && is_ltp(first) && is_ltp(&binding) {
                continue;
            }
            let name = nodes.iter().find_map(|node| hosts.0.get(node)).filter(|_| nodes[0] != nodes[1]);
            let why = name.map(|(_, name)| {
                format!(", and the name `{name}` puts nodes {} and {} on one host", nodes[0], nodes[1])
            });
            let message = format!(
                "{} port {number} is also the {} at {}{}, so whichever starts later cannot open it",
                if is_tcp { "TCP" } else { "UDP" },
                first.key,
                first.table.place(first.key),
                why.as_deref().unwrap_or_default()
            );
            let remedy = if why.is_some() {
                "give one of them another port, or correct the host's name"
            } else {
                "give one of them another port"
            };
            all.push(
                binding.table.error(DefectKind::PortCollision, binding.key, message, remedy).at(nodes[1]),
            );
        }
        all
    }
}
