//! What is known of HDTN, as data: its releases, configs, messages, logs, plans and bundles. Nothing here
//! reads a file or starts a program.

pub mod bundle;
pub mod config;
pub mod log;
pub mod plan;
mod release;
pub mod wire;

pub use release::{Algorithm, Dialect, Version};

use crate::units::{Size, Time};

/// How far the times of two runs on real nodes may differ: about a bundle's time on a slow link.
pub const TOLERANCE: Time = Time(300_000_000);
pub const LARGEST_DATAGRAM: Size = Size(65_507);
/// A bundle grows by this much at most on its way, and a fragment has no more than this beside its payload.
pub const HEADROOM: u64 = 200;
/// HDTN's storage counts in segments of this size.
pub const SEGMENT_BYTES: u64 = 4_096;
const SEGMENT_HEADER_BYTES: u64 = 28;

pub fn segments_for(size: Size) -> u64 {
    size.0.div_ceil(SEGMENT_BYTES - SEGMENT_HEADER_BYTES).max(1)
}
