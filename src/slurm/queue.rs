//! Slurm's own commands. No shell reads what is passed to them.

use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, Stdio};

use crate::digest::digest;
use crate::input::Problem;

/// A command's jobs, known by a name that comes from its folder. So no job is ever lost track of,
/// even if this program is killed just as it submits one.
pub struct Queue {
    pub name: String,
}

impl Queue {
    pub fn of(folder: &Path) -> Self {
        Self { name: format!("dtn-cosim-{}", &digest([folder.as_os_str().as_bytes()])[..12]) }
    }

    /// Gives the job's number.
    pub fn submit(
        &self,
        options: Vec<String>,
        script_and_arguments: Vec<OsString>,
    ) -> Result<String, Problem> {
        let own = ["--parsable".to_owned(), "--export=ALL".to_owned(), format!("--job-name={}", self.name)];
        let options = options.into_iter().chain(own).map(OsString::from);
        let said =
            call("sbatch", options.chain(script_and_arguments), "check [slurm], and the flags for Slurm")?;
        Ok(said.trim().split(';').next().unwrap_or_default().to_owned())
    }

    /// For each job that has not ended, why it waits.
    pub fn reasons(&self) -> Result<Vec<String>, Problem> {
        let arguments = ["--noheader", "--all", "--format=%r", &format!("--name={}", self.name)];
        Ok(call("squeue", arguments, IS_IT_UP)?.lines().map(|line| line.trim().to_owned()).collect())
    }

    pub fn cancel(&self) -> Result<(), Problem> {
        call("scancel", [format!("--name={}", self.name)], IS_IT_UP).map(drop)
    }
}

const IS_IT_UP: &str = "see that `sinfo` works here, and give the same command again";

/// The most tasks that one array may have.
pub fn array_limit() -> Result<u64, Problem> {
    let limit = limit_in(&call("scontrol", ["show", "config"], IS_IT_UP)?);
    limit.filter(|&limit| limit > 0).ok_or_else(|| {
        Problem::new("--slurm", "this cluster allows no job arrays", "run it without --slurm, inside one job")
    })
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
    let output = command.output().map_err(|error| {
        Problem::new(
            "--slurm",
            format!("cannot run {program}: {error}"),
            "run this where Slurm's commands are on PATH",
        )
    })?;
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
