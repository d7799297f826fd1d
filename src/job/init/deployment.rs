//! `init --configs`: scenarios for a user's own deployment, with a copy of each file that it needs.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use crate::deployment::gather::{DESTINATION, Gathered, duct_flag};
use crate::deployment::script::{BPSEC_CONFIG, Command, SENDERS};
use crate::deployment::{Member, NamedFile, TWO_WAY};
use crate::hdtn::config::{Side, Table};
use crate::host::files_under;
use crate::input::Problem;
use crate::plan::{ContactPlan, FOREVER};
use crate::scenario::probe;
use crate::units::{NodeId, Time};

const SENT_FILES: &str = "--file-or-folder-path";
/// Stands for the files of a sender that has none here.
const USUAL_FILE_BYTES: f64 = 10_000.0;
/// What a generator gets that would otherwise send without pause, or without end.
const BOUNDS: [(&str, &str); 2] = [("--bundle-rate", "10"), ("--duration", "10")];
/// How long a run goes on after the last bundle is made and the last contact has begun, besides its light times.
const TIME_TO_SETTLE: Time = Time::seconds(60);

pub struct Scenarios<'a> {
    plan: &'a ContactPlan,
    gathered: Gathered,
    /// Each file's name in the folder, and the user's file.
    pub copies: Vec<(String, PathBuf)>,
    pub notes: Vec<String>,
}

fn quoted(text: &str) -> toml::Value {
    text.into()
}

fn number(command: &Command, flag: &str, usual: f64) -> f64 {
    command
        .value(flag)
        .and_then(|it| it.parse().ok())
        .filter(|it: &f64| it.is_finite() && *it >= 0.0)
        .unwrap_or(usual)
}

fn folder_of(node: NodeId) -> String {
    format!("node-{node}")
}

impl<'a> Scenarios<'a> {
    pub fn new(plan: &'a ContactPlan, mut gathered: Gathered) -> Self {
        let (mut notes, is_sink) = (Vec::new(), |it: &&(Member, Command)| !it.1.is_sender());
        let sinks = Vec::from_iter(gathered.applications.iter().filter(is_sink).map(|it| it.0.node));
        for (member, command) in gathered.applications.iter_mut().filter(|it| it.1.is_sender()) {
            let last = plan.network.nodes.iter().rev().find(|&&node| node != member.node);
            if let Some(node) = sinks.first().or(last).filter(|_| !command.has(DESTINATION)) {
                command.set(DESTINATION, format!("ipn:{node}.1"));
                notes.push(format!(
                    "nothing says where the application on node {} sends, so it sends to node {node}",
                    member.node
                ));
            }
            if command.program == "bpsendfile"
                && command.value(SENT_FILES).and_then(|it| command.find(it)).is_none()
            {
                notes.push(format!(
                    "the bpsendfile of node {} has no file here, so put some into {}/files",
                    member.node,
                    folder_of(member.node)
                ));
                command.set(SENT_FILES, "files");
            }
            for (flag, bound) in BOUNDS {
                if command.program == SENDERS[0] && number(command, flag, 0.0) == 0.0 {
                    command.set(flag, bound);
                    notes.push(format!(
                        "the generator on node {} gets {flag}={bound}, so that the run ends",
                        member.node
                    ));
                }
            }
        }
        Self { plan, gathered, copies: Vec::new(), notes }
    }

    /// Gives the copy's name.
    fn copy(&mut self, name: String, file: &Path) -> Result<String, Problem> {
        match self.copies.iter().find(|it| it.0 == name) {
            None => self.copies.push((name.clone(), file.to_owned())),
            Some((_, other)) if other.canonicalize().ok() == file.canonicalize().ok() => {}
            Some((_, other)) => {
                let cause = format!("it and {} would both be copied to {name}", other.display());
                return Err(Problem::new(file.display(), cause, "give one of them another name"));
            }
        }
        Ok(name)
    }

    /// The line that gives a table's `key` a copy of this config.
    fn line(&mut self, key: &str, member: &Member, config: &Table) -> Result<String, Problem> {
        let folder = folder_of(member.node);
        for NamedFile { name, found, .. } in member.named_files() {
            let bare = name.rsplit(['/', '\\']).next().unwrap_or_default();
            found.map(|file| self.copy(format!("{folder}/{bare}"), &file)).transpose()?;
        }
        let name =
            self.copy(format!("{folder}/{}", config.file.source.name().replace('$', "_")), config.path())?;
        Ok(format!("{key} = {}\n", quoted(&name)))
    }

