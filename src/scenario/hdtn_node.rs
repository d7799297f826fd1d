//! `node_model` and `[hdtn_node]`: whether nodes behave like HDTN's, and how those are set up.

use super::{EngineKind, Flow, Scenario};
use crate::hdtn::bundle::Header;
use crate::hdtn::config::{Config, ConvergenceLayer, Neighbour};
use crate::input::Problem;
use crate::input::field::Section;
use crate::input::keys::{Key, Shape, key};
use crate::plan::{LinkIndex, NodeIndex};
use crate::units::Size;

const MODELS: [&str; 2] = ["ideal", "hdtn"];

/// The settings of HDTN's nodes, whether modelled or real.
#[derive(Clone, Copy, Debug, Default)]
pub struct HdtnNodes {
    pub layer: ConvergenceLayer,
    /// How many bundles an outduct takes at once, unless that is left to the HDTN config.
    pub pipeline: Option<u64>,
    pub is_bpv7: bool,
}

impl HdtnNodes {
    /// A bundle needs room for the blocks before its payload.
    pub fn size_on_the_wire(self, size: Size) -> Size {
        size.max(Size(if self.is_bpv7 { 100 } else { 64 }))
    }

    pub(super) fn top_keys() -> Vec<Key> {
        vec![
            key("node_model", Shape::one_of(&MODELS), "How nodes store and forward; ideal by default"),
            key("hdtn_node", Shape::Table(Self::keys), "Settings of HDTN nodes, modelled or emulated"),
        ]
    }

    fn keys() -> Vec<Key> {
        vec![
            key(
                "convergence_layer",
                Shape::one_of(&ConvergenceLayer::NAMES),
                "Of every link; udp by default",
            ),
            key("pipeline", Shape::Whole, "How many bundles an outduct takes at once; 50 by default"),
            key("bundle_version", Shape::Whole, "6 or 7; 6 by default"),
        ]
    }

    pub(super) fn read(top: &Section) -> Result<Self, Problem> {
        let Some(keys) = top.table("hdtn_node", &Self::keys())? else { return Ok(Self::default()) };
        let name = keys.read("convergence_layer", |field| field.one_of(&ConvergenceLayer::NAMES))?;
        Ok(Self {
            layer: ConvergenceLayer::ALL
                .into_iter()
                .find(|layer| Some(layer.name()) == name)
                .unwrap_or_default(),
            // Ingress and storage get half each, so with 1 nothing would ever be sent.
            pipeline: keys.read("pipeline", |field| field.whole_in(2..=100_000))?,
            is_bpv7: keys.read("bundle_version", |field| field.whole_in(6..=7))? == Some(7),
        })
    }
}

pub(super) fn read_engine(top: &Section) -> Result<EngineKind, Problem> {
    let name = top.read("node_model", |field| field.one_of(&MODELS))?;
    Ok(if name == Some("hdtn") { EngineKind::HdtnModel } else { EngineKind::Ideal })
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
            file: self.recipe.hdtn_config.clone(),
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

    pub fn hdtn_header(&self, flow: &Flow) -> Header {
        Header::new(flow.priority, flow.lifetime, flow.custody, self.hdtn_nodes.is_bpv7)
    }
}
