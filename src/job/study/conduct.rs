//! Does a study's runs, here or on a cluster, until it has all that it needs.

use std::path::PathBuf;

use super::output::{self, FILES};
use super::{Campaign, Design, Journal, Points, Standing, Venue, assess};
use crate::input::Problem;
use crate::job::{Conclusion, Error, Job, RouterOptions, Watcher, claim_folder};
use crate::report::OutputFolder;
use crate::report::stored::study::Study;
use crate::report::stored::told::{WARNINGS, write_remarks};
use crate::report::wording::counted;
use crate::scenario::Recipe;

pub struct StudyJob {
    pub study: PathBuf,
    pub out: Option<PathBuf>,
    /// The number of runs of each point, if it is not the study file's.
    pub replications: Option<u64>,
    /// A spec that takes the place of the scenario's router.
    pub router: Option<String>,
    /// The user's `KEY=VALUE` texts, which hold for every point.
    pub settings: Vec<String>,
    pub venue: Venue,
    pub options: RouterOptions,
}

impl Job for StudyJob {
    fn work(self, watcher: &Watcher) -> Result<Conclusion, Error> {
        let of_task = || self.read(watcher).map(|(design, points)| (design.slurm, points));
        if let Some(conclusion) = self.venue.errand(self.out.as_deref(), watcher, of_task)? {
            return Ok(conclusion);
        }
        let checked = self
            .read(watcher)
            .and_then(|(design, mut points)| design.check(&mut points).map(|()| (design, points)));
        let inputs = checked.iter().flat_map(|(_, points)| &points.inputs).chain([&self.study]);
        let inputs: Vec<_> = inputs.map(PathBuf::as_path).collect();
        let folder = claim_folder(self.out.as_deref(), &inputs, checked.is_ok());
        let ((design, points), mut folder) = (checked?, folder?);
        watcher.tell(&points.remarks);
        if let Some(folder) = &mut folder {
            // A name that is taken is found before the runs, not after.
            FILES
                .iter()
                .chain([&WARNINGS])
                .try_for_each(|name| folder.check_free(name))
                .map_err(folder.problem())?;
        }
        self.conduct(&design, points, folder, watcher)
    }
}

impl StudyJob {
    fn read(&self, watcher: &Watcher) -> Result<(Design, Points), Error> {
        let mut design = Design::load(&self.study, &self.settings, self.replications)?;
        design.slurm = self.venue.over(std::mem::take(&mut design.slurm));
        if self.router.is_some() && design.axes.iter().any(|axis| axis.sets("router")) {
            return Err(Problem::new("--router", "the study sweeps the router", "leave this flag out").into());
        }
        if let Some(place) = design.keeps_bundles.as_ref().filter(|_| self.out.is_none()) {
            return Err(
                Problem::new(place, "`keep_bundles` needs a folder to keep them in", "give --out").into()
            );
        }
        let (mut recipe, of_parts) = (
            Recipe::load(&design.scenario)?.with_hdtn_config(&self.options.hdtn_config()?),
            design.metrics_of_parts(),
        );
        if !of_parts.is_empty() && recipe.root().member("statistics").is_none() {
            recipe = recipe.with_settings(&["statistics={}".to_owned()])?;
        }
        let bundles = self.out.as_deref().filter(|_| design.keeps_bundles.is_some());
        let bundles = bundles.map(|out| Journal::of_study(out).folder().join("bundles"));
        let measure = of_parts.concat() + if bundles.is_some() { " bundles" } else { "" };
        let mut points = Points::new(recipe, self.router.clone(), self.options.settings(watcher)?, &measure)?;
        (points.of_parts, points.bundles) = (of_parts, bundles);
        Ok((design, points))
    }

    fn conduct(
        &self,
        design: &Design,
        mut points: Points,
        mut folder: Option<OutputFolder>,
        watcher: &Watcher,
    ) -> Result<Conclusion, Error> {
        let mut campaign = Campaign::open(&self.venue, self.out.as_deref(), &design.slurm, watcher)?;
        let findings = loop {
            let runs = match assess(design, &mut points, &campaign.results)? {
                Standing::Needs(runs) => runs,
                Standing::Complete(findings) => break findings,
            };
            if let Some(detached) = campaign.complete(&points, &runs)? {
                return Ok(detached);
            }
        };

        let (stored, new) = (campaign.stored, campaign.new);
        let flags: Vec<_> =
            self.router.iter().flat_map(|spec| ["--router".to_owned(), spec.clone()]).collect();
        let report = output::document(design, &findings, &flags);
        if let Some(folder) = &mut folder {
            write_remarks(folder, "", &points.remarks).map_err(folder.problem())?;
            output::write(&report, &findings, points.bundles.as_deref(), folder).map_err(folder.problem())?;
        }
        let reused = findings.run_count().saturating_sub(new);
        if reused > 0 {
            points.unchecked_routers().for_each(|note| watcher.progress.note(&note));
        }
        let mut text = format!("{report}runs       {new} new, {reused} from before");
        if stored > reused {
            text += &format!("; {} of other inputs or builds not used", stored - reused);
        }
        let conclusion =
            Conclusion { report: text + "\n", verdict: verdict(&report) }.published(folder, watcher)?;
        campaign.finish()?;
        Ok(conclusion)
    }
}

fn verdict(report: &Study) -> Result<bool, Error> {
    let cause = format!(
        "{} failed, and the means are without them; the same command tries them again",
        counted(report.failed_runs.len() as u64, "run")
    );
    match report.failed_runs.iter().map(|run| run.failure.exit_code).max() {
        None => Ok(report.expectations_held()),
        Some(exit_code) => Err(Error::of_runs(cause, exit_code)),
    }
}
