//! The scenario at each point of a study. Points share their plans and their routers.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use sha2::{Digest, Sha256};

use super::metrics;
use super::results::{Failure, Record};
use super::sweep::Setting;
use super::watched::Watched;
use crate::input::digest::digest;
use crate::input::{Problem, Remarks, add_new, excerpt};
use crate::job::Error;
use crate::job::run::Run;
use crate::report::Summary;
use crate::router::{Decisions, Router, Settings};
use crate::scenario::{Change, Recipe, Scenario};
use crate::sim::Coverage;

pub struct Point {
    /// The user's `KEY=VALUE` texts that lead to it.
    pub settings: Vec<String>,
    recipe: Recipe,
    /// A digest of everything that its results depend on.
    pub fingerprint: String,
    pub router: Arc<Router>,
    seed: u64,
    watched: Vec<Watched>,
}

#[derive(Clone)]
pub struct Replication {
    pub point: Arc<Point>,
    /// The run's number among those of its point, from 1.
    pub number: u64,
}

impl Replication {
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
}

impl Points {
    pub fn new(base: Recipe, router: Option<String>, router_settings: Settings) -> Result<Self, Error> {
        let (program, inputs) =
            (Router::reference().digest(&Default::default())?, vec![base.path().to_owned()]);
        let (plan_digests, routers, prepared, remarks) = Default::default();
        Ok(Self { base, router, router_settings, program, plan_digests, routers, prepared, remarks, inputs })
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
        let Scenario { recipe, seed, .. } = scenario;
        let point =
            Arc::new(Point { settings: settings.clone(), recipe, fingerprint, router, seed, watched });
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
        let files = router.programs().into_iter().map(Watched::new).collect();
        let identity = router.digest(&scenario.shared_hdtn_config().file);
        let identity = identity.map_err(|it| Error::from(it).noting(format!("router: {}", router.kind)))?;
        let shared = (Arc::new(router), identity, files);
        self.routers.push(shared.clone());
        Ok(shared)
    }

    /// Says of each router that is the user's own command how far it is known to be the same as in earlier runs.
    pub fn unchecked_routers(&self) -> impl Iterator<Item = String> {
        let commands = self.routers.iter().filter(|(router, ..)| router.decisions() == Decisions::Unknown);
        commands.map(|(router, ..)| {
            format!(
                "earlier runs are used again, since the files that `{}` names have not changed; what those import or \
                 read is not checked, so give --fresh if that has changed",
                router.spec()
            )
        })
    }

    fn summary(scenario: &Scenario, router: &Router) -> Result<Summary, Error> {
        Run { scenario, router, coverage: Coverage::AsNeeded }.summary()
    }

    /// The metrics of a run with no bundles, which takes no time, so that a misspelt name is found at once.
    pub fn metric_names(&self, point: &Point) -> Result<Vec<String>, Error> {
        let scenario = point.recipe.check()?.without_bundles();
        // No other router can take the scenario of whole nodes, so they run for no time.
        let idle = match point.router.engine() {
            Some(_) => Self::summary(&scenario.of_no_length(), &point.router.twin())?,
            None => Self::summary(&scenario, &Router::reference())?,
        };
        Ok(metrics::of(&idle).into_iter().map(|(name, _)| name).collect())
    }

    pub fn run(&self, replication: &Replication) -> Record {
        let point = &replication.point;
        let scenario = point.recipe.clone().with([Change::Seed(replication.seed())]).check();
        let summary = scenario.map_err(Error::from).and_then(|it| Self::summary(&it, &point.router.twin()));
        let summary = point.watched.iter().try_for_each(Watched::check).map_err(Error::from).and(summary);
        Record::new(&point.fingerprint, replication.number, summary.map_err(|error| Failure::from(&error)))
    }
}
