//! What the user can say where a plan's content does not decide. Each option is a flag, and a
//! scenario key with `plan_` before it.

use super::Format;
use crate::input::dates::DateOrder;
use crate::input::{Problem, excerpt};
use crate::units::{Rate, Time};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Both,
    Forward,
    Backward,
}

/// Which number a node gets whose name is an endpoint such as `ipn:10.0`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum IpnNames {
    /// Its own.
    #[default]
    Numbers,
    /// The next that is unused, like any other name.
    Order,
    /// The same, with a warning. It is what a scenario that does not choose has always meant.
    OrderUnasked,
}

#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    pub format: Option<Format>,
    /// For contacts that have none.
    pub rate: Option<Rate>,
    pub owlt: Option<Time>,
    /// For an access report that names none.
    pub nodes: Option<[String; 2]>,
    pub direction: Option<Direction>,
    pub dates: Option<DateOrder>,
    pub decimal: Option<char>,
    pub ipn: IpnNames,
}

fn choose<T: Copy>(text: &str, choices: &[(&str, T)]) -> Result<Option<T>, String> {
    let names: Vec<_> = choices.iter().map(|(name, _)| *name).collect();
    let found = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(text));
    found.map(|&(_, choice)| Some(choice)).ok_or(format!("is not one of {}", names.join(", ")))
}

impl ReadOptions {
    pub const NAMES: [&str; 8] = ["format", "rate", "owlt", "nodes", "direction", "dates", "decimal", "ipn"];

    pub fn of(format: Format) -> Self {
        Self { format: Some(format), ..Self::default() }
    }

    /// From the names and texts of flags.
    pub fn of_flags<'a, 'b>(given: impl Iterator<Item = (&'a str, &'b str)>) -> Result<Self, Problem> {
        let mut options = Self::default();
        for (name, text) in given {
            options
                .set(name, text)
                .map_err(|cause| Problem::new(format!("--{name}"), cause, "see --help"))?;
        }
        Ok(options)
    }

    /// The same flags, as for `--set`.
    pub fn as_settings<'a, 'b>(given: impl Iterator<Item = (&'a str, &'b str)>) -> Vec<String> {
        given.map(|(name, text)| format!("plan_{name}={}", toml::Value::from(text))).collect()
    }

    /// How a message names an option.
    pub fn hint(name: &str, value: &str) -> String {
        format!("set plan_{name} in the scenario, or give --{name} {value} with the plan itself")
    }

    /// `name` is one of [`Self::NAMES`].
    pub fn set(&mut self, name: &str, text: &str) -> Result<(), String> {
        self.try_set(name, text).map_err(|cause| format!("`{}` {cause}", excerpt(text)))
    }

    fn try_set(&mut self, name: &str, text: &str) -> Result<(), String> {
        use Direction::{Backward, Both, Forward};
        match name {
            "format" => self.format = choose(text, &Format::NAMED)?,
            "rate" => self.rate = Some(Rate::parse(text).map_err(|error| error.to_string())?),
            "owlt" => self.owlt = Some(Time::parse(text).map_err(|error| error.to_string())?),
            "direction" => {
                self.direction =
                    choose(text, &[("both", Both), ("forward", Forward), ("backward", Backward)])?
            }
            "dates" => {
                self.dates = choose(text, &[("dmy", DateOrder::DayFirst), ("mdy", DateOrder::MonthFirst)])?
            }
            "decimal" => self.decimal = choose(text, &[("point", '.'), ("comma", ',')])?,
            "ipn" => {
                self.ipn = choose(text, &[("numbers", IpnNames::Numbers), ("order", IpnNames::Order)])?
                    .unwrap_or_default()
            }
            _ => match text.split(',').map(str::trim).collect::<Vec<_>>()[..] {
                [from, to] if !from.is_empty() && !to.is_empty() => {
                    self.nodes = Some([from.into(), to.into()])
                }
                _ => return Err("is not two nodes with a comma between them".into()),
            },
        }
        Ok(())
    }
}
