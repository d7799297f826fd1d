//! What can be asked of a session. `docs/serve.md` describes each.

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Value;

use crate::input::{Problem, excerpt};
use crate::units::{NodeId, QuantityError, Time};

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
        parse(&self.0).map_err(|error| {
            Problem::new(
                name,
                format!("`{}` {error}", excerpt(&self.0)),
                "write a number, with or without a unit",
            )
        })
    }

    /// Reads a value that may be left out or left empty.
    pub fn optional<T>(
        value: &Option<Self>,
        name: &str,
        parse: fn(&str) -> Result<T, QuantityError>,
    ) -> Result<Option<T>, Problem> {
        value.as_ref().filter(|it| !it.0.trim().is_empty()).map(|it| it.read(name, parse)).transpose()
    }

    pub fn time(&self, name: &str) -> Result<Time, Problem> {
        self.read(name, Time::parse)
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
pub enum Condition {
    Event,
    Route,
    Drop,
    Loop,
    Delivery,
}

/// These change nothing.
#[derive(Debug, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Question {
    Scene {},
    History {},
    Bundles {},
    Node { id: Scalar },
    Series { figure: Scalar },
}

/// Without `scenario`, a change of the network is made to every scenario, and an edit to the first.
#[derive(Debug, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Command {
    Play {},
    Pause {},
    Step {
        to: Option<Condition>,
    },
    Run {
        until: Option<Scalar>,
    },
    Restart {},
    Speed {
        factor: Option<f64>,
    },
    StopOn {
        conditions: Vec<Condition>,
    },
    End {
        time: Scalar,
        scenario: Option<usize>,
    },
    Link {
        from: Scalar,
        to: Scalar,
        up: bool,
        #[serde(default)]
        both_ways: bool,
        scenario: Option<usize>,
    },
    Node {
        id: Scalar,
        up: bool,
        scenario: Option<usize>,
    },
    Send(Sending),
    Upload {
        name: String,
        text: String,
        scenario: Option<usize>,
    },
    Set {
        key: String,
        value: Option<Scalar>,
        scenario: Option<usize>,
    },
    Place {
        id: Option<Scalar>,
        x: f64,
        y: f64,
        scenario: Option<usize>,
    },
    RemoveNode {
        id: Scalar,
        scenario: Option<usize>,
    },
    Contact(NewContact),
    RemoveContact {
        index: usize,
        scenario: Option<usize>,
    },
    Save {
        name: Option<String>,
        scenario: Option<usize>,
    },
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
    pub scenario: Option<usize>,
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
    pub scenario: Option<usize>,
}

#[derive(Debug)]
pub enum Request {
    Question(Question),
    Command(Command),
}
