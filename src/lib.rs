//! Co-simulation of delay-tolerant networks, with real HDTN routers in simulated time.
//!
//! The product is the `dtn-cosim` program. The library offers its main job in one call:
//!
//! ```
//! let bundles = dtn_cosim::simulate("harness-configs/figure-8.toml", "builtin:cgr")?;
//! assert_eq!((bundles.created, bundles.delivered), (3, 3));
//!
//! let bundles = dtn_cosim::simulate("harness-configs/figure-8.toml", "builtin:frozen")?;
//! assert_eq!((bundles.delivered, bundles.pending), (2, 1));
//! # Ok::<(), dtn_cosim::Error>(())
//! ```

mod check;
mod cli;
mod decision;
mod digest;
mod error;
mod estimate;
mod finding_kind;
#[cfg(fuzzing)]
pub mod fuzzing;
#[cfg(all(test, not(fuzzing)))]
mod fuzzing;
mod gauge;
mod input;
mod models;
mod orbits;
mod plan;
mod report;
mod router;
mod routing;
mod runner;
mod scenario;
mod sim;
mod slurm;
mod steps;
mod study;
#[cfg(test)]
mod testing;
mod units;
mod validate;

use std::path::Path;
use std::time::Instant;

pub use check::totals::Counts;
#[doc(hidden)]
pub use cli::{Allocator, main};
pub use error::Error;

use input::Problem;
use router::{Router, RouterSpec};
use runner::Run;
use scenario::Scenario;
use sim::Coverage;

/// Runs a scenario file and counts how its bundles end. Writes no outputs and judges no `[expect]`.
///
/// `router` is as for `--router`, but cannot be `bundled`, which needs the program itself.
pub fn simulate(scenario: impl AsRef<Path>, router: &str) -> Result<Counts, Error> {
    let router = RouterSpec::parse(router, Path::new(""), "router")?;
    if let RouterSpec::Bundled(_) = router {
        return Err(Problem::new("router", "`bundled` needs the dtn-cosim program", "use `builtin`").into());
    }
    let scenario = Scenario::load(scenario.as_ref(), &[])?;
    let run = Run {
        scenario: &scenario,
        router: &Router::new(router, Default::default()),
        coverage: Coverage::AsNeeded,
    };
    Ok(run.report(Instant::now())?.0.bundles)
}
