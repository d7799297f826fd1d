use std::path::{Path, PathBuf};
use std::thread;

use super::console::note;
use super::options::{RouterOptions, SlurmOptions, claim_folder, publish};
use super::progress::Progress;
use super::{Outcome, console};
use crate::Error;
use crate::input::Problem;
use crate::job::study::output::{self, FILES};
use crate::job::study::slurm::{self, Cluster};
use crate::job::study::{Design, Journal, Points, Results, Standing, assess, workers};
use crate::report::OutputFolder;
use crate::report::stored::study::Study;
use crate::report::wording::counted;
use crate::router::RouterSpec;

/// Sweep a scenario's keys, with replications and their statistics
#[derive(clap::Args)]
#[command(after_help = "Example:\n  dtn-cosim study study.toml --out out\n  \
    dtn-cosim study study.toml --out out --slurm --partition short --time 1:00:00")]
pub struct Args {
    /// The study's TOML file
    study: PathBuf,
    /// Write the results into this folder, and go on from the runs that it has
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Do so many runs at once [default: one for each core; with --slurm, one in each task]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4_096))]
    jobs: Option<u16>,
    /// Do so many runs of each point, in place of the study file's number
    #[arg(long, value_name = "N")]
    replications: Option<u64>,
    /// Use this router in place of the scenario's
    #[arg(long, value_name = "SPEC")]
    router: Option<String>,
    /// Change a key of the scenario at every point, such as traffic.0.size=2000
    #[arg(long = "set", value_name = "KEY=VALUE")]
    settings: Vec<String>,
    /// Forget the runs that the folder has
    #[arg(long, requires = "out")]
    fresh: bool,
    #[command(flatten)]
    cluster: ClusterOptions,
    #[command(flatten)]
    options: RouterOptions,
}

#[derive(clap::Args)]
#[command(next_help_heading = "On a cluster")]
struct ClusterOptions {
    /// Submit the runs to Slurm as job arrays, and wait for them
    #[arg(long, requires = "out")]
    slurm: bool,
    /// Do not wait; the same command later collects what is done and submits what is not
    #[arg(long, requires = "slurm")]
    detach: bool,
    /// Cancel the study's jobs, and keep the runs that are done
    #[arg(long, requires = "slurm")]
    cancel: bool,
    #[command(flatten)]
    slurm_options: SlurmOptions,
}

impl Args {
    pub fn execute(self) -> Outcome {
        if let Some(out) = self.out.as_deref().filter(|_| self.cluster.cancel) {
            Cluster::new(&self.cluster.slurm_options.over(Default::default()), out, 1, note)?.cancel()?;
            return Ok(console::print("cancelled  the study's jobs\n").map(|()| true)?);
        }
        if let Some((order, out)) = self.cluster.slurm_options.task.as_deref().zip(self.out.as_deref()) {
            let (design, mut points) = self.read()?;
            return slurm::do_task(
                (order, &design.slurm),
                &mut points,
                &mut Journal::of_study(out),
                self.jobs(),
            )
            .map(|()| true);
        }
        let checked =
            self.read().and_then(|(design, mut points)| design.check(&mut points).map(|()| (design, points)));
        let inputs = checked.iter().flat_map(|(_, points)| &points.inputs).chain([&self.study]);
        let inputs: Vec<_> = inputs.map(PathBuf::as_path).collect();
        let folder = claim_folder(self.out.as_deref(), &inputs, checked.is_ok());
        let ((design, points), mut folder) = (checked?, folder?);
        console::warn(&points.warnings);
        points.notes.iter().for_each(|text| note(text));
        if let Some(folder) = &mut folder {
            // A name that is taken is found before the runs, not after.
            FILES.iter().try_for_each(|name| folder.check_free(name)).map_err(folder.problem())?;
        }
        self.conduct(&design, points, folder)
    }

