//! A user's own network as its configs describe it: which outduct reaches which induct, and what will not work.
//!
//! `config check` and scenarios share this, so a run goes wrong just where the check says. `docs/deployments.md` has the rules.

mod bpsec;
mod connection;
mod defect;
mod files;
pub mod gather;
mod hosts;
mod pace;
pub mod script;
mod start;

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

pub use connection::{Breach, Connection, TWO_WAY, port_of};
pub use defect::{Defect, DefectKind, Severity};
pub use files::{NamedFile, locate};
pub use pace::{LIGHT_TIME, LtpTimers};
pub use start::refused;

use crate::hdtn::Dialect;
use crate::hdtn::config::{IDLE_HOP, Side, Table};
use crate::plan::Network;
use crate::units::NodeId;

/// One process: an HDTN node, or an application that has a node number of its own.
#[derive(Clone, Debug, Default)]
pub struct Member {
    pub node: NodeId,
    /// A node's config, or the one or two with an application's ducts.
    pub configs: Vec<Table>,
    pub bpsec: Option<Table>,
    pub is_application: bool,
    /// Where the files are that its configs name, if that is not beside each.
    pub folder: Option<PathBuf>,
}

/// What a program is really given in place of a user's config.
pub struct GivenConfig {
    pub name: String,
    pub own: Table,
    pub used: serde_json::Value,
    /// For each induct and each outduct of `used`, its entry in `own`.
    pub ducts: [Vec<Option<Table>>; 2],
}

#[derive(Clone, Debug, Default)]
pub struct Deployment(BTreeMap<NodeId, Vec<Member>>);

fn next_hop(outduct: &Table) -> Option<NodeId> {
    outduct.whole("nextHopNodeId").map(NodeId)
}

impl Member {
    /// A node's config, as opposed to an application's.
    fn config(&self) -> Option<&Table> {
        self.configs.first().filter(|it| it.application_side().is_none())
    }

    /// `None` if its configs leave these ducts to us. An outduct with no next hop has only settings for all.
    pub fn ducts(&self, side: Side) -> Option<Vec<Table>> {
        let is_closed = self.is_application || self.configs.iter().any(Table::is_whole_config);
        let list = self.configs.iter().find_map(|it| it.ducts_of(side)).filter(|it| it.has(side.keys()[2]));
        let Some(all) = list.map(|it| it.list(side.keys()[2])) else { return is_closed.then(Vec::new) };
        let is_one = |duct: &&Table| is_closed || side == Side::Induct || duct.has("nextHopNodeId");
        Some(Vec::from_iter(all.iter().filter(is_one).cloned()))
            .filter(|ducts| !ducts.is_empty() || all.is_empty())
    }

    pub fn all_ducts(&self) -> impl Iterator<Item = (Side, Table)> {
        let of_side = |side| self.ducts(side).into_iter().flatten().map(move |duct| (side, duct));
        [Side::Induct, Side::Outduct].into_iter().flat_map(of_side)
    }

    /// HDTN's ingress opens no induct in a node that has no outduct.
    pub fn is_deaf(&self) -> bool {
        self.config().is_some_and(Table::is_whole_config)
            && self.ducts(Side::Outduct).is_some_and(|it| it.is_empty())
    }
}

impl FromIterator<Member> for Deployment {
    fn from_iter<T: IntoIterator<Item = Member>>(members: T) -> Self {
        let mut all = BTreeMap::<_, Vec<_>>::new();
        members.into_iter().for_each(|member| all.entry(member.node).or_default().push(member));
        Self(all)
    }
}

impl Deployment {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn members(&self) -> impl Iterator<Item = &Member> {
        self.0.values().flatten()
    }

    pub fn at(&self, node: NodeId) -> &[Member] {
        self.0.get(&node).map_or(&[], Vec::as_slice)
    }

    /// Whether only applications have this node's number, so that no HDTN runs there.
    pub fn is_of_applications(&self, node: NodeId) -> bool {
        self.0.get(&node).is_some_and(|all| all.iter().all(|it| it.is_application))
    }

