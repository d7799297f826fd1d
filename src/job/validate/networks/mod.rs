//! `validate` with whole nodes: runs networks under several orders of threads, and audits every node.

mod baseline;
mod draft;
mod drawn;
mod evidence;
mod findings;
mod sample;
mod suite;
mod verdict;
mod witness;

use std::path::PathBuf;

use rayon::prelude::*;

pub use baseline::is_of_whole_nodes;
pub use suite::names as network_names;

use baseline::{Baseline, Choice};
use sample::{Build, Sample};

use super::{Narrowing, Shard, ValidateJob};
use crate::hdtn::config::ConfigFile;
use crate::input::document::Value;
use crate::input::{Problem, Remarks};
use crate::job::{Conclusion, Error, RouterOptions, Watcher, claim_folder, pool};
use crate::report::stored::told::write_remarks;
use crate::router::kind_of;
use crate::scenario::{Change, EngineKind, Recipe, RouterKey, Scenario, USUAL_SEED};

pub const NEWEST_NETWORKS: u32 = 2;
const USUAL_BUDGET: u64 = 16;
/// Each case's first drawn order is below this, and the orders that test a suspicion count from it.
const FIRST_TESTING_ORDER: u64 = 1_000;

pub struct Case {
    name: String,
    /// The user's file, if it is not built in.
    path: Option<PathBuf>,
    /// It expects nothing but that no node has a fault.
    scenario: Scenario,
}

/// All that has been read and checked.
struct Gate<'a> {
    job: &'a ValidateJob,
    watcher: &'a Watcher,
    options: RouterOptions,
    choice: Choice,
    cases: Vec<Case>,
    /// The build under test, and then that of `--against`.
    builds: Vec<Build>,
}

impl Case {
    fn new(
        name: String,
        path: Option<PathBuf>,
        recipe: Recipe,
        config: &ConfigFile,
    ) -> Result<Self, Problem> {
        let audit = Value::table([("node_faults", Some(Value::number(0)))]);
        let changes = [Change::Engine(EngineKind::Whole), Change::Key("expect".to_owned(), Some(audit))];
        Ok(Self { name, path, scenario: recipe.with(changes).with_hdtn_config(config).check()? })
    }

    /// The orders under which every build runs it: threads in turn, and one order that is drawn.
    fn first_orders(&self, seed: u64) -> [u64; 2] {
        let drawn = crc32fast::hash(format!("{seed} {}", self.scenario.name).as_bytes());
        [USUAL_SEED, USUAL_SEED + 1 + u64::from(drawn) % (FIRST_TESTING_ORDER - USUAL_SEED - 1)]
    }

    /// What makes one case plainer than another, and quicker.
    fn size(&self) -> (u64, usize) {
        (self.scenario.expected_bundles, self.scenario.plan.contacts.len())
    }
}

fn testing_orders(range: std::ops::Range<usize>) -> impl Iterator<Item = u64> {
    range.map(|number| FIRST_TESTING_ORDER + number as u64)
}

pub fn is_whole(spec: &str) -> bool {
    kind_of(&RouterKey::of_flag("", spec)).is_ok_and(|kind| kind.engine() == Some(EngineKind::Whole))
}

impl ValidateJob {
    pub(super) fn has_whole_nodes(&self) -> bool {
        is_whole(&self.router) || self.against.as_ref().is_some_and(|it| is_whole(&it.router))
    }

    fn refuse_flags_of_routers(&self) -> Result<(), Problem> {
        let Narrowing { until, nodes, destinations } = &self.narrowing;
        let flags = [
            ("--until", until.is_some()),
            ("--node", !nodes.is_empty()),
            ("--destination", !destinations.is_empty()),
            ("--slurm", self.slurm.is_some()),
            ("--tolerance", self.tolerance.is_some() && self.against.is_none()),
        ];
        if let Some((flag, _)) = flags.into_iter().find(|flag| flag.1) {
            let cause = "it is for routers that run alone, and `whole:` runs whole networks";
            return Err(Problem::new(flag, cause, "leave it out; --case and --shard bound the work"));
        } else if self.suite.is_some_and(|suite| !(1..=NEWEST_NETWORKS).contains(&suite)) {
            return Err(Problem::new(
                "--suite",
                format!("the suite of `whole:` has only versions 1 to {NEWEST_NETWORKS}"),
                "leave it out",
            ));
        } else if self.against.as_ref().is_some_and(|it| is_whole(&it.router) != is_whole(&self.router)) {
            let cause = "one of it and --router is a whole node, and the other is not";
            return Err(Problem::new("--against", cause, "give both as whole:PATH, or two routers"));
        }
        Ok(())
    }

    fn cases(&self, choice: &Choice, config: &ConfigFile) -> Result<Vec<Case>, Problem> {
        let mut cases = Vec::new();
        for path in &choice.files {
            let recipe = Recipe::load_any(path, &choice.plan_options.read()?)?
                .with_settings(&choice.plan_options.settings())?;
            let case = Case::new(path.display().to_string(), Some(path.clone()), recipe, config)?;
            if case.scenario.flows.is_empty() {
                return Err(Problem::new(
                    path.display(),
                    "it has no bundles, so no node could fail",
                    "add [[traffic]]",
                ));
            }
            cases.push(case);
        }
        let is_usual = choice.files.is_empty() && choice.cases.is_empty();
        let count = choice.budget.unwrap_or(if is_usual { USUAL_BUDGET } else { 0 }) + choice.random;
        let mut names = if is_usual { suite::names(choice.suite) } else { choice.cases.clone() };
        names.extend((1..=count).map(|number| drawn::name(choice.seed, number)));
        let drafts = suite::of_version(NEWEST_NETWORKS);
        for name in indexmap::IndexSet::<_>::from_iter(names) {
            let recipe = suite::named(&drafts, &name)?.recipe(&name)?;
            cases.push(Case::new(name, None, recipe, config)?);
        }
        Ok(cases)
    }

