//! Flags that several commands share.

use std::path::PathBuf;

use crate::job::study::{Attendance, Venue};
use crate::job::validate::RouterSetup;
use crate::job::{self, ScenarioInput, SlurmUse};
use crate::plan::{ReadFlags, ReadOptions};
use crate::router::Cache;
use crate::sim::Coverage;
use crate::units::Time;

#[derive(clap::Args)]
pub struct ScenarioFlags {
    /// A scenario's TOML file, a CCSDS reference scenario's folder, or a contact plan, which gets probe traffic
    #[arg(value_name = "SCENARIO")]
    scenario: PathBuf,
    /// Write the results and the routers' logs into this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Use this seed in place of the scenario's
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Change a key of the scenario, such as traffic.0.size=2000; in place of the 0, + adds to the list
    #[arg(long = "set", value_name = "KEY=VALUE")]
    settings: Vec<String>,
    /// Run every node's router, for every destination, to the end of the duration
    #[arg(long)]
    all_routers: bool,
    #[command(flatten)]
    plan_options: PlanFlags,
}

impl From<ScenarioFlags> for ScenarioInput {
    fn from(
        ScenarioFlags { scenario, out, seed, settings, all_routers, plan_options }: ScenarioFlags,
    ) -> Self {
        let coverage = if all_routers { Coverage::AllRouters } else { Coverage::AsNeeded };
        Self { path: scenario, plan_options: plan_options.into(), settings, seed, coverage, out }
    }
}

#[derive(clap::Args)]
pub struct VenueFlags {
    /// Do so many runs at once [default: one for each core; with --slurm, one in each task]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4_096))]
    jobs: Option<u16>,
    /// Forget the runs that the folder has
    #[arg(long, requires = "out")]
    fresh: bool,
    #[command(flatten)]
    cluster: ClusterFlags,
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
    /// Cancel the jobs, and keep the runs that are done
    #[arg(long, requires = "slurm")]
    cancel: bool,
    #[command(flatten)]
    slurm_options: SlurmFlags,
}

impl From<VenueFlags> for Venue {
    fn from(VenueFlags { jobs, fresh, cluster }: VenueFlags) -> Self {
        let attendance = match cluster {
            ClusterFlags { cancel: true, .. } => Attendance::Cancel,
            ClusterFlags { detach: true, .. } => Attendance::Detach,
            _ => Attendance::Wait,
        };
        let jobs = jobs.map_or_else(|| if cluster.slurm { 1 } else { super::cores() }, usize::from);
        Self { jobs, fresh, slurm: cluster.slurm.then(|| cluster.slurm_options.into()), attendance }
    }
}

#[derive(clap::Args)]
pub struct SlurmFlags {
    /// The partition to submit to
    #[arg(long, value_name = "NAME", requires = "slurm")]
    partition: Option<String>,
    /// The account to charge
    #[arg(long, value_name = "NAME", requires = "slurm")]
    account: Option<String>,
    /// The limit of each task, as sbatch takes it
    #[arg(long, value_name = "H:MM:SS", requires = "slurm")]
    time: Option<String>,
    /// The clusters among which Slurm may choose, if not the local one
    #[arg(long, value_name = "NAMES", requires = "slurm")]
    clusters: Option<String>,
    #[arg(long, hide = true, requires = "slurm")]
    task: Option<PathBuf>,
}

impl From<SlurmFlags> for SlurmUse {
    fn from(SlurmFlags { partition, account, time, clusters, task }: SlurmFlags) -> Self {
        Self { overrides: [partition, account, time, clusters], task }
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Running routers")]
pub struct RouterFlags {
    /// Fail if a router takes longer than this over one answer [default: 1h]
    #[arg(long, value_name = "TIME", value_parser = Time::parse)]
    router_timeout: Option<Time>,
    /// Pass this on to each real, exec: or python: router; may be given several times
    #[arg(long = "router-arg", value_name = "ARGUMENT", allow_hyphen_values = true)]
    arguments: Vec<String>,
    /// Your own HDTN config, as the base of each node's: a whole one, or just the keys to add
    #[arg(long, value_name = "FILE")]
    hdtn_config: Option<PathBuf>,
    /// The same for HDTN's distributed config
    #[arg(long, value_name = "FILE")]
    hdtn_distributed_config: Option<PathBuf>,
    /// Neither read nor write the cache of real routers' answers
    #[arg(long)]
    no_cache: bool,
    /// Skip no idle wake-up of a real router: slow, for a build that acts from a polling loop. Whole nodes
    /// skip none, and then run in step
    #[arg(long)]
    every_wake_up: bool,
}

impl From<RouterFlags> for job::RouterOptions {
    fn from(flags: RouterFlags) -> Self {
        let RouterFlags { router_timeout, arguments, hdtn_config, hdtn_distributed_config, no_cache, .. } =
            flags;
        Self {
            timeout: router_timeout.map(Time::duration),
            cache: Cache::usual_folder().filter(|_| !no_cache),
            setup: RouterSetup {
                algorithm: None,
                router_arguments: arguments,
                every_wake_up: flags.every_wake_up,
                hdtn_config,
                hdtn_distributed_config,
            },
        }
    }
}

/// Each is also a scenario key, with `plan_` before it.
#[derive(clap::Args)]
#[command(next_help_heading = "Where the plan does not say")]
pub struct PlanFlags {
    /// hdtn, ion, dtnsim, pycgr, tvg, asabr, pons, ccm, csv, trace, stk, gmat, orbitpy, one, hardy or ud3tn
    #[arg(long, value_name = "NAME")]
    format: Option<String>,
    /// The rate of contacts that have none, such as "2 Mbit/s"
    #[arg(long)]
    rate: Option<String>,
    /// The light time of contacts that have none, such as 5ms
    #[arg(long, value_name = "TIME")]
    owlt: Option<String>,
    /// The nodes of an access report that names none
    #[arg(long, value_name = "A,B")]
    nodes: Option<String>,
    /// both, forward or backward, for windows that have no direction
    #[arg(long)]
    direction: Option<String>,
    /// dmy or mdy, for dates such as 04/05/2031; jd or mjd, for day numbers; or a pattern such as "%d/%m/%y %H:%M"
    #[arg(long, value_name = "FORM")]
    dates: Option<String>,
    /// point or comma, for numbers such as 1,500
    #[arg(long, value_name = "MARK")]
    decimal: Option<String>,
    /// numbers or order: whether ipn:10.0 is node 10, or is numbered like any other name
    #[arg(long, value_name = "RULE")]
    ipn: Option<String>,
    /// A table's columns by heading or position, such as "from=Sat,to=2,start=Date+Rise,duration=Length:min"
    #[arg(long, value_name = "LIST")]
    columns: Option<String>,
    /// The node whose own contacts the file lists, for hardy and ud3tn
    #[arg(long, value_name = "NODE")]
    local: Option<String>,
}

impl From<PlanFlags> for ReadFlags {
    fn from(
        PlanFlags { format, rate, owlt, nodes, direction, dates, decimal, ipn, columns, local }: PlanFlags,
    ) -> Self {
        let texts = ReadOptions::names()
            .into_iter()
            .zip([format, rate, owlt, nodes, direction, dates, decimal, ipn, columns, local]);
        Self(texts.filter_map(|(name, text)| Some((name.to_owned(), text?))).collect())
    }
}
