//! Each node's own HDTN config, and what follows from it for the links.

use std::path::Path;
use std::sync::Arc;

use super::{Attachment, LinkSettings, NodeSettings, OutageReport, Scenario, join};
use crate::deployment::{Breach, DefectKind, Deployment, Member};
use crate::hdtn::config::{ConfigFile, ConvergenceLayer, OwnConfig, Side, Table};
use crate::input::field::{Field, Section};
use crate::input::keys::{Keys, Shape, json_table, table, unread};
use crate::input::{Problem, Source, excerpt};
use crate::plan::{Contact, FOREVER, Link, LinkIndex, Network, NodeIndex};
use crate::units::{NodeId, Rate, Size, Time};

table! {
    pub(super) struct NodeFiles<'a> {
        hdtn_config: Option<Field<'a>> = unread(Shape::Text).or_table(unread(json_table().shape)), "The file of its own HDTN config, whole or in part, or a table of such keys";
        bpsec_config: Option<Field<'a>> = unread(Shape::Text), "A real node's BPSec policy";
        folder: Option<Field<'a>> = unread(Shape::Text), "Where the files are that these name; beside each by default";
    }

    pub(super) struct ProgramFiles<'a> {
        inducts: Option<Field<'a>> = unread(Shape::Text), "Its own inducts.json; no HDTN then runs on its node";
        outducts: Option<Field<'a>> = unread(Shape::Text), "Its own outducts.json; no HDTN then runs on its node";
        bpsec_config: Option<Field<'a>> = unread(Shape::Text), "With either of those, its bpsec.json";
    }
}

pub struct UdpInduct {
    /// The links that share it, in order.
    pub links: Vec<LinkIndex>,
    /// How many bundles it holds.
    pub buffer: usize,
}

/// The files that the scenario names for its nodes and programs.
#[derive(Default)]
pub(super) struct OwnConfigs {
    pub deployment: Deployment,
    /// For each `[[program]]`, what it is in the deployment if it has ducts of its own.
    pub of_programs: Vec<Option<Member>>,
    pub files: Vec<Attachment>,
    /// The `folder` that each table needs, for a copy of the scenario to find the files that its configs name.
    pub folders: Vec<(String, std::path::PathBuf)>,
}

impl OwnConfigs {
    /// `network` is that of the plans.
    pub fn read(
        nodes: &[Section],
        programs: &[Section],
        network: &Network,
        folder: &Path,
    ) -> Result<Self, Problem> {
        let (mut it, mut members) = (Self::default(), Vec::<(Member, bool)>::new());
        for section in nodes {
            let (NodeFiles { hdtn_config, bpsec_config, folder: own }, id) =
                (Keys::read(section)?, section.get("id"));
            section.only_if(
                hdtn_config.is_some() || bpsec_config.is_some(),
                &["folder"],
                "`hdtn_config` or `bpsec_config`",
            )?;
            let Some((member, id)) =
                it.member(section, [hdtn_config, None, bpsec_config, own], folder)?.zip(id)
            else {
                continue;
            };
            let of_node =
                |node| (Member { node: network.nodes[node], ..member.clone() }, id.means_all(network));
            members.extend(id.nodes(network)?.into_iter().map(of_node));
        }
        // An entry for all is for those that have no config of their own.
        members.sort_by_key(|(member, is_for_all)| (member.node, *is_for_all));
        members.dedup_by_key(|it| it.0.node);
        let mut members = Vec::from_iter(members.into_iter().map(|it| it.0));
        for section in programs {
            let ProgramFiles { inducts, outducts, bpsec_config } = Keys::read(section)?;
            section.only_if(
                inducts.is_some() || outducts.is_some(),
                &["bpsec_config"],
                "`inducts` or `outducts`",
            )?;
            let member =
                it.member(section, [inducts, outducts, bpsec_config, section.get("folder")], folder)?;
            let member = member.map(|member| application(section, member, network, &members)).transpose()?;
            members.extend(member.clone());
            it.of_programs.push(member);
        }
        Ok(Self { deployment: members.into_iter().collect(), ..it })
    }