    fn node_table(&mut self, member: &Member, config: &Table, has_bpsec: bool) -> Result<String, Problem> {
        let policy = member
            .bpsec
            .as_ref()
            .filter(|_| has_bpsec)
            .map(|it| self.line("bpsec_config", member, it))
            .transpose()?;
        Ok(format!(
            "\n[[node]]\nid = {}\n{}{}",
            member.node,
            self.line("hdtn_config", member, config)?,
            policy.unwrap_or_default()
        ))
    }

    fn nodes(&mut self, has_bpsec: bool) -> Result<String, Problem> {
        let planned = Vec::from_iter(
            self.gathered.nodes.iter().filter(|it| self.plan.network.index_of(it.node).is_some()).cloned(),
        );
        planned.iter().map(|member| self.node_table(member, &member.configs[0], has_bpsec)).collect()
    }

    fn duration(&self) -> String {
        let ends = self
            .gathered
            .applications
            .iter()
            .map(|(_, it)| it.start + Time::of_secs_f64(number(it, "--duration", 0.0)));
        let last = ends
            .chain(self.plan.contacts.iter().map(|it| it.start).filter(|&it| it < FOREVER))
            .max()
            .unwrap_or_default();
        let owlt = self.plan.contacts.iter().map(|it| it.owlt).max().unwrap_or_default();
        let on_the_way = Time(owlt.0.saturating_mul(2 * self.plan.network.nodes.len() as u64));
        format!("duration = {}\n", (last + on_the_way + TIME_TO_SETTLE).min(self.plan.end()))
    }

    /// What a sender would send, handed to the node that its outduct leads to.
    fn traffic(&self, member: &Member, command: &Command) -> Option<String> {
        let (outduct, network) = (member.ducts(Side::Outduct)?.into_iter().next()?, &self.plan.network);
        let ends = [outduct.whole("nextHopNodeId")?, command.node(DESTINATION)?]
            .map(|it| network.index_of(NodeId(it)));
        let (from, to) = ends[0].zip(ends[1]).filter(|(from, to)| from != to)?;
        let (size, interval, count) = match &*command.program {
            "bpgen-async" => {
                let rate = number(command, BOUNDS[0].0, 1.0);
                (
                    number(command, "--bundle-size", 100.0),
                    1.0 / rate,
                    rate * number(command, BOUNDS[1].0, 1.0),
                )
            }
            "bpsendfile" => {
                let path = command.value(SENT_FILES).and_then(|it| command.find(it));
                let files = path.into_iter().flat_map(|it| {
                    files_under(&it)
                        .map_or(vec![it.clone()], |all| all.iter().map(|file| it.join(file)).collect())
                });
                let bytes = files.filter_map(|it| it.metadata().ok()).map(|it| it.len() as f64).sum::<f64>();
                let bytes = if bytes > 0.0 { bytes } else { USUAL_FILE_BYTES };
                let size = number(command, "--max-bundle-size-bytes", 4e6).clamp(1.0, bytes);
                (size, 0.0, (bytes / size).ceil())
            }
            _ => (100.0, 1.0, 10.0),
        };
        let lifetime =
            Time::of_secs_f64(number(command, "--bundle-lifetime-milliseconds", 1e6).max(1.0) / 1e3)
                .min(Time::LIMIT);
        let priority = match command.has("--use-bp-version-7") {
            true => String::new(),
            false => format!("priority = {}\n", number(command, "--bundle-priority", 2.0).min(2.0) as u8),
        };
        let asks = member.configs.len() == 2 || outduct.is_set(TWO_WAY);
        let has_custody = asks
            && !["--force-disable-custody", "--use-bp-version-7"].iter().any(|it| command.has(it))
            && !network.outgoing(to).is_empty();
        Some(format!(
            "\n# In place of the {} of node {}.\n[[traffic]]\nfrom = {}\nto = {}\nsize = {}\nstart = {}\n{}count = {}\nlifetime = {lifetime}\n{priority}{}",
            command.program,
            member.node,
            network.nodes[from],
            network.nodes[to],
            size.max(1.0) as u64,
            command.start,
            if interval > 0.0 {
                format!("interval = {}\n", Time::of_secs_f64(interval))
            } else {
                String::new()
            },
            count.max(1.0) as u64,
            if has_custody { "custody = true\n" } else { "" }
        ))
    }

