use std::path::PathBuf;

use super::options::{RouterFlags, SlurmFlags};
use crate::job::study::{Attendance, StudyJob};

/// Sweep a scenario's keys, with replications and their statistics
#[derive(clap::Args)]
#[command(after_help = "Example:\n  dtn-cosim study study.toml --out out\n  \
    dtn-cosim study study.toml --out out --slurm --partition short --time 1:00:00")]
pub struct Args {
    /// The study's TOML file
    study: PathBuf,
    /// Write the results into this folder, and go on from the runs that it has
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Do so many runs at once [default: one for each core; with --slurm, one in each task]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4_096))]
    jobs: Option<u16>,
    /// Do so many runs of each point, in place of the study file's number
    #[arg(long, value_name = "N")]
    replications: Option<u64>,
    /// Use this router in place of the scenario's
    #[arg(long, value_name = "SPEC")]
    router: Option<String>,
    /// Change a key of the scenario at every point, such as traffic.0.size=2000
    #[arg(long = "set", value_name = "KEY=VALUE")]
    settings: Vec<String>,
    /// Forget the runs that the folder has
    #[arg(long, requires = "out")]
    fresh: bool,
    #[command(flatten)]
    cluster: ClusterFlags,
    #[command(flatten)]
    options: RouterFlags,
}

#[derive(clap::Args)]
#[command(next_help_heading = "On a cluster")]
struct ClusterFlags {
    /// Submit the runs to Slurm as job arrays, and wait for them
    #[arg(long, requires = "out")]
    slurm: bool,
    /// Do not wait; the same command later collects what is done and submits what is not
    #[arg(long, requires = "slurm")]
    detach: bool,
    /// Cancel the study's jobs, and keep the runs that are done
    #[arg(long, requires = "slurm")]
    cancel: bool,
    #[command(flatten)]
    slurm_options: SlurmFlags,
}

impl Args {
    pub fn job(self) -> StudyJob {
        let Self { study, out, jobs, replications, router, settings, fresh, cluster, options } = self;
        let attendance = match cluster {
            ClusterFlags { cancel: true, .. } => Attendance::Cancel,
            ClusterFlags { detach: true, .. } => Attendance::Detach,
            _ => Attendance::Wait,
        };
        let jobs = jobs.map_or_else(|| if cluster.slurm { 1 } else { super::cores() }, usize::from);
        let slurm = cluster.slurm.then(|| cluster.slurm_options.into());
        StudyJob {
            study,
            out,
            jobs,
            replications,
            router,
            settings,
            fresh,
            slurm,
            attendance,
            options: options.into(),
        }
    }
}
