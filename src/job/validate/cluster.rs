//! Has a Slurm cluster take a validation's transcripts, one for each node of each plan. They are
//! judged here, so the findings are those of one machine.

use std::path::{Path, PathBuf};
use std::{fs, io};

use serde::{Deserialize, Serialize};

use super::{Selection, Subject};
use crate::host::slurm::{self, Jobs};
use crate::input::Problem;
use crate::input::digest::digest;
use crate::job::{Error, RouterOptions};
use crate::plan::NodeIndex;
use crate::report::wording::counted;
use crate::report::write_atomically;
use crate::router::{Router, Transcript};

const FOLDER: &str = ".dtn-cosim-transcripts";
const ORDER: &str = "order.json";

/// A subject's position, and a node.
type Piece = (usize, NodeIndex);
/// A failure is its exit code and its text.
type Outcome = Result<Transcript, (u8, String)>;

#[derive(Serialize, Deserialize)]
struct TaskOrder {
    /// Task `t` takes every piece whose position leaves `t` when divided by this.
    tasks: u64,
    pieces: Vec<Piece>,
}

pub struct Transcripts<'a> {
    subjects: &'a [std::sync::Arc<Subject>],
    selection: &'a Selection,
    router: &'a Router,
    /// Their folder, named after all that they depend on, this program's version included. So a transcript that an
    /// interrupted command has left is used only if it still holds.
    pub folder: Folder,
}

#[derive(Clone)]
pub struct Folder(PathBuf);

impl Folder {
    fn file(&self, (subject, node): Piece) -> PathBuf {
        self.0.join(format!("{subject}-{node}"))
    }

    pub fn read(&self, piece: Piece) -> Result<Transcript, Error> {
        let path = self.file(piece);
        let stored = fs::read(&path)
            .and_then(|bytes| postcard::from_bytes::<Outcome>(&bytes).map_err(io::Error::other));
        let unreadable = Problem::cannot("read it", path.display(), "give the same command again");
        stored.map_err(unreadable)?.map_err(|(code, text)| Error::of_runs(text, code))
    }

    fn write(&self, piece: Piece, outcome: &Outcome) -> io::Result<()> {
        write_atomically(&self.file(piece), &postcard::to_stdvec(outcome).map_err(io::Error::other)?, false)
    }

    pub fn discard(&self) {
        let _ = self.0.parent().map(fs::remove_dir_all);
    }
}

impl<'a> Transcripts<'a> {
    pub fn new(
        out: &Path,
        subjects: &'a [std::sync::Arc<Subject>],
        selection: &'a Selection,
        router: &'a Router,
        options: &RouterOptions,
    ) -> Result<Self, Error> {
        let mut parts = vec![
            env!("CARGO_PKG_VERSION").to_owned(),
            router.digest(&options.hdtn_config()?)?,
            serde_json::json!(selection).to_string(),
        ];
        for subject in subjects {
            parts.push(subject.scenario.to_toml("", ""));
            parts.extend(subject.scenario.inputs().map(|source| source.text.clone()));
        }
        let out = out.canonicalize().unwrap_or(out.to_owned());
        let folder = Folder(out.join(FOLDER).join(digest(parts.iter().map(String::as_bytes))));
        Ok(Self { subjects, selection, router, folder })
    }

