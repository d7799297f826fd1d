//! `[hdtn_node]`: how HDTN's nodes are set up.

use std::collections::BTreeMap;

use super::{Flow, Scenario};
use crate::deployment::{Breach, Connection, LtpTimers};
use crate::hdtn::bundle::{Header, USUAL_HOP_LIMIT};
use crate::hdtn::config::{
    Config, ConvergenceLayer, LtpConfig, Neighbour, OutductConfig, OutductLayer, Side,
};
use crate::hdtn::{HEADROOM, LARGEST_DATAGRAM};
use crate::input::Problem;
use crate::input::keys::{ValueForm, one_of, table, whole};
use crate::plan::{LinkIndex, NodeIndex};
use crate::units::Size;

table! {
    /// The settings of HDTN's nodes, whether modelled or real.
    #[derive(Clone, Copy, Debug, Default)]
    pub struct HdtnNodes {
        pub layer as "convergence_layer": Option<ConvergenceLayer> = layer(),
            "Of every link whose node's own config names none; udp by default";
        // Ingress and storage get half each, so with 1 nothing would ever be sent.
        pub pipeline: Option<u64> = whole(2..=100_000),
            "How many bundles an outduct takes at once; 50 by default";
        pub is_bpv7 as "bundle_version": bool = whole(6..=7).map(|version: u8| version == 7),
            "6 or 7; 6 by default", or false;
        hop_limit: Option<u8> = whole(1..=255), "How many hops a bundle of version 7 may make; 100 by default";
    }
}

fn layer<'a>() -> ValueForm<'a, ConvergenceLayer> {
    let named = |name| ConvergenceLayer::ALL.into_iter().find(|it| it.name() == name).unwrap_or_default();
    one_of(&ConvergenceLayer::NAMES).map(named)
}

impl HdtnNodes {
    fn hop_limit(self) -> Option<u8> {
        self.is_bpv7.then_some(self.hop_limit.unwrap_or(USUAL_HOP_LIMIT))
    }

    /// Whether a bundle of the traffic that has made so many hops may make no more.
    pub fn is_spent(self, hops: u64) -> bool {
        self.hop_limit().is_some_and(|limit| hops >= limit.into())
    }

    /// The size that a bundle really has, since it needs room for the blocks before its payload.
    pub fn size_on_the_wire(self, size: Size) -> Size {
        size.max(Size(if self.is_bpv7 { 100 } else { 64 }))
    }
}

impl Scenario {
    /// A node's HDTN config: the user's file for it, under what the scenario says.
    pub fn hdtn_config(&self, node: NodeIndex) -> Config {
        Config {
            file: self.nodes[node].hdtn_config.clone(),
            own: self.nodes[node].own_config.clone(),
            storage: self.nodes[node].storage,
            ..self.shared_hdtn_config()
        }
    }

    /// What all nodes' HDTN configs have in common.
    pub fn shared_hdtn_config(&self) -> Config {
        let custody = self.custody;
        Config {
            file: self.hdtn_file.clone(),
            own: None,
            pipeline: self.hdtn_nodes.pipeline,
            storage: None,
            custody_timeout: custody.filter(|_| self.has_key("custody.timeout")).map(|it| it.timeout),
            avoid_full_for: custody.filter(|it| it.is_avoidance_fixed).map(|it| it.avoid_full_for),
            usual_avoidance: custody.map(|it| it.avoid_full_for),
        }
    }

    /// The node at one `end` of a link, as the duct at the other end knows it.
    pub fn hdtn_neighbour(&self, link: LinkIndex, end: NodeIndex) -> Neighbour {
        let owlt = self.network.links[link].timeline.segments().iter().map(|segment| segment.owlt).max();
        Neighbour {
            id: self.network.nodes[end],
            owlt: owlt.unwrap_or_default(),
            layer: self.links[link].layer,
        }
    }

    pub fn hdtn_outduct(&self, link: LinkIndex) -> Result<OutductConfig, Problem> {
        let ends = &self.network.links[link];
        self.hdtn_config(ends.from).outduct(self.hdtn_neighbour(link, ends.to))
    }

    /// `None` unless the link is LTP.
    pub fn hdtn_ltp(&self, link: LinkIndex) -> Option<LtpConfig> {
        let outduct =
            (self.links[link].layer == ConvergenceLayer::Ltp).then(|| self.hdtn_outduct(link).ok())??;
        if let OutductLayer::Ltp(ltp) = outduct.layer { Some(ltp) } else { None }
    }

    /// `None` unless an HDTN node sends on the link by LTP.
    pub fn ltp_timers(&self, link: LinkIndex) -> Option<LtpTimers> {
        let from = self.network.links[link].from;
        let LtpConfig { light_time_ms, one_way, retries, .. } =
            self.hdtn_ltp(link).filter(|_| self.has_outduct(link))?;
        Some(LtpTimers { light_time_ms, one_way, retries, owlt: self.hdtn_neighbour(link, from).owlt })
    }

