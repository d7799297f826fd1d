//! The study file: TOML to a checked [`Design`].

use std::path::{Path, PathBuf};

use super::FORMAT_VERSION;
use super::goals::{Precision, Tipping};
use super::metrics::Named;
use super::sweep::{self, Axis, Setting};
use crate::host::slurm::Request;
use crate::input::document::Document;
use crate::input::field::{Field, Section};
use crate::input::{Problem, Source, excerpt};

const FILE_LIMIT_MIB: u64 = 16;
const MOST_POINTS: u64 = 10_000;
const MOST_RUNS: u64 = 1_000_000;
/// Fewer say too little about their own spread to decide whether more are needed.
const FIRST_REPLICATIONS: u64 = 10;
const KEYS: &[&str] = &[
    "format_version",
    "scenario",
    "replications",
    "seed",
    "confidence",
    "metrics",
    "compare",
    "keep_bundles",
    "set",
    "sweep",
    "precision",
    "tipping",
    "slurm",
];

#[derive(Debug)]
pub struct Design {
    pub scenario: PathBuf,
    /// The least number of runs of each point.
    pub replications: u64,
    pub confidence: f64,
    /// The metrics to show on the terminal.
    pub shown: Vec<Named>,
    /// The settings that hold for every point.
    pub fixed: Vec<Setting>,
    pub axes: Vec<Axis>,
    /// The axis whose levels are each held against its first.
    pub compared: Option<usize>,
    pub precision: Option<Precision>,
    pub tipping: Option<Tipping>,
    pub slurm: Request,
    /// Where the file asks for each run's `bundles.csv`, if it does.
    pub keeps_bundles: Option<String>,
}

impl Design {
    /// `settings` are `KEY=VALUE` texts for the scenario.
    pub fn load(path: &Path, settings: &[String], replications: Option<u64>) -> Result<Self, Problem> {
        let source = &Source::read(path, FILE_LIMIT_MIB)?;
        let mut document = Document::parse(source)?;
        replications.iter().try_for_each(|count| document.set(&format!("replications={count}")))?;
        let root = Field::root(source, &document);
        root.check_version(FORMAT_VERSION)?;
        if root.member("plan").is_some() && root.member("scenario").is_none() {
            let remedy = "name it as `scenario` in a study file; see docs/studies.md";
            return Err(Problem::new(source.path.display(), "this is a scenario, not a study", remedy));
        }
        let top = root.section(KEYS)?;
        let fixed = read_fixed(&top, settings)?;
        let axes = top.read("sweep", |table| sweep::read_axes(table, &fixed))?.unwrap_or_default();
        let precision = top.table("precision", &Precision::KEYS)?;
        let (least, usual) = if precision.is_some() { (2, FIRST_REPLICATIONS) } else { (1, 1) };
        let replications =
            top.read("replications", |field| field.whole_in(least..=MOST_RUNS))?.unwrap_or(usual);
        let shown = top.read("metrics", |field| field.elements().iter().map(Named::read).collect())?;
        let design = Self {
            scenario: read_scenario(&top, source)?,
            confidence: top.read("confidence", |field| field.float(0.5..=0.9999))?.unwrap_or(0.95),
            shown: shown.unwrap_or_default(),
            compared: read_compared(&top, &axes)?,
            precision: precision.map(|keys| Precision::read(&keys, replications, MOST_RUNS)).transpose()?,
            tipping: top.table("tipping", &Tipping::KEYS)?.as_ref().map(Tipping::read).transpose()?,
            slurm: Request::read(&top)?,
            keeps_bundles: top
                .read("keep_bundles", |field| Ok(field.flag()?.then(|| field.place())))?
                .flatten(),
            replications,
            fixed,
            axes,
        };
        design.check_size(top.get("sweep").as_ref().unwrap_or(&root))?;
        Ok(design)
    }

    fn check_size(&self, field: &Field) -> Result<(), Problem> {
        let points = self.axes.iter().map(|axis| axis.levels.len() as u64).fold(1, u64::saturating_mul);
        let each = self.precision.as_ref().map_or(self.replications, |precision| precision.most);
        if points > MOST_POINTS {
            Err(field.problem(format!("more than the limit of {MOST_POINTS} points"), "sweep fewer values"))
        } else if points * each > MOST_RUNS {
            let cause = format!("{points} points of {each} runs are more than the limit of {MOST_RUNS} runs");
            Err(field.problem(cause, "sweep fewer values, or ask for fewer replications"))
        } else {
            Ok(())
        }
    }

    /// The metrics of single nodes, links and flows that the file names.
    pub fn metrics_of_parts(&self) -> Vec<String> {
        let names = self.named_metrics().flat_map(|metric| metric.name.splitn(2, '/'));
        names.filter(|name| super::parts::is_of_a_part(name)).map(str::to_owned).collect()
    }

    /// Every metric that the file names.
    pub fn named_metrics(&self) -> impl Iterator<Item = &Named> {
        let of_goals =
            [self.precision.as_ref().map(|it| &it.metric), self.tipping.as_ref().map(|it| &it.metric)];
        self.shown.iter().chain(of_goals.into_iter().flatten())
    }
}

fn read_scenario(top: &Section, source: &Source) -> Result<PathBuf, Problem> {
    let field = top.require("scenario", r#"add a line such as scenario = "base.toml""#)?;
    let remedy = "give an absolute path, or one relative to the study file".to_owned();
    let folder = source.path.parent().unwrap_or(Path::new(""));
    // Its own remedy is kept for a variable that is not set.
    field.expanded_text()?;
    field.existing_path(folder).map_err(|problem| Problem { remedy, ..problem })
}

fn read_fixed(top: &Section, settings: &[String]) -> Result<Vec<Setting>, Problem> {
    let mut fixed = top.read("set", sweep::read_settings)?.unwrap_or_default();
    fixed.extend(top.read("seed", |field| Setting::new("seed", field))?);
    for setting in settings {
        let place = format!("--set {}", excerpt(setting));
        let Some((key, value)) = setting.split_once('=') else {
            return Err(Problem::new(place, "there is no `=`", "write it like --set traffic.0.size=2000"));
        };
        fixed.push(Setting { key: key.trim().to_owned(), value: value.to_owned(), place });
    }
    Ok(fixed)
}

fn read_compared(top: &Section, axes: &[Axis]) -> Result<Option<usize>, Problem> {
    let Some(field) = top.get("compare") else { return Ok(axes.iter().position(|axis| axis.sets("router"))) };
    let key = field.text()?;
    let position = axes.iter().position(|axis| axis.key == key);
    position
        .map(Some)
        .ok_or_else(|| field.problem("this key is not swept", "give one of the keys of [sweep]"))
}
