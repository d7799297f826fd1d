//! What several jobs are given alike: a scenario, how to run routers, and a cluster.

use std::path::{Path, PathBuf};
use std::time::Duration;

use super::Watcher;
use super::validate::RouterSetup;
use crate::hdtn::config::ConfigFile;
use crate::host::Supervision;
use crate::input::{Problem, Source};
use crate::plan::ReadFlags;
use crate::report::OutputFolder;
use crate::report::wording::counted;
use crate::router::{Cache, Router, Settings};
use crate::scenario::{Change, Recipe, RouterKey, Scenario};
use crate::sim::Coverage;

pub struct ScenarioInput {
    /// A scenario's file, a CCSDS reference scenario's folder, or a plan.
    pub path: PathBuf,
    pub plan_options: ReadFlags,
    /// The user's `KEY=VALUE` texts.
    pub settings: Vec<String>,
    pub seed: Option<u64>,
    pub coverage: Coverage,
    pub out: Option<PathBuf>,
}

impl ScenarioInput {
    pub(super) fn read(&self, options: &RouterOptions) -> Result<Scenario, Problem> {
        let recipe = Recipe::load_any(&self.path, &self.plan_options.read()?)?;
        let recipe = recipe.with_settings(&self.plan_options.settings())?.with_settings(&self.settings)?;
        recipe.with(self.seed.map(Change::Seed)).with_hdtn_config(&options.hdtn_config()?).check()
    }

    pub(super) fn open(
        &self,
        options: &RouterOptions,
        watcher: &Watcher,
    ) -> Result<(Scenario, Option<OutputFolder>), Problem> {
        let scenario = self.read(options);
        let inputs: Vec<_> = scenario.iter().flat_map(Scenario::input_paths).chain([&*self.path]).collect();
        let folder = claim_folder(self.out.as_deref(), &inputs, scenario.is_ok());
        let (scenario, folder) = (scenario?, folder?);
        if scenario.recipe.is_probe {
            let (bundles, flows) =
                (counted(scenario.expected_bundles, "bundle"), counted(scenario.flows.len() as u64, "flow"));
            watcher.progress.note(&format!(
                "this is a plan, so it gets probe traffic: {bundles} in {flows}; `init DIR --plan FILE` writes that out to edit"
            ));
        }
        Ok((scenario, folder))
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

#[derive(Clone, Debug, Default)]
pub struct RouterOptions {
    /// The longest that a router may take over one answer, if that is not the usual hour.
    pub timeout: Option<Duration>,
    /// The folder of the cache, if there is to be one.
    pub cache: Option<PathBuf>,
    pub setup: RouterSetup,
}

fn load_config(path: &Option<PathBuf>) -> Result<ConfigFile, Problem> {
    let load = |path| ConfigFile::parse(&Source::read(path, ConfigFile::LIMIT_MIB)?);
    path.as_deref().map_or(Ok(ConfigFile::default()), load)
}

impl RouterOptions {
    pub fn hdtn_config(&self) -> Result<ConfigFile, Problem> {
        load_config(&self.setup.hdtn_config)
    }

    pub(super) fn settings(&self, watcher: &Watcher) -> Result<Settings, Problem> {
        let usual = watcher.supervision();
        Ok(Settings {
            supervision: Supervision { timeout: self.timeout.unwrap_or(usual.timeout), ..usual },
            cache: self.cache.clone().map(Cache::in_folder).transpose()?.map(Into::into),
            arguments: self.setup.router_arguments.clone(),
            every_wake_up: self.setup.every_wake_up,
            hdtn_distributed_config: load_config(&self.setup.hdtn_distributed_config)?,
            ..Settings::default()
        })
    }

    pub fn router(&self, key: &RouterKey, watcher: &Watcher) -> Result<Router, Problem> {
        Router::parse(key, self.settings(watcher)?)
    }

    /// Names the flags that a scenario which is written out cannot hold, if any were given.
    pub fn reminder(&self, router: &Router) -> Option<String> {
        let flags = self.flags(router).split_off(2);
        let words = shlex::try_join(flags.iter().map(String::as_str)).ok().filter(|_| !flags.is_empty())?;
        Some(format!("The scenarios in the folder give these results only with {words}"))
    }

    /// The flags that start this router again, from any folder.
    pub fn flags(&self, router: &Router) -> Vec<String> {
        let RouterSetup { router_arguments, hdtn_config, hdtn_distributed_config, .. } = &self.setup;
        let mut flags = vec!["--router".to_owned(), router.spec()];
        flags.extend(
            router_arguments.iter().flat_map(|argument| ["--router-arg".to_owned(), argument.clone()]),
        );
        flags.extend(self.setup.every_wake_up.then(|| "--every-wake-up".to_owned()));
        for (flag, path) in
            [("--hdtn-config", hdtn_config), ("--hdtn-distributed-config", hdtn_distributed_config)]
        {
            let path = path.as_ref().and_then(|path| std::path::absolute(path).ok());
            flags.extend(path.into_iter().flat_map(|path| [flag.to_owned(), path.display().to_string()]));
        }
        flags
    }
}

/// The work is for a Slurm cluster.
pub struct SlurmUse {
    /// The partition, the account, the time and the clusters, where they are given.
    pub overrides: [Option<String>; 4],
    /// The folder of a job array's order, if this process is one of its tasks.
    pub task: Option<PathBuf>,
}
