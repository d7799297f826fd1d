//! `whole:PATH`, an `hdtn-one-process` for each node. It is a kind of router only in its spec: `nodes/` runs it.

use std::fmt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;

use super::cache::Key;
use super::hdtn::HdtnKind;
use super::kind::{Backend, Decisions, Kind, Launch, Parsed, Registration};
use super::{Settings, Workspace, kind_of, program_on_path};
use crate::deployment::Member;
use crate::hdtn::Algorithm;
use crate::hdtn::config::ConfigFile;
use crate::host::simulated::{self, News, World, check_loadable, has_fixed_addresses};
use crate::host::{Fault, Log, Usage, files_under};
use crate::input::{Problem, Remarks, excerpt};
use crate::plan::write::fit::Fitted;
use crate::plan::{Contact, Network};
use crate::scenario::{EngineKind, Program, RouterKey, Scenario};
use crate::sim::router::RouterFailure;
use crate::units::{NodeId, Time};

/// Time 0 as a Unix time. It is midnight on 1 January 2035, so that a log's time of day is the simulated time.
pub const EPOCH: Time = Time::seconds(2_051_222_400);
const TIME_FOR_HELP: Time = Time::seconds(60);
/// Where HDTN's build folder has its applications, seen from the folder of `hdtn-one-process`.
const APPLICATIONS: [&str; 2] = ["", "../../common/bpcodec/apps"];

inventory::submit!(Registration { prefix: "whole", form: "whole:PATH[:cgr|:cmr]", parse });

struct WholeKind(HdtnKind);

/// The node or the programs that are to wait for a debugger where they fail, and at `time`.
#[derive(Clone)]
pub struct Debugging {
    pub name: String,
    pub time: Time,
}

impl Debugging {
    pub fn is_of_node(&self, network: &Network, node: NodeId) -> bool {
        self.name == node.to_string() || network.named(&self.name).contains(&node)
    }

    fn check(&self, scenario: &Scenario) -> Result<(), Problem> {
        let network = &scenario.network;
        let is_known = network.nodes.iter().any(|&node| self.is_of_node(network, node))
            || scenario.programs.iter().any(|program| program.name == self.name);
        if !is_known {
            let cause = format!("`{}` is neither a node nor a program", excerpt(&self.name));
            return Err(Problem::new("--debug", cause, "give a node's number or name, or a program's name"));
        } else if (scenario.duration..Time::NEVER).contains(&self.time) {
            return Err(Problem::new(
                "--debug-at",
                format!("the run ends at {} s", scenario.duration),
                "give an earlier time",
            ));
        }
        let mut nodes =
            network.nodes.iter().zip(&scenario.nodes).filter(|it| self.is_of_node(network, *it.0));
        if nodes.any(|(_, node)| {
            node.kills.iter().any(|kill| !kill.is_gentle && (kill.time..kill.restart).contains(&self.time))
        }) {
            return Err(Problem::new(
                "--debug-at",
                "a `kill` has ended the node by then",
                "give a time at which it runs",
            ));
        }
        Ok(())
    }
}

fn parse(after_colon: Option<&str>, key: &RouterKey) -> Parsed {
    let unnamed =
        || Problem::new(&key.place, "`whole` names no program", "give whole:path/to/hdtn-one-process");
    let spec = after_colon.filter(|it| !it.is_empty()).ok_or_else(unnamed)?.to_owned();
    Ok(Arc::new(WholeKind(HdtnKind::parse(&RouterKey { spec, ..key.clone() })?)))
}

/// Each node's `hdtn-one-process` and algorithm: its own, or else those of `usual`.
pub fn builds(scenario: &Scenario, usual: &dyn Kind) -> Result<Vec<(PathBuf, Algorithm)>, Problem> {
    let build = |kind: &dyn Kind, place: &str| {
        let build = kind.engine().and(kind.programs().pop()).zip(kind.hdtn_algorithm());
        let cause = || format!("{kind} is no whole node, and only such a node can have a build of its own");
        build.ok_or_else(|| Problem::new(place, cause(), "give whole:path/to/hdtn-one-process"))
    };
    let of_node = |own: &Option<RouterKey>| match own {
        Some(key) => build(&*kind_of(key)?, &key.place),
        None => build(usual, "--router"),
    };
    scenario.nodes.iter().map(|node| of_node(&node.router)).collect()
}

/// Looks for a program in its folder, then among the applications of its node's build, and then on `PATH`.
pub fn locate(program: &Program, node: &Path) -> Result<PathBuf, Problem> {
    let name = &program.command[0];
    let beside = APPLICATIONS
        .iter()
        .filter(|_| !name.contains('/'))
        .filter_map(|folder| Some(node.parent()?.join(folder)));
    let mut places = [program.folder.clone()].into_iter().chain(beside).map(|folder| folder.join(name));
    let path = places.find(|path| path.is_file()).or_else(|| program_on_path(name)).ok_or_else(|| {
        let cause = format!(
            "`{}` is neither beside the scenario, nor beside the node's build, nor on PATH",
            excerpt(name)
        );
        Problem::new(&program.place, cause, "give its path")
    })?;
    let unfit = |fault: Fault| Problem::new(&program.place, fault.to_string(), "see docs/host.md");
    check_loadable(&path).map_err(unfit).map(|()| path)
}