    /// The keys and the tables of a scenario that runs under any router.
    pub fn with_traffic(&mut self) -> Result<String, Problem> {
        let (senders, sinks): (Vec<_>, Vec<_>) =
            self.gathered.applications.iter().cloned().partition(|it| it.1.is_sender());
        let traffic =
            String::from_iter(senders.iter().filter_map(|(member, command)| self.traffic(member, command)));
        let is_bpv7 =
            senders.iter().any(|it| it.1.has("--use-bp-version-7")) && !traffic.contains("priority");
        let mut text =
            format!("node_model = \"hdtn\"\n{}", if is_bpv7 { "hdtn_node.bundle_version = 7\n" } else { "" });
        if !traffic.is_empty() {
            text += &self.duration();
        }
        text += &self.nodes(true)?;
        let mut placed = Vec::from_iter(self.gathered.nodes.iter().map(|it| it.node));
        for (member, _) in sinks.iter().filter(|it| self.plan.network.index_of(it.0.node).is_some()) {
            if let Some(inducts) = member
                .configs
                .iter()
                .find(|it| it.application_side() == Some(Side::Induct))
                .filter(|_| !placed.contains(&member.node))
            {
                text += &self.node_table(member, inducts, false)?;
                placed.push(member.node);
            }
        }
        Ok(text + &if traffic.is_empty() { format!("\n{}", probe::traffic(self.plan)?) } else { traffic })
    }

    /// Those of one with the real applications, if there are any.
    pub fn with_programs(&mut self) -> Result<Option<String>, Problem> {
        let (mut text, applications) =
            (self.duration() + &self.nodes(true)?, self.gathered.applications.clone());
        let mut hops = HashSet::new();
        for (member, mut command) in applications.iter().cloned() {
            let outducts = member.ducts(Side::Outduct).into_iter().flatten();
            if !outducts.filter_map(|it| it.whole("nextHopNodeId")).all(|hop| hops.insert((member.node, hop)))
            {
                self.notes.push(format!(
                    "applications.toml lacks the {} of line {}, since another application on node {} has an outduct to the same node",
                    command.program, command.origin.1, member.node
                ));
                continue;
            }
            let (folder, mut files) = (folder_of(member.node), String::new());
            // HDTN hands nothing to an application with its own number, so that one gets our ducts.
            let has_own_ducts = self.gathered.nodes.iter().all(|it| it.node != member.node);
            for (side, config) in member.configs.iter().filter_map(|it| Some((it.application_side()?, it))) {
                command.set(&duct_flag(&command.program.clone(), side), format!("{}s.json", side.name()));
                files.extend(
                    has_own_ducts
                        .then(|| self.line(&format!("{}s", side.name()), &member, config))
                        .transpose()?,
                );
            }
            if let Some(policy) = &member.bpsec {
                let line = self.line("bpsec_config", &member, policy)?;
                command.set(
                    BPSEC_CONFIG,
                    if has_own_ducts { "bpsec.json".to_owned() } else { policy.file.source.name() },
                );
                files.extend(has_own_ducts.then_some(line));
            }
            if let Some(sent) = command.value(SENT_FILES).and_then(|it| command.find(it)) {
                let name = sent
                    .canonicalize()
                    .ok()
                    .and_then(|it| Some(it.file_name()?.to_string_lossy().into_owned()))
                    .unwrap_or("files".to_owned());
                match files_under(&sent) {
                    Ok(all) => all.iter().try_for_each(|it| {
                        self.copy(format!("{folder}/{name}/{}", it.display()), &sent.join(it)).map(drop)
                    })?,
                    Err(_) => drop(self.copy(format!("{folder}/{name}"), &sent)?),
                }
                command.set(SENT_FILES, name);
            }
            if command.program == "bpreceivefile" {
                command.set("--save-directory", "received");
            }
            let is_early = has_own_ducts && command.start == Time::ZERO && !command.is_sender();
            let start = if is_early { String::new() } else { format!("start = {}\n", command.start) };
            let words = Vec::from_iter(command.words().iter().map(|word| format!("    {},\n", quoted(word))))
                .concat();
            text += &format!(
                "\n[[program]]\nnode = {}\n{start}folder = {}\n{files}command = [\n{words}]\n",
                member.node,
                quoted(&folder)
            );
        }
        Ok((!applications.is_empty()).then_some(text))
    }
}
