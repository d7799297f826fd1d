//! `node_model` and `[hdtn_node]`: whether nodes behave like HDTN's, and how those are set up.

use crate::input::Problem;
use crate::input::field::Section;
use crate::input::keys::{Key, Shape, key};
use crate::units::Size;

const MODELS: [&str; 2] = ["ideal", "hdtn"];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ConvergenceLayer {
    #[default]
    Udp,
    Stcp,
    /// Version 4 (RFC 9174).
    Tcpcl,
    /// Red data over UDP (RFC 5326).
    Ltp,
}

impl ConvergenceLayer {
    const ALL: [Self; 4] = [Self::Udp, Self::Stcp, Self::Tcpcl, Self::Ltp];
    const NAMES: [&str; 4] = ["udp", "stcp", "tcpcl", "ltp"];

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }

    pub fn is_over_tcp(self) -> bool {
        matches!(self, Self::Stcp | Self::Tcpcl)
    }
}

/// It applies to the model of HDTN's nodes, and to the real ones of an emulation.
#[derive(Clone, Copy, Debug, Default)]
pub struct HdtnNodes {
    /// Whether a simulation has them in place of ideal nodes.
    pub are_modelled: bool,
    pub layer: ConvergenceLayer,
    /// `None` leaves it to the HDTN config.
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
        let are_modelled = top.read("node_model", |field| field.one_of(&MODELS))? == Some("hdtn");
        let Some(keys) = top.table("hdtn_node", &Self::keys())? else {
            return Ok(Self { are_modelled, ..Self::default() });
        };
        let name = keys.read("convergence_layer", |field| field.one_of(&ConvergenceLayer::NAMES))?;
        Ok(Self {
            are_modelled,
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
