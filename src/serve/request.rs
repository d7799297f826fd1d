//! What can be asked of a session. `docs/serve.md` describes each.

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::{Value, from_value, json};
use strum::VariantNames;

use crate::input::{Problem, excerpt};
use crate::units::{NodeId, QuantityError, Time};

pub const MOST_UPLOAD_MIB: usize = 64;

/// A number or a text, as it was written.
#[derive(Clone, Debug)]
pub struct Scalar(pub String);

impl<'de> Deserialize<'de> for Scalar {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match Value::deserialize(deserializer)? {
            Value::String(text) => Ok(Self(text)),
            value @ (Value::Number(_) | Value::Bool(_)) => Ok(Self(value.to_string())),
            _ => Err(D::Error::custom("expected a number or a text")),
        }
    }
}

impl Scalar {
    pub fn read<T>(&self, name: &str, parse: fn(&str) -> Result<T, QuantityError>) -> Result<T, Problem> {
        let remedy = "write a number that is within the limits, with or without a unit";
        parse(&self.0).map_err(|error| Problem::new(name, format!("`{}` {error}", excerpt(&self.0)), remedy))
    }

    /// Reads a value that may be left out, left empty, or given as one of the words for no limit.
    pub fn optional<T>(
        value: &Option<Self>,
        name: &str,
        parse: fn(&str) -> Result<T, QuantityError>,
    ) -> Result<Option<T>, Problem> {
        let is_given = |it: &&Self| {
            !matches!(
                (name, &*it.0.trim().to_lowercase()),
                (_, "") | ("lifetime", "none") | ("rate", "unlimited")
            )
        };
        value.as_ref().filter(is_given).map(|it| it.read(name, parse)).transpose()
    }

    pub fn time(&self, name: &str) -> Result<Time, Problem> {
        self.read(name, Time::parse_as_shown)
    }

    pub fn node(&self, name: &str) -> Result<NodeId, Problem> {
        let number = self.0.trim().parse().map(NodeId);
        number.map_err(|_| {
            Problem::new(name, format!("`{}` is not a node", excerpt(&self.0)), "give its number")
        })
    }
}

/// Something at which the clock can be stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum StopCondition {
    Event,
    Route,
    Drop,
    Loop,
    Delivery,
}

/// A request that changes nothing.
#[derive(Debug, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Question {
    State {},
    Scene {},
    Disk {},
    Bundle { id: Scalar },
    History {},
    Bundles {},
    Node { id: Scalar },
    Series { figure: Scalar },
}

/// A request about the session's clock.
#[derive(Debug, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Command {
    Play {},
    Pause {},
    Step { to: Option<StopCondition> },
    Run { until: Option<Scalar> },
    Restart {},
    Clock { time: Scalar },
    Speed { factor: Option<f64> },
    StopOn { conditions: Vec<StopCondition> },
}

/// A change to the running network, which is made to every scenario unless one is chosen.
#[derive(Debug, Deserialize, VariantNames)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
#[strum(serialize_all = "snake_case")]
pub enum Steering {
    End {
        time: Scalar,
    },
    Link {
        from: Scalar,
        to: Scalar,
        up: bool,
        #[serde(default)]
        both_ways: bool,
    },
    Node {
        id: Scalar,
        up: bool,
    },
    Send(Sending),
    Upload {
        name: String,
        text: String,
    },
}

/// A change to a scenario's text, which is made to the first unless another is chosen.
#[derive(Debug, Deserialize, VariantNames)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
#[strum(serialize_all = "snake_case")]
pub enum Edit {
    Set {
        key: String,
        value: Option<Scalar>,
    },
    Place {
        id: Option<Scalar>,
        x: f64,
        y: f64,
    },
    NameNode {
        id: Scalar,
        name: Option<String>,
    },
    RemoveNode {
        id: Scalar,
        #[serde(default)]
        with_entries: bool,
    },
    Contact(NewContact),
    RemoveContact {
        index: usize,
        twin: Option<usize>,
    },
    Reload {},
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Saving {
    pub name: Option<String>,
    #[serde(default)]
    pub overwrite: bool,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Sending {
    pub from: Scalar,
    pub to: Scalar,
    pub size: Option<Scalar>,
    pub count: Option<Scalar>,
    pub priority: Option<Scalar>,
    pub lifetime: Option<Scalar>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct NewContact {
    pub from: Scalar,
    pub to: Scalar,
    pub start: Scalar,
    pub end: Scalar,
    pub rate: Option<Scalar>,
    pub owlt: Option<Scalar>,
    #[serde(default)]
    pub both_ways: bool,
    /// The contact that it takes the place of.
    pub index: Option<usize>,
    /// The contact that its way back takes the place of.
    pub twin: Option<usize>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Nothing {}

#[derive(Debug)]
pub enum Request {
    Question(Question),
    Command(Command),
    /// A change, with the position of the scenario that it is for, if it names one.
    Change(Amendment, Option<usize>),
}

#[derive(Debug)]
pub enum Amendment {
    Steer(Steering),
    Edit(Edit),
    Save(Saving),
    Undo,
    Redo,
}

/// How a posted request is to be dealt with.
#[derive(Debug, Default, Deserialize)]
pub struct Manner {
    /// The most seconds to wait for the runs before answering.
    pub wait: Option<f64>,
    /// Whether a change that looks like a mistake is refused, so that the user can be asked.
    #[serde(default)]
    pub careful: bool,
    /// The revision that the sender has seen, if the request is to be refused under any other.
    pub revision: Option<u64>,
}

impl Request {
    pub fn question(name: &str, arguments: Value) -> serde_json::Result<Self> {
        from_value(json!({name: arguments})).map(Self::Question)
    }

    pub fn posted(name: &str, mut arguments: Value) -> serde_json::Result<Self> {
        let read: fn(&str, Value) -> _ = match name {
            "save" => |_, arguments| from_value(arguments).map(Amendment::Save),
            "undo" => |_, arguments| from_value(arguments).map(|Nothing {}| Amendment::Undo),
            "redo" => |_, arguments| from_value(arguments).map(|Nothing {}| Amendment::Redo),
            _ if Steering::VARIANTS.contains(&name) => {
                |name, it| from_value(json!({name: it})).map(Amendment::Steer)
            }
            _ if Edit::VARIANTS.contains(&name) => {
                |name, it| from_value(json!({name: it})).map(Amendment::Edit)
            }
            _ => return from_value(json!({name: arguments})).map(Self::Command),
        };
        let scenario = arguments.as_object_mut().and_then(|it| it.remove("scenario")).unwrap_or_default();
        Ok(Self::Change(read(name, arguments)?, from_value(scenario)?))
    }
}
