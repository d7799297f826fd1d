//! `[hdtn_node]`: how HDTN's nodes are set up.

use super::{Flow, Scenario};
use crate::hdtn::bundle::{Header, USUAL_HOP_LIMIT};
use crate::hdtn::config::{Config, ConvergenceLayer, Neighbour, OutductConfig};
use crate::hdtn::{HEADROOM, LARGEST_DATAGRAM};
use crate::input::Problem;
use crate::input::keys::{ValueForm, one_of, table, whole};
use crate::plan::{LinkIndex, NodeIndex};
use crate::units::Size;

table! {
    /// The settings of HDTN's nodes, whether modelled or real.
    #[derive(Clone, Copy, Debug, Default)]
    pub struct HdtnNodes {
        pub layer as "convergence_layer": ConvergenceLayer = layer(),
            "Of every link; udp by default", or ConvergenceLayer::default();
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
            storage: self.nodes[node].storage,
            ..self.shared_hdtn_config()
        }
    }

    /// What all nodes' HDTN configs have in common.
    pub fn shared_hdtn_config(&self) -> Config {
        let custody = self.custody;
        Config {
            file: self.hdtn_file.clone(),
            layer: self.hdtn_nodes.layer,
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
        Neighbour { id: self.network.nodes[end], owlt: owlt.unwrap_or_default() }
    }

    pub fn hdtn_outduct(&self, link: LinkIndex) -> Result<OutductConfig, Problem> {
        let ends = &self.network.links[link];
        self.hdtn_config(ends.from).outduct(self.hdtn_neighbour(link, ends.to))
    }

    /// Refuses the sizes and the configs that real nodes would not take.
    pub(super) fn check_for_real_nodes(&self) -> Result<(), Problem> {
        (0..self.links.len()).try_for_each(|link| self.hdtn_outduct(link).map(drop))?;
        let Some(first) = self.flows.first() else { return Ok(()) };
        self.check_size(first.from, self.largest_bundle(), !self.hdtn_nodes.is_bpv7, "traffic.size")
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
        } else if sent > LARGEST_DATAGRAM.0 && self.hdtn_nodes.layer == ConvergenceLayer::Udp {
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
