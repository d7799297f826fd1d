//! Co-simulation of delay-tolerant networks, with real HDTN routers in simulated time.
//!
//! The `dtn-cosim` program runs, validates and compares routers from the command line. This library is
//! its simulator for Rust programs and tests: take a [`Scenario`], pick a router with [`Options`], and
//! step a [`Simulation`]. The examples use the `builtin` router. The path of an `hdtn-router` in its
//! place starts one real router process for each node.
//!
//! # Run a scenario file
//!
//! ```
//! use dtn_cosim::{Options, Scenario, Simulation};
//!
//! let scenario = Scenario::load("harness-configs/figure-8.toml")?;
//! let outcome = Simulation::start(scenario, &Options::new("builtin"))?.finish()?;
//! assert_eq!((outcome.bundles().created, outcome.bundles().delivered), (3, 3));
//! assert!(outcome.passed(), "{outcome}");
//! # Ok::<(), dtn_cosim::Error>(())
//! ```
//!
//! # Build a scenario, step it, and look at it
//!
//! A rover, node 1, reaches an orbiter, node 2, for the first minute. The orbiter reaches Earth, node 3,
//! from 100 s on, with a light time of 20 s. Sending 1,000 bytes at 8,000 bit/s takes one second.
//!
//! ```
//! use std::time::Duration;
//! use dtn_cosim::{Bundle, Contact, Options, Plan, Scenario, Simulation};
//!
//! let s = Duration::from_secs;
//! let plan = Plan::new([
//!     Contact::new(1, 2, s(0)..s(60), 8_000),
//!     Contact::new(2, 3, s(100)..s(200), 8_000).owlt(s(20)),
//! ]);
//! let scenario = Scenario::new(plan).with(Bundle::new(1, 3, 1_000, s(10)));
//! let mut simulation = Simulation::start(scenario, &Options::new("builtin").all_routers())?;
//!
//! simulation.step_until(s(10))?;
//! assert_eq!(simulation.table(1).unwrap()[&3], 2);
//! assert!(simulation.link(1, 2).unwrap().sending.is_some());
//!
//! simulation.step_until(s(99))?;
//! assert_eq!(simulation.node(2).unwrap().stored_bytes, 1_000);
//! assert!(!simulation.link(2, 3).unwrap().is_up);
//!
//! while simulation.totals().delivered == 0 && simulation.step()?.is_some() {}
//! assert_eq!(simulation.now(), s(100 + 1 + 20));
//! # Ok::<(), dtn_cosim::Error>(())
//! ```
//!
//! # Inject an outage, a bundle or a new plan
//!
//! The results are the same as if the scenario had had them from the start.
//!
//! ```
//! use std::time::Duration;
//! use dtn_cosim::{Bundle, Contact, Options, Outage, Plan, Scenario, Simulation, Upload};
//!
//! let s = Duration::from_secs;
//! let contact = |from, to, start| Contact::new(from, to, s(start)..s(600), 8_000);
//! let plan = Plan::new([contact(1, 3, 0), contact(1, 2, 0), contact(2, 3, 300)]);
//! let mut simulation = Simulation::start(Scenario::new(plan), &Options::new("builtin").all_routers())?;
//!
//! simulation.step_until(s(30))?;
//! assert_eq!(simulation.table(1).unwrap()[&3], 3);
//!
//! // The direct link fails, so a bundle has to wait at node 2.
//! simulation.inject(Outage::lasting(1, 3, s(30)))?;
//! simulation.inject(Bundle::new(1, 3, 1_000, s(40)))?;
//! simulation.step_until(s(100))?;
//! assert_eq!(simulation.table(1).unwrap()[&3], 2);
//! assert_eq!(simulation.node(2).unwrap().waiting_bundles, 1);
//!
//! // A new plan opens node 2's contact sooner.
//! simulation.inject(Upload::new(Plan::new([contact(2, 3, 120)]), s(110)))?;
//! simulation.step_until(s(121))?;
//! assert_eq!(simulation.totals().delivered, 1);
//! # Ok::<(), dtn_cosim::Error>(())
//! ```
//!
//! # Tell errors apart
//!
//! ```
//! use dtn_cosim::{Error, Options, Scenario, Simulation};
//!
//! let scenario = Scenario::load("harness-configs/figure-8.toml")?;
//! let error = Simulation::start(scenario, &Options::new("/no/such/hdtn-router")).unwrap_err();
//! assert!(matches!(error, Error::Router { .. }), "{error}");
//! # Ok::<(), dtn_cosim::Error>(())
//! ```
//!
//! `examples/gate_a_router.rs` is a test that fails when a router build misroutes.

#![warn(missing_docs)]

mod api;
mod check;
mod cli;
mod deployment;
mod geometry;
mod hdtn;
mod host;
mod input;
mod job;
mod nodes;
mod plan;
mod report;
mod router;
mod routing;
mod scenario;
mod serve;
mod sim;
#[cfg(test)]
mod testing;
mod units;

#[cfg(fuzzing)]
#[path = "testing/fuzzing.rs"]
pub mod fuzzing;

use std::path::Path;

pub use api::{
    Bundle, Change, Contact, LinkState, NodeState, Options, Outage, Outcome, Plan, Scenario, Simulation,
    Upload,
};
pub use check::totals::Counts;
#[doc(hidden)]
pub use cli::{Allocator, main};
pub use job::Error;

/// Runs a scenario file and counts how its bundles end. Writes no outputs and judges no `[expect]`.
///
/// `router` is as for [`Options::new`].
///
/// ```
/// let bundles = dtn_cosim::simulate("harness-configs/figure-8.toml", "builtin:frozen")?;
/// assert_eq!((bundles.created, bundles.delivered, bundles.pending), (3, 2, 1));
/// # Ok::<(), dtn_cosim::Error>(())
/// ```
pub fn simulate(scenario: impl AsRef<Path>, router: &str) -> Result<Counts, Error> {
    let router = &Options::new(router).router()?;
    let scenario = &scenario::Recipe::load(scenario.as_ref())?.check()?;
    Ok(job::run::Run { scenario, router, coverage: sim::Coverage::AsNeeded }.summary()?.bundles)
}
