//! `init`: writes a scenario to start from.

mod deployment;

use std::fs;
use std::path::{Path, PathBuf};

use deployment::Scenarios;

use super::{Conclusion, Error, Job, Watcher};
use crate::deployment::gather::Gathered;
use crate::deployment::{DefectKind, Severity};
use crate::hdtn::Dialect;
use crate::input::{Problem, Source};
use crate::plan::{ContactPlan, FILE_LIMIT_MIB, ReadFlags};
use crate::report::write_atomically;
use crate::scenario::{ccsds, probe, schema};

const SCENARIO: &str = include_str!("starter.toml");
const PLAN: &str = include_str!("../../../contact-plans/figure-8.json");
const HEADING: &str = "#:schema ./scenario.schema.json
# Run this with `dtn-cosim run scenario.toml --out out`.
format_version = 1
";

pub struct InitJob {
    pub folder: PathBuf,
    /// The user's plan or CCSDS folder, if the scenario is not to be our example.
    pub plan: Option<PathBuf>,
    pub plan_options: ReadFlags,
    /// The configs, scripts and folders of the user's deployment.
    pub configs: Vec<PathBuf>,
}

/// What a file is to have.
enum Content {
    Text(String),
    CopyOf(PathBuf),
}

impl Content {
    fn write(&self, path: &Path) -> std::io::Result<()> {
        fs::create_dir_all(path.parent().unwrap_or(path))?;
        match self {
            Self::Text(text) => write_atomically(path, text.as_bytes(), true),
            // This keeps a private key private.
            Self::CopyOf(original) => fs::copy(original, path).map(drop),
        }
    }
}

fn for_reference_scenario(folder: &Path, watcher: &Watcher) -> Result<Vec<(String, String)>, Problem> {
    let (scenario, warnings) = ccsds::translate(folder)?;
    warnings.iter().for_each(|warning| watcher.progress.warn(warning));
    let copy = |name: &str| Ok((name.to_owned(), Source::read(&folder.join(name), FILE_LIMIT_MIB)?.text));
    let plans = ccsds::PLANS.into_iter().filter(|name| folder.join(name).exists()).map(copy);
    [Ok(("scenario.toml".to_owned(), format!("{HEADING}{scenario}")))].into_iter().chain(plans).collect()
}

impl InitJob {
    /// Each scenario's name, and its text after `head`.
    fn for_deployment(
        &self,
        plan: &ContactPlan,
        head: &str,
        copies: &mut Vec<(String, PathBuf)>,
        watcher: &Watcher,
    ) -> Result<Vec<(String, String)>, Problem> {
        let gathered = Gathered::read(&self.configs, plan)?;
        let release = gathered.nodes.first().map_or(Dialect::V1_2, |it| Dialect::of_config(&it.configs[0]));
        for defect in gathered.defects(plan, release) {
            let is_unread = defect.kind == DefectKind::Refused && defect.node.is_none();
            if is_unread || defect.kind == DefectKind::DuplicateId {
                return Err(defect.problem());
            } else if defect.severity == Severity::Error
                || [DefectKind::Unplaced, DefectKind::MissingFile].contains(&defect.kind)
            {
                watcher.progress.warn(&defect.problem());
            }
        }
        let mut scenarios = Scenarios::new(plan, gathered);
        let mut files = vec![("scenario.toml".to_owned(), format!("{head}{}", scenarios.with_traffic()?))];
        let head = head.replace("scenario.toml", "applications.toml --router whole:path/to/hdtn-one-process");
        files.extend(scenarios.with_programs()?.map(|text| ("applications.toml".to_owned(), head + &text)));
        scenarios.notes.iter().for_each(|note| watcher.progress.note(note));
        *copies = scenarios.copies;
        Ok(files)
    }

    /// The name and the text of each file, the scenario first. `copies` gets the user's files that are to come along.
    fn for_plan(
        &self,
        path: &Path,
        copies: &mut Vec<(String, PathBuf)>,
        watcher: &Watcher,
    ) -> Result<Vec<(String, String)>, Problem> {
        if path.is_dir() && !self.configs.is_empty() {
            return Err(Problem::new(
                "--configs",
                "--plan names a CCSDS folder, which is a scenario of its own",
                "give a plan's file",
            ));
        } else if path.is_dir() {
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
        let head = format!("{HEADING}plan = {}\n{options}\n", toml::Value::from(&*name));
        let scenarios = match self.configs.is_empty() {
            true => vec![("scenario.toml".to_owned(), format!("{head}\n{}", probe::traffic(&plan)?))],
            false => self.for_deployment(&plan, &head, copies, watcher)?,
        };
        Ok(scenarios.into_iter().chain(in_place.is_none().then_some((name, plan.source.text))).collect())
    }
}

impl Job for InitJob {
    fn work(self, watcher: &Watcher) -> Result<Conclusion, Error> {
        let mut copies = Vec::new();
        let mut files = match (&self.plan, self.plan_options.0.keys().next()) {
            (Some(plan), _) => self.for_plan(plan, &mut copies, watcher)?,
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
        let is_in_place = |(name, original): &(String, PathBuf)| {
            self.folder.join(name).canonicalize().ok() == original.canonicalize().ok()
        };
        let copies = copies
            .into_iter()
            .filter(|it| !is_in_place(it))
            .map(|(name, original)| (name, Content::CopyOf(original)));
        let files = files.into_iter().map(|(name, text)| (name, Content::Text(text))).chain(copies);
        let files = Vec::from_iter(files.map(|(name, content)| (self.folder.join(name), content)));
        if let Some((path, _)) = files.iter().find(|(path, _)| path.symlink_metadata().is_ok()) {
            return Err(Problem::new(path.display(), "it is there already", "name another folder").into());
        }
        let mut report = String::new();
        for (position, (path, content)) in files.iter().enumerate() {
            content
                .write(path)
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