    /// Whether an HDTN node has an outduct for the link.
    pub fn has_outduct(&self, link: LinkIndex) -> bool {
        self.links[link].breach() != Some(Breach::NoOutduct)
            && !self.nodes[self.network.links[link].from].is_application
    }

    /// The place of a key of a link's outduct, if the node's own config has it.
    pub(super) fn place_in_own_outduct(&self, link: LinkIndex, key: &str) -> Option<String> {
        let member = self.deployment.at(self.network.nodes[self.network.links[link].from]).first()?;
        let all = member.configs.first()?.ducts_of(Side::Outduct)?.list("outductVector");
        let for_all = all.iter().filter(|it| !it.has("nextHopNodeId"));
        let own = self.links[link].connection.as_ref()?.outduct.iter().chain(for_all).find(|it| it.has(key));
        own.map(|outduct| outduct.place(key))
    }

    pub fn place_of_shared_config(&self) -> &'static str {
        if self.has_key("hdtn_config") { "hdtn_config" } else { "--hdtn-config" }
    }

    pub fn has_hdtn_layer(&self, is_meant: impl Fn(ConvergenceLayer) -> bool) -> bool {
        self.links.iter().any(|link| is_meant(link.layer))
    }

    /// Refuses the sizes and the configs that real nodes would not take.
    pub(super) fn check_for_real_nodes(&self) -> Result<(), Problem> {
        for member in self.deployment.members() {
            if let Some((name, duct)) = member.all_ducts().find_map(|(_, it)| {
                Some((it.text("convergenceLayer").filter(|it| ConvergenceLayer::is_local(it))?, it))
            }) {
                let cause = format!(
                    "real nodes cannot honour this: {name} does not use the network, where each link's relay is"
                );
                return Err(Problem::new(
                    duct.place("convergenceLayer"),
                    cause,
                    r#"use node_model = "hdtn" with a router, or another layer"#,
                ));
            }
        }
        let lacks_a_certificate = |it: &&Connection| {
            it.induct.is_none() && it.breach.is_none() && it.layer == Some(ConvergenceLayer::Tcpcl)
        };
        let mut outducts = self
            .links
            .iter()
            .filter_map(|it| it.connection.as_deref())
            .filter(lacks_a_certificate)
            .flat_map(|it| &it.outduct);
        if let Some(outduct) = outducts.find(|it| it.is_set("tlsIsRequired")) {
            let cause = "real nodes cannot honour this: tlsIsRequired is true, and the next node has no induct of its own, with a certificate";
            return Err(Problem::new(
                outduct.place("tlsIsRequired"),
                cause,
                "give that node its `hdtn_config` too",
            ));
        }
        // With a whole config of its own, a node is left to refuse it by itself.
        let is_ours = |&link: &LinkIndex| {
            self.has_outduct(link)
                && self.links[link]
                    .connection
                    .as_ref()
                    .is_none_or(|it| it.outduct.as_ref().is_none_or(|it| !it.root().is_whole_config()))
        };
        (0..self.links.len()).filter(is_ours).try_for_each(|link| self.hdtn_outduct(link).map(drop))?;
        let mut largest = BTreeMap::<_, Size>::new();
        for creation in self.creations() {
            let size = self.hdtn_nodes.size_on_the_wire(creation.size);
            largest
                .entry(self.flows[creation.flow].from)
                .and_modify(|it| *it = size.max(*it))
                .or_insert(size);
        }
        largest.into_iter().try_for_each(|(node, size)| {
            self.check_size(node, size, !self.hdtn_nodes.is_bpv7, "traffic.size")
        })
    }

    /// Refuses a bundle that a real node could not take or send. `place` is the key that makes it.
    pub fn check_size(
        &self,
        node: NodeIndex,
        Size(size): Size,
        may_fragment: bool,
        place: &str,
    ) -> Result<(), Problem> {
        let config = self.hdtn_config(node);
        let (Size(limit), fragment) =
            (config.largest_bundle()?, config.fragment_size()?.filter(|_| may_fragment));
        let sent = fragment.map_or(size, |Size(payload)| size.min(payload.saturating_add(HEADROOM)));
        if size > limit {
            let cause = format!(
                "real nodes cannot honour this: a bundle has {size} bytes, and maxBundleSizeBytes is {limit}"
            );
            return Err(Problem::new(place, cause, "leave it out"));
        } else if sent > LARGEST_DATAGRAM.0
            && self.links[self.network.outgoing(node)].iter().all(|it| it.layer == ConvergenceLayer::Udp)
        {
            let cause = format!("a bundle has {sent} bytes, and a UDP datagram takes {}", LARGEST_DATAGRAM.0);
            return Err(Problem::new(place, cause, "set another convergence_layer in [hdtn_node]"));
        }
        Ok(())
    }

    /// The size on the wire of the traffic's largest bundle.
    pub fn largest_bundle(&self) -> Size {
        self.hdtn_nodes.size_on_the_wire(self.creations().map(|it| it.size).max().unwrap_or(Size(0)))
    }

    pub fn hdtn_header(&self, flow: &Flow) -> Header {
        Header::new(flow.priority, flow.lifetime, flow.custody, self.hdtn_nodes.hop_limit())
    }
}