    /// Returns when all are there. `done` hears of each.
    pub fn gather(&self, jobs: &mut Jobs, done: &dyn Fn(&Subject)) -> Result<(), Error> {
        let nodes = |(position, subject): (_, &std::sync::Arc<Subject>)| {
            self.selection.narrowing.focus(subject).nodes.into_iter().map(move |node| (position, node))
        };
        let mut left: Vec<Piece> = self.subjects.iter().enumerate().flat_map(nodes).collect();
        left.sort_unstable();
        let (mut last, mut fruitless) = (None::<(PathBuf, TaskOrder)>, 0);
        // Those of a command that was killed may be working on other inputs.
        jobs.cancel()?;
        for &piece in left.iter().filter(|&&piece| self.folder.read(piece).is_err()) {
            // What failed for an earlier command is tried again.
            let _ = fs::remove_file(self.folder.file(piece));
        }
        jobs.cancelling_on_interrupt(|jobs| {
            while !jobs.is_interrupted() {
                // The queue first: a job that has left it has written all that it will.
                let are_queued = jobs.are_queued()?;
                left.extract_if(.., |piece| self.folder.file(*piece).exists())
                    .for_each(|(subject, _)| done(&self.subjects[subject]));
                if left.is_empty() {
                    jobs.finish();
                    break;
                }
                let is_due = last.as_ref().is_none_or(|(folder, order)| {
                    let missing =
                        order.pieces.iter().zip(0..).filter(|(piece, _)| left.binary_search(piece).is_ok());
                    let tasks = missing.map(|(_, position): (_, u64)| position % order.tasks).collect();
                    are_queued == Some(false) && !jobs.may_files_lag(folder, &tasks)
                });
                if is_due {
                    let same = last.as_ref().filter(|(_, order)| order.pieces.len() == left.len());
                    fruitless = same.map_or(0, |_| fruitless + 1);
                    if let Some((folder, order)) = same.filter(|_| fruitless == slurm::MOST_TRIES) {
                        return Err(Error::of_runs(slurm::hopeless(folder, order.tasks).to_string(), 3));
                    }
                    last = Some(self.submit(jobs, &left, last.is_some())?);
                }
                jobs.pause();
            }
            Ok(())
        })
    }

    fn submit(
        &self,
        jobs: &mut Jobs,
        pieces: &[Piece],
        is_again: bool,
    ) -> Result<(PathBuf, TaskOrder), Problem> {
        let order = TaskOrder { tasks: jobs.tasks_for(pieces.len())?, pieces: pieces.to_vec() };
        let mut folders = (1..).map(|number: u64| self.folder.0.join(format!("job-{number}")));
        let folder = folders.find(|folder| !folder.exists()).unwrap_or_default();
        fs::create_dir_all(&folder)
            .and_then(|()| fs::write(folder.join(ORDER), serde_json::to_vec(&order)?))
            .map_err(|error| jobs.problem(error))?;
        let what = counted(pieces.len() as u64, "router") + if is_again { " again" } else { "" };
        jobs.submit(&folder, order.tasks, &what)?;
        Ok((folder, order))
    }

    /// Does one task of the array whose order is in `folder`.
    pub fn do_task(&self, folder: &Path) -> Result<(), Error> {
        let problem = |cause: String| {
            Problem::new(folder.display(), cause, "give the command again, and change no input while it runs")
        };
        if folder.parent() != Some(&self.folder.0) {
            return Err(
                problem("this node sees another router or other plans than were submitted".into()).into()
            );
        }
        let read = || serde_json::from_slice::<TaskOrder>(&fs::read(folder.join(ORDER)).ok()?).ok();
        let (order, task) = slurm::await_file(&Default::default(), read)
            .zip(slurm::task_number())
            .ok_or_else(|| problem("there is no order for this task".into()))?;
        let own = order.pieces.into_iter().skip(task as usize).step_by(order.tasks.max(1) as usize);
        for piece @ (position, node) in own.filter(|&piece| !self.folder.file(piece).exists()) {
            let subject = &self.subjects[position];
            let focus = self.selection.focus(subject);
            let outcome = focus.transcript(&subject.scenario, node, self.router).map_err(|error| {
                std::thread::sleep(slurm::CANCELLATION_GRACE);
                (error.exit_code(), error.on_plan(&subject.name).to_string())
            });
            self.folder
                .write(piece, &outcome)
                .map_err(|error| problem(format!("cannot write a result: {error}")))?;
        }
        Ok(())
    }
}
