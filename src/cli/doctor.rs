use super::options::RouterOptions;
use super::{Outcome, console};
use crate::Error;
use crate::check::probes;
use crate::check::tables::Tables;
use crate::job::run::Run;
use crate::job::validate::case;
use crate::report::wording::counted;
use crate::router::{Router, RouterSpec};
use crate::routing::decision::{Action, ProbeAnswer};
use crate::scenario::Scenario;
use crate::sim::Coverage;
use crate::units::Time;

/// Relays, a contact that ends, one that begins, and an outage. All changes are on whole seconds.
const PLAN: &str = "1 2 0 2, 2 4 0 6, 1 3 0 6, 3 4 3 6, 2 3 1 4, out 1 3 4 5";
/// Tables are compared this long after each second, so that a late timer is no difference.
const LOOK_AFTER: Time = Time(700_000_000);

/// Check that a router works here, and that simulated time gives what the wall clock gives
#[derive(clap::Args)]
#[command(after_help = "Example:\n  dtn-cosim doctor --router path/to/hdtn-router")]
pub struct Args {
    /// An hdtn-router's PATH[:cgr|:cmr], ion:DIR, bundled[:ALGORITHM], builtin[:ALGORITHM] or exec:COMMAND
    #[arg(long, value_name = "SPEC", default_value = "bundled")]
    router: String,
    #[command(flatten)]
    options: RouterOptions,
}

fn tables<'a>(scenario: &'a Scenario, router: &Router) -> Result<Tables<'a>, Error> {
    let mut tables = Tables::new(&scenario.network);
    Run { scenario, router, coverage: Coverage::AllRouters }.simulate(None, &mut tables)?;
    Ok(tables)
}

/// Of all nodes. `None` if the router keeps a table.
fn probe_answers(scenario: &Scenario, router: &Router) -> Result<Option<Vec<ProbeAnswer>>, Error> {
    let (nodes, mut answers) = (Vec::from_iter(0..scenario.nodes.len()), Vec::new());
    for &node in nodes.iter().filter(|_| !router.spec.is_hdtn()) {
        let probes = || probes::moments(scenario, node, &nodes, scenario.duration);
        let transcript =
            router.transcript(scenario, node, scenario.network.nodes.clone(), scenario.duration, probes)?;
        if !transcript.decides_bundles() {
            break;
        }
        answers.extend(transcript.probes);
    }
    Ok(Some(answers).filter(|answers| !answers.is_empty()))
}

/// Such a router is only ever told the time, so the wall clock would show nothing new.
fn examine_orders(answers: &[ProbeAnswer], scenario: &Scenario, router: &Router) -> Outcome {
    router.version().iter().try_for_each(|version| console::print(format!("version    {version}\n")))?;
    let forwarded = answers.iter().filter(|answer| matches!(answer.order.action, Action::Forward(_))).count();
    let is_repeated = probe_answers(scenario, router)?.as_deref() == Some(answers);
    let verdict = |holds| if holds { "ok" } else { "FAILED" };
    console::print(format!(
        "{:<10} it forwards {forwarded} of {}\n",
        verdict(forwarded > 0),
        counted(answers.len() as u64, "probe bundle")
    ))?;
    let orders = if is_repeated { "the same" } else { "other" };
    console::print(format!("{:<10} a second run gives {orders} orders\n", verdict(is_repeated)))?;
    Ok(forwarded > 0 && is_repeated)
}

impl Args {
    pub fn execute(self) -> Outcome {
        let mut scenario = case("doctor", PLAN)?.scenario;
        scenario.duration = scenario.plan.end() + LOOK_AFTER;
        let mut router = self.options.router(&self.router)?;
        router.spec.require_routes()?;
        router.settings.cache = None;
        console::print(format!("router     {}\n", router.spec))?;
        if let Some(answers) = probe_answers(&scenario, &router)? {
            return examine_orders(&answers, &scenario, &router);
        }
        let simulated = tables(&scenario, &router)?;
        if let Some(version) = router.version() {
            console::print(format!(
                "version    {version}\nok         it accepts its config, and runs on the simulated clock\n"
            ))?;
        }
        let said = simulated.snapshots(&scenario, LOOK_AFTER);
        let routes = said.iter().filter(|(_, entry)| entry.starts_with("by")).count();
        if routes == 0 {
            console::print("FAILED     in simulated time it gave no route at all\n")?;
            return Ok(false);
        }
        console::print("ok         it gives routes in simulated time\n")?;
        if let RouterSpec::Hdtn { program, multigraph } = router.spec.clone() {
            let other =
                Router::new(RouterSpec::Hdtn { program, multigraph: !multigraph }, router.settings.clone());
            let name = if multigraph { "cgr" } else { "cmr" };
            console::print(match tables(&scenario, &other) {
                Ok(_) => format!("ok         it runs as {name} too\n"),
                Err(error) => format!(
                    "note       it does not run as {name}: {}\n",
                    error.to_string().lines().next().unwrap_or_default()
                ),
            })?;
        }

        console::print(format!("           running {} s on the wall clock\n", scenario.duration))?;
        router.settings.real_time = true;
        let real = tables(&scenario, &router)?.snapshots(&scenario, LOOK_AFTER);
        let differing: Vec<_> =
            said.iter().zip(&real).filter(|(simulated, real)| simulated != real).collect();
        for ((place, simulated), (_, real)) in &differing {
            console::print(format!(
                "FAILED     {place}: {simulated} in simulated time, {real} on the wall clock\n"
            ))?;
        }
        if differing.is_empty() {
            console::print(format!(
                "ok         both clocks give the same tables and link states ({})\n",
                counted(said.len() as u64, "comparison")
            ))?;
        }
        Ok(differing.is_empty())
    }
}
