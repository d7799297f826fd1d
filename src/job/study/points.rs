//! The scenario at each point of a study. Points share their plans and their routers.

use std::collections::HashMap;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::{Map, Value};
use sha2::{Digest, Sha256};

use super::results::Record;
use super::sweep::Setting;
use super::watched::Watched;
use super::{Runner, metrics, parts};
use crate::input::digest::digest;
use crate::input::{Problem, Remarks, add_new, excerpt};
use crate::job::Error;
use crate::job::run::{Listener, Run, RunResult};
use crate::report::bundles_csv::BundlesCsv;
use crate::router::{Router, Settings};
use crate::scenario::{Change, Recipe, Scenario};
use crate::sim::Coverage;

pub struct Point {
    /// The user's `KEY=VALUE` texts that lead to it.
    pub settings: Vec<String>,
    recipe: Recipe,
    /// A digest of everything that its results depend on.
    pub fingerprint: String,
    pub router: Arc<Router>,
    pub has_expectations: bool,
    seed: u64,
    watched: Vec<Watched>,
}

impl Point {
    /// This point with further `KEY=VALUE` texts, which name no file and no router. It is checked only when it runs.
    pub fn with_settings(&self, settings: Vec<String>) -> Result<Self, Problem> {
        let fingerprint = digest([&self.fingerprint].into_iter().chain(&settings).map(String::as_bytes));
        let (recipe, router) = (self.recipe.clone().with_settings(&settings)?, self.router.clone());
        Ok(Self { settings, recipe, fingerprint, router, watched: self.watched.clone(), ..*self })
    }

    pub fn scenario(&self, seed: Option<u64>) -> Result<Scenario, Problem> {
        self.recipe.clone().with(seed.map(Change::Seed)).check()
    }

    /// Fails if a file that its runs read has changed since it was prepared.
    pub fn check_inputs(&self) -> Result<(), Error> {
        Ok(self.watched.iter().try_for_each(Watched::check)?)
    }
}

#[derive(Clone)]
pub struct Replication {
    pub point: Arc<Point>,
    /// The run's number among those of its point, from 1.
    pub number: u64,
}

impl Replication {
    /// The file in which its bundles are kept.
    pub fn bundles_in(&self, folder: &Path) -> PathBuf {
        folder.join(format!("{}-{}.csv", self.point.fingerprint, self.number))
    }

    /// The run's seed is a hash, so that studies with neighbouring seeds share no runs. It has 48 bits, which
    /// spreadsheets, R and JavaScript keep exactly.
    pub fn seed(&self) -> u64 {
        let hash = Sha256::digest([self.point.seed, self.number].map(u64::to_le_bytes).as_flattened());
        hash[..6].iter().fold(0, |seed, &byte| seed << 8 | u64::from(byte))
    }
}

pub struct Points {
    /// The scenario before any point's settings.
    base: Recipe,
    /// A spec that takes the place of the scenario's router.
    router: Option<String>,
    router_settings: Settings,
    /// The digest of this program, which is the simulator.
    program: String,
    plan_digests: HashMap<PathBuf, String>,
    /// Each router so far, with its digest and its programs.
    routers: Vec<(Arc<Router>, String, Vec<Watched>)>,
    prepared: HashMap<Vec<String>, Arc<Point>>,
    pub remarks: Remarks,
    pub inputs: Vec<PathBuf>,
    /// The metrics of single nodes, links and flows that each run is to have.
    pub of_parts: Vec<String>,
    /// The folder for each run's bundles, if those are kept.
    pub bundles: Option<PathBuf>,
}