/// What a build shows when it is asked for its help.
pub struct Probe {
    pub help: String,
    /// The program, and the libraries that it has loaded.
    code: Vec<PathBuf>,
}

pub fn probe(program: &Path, settings: &Settings) -> Result<Probe, RouterFailure> {
    let workspace = Workspace::new(None, Usage::default(), settings)?;
    let mut world = World::new(workspace.path(), EPOCH, Usage::default(), settings.supervision.clone())?;
    let (mut command, log) =
        (Command::new(program), Log { path: workspace.path().join("help.log"), lasting: None });
    command.arg("--help").current_dir(workspace.path());
    let (guest, mut help) = (
        world.start(simulated::Launch {
            machine: 0,
            command,
            log,
            seed: 0,
            conditions: Default::default(),
        })?,
        Vec::new(),
    );
    while world.now() < EPOCH + TIME_FOR_HELP {
        for item in world
            .advance(EPOCH + TIME_FOR_HELP, &[])
            .map_err(|setback| world.explain(guest, setback.fault))?
        {
            if let News::Output(_, bytes) = item {
                help.extend(bytes);
            }
        }
    }
    Ok(Probe { help: String::from_utf8_lossy(&help).into(), code: world.code_of(guest) })
}

impl fmt::Display for WholeKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "whole:{}", self.0)
    }
}

impl Kind for WholeKind {
    fn backend(&self, _: Launch) -> Result<Box<dyn Backend>, RouterFailure> {
        Err(RouterFailure::new("a whole node's router cannot be run alone; give its hdtn-router"))
    }

    fn decisions(&self) -> Decisions {
        Decisions::Table
    }

    fn engine(&self) -> Option<EngineKind> {
        Some(EngineKind::Whole)
    }

    fn short_name(&self, version: Option<&str>) -> String {
        version.map_or(self.to_string(), |version| {
            format!("whole {version} {}", self.0.algorithm.name().to_uppercase())
        })
    }

    fn programs(&self) -> Vec<PathBuf> {
        self.0.programs()
    }

    fn files_for(&self, scenario: &Scenario) -> Result<Vec<PathBuf>, Problem> {
        let builds = builds(scenario, self)?;
        let mut files =
            Vec::from_iter(builds.iter().map(|build| build.0.clone()).filter(|it| *it != self.0.program));
        files.extend(scenario.deployment.members().flat_map(Member::named_files).filter_map(|it| it.found));
        for program in &scenario.programs {
            files.push(locate(program, &builds[program.node].0)?);
            for named in program.named_files() {
                let inner =
                    files_under(&named).map(|files| Vec::from_iter(files.iter().map(|it| named.join(it))));
                files.extend(inner.unwrap_or(vec![named]));
            }
        }
        Ok(files)
    }

    fn identity(&self, settings: &Settings, _: &ConfigFile) -> Result<Key, RouterFailure> {
        let files = [self.programs(), probe(&self.0.program, settings)?.code].concat();
        let mut key = Key::of_files(&files).map_err(RouterFailure::new)?;
        key.add(&self.0.algorithm.name());
        Ok(key)
    }

    fn check_presence(&self, _: &Settings, _: &ConfigFile) -> Result<(), RouterFailure> {
        Ok(check_loadable(&self.0.program)?)
    }

    fn remarks_on(&self, scenario: &Scenario, settings: &Settings) -> Result<Remarks, Problem> {
        if settings.real_time {
            let cause = format!("{self} keeps simulated time");
            return Err(Problem::new("--real-time", cause, "`emulate` runs whole nodes on the wall clock"));
        } else if settings.hdtn_distributed_config.is_given() {
            let cause = format!("{self} is one process, which reads no such config");
            return Err(Problem::new("--hdtn-distributed-config", cause, "leave it out"));
        }
        self.files_for(scenario)?;
        settings.debugging.iter().try_for_each(|it| it.check(scenario))?;
        let mut remarks = self.0.remarks_on(scenario, settings)?;
        remarks.warnings.extend((!has_fixed_addresses()).then(|| {
            let cause = "this system does not let a program's addresses be fixed, so one that depends on them may differ from run to run";
            Problem::new("--router", cause, "see docs/host.md")
        }));
        Ok(remarks)
    }

    fn rounded_network(&self, scenario: &Scenario) -> Option<Network> {
        self.0.rounded_network(scenario)
    }

    fn fit_plan(&self, scenario: &Scenario, contacts: &[Contact]) -> Option<Fitted> {
        self.0.fit_plan(scenario, contacts)
    }

    fn fit_upload(&self, scenario: &Scenario, contacts: &[Contact], time: Time) -> Option<Vec<Contact>> {
        self.0.fit_upload(scenario, contacts, time)
    }

    fn hdtn_algorithm(&self) -> Option<Algorithm> {
        self.0.hdtn_algorithm()
    }
}
