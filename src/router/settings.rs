//! How routers are run, whichever they are.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use serde_json::{Map, Value};

use super::Cache;
use crate::input::{Problem, Source, json_problem};
use crate::router::gauge::Gauge;

const CONFIG_LIMIT_MIB: u64 = 16;

#[derive(Clone)]
pub struct Settings {
    /// The longest that a router may take over one answer.
    pub timeout: Duration,
    /// Hears now and then of a router that is taking long.
    pub on_slow: fn(&str),
    /// On the wall clock, in place of the simulated one.
    pub real_time: bool,
    /// Routers work ahead of the simulation on all cores. Of no use where whole runs already do.
    pub run_ahead: bool,
    pub cache: Option<Arc<Cache>>,
    pub gauge: Arc<Gauge>,
    /// For real and `exec:` routers, after their own.
    pub arguments: Vec<String>,
    pub hdtn_config: Option<Map<String, Value>>,
    pub hdtn_distributed_config: Option<Map<String, Value>>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            timeout: Duration::from_secs(3_600),
            on_slow: |_| {},
            real_time: false,
            run_ahead: false,
            cache: None,
            gauge: Arc::default(),
            arguments: Vec::new(),
            hdtn_config: None,
            hdtn_distributed_config: None,
        }
    }
}

pub fn load_config(path: &Path) -> Result<Map<String, Value>, Problem> {
    let source = Source::read(path, CONFIG_LIMIT_MIB)?;
    let remedy = "give a JSON object: a whole config, or just the keys to add";
    serde_json::from_str(&source.text)
        .map_err(|error| json_problem(&source, &error, "an HDTN config", remedy))
}