    fn member(
        &mut self,
        section: &Section,
        [first, second, bpsec, own]: [Option<Field>; 4],
        folder: &Path,
    ) -> Result<Option<Member>, Problem> {
        let mut load = |field: Field| {
            if field.is_table() {
                return Table::parse(Source::new(field.key(), format!("{:#}", json_table().read(&field)?)));
            }
            let table = Table::load(&field.existing_path(folder)?)?;
            self.files.push(Attachment { key: field.key().to_owned(), source: table.file.source.clone() });
            Ok::<_, Problem>(table)
        };
        let configs = [first, second].into_iter().flatten().map(&mut load).collect::<Result<_, _>>()?;
        let (bpsec, own) = (bpsec.map(load).transpose()?, own.map(|it| it.expanded_text()).transpose()?);
        let member = Member { configs, bpsec, folder: own.map(|own| folder.join(own)), ..Member::default() };
        let beside = member.named_files().first().and_then(|it| it.table.path().parent().map(Path::to_owned));
        if let Some(beside) = beside.filter(|_| !section.key().starts_with("program")) {
            self.folders.push((format!("{}.folder", section.key()), member.folder.clone().unwrap_or(beside)));
        }
        for (side, duct) in member.all_ducts() {
            if let Some(name) =
                duct.text("convergenceLayer").filter(|name| ConvergenceLayer::like(name).is_none())
            {
                let cause = format!(
                    "this {}'s convergenceLayer, `{}`, is none of HDTN's",
                    side.name(),
                    excerpt(&name)
                );
                return Err(Problem::new(
                    duct.place("convergenceLayer"),
                    cause,
                    "`dtn-cosim config check` lists them",
                ));
            }
        }
        Ok((member.bpsec.is_some() || !member.configs.is_empty()).then_some(member))
    }

    /// The links that the configs make, whatever the plan says. An application reads no plan, so its own are always up.
    pub fn contacts(&self, network: &Network) -> Vec<Contact> {
        let is_application = |node| self.deployment.is_of_applications(node);
        let is_known = |node| is_application(node) || network.index_of(node).is_some();
        let contact = |(from, to), end| Contact {
            from,
            to,
            start: Time::ZERO,
            end,
            rate: Rate::Unlimited,
            owlt: Time::ZERO,
        };
        let pairs = self.deployment.pairs().into_iter().filter(|&(from, to)| is_known(from) && is_known(to));
        // A contact with itself makes a node that has no link.
        let loners = self.of_programs.iter().flatten().map(|it| contact((it.node, it.node), Time::ZERO));
        pairs
            .map(|ends| contact(ends, if is_application(ends.0) { FOREVER } else { Time::ZERO }))
            .chain(loners)
            .collect()
    }

    pub fn give_to(
        &self,
        nodes: &mut [NodeSettings],
        network: &Network,
        shared: &ConfigFile,
        of_scenario: Option<&serde_json::Value>,
    ) {
        for (settings, &node) in nodes.iter_mut().zip(&network.nodes) {
            let own = self
                .deployment
                .at(node)
                .iter()
                .filter(|it| !it.is_application)
                .find_map(|it| it.configs.first());
            let (own, file) = own.map(|own| OwnConfig::over(shared, own, of_scenario)).unzip();
            (settings.own_config, settings.hdtn_config) = (own.map(Arc::new), file.unwrap_or(shared.clone()));
            settings.is_application = self.deployment.is_of_applications(node);
        }
    }
}

