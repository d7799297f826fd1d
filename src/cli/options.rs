//! Flags and steps that several commands share.

use std::path::{Path, PathBuf};
use std::time::Duration;

use super::console;
use crate::host::slurm::Request;
use crate::input::Problem;
use crate::job::validate::RouterSetup;
use crate::plan::ReadOptions;
use crate::report::OutputFolder;
use crate::report::wording::counted;
use crate::router::{Cache, Router, RouterSpec, Settings, load_config};
use crate::scenario::Scenario;
use crate::sim::Coverage;
use crate::units::Time;

#[derive(clap::Args)]
pub struct ScenarioOptions {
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
    plan_options: PlanOptions,
}

impl ScenarioOptions {
    pub fn open(&self) -> Result<(Scenario, Option<OutputFolder>), Problem> {
        let seed = self.seed.map(|seed| format!("seed={seed}"));
        let settings = [self.plan_options.settings(), self.settings.clone(), Vec::from_iter(seed)].concat();
        let scenario = self
            .plan_options
            .read()
            .and_then(|options| Scenario::load_or_probe(&self.scenario, &options, &settings));
        let inputs: Vec<_> =
            scenario.iter().flat_map(Scenario::input_paths).chain([&*self.scenario]).collect();
        let folder = claim_folder(self.out.as_deref(), &inputs, scenario.is_ok());
        let (scenario, folder) = (scenario?, folder?);
        console::warn(&scenario.warnings);
        if scenario.is_probe {
            let (bundles, flows) =
                (counted(scenario.expected_bundles, "bundle"), counted(scenario.flows.len() as u64, "flow"));
            console::note(&format!(
                "this is a plan, so it gets probe traffic: {bundles} in {flows}; `init DIR --plan FILE` writes that out to edit"
            ));
        }
        Ok((scenario, folder))
    }

    pub fn coverage(&self) -> Coverage {
        if self.all_routers { Coverage::AllRouters } else { Coverage::AsNeeded }
    }
}

/// A folder that has earlier results is claimed even if the input is bad, so that it says that they
/// are not this command's.
pub fn claim_folder(
    out: Option<&Path>,
    inputs: &[&Path],
    inputs_are_good: bool,
) -> Result<Option<OutputFolder>, Problem> {
    let out = out.filter(|out| inputs_are_good || OutputFolder::is_ours(out));
    out.map(|out| OutputFolder::claim(out, inputs)).transpose()
}

/// Makes the folder's files appear, and then prints `text`.
pub fn publish(folder: Option<OutputFolder>, mut text: String) -> Result<(), Problem> {
    if let Some(mut folder) = folder {
        text += &format!("outputs    {}\n", folder.path().display());
        publish_so_far(&mut folder)?;
    }
    console::print(text)
}

pub fn publish_so_far(folder: &mut OutputFolder) -> Result<(), Problem> {
    // Ctrl-C waits for this lock, so it cannot come between the old results and the new.
    let _delay_of_the_end = crate::router::guard();
    folder.publish().map_err(folder.problem())
}

#[derive(clap::Args)]
pub struct SlurmOptions {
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
    pub task: Option<PathBuf>,
}

impl SlurmOptions {
    pub fn over(&self, request: Request) -> Request {
        request.overridden([&self.partition, &self.account, &self.time, &self.clusters].map(Clone::clone))
    }
}

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Running routers")]
pub struct RouterOptions {
    /// Fail if a router takes longer than this over one answer
    #[arg(long, value_name = "TIME", default_value = "1h", value_parser = Time::parse)]
    router_timeout: Time,
    /// Pass this on to each real or exec: router; may be given several times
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
}

impl RouterOptions {
    /// From the text of a `--router`.
    pub fn router(&self, spec: &str) -> Result<Router, Problem> {
        self.apply(RouterSpec::parse(spec, Path::new(""), "--router")?)
    }

    pub fn setup(&self) -> RouterSetup {
        let Self { arguments, hdtn_config, hdtn_distributed_config, .. } = self.clone();
        RouterSetup { algorithm: None, router_arguments: arguments, hdtn_config, hdtn_distributed_config }
    }

    /// What the command line leaves out is taken from `stored`.
    pub fn over(&self, stored: &RouterSetup) -> Self {
        let (mut it, stored) = (self.clone(), stored.clone());
        if it.arguments.is_empty() {
            it.arguments = stored.router_arguments;
        }
        it.hdtn_config = it.hdtn_config.or(stored.hdtn_config);
        it.hdtn_distributed_config = it.hdtn_distributed_config.or(stored.hdtn_distributed_config);
        it
    }

    /// The flags that start this router again, from any folder.
    pub fn flags(&self, spec: &RouterSpec) -> Vec<String> {
        let mut flags = vec!["--router".to_owned(), spec.to_string()];
        flags
            .extend(self.arguments.iter().flat_map(|argument| ["--router-arg".to_owned(), argument.clone()]));
        let configs = [
            ("--hdtn-config", &self.hdtn_config),
            ("--hdtn-distributed-config", &self.hdtn_distributed_config),
        ];
        for (flag, path) in configs {
            let path = path.as_ref().and_then(|path| std::path::absolute(path).ok());
            flags.extend(path.into_iter().flat_map(|path| [flag.to_owned(), path.display().to_string()]));
        }
        flags
    }

    pub fn apply(&self, spec: RouterSpec) -> Result<Router, Problem> {
        let settings = Settings {
            timeout: Duration::from_nanos(self.router_timeout.0),
            on_slow: |notice| console::complain("note", notice),
            cache: if self.no_cache { None } else { Cache::of_user()?.map(Into::into) },
            arguments: self.arguments.clone(),
            hdtn_config: self.hdtn_config.as_deref().map(load_config).transpose()?,
            hdtn_distributed_config: self.hdtn_distributed_config.as_deref().map(load_config).transpose()?,
            ..Settings::default()
        };
        Ok(Router::new(spec, settings))
    }
}

/// Each is also a scenario key, with `plan_` before it.
#[derive(clap::Args)]
#[command(next_help_heading = "Where the plan does not say")]
pub struct PlanOptions {
    /// hdtn, ion, dtnsim, pycgr, tvg, asabr, pons, csv, stk, gmat or one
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
    /// dmy or mdy, for dates such as 04/05/2031
    #[arg(long, value_name = "ORDER")]
    dates: Option<String>,
    /// point or comma, for numbers such as 1,500
    #[arg(long, value_name = "MARK")]
    decimal: Option<String>,
    /// numbers or order: whether ipn:10.0 is node 10, or is numbered like any other name
    #[arg(long, value_name = "RULE")]
    ipn: Option<String>,
}

impl PlanOptions {
    pub fn given(&self) -> impl Iterator<Item = (&'static str, &str)> {
        let texts = [
            &self.format,
            &self.rate,
            &self.owlt,
            &self.nodes,
            &self.direction,
            &self.dates,
            &self.decimal,
            &self.ipn,
        ];
        ReadOptions::names().into_iter().zip(texts).filter_map(|(name, text)| Some((name, text.as_deref()?)))
    }

    pub fn read(&self) -> Result<ReadOptions, Problem> {
        ReadOptions::of_flags(self.given())
    }

    /// The same, as for `--set`.
    pub fn settings(&self) -> Vec<String> {
        ReadOptions::as_settings(self.given())
    }
}
