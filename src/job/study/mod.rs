//! Many runs of one scenario, and their statistics.
//!
//! [`assess`] says which runs are still missing, as a function of the results so far alone. Whoever
//! does those runs, in whatever order, the study therefore ends with the same results.

mod assessment;
mod campaign;
mod conduct;
mod design;
mod goals;
mod journal;
mod metrics;
pub mod output;
mod parts;
mod points;
mod results;
pub mod slurm;
mod sweep;
mod tipping;
mod watched;
pub mod workers;

pub use assessment::{Standing, assess};
pub use campaign::{Attendance, Campaign, Runner, Venue};
pub use conduct::StudyJob;
pub use design::Design;
pub use journal::Journal;
pub use points::{Point, Points, Replication};
pub use results::{Record, Results};

/// The version of the study file, and of every file that a study writes.
const FORMAT_VERSION: u64 = 1;
