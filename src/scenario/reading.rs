//! Checks a recipe's keys, and makes the scenario that they describe.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::recipe::LoadPlan;
use super::{
    Custody, FORMAT_VERSION, HdtnNodes, Limits, Message, Recipe, RouteTables, Sampling, Scenario,
    actual_links, expect, failures, hdtn_node, link_types, links, nodes, router_events, schema, traffic,
};
use crate::input::Problem;
use crate::input::field::{Field, Section};
use crate::plan::{ContactPlan, IpnNames, ReadOptions};

impl Recipe {
    /// The keys at the top of the scenario, all of which are known.
    pub fn keys(&self) -> Result<Section<'_>, Problem> {
        self.root().check_version(FORMAT_VERSION)?;
        self.root().section(&schema::keys())
    }

    /// The path of the first plan, and how it is to be read.
    pub fn first_plan(&self) -> Result<(PathBuf, ReadOptions), Problem> {
        let top = self.keys()?;
        Ok((self.folder().join(plan_field(&top)?.expanded_text()?), read_plan_options(&top)?))
    }

    pub(super) fn read(&self, load_plan: LoadPlan) -> Result<Scenario, Problem> {
        let (top, folder) = (self.keys()?, self.folder());
        let options = read_plan_options(&top)?;
        let plan = read_plan(&plan_field(&top)?, folder, load_plan, &options)?;
        let actual = actual_links::ActualLinks::read(&top, (&plan, &options), folder, load_plan)?;
        let network = actual.network.clone();
        let duration = top.read("duration", Field::time)?.unwrap_or(actual.end);
        let seed = top.read("seed", Field::whole)?.unwrap_or(1);
        let layers = links::UsualLayers::read(&top)?;
        let mut nodes = nodes::read(&top, &network)?;
        nodes.iter_mut().for_each(|node| node.hdtn_config = self.hdtn_config.clone());
        nodes::check_layout(&top)?;
        let mut links = links::read(&top, &network, &layers)?;
        let draw = failures::Draw { network: &network, seed, end: duration };
        draw.breakdowns(&top, &mut nodes, &mut links)?;
        actual.mark(&draw, &mut links);
        let mut link_types = link_types::LinkTypes::read(&top, &plan, &links)?;
        let traffic = traffic::read(&top, &network, duration, folder, &mut link_types)?;
        let router_events = router_events::read(&top, &network)?;
        let tells_of_full =
            router_events.iter().any(|event| matches!(event.message, Message::NeighbourFull(_)));
        let (engine, hdtn_nodes) =
            (self.engine.unwrap_or(hdtn_node::read_engine(&top)?), HdtnNodes::read(&top)?);
        let has_custody = tells_of_full || traffic.flows.iter().any(|flow| flow.custody);
        top.read("router", Field::text)?;
        let mut scenario = Scenario {
            name: self.name.clone(),
            link_types,
            route_tables: RouteTables::read(&top)?,
            custody: Some(Custody::read(&top, tells_of_full, engine)?).filter(|_| has_custody),
            has_opportunities: links.iter().any(|link| !link.opportunities.is_empty()),
            hdtn_nodes,
            engine,
            sampling: Sampling::read(&top, duration)?,
            limits: Limits::read(&top)?,
            expectations: expect::read(&top, &network, &traffic.flows)?,
            attachments: actual.files.into_iter().chain(traffic.traces).collect(),
            warnings: [actual.warnings, traffic.warnings, self.warnings.clone()].concat(),
            uploads: actual.uploads,
            router_events,
            flows: traffic.flows,
            expected_bundles: traffic.bundles,
            generators: traffic.generators,
            plan,
            network,
            duration,
            seed,
            nodes,
            links,
            has_radio: layers.has_radio(),
            recipe: self.clone(),
        };
        actual.actual_plan.iter().for_each(|plan| plan.mark(&mut scenario));
        Ok(scenario)
    }
}

fn read_plan_options(top: &Section) -> Result<ReadOptions, Problem> {
    let mut options = ReadOptions {
        ipn: IpnNames::OrderUnasked,
        numbers: nodes::read_numbers(top)?,
        ..ReadOptions::default()
    };
    for name in ReadOptions::names() {
        top.read(&format!("plan_{name}"), |field| {
            let parts = field.elements().iter().map(Field::scalar).collect::<Result<Vec<_>, _>>()?;
            options.set(name, &parts.join(",")).map_err(|cause| field.problem(cause, "see docs/plans.md"))
        })?;
    }
    Ok(options)
}

fn plan_field<'a>(top: &Section<'a>) -> Result<Field<'a>, Problem> {
    top.require("plan", r#"add a line such as plan = "plan.json""#)
}

/// Reads the plan that `field` names. A file that is missing is blamed on the field.
pub(super) fn read_plan(
    field: &Field,
    folder: &Path,
    load_plan: LoadPlan,
    options: &ReadOptions,
) -> Result<Arc<ContactPlan>, Problem> {
    load_plan(&folder.join(field.expanded_text()?), options).map_err(|problem| match problem.io_kind() {
        Some(ErrorKind::NotFound) => {
            Problem { source: problem.source.clone(), ..field.existing_path(folder).err().unwrap_or(problem) }
        }
        _ => problem,
    })
}