fn application(
    section: &Section,
    member: Member,
    network: &Network,
    others: &[Member],
) -> Result<Member, Problem> {
    let field = section.require("node", "name a node")?;
    // The plan need not have an application that only sends.
    let node = field
        .node(network)
        .map(|it| network.nodes[it])
        .or_else(|unknown| field.whole().map(NodeId).or(Err(unknown)))?;
    let member = Member { node, is_application: true, ..member };
    let mut sides = [Side::Induct, Side::Outduct]
        .into_iter()
        .filter_map(|side| Some((side, section.get(&format!("{}s", side.name()))?)));
    if let Some(((side, field), _)) =
        sides.by_ref().zip(&member.configs).find(|((side, _), it)| it.application_side() != Some(*side))
    {
        return Err(field.problem(
            format!("this file has no `{}` at its top", side.keys()[2]),
            "give the application's own config",
        ));
    }
    let hops = |it: &Member| {
        Vec::from_iter(
            it.ducts(Side::Outduct).into_iter().flatten().filter_map(|it| it.whole("nextHopNodeId")),
        )
    };
    for other in others.iter().filter(|it| it.node == node) {
        let remedy = "give the program a node number of its own";
        field.refuse_if(
            !other.is_application,
            "this node has an `hdtn_config`, and a program with its own ducts takes the place of HDTN",
            remedy,
        )?;
        field.refuse_if(
            hops(other).iter().any(|hop| hops(&member).contains(hop)),
            "another program here has an outduct to the same node",
            remedy,
        )?;
    }
    Ok(member)
}

/// Gives each link its layer and its two ends. `fixed` is the scenario's layer, and `shared` the config that may name one.
pub(super) fn connect(
    links: &mut [LinkSettings],
    (network, nodes): (&Network, &[NodeSettings]),
    deployment: &Deployment,
    (fixed, shared): (Option<ConvergenceLayer>, &ConfigFile),
) {
    let mut taken = Vec::new();
    for (settings, link) in links.iter_mut().zip(&network.links) {
        let ends @ [_, to] = [link.from, link.to].map(|end| network.nodes[end]);
        let own = nodes[link.from]
            .own_config
            .as_ref()
            .and_then(|own| own.layer_to(to))
            .and_then(ConvergenceLayer::like);
        let wanted = own.or(fixed).or_else(|| ConvergenceLayer::like(shared.layer_to(to)?));
        settings.connection = deployment.connection(ends, wanted, &mut taken).map(Arc::new);
        settings.layer = settings.connection.as_ref().map_or(wanted, |it| it.layer).unwrap_or_default();
    }
}

impl LinkSettings {
    pub fn breach(&self) -> Option<Breach> {
        Some(self.connection.as_ref()?.breach.as_ref()?.0)
    }

    /// Whether the receiver's own config keeps a bundle of this size out.
    pub fn is_too_large(&self, size: Size) -> bool {
        self.connection.as_ref().and_then(|it| it.largest.as_ref()).is_some_and(|it| size > it.0)
    }
}

impl Scenario {
    /// Takes out the links that the configs break. Real nodes find out by themselves that one does not work.
    pub(super) fn break_links(&mut self) {
        if self.deployment.is_empty() {
            return;
        }
        for link in 0..self.links.len() {
            self.settle_connection(link);
            let pings = self.hdtn_ltp(link).is_some_and(|ltp| ltp.ping_period > Time::ZERO);
            let (ends, settings) = (&self.network.links[link], &mut self.links[link]);
            let is_planned = self
                .plan
                .network
                .link_between(self.network.nodes[ends.from], self.network.receiver(link))
                .is_some();
            let has_outduct = settings.connection.as_ref().is_none_or(|it| it.outduct.is_some());
            settings.told = match settings.breach() {
                Some(Breach::NoOutduct) => OutageReport::NoOutduct,
                // The link is there only for what comes back along a connection.
                _ if !is_planned && !has_outduct && ends.timeline.segments().is_empty() => {
                    OutageReport::NoOutduct
                }
                None => continue,
                Some(breach)
                    if self.engine.has_real_nodes()
                        || !(settings.layer.is_over_tcp() || pings || breach == Breach::Unanswered) =>
                {
                    settings.gaps = Vec::from_iter([Time::ZERO..Time::NEVER]);
                    continue;
                }
                Some(_) => OutageReport::InitiallyDown,
            };
            settings.outages.push(Time::ZERO..Time::NEVER);
            join(&mut settings.outages);
        }
    }

