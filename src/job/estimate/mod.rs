//! What can be said of a scenario without running it. `docs/estimates.md` has the methods.

pub mod calls;
pub mod flow;
mod terminal;

use std::path::{Path, PathBuf};

use serde::Serialize;

use super::{Conclusion, Error, Job, Watcher, claim_folder};
use crate::input::Problem;
use crate::report::wording::printable_json;
use crate::scenario::{Change, Recipe, Scenario};
use calls::{Blocking, LossNetwork, check_length};
use flow::{Bound, Effort};

const FORMAT_VERSION: u32 = 1;

/// `estimate.json`.
#[derive(Serialize)]
pub struct Estimates {
    format_version: u32,
    pub flow: Option<Bound>,
    pub blocking: Option<Blocking>,
}

pub struct EstimateJob {
    pub scenario: PathBuf,
    /// The user's `KEY=VALUE` texts.
    pub settings: Vec<String>,
    pub seed: Option<u64>,
    /// How many calls to simulate beside the estimate of blocking.
    pub simulate: Option<u64>,
    /// The report is to be the text of `estimate.json`.
    pub as_json: bool,
    pub out: Option<PathBuf>,
}

impl Job for EstimateJob {
    fn work(self, watcher: &Watcher) -> Result<Conclusion, Error> {
        let read = self.read(watcher);
        let named = read.iter().flat_map(|(scenario, _)| scenario.input_paths());
        let inputs: Vec<&Path> = named.chain([&*self.scenario]).collect();
        let folder = claim_folder(self.out.as_deref(), &inputs, read.is_ok());
        let ((scenario, calls), mut folder) = (read?, folder?);
        let estimates = Estimates {
            format_version: FORMAT_VERSION,
            flow: (!scenario.flows.is_empty()).then(|| Bound::of(&scenario, Effort::FULL)),
            blocking: calls.map(|calls| Blocking::of(&calls, &scenario, self.simulate)),
        };
        let json = serde_json::to_value(&estimates).unwrap_or_default();
        folder.iter_mut().try_for_each(|folder| folder.write_json("estimate.json", &json))?;
        let report = if self.as_json { printable_json(&json) } else { estimates.to_string() };
        Conclusion::new(report, true).published(folder, watcher)
    }
}

impl EstimateJob {
    fn read(&self, watcher: &Watcher) -> Result<(Scenario, Option<LossNetwork>), Problem> {
        let recipe =
            Recipe::load(&self.scenario)?.with_settings(&self.settings)?.with(self.seed.map(Change::Seed));
        let scenario = recipe.check()?;
        let mut warnings = scenario.warnings.clone();
        let calls = LossNetwork::read(&recipe.keys()?, &scenario, &mut warnings)?;
        if let Some((network, calls)) = calls.as_ref().zip(self.simulate) {
            warnings.extend(check_length(network, calls)?);
        }
        warnings.iter().for_each(|warning| watcher.progress.warn(warning));
        if calls.is_none() && self.simulate.is_some() {
            return Err(Problem::new(
                "--simulate",
                "the scenario has no [[call]]",
                "`run` simulates its traffic",
            ));
        } else if !scenario.engine.rules().keeps_to_deadlines && !scenario.flows.is_empty() {
            let cause = "the bound holds for ideal nodes only: HDTN's send expired bundles, and bundles that do not fit";
            return Err(Problem::new("node_model", cause, "add --set node_model=ideal"));
        } else if calls.is_none() && scenario.flows.is_empty() {
            let remedy = "add [[traffic]] for a bound on delivery, or [[call]] for blocking";
            return Err(Problem::new(self.scenario.display(), "there is nothing to estimate", remedy));
        }
        Ok((scenario, calls))
    }
}
