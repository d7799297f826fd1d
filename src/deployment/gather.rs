//! Sorts a user's files into the members of a deployment. A script says which belong together, and otherwise the configs do.

use std::path::{Path, PathBuf};

use super::connection::fit;
use super::script::{BPSEC_CONFIG, Command, NODE_CONFIG, RECEIVERS, SENDERS, commands};
use super::start::refused;
use super::{Defect, DefectKind, Deployment, Member, bpsec, next_hop};
use crate::hdtn::Dialect;
use crate::hdtn::config::{ConfigFile, Side, Table};
use crate::input::{Problem, Source, excerpt, read_bytes};
use crate::plan::ContactPlan;
use crate::units::NodeId;

pub const OWN_ENDPOINT: &str = "--my-uri-eid";
pub const DESTINATION: &str = "--dest-uri-eid";
/// A JSON file in a folder that has none of these is no config, even if it is damaged.
const SIGNS: [&str; 6] =
    ["myNodeId", "hdtnConfigName", "ductsConfig", "ductVector", "ductConfigName", "policyRules"];

/// The flag by which an application is given a config with such ducts.
pub fn duct_flag(program: &str, side: Side) -> String {
    let is_for_data = SENDERS.contains(&program) == (side == Side::Outduct);
    format!("--{}{}s-config-file", if is_for_data { "" } else { "custody-transfer-" }, side.name())
}

#[derive(Default)]
pub struct Gathered {
    pub nodes: Vec<Member>,
    pub applications: Vec<(Member, Command)>,
    /// Every config that has been looked at, as it is named.
    pub files: Vec<PathBuf>,
    tables: Vec<(PathBuf, Option<Table>)>,
    /// The configs that no member has.
    strays: Vec<Table>,
    defects: Vec<Defect>,
}

fn files_in(folder: &Path) -> Result<Vec<PathBuf>, Problem> {
    let entries = std::fs::read_dir(folder)
        .and_then(|all| all.map(|it| Ok(it?.path())).collect::<std::io::Result<Vec<_>>>());
    let mut files = entries.map_err(Problem::cannot("list it", folder.display(), "check the path"))?;
    files.retain(|it| {
        it.is_file() && it.extension().is_some_and(|it| it.eq_ignore_ascii_case("json") || it == "sh")
    });
    files.sort();
    Ok(files)
}

impl Gathered {
    /// Each of `paths` is a config, a script, or a folder of those.
    pub fn read(paths: &[PathBuf], plan: &ContactPlan) -> Result<Self, Problem> {
        let (mut it, mut loose) = (Self::default(), Vec::new());
        for named in paths {
            for path in if named.is_dir() { files_in(named)? } else { vec![named.clone()] } {
                let source = Source::read(&path, crate::plan::FILE_LIMIT_MIB)?;
                let is_plan = path.canonicalize().ok() == plan.source.path.canonicalize().ok();
                let commands =
                    if source.text.trim_start().starts_with('{') { Vec::new() } else { commands(&source) };
                if !commands.is_empty()
                    || source.text.starts_with("#!")
                    || path.extension().is_some_and(|it| it == "sh")
                {
                    commands.into_iter().try_for_each(|command| it.add_command(command))?;
                } else if !is_plan
                    && (!named.is_dir()
                        || source.text.trim().is_empty()
                        || SIGNS.iter().any(|sign| source.text.contains(sign)))
                {
                    loose.push(path);
                }
            }
        }
        let of_scripts = it.tables.len();
        loose.iter().try_for_each(|path| it.load(path).map(drop))?;
        it.place(it.tables[of_scripts..].iter().filter_map(|it| it.1.clone()).collect(), plan);
        if it.files.is_empty() && it.defects.is_empty() {
            let remedy =
                "name the JSON files, the folder that has them, or the script that starts HDTN with them";
            return Err(Problem::new(paths[0].display(), "there is no HDTN config here", remedy));
        }
        Ok(it)
    }

