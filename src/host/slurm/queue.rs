//! Slurm's own commands. No shell reads what is passed to them.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use crate::input::Problem;
use crate::input::digest::digest;

/// A command's jobs, known by a name that comes from its folder. So no job is ever lost track of,
/// even if this program is killed just as it submits one.
pub struct Queue {
    pub name: String,
    /// The clusters that new jobs may go to. None means the local one.
    clusters: Vec<String>,
    /// Is there while jobs may be out, and lists their clusters, for a later command that names none.
    record: PathBuf,
    /// `clusters` are from that record, so `sbatch` has yet to be told of them.
    is_recalled: bool,
}

const RECORD: &str = ".dtn-cosim-jobs";
const IS_IT_UP: &str = "see that `sinfo` works here, and give the same command again";

/// Each command is asked about one cluster at a time, as `scontrol` must be.
fn on(cluster: Option<&str>, arguments: &[&str]) -> Vec<String> {
    let cluster = cluster.map(|name| format!("--clusters={name}"));
    cluster.into_iter().chain(arguments.iter().map(|&argument| argument.to_owned())).collect()
}

impl Queue {
    pub fn of(folder: &Path, clusters: Vec<String>) -> Self {
        let name = format!("dtn-cosim-{}", &digest([folder.as_os_str().as_bytes()])[..12]);
        let mut queue = Self { name, clusters, record: folder.join(RECORD), is_recalled: false };
        if queue.clusters.is_empty() {
            queue.clusters = queue.known_clusters().into_iter().collect();
            queue.is_recalled = !queue.clusters.is_empty();
        }
        queue
    }

    fn known_clusters(&self) -> BTreeSet<String> {
        let recorded = fs::read_to_string(&self.record).unwrap_or_default();
        recorded.lines().map(str::to_owned).chain(self.clusters.iter().cloned()).collect()
    }

    /// Gives what `program` says of our jobs on the local cluster, and on each other that may have some.
    fn everywhere(&self, program: &str, arguments: &[&str]) -> Result<String, Problem> {
        let (name, others) = (format!("--name={}", self.name), self.known_clusters());
        let clusters = [None].into_iter().chain(others.iter().map(|name| Some(&**name)));
        // One that does not answer must not keep the others from being asked.
        let answers =
            clusters.map(|cluster| call(program, on(cluster, &[arguments, &[&name]].concat()), IS_IT_UP));
        answers.collect::<Vec<_>>().into_iter().collect()
    }

    /// Whether jobs have been submitted, and neither cancelled nor seen to their end.
    pub fn has_had_jobs(&self) -> bool {
        self.record.exists()
    }

    pub fn forget_jobs(&self) {
        let _ = fs::remove_file(&self.record);
    }

    /// Gives the job's number, with its cluster if that is another.
    pub fn submit(
        &self,
        options: Vec<String>,
        script_and_arguments: Vec<OsString>,
    ) -> Result<String, Problem> {
        let listed: String = self.known_clusters().iter().map(|name| format!("{name}\n")).collect();
        let earlier = fs::read(&self.record);
        fs::write(&self.record, listed).map_err(Problem::cannot(
            "write it",
            self.record.display(),
            "give another --out",
        ))?;
        let own = ["--parsable".to_owned(), "--export=ALL".to_owned(), format!("--job-name={}", self.name)];
        let recalled = self.is_recalled.then(|| format!("--clusters={}", self.clusters.join(",")));
        let options = options.into_iter().chain(recalled).chain(own).map(OsString::from);
        let said =
            call("sbatch", options.chain(script_and_arguments), "check [slurm], and the flags for Slurm")
                .inspect_err(|_| {
                    drop(
                        earlier.map_or_else(
                            |_| fs::remove_file(&self.record),
                            |text| fs::write(&self.record, text),
                        ),
                    )
                })?;
        // A site's own filter may print before it.
        Ok(said.trim().lines().last().unwrap_or_default().replace(';', " on "))
    }