    fn open_gate<'a>(
        &'a self,
        baseline: Option<&Baseline>,
        watcher: &'a Watcher,
    ) -> Result<Gate<'a>, Problem> {
        self.refuse_flags_of_routers()?;
        let (choice, mut options) = (Choice::of(self, baseline), self.options.clone());
        baseline.iter().for_each(|it| options.setup.fill_from(&it.router));
        // A bare path takes the baseline's algorithm.
        let is_bare = [":cgr", ":cmr"].iter().all(|end| !self.router.ends_with(end));
        let algorithm = baseline.and_then(|it| it.router.algorithm.as_ref()).filter(|_| is_bare);
        let spec = algorithm.map_or(self.router.clone(), |name| format!("{}:{name}", self.router));
        let specs = [("--router", &spec)]
            .into_iter()
            .chain(self.against.as_ref().map(|it| ("--against", &it.router)));
        let builds = specs
            .map(|(flag, spec)| options.router(&RouterKey::of_flag(flag, spec), watcher).map(Build::new));
        let (builds, cases) =
            (builds.collect::<Result<_, _>>()?, self.cases(&choice, &options.hdtn_config()?)?);
        Ok(Gate { job: self, watcher, options, choice, cases, builds })
    }

    pub(super) fn judge_networks(
        &self,
        begun: Result<(), Problem>,
        watcher: &Watcher,
    ) -> Result<Conclusion, Error> {
        let read = begun.and_then(|()| {
            let baseline = self.baseline.as_deref().map(Baseline::load).transpose()?;
            Ok((self.open_gate(baseline.as_ref(), watcher)?, baseline))
        });
        let own = read
            .iter()
            .flat_map(|(gate, _)| &gate.cases)
            .filter_map(|it| it.path.as_deref().zip(Some(&it.scenario)));
        let inputs = own
            .flat_map(|(path, scenario)| scenario.input_paths().chain([path]))
            .chain(self.plans.iter().map(|it| &**it));
        let folder = claim_folder(self.out.as_deref(), &Vec::from_iter(inputs), read.is_ok());
        let ((mut gate, baseline), mut folder) = (read?, folder?);
        let remarks = gate.admit(baseline.as_ref())?;
        watcher.tell(&remarks);
        if let Some(folder) = &mut folder {
            write_remarks(folder, "", &remarks).map_err(folder.problem())?;
            for case in gate.cases.iter().filter(|case| self.cases.contains(&case.name)) {
                let (place, about) = (format!("cases/{}", case.name), format!("The case {}.", case.name));
                witness::write(&case.scenario, &gate.builds[0], folder, &place, &about)?;
            }
        }
        let mut positions = 0..;
        gate.cases.retain(|_| positions.next().is_some_and(|position| self.shard.has(position)));
        // Whole nodes keep their core busy, so the threads that wait for routers would be too many.
        pool(self.threads.div_ceil(2), "validate")?.install(|| match &self.against {
            Some(against) => gate.compare(against, folder),
            None => gate.find_faults(baseline.as_ref(), folder),
        })
    }
}

impl Gate<'_> {
    /// Refuses what cannot run, and sees that each build starts.
    fn admit(&self, baseline: Option<&Baseline>) -> Result<Remarks, Error> {
        let mut remarks = Remarks::default();
        for case in self.cases.iter().filter(|case| case.path.is_some()) {
            self.builds
                .iter()
                .try_for_each(|build| build.router.admit(&case.scenario).map(|it| remarks.add(it)))?;
        }
        let start =
            Case::new(String::new(), None, suite::start().recipe("start")?, &self.options.hdtn_config()?)?;
        // The old one first, since without it no commit could be judged.
        for (position, build) in self.builds.iter().enumerate().rev() {
            build.check_start(&start.scenario).map_err(|error| self.job.of_untestable(position, error))?;
        }
        remarks.warnings.extend(
            self.job.baseline.as_deref().zip(baseline).into_iter().flat_map(|(path, it)| it.gaps(path, self)),
        );
        Ok(remarks)
    }

    /// Runs a case under each of `orders`, on all cores.
    fn run(&self, build: usize, case: &Case, orders: &[u64]) -> Result<Vec<Sample>, Error> {
        let run = |&order: &u64| {
            self.sample(build, &case.scenario, order).map_err(|error| error.on_plan(&case.name))
        };
        orders.par_iter().with_max_len(1).map(run).collect()
    }

    fn sample(&self, build: usize, scenario: &Scenario, order: u64) -> Result<Sample, Error> {
        let sample = self.builds[build].sample(scenario, order);
        self.watcher.check().and(sample.map_err(|error| self.job.of_untestable(build, error)))
    }

    fn limit_of_shard(&self) -> Option<String> {
        (self.job.shard != Shard::WHOLE)
            .then(|| format!("this is shard {}; the others have the rest of the cases", self.job.shard))
    }
}
