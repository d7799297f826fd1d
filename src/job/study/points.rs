//! The scenario at each point of a study. Points share their plans and their routers.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use sha2::{Digest, Sha256};

use super::metrics;
use super::results::{Failure, Record};
use super::sweep::Setting;
use super::watched::Watched;
use crate::Error;
use crate::input::digest::digest;
use crate::input::{Problem, Source, excerpt};
use crate::job::run::Run;
use crate::plan::{ContactPlan, ReadOptions};
use crate::report::Summary;
use crate::router::{Router, RouterSpec, Settings};
use crate::scenario::{FILE_LIMIT_MIB, Scenario};
use crate::sim::Coverage;

pub struct Point {
    /// As for `--set`.
    pub settings: Vec<String>,
    /// Of everything that its results depend on.
    pub fingerprint: String,
    pub router: Arc<Router>,
    seed: u64,
    watched: Vec<Watched>,
}

#[derive(Clone)]
pub struct Replication {
    pub point: Arc<Point>,
    /// From 1.
    pub number: u64,
}

impl Replication {
    /// A hash, so that studies with neighbouring seeds share no runs. It has 48 bits, which
    /// spreadsheets, R and JavaScript keep exactly.
    pub fn seed(&self) -> u64 {
        let hash = Sha256::digest([self.point.seed, self.number].map(u64::to_le_bytes).as_flattened());
        hash[..6].iter().fold(0, |seed, &byte| seed << 8 | u64::from(byte))
    }
}

pub struct Points {
    source: Source,
    /// In place of the scenario's.
    router: Option<RouterSpec>,
    router_settings: Settings,
    /// The digest of this program, which is the simulator.
    program: String,
    plans: Mutex<HashMap<String, Arc<ContactPlan>>>,
    plan_digests: HashMap<PathBuf, String>,
    noted_plans: HashSet<(PathBuf, String, bool)>,
    /// Each with its identity and its files.
    routers: Vec<(Arc<Router>, String, Vec<Watched>)>,
    prepared: HashMap<Vec<String>, Arc<Point>>,
    /// Each once.
    pub warnings: Vec<Problem>,
    /// Of what is rounded or renumbered for a real router.
    pub notes: Vec<String>,
    pub inputs: Vec<PathBuf>,
}

impl Points {
    pub fn new(
        scenario: &Path,
        router: Option<RouterSpec>,
        router_settings: Settings,
    ) -> Result<Self, Error> {
        let program = Router::reference().identity()?;
        let (plans, plan_digests, noted_plans, routers, prepared, warnings, notes) = Default::default();
        let (source, inputs) = (Source::read(scenario, FILE_LIMIT_MIB)?, vec![scenario.to_owned()]);
        Ok(Self {
            source,
            router,
            router_settings,
            program,
            plans,
            plan_digests,
            noted_plans,
            routers,
            prepared,
            warnings,
            notes,
            inputs,
        })
    }

    fn scenario(&self, settings: &[String]) -> Result<Scenario, Problem> {
        Scenario::parse(self.source.clone(), settings, |path: &Path, options: &ReadOptions| {
            let mut plans = self.plans.lock().unwrap_or_else(PoisonError::into_inner);
            let key = format!("{path:?} {options:?}");
            if !plans.contains_key(&key) {
                plans.insert(key.clone(), Arc::new(ContactPlan::load(path, options)?));
            }
            Ok(plans[&key].clone())
        })
    }

    /// Checks the point. A bad value is blamed on the line of the study file that has it.
    pub fn point(&mut self, settings: &[Setting]) -> Result<Arc<Point>, Error> {
        let relocate = |mut problem: Problem| {
            let is_meant =
                |setting: &&Setting| problem.place == format!("--set {}", excerpt(&setting.text()));
            problem.place =
                settings.iter().rfind(is_meant).map_or(problem.place.clone(), |it| it.place.clone());
            problem
        };
        self.prepare(settings.iter().map(Setting::text).collect(), &relocate)
    }

