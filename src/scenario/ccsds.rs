//! A folder of the CCSDS DTN Reference Scenarios, as a scenario of ours. Its two plans are read as they are.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde::de::{DeserializeOwned, IgnoredAny};

use super::FILE_LIMIT_MIB;
use crate::input::{Problem, Source, excerpt, json_problem};
use crate::plan::{ContactPlan, ReadOptions, ipn_number};
use crate::units::{NodeId, Time};

pub const PLANS: [&str; 2] = ["planned_contacts.csv", "actual_contacts.csv"];
/// The length of a reference scenario, which only their descriptions give.
const DURATION: Time = Time::seconds(30 * 86_400);

#[derive(Deserialize)]
struct Node {
    node_label: String,
    node_id: String,
}

#[derive(Deserialize)]
struct TrafficEntry {
    src: String,
    dst: String,
    start_time: f64,
    /// When the traffic ends; -1 is the end of the run.
    end_time: f64,
    adu_size: f64,
    interval: f64,
    ttl: Option<f64>,
    #[serde(flatten)]
    others: OtherKeys,
}

#[derive(Deserialize)]
struct Policy {
    policy_target: String,
    src: String,
    dst: String,
    #[serde(default)]
    link_restrictions: Vec<String>,
    #[serde(flatten)]
    others: OtherKeys,
}

type OtherKeys = BTreeMap<String, IgnoredAny>;

/// Warns of unknown keys, since a mistyped `ttl` or `link_restrictions` would change the results.
fn ignored<'a>(keys: &'a OtherKeys, source: &'a Source, offset: usize) -> impl Iterator<Item = Problem> + 'a {
    let cause = |key: &String| format!("the key `{}` is ignored", excerpt(key));
    let unknown = keys.keys().filter(|key| *key != "info");
    unknown.map(move |key| source.problem_at(offset, cause(key), "check its spelling"))
}

impl Policy {
    /// Whether the policy is for this traffic. Its source is a node, or one endpoint of it.
    fn covers(&self, traffic: &TrafficEntry) -> bool {
        let is_whole_node = self.src.ends_with(".0") && ipn_number(&self.src) == ipn_number(&traffic.src);
        self.dst == traffic.dst && (self.src == traffic.src || is_whole_node)
    }
}

/// The entries of one file, which know their lines.
struct Entries<T> {
    source: Source,
    entries: Vec<(usize, T)>,
}

impl<T: DeserializeOwned> Entries<T> {
    fn read(path: &Path, wanted: &str) -> Result<Self, Problem> {
        let source = Source::read(path, FILE_LIMIT_MIB)?;
        let problem =
            |error| json_problem(&source, &error, wanted, "the README of the reference scenarios defines it");
        let values: Vec<T> = serde_json::from_str(&source.text).map_err(problem)?;
        let texts: Vec<&serde_json::value::RawValue> = serde_json::from_str(&source.text).map_err(problem)?;
        let entries = texts.iter().map(|text| source.offset_of(text.get())).zip(values).collect();
        Ok(Self { source, entries })
    }

    /// The number of an endpoint's node, which must be in the plan.
    fn node(&self, offset: usize, endpoint: &str, plan: &ContactPlan) -> Result<u64, Problem> {
        let number = self.number(offset, endpoint)?;
        let cause = || format!("the plan has no contact of node {number}");
        let unknown = || self.source.problem_at(offset, cause(), "name a node of the plan");
        plan.network.index_of(NodeId(number)).map(|_| number).ok_or_else(unknown)
    }

    fn number(&self, offset: usize, endpoint: &str) -> Result<u64, Problem> {
        let cause = || format!("`{}` is no ipn endpoint", excerpt(endpoint));
        ipn_number(endpoint).ok_or_else(|| self.source.problem_at(offset, cause(), "write one like ipn:10.0"))
    }
}

/// The folder that has the files: this one, or the one of its version, as the scenarios are published.
pub fn locate(folder: &Path) -> Result<PathBuf, Problem> {
    let has_plan = |folder: &PathBuf| folder.join(PLANS[0]).is_file();
    let inner = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    let mut versions = Vec::from_iter(inner.filter(has_plan));
    versions.sort();
    let (cause, remedy) = match &versions[..] {
        _ if has_plan(&folder.to_owned()) => return Ok(folder.to_owned()),
        [only] => return Ok(only.clone()),
        [] => (
            format!("this is a folder, and it has no {}", PLANS[0]),
            "name a scenario, a plan, or the folder of a CCSDS reference scenario".to_owned(),
        ),
        [.., last] => (
            format!("this folder has {} reference scenarios or versions of one", versions.len()),
            format!("name one, such as {}", last.display()),
        ),
    };
    Err(Problem::new(folder.display(), cause, remedy))
}

