//! The back ends behind [`crate::sim::router::Routers`], and the processes that they run.

mod builtin;
mod fleet;
mod hdtn;
mod process;
mod protocol;
mod spec;

pub use fleet::{Fleet, Tally};
pub use process::clean_up_on_signals;
pub use protocol::{SERVE_COMMAND, serve};
pub use spec::RouterSpec;