    /// Holds a link's ducts against the values that the run gives them, which need not be those of their own configs.
    fn settle_connection(&mut self, link: LinkIndex) {
        let (Link { from, to, .. }, place) =
            (self.network.links[link].clone(), self.place_of_shared_config());
        let limits = self.hdtn_config(from).limits_to(self.hdtn_neighbour(link, to), &self.hdtn_config(to));
        let has_hdtn = !self.nodes[from].is_application && !self.nodes[to].is_application;
        let used = Table::parse(Source::new(place, limits.to_string())).ok().filter(|_| has_hdtn);
        if let Some(it) = self.links[link].connection.as_mut().map(Arc::make_mut) {
            it.largest = self.deployment.largest(it, self.network.nodes[to], used.as_ref());
            it.breach.take_if(|it| it.1.kind == DefectKind::Pipeline && self.hdtn_nodes.pipeline.is_some());
        }
    }

    /// Refuses what needs HDTN on a node that has none.
    pub(super) fn check_applications(&self) -> Result<(), Problem> {
        for (node, settings) in self.nodes.iter().enumerate().filter(|it| it.1.is_application) {
            let id = self.network.nodes[node];
            let needs = [
                ("traffic.from", self.flows[..self.first_program_flow].iter().any(|it| it.from == node)),
                ("kill", !settings.kills.is_empty()),
                ("router_event", self.router_events.iter().any(|it| it.node == id)),
                ("program", self.programs.iter().any(|it| it.node == node && it.member.is_none())),
                ("node.router", settings.router.is_some()),
                ("node.storage", settings.storage.is_some()),
                ("node.disk", settings.disk.is_some() || settings.disk_delay > Time::ZERO),
                (
                    "outage.told_by",
                    self.links[self.network.outgoing(node)].iter().any(|it| it.told == OutageReport::Command),
                ),
                ("expect.no_finding", self.judges_routers()),
            ];
            if let Some((key, _)) = needs.into_iter().find(|it| it.1) {
                let cause = format!(
                    "it needs HDTN on node {id}, where a [[program]] with `inducts` or `outducts` takes its place"
                );
                return Err(Problem::new(key, cause, "leave one of the two out"));
            }
        }
        Ok(())
    }

    pub fn has_applications(&self) -> bool {
        self.nodes.iter().any(|it| it.is_application)
    }

    /// The node's inducts over UDP that any link leads to.
    pub fn udp_inducts(&self, node: NodeIndex) -> Result<Vec<UdpInduct>, Problem> {
        let (mut all, usual) =
            (Vec::<(Option<&Table>, UdpInduct)>::new(), self.hdtn_config(node).udp_buffer()?);
        for &link in self
            .network
            .incoming(node)
            .iter()
            .filter(|&&link| self.links[link].layer == ConvergenceLayer::Udp)
        {
            let own = self.links[link]
                .connection
                .as_ref()
                .and_then(|it| it.induct.as_ref())
                .filter(|it| it.has("boundPort"));
            let is_shared =
                |other: Option<&Table>| own.map_or(other.is_none(), |own| other.is_some_and(|it| it.is(own)));
            let elements = own.and_then(|it| it.whole("numRxCircularBufferElements"));
            match all.iter_mut().find(|it| is_shared(it.0)) {
                Some((_, induct)) => induct.links.push(link),
                None => all.push((
                    own,
                    UdpInduct {
                        links: vec![link],
                        buffer: elements.map_or(usual, |it| it.saturating_sub(1) as usize),
                    },
                )),
            }
        }
        Ok(all.into_iter().map(|it| it.1).collect())
    }

    /// Whether the link's sender can also send along its neighbour's connection, whatever its router says.
    pub fn is_way_back(&self, link: LinkIndex) -> bool {
        self.network
            .way_back(link)
            .and_then(|forth| self.links[forth].connection.as_ref())
            .is_some_and(|it| it.is_two_way())
    }
}