    pub fn prepare(
        &mut self,
        settings: Vec<String>,
        relocate: &dyn Fn(Problem) -> Problem,
    ) -> Result<Arc<Point>, Error> {
        if let Some(point) = self.prepared.get(&settings) {
            return Ok(point.clone());
        }
        let scenario = self.scenario(&settings).map_err(relocate)?;
        let (router, identity, mut watched) =
            self.shared_router(self.router_of(&scenario).map_err(relocate)?)?;
        let plan = &scenario.plan.source;
        if self.noted_plans.insert((
            plan.path.clone(),
            router.spec.to_string(),
            scenario.hdtn_nodes.are_modelled,
        )) {
            add_new(&mut self.notes, router.notes_on(&scenario.plan));
            add_new(&mut self.warnings, router.warnings_on(&scenario));
        }
        let plan_digest =
            self.plan_digests.entry(plan.path.clone()).or_insert_with(|| digest([plan.text.as_bytes()]));
        let resolved = scenario.to_toml(plan_digest, &identity);
        let attachments = scenario.attachments.iter().map(|file| file.source.text.as_bytes());
        let fingerprint =
            digest([self.program.as_bytes(), resolved.as_bytes()].into_iter().chain(attachments));

        watched.extend(scenario.attachments.iter().map(|file| Watched::new(file.source.path.clone())));
        add_new(&mut self.inputs, scenario.input_paths().map(Path::to_owned));
        add_new(&mut self.warnings, scenario.warnings.iter().cloned().map(relocate));
        let point =
            Arc::new(Point { settings: settings.clone(), fingerprint, router, seed: scenario.seed, watched });
        self.prepared.insert(settings, point.clone());
        Ok(point)
    }

    fn router_of(&self, scenario: &Scenario) -> Result<RouterSpec, Problem> {
        let spec = match (&self.router, &scenario.router) {
            (Some(spec), _) => spec.clone(),
            (None, Some(key)) => RouterSpec::parse(&key.spec.clone()?, &key.folder, &key.place)?,
            (None, None) => RouterSpec::default(),
        };
        spec.check(scenario).map(|()| spec)
    }

    fn shared_router(&mut self, spec: RouterSpec) -> Result<(Arc<Router>, String, Vec<Watched>), Error> {
        if let Some(known) = self.routers.iter().find(|(router, ..)| router.spec == spec) {
            return Ok(known.clone());
        }
        let files = Watched::programs_of(&spec);
        let router = Router::new(spec, self.router_settings.clone());
        let identity =
            router.identity().map_err(|it| Error::from(it).noting(format!("router: {}", router.spec)))?;
        let shared = (Arc::new(router), identity, files);
        self.routers.push(shared.clone());
        Ok(shared)
    }

    fn summary(scenario: &Scenario, router: &Router) -> Result<Summary, Error> {
        Ok(Run { scenario, router, coverage: Coverage::AsNeeded }.report(Instant::now())?.0)
    }

    /// From a run with no bundles, which takes no time, so that a misspelt name is found at once.
    pub fn metric_names(&self, point: &Point) -> Result<Vec<String>, Error> {
        let idle = Self::summary(&self.scenario(&point.settings)?.without_bundles(), &Router::reference())?;
        Ok(metrics::of(&idle).into_iter().map(|(name, _)| name).collect())
    }

    pub fn run(&self, replication: &Replication) -> Record {
        let point = &replication.point;
        let scenario =
            self.scenario(&[&point.settings[..], &[format!("seed={}", replication.seed())]].concat());
        let summary = scenario.map_err(Error::from).and_then(|it| Self::summary(&it, &point.router.twin()));
        let summary = point.watched.iter().try_for_each(Watched::check).map_err(Error::from).and(summary);
        Record::new(&point.fingerprint, replication.number, summary.map_err(|error| Failure::from(&error)))
    }
}

pub fn add_new<T: PartialEq>(list: &mut Vec<T>, items: impl IntoIterator<Item = T>) {
    for item in items {
        if !list.contains(&item) {
            list.push(item);
        }
    }
}
