//! What the user can say where a plan's content does not decide. Each option is a flag, and a
//! scenario key with `plan_` before it.

use std::collections::BTreeMap;

use super::Format;
use super::text::named_columns::NamedColumns;
use crate::input::dates::DateForm;
use crate::input::keys::{KeySpec, Shape, key};
use crate::input::{Problem, excerpt};
use crate::units::{Rate, Time, Unit};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Both,
    Forward,
    Backward,
}

/// Which number a node gets whose name is an endpoint such as `ipn:10.0`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum IpnNames {
    /// The node gets the number in its endpoint.
    #[default]
    Numbers,
    /// The node gets the next unused number, like one with any other name.
    Order,
    /// Nodes are numbered in order, with a warning. A scenario that does not choose has always meant this.
    OrderUnasked,
}

#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    pub format: Option<Format>,
    /// The rate of contacts that have none.
    pub rate: Option<Rate>,
    pub owlt: Option<Time>,
    /// The two nodes of an access report that names none.
    pub nodes: Option<[String; 2]>,
    pub direction: Option<Direction>,
    pub dates: Option<DateForm>,
    pub columns: Option<NamedColumns>,
    /// The node whose own contacts the file lists, if it does not name that.
    pub local: Option<String>,
    pub decimal: Option<char>,
    pub ipn: IpnNames,
    /// The numbers of nodes that the plan gives only a name.
    pub numbers: BTreeMap<String, u64>,
}

const DIRECTIONS: [(&str, Direction); 3] =
    [("both", Direction::Both), ("forward", Direction::Forward), ("backward", Direction::Backward)];
const DECIMAL_MARKS: [(&str, char); 2] = [("point", '.'), ("comma", ',')];
const IPN_RULES: [(&str, IpnNames); 2] = [("numbers", IpnNames::Numbers), ("order", IpnNames::Order)];

fn one_of<T>(choices: &[(&'static str, T)]) -> Shape {
    Shape::OneOf(choices.iter().map(|(name, _)| *name).collect())
}

fn choose<T: Copy>(text: &str, choices: &[(&str, T)]) -> Result<Option<T>, String> {
    let names: Vec<_> = choices.iter().map(|(name, _)| *name).collect();
    let found = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(text));
    found.map(|&(_, choice)| Some(choice)).ok_or(format!("is not one of {}", names.join(", ")))
}

/// The texts of the options that were given as flags, by name.
#[derive(Clone, Default, serde::Serialize, serde::Deserialize)]
pub struct ReadFlags(pub BTreeMap<String, String>);

impl ReadFlags {
    pub fn read(&self) -> Result<ReadOptions, Problem> {
        let mut options = ReadOptions::default();
        for (name, text) in &self.0 {
            options
                .set(name, text)
                .map_err(|cause| Problem::new(format!("--{name}"), cause, "see --help"))?;
        }
        Ok(options)
    }

    /// The flags as a scenario's lines, which `--set` takes too.
    pub fn settings(&self) -> Vec<String> {
        self.0.iter().map(|(name, text)| format!("plan_{name} = {}", toml::Value::from(&**text))).collect()
    }
}

impl ReadOptions {
    /// The scenario's keys for reading a plan. Each is a flag too, without its `plan_`.
    pub fn scenario_keys() -> [KeySpec; 10] {
        [
            key("plan_format", one_of(&Format::NAMED), "Where the content does not decide"),
            key("plan_rate", Shape::Positive(Unit::BitsPerSecond), "Of contacts that have none"),
            key("plan_owlt", Shape::time_from(Time::ZERO), "The light time of contacts that have none"),
            key("plan_nodes", Shape::Node.or_list(), "The two nodes of an access report that names none"),
            key("plan_direction", one_of(&DIRECTIONS), "Of windows that have none"),
            key("plan_dates", Shape::Text, DateForm::CHOICES),
            key("plan_decimal", one_of(&DECIMAL_MARKS), "The decimal mark of a table"),
            key("plan_ipn", one_of(&IPN_RULES), "Whether ipn:10.0 is node 10, or numbered like any name"),
            key(
                "plan_columns",
                Shape::Text.or_list(),
                "A table's columns, as in from=Sat,to=2,start=Rise:ms",
            ),
            key("plan_local", Shape::Node, "The node whose own contacts the file lists"),
        ]
    }

    pub fn names() -> [&'static str; 10] {
        Self::scenario_keys().map(|key| &key.name["plan_".len()..])
    }

    pub fn of(format: Format) -> Self {
        Self { format: Some(format), ..Self::default() }
    }

    /// How a message names an option.
    pub fn hint(name: &str, value: &str) -> String {
        format!("set plan_{name} in the scenario, or give --{name} {value} with the plan itself")
    }

    /// Sets the option `name`, one of [`Self::names`], from its text.
    pub fn set(&mut self, name: &str, text: &str) -> Result<(), String> {
        self.try_set(name, text).map_err(|cause| format!("`{}` {cause}", excerpt(text)))
    }

    fn try_set(&mut self, name: &str, text: &str) -> Result<(), String> {
        match name {
            "format" => self.format = choose(text, &Format::NAMED)?,
            "rate" => self.rate = Some(Rate::parse(text).map_err(|error| error.to_string())?),
            "owlt" => self.owlt = Some(Time::parse(text).map_err(|error| error.to_string())?),
            "direction" => self.direction = choose(text, &DIRECTIONS)?,
            "dates" => {
                self.dates = Some(DateForm::named(text).ok_or(format!("is not {}", DateForm::CHOICES))?)
            }
            "columns" => self.columns = Some(NamedColumns::parse(text)?),
            "local" if text.trim().is_empty() => return Err("is not a node".into()),
            "local" => self.local = Some(text.trim().to_owned()),
            "decimal" => self.decimal = choose(text, &DECIMAL_MARKS)?,
            "ipn" => self.ipn = choose(text, &IPN_RULES)?.unwrap_or_default(),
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
