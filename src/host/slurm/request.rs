//! `[slurm]`: what to ask of the cluster.

use std::time::Duration;

use crate::input::Problem;
use crate::input::field::{Field, Section};
use crate::units::Time;

const KEYS: [&str; 8] = ["partition", "account", "time", "memory", "tasks", "at_once", "options", "file_lag"];
const USUAL_FILE_LAG: Time = Time::seconds(30);
const USUAL_TASKS: u64 = 100;
const MOST_TASKS: u64 = 100_000;

#[derive(Debug, Default)]
pub struct Request {
    partition: Option<String>,
    account: Option<String>,
    /// The time limit of each task, as Slurm writes it.
    time: Option<String>,
    memory: Option<String>,
    tasks: Option<u64>,
    at_once: Option<u64>,
    /// Passed on to `sbatch`.
    options: Vec<String>,
    file_lag: Option<Time>,
}

impl Request {
    /// The request with the flags that are given in place of its own values.
    pub fn overridden(mut self, [partition, account, time, clusters]: [Option<String>; 4]) -> Self {
        self.options.extend(clusters.map(|names| format!("--clusters={names}")));
        Self {
            partition: partition.or(self.partition),
            account: account.or(self.account),
            time: time.or(self.time),
            ..self
        }
    }

    pub fn read(top: &Section) -> Result<Self, Problem> {
        let Some(keys) = top.table("slurm", &KEYS)? else { return Ok(Self::default()) };
        let word = |key| keys.read(key, |field| field.scalar().map(str::to_owned));
        let count = |key| keys.read(key, |field| field.whole_in(1..=MOST_TASKS));
        // Slurm takes a bare number for minutes or megabytes, and a scenario for seconds or bytes.
        let with_unit = |key, remedy| {
            keys.read(key, |field| match field.scalar()? {
                text if text.trim().parse::<f64>().is_ok() => Err(field.problem("this has no unit", remedy)),
                text => Ok(text.to_owned()),
            })
        };
        let options = keys.read("options", |field| field.elements().iter().map(read_option).collect())?;
        Ok(Self {
            partition: word("partition")?,
            account: word("account")?,
            time: with_unit("time", r#"write hours, minutes and seconds, like "2:00:00""#)?,
            memory: with_unit("memory", r#"write it like "4G""#)?,
            tasks: count("tasks")?,
            at_once: count("at_once")?,
            options: options.unwrap_or_default(),
            file_lag: keys.read("file_lag", Field::time)?,
        })
    }

    /// How long the shared file system may take to show one machine what another has written.
    pub fn file_lag(&self) -> Duration {
        Duration::from_nanos(self.file_lag.unwrap_or(USUAL_FILE_LAG).0)
    }

    /// The clusters among which `sbatch` will choose, or none for the local one. It takes the last such option,
    /// and its environment only if there is none.
    pub fn clusters(&self) -> Vec<String> {
        let mut given = self.options.iter().filter_map(|option| option.split_once('='));
        let given = given
            .rfind(|(name, _)| ["--cluster", "--clusters"].contains(name))
            .map(|(_, names)| names.to_owned());
        let set = || {
            ["SLURM_CLUSTERS", "SBATCH_CLUSTERS"]
                .iter()
                .filter_map(|name| std::env::var(name).ok())
                .collect::<Vec<_>>()
                .join(",")
        };
        given.unwrap_or_else(set).split(',').filter(|name| !name.is_empty()).map(str::to_owned).collect()
    }

    pub fn most_tasks(&self) -> u64 {
        self.tasks.unwrap_or(USUAL_TASKS)
    }

    /// The arguments of `sbatch` for an array of so many tasks.
    pub fn arguments(&self, tasks: u64) -> Vec<String> {
        let named = [
            ("partition", &self.partition),
            ("account", &self.account),
            ("time", &self.time),
            ("mem", &self.memory),
        ];
        let named =
            named.into_iter().filter_map(|(name, value)| Some(format!("--{name}={}", value.as_ref()?)));
        let throttle = self.at_once.map(|most| format!("%{most}")).unwrap_or_default();
        self.options
            .iter()
            .cloned()
            .chain(named)
            .chain([format!("--array=0-{}{throttle}", tasks - 1)])
            .collect()
    }
}

/// Any other word would be taken for the script to run.
fn read_option(field: &Field) -> Result<String, Problem> {
    let option = field.text()?;
    let name = option.split('=').next().unwrap_or_default();
    // `sbatch` takes any start of a name that no other has.
    if name.starts_with("--wr") || name.starts_with("--tes") || name == "--wait" {
        Err(field.problem("with this, no job would be left in the queue to do the work", "leave it out"))
    } else if name.len() <= 2 || !name.starts_with("--") || name.contains(' ') {
        Err(field.problem("this is not an option that can be passed on", r#"write it like "--qos=long""#))
    } else {
        Ok(option.to_owned())
    }
}
