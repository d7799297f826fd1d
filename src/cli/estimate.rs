use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::options::{claim_folder, publish};
use super::{Outcome, console};
use crate::input::{Problem, Source};
use crate::job::estimate::Estimates;
use crate::job::estimate::calls::{Blocking, LossNetwork, check_length};
use crate::job::estimate::flow::Bound;
use crate::plan::ContactPlan;
use crate::scenario::{FILE_LIMIT_MIB, Scenario};

/// Bound what any router could deliver, or estimate how many calls are blocked, with no simulation
#[derive(clap::Args)]
#[command(after_help = "Example:\n  dtn-cosim estimate scenario.toml --set node.0.storage=1GB")]
pub struct Args {
    /// The scenario's TOML file
    scenario: PathBuf,
    /// Print all the results as JSON
    #[arg(long)]
    json: bool,
    /// Write estimate.json into this folder
    #[arg(long, value_name = "DIR", conflicts_with = "json")]
    out: Option<PathBuf>,
    /// Use this seed in place of the scenario's
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Change a key of the scenario, such as call.0.erlangs=2
    #[arg(long = "set", value_name = "KEY=VALUE")]
    settings: Vec<String>,
    /// Also simulate so many calls, to see how good the estimate of blocking is
    #[arg(long, value_name = "CALLS", value_parser = clap::value_parser!(u64).range(1_000..=1_000_000_000_000))]
    simulate: Option<u64>,
}

impl Args {
    pub fn execute(self) -> Outcome {
        let read = self.read();
        let named = read.iter().flat_map(|(scenario, _)| scenario.input_paths());
        let inputs: Vec<&Path> = named.chain([&*self.scenario]).collect();
        let folder = claim_folder(self.out.as_deref(), &inputs, read.is_ok());
        let ((scenario, calls), mut folder) = (read?, folder?);
        let estimates = Estimates::new(
            (!scenario.flows.is_empty()).then(|| Bound::of(&scenario)),
            calls.map(|calls| Blocking::of(&calls, &scenario, self.simulate)),
        );
        let json = || serde_json::to_value(&estimates).unwrap_or_default();
        if self.json {
            return Ok(console::print_json(&json()).map(|()| true)?);
        }
        if let Some(folder) = &mut folder {
            folder.write("estimate.json", &format!("{:#}\n", json())).map_err(folder.problem())?;
        }
        Ok(publish(folder, estimates.to_string()).map(|()| true)?)
    }

    fn read(&self) -> Result<(Scenario, Option<LossNetwork>), Problem> {
        let settings: Vec<_> =
            self.settings.iter().cloned().chain(self.seed.map(|seed| format!("seed={seed}"))).collect();
        let source = Source::read(&self.scenario, FILE_LIMIT_MIB)?;
        let scenario = Scenario::parse(source.clone(), &settings, |path, options| {
            ContactPlan::load(path, options).map(Arc::new)
        })?;
        let mut warnings = scenario.warnings.clone();
        let calls = LossNetwork::read(&scenario.keys(&source)?, &scenario, &mut warnings)?;
        if let Some((network, calls)) = calls.as_ref().zip(self.simulate) {
            warnings.extend(check_length(network, calls)?);
        }
        console::warn(&warnings);
        if calls.is_none() && self.simulate.is_some() {
            return Err(Problem::new(
                "--simulate",
                "the scenario has no [[call]]",
                "`run` simulates its traffic",
            ));
        } else if scenario.hdtn_nodes.are_modelled && !scenario.flows.is_empty() {
            let cause = "the bound holds for ideal nodes only: HDTN's send expired bundles, and bundles that do not fit";
            return Err(Problem::new("node_model", cause, "add --set node_model=ideal"));
        } else if calls.is_none() && scenario.flows.is_empty() {
            let remedy = "add [[traffic]] for a bound on delivery, or [[call]] for blocking";
            return Err(Problem::new(self.scenario.display(), "there is nothing to estimate", remedy));
        }
        Ok((scenario, calls))
    }
}
