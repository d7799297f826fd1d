//! The kinds of router, each in a folder of its own, and the [`Fleet`] that runs one of them on every node.

mod builtin;
mod cache;
mod fleet;
pub mod hdtn;
mod ion;
mod kind;
mod protocol;
mod sockets;
mod transcript;
pub mod whole;
mod workspace;

use std::ops::Deref;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use cache::Cache;
pub use fleet::{Fleet, Gauge};
pub use kind::{Decisions, Kind};
pub use protocol::{SERVE_COMMAND, serve};
pub use transcript::{Cut, Transcript};
pub use workspace::Workspace;

use crate::hdtn::config::ConfigFile;
use crate::host::Supervision;
use crate::input::{Problem, Remarks, excerpt, nearest};
use crate::scenario::features::{MESSAGING_ROUTER, PER_BUNDLE_ROUTER, ROUTES_ON_DEMAND, Support};
use crate::scenario::{RouteTables, RouterKey, Scenario};
use crate::sim::Coverage;
use crate::sim::router::RouterFailure;
use kind::{Parsed, Registration};

/// The destinations times the contacts times the nodes from which whole tables take about a second.
const MUCH_WORK_ON_TABLES: usize = 200_000_000;

/// How routers are run, whichever they are.
#[derive(Clone, Default)]
pub struct Settings {
    pub supervision: Supervision,
    /// Routers run on the wall clock, in place of the simulated one.
    pub real_time: bool,
    /// No wake-up of a real router is skipped, however many have been idle.
    pub every_wake_up: bool,
    /// A transcript ends early if its router keeps waking for nothing, with far to go.
    pub gives_up_on_the_restless: bool,
    /// Routers work ahead of the simulation on all cores. That is of no use where whole runs already do.
    pub run_ahead: bool,
    pub cache: Option<Arc<Cache>>,
    /// Each link's packets are written to the run's folder.
    pub keeps_packets: bool,
    pub debugging: Option<whole::Debugging>,
    pub gauge: Arc<Gauge>,
    /// Further arguments for each router that is a user's program.
    pub arguments: Vec<String>,
    pub hdtn_distributed_config: ConfigFile,
}

/// A router to run. Its kind keeps what has been found out about it, however many runs there are.
pub struct Router {
    pub kind: Arc<dyn Kind>,
    pub settings: Settings,
}

impl Deref for Router {
    type Target = dyn Kind;

    fn deref(&self) -> &Self::Target {
        &*self.kind
    }
}

/// The forms that a spec can take, for `--help`.
pub fn spec_forms() -> String {
    let mut kinds = Vec::from_iter(inventory::iter::<Registration>);
    kinds.sort_by_key(|kind| kind.prefix);
    Vec::from_iter(kinds.iter().map(|kind| kind.form)).join(", ")
}

/// Reads a spec, and starts nothing.
pub fn kind_of(key: &RouterKey) -> Parsed {
    let (prefix, rest) =
        key.spec.split_once(':').map_or((&*key.spec, None), |(prefix, rest)| (prefix, Some(rest)));
    let registered = |prefix| inventory::iter::<Registration>().find(|kind| kind.prefix == prefix);
    let is_file =
        key.folder.join(prefix).exists() || prefix.contains('/') || program_on_path(prefix).is_some();
    let prefixes = Vec::from_iter(inventory::iter::<Registration>().map(|kind| kind.prefix));
    if let Some(meant) = nearest(prefix, &prefixes).filter(|&meant| meant != prefix && !is_file) {
        let cause = format!("`{}` is no kind of router, and there is no such file", excerpt(prefix));
        return Err(Problem::new(&key.place, cause, format!("did you mean `{meant}`?")));
    }
    match registered(prefix).or(registered("")).filter(|_| !prefix.is_empty()) {
        Some(kind) => (kind.parse)(rest, key),
        None => {
            let remedy = "give bundled, builtin, or an hdtn-router's path";
            Err(Problem::new(&key.place, "no router is named", remedy))
        }
    }
}

impl Router {
    pub fn parse(key: &RouterKey, settings: Settings) -> Result<Self, Problem> {
        Ok(Self { kind: kind_of(key)?, settings })
    }

    /// The same router with a gauge of its own, which runs on other cores would otherwise contend for.
    pub fn twin(&self) -> Self {
        Self {
            kind: self.kind.clone(),
            settings: Settings { gauge: Arc::default(), ..self.settings.clone() },
        }
    }

