//! A node's HDTN config: HDTN's shipped values, then the user's file, then what the scenario says.
//!
//! Real routers and nodes are given these very documents, and the model reads its values from them. The JSON
//! stays in this folder, which keeps the keys that it does not know, since a user's branch may have its own.

pub mod application;
mod ducts;
mod layer;
mod node;
pub mod refusals;
pub mod router;
pub mod schema;
mod text;
mod unmodelled;
mod warnings;
mod whole_node;

use std::sync::Arc;

use serde_json::{Map, Value};

pub use ducts::{LtpConfig, Neighbour, OutductConfig, OutductLayer};
pub use layer::ConvergenceLayer;
pub use node::{DeletionPolicy, NodeConfig};
pub use schema::Side;
pub use text::{Table, as_text};
pub use unmodelled::unmodelled;
pub use warnings::least_keepalive;
pub use whole_node::{Duct, IDLE_HOP, Wiring};

use crate::input::{Problem, Source, json_problem};
use crate::units::{NodeId, Size, Time};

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

    fn ducts(&self, side: Side) -> &[Value] {
        let [table, _, list] = side.keys();
        self.get(table).and_then(|it| it.get(list)?.as_array()).map_or(&[], Vec::as_slice)
    }

    fn without_ducts(&self) -> Value {
        self.members()
            .filter(|(key, _)| !key.ends_with("ductsConfig"))
            .map(|(key, it)| (key, it.clone()))
            .collect()
    }
}

/// A node's own config, whole or in part.
#[derive(Debug)]
pub struct OwnConfig {
    /// What messages call it.
    place: String,
    /// Its ducts alone. Its other keys are laid over the shared config.
    ducts: ConfigFile,
    /// All of it, if it is whole, and so is to get none of our keys that it lacks.
    whole: Option<ConfigFile>,
}

impl OwnConfig {
    /// Also gives `shared` with the other keys of `own` laid over it. `own` may be an application's, with only ducts.
    /// A whole config has every key, so those that the scenario gives for all nodes outrank it.
    pub fn over(shared: &ConfigFile, own: &Table, of_scenario: Option<&Value>) -> (Self, ConfigFile) {
        let ducts = [Side::Induct, Side::Outduct]
            .map(|side| Some((side.keys()[0], own.ducts_of(side)?.value().clone())));
        let (ducts, all) = (ducts.into_iter().flatten().collect(), ConfigFile::default().under(own.value()));
        let mut rest = if own.application_side().is_some() { Map::new().into() } else { all.without_ducts() };
        // That key makes a shared config a whole one.
        rest.as_object_mut().into_iter().for_each(|rest| drop(rest.shift_remove("myNodeId")));
        let whole = own.is_whole_config().then_some(all);
        if let Some(keys) = of_scenario.filter(|_| whole.is_some()) {
            lay_over(&mut rest, &ConfigFile::default().under(keys).without_ducts());
        }
        let place = own.path().display().to_string();
        (Self { place, ducts: ConfigFile::default().under(&ducts), whole }, shared.under(&rest))
    }

    pub fn layer_to(&self, to: NodeId) -> Option<&str> {
        self.ducts.layer_to(to)
    }
}

impl Table {
    /// Whether this is all of a node's config, as opposed to some keys to lay over another.
    pub fn is_whole_config(&self) -> bool {
        self.has("myNodeId") && self.has("hdtnConfigName")
    }

    /// Which ducts it has, if it is the config of one of HDTN's applications.
    pub fn application_side(&self) -> Option<Side> {
        let has_any = |keys: &[&str]| keys.iter().any(|key| self.has(key));
        let of_lists = [Side::Induct, Side::Outduct].into_iter().find(|side| self.has(side.keys()[2]));
        let side =
            of_lists.or([Side::Induct, Side::Outduct].into_iter().find(|side| self.has(side.keys()[1])));
        side.filter(|_| !has_any(&["inductsConfig", "outductsConfig"]))
    }

    /// The table with the list of a node's or an application's ducts.
    pub fn ducts_of(&self, side: Side) -> Option<Self> {
        match self.application_side() {
            Some(own) => (own == side).then(|| self.clone()),
            None => self.has(side.keys()[0]).then(|| self.table(side.keys()[0])),
        }
    }
}

/// One node's config. Each value that the scenario gives outranks the file.
#[derive(Clone, Default)]
pub struct Config {
    /// The shared config, under all but the ducts of the node's own.
    pub file: ConfigFile,
    pub own: Option<Arc<OwnConfig>>,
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

/// Reads one table of a config as HDTN does, which takes numbers and flags with or without quotes. The text is its place.
struct Keys<'a>(&'a Value, &'a str);

impl Keys<'_> {
    fn whole(&self, key: &str) -> Result<u64, Problem> {
        whole(&self.0[key]).ok_or_else(|| self.misfit(key, "give a whole number"))
    }

    fn milliseconds(&self, key: &str) -> Result<Time, Problem> {
        Ok(Time(self.whole(key)?.saturating_mul(NANOSECONDS_PER_MILLISECOND)).min(Time::LIMIT))
    }

    fn flag(&self, key: &str) -> Result<bool, Problem> {
        text::as_flag(&self.0[key]).ok_or_else(|| self.misfit(key, "give true or false"))
    }

    fn misfit(&self, key: &str, remedy: &str) -> Problem {
        Problem::new(self.1, format!("`{key}` cannot be {}", self.0[key]), remedy)
    }
}

fn milliseconds(time: Time) -> u64 {
    time.0.div_ceil(NANOSECONDS_PER_MILLISECOND)
}

fn whole(value: &Value) -> Option<u64> {
    value.as_u64().or_else(|| value.as_str()?.trim().parse().ok())
}
