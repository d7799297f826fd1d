//! `init`: writes a scenario to start from.

use std::fs;
use std::path::{Path, PathBuf};

use super::{Conclusion, Error, Job, Watcher};
use crate::input::{Problem, Source};
use crate::plan::{ContactPlan, FILE_LIMIT_MIB, ReadFlags};
use crate::report::write_atomically;
use crate::scenario::{ccsds, probe, schema};

const SCENARIO: &str = include_str!("starter.toml");
const PLAN: &str = include_str!("../../contact-plans/figure-8.json");
const HEADING: &str = "#:schema ./scenario.schema.json
# Run this with `dtn-cosim run scenario.toml --out out`.
format_version = 1
";

pub struct InitJob {
    pub folder: PathBuf,
    /// The user's plan or CCSDS folder, if the scenario is not to be our example.
    pub plan: Option<PathBuf>,
    pub plan_options: ReadFlags,
}

fn for_reference_scenario(folder: &Path, watcher: &Watcher) -> Result<Vec<(String, String)>, Problem> {
    let (scenario, warnings) = ccsds::translate(folder)?;
    warnings.iter().for_each(|warning| watcher.progress.warn(warning));
    let copy = |name: &str| Ok((name.to_owned(), Source::read(&folder.join(name), FILE_LIMIT_MIB)?.text));
    let plans = ccsds::PLANS.into_iter().filter(|name| folder.join(name).exists()).map(copy);
    [Ok(("scenario.toml".to_owned(), format!("{HEADING}{scenario}")))].into_iter().chain(plans).collect()
}

impl InitJob {
    /// The name and the text of each file, the scenario first.
    fn for_plan(&self, path: &Path, watcher: &Watcher) -> Result<Vec<(String, String)>, Problem> {
        if path.is_dir() {
            return for_reference_scenario(&ccsds::locate(path)?, watcher);
        }
        let plan = ContactPlan::load(path, &self.plan_options.read()?)?;
        plan.warnings.iter().for_each(|warning| watcher.progress.warn(warning));
        let real = |path: &Path| path.canonicalize().ok();
        let own_name = path.file_name().and_then(|name| name.to_str()).filter(|name| !name.contains("${"));
        let in_place =
            own_name.filter(|name| real(path).is_some_and(|it| Some(it) == real(&self.folder.join(name))));
        let name = in_place.map_or(format!("plan.{}", plan.format.extension()), str::to_owned);
        let mut flags = self.plan_options.0.clone();
        flags.insert("format".to_owned(), plan.format.to_string());
        if plan.has_ipn_names() {
            flags.entry("ipn".to_owned()).or_insert("numbers".to_owned());
        }
        let options = ReadFlags(flags).settings().join("\n");
        let scenario =
            format!("{HEADING}plan = {}\n{options}\n\n{}", toml::Value::from(&*name), probe::traffic(&plan)?);
        let copy = in_place.is_none().then_some((name, plan.source.text));
        Ok([("scenario.toml".to_owned(), scenario)].into_iter().chain(copy).collect())
    }
}

impl Job for InitJob {
    fn work(self, watcher: &Watcher) -> Result<Conclusion, Error> {
        let mut files = match (&self.plan, self.plan_options.0.keys().next()) {
            (Some(plan), _) => self.for_plan(plan, watcher)?,
            (None, None) => {
                vec![("scenario.toml".into(), SCENARIO.into()), ("plan.json".into(), PLAN.into())]
            }
            (None, Some(name)) => {
                return Err(
                    Problem::new(format!("--{name}"), "there is no plan to read", "add --plan FILE").into()
                );
            }
        };
        files.push(("scenario.schema.json".into(), format!("{:#}\n", schema())));
        let files: Vec<_> = files.into_iter().map(|(name, text)| (self.folder.join(name), text)).collect();
        if let Some((path, _)) = files.iter().find(|(path, _)| path.symlink_metadata().is_ok()) {
            return Err(Problem::new(path.display(), "it is there already", "name another folder").into());
        }
        let mut report = String::new();
        for (position, (path, text)) in files.iter().enumerate() {
            fs::create_dir_all(&self.folder)
                .and_then(|()| write_atomically(path, text.as_bytes(), true))
                // Half a scenario would be in the way of the next try.
                .inspect_err(|_| files[..position].iter().for_each(|(path, _)| drop(fs::remove_file(path))))
                .map_err(Problem::cannot("write it", path.display(), "name another folder"))?;
            report += &format!("wrote      {}\n", path.display());
        }
        let scenario = files[0].0.display().to_string();
        report += &format!("next       dtn-cosim run {}\n", shlex::try_quote(&scenario).unwrap_or_default());
        Ok(Conclusion::new(report, true))
    }
}