    /// Reads each file once. It gives `None` for one that is no JSON to HDTN.
    fn load(&mut self, path: &Path) -> Result<Option<Table>, Problem> {
        let (real, limit) = (path.canonicalize().unwrap_or(path.to_owned()), ConfigFile::LIMIT_MIB);
        if let Some((_, table)) = self.tables.iter().find(|it| it.0 == real) {
            return Ok(table.clone());
        }
        let text = String::from_utf8(read_bytes(path, limit)?).ok().filter(|text| !text.contains('\0'));
        let text = text.ok_or(Problem::new(":1", "the file is not in UTF-8", "save it as UTF-8"));
        let table = text
            .and_then(|text| Table::parse(Source::new(path, text.trim_start_matches('\u{feff}').to_owned())));
        if let Err(Problem { place, cause, remedy, .. }) = &table {
            let line = place.rsplit(':').next().and_then(|line| line.parse().ok()).unwrap_or(1);
            let message = format!("{cause}, so HDTN refuses the file, and does not start");
            self.defects.push(Defect::of_line(DefectKind::Refused, path, line, message, remedy));
        }
        self.files.push(path.to_owned());
        self.tables.push((real, table.as_ref().ok().cloned()));
        Ok(table.ok())
    }

    fn named_by(&mut self, command: &Command, flag: &str) -> Result<Option<Table>, Problem> {
        let Some(name) = command.value(flag) else { return Ok(None) };
        let Some(path) = command.find(name).filter(|it| it.is_file()) else {
            let (program, (script, line)) = (excerpt(&command.program), &command.origin);
            let defect = |message, remedy: &str| {
                Defect::of_line(DefectKind::MissingFile, script, *line, message, remedy)
            };
            self.defects.push(if command.has_unknowns {
                let message =
                    format!("only running the script would show which file {program} gets for {flag}");
                defect(message, "name that file too").mild()
            } else {
                let message =
                    format!("there is no file {} for {flag}, so {program} does not start", excerpt(name));
                defect(message, "put it beside the script")
            });
            return Ok(None);
        };
        self.load(&path)
    }

    fn add_node(&mut self, config: Table, bpsec: Option<Table>) {
        // HDTN's modules may each be started on their own, with the same config.
        if let Some(known) = self.nodes.iter_mut().find(|it| it.configs[0].is(&config)) {
            known.bpsec = known.bpsec.take().or(bpsec);
        } else if let Some(number) = config.whole("myNodeId") {
            self.nodes.push(Member {
                node: NodeId(number),
                configs: vec![config],
                bpsec,
                ..Member::default()
            });
        } else {
            self.strays.push(config);
        }
    }

    fn add_command(&mut self, command: Command) -> Result<(), Problem> {
        let bpsec = self.named_by(&command, BPSEC_CONFIG)?;
        if command.program.starts_with("hdtn-") {
            self.named_by(&command, NODE_CONFIG)?
                .into_iter()
                .for_each(|config| self.add_node(config, bpsec.clone()));
            return Ok(());
        }
        let mut configs = Vec::new();
        for side in [Side::Induct, Side::Outduct] {
            configs.extend(self.named_by(&command, &duct_flag(&command.program, side))?);
        }
        let node = NodeId(command.node(OWN_ENDPOINT).unwrap_or(if command.is_sender() { 1 } else { 2 }));
        if !configs.is_empty() {
            self.applications
                .push((Member { node, configs, bpsec, is_application: true, folder: None }, command));
        }
        Ok(())
    }

    /// Finds the members that these configs are for.
    fn place(&mut self, mut loose: Vec<Table>, plan: &ContactPlan) {
        let policies = Vec::from_iter(loose.extract_if(.., |it| it.has("policyRules")));
        let (nodes, mut others): (Vec<_>, Vec<_>) =
            loose.into_iter().partition(|it| it.application_side().is_none());
        nodes.into_iter().for_each(|config| self.add_node(config, None));
        others.sort_by_key(|it| it.application_side() == Some(Side::Outduct));
        let given = self.applications.len();
        for config in others {
            let program = program_for(&config);
            let is_partner = |(member, command): &&mut (Member, Command)| {
                command.program == program
                    && member.configs.iter().all(|it| it.application_side() != config.application_side())
            };
            if let Some((partner, _)) = self.applications[given..].iter_mut().find(is_partner) {
                partner.configs.push(config);
            } else if let Some(node) = self.node_of(&config, plan) {
                let mut command = Command {
                    program: program.to_owned(),
                    origin: (config.path().to_owned(), 1),
                    ..Command::default()
                };
                command.set(OWN_ENDPOINT, format!("ipn:{node}.1"));
                self.applications.push((
                    Member { node, configs: vec![config], is_application: true, ..Member::default() },
                    command,
                ));
            } else {
                self.strays.push(config);
            }
        }
        policies.into_iter().for_each(|policy| self.place_policy(policy));
    }

