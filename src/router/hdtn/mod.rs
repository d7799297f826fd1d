//! Real `hdtn-router` processes, unmodified, in simulated time. `docs/hdtn.md` has the whole story.

mod backend;
mod clock_check;
#[path = "../../../shim/contract.rs"]
mod contract;
mod detect;
mod dialogue;
mod identity;
mod launch;
mod scheduled;
mod self_timed;
mod session;
mod silence;

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use super::cache::Key;
use super::kind::{Backend, Decisions, Kind, Launch, Parsed, Registration};
use super::{Settings, program_on_path, unknown_algorithm};
use crate::hdtn::Algorithm;
use crate::hdtn::config::ConfigFile;
use crate::hdtn::plan::{HdtnPlan, fit_upload};
use crate::input::{Problem, Remarks};
use crate::plan::write::fit::{Fitted, in_whole_seconds};
use crate::plan::write::{Notes, hdtn_text};
use crate::plan::{Contact, ContactPlan, Format, Network};
use crate::scenario::{PlanFile, Recipe, RouterKey, Scenario};
use crate::sim::router::RouterFailure;
use crate::units::{NodeId, Time};
use detect::Build;

inventory::submit!(Registration {
    prefix: "",
    form: "An hdtn-router's PATH[:cgr|:cmr]",
    parse: |_, key| parse(key)
});

/// A program of HDTN's, and the algorithm that it is to use.
pub struct HdtnKind {
    pub program: PathBuf,
    pub algorithm: Algorithm,
    build: OnceLock<Build>,
    follows_another_clock: OnceLock<bool>,
}

pub(super) fn parse(key: &RouterKey) -> Parsed {
    Ok(Arc::new(HdtnKind::parse(key)?))
}

impl HdtnKind {
    pub fn new(program: PathBuf, algorithm: Algorithm) -> Self {
        Self { program, algorithm, build: OnceLock::new(), follows_another_clock: OnceLock::new() }
    }

    pub fn parse(key: &RouterKey) -> Result<Self, Problem> {
        let RouterKey { spec, folder, .. } = key;
        let (program, algorithm) =
            match spec.rsplit_once(':').map(|(start, name)| (start, name, Algorithm::named(name))) {
                Some((program, _, Some(algorithm))) => (program, algorithm),
                Some((_, name, None)) if !name.contains('/') && !folder.join(spec).exists() => {
                    return Err(unknown_algorithm(key, name, &Algorithm::ALL.map(Algorithm::name)));
                }
                _ => (&**spec, Algorithm::Cgr),
            };
        Ok(Self::new(locate(program, folder), algorithm))
    }

    /// Finds out which release it is, by a run on an empty plan, unless that is known already.
    fn build(&self, settings: &Settings, config: &ConfigFile) -> Result<&Build, RouterFailure> {
        if self.build.get().is_none() {
            let plan = ContactPlan::of_hdtn_text("plan.json", hdtn_text(&[])).map_err(RouterFailure::new)?;
            let recipe = Recipe::of_plan("detection", PlanFile::Read(".".to_owned(), plan.into()));
            let scenario = &recipe.with_hdtn_config(config).check().map_err(RouterFailure::new)?;
            self.backend(Launch {
                scenario,
                destinations: Vec::new(),
                settings,
                logs: None,
                usage: Default::default(),
            })?;
        }
        self.build.get().ok_or_else(|| RouterFailure::new("its release is not known"))
    }
}

/// A bare name that is not in `folder` is looked for on `PATH`, as a shell would.
fn locate(program: &str, folder: &Path) -> PathBuf {
    let beside = folder.join(program);
    let path = program_on_path(program).filter(|_| !beside.exists()).unwrap_or(beside);
    std::path::absolute(&path).unwrap_or(path)
}

impl fmt::Display for HdtnKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.program.display(), self.algorithm.name())
    }
}

impl Kind for HdtnKind {
    fn backend(&self, launch: Launch) -> Result<Box<dyn Backend>, RouterFailure> {
        Ok(Box::new(backend::Hdtn::new(self, launch)?))
    }

    fn decisions(&self) -> Decisions {
        Decisions::Table
    }

    fn version(&self) -> Option<String> {
        self.build.get().map(|build| build.version.to_string())
    }

    fn short_name(&self, version: Option<&str>) -> String {
        let Some(version) = version else { return self.to_string() };
        let release = version.split(',').next().filter(|it| !it.contains(" with ")).unwrap_or("HDTN");
        format!("{release} {}", self.algorithm.name().to_uppercase())
    }

    fn programs(&self) -> Vec<PathBuf> {
        vec![self.program.clone()]
    }

    fn identity(&self, settings: &Settings, config: &ConfigFile) -> Result<Key, RouterFailure> {
        let key = self.build(settings, config)?.code.key(self.algorithm, settings);
        key.ok_or_else(|| RouterFailure::new("its files cannot be read"))
    }

