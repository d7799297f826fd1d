//! The library's public face. It takes plain numbers and `Duration`s, so that no inner type is promised.

mod change;
mod options;
mod plan;
mod scenario;
mod simulation;
mod state;

pub use change::{Bundle, Change, Outage, Upload};
pub use options::Options;
pub use plan::{Contact, Plan};
pub use scenario::Scenario;
pub use simulation::{Outcome, Simulation};
pub use state::{LinkState, NodeState};