    /// The node that HDTN's outducts call an application with these inducts, or that the plan has sending to these outducts' hop.
    fn node_of(&self, config: &Table, plan: &ContactPlan) -> Option<NodeId> {
        let side = config.application_side()?;
        let ducts = config.list(side.keys()[2]);
        let is_taken = |node: NodeId| {
            self.nodes.iter().any(|it| it.node == node)
                || self.applications.iter().any(|it| it.0.node == node)
        };
        if side == Side::Induct {
            let outducts = self.nodes.iter().flat_map(|it| it.ducts(Side::Outduct)).flatten();
            let fits = outducts.filter_map(|it| {
                Some((ducts.iter().filter_map(|induct| fit(&it, induct)).max(), next_hop(&it)?))
            });
            let free = Vec::from_iter(fits.filter(|it| !is_taken(it.1)));
            // If only one is left, an induct that does not fit it is a mistake to be told of.
            return free
                .iter()
                .rev()
                .filter(|it| it.0.is_some() || free.len() == 1)
                .max_by_key(|it| it.0)
                .map(|it| it.1);
        }
        let (hop, network) = (next_hop(ducts.first()?)?, &plan.network);
        let senders = network
            .incoming(network.index_of(hop)?)
            .iter()
            .map(|&link| network.nodes[network.links[link].from]);
        senders
            .chain((1..).map(NodeId).filter(|&it| network.index_of(it).is_none()))
            .find(|&node| !is_taken(node))
    }

    /// HDTN names each policy after its endpoint, as in `ipn10.1_con.json`. A source's rule also says whose it is.
    fn place_policy(&mut self, policy: Table) {
        let number_in = |text: &str| {
            let rest =
                text.split_once("ipn").or(text.split_once("node"))?.1.trim_start_matches([':', '_', '-']);
            rest.split(|it: char| !it.is_ascii_digit()).next()?.parse().ok().map(NodeId)
        };
        let sources = bpsec::rules(&policy)
            .into_iter()
            .filter(|it| it.text("securityRole").as_deref() == Some("source"));
        let mut names =
            [policy.file.source.name()].into_iter().chain(sources.filter_map(|it| it.text("securitySource")));
        let node = names.find_map(|name| number_in(&name));
        let mut members = self.nodes.iter_mut().chain(self.applications.iter_mut().map(|it| &mut it.0));
        match members.find(|it| Some(it.node) == node && it.bpsec.is_none()) {
            Some(member) => member.bpsec = Some(policy),
            None => self.strays.push(policy),
        }
    }

    pub fn deployment(&self) -> Deployment {
        self.nodes.iter().chain(self.applications.iter().map(|it| &it.0)).cloned().collect()
    }

    pub fn defects(&self, plan: &ContactPlan, release: Dialect) -> Vec<Defect> {
        let (deployment, mut all) = (self.deployment(), self.defects.clone());
        for stray in &self.strays {
            all.extend(
                Some(stray)
                    .filter(|it| !it.has("policyRules"))
                    .into_iter()
                    .flat_map(|it| refused(it, release)),
            );
            if stray.has("policyRules") || stray.application_side().is_some() {
                let message =
                    "nothing shows which program this is for, so it is held against no other".to_owned();
                all.push(stray.warning(
                    DefectKind::Unplaced,
                    "",
                    message,
                    "give the script that starts the program too",
                ));
            }
        }
        all.extend(deployment.defects(&plan.network, Some(release)));
        for &node in plan.network.nodes.iter().filter(|&&node| deployment.at(node).is_empty()) {
            let first =
                plan.contacts.iter().zip(&plan.offsets).find(|(it, _)| it.from == node || it.to == node);
            let (line, message) = (
                plan.source.line_of(first.map_or(0, |it| *it.1)),
                format!("no config is for node {node}, so its links are checked at one end only"),
            );
            all.push(
                Defect::of_line(
                    DefectKind::NoConfig,
                    &plan.source.path,
                    line,
                    message,
                    "give its config too",
                )
                .mild()
                .at(node),
            );
        }
        all.sort_by_key(|it| it.severity);
        all
    }
}

/// The application that a file's name mentions, or else the plainest one with such ducts.
fn program_for(config: &Table) -> &'static str {
    let name = config.file.source.name().to_lowercase();
    let usual = if config.application_side() == Some(Side::Outduct) { SENDERS[0] } else { RECEIVERS[0] };
    SENDERS
        .into_iter()
        .chain(RECEIVERS)
        .find(|it| name.contains(it.trim_end_matches("-async")))
        .unwrap_or(usual)
}