    fn check_presence(&self, settings: &Settings, config: &ConfigFile) -> Result<(), RouterFailure> {
        self.build(settings, config).map(drop)
    }

    fn remarks_on(&self, scenario: &Scenario, settings: &Settings) -> Result<Remarks, Problem> {
        let plan = &scenario.plan;
        let mut added = scenario.network.nodes.iter().filter(|&&node| plan.network.index_of(node).is_none());
        if let Some(node) = added.find(|node| !(1..=i32::MAX as u64).contains(&node.0)) {
            let cause = format!("the scenario adds node {node}, and HDTN takes only 1 to {}", i32::MAX);
            return Err(Problem::new(plan.source.path.display(), cause, "give it another number"));
        } else if plan.format == Format::Hdtn && plan.network.index_of(NodeId(0)).is_some() {
            let cause = "the plan has a node 0, and HDTN refuses to be node 0";
            return Err(Problem::new(
                plan.source.path.display(),
                cause,
                "`plan convert --to hdtn` renumbers it",
            ));
        }
        let (config, notes) = (scenario.shared_hdtn_config(), HdtnPlan::of(plan, settings.real_time).notes);
        Ok(Remarks {
            warnings: config.check_depletion_delay().into_iter().collect(),
            notes: notes.lines().map(|note| format!("in the plan that HDTN gets, {note}")).collect(),
        })
    }

    fn inability(
        &self,
        scenario: &Scenario,
        settings: &Settings,
    ) -> Result<Option<&'static str>, RouterFailure> {
        Ok(self.build(settings, &scenario.shared_hdtn_config().file)?.inability(scenario))
    }

    fn check_clock(&self, settings: &Settings, config: &ConfigFile) -> Result<(), RouterFailure> {
        // The router of 1.0 is told the time in each message.
        let Some(build) = self.build(settings, config).ok().filter(|it| !it.version.dialect.has_scheduler())
        else {
            return Ok(());
        };
        let under_cgr =
            || Self { build: build.clone().into(), ..Self::new(self.program.clone(), Algorithm::Cgr) };
        let check = || clock_check::follows_another_clock(under_cgr(), settings, config);
        let cause = "it follows a short plan on the wall clock, and not in simulated time. \
            Read the time through the C library, as std::chrono and Boost do, or use `run --real-time`";
        match self.follows_another_clock.get_or_init(check) {
            true => Err(crate::host::Fault::ForeignClock(cause.to_owned()).into()),
            false => Ok(()),
        }
    }

    fn rounded_network(&self, scenario: &Scenario) -> Option<Network> {
        let (plan, uploads) = (&scenario.plan, &scenario.uploads);
        let is_unchanged = plan.format == Format::Hdtn;
        let are_whole = |contacts: &[Contact]| contacts.iter().all(Contact::is_in_whole_seconds);
        if (is_unchanged || are_whole(&plan.contacts))
            && uploads.iter().all(|upload| upload.time.is_whole_seconds() && are_whole(&upload.contacts))
        {
            return None;
        }
        let fit =
            |it: &Contact| if is_unchanged { Some(*it) } else { in_whole_seconds(it, &mut Notes::default()) };
        let mut contacts: Vec<_> = plan.contacts.iter().filter_map(fit).collect();
        for upload in uploads {
            contacts.iter_mut().for_each(|contact| contact.end = contact.end.min(upload.time));
            let fitted = self.fit_upload(scenario, &upload.contacts, upload.time)?;
            contacts.extend(fitted.into_iter().map(|it| Contact { start: it.start.max(upload.time), ..it }));
        }
        Some(scenario.network.with_contacts(&contacts))
    }

    fn fit_plan(&self, Scenario { plan, .. }: &Scenario, contacts: &[Contact]) -> Option<Fitted> {
        (plan.format != Format::Hdtn)
            .then(|| Fitted::for_hdtn(contacts, &plan.network.names, &mut Notes::default()))
    }

    fn fit_upload(
        &self,
        Scenario { plan, .. }: &Scenario,
        contacts: &[Contact],
        time: Time,
    ) -> Option<Vec<Contact>> {
        Some(fit_upload(contacts, time, plan.format == Format::Hdtn && plan.origin.is_some()))
    }

    fn hdtn_algorithm(&self) -> Option<Algorithm> {
        Some(self.algorithm)
    }

    fn siblings(&self) -> Vec<(&'static str, Arc<dyn Kind>)> {
        let others = Algorithm::ALL.into_iter().filter(|&other| other != self.algorithm);
        others.map(|other| (other.name(), Arc::new(Self::new(self.program.clone(), other)) as _)).collect()
    }

    fn has_scheduler(&self) -> bool {
        self.build.get().is_some_and(|build| build.version.dialect.has_scheduler())
    }
}
