//! `[slurm]`: what to ask of the cluster.

use crate::input::Problem;
use crate::input::field::{Field, Section};

const KEYS: [&str; 7] = ["partition", "account", "time", "memory", "tasks", "at_once", "options"];
const USUAL_TASKS: u64 = 100;
const MOST_TASKS: u64 = 100_000;

#[derive(Debug, Default)]
pub struct Request {
    partition: Option<String>,
    account: Option<String>,
    /// For each task, as Slurm writes it.
    time: Option<String>,
    memory: Option<String>,
    tasks: Option<u64>,
    at_once: Option<u64>,
    /// Passed on to `sbatch`.
    options: Vec<String>,
}

impl Request {
    /// These flags take the place of what it has.
    pub fn overridden(self, [partition, account, time]: [Option<String>; 3]) -> Self {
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
        })
    }

    pub fn most_tasks(&self) -> u64 {
        self.tasks.unwrap_or(USUAL_TASKS)
    }

    /// For an array of so many tasks.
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
    match field.text()? {
        option if option.len() > 2 && option.starts_with("--") && !option.starts_with("--wr") => {
            Ok(option.to_owned())
        }
        _ => {
            Err(field.problem("this is not an option that can be passed on", r#"write it like "--qos=long""#))
        }
    }
}