    /// The sound router that a witness must hold under.
    pub fn reference() -> Self {
        Self { kind: builtin::reference(), settings: Settings::default() }
    }

    pub fn spec(&self) -> String {
        self.kind.to_string()
    }

    /// The router's spec, and its version if that is known.
    pub fn title(&self) -> String {
        self.version().map_or(self.spec(), |version| format!("{} ({version})", self.kind))
    }

    pub fn decides_bundles(&self) -> bool {
        matches!(self.decisions(), Decisions::PerBundle | Decisions::Copies)
    }

    /// Refuses a router whose routes cannot be judged against a plan.
    pub fn require_routes(&self) -> Result<(), Problem> {
        self.decisions().require_routes()
    }

    /// Whether it finds only the routes that bundles ask for, unless all routers are to run.
    fn routes_on_demand(&self, scenario: &Scenario) -> bool {
        self.finds_routes_on_demand()
            && ROUTES_ON_DEMAND.under(scenario.engine) == Support::Honoured
            && scenario.route_tables.are_on_demand(&scenario.plan)
    }

    /// Refuses what the scenario's engine or this router cannot run, and gives all that the user is to be told.
    pub fn admit(&self, scenario: &Scenario) -> Result<Remarks, Problem> {
        if self.engine().is_some_and(|own| own != scenario.engine) {
            let cause = format!("this command runs routers alone, and {} is a whole node", self.kind);
            return Err(Problem::new("--router", cause, "give the hdtn-router of the same build"));
        } else if self.settings.keeps_packets && !scenario.engine.has_real_nodes() {
            let cause = format!("under {} the nodes are simulated, and send no packets", self.kind);
            return Err(Problem::new("--pcap", cause, "use --router whole:PATH"));
        } else if self.settings.real_time && scenario.has_key("clock") {
            let cause = "a router on the wall clock cannot follow a `clock` that is off";
            return Err(Problem::new("--real-time", cause, "leave one of the two out"));
        } else if self.settings.debugging.is_some() && self.engine().is_none() {
            let cause = format!("under {} there are no whole nodes and no programs", self.kind);
            return Err(Problem::new("--debug", cause, "use --router whole:PATH"));
        }
        let has_messages = self.decisions() == Decisions::Messages;
        let abilities = [(self.decides_bundles(), PER_BUNDLE_ROUTER), (has_messages, MESSAGING_ROUTER)];
        if let Some(why) = abilities.iter().filter(|it| it.0).find_map(|it| it.1.refusal(scenario.engine)) {
            return Err(Problem::new(
                "node_model",
                format!("{} is {why}", self.kind),
                "use another router, or ideal nodes",
            ));
        }
        let Remarks { warnings, mut notes } = self.remarks_on(scenario, &self.settings)?;
        notes.extend(self.note_on_tables(scenario));
        let mut warnings = [scenario.warnings.clone(), warnings, scenario.fit_for(scenario.engine)?].concat();
        warnings.extend(self.warning_on_tables(scenario));
        let is_read = self.hdtn_algorithm().is_some() || scenario.engine.rules().follows_hdtn_config;
        if scenario.shared_hdtn_config().file.is_given() && !is_read {
            let cause = format!("it has no effect under {} with ideal nodes", self.kind);
            warnings.push(Problem::new(
                scenario.place_of_shared_config(),
                cause,
                r#"use an HDTN router, or node_model = "hdtn""#,
            ));
        }
        Ok(Remarks { warnings, notes })
    }

    /// Points out routes on demand where the plan is just too small for them to be the default.
    fn note_on_tables(&self, scenario: &Scenario) -> Option<String> {
        let is_possible = self.finds_routes_on_demand()
            && ROUTES_ON_DEMAND.under(scenario.engine) == Support::Honoured
            && scenario.route_tables == RouteTables::BySize;
        let work = || {
            let destinations = Coverage::AsNeeded.destinations(scenario).len();
            destinations.saturating_mul(scenario.plan.contacts.len()).saturating_mul(scenario.nodes.len())
        };
        (is_possible && !self.routes_on_demand(scenario) && work() > MUCH_WORK_ON_TABLES).then(|| {
            r#"whole route tables are kept, which may be slow here; route_tables = "on_demand" gives the same fates sooner"#.to_owned()
        })
    }