    /// Why each job that has not ended is waiting.
    pub fn reasons(&self) -> Result<Vec<String>, Problem> {
        let said = self.everywhere("squeue", &["--noheader", "--all", "--format=%r"])?;
        // With `--clusters`, each cluster has a heading and a gap whatever `--noheader` says.
        let jobs =
            said.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with("CLUSTER:"));
        Ok(jobs.map(str::to_owned).collect())
    }

    /// The tasks that Slurm remembers to have ended badly, of the array whose script is `script`.
    pub fn failed_tasks(&self, script: &Path) -> BTreeSet<u64> {
        let states = "--states=BOOT_FAIL,CANCELLED,DEADLINE,FAILED,NODE_FAIL,OUT_OF_MEMORY,PREEMPTED,TIMEOUT";
        let said = self.everywhere("squeue", &["--noheader", "--all", "--array", states, "--format=%K %o"]);
        let script = script.to_string_lossy();
        let task =
            |line: &str| line.trim().split_once(' ').filter(|it| it.1.starts_with(&*script))?.0.parse().ok();
        said.unwrap_or_default().lines().filter_map(task).collect()
    }

    pub fn cancel(&self) -> Result<(), Problem> {
        self.everywhere("scancel", &[]).map(|_| self.forget_jobs())
    }

    /// The most tasks that one array may have, wherever it goes.
    pub fn array_limit(&self) -> Result<u64, Problem> {
        let named = self.clusters.iter().map(|name| Some(&**name).filter(|&name| name != "all"));
        let mut least = u64::MAX;
        for cluster in named.chain(self.clusters.is_empty().then_some(None)) {
            least = least
                .min(limit_in(&call("scontrol", on(cluster, &["show", "config"]), IS_IT_UP)?).unwrap_or(0));
        }
        let remedy = "run it without --slurm, inside one job";
        if least == 0 {
            Err(Problem::new("--slurm", "this cluster allows no job arrays", remedy))
        } else {
            Ok(least)
        }
    }
}

fn limit_in(config: &str) -> Option<u64> {
    let number_after = |key| {
        let value = config.split_once(key)?.1.trim_start().strip_prefix('=')?.trim_start();
        value.split(|character: char| !character.is_ascii_digit()).next()?.parse::<u64>().ok()
    };
    Some(number_after("MaxArraySize")?.min(number_after("max_array_tasks").unwrap_or(u64::MAX)))
}

fn call(
    program: &str,
    arguments: impl IntoIterator<Item: Into<OsString>>,
    remedy: &str,
) -> Result<String, Problem> {
    let mut command = Command::new(program);
    // In a group of its own, Ctrl-C does not cut it short.
    command.args(arguments.into_iter().map(Into::into)).stdin(Stdio::null()).process_group(0);
    // The user's own filters would hide our jobs, and waiting is done here.
    let is_in_the_way = |name: &OsString| {
        ["SQUEUE_", "SCANCEL_", "SBATCH_WAIT"]
            .iter()
            .any(|start| name.as_bytes().starts_with(start.as_bytes()))
    };
    for name in std::env::vars_os().map(|(name, _)| name).filter(is_in_the_way) {
        command.env_remove(name);
    }
    let elsewhere = "run this where Slurm's commands are on PATH";
    let output =
        command.output().map_err(Problem::cannot(&format!("run {program}"), "--slurm", elsewhere))?;
    if !output.status.success() {
        let said = String::from_utf8_lossy(&output.stderr);
        return Err(Problem::new("--slurm", format!("{program} failed: {}", said.trim()), remedy));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lower_of_two_limits_holds() {
        let config = "MailProg     = /bin/mail\nMaxArraySize            = 1001\nMaxJobCount = 10000\n";
        assert_eq!(limit_in(config), Some(1_001));
        assert_eq!(
            limit_in(&format!("{config}SchedulerParameters = defer,max_array_tasks=50,bf_continue")),
            Some(50)
        );
        assert_eq!(limit_in(""), None);
    }
}