impl Points {
    /// `measure` says what is measured beyond the summary, since a stored run is of use only if it has that.
    pub fn new(
        base: Recipe,
        router: Option<String>,
        router_settings: Settings,
        measure: &str,
    ) -> Result<Self, Error> {
        let (program, inputs) =
            (Router::reference().digest(&Default::default())? + measure, vec![base.path().to_owned()]);
        let (plan_digests, routers, prepared, remarks, of_parts, bundles) = Default::default();
        Ok(Self {
            base,
            router,
            router_settings,
            program,
            plan_digests,
            routers,
            prepared,
            remarks,
            inputs,
            of_parts,
            bundles,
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
        self.prepare_blaming(settings.iter().map(Setting::text).collect(), &relocate)
    }

    pub fn prepare_blaming(
        &mut self,
        settings: Vec<String>,
        relocate: &dyn Fn(Problem) -> Problem,
    ) -> Result<Arc<Point>, Error> {
        if let Some(point) = self.prepared.get(&settings) {
            return Ok(point.clone());
        }
        let scenario =
            self.base.clone().with_settings(&settings).and_then(|it| it.check()).map_err(relocate)?;
        self.base.share_plans_of(&scenario.recipe);
        let key = scenario.recipe.router(self.router.as_deref());
        let router =
            key.and_then(|key| Router::parse(&key, self.router_settings.clone())).map_err(relocate)?;
        let scenario = router.adapted(&scenario).map_err(relocate)?.unwrap_or(scenario);
        let Remarks { warnings, notes } = router.admit(&scenario).map_err(relocate)?;
        self.remarks.add(Remarks { warnings: warnings.into_iter().map(relocate).collect(), notes });
        let (router, identity, mut watched) = self.shared(router, &scenario)?;
        let plan = &scenario.plan.source;
        let plan_digest =
            self.plan_digests.entry(plan.path.clone()).or_insert_with(|| digest([plan.text.as_bytes()]));
        let resolved = scenario.to_toml(plan_digest, &identity);
        let attachments = scenario.attachments.iter().map(|file| file.source.text.as_bytes());
        let further = router.files_for(&scenario).map_err(relocate)?;
        let digests =
            Vec::from_iter(further.iter().map(|path| digest([&*std::fs::read(path).unwrap_or_default()])));
        let parts = [self.program.as_bytes(), resolved.as_bytes()].into_iter().chain(attachments);
        let fingerprint = digest(parts.chain(digests.iter().map(String::as_bytes)));

        watched.extend(further.into_iter().map(Watched::new));
        watched.extend(scenario.attachments.iter().map(|file| Watched::new(file.source.path.clone())));
        add_new(&mut self.inputs, scenario.input_paths().map(Path::to_owned));
        let (has_expectations, Scenario { recipe, seed, .. }) = (!scenario.expectations.is_empty(), scenario);
        let point = Arc::new(Point {
            settings: settings.clone(),
            recipe,
            fingerprint,
            router,
            has_expectations,
            seed,
            watched,
        });
        self.prepared.insert(settings, point.clone());
        Ok(point)
    }

    fn shared(
        &mut self,
        router: Router,
        scenario: &Scenario,
    ) -> Result<(Arc<Router>, String, Vec<Watched>), Error> {
        if let Some(known) = self.routers.iter().find(|(known, ..)| known.spec() == router.spec()) {
            return Ok(known.clone());
        }
        let known = router.programs();
        let mut files = Vec::from_iter(known.iter().cloned().map(Watched::new));
        let identity = router.digest(&scenario.shared_hdtn_config().file);
        let identity = identity.map_err(|it| Error::from(it).noting(format!("router: {}", router.kind)))?;
        // Some are known only once the router has been loaded.
        files.extend(router.programs().into_iter().filter(|it| !known.contains(it)).map(Watched::new));
        let shared = (Arc::new(router), identity, files);
        self.routers.push(shared.clone());
        Ok(shared)
    }

    /// Says of each router that is the user's own command how far it is known to be the same as in earlier runs.
    pub fn unchecked_routers(&self) -> impl Iterator<Item = String> {
        self.routers.iter().filter_map(|(router, ..)| {
            Some(format!(
                "earlier runs are used again, since the files of `{}` have not changed; {} are not checked, so \
                 give --fresh if one has changed",
                router.spec(),
                router.unchecked_inputs()?
            ))
        })
    }

    /// Whether the run's expectations held, and its metrics. Its bundles are written to `file`.
    fn measure(
        &self,
        scenario: &Scenario,
        router: &Router,
        file: Option<PathBuf>,
    ) -> Result<(bool, Map<String, Value>), Error> {
        let problem = |error| {
            Error::of_output(Problem::cannot(
                "keep the run's bundles",
                "keep_bundles",
                "make room, or give another --out",
            )(error))
        };
        let create = |path: &Path| {
            let folder = path.parent().unwrap_or(path);
            std::fs::create_dir_all(folder)?;
            BundlesCsv::new(BufWriter::new(std::fs::File::create(path)?))
        };
        let mut bundles = file.as_deref().map(create).transpose().map_err(problem)?;
        let listener = bundles.as_mut().map(|it| Box::new(it) as Listener);
        let run = Run { scenario, router, coverage: Coverage::AsNeeded };
        let RunResult { summary, totals, .. } = run.result_with(listener)?;
        bundles.iter_mut().try_for_each(|it| it.out.flush()).map_err(problem)?;
        let mut all = metrics::of(&summary);
        all.extend(parts::of(scenario, &totals, &self.of_parts));
        Ok((summary.expectations_held(), all))
    }

    /// The metrics of a run with no bundles, which takes no time, so that a misspelt name is found at once.
    pub fn metric_names(&self, point: &Point) -> Result<Vec<String>, Error> {
        let scenario = point.recipe.check()?.without_bundles();
        // No other router can take the scenario of whole nodes, so they run for no time.
        let idle = match point.router.engine() {
            Some(_) => self.measure(&scenario.of_no_length(), &point.router.twin(), None)?,
            None => self.measure(&scenario, &Router::reference(), None)?,
        };
        Ok(idle.1.into_iter().map(|(name, _)| name).collect())
    }
}

impl Runner for Points {
    fn prepare(&mut self, settings: Vec<String>) -> Result<Arc<Point>, Error> {
        self.prepare_blaming(settings, &|problem| problem)
    }

    fn run(&self, replication: &Replication) -> Record {
        let (point, file) =
            (&replication.point, self.bundles.as_deref().map(|it| replication.bundles_in(it)));
        let scenario = point.scenario(Some(replication.seed())).map_err(Error::from);
        let result = scenario.and_then(|it| self.measure(&it, &point.router.twin(), file));
        Record::new(replication, point.check_inputs().and(result))
    }
}
