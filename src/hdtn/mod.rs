//! What the model of HDTN's nodes and the emulation with real ones have in common: each node's config,
//! the links between them, and the bundles' headers. `docs/hdtn-nodes.md` describes both.

mod config;
mod keys;

pub use config::{NodeConfig, UserConfig, lay_over, usual_pipeline_bytes};
pub use keys::{beyond_real_nodes, ignored_by_the_model};

use crate::scenario::{Flow, Scenario};
use crate::units::{Size, Time};

/// Of a BPv7 bundle's hop count block (RFC 9171, section 4.4.3). HDTN's own generator sets this one.
pub const HOP_LIMIT: u8 = 100;
/// How far the times of two runs on real nodes may differ: about a bundle's time on a slow link.
pub const TOLERANCE: Time = Time(300_000_000);
pub const LARGEST_DATAGRAM: Size = Size(65_507);
/// HDTN's storage counts in these.
pub const SEGMENT_BYTES: u64 = 4_096;
const SEGMENT_HEADER_BYTES: u64 = 28;
/// BPv6 has bulk, normal and expedited (RFC 5050, section 4.2).
const TOP_PRIORITY: u8 = 2;
/// For a flow that has no lifetime.
const TEN_YEARS: Time = Time::seconds(315_360_000);

pub fn segments_for(size: Size) -> u64 {
    size.0.div_ceil(SEGMENT_BYTES - SEGMENT_HEADER_BYTES).max(1)
}

/// What a flow's bundles say of themselves.
#[derive(Clone, Copy)]
pub struct Header {
    pub priority: u8,
    pub lifetime: Time,
    pub wants_custody: bool,
    is_bpv7: bool,
}

impl Header {
    pub fn of(scenario: &Scenario, flow: &Flow) -> Self {
        let (lifetime, is_bpv7) = (flow.lifetime.unwrap_or(TEN_YEARS), scenario.hdtn_nodes.is_bpv7);
        let step = if is_bpv7 { Time(1_000_000) } else { Time::SECOND };
        Self {
            priority: if is_bpv7 { TOP_PRIORITY } else { flow.priority.min(TOP_PRIORITY) },
            lifetime: Time(lifetime.0.div_ceil(step.0) * step.0),
            wants_custody: flow.custody && !is_bpv7,
            is_bpv7,
        }
    }

    /// HDTN's storage keeps it in whole seconds.
    pub fn expiry(&self, created: Time) -> Time {
        let created = if self.is_bpv7 { created } else { Time::seconds(created.whole_seconds()) };
        Time::seconds((created + self.lifetime).whole_seconds())
    }
}
