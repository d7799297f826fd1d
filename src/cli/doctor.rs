use super::console;
use super::options::RouterFlags;
use crate::job::doctor::DoctorJob;
use crate::router::spec_forms;

/// Check that a router works here, and that simulated time gives what the wall clock gives
#[derive(clap::Args)]
#[command(after_help = "Example:\n  dtn-cosim doctor --router path/to/hdtn-router")]
pub struct Args {
    #[arg(long, value_name = "SPEC", default_value = "bundled", help = spec_forms())]
    router: String,
    #[command(flatten)]
    options: RouterFlags,
}

impl Args {
    pub fn job(self) -> DoctorJob {
        DoctorJob { router: self.router, options: self.options.into(), say: console::print }
    }
}