/// The text of the scenario, and what is odd about it. Its paths start from `folder`, which [`locate`] gives.
pub fn translate(folder: &Path) -> Result<(String, Vec<Problem>), Problem> {
    let (nodes, mut options) =
        (Entries::<Node>::read(&folder.join("nodes.json"), "a list of nodes")?, ReadOptions::default());
    for (offset, node) in &nodes.entries {
        let number = nodes.number(*offset, &node.node_id)?;
        if options.numbers.values().any(|&other| other == number)
            || options.numbers.insert(node.node_label.trim().to_owned(), number).is_some()
        {
            let cause = "another node has this label or number";
            return Err(nodes.source.problem_at(*offset, cause, "give each its own"));
        }
    }
    let plan = ContactPlan::load(&folder.join(PLANS[0]), &options)?;
    if let Some(label) = plan.network.names.values().find(|name| !options.numbers.contains_key(*name)) {
        let cause = format!("it lacks `{}`, which the plan has", excerpt(label));
        return Err(nodes.source.problem(cause, "add that node"));
    }
    let mut text = format!("plan = \"{}\"\n", PLANS[0]);
    if folder.join(PLANS[1]).exists() {
        text += &format!("actual_plan = \"{}\"\n", PLANS[1]);
    }
    let _ = writeln!(text, "link_types = {}\nduration = {DURATION}", !plan.link_types.is_empty());
    for (&id, name) in &plan.network.names {
        let _ = writeln!(text, "\n[[node]]\nid = {id}\nname = {}", toml::Value::from(&**name));
    }
    let warnings = write_traffic(folder, &plan, &mut text)?;
    Ok((text, warnings))
}

fn write_traffic(folder: &Path, plan: &ContactPlan, text: &mut String) -> Result<Vec<Problem>, Problem> {
    let flows = Entries::<TrafficEntry>::read(&folder.join("traffic.json"), "a list of traffic")?;
    let policies = match folder.join("policy.json") {
        path if path.exists() => Entries::<Policy>::read(&path, "a list of policies")?,
        path => Entries { source: Source::new(path, String::new()), entries: Vec::new() },
    };
    let (mut used, mut warnings, mut by_destination) =
        (BTreeSet::new(), Vec::new(), BTreeMap::<_, Vec<_>>::new());
    policies.entries.iter().for_each(|entry| by_destination.entry(&entry.1.dst).or_default().push(entry));
    for (offset, flow) in &flows.entries {
        let problem = |cause: &str, remedy: &str| flows.source.problem_at(*offset, cause, remedy);
        let [from, to] = [&flow.src, &flow.dst].map(|endpoint| flows.node(*offset, endpoint, plan));
        let [start, interval] = [flow.start_time, flow.interval].map(Time::of_secs_f64);
        if flow.start_time < 0.0 || interval == Time::ZERO || (flow.end_time < 0.0 && flow.end_time != -1.0) {
            return Err(problem("a time is negative, or the interval is 0", "only end_time may be -1"));
        } else if from == to && from.is_ok() {
            return Err(problem("its source and destination are on one node", "remove it"));
        } else if flow.adu_size < 0.0 || flow.adu_size.fract() != 0.0 {
            return Err(problem("its adu_size is not a number of bytes", "give a whole number"));
        } else if flow.ttl.is_some_and(|ttl| ttl <= 0.0) {
            return Err(problem("its ttl is not above 0", "leave it out for bundles that never expire"));
        } else if flow.end_time >= 0.0 && flow.end_time <= flow.start_time {
            let cause = "it does not end after it starts, so it creates no bundle";
            warnings.push(problem(cause, "correct or remove it"));
        }
        warnings.extend(ignored(&flow.others, &flows.source, *offset));
        let _ = writeln!(
            text,
            "\n[[traffic]]\nfrom = {}\nto = {}\nsize = {}\nstart = {start}\ninterval = {interval}",
            from?, to?, flow.adu_size
        );
        // With no count, the traffic lasts as long as the run, whatever its duration is set to.
        if flow.end_time >= 0.0 {
            let _ = writeln!(
                text,
                "count = {}",
                (Time::of_secs_f64(flow.end_time) - start).0.div_ceil(interval.0)
            );
        }
        flow.ttl.iter().for_each(|&ttl| _ = writeln!(text, "lifetime = {}", Time::of_secs_f64(ttl)));
        let mut rules = Vec::new();
        for (offset, policy) in
            by_destination.get(&flow.dst).into_iter().flatten().filter(|(_, policy)| policy.covers(flow))
        {
            used.insert(offset);
            let node = policies.node(*offset, &policy.policy_target, plan)?;
            if !policy.link_restrictions.is_empty() {
                let types = toml::Value::from(policy.link_restrictions.clone());
                rules.push(format!("{{ node = {node}, link_types = {types} }}"));
            }
        }
        if !rules.is_empty() {
            let _ = writeln!(text, "policy = [{}]", rules.join(", "));
        }
    }
    for (offset, policy) in policies.entries.iter().filter(|(offset, _)| !used.contains(offset)) {
        let (from, to) = (excerpt(&policy.src), excerpt(&policy.dst));
        let cause = format!("no traffic goes from {from} to {to}, so this policy has no effect");
        warnings.push(policies.source.problem_at(*offset, cause, "correct its endpoints, or remove it"));
    }
    for (offset, policy) in &policies.entries {
        warnings.extend(ignored(&policy.others, &policies.source, *offset));
    }
    Ok(warnings)
}