    fn warning_on_tables(&self, scenario: &Scenario) -> Option<Problem> {
        let remedy =
            "builtin:cgr or builtin:cmr, with ideal nodes, finds only the routes that bundles ask for";
        if !scenario.route_tables.are_on_demand(&scenario.plan) || self.routes_on_demand(scenario) {
            return None;
        } else if scenario.route_tables == RouteTables::OnDemand {
            let cause = format!("it has no effect under {}", self.kind);
            // An engine that ignores the key has said so already.
            let is_news = ROUTES_ON_DEMAND.under(scenario.engine) == Support::Honoured;
            return is_news.then(|| Problem::new("route_tables", cause, remedy));
        }
        // In process, only the routers that could find routes on demand ever compute a table again.
        let recomputes = matches!(self.decisions(), Decisions::Table | Decisions::Unknown)
            && (self.finds_routes_on_demand() || !self.is_in_process());
        let cause = format!(
            "{} keeps whole route tables here, which may take very long in so large a plan",
            self.kind
        );
        recomputes.then(|| Problem::new(scenario.plan.source.path.display(), cause, remedy))
    }

    /// Why it cannot be told all that the scenario has, if it cannot. A real router is run to find out.
    pub fn inability(&self, scenario: &Scenario) -> Result<Option<&'static str>, RouterFailure> {
        self.kind.inability(scenario, &self.settings)
    }

    /// Fails if it follows another clock than the simulated one. A real router is run to find out, once.
    pub fn check_clock(&self, config: &ConfigFile) -> Result<(), RouterFailure> {
        if self.settings.real_time { Ok(()) } else { self.kind.check_clock(&self.settings, config) }
    }

    /// A digest of the router's code, flags and configs. A real router is run to find its libraries.
    pub fn digest(&self, config: &ConfigFile) -> Result<String, RouterFailure> {
        let mut key = self.identity(&self.settings, config)?;
        // The model of HDTN's nodes follows the config under any router.
        key.add(&(&self.settings.arguments, config.identity()));
        Ok(key.name())
    }
}

impl Decisions {
    pub fn require_routes(self) -> Result<(), Problem> {
        let cause = match self {
            Self::Copies => "this router copies bundles, and has no routes to judge",
            Self::Messages => {
                "this router finds its routes by messages, so it cannot be judged against a plan"
            }
            Self::Table | Self::PerBundle | Self::Unknown => return Ok(()),
        };
        Err(Problem::new(
            "--router",
            cause,
            "try it with `run` or `compare`, on a scenario that checks only bundles",
        ))
    }
}

fn unknown_algorithm(key: &RouterKey, algorithm: &str, known: &[&str]) -> Problem {
    let cause = format!("`{}`: this router has no algorithm `{}`", excerpt(&key.spec), excerpt(algorithm));
    Problem::new(&key.place, cause, format!("it has {}", known.join(", ")))
}

/// What a shell would run for a bare `name`.
fn program_on_path(name: &str) -> Option<PathBuf> {
    let search = std::env::var_os("PATH").filter(|_| !name.contains('/'))?;
    let is_program = |path: &PathBuf| path.metadata().is_ok_and(|it| it.is_file() && it.mode() & 0o111 != 0);
    std::env::split_paths(&search).map(|folder| folder.join(name)).find(is_program)
}

/// The files that `arguments` name, as a whole argument or after its `=`.
fn files_named_in(arguments: &[String], folder: &Path) -> Vec<PathBuf> {
    let words =
        arguments.iter().flat_map(|word| [Some(&**word), word.split_once('=').map(|(_, value)| value)]);
    words.flatten().map(|word| folder.join(word)).filter(|path| path.is_file()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_each_form() {
        let key = |spec| RouterKey { folder: "/base".into(), ..RouterKey::of_flag("--router", spec) };
        let parse = |spec| kind_of(&key(spec)).map(|kind| kind.to_string());
        assert_eq!(parse("bundled").unwrap(), "bundled:cgr");
        assert_eq!(parse("builtin:frozen").unwrap(), "builtin:frozen");
        assert_eq!(parse("bin/router").unwrap(), "/base/bin/router:cgr");
        assert_eq!(parse("/a:b/router:cmr").unwrap(), "/a:b/router:cmr");
        assert_eq!(parse("/a:b/router").unwrap(), "/a:b/router:cgr");
        assert_eq!(parse("ion:trees/4.1.3").unwrap(), "ion:/base/trees/4.1.3");
        assert_eq!(parse("ion:cmr").unwrap(), "/base/ion:cmr");
        for text in ["", ":cgr", "ion:", "exec:", "bundled:ospf", "bin/router:frozen"] {
            assert!(parse(text).is_err(), "{text}");
        }
    }
}
