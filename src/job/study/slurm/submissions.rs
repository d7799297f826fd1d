//! What has been submitted since the study was last complete. It is kept on disk, so that it is the
//! same for a command that waits and for one that comes back later.

use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};

use super::order::TaskOrder;
use crate::host::slurm::{MOST_TRIES, hopeless};
use crate::job::study::points::Replication;
use crate::job::study::results::Failure;

pub struct Submissions<'a>(pub &'a Path);

impl Submissions<'_> {
    /// The folder of each submission so far, and then those to come.
    fn folders(&self) -> impl Iterator<Item = PathBuf> {
        (1..).map(|number: u64| self.0.join(number.to_string()))
    }

    /// The latest first.
    fn orders(&self) -> impl Iterator<Item = (PathBuf, TaskOrder)> {
        let folders: Vec<_> = self.folders().take_while(|folder| folder.exists()).collect();
        folders.into_iter().rev().filter_map(|folder| TaskOrder::read(&folder).map(|order| (folder, order)))
    }

    /// Why to give up, if the last submissions were of just these runs.
    pub fn hopelessness(&self, left: &[&Replication]) -> Option<Failure> {
        let is_same =
            |order: &TaskOrder| order.runs().count() == left.len() && shared(order, left) == left.len();
        let tries: Vec<_> = self.orders().take(MOST_TRIES).take_while(|(_, order)| is_same(order)).collect();
        let (folder, order) = tries.first().filter(|_| tries.len() == MOST_TRIES)?;
        Some(Failure { exit_code: 3, error: hopeless(folder, order.tasks).to_string() })
    }

    /// The folder of the latest submission, and its tasks that have any of `runs`.
    pub fn tasks_with(&self, runs: &[&Replication]) -> (PathBuf, BTreeSet<u64>) {
        let Some((folder, order)) = self.orders().next() else { return Default::default() };
        let wanted: HashSet<_> = runs.iter().map(|run| (&*run.point.fingerprint, run.number)).collect();
        let positions = order.runs().zip(0..).filter(|(run, _)| wanted.contains(run));
        (folder, positions.map(|(_, position)| position % order.tasks).collect())
    }

    pub fn next_folder(&self) -> PathBuf {
        self.folders().find(|folder| !folder.exists()).unwrap_or_default()
    }

    /// Whether the latest submission has any of `runs`, if there has been one.
    pub fn latest_has_any(&self, runs: &[&Replication]) -> Option<bool> {
        self.orders().next().map(|(_, order)| shared(&order, runs) > 0)
    }
}

/// How many of `runs` the order has.
fn shared(order: &TaskOrder, runs: &[&Replication]) -> usize {
    let ordered: HashSet<_> = order.runs().collect();
    runs.iter().filter(|run| ordered.contains(&(&*run.point.fingerprint, run.number))).count()
}
