//! A node's HDTN config: HDTN's shipped values, then the user's file, then what the scenario says.
//!
//! Real routers and nodes are given these very documents, and the model reads its values from them. The JSON
//! stays in this folder, which keeps the keys that it does not know, since a user's branch may have its own.

pub mod application;
mod ducts;
mod node;
pub mod router;
mod warnings;
mod whole_node;

use std::sync::Arc;

use serde_json::{Map, Value};

pub use ducts::{ConvergenceLayer, LtpConfig, Neighbour, OutductConfig, OutductLayer};
pub use node::{DeletionPolicy, NodeConfig};
pub use whole_node::{Duct, Wiring};

use crate::input::{Problem, Source, json_problem};
use crate::units::{Size, Time};

const FLAG: &str = "--hdtn-config";
const NANOSECONDS_PER_MILLISECOND: u64 = 1_000_000;
const DEPLETION_DELAY: &str = "neighborDepletedStorageDelaySeconds";

/// A user's config as it is written: a whole one, a part of one, or by default none.
#[derive(Clone, Debug, Default)]
pub struct ConfigFile(Option<Arc<Value>>);

impl ConfigFile {
    pub const LIMIT_MIB: u64 = 16;

    pub fn parse(source: &Source) -> Result<Self, Problem> {
        let remedy = "give a JSON object: a whole config, or just the keys to add";
        let keys: Map<_, _> = serde_json::from_str(&source.text)
            .map_err(|error| json_problem(source, &error, "an HDTN config", remedy))?;
        Ok(Self(Some(Arc::new(keys.into()))))
    }

    /// This config with other keys laid over it.
    pub fn under(&self, keys: &Value) -> Self {
        let mut config = self.0.as_deref().cloned().unwrap_or_default();
        lay_over(&mut config, keys);
        Self(Some(Arc::new(config)))
    }

    pub fn is_given(&self) -> bool {
        self.0.is_some()
    }

    /// A text that differs whenever the content does.
    pub fn identity(&self) -> String {
        self.0.as_ref().map(ToString::to_string).unwrap_or_default()
    }

    fn get(&self, key: &str) -> Option<&Value> {
        self.0.as_ref()?.get(key)
    }

    fn members(&self) -> impl Iterator<Item = (&String, &Value)> {
        self.0.iter().filter_map(|keys| keys.as_object()).flatten()
    }

    /// The file's entries of one `kind`, which is `induct` or `outduct`.
    fn ducts(&self, kind: &str) -> &[Value] {
        let list =
            self.get(&format!("{kind}sConfig")).and_then(|it| it.get(format!("{kind}Vector"))?.as_array());
        list.map_or(&[], Vec::as_slice)
    }
}

/// One node's config. Each value that the scenario gives outranks the file.
#[derive(Clone, Default)]
pub struct Config {
    pub file: ConfigFile,
    pub layer: ConvergenceLayer,
    /// How many bundles each outduct takes at once.
    pub pipeline: Option<u64>,
    pub storage: Option<Size>,
    pub custody_timeout: Option<Time>,
    /// How long the router avoids a neighbour that is full.
    pub avoid_full_for: Option<Time>,
    /// What a router on its own gets for `avoid_full_for` if neither the scenario nor the file has it.
    pub usual_avoidance: Option<Time>,
}

/// Lays `over` on `base`, key by key and at every depth. A list takes the place of a list.
fn lay_over(base: &mut Value, over: &Value) {
    match (base, over) {
        (Value::Object(base), Value::Object(over)) => {
            over.iter().for_each(|(key, value)| lay_over(base.entry(key).or_insert(Value::Null), value));
        }
        (base, over) => *base = over.clone(),
    }
}

/// Reads one table of a config as HDTN does, which takes numbers and flags with or without quotes.
struct Keys<'a>(&'a Value);

impl Keys<'_> {
    fn whole(&self, key: &str) -> Result<u64, Problem> {
        whole(&self.0[key]).ok_or_else(|| self.misfit(key, "give a whole number"))
    }

    fn milliseconds(&self, key: &str) -> Result<Time, Problem> {
        Ok(Time(self.whole(key)?.saturating_mul(NANOSECONDS_PER_MILLISECOND)).min(Time::LIMIT))
    }

    fn flag(&self, key: &str) -> Result<bool, Problem> {
        match self.0[key].to_string().trim_matches('"') {
            "true" | "1" => Ok(true),
            "false" | "0" => Ok(false),
            _ => Err(self.misfit(key, "give true or false")),
        }
    }

    fn misfit(&self, key: &str, remedy: &str) -> Problem {
        Problem::new(FLAG, format!("`{key}` cannot be {}", self.0[key]), remedy)
    }
}

fn milliseconds(time: Time) -> u64 {
    time.0.div_ceil(NANOSECONDS_PER_MILLISECOND)
}

fn whole(value: &Value) -> Option<u64> {
    value.as_u64().or_else(|| value.as_str()?.trim().parse().ok())
}