    fn jobs(&self) -> usize {
        let cores =
            || if self.cluster.slurm { 1 } else { thread::available_parallelism().map_or(1, usize::from) };
        self.jobs.map_or_else(cores, usize::from)
    }

    fn read(&self) -> Result<(Design, Points), Error> {
        let mut design = Design::load(&self.study, &self.settings, self.replications)?;
        design.slurm = self.cluster.slurm_options.over(std::mem::take(&mut design.slurm));
        if self.router.is_some() && design.axes.iter().any(|axis| axis.sets("router")) {
            return Err(Problem::new("--router", "the study sweeps the router", "leave this flag out").into());
        }
        let router = self.router.as_ref().map(|spec| RouterSpec::parse(spec, Path::new(""), "--router"));
        let settings = self.options.apply(RouterSpec::default())?.settings;
        let points = Points::new(&design.scenario, router.transpose()?, settings)?;
        Ok((design, points))
    }

    fn conduct(&self, design: &Design, mut points: Points, mut folder: Option<OutputFolder>) -> Outcome {
        let (mut journal, mut results) = (self.out.as_deref().map(Journal::of_study), Results::default());
        let on_cluster = self.out.as_deref().filter(|_| self.cluster.slurm);
        let mut cluster =
            on_cluster.map(|out| Cluster::new(&design.slurm, out, self.jobs(), note)).transpose()?;
        if self.fresh {
            cluster.iter().try_for_each(Cluster::cancel)?;
            journal.iter().try_for_each(Journal::discard)?;
        }
        journal.iter_mut().try_for_each(|journal| journal.collect(&mut results))?;
        cluster.iter_mut().try_for_each(|cluster| cluster.collect_failures(&mut results))?;
        let (stored, mut new) = (results.count(), 0);
        let findings = loop {
            let runs = match assess(design, &mut points, &results)? {
                Standing::Needs(runs) => runs,
                Standing::Complete(findings) => break findings,
            };
            new += runs.len();
            let progress = Progress::new("run", runs.len());
            let Some((cluster, journal)) = cluster.as_mut().zip(journal.as_mut()) else {
                workers::run(&points, &runs, self.jobs(), |record| {
                    // A failure is not kept, so that the next command tries it again.
                    journal
                        .iter_mut()
                        .filter(|_| !record.has_failed())
                        .try_for_each(|it| it.append(&record))?;
                    progress.step(if record.has_failed() { "failed" } else { "done" });
                    results.add(record);
                    Ok(())
                })?;
                continue;
            };
            let left = cluster
                .run(&runs, (journal, &mut results), !self.cluster.detach, &|| progress.step("done"))?;
            if left > 0 {
                let text = format!(
                    "detached   {} with Slurm; give the same command to collect\n",
                    counted(left as u64, "run")
                );
                return Ok(console::print(text).map(|()| true)?);
            }
        };

        let flags: Vec<_> =
            self.router.iter().flat_map(|spec| ["--router".to_owned(), spec.clone()]).collect();
        let report = output::document(design, &findings, &flags);
        if let Some(folder) = &mut folder {
            output::write(&report, &findings, folder).map_err(folder.problem())?;
        }
        let reused = findings.run_count().saturating_sub(new);
        let mut text = format!("{report}runs       {new} new, {reused} from before");
        if stored > reused {
            text += &format!("; {} of other inputs or builds not used", stored - reused);
        }
        publish(folder, text + "\n")?;
        cluster.map(Cluster::finish).transpose()?;
        verdict(&report)
    }
}

fn verdict(report: &Study) -> Outcome {
    let cause = format!(
        "{} failed, and the means are without them; the same command tries them again",
        counted(report.failed_runs.len() as u64, "run")
    );
    match report.failed_runs.iter().map(|run| run.failure.exit_code).max() {
        None => Ok(report.expectations_held()),
        Some(exit_code) => Err(Error::of_runs(cause, exit_code)),
    }
}
