//! `ion:DIR`: the user's own `ipnfw` for each node, with our adapter preloaded into it. `ion/adapter.c` has the
//! commands that pass between the two, and `docs/ion.md` the whole story.

mod backend;
mod build;
mod connection;
mod node;
mod plan;

use std::fmt;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use super::cache::Key;
use super::kind::{Backend, Decisions, Kind, Launch, Parsed, Registration};
use super::{Settings, hdtn};
use crate::hdtn::config::ConfigFile;
use crate::input::{Problem, Remarks};
use crate::plan::write::Notes;
use crate::plan::write::fit::Fitted;
use crate::plan::{Contact, Network};
use crate::scenario::{RouterKey, Scenario};
use crate::sim::router::RouterFailure;
use crate::units::Time;
use build::Build;
use plan::{LAST, fit};

inventory::submit!(Registration { prefix: "ion", form: "ion:DIR", parse });

struct IonKind {
    /// The folder in which ION has been built.
    tree: PathBuf,
    build: OnceLock<Result<Build, String>>,
}

fn parse(tree: Option<&str>, key: &RouterKey) -> Parsed {
    // Otherwise it names an HDTN router whose file is called `ion`.
    let Some(tree) = tree.filter(|tree| crate::hdtn::Algorithm::named(tree).is_none()) else {
        return hdtn::parse(key);
    };
    match std::path::absolute(key.folder.join(tree)) {
        Ok(path) if !tree.is_empty() => Ok(Arc::new(IonKind { tree: path, build: OnceLock::new() })),
        _ => Err(Problem::new(
            &key.place,
            "`ion:` needs a folder",
            "write ion:DIR, where DIR is ION's built source tree",
        )),
    }
}

impl IonKind {
    fn build(&self) -> Result<&Build, RouterFailure> {
        self.build.get_or_init(|| Build::of(&self.tree)).as_ref().map_err(RouterFailure::new)
    }
}

impl fmt::Display for IonKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "ion:{}", self.tree.display())
    }
}

impl Kind for IonKind {
    fn backend(&self, launch: Launch) -> Result<Box<dyn Backend>, RouterFailure> {
        Ok(Box::new(backend::Ion::new(launch.workspace()?, &self.tree, self.build()?, launch.scenario)?))
    }

    fn decisions(&self) -> Decisions {
        Decisions::PerBundle
    }

    fn version(&self) -> Option<String> {
        Some(self.build.get()?.as_ref().ok()?.version.clone())
    }

    fn programs(&self) -> Vec<PathBuf> {
        build::code(&self.tree)
    }

    fn identity(&self, _settings: &Settings, _config: &ConfigFile) -> Result<Key, RouterFailure> {
        Ok(self.build()?.identity.clone())
    }

    fn check_presence(&self, _settings: &Settings, _config: &ConfigFile) -> Result<(), RouterFailure> {
        self.build().map(drop)
    }

    fn remarks_on(&self, scenario: &Scenario, _settings: &Settings) -> Result<Remarks, Problem> {
        let mut notes = Notes::default();
        fit(&scenario.plan.contacts, &mut notes);
        let cause = "ION routes each bundle as if it could not be fragmented";
        let fragments =
            Problem::new("traffic.fragment", cause, "make the bundles small enough for a contact");
        Ok(Remarks {
            warnings: Vec::from_iter(
                scenario.flows.iter().any(|flow| flow.fragment.is_some()).then_some(fragments),
            ),
            notes: notes.lines().map(|note| format!("in the plan that ION gets, {note}")).collect(),
        })
    }

    fn inability(
        &self,
        scenario: &Scenario,
        _settings: &Settings,
    ) -> Result<Option<&'static str>, RouterFailure> {
        let has_full = scenario.router_events.iter().any(|it| it.message.full_neighbour().is_some());
        let is_too_long = (scenario.duration > LAST).then_some("the plan outlasts ION's clock");
        Ok(has_full.then_some("ION is never told that a neighbour is full").or(is_too_long))
    }

    /// The links in whole seconds, for a scenario that has no uploads.
    fn rounded_network(&self, scenario: &Scenario) -> Option<Network> {
        let contacts = &scenario.plan.contacts;
        let is_rounded = scenario.uploads.is_empty() && !contacts.iter().all(Contact::is_in_whole_seconds);
        is_rounded.then(|| scenario.network.with_contacts(&fit(contacts, &mut Notes::default())))
    }

    fn fit_plan(&self, scenario: &Scenario, contacts: &[Contact]) -> Option<Fitted> {
        Some(Fitted {
            contacts: self.fit_upload(scenario, contacts, Time::ZERO)?,
            renumbered: Default::default(),
        })
    }

    fn fit_upload(&self, scenario: &Scenario, contacts: &[Contact], _time: Time) -> Option<Vec<Contact>> {
        (scenario.duration <= LAST).then(|| fit(contacts, &mut Notes::default()))
    }
}
