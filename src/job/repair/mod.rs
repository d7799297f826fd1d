//! `plan repair`: writes a plan's links in the way in which one router follows them best.

mod account;
mod cures;
mod draft;
mod edit;
mod search;
mod trial;

use std::path::PathBuf;
use std::sync::Arc;

use account::Account;
use draft::Draft;
use search::Search;
use trial::{Bench, without_tables};

use super::validate::Subject;
use super::{Error, RouterOptions, Watcher, pool};
use crate::check::judge::Rules;
use crate::check::oracle::Oracle;
use crate::input::Problem;
use crate::plan::write::TARGETS;
use crate::plan::{Format, ReadFlags};
use crate::scenario::{Change, Recipe, RouterKey, Scenario};
use crate::units::Time;

/// The fewest and the most trials that a search gets by default.
const USUAL_TRIALS: [usize; 2] = [12, 300];
/// Between those bounds, the trials times the plan's entries. A larger plan takes longer over each.
const USUAL_WORK: usize = 30_000;

pub struct RepairJob {
    /// A plan, or a scenario.
    pub path: PathBuf,
    pub plan_options: ReadFlags,
    pub router: String,
    pub options: RouterOptions,
    pub target: Option<Format>,
    /// The most changed plans on which the router is tried.
    pub trials: Option<u32>,
    pub tolerance: Option<Time>,
    pub threads: usize,
}

pub struct Repaired {
    pub plan: String,
    pub account: String,
    /// Whether a finding that loses bundles is left.
    pub has_losses: bool,
}

impl RepairJob {
    /// The user's scenario if it has traffic, and else only what the routers are told.
    fn read(&self) -> Result<Scenario, Problem> {
        let config = self.options.hdtn_config()?;
        let recipe = Recipe::load_any(&self.path, &self.plan_options.read()?)?;
        let mut scenario =
            recipe.with_settings(&self.plan_options.settings())?.with_hdtn_config(&config).check()?;
        if let Some(key) = ["link.contact_failure", "unplanned.failing_contacts"]
            .into_iter()
            .find(|key| scenario.has_key(key))
        {
            let cause = "each entry of a plan fails by a draw of its own, so a split would change which links there are";
            return Err(Problem::new(key, cause, "leave it out for the repair"));
        } else if scenario.recipe.is_probe || scenario.flows.is_empty() {
            if scenario.has_key("node.hdtn_config") {
                let cause = "with no traffic all routers get one config, and not each node's `hdtn_config`";
                return Err(Problem::new(self.path.display(), cause, "add the traffic to repair for"));
            }
            let duration = (!scenario.recipe.is_probe).then_some(Change::Duration(scenario.duration));
            scenario = Subject::of_scenario(&scenario, scenario.plan.clone())?.scenario.changed(duration)?;
        }
        let (plan, file) = (&scenario.plan, scenario.plan.source.path.display());
        if !plan.link_types.is_empty() || !plan.opportunities.is_empty() {
            let cause = "no format that can be written holds this plan's types of link or unplanned contacts";
            return Err(Problem::new(file, cause, "repair what `plan convert` makes of it"));
        } else if !Oracle::is_affordable(&scenario.network) {
            let cause = "this plan has too many nodes and contacts for every route to be judged";
            return Err(Problem::new(
                file,
                cause,
                "repair a shorter part of it, or use `plan convert --mend`",
            ));
        }
        Ok(scenario)
    }

    pub fn repair(self, watcher: &Watcher) -> Result<Repaired, Error> {
        let original = &self.read()?;
        let router = &self.options.router(&RouterKey::of_flag("--router", &self.router), watcher)?;
        router.require_routes()?;
        if router.decides_bundles() {
            return Err(without_tables().into());
        } else if router.engine().is_some() {
            let cause = format!("a repair runs routers alone, and {} is a whole node", router.kind);
            return Err(Problem::new("--router", cause, "give the hdtn-router of the same build").into());
        }
        watcher.tell(&router.admit(original)?);
        router.check_clock(&original.shared_hdtn_config().file)?;

        let own = TARGETS.into_iter().map(|(_, format)| format).find(|&it| it == original.plan.format);
        let target = self.target.or(own).unwrap_or(Format::Hdtn);
        let tolerance = self.tolerance.unwrap_or(Rules::default().tolerance);
        let (draft, bench) = (&Draft::new(original, target)?, &Bench { original, router, tolerance });
        draft.notes.lines().for_each(|note| watcher.progress.note(&note));
        if let Some(origin) = original.plan.origin.filter(|_| draft.plan.origin.is_none()) {
            watcher.progress.note(&format!("times are written from 0, which is Unix time {origin}"));
        }
        let [fewest, most] = USUAL_TRIALS;
        let usual = (USUAL_WORK / draft.plan.contacts.len().max(1)).clamp(fewest, most) as u32;
        let trials = self.trials.unwrap_or(usual);

        pool(self.threads, "plan repair")?.install(|| {
            let step = watcher.progress.count("trial", trials as usize);
            let unchanged = bench.trial(draft.plan.clone(), &draft.numbers)?;
            let before = if Arc::ptr_eq(&draft.plan, &original.plan) {
                unchanged.score
            } else {
                let numbers = original.network.nodes.iter().map(|&node| (node, node)).collect();
                bench.trial(original.plan.clone(), &numbers)?.score
            };

            let search = &Search::run(bench, draft, unchanged, trials, step)?;
            if search.best.score.loses_more_than(before) {
                let cause = format!("written as {target}, this plan loses more bundles than it does now");
                return Err(
                    Problem::new(self.path.display(), cause, "use --to csv, which rounds nothing").into()
                );
            }
            let (account, plan) = (Account { bench, draft, before, search }, &search.best.scenario.plan);
            let (plan, has_losses) = (plan.source.text.clone(), account.has_losses());
            Ok(Repaired { plan, account: account.to_string(), has_losses })
        })
    }
}
