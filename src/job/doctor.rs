//! `doctor`: whether a router works here, and gives in simulated time what it gives on the wall clock.

use super::run::Run;
use super::validate::{case, whole_transcript};
use super::{Conclusion, Error, Job, RouterOptions, Watcher};

use crate::check::tables::Tables;
use crate::input::Problem;
use crate::report::wording::counted;
use crate::router::{Decisions, Router};
use crate::scenario::{Change, RouterKey, Scenario};
use crate::sim::Coverage;
use crate::sim::router::{Action, ProbeAnswer};
use crate::units::Time;

/// Relays, a contact that ends, one that begins, and an outage. All changes are on whole seconds.
const PLAN: &str = "1 2 0 2, 2 4 0 6, 1 3 0 6, 3 4 3 6, 2 3 1 4, out 1 3 4 5";
/// Tables are compared this long after each second, so that a late timer is no difference.
const LOOK_AFTER: Time = Time(700_000_000);

/// Takes each line of the report as soon as it is known.
type Say = fn(String) -> Result<(), Problem>;

pub struct DoctorJob {
    pub router: String,
    pub options: RouterOptions,
    pub say: Say,
}

impl Job for DoctorJob {
    fn work(self, watcher: &Watcher) -> Result<Conclusion, Error> {
        let Scenario { plan, recipe, .. } = case("doctor", PLAN)?.scenario;
        let end = Change::Duration(plan.end() + LOOK_AFTER);
        let scenario = recipe.with([end]).with_hdtn_config(&self.options.hdtn_config()?).check()?;
        let mut router = self.options.router(&RouterKey::of_flag("--router", &self.router), watcher)?;
        router.require_routes()?;
        router.settings.cache = None;
        (self.say)(format!("router     {}\n", router.kind))?;
        let passed = match probe_answers(&scenario, &router)? {
            Some(answers) => examine_orders(&answers, &scenario, &router, self.say)?,
            None => examine_tables(&scenario, router, self.say)?,
        };
        Ok(Conclusion::new(String::new(), passed))
    }
}

fn tables<'a>(scenario: &'a Scenario, router: &Router) -> Result<Tables<'a>, Error> {
    let mut tables = Tables::new(&scenario.network);
    Run { scenario, router, coverage: Coverage::AllRouters }.simulate(&mut tables)?;
    Ok(tables)
}

/// What all nodes' routers say of probe bundles, unless they keep tables.
fn probe_answers(scenario: &Scenario, router: &Router) -> Result<Option<Vec<ProbeAnswer>>, Error> {
    let mut answers = Vec::new();
    for node in (0..scenario.nodes.len()).filter(|_| router.decisions() != Decisions::Table) {
        let transcript = whole_transcript(scenario, node, router)?;
        if !transcript.decides_bundles() {
            break;
        }
        answers.extend(transcript.probes);
    }
    Ok(Some(answers).filter(|answers| !answers.is_empty()))
}

/// Such a router is only ever told the time, so the wall clock would show nothing new.
fn examine_orders(
    answers: &[ProbeAnswer],
    scenario: &Scenario,
    router: &Router,
    say: Say,
) -> Result<bool, Error> {
    router.version().iter().try_for_each(|version| say(format!("version    {version}\n")))?;
    let forwarded = answers.iter().filter(|answer| matches!(answer.order.action, Action::Forward(_))).count();
    let is_repeated = probe_answers(scenario, router)?.as_deref() == Some(answers);
    let verdict = |holds| if holds { "ok" } else { "FAILED" };
    say(format!(
        "{:<10} it forwards {forwarded} of {}\n",
        verdict(forwarded > 0),
        counted(answers.len() as u64, "probe bundle")
    ))?;
    let orders = if is_repeated { "the same" } else { "other" };
    say(format!("{:<10} a second run gives {orders} orders\n", verdict(is_repeated)))?;
    Ok(forwarded > 0 && is_repeated)
}

fn examine_tables(scenario: &Scenario, mut router: Router, say: Say) -> Result<bool, Error> {
    let simulated = tables(scenario, &router)?;
    if let Some(version) = router.version() {
        say(format!(
            "version    {version}\nok         it accepts its config, and runs on the simulated clock\n"
        ))?;
    }
    let said = simulated.snapshots(scenario, LOOK_AFTER);
    let routes = said.iter().filter(|(_, entry)| entry.starts_with("by")).count();
    if routes == 0 {
        say("FAILED     in simulated time it gave no route at all\n".to_owned())?;
        return Ok(false);
    }
    say("ok         it gives routes in simulated time\n".to_owned())?;
    for (name, kind) in router.siblings() {
        say(match tables(scenario, &Router { kind, settings: router.settings.clone() }) {
            Ok(_) => format!("ok         it runs as {name} too\n"),
            Err(error) => format!(
                "note       it does not run as {name}: {}\n",
                error.to_string().lines().next().unwrap_or_default()
            ),
        })?;
    }

    say(format!("           running {} s on the wall clock\n", scenario.duration))?;
    router.settings.real_time = true;
    let real = tables(scenario, &router)?.snapshots(scenario, LOOK_AFTER);
    let differing: Vec<_> = said.iter().zip(&real).filter(|(simulated, real)| simulated != real).collect();
    for ((place, simulated), (_, real)) in &differing {
        say(format!("FAILED     {place}: {simulated} in simulated time, {real} on the wall clock\n"))?;
    }
    if differing.is_empty() {
        say(format!(
            "ok         both clocks give the same tables and link states ({})\n",
            counted(said.len() as u64, "comparison")
        ))?;
    }
    Ok(differing.is_empty())
}
