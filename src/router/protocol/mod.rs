//! The open router protocol of `proto/router.proto`: both of its ends.

mod client;
mod kinds;
mod messages;
mod python;
mod server;
mod wire;

pub use server::serve;

const ENDPOINT_VARIABLE: &str = "DTN_COSIM_ENDPOINT";

/// The command that makes this program a bundled router.
pub const SERVE_COMMAND: &str = "serve-router";