    pub fn ducts(&self, node: NodeId, side: Side) -> Option<Vec<Table>> {
        let of_applications = self.is_of_applications(node);
        let own = self.at(node).iter().filter(|it| it.is_application == of_applications);
        own.filter_map(|it| it.ducts(side)).reduce(|all, more| [all, more].concat())
    }

    pub fn outduct(&self, from: NodeId, to: NodeId) -> Option<Table> {
        self.ducts(from, Side::Outduct)?.into_iter().find(|it| next_hop(it) == Some(to))
    }

    /// The ends of each outduct, and the other way round for one that bundles can come back on.
    pub fn pairs(&self) -> BTreeSet<(NodeId, NodeId)> {
        let of_node = |&from: &NodeId| {
            let outducts = self.ducts(from, Side::Outduct).into_iter().flatten();
            let ends = outducts
                .filter_map(move |it| Some((next_hop(&it).filter(|&to| to != from)?, it.has(TWO_WAY))));
            ends.flat_map(move |(to, is_two_way)| [Some((from, to)), is_two_way.then_some((to, from))])
                .flatten()
        };
        self.0.keys().flat_map(of_node).collect()
    }

    /// All that is wrong, the errors first. `release` is the one whose reader is to take the whole configs, if any is.
    pub fn defects(&self, network: &Network, release: Option<Dialect>) -> Vec<Defect> {
        let mut all = self.of_numbers(network);
        for member in self.members() {
            let own = [member.defects(release), member.missing_files()].concat();
            all.extend(own.into_iter().map(|it| it.at(member.node)));
        }
        let planned = network.links.iter().map(|link| (network.nodes[link.from], network.nodes[link.to]));
        for (from, to) in BTreeSet::from_iter(planned.chain(self.pairs())) {
            let timeline = network.link_between(from, to).map(|link| &network.links[link].timeline);
            let contacts = timeline.map_or(&[][..], |it| it.segments());
            let Some(connection) = self.connection([from, to], None, &mut Vec::new()) else { continue };
            all.extend(self.of_connection([from, to], &connection, !contacts.is_empty()));
            if !self.is_of_applications(from) {
                all.extend(self.of_pace([from, to], &connection, contacts));
            }
        }
        all.extend(self.port_collisions());
        all.extend(self.of_bpsec());
        all.sort_by(|a, b| (a.severity, &a.file, a.line).cmp(&(b.severity, &b.file, b.line)));
        all.dedup();
        all
    }

    /// Where the node numbers of the configs and of the plan do not go together.
    fn of_numbers(&self, network: &Network) -> Vec<Defect> {
        let mut all = Vec::new();
        for (&node, members) in &self.0 {
            let configs = Vec::from_iter(members.iter().filter_map(Member::config));
            for twin in configs.iter().skip(1) {
                let message = format!(
                    "{} is node {node} too, so each of the two takes the other's bundles for its own, and sends by its contacts",
                    configs[0].path().display()
                );
                all.push(
                    twin.error(
                        DefectKind::DuplicateId,
                        "myNodeId",
                        message,
                        "give each its own myNodeId, as the plan has it",
                    )
                    .at(node),
                );
            }
            let Some(config) = configs.first() else { continue };
            if network.index_of(node).is_none() {
                let message = format!(
                    "the plan has no node {node}, so its router opens no link, and it keeps every bundle"
                );
                all.push(
                    config
                        .error(
                            DefectKind::NotInPlan,
                            "myNodeId",
                            message,
                            "correct myNodeId, or add its contacts",
                        )
                        .at(node),
                );
                continue;
            }
            for outduct in self.ducts(node, Side::Outduct).into_iter().flatten() {
                let Some(to) = next_hop(&outduct).filter(|&to| to != IDLE_HOP) else { continue };
                if network
                    .link_between(node, to)
                    .is_none_or(|link| network.links[link].timeline.segments().is_empty())
                {
                    let message =
                        format!("the plan has no contact from {node} to {to}, so this outduct never sends");
                    all.push(
                        outduct
                            .warning(
                                DefectKind::NoContact,
                                "nextHopNodeId",
                                message,
                                "add a contact, or correct the number",
                            )
                            .at(node),
                    );
                }
            }
        }
        all
    }
}
