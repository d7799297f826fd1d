//! `config check`: holds a deployment's configs against one another and against its plan, with no HDTN.

use std::path::PathBuf;

use serde_json::json;

use super::{Conclusion, Error, Job, Watcher};
use crate::deployment::gather::Gathered;
use crate::deployment::{Defect, Severity};
use crate::hdtn::Dialect;
use crate::input::Problem;
use crate::plan::{ContactPlan, ReadFlags};
use crate::report::wording::{counted, printable_json};
use crate::report::{FORMAT_VERSION, junit};

pub struct ConfigCheckJob {
    pub plan: PathBuf,
    pub plan_options: ReadFlags,
    /// Configs, scripts, and folders of those.
    pub configs: Vec<PathBuf>,
    pub release: Dialect,
    pub is_json: bool,
    pub junit: Option<PathBuf>,
}

impl ConfigCheckJob {
    fn check(&self, watcher: &Watcher) -> Result<(Vec<String>, Vec<Defect>), Problem> {
        let plan = ContactPlan::load(&self.plan, &self.plan_options.read()?)?;
        plan.warnings.iter().for_each(|warning| watcher.progress.warn(warning));
        let gathered = Gathered::read(&self.configs, &plan)?;
        Ok((
            gathered.files.iter().map(|it| it.display().to_string()).collect(),
            gathered.defects(&plan, self.release),
        ))
    }
}

impl Job for ConfigCheckJob {
    fn work(self, watcher: &Watcher) -> Result<Conclusion, Error> {
        let checked = self.check(watcher);
        if let Some(path) = &self.junit {
            junit::write(path, || {
                checked.as_ref().map_or_else(
                    |error| junit::of_error(error, ""),
                    |(files, defects)| junit::of_defects(files, defects),
                )
            })?;
        }
        let (files, defects) = checked?;
        let errors = defects.iter().filter(|it| it.severity == Severity::Error).count();
        let report = if self.is_json {
            printable_json(
                &json!({"format_version": FORMAT_VERSION, "passed": errors == 0, "files": files, "problems": defects}),
            )
        } else {
            let counts = [(errors, "error"), (defects.len() - errors, "warning"), (files.len(), "config")];
            let [errors, warnings, files] = counts.map(|(count, what)| counted(count as u64, what));
            String::from_iter(defects.iter().map(|it| format!("{it}\n")))
                + &format!("result     {errors} and {warnings} in {files}\n")
        };
        Ok(Conclusion::new(report, errors == 0))
    }
}
