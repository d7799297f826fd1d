//! The runs of one job array, and what each of its tasks does with them.

use std::collections::HashMap;
use std::path::Path;
use std::{fs, io, thread};

use serde::{Deserialize, Serialize};

use crate::host::slurm::{CANCELLATION_GRACE, Request, await_file, task_number};
use crate::input::Problem;
use crate::job::Error;
use crate::job::study::points::Replication;
use crate::job::study::results::{Failure, Record};
use crate::job::study::{FORMAT_VERSION, Journal, Runner, workers};

const FILE: &str = "order.json";

#[derive(Serialize, Deserialize)]
pub struct TaskOrder {
    format_version: u64,
    /// Task `t` does every run whose position leaves `t` when divided by this.
    pub tasks: u64,
    /// Each point's fingerprint and settings.
    points: Vec<(String, Vec<String>)>,
    /// Each run's position in `points`, and its number.
    runs: Vec<(usize, u64)>,
}

impl TaskOrder {
    pub fn new(runs: &[&Replication], tasks: u64) -> Self {
        let (mut points, mut positions) = (Vec::new(), HashMap::new());
        let mut listed = Vec::new();
        for Replication { point, number } in runs {
            let position = positions.entry(&point.fingerprint).or_insert_with(|| {
                points.push((point.fingerprint.clone(), point.settings.clone()));
                points.len() - 1
            });
            listed.push((*position, *number));
        }
        Self { format_version: FORMAT_VERSION, tasks, points, runs: listed }
    }

    pub fn write(&self, folder: &Path) -> io::Result<()> {
        fs::write(folder.join(FILE), serde_json::to_vec(self)?)
    }

    pub fn read(folder: &Path) -> Option<Self> {
        let order: Self = serde_json::from_slice(&fs::read(folder.join(FILE)).ok()?).ok()?;
        let is_sound = order.tasks > 0 && order.runs.iter().all(|&(point, _)| point < order.points.len());
        (order.format_version == FORMAT_VERSION && is_sound).then_some(order)
    }

    /// Each run, as its point's fingerprint and its number.
    pub fn runs(&self) -> impl Iterator<Item = (&str, u64)> {
        self.runs.iter().map(|&(point, number)| (&*self.points[point].0, number))
    }
}

/// Does one task of the array whose order is in `folder`. Failures go beside the orders and not into
/// `journal`, so that they last only until they have been reported.
pub fn do_task(
    (folder, request): (&Path, &Request),
    runner: &mut dyn Runner,
    journal: &mut Journal,
    jobs: usize,
) -> Result<(), Error> {
    let (order, task) =
        await_file(request, || TaskOrder::read(folder)).zip(task_number()).ok_or_else(|| {
            Problem::new(
                folder.display(),
                "there is no order for this task",
                "put --out on a file system that all nodes share",
            )
        })?;
    let (mut runs, mut failures) = (Vec::new(), Vec::new());
    for &(position, number) in order.runs.iter().skip(task as usize).step_by(order.tasks as usize) {
        let (fingerprint, settings) = &order.points[position];
        match runner.prepare(settings.clone()) {
            Ok(point) if point.fingerprint == *fingerprint => runs.push(Replication { point, number }),
            other => {
                let cause =
                    "an input, the router or dtn-cosim is not what it was when the study was submitted";
                let changed = Problem::new(
                    "--slurm",
                    cause,
                    "see that the nodes have the same files, and run it again",
                );
                failures.push(Record::failed(
                    fingerprint,
                    number,
                    Failure::from(&other.err().unwrap_or(changed.into())),
                ));
            }
        }
    }
    workers::run(runner, &runs, jobs, |record| {
        if record.has_failed() {
            failures.push(record);
            return Ok(());
        }
        Ok(journal.append(&record)?)
    })?;
    if !failures.is_empty() {
        thread::sleep(CANCELLATION_GRACE);
    }
    let mut beside_orders = Journal::at(folder.parent().unwrap_or(folder).to_owned());
    Ok(failures.iter().try_for_each(|record| beside_orders.append(record))?)
}
