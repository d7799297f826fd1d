//! Checks a recipe's keys, and makes the scenario that they describe.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::link_types::LinkTypes;
use super::models::convergence::UsualLayers;
use super::own_configs::{self, OwnConfigs};
use super::recipe::LoadPlan;
use super::schema::{NO_PLAN, TopKeys};
use super::{
    EngineKind, FORMAT_VERSION, Kill, Recipe, Scenario, actual_links, expect, failures, injected, links,
    nodes, programs, router_events, schema, traffic,
};
use crate::hdtn::config::{ConfigFile, ConvergenceLayer};
use crate::input::Problem;
use crate::input::field::{Field, Section};
use crate::input::keys::Keys;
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
        Ok((self.folder().join(top.require("plan", NO_PLAN)?.expanded_text()?), read_plan_options(&top)?))
    }

    pub(super) fn read(&self, load_plan: LoadPlan) -> Result<Scenario, Problem> {
        let (top, folder) = (self.keys()?, self.folder());
        let options = read_plan_options(&top)?;
        let (keys, layers) = (TopKeys::read(&top)?, UsualLayers::read(&top)?);
        let plan = read_plan(&keys.plan, folder, load_plan, &options)?;
        let mut actual = actual_links::ActualLinks::read(&keys, (&plan, &options), folder, load_plan)?;
        let own = OwnConfigs::read(&keys.node, &keys.program, &actual.network, folder)?;
        if !own.deployment.is_empty() {
            actual.lay_links(&own.contacts(&actual.network));
        }
        let (network, duration, seed) =
            (actual.network.clone(), keys.duration.unwrap_or(actual.end), keys.seed);
        let mut nodes = nodes::read(&keys.node, &keys.layout, &network, folder)?;
        let hdtn_file =
            keys.hdtn_config.as_ref().map_or(self.hdtn_config.clone(), |own| self.hdtn_config.under(own));
        own.give_to(&mut nodes, &network, &hdtn_file, keys.hdtn_config.as_ref());
        injected::read_kills(&keys.kill, &network, duration, &mut nodes)?;
        let mut links = links::read(&top, &keys, &network, &layers)?;
        // A scenario that has this table was released with its own layer, whatever the shared config says.
        let shared = if top.get("hdtn_node").is_some() { &ConfigFile::default() } else { &hdtn_file };
        own_configs::connect(&mut links, (&network, &nodes), &own.deployment, (keys.hdtn_node.layer, shared));
        // No connection can be made to a node that is away.
        for (settings, link) in links.iter_mut().zip(&network.links).filter(|it| it.0.layer.is_over_tcp()) {
            settings.outages.extend(nodes[link.to].kills.iter().map(Kill::absence));
        }
        let draw = failures::Draw { network: &network, seed, end: duration };
        draw.breakdowns(&top, &mut nodes, &mut links)?;
        actual.mark(&draw, &mut links);
        let has_opportunities = links.iter().any(|link| !link.opportunities.is_empty());
        let mut link_types = match &keys.link_types {
            Some((true, field)) => {
                LinkTypes::read(field, &plan, &links, top.get("upload").is_some() || has_opportunities)?
            }
            _ => LinkTypes::default(),
        };
        let mut traffic = traffic::read(&keys.traffic, &network, duration, folder, &mut link_types)?;
        let (programs, first_program_flow) = (
            programs::read((&keys.program, own.of_programs), &network, folder, duration)?,
            traffic.flows.len(),
        );
        traffic.flows.extend(programs::flows(&programs, &network));
        let router_events = router_events::read(&keys.router_event, &network)?;
        let tells_of_full = router_events.iter().any(|event| event.message.full_neighbour().is_some());
        let named = if keys.node_model == Some("hdtn") { EngineKind::HdtnModel } else { EngineKind::Ideal };
        let engine = self.engine.unwrap_or(named);
        let has_custody = tells_of_full || traffic.flows.iter().any(|flow| flow.custody);
        let mut scenario = Scenario {
            name: self.name.clone(),
            link_types,
            route_tables: keys.route_tables,
            custody: has_custody.then(|| keys.custody.settle(tells_of_full, engine)),
            has_opportunities,
            has_skews: false,
            has_ltp: links.iter().any(|link| link.layer == ConvergenceLayer::Ltp),
            hdtn_nodes: keys.hdtn_node,
            hdtn_file,
            deployment: own.deployment,
            folders: own.folders,
            thread_order: keys.thread_order.unwrap_or(seed),
            engine,
            sampling: keys.statistics.map(|it| it.settle(duration)).transpose()?,
            limits: keys.limits,
            expectations: expect::read(keys.expect, &network, &traffic.flows, &programs, duration)?,
            attachments: actual.files.into_iter().chain(traffic.traces).chain(own.files).collect(),
            warnings: [actual.warnings, traffic.warnings, self.warnings.clone()].concat(),
            uploads: actual.uploads,
            router_events,
            flows: traffic.flows,
            first_program_flow,
            programs,
            expected_bundles: traffic.bundles,
            generators: traffic.generators,
            plan,
            network,
            duration,
            seed,
            nodes,
            links,
            has_radio: layers.hf.is_some(),
            recipe: self.clone(),
        };
        actual.actual_plan.iter().for_each(|plan| plan.mark(&mut scenario));
        scenario.draw_slips(&keys.slip)?;
        scenario.draw_clocks(&keys.clock)?;
        scenario.break_links();
        scenario.warnings.extend(scenario.warnings_of_own_configs(keys.hdtn_config.as_ref()));
        scenario.check_applications().map(|()| scenario)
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
