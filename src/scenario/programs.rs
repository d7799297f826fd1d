//! `[[program]]`: real programs on the nodes' simulated hosts, and `[[expect.program]]`.

use std::path::{Component, Path, PathBuf};

use super::own_configs::ProgramFiles;
use super::{Condition, Expectation, Flow, Scenario};
use crate::deployment::Member;
use crate::hdtn::bundle::TOP_PRIORITY;
use crate::input::document::{Document, Item, Origin, Value};
use crate::input::field::{Field, Section};
use crate::input::keys::{ANY_COUNT, KeySpec, Keys, Shape, ValueForm, table, time, unread, whole};
use crate::input::{Problem, excerpt};
use crate::plan::{Network, NodeIndex};
use crate::units::Time;

const NO_COMMAND: &str = r#"give the program and its arguments, such as ["bping", "--help"]"#;
/// Each gets a port of its own, and a range for its other sockets.
const MOST_ON_A_NODE: usize = 60;

table! {
    struct ProgramKeys<'a> {
        node: Field<'a> = unread(Shape::Node), "On whose host it runs", required "name a node";
        command: Field<'a> = unread(Shape::Text.list()), "The program and its arguments", required NO_COMMAND;
        start: Time = time(), "When it is started", or Time::ZERO;
        name: Option<&'a str> = text(), "For results and [[expect.program]]; the program's own by default";
        service: Option<u64> = whole(ANY_COUNT), "It gets only the bundles for this service number";
        folder: Option<Field<'a>> = unread(Shape::Text), "Where the command's files are; beside this file by default";
    }

    pub(super) struct ExpectedKeys<'a> {
        name: Option<&'a str> = text(), "Of the programs that are meant; all by default";
        node: Option<Field<'a>> = unread(Shape::Node), "Of the programs that are meant; all by default";
        exit_code: Option<(u8, Field<'a>)> = whole(0..=255).placed(), "With which each must exit";
        output: Option<(Vec<&'a str>, Field<'a>)> = text().or_list().placed(), "Texts that each must print";
        no_output: Option<(Vec<&'a str>, Field<'a>)> = text().or_list().placed(), "Texts that none may print";
    }
}

pub(super) fn keys() -> Vec<KeySpec> {
    [ProgramKeys::keys(), ProgramFiles::keys()].concat()
}

fn text<'a>() -> ValueForm<'a, &'a str> {
    ValueForm::new(Shape::Text, Field::text).unless(|it| it.is_empty(), "this is empty", "give a text")
}

#[derive(Clone, Debug)]
pub struct Program {
    pub name: String,
    pub node: NodeIndex,
    /// The program and its arguments. It is never empty.
    pub command: Vec<String>,
    pub start: Time,
    pub service: Option<u64>,
    /// What the command's relative paths start from. It is absolute.
    pub folder: PathBuf,
    /// What it is in the deployment, if it has ducts of its own and so is a node itself.
    pub member: Option<Member>,
    /// It only listens until it is spoken to, so it starts with the nodes, before time 0.
    pub starts_early: bool,
    /// Where the scenario has the command.
    pub place: String,
}

/// What must hold of a program that has run.
#[derive(Clone, Debug)]
pub enum ProgramCheck {
    ExitCode(u8),
    /// Whether it prints this text.
    Prints(String, bool),
}

/// An argument's flag with its `=`, if it has one, and the rest.
fn split(argument: &str) -> (&str, &str) {
    argument.split_at(argument.find('=').filter(|_| argument.starts_with('-')).map_or(0, |at| at + 1))
}

fn is_within_its_folder(name: &str) -> bool {
    Path::new(name).components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir))
}

impl Program {
    /// Whether this is a relative name of a file or a folder of the user's. `.` stays the program's own folder.
    fn is_file_name(&self, name: &str) -> bool {
        Path::new(name).is_relative()
            && Path::new(name).file_name().is_some()
            && self.folder.join(name).exists()
    }

    fn values(&self) -> impl Iterator<Item = &str> {
        self.command[1..].iter().map(|argument| split(argument).1)
    }

    /// The files and the folders that its arguments name by relative paths, and the files that they name otherwise.
    pub fn named_files(&self) -> impl Iterator<Item = PathBuf> {
        let is_named = |name: &&str| self.is_file_name(name) || self.folder.join(name).is_file();
        self.values().filter(is_named).map(|name| self.folder.join(name))
    }

    /// The names of those of which it gets a copy in its own folder.
    pub fn copied_files(&self) -> impl Iterator<Item = &str> {
        let is_ours = |name: &str| {
            self.member.is_some() && ["inducts.json", "outducts.json", "bpsec.json"].contains(&name)
        };
        self.values()
            .filter(move |name| self.is_file_name(name) && is_within_its_folder(name) && !is_ours(name))
    }

    /// Its arguments. A path that leads out of the folder would lead elsewhere from its own, so it is made absolute.
    pub fn arguments(&self) -> impl Iterator<Item = String> {
        self.command[1..].iter().map(|argument| match split(argument) {
            (flag, name) if self.is_file_name(name) && !is_within_its_folder(name) => {
                format!("{flag}{}", self.folder.join(name).display())
            }
            _ => argument.clone(),
        })
    }
}

impl Scenario {
    /// Writes the programs and the nodes' builds so that they hold from any folder, with no variable set.
    pub(super) fn put_programs(&self, document: &mut Document) {
        for (position, Program { folder, command, .. }) in self.programs.iter().enumerate() {
            let words = command.iter().map(|word| Item { value: Value::text(word), origin: Origin::Program });
            document.put(&format!("program.{position}.command"), Value::List(words.collect()));
            document.put(&format!("program.{position}.folder"), Value::text(folder.display()));
        }
        self.folders
            .iter()
            .for_each(|(key, folder)| document.put(key, Value::text(absolute(folder).display())));
        let entries = self.recipe.root().member("node").map(|list| list.elements()).unwrap_or_default();
        for field in entries.iter().filter_map(|entry| entry.member("router")) {
            let spec = field.expanded_text().unwrap_or_default();
            let Some(path) = spec.strip_prefix("whole:") else { continue };
            let folder = absolute(self.recipe.folder());
            let is_on_path =
                !path.contains('/') && !folder.join(path.split(':').next().unwrap_or(path)).exists();
            let path = if is_on_path { path.into() } else { folder.join(path) };
            document.put(field.key(), Value::text(format_args!("whole:{}", path.display())));
        }
    }
}

fn absolute(folder: &Path) -> PathBuf {
    std::path::absolute(Path::new(".").join(folder)).unwrap_or(folder.to_owned())
}

pub(super) fn read(
    (sections, members): (&[Section], Vec<Option<Member>>),
    network: &Network,
    folder: &Path,
    duration: Time,
) -> Result<Vec<Program>, Problem> {
    let mut programs = Vec::<Program>::new();
    for (section, member) in sections.iter().zip(members) {
        let ProgramKeys { node, command, start, name, service, folder: own } = Keys::read(section)?;
        let is_one_text = command.text().is_ok();
        let words = command.elements().iter().map(Field::expanded_text).collect::<Result<Vec<_>, _>>()?;
        command.refuse_if(is_one_text, "no shell reads this, so it must be a list", NO_COMMAND)?;
        command.refuse_if(words.first().is_none_or(String::is_empty), "this names no program", NO_COMMAND)?;
        command.refuse_if(words.iter().any(|word| word.contains('\0')), "this has a NUL", "take it out")?;
        section.refuse_if(
            start >= duration,
            format!("the run ends at {duration} s, before it starts"),
            "set a longer `duration`",
        )?;
        section.only_if(
            member.is_none(),
            &["service"],
            "a program that has neither `inducts` nor `outducts`",
        )?;
        let node = node.node(network)?;
        let is_crowded = programs.iter().filter(|it| it.node == node).count() == MOST_ON_A_NODE;
        section.refuse_if(
            is_crowded,
            format!("a node takes only {MOST_ON_A_NODE} programs"),
            "leave some out",
        )?;
        let folder = folder.join(own.map(|it| it.expanded_text()).transpose()?.unwrap_or_default());
        programs.push(Program {
            name: name.unwrap_or_else(|| words[0].rsplit('/').next().unwrap_or_default()).to_owned(),
            node,
            start,
            service,
            folder: absolute(&folder),
            member,
            starts_early: section.get("inducts").is_some() && section.get("start").is_none(),
            place: command.place(),
            command: words,
        });
    }
    Ok(programs)
}

/// A flow for each priority between each program's node and each other node, either way, since a node may answer.
pub(super) fn flows(programs: &[Program], network: &Network) -> Vec<Flow> {
    let (hosts, all) =
        (std::collections::BTreeSet::from_iter(programs.iter().map(|it| it.node)), 0..network.nodes.len());
    let pairs =
        hosts.iter().flat_map(|&host| all.clone().flat_map(move |other| [(host, other), (other, host)]));
    let pairs = std::collections::BTreeSet::from_iter(pairs.filter(|(from, to)| from != to));
    let flow = |(from, to), priority| Flow {
        from,
        to,
        priority,
        lifetime: None,
        fragment: None,
        custody: false,
        copies: 1,
        policy: 0,
    };
    pairs.into_iter().flat_map(|ends| (0..=TOP_PRIORITY).map(move |priority| flow(ends, priority))).collect()
}

pub(super) fn read_expected(
    section: &Section,
    network: &Network,
    programs: &[Program],
) -> Result<Vec<Expectation>, Problem> {
    let ExpectedKeys { name, node, exit_code, output, no_output } = Keys::read(section)?;
    let node = node.map(|field| field.node(network)).transpose()?;
    let is_meant =
        |it: &Program| name.is_none_or(|name| name == it.name) && node.is_none_or(|node| node == it.node);
    let meant = Vec::from_iter((0..programs.len()).filter(|&position| is_meant(&programs[position])));
    let names = Vec::from_iter(programs.iter().map(|it| excerpt(&it.name).to_string())).join(", ");
    let remedy = if programs.is_empty() {
        "add a [[program]]".to_owned()
    } else {
        format!("the programs are {names}")
    };
    section.refuse_if(meant.is_empty(), "there is no such program", &remedy)?;
    let mut checks =
        Vec::from_iter(exit_code.map(|(code, field)| (ProgramCheck::ExitCode(code), field.key().to_owned())));
    for (texts, field, is_wanted) in [(output, true), (no_output, false)]
        .into_iter()
        .filter_map(|(it, wanted)| it.map(|it| (it.0, it.1, wanted)))
    {
        checks.extend(
            texts
                .into_iter()
                .map(|text| (ProgramCheck::Prints(text.to_owned(), is_wanted), field.key().to_owned())),
        );
    }
    section.refuse_if(
        checks.is_empty(),
        "this could never fail",
        "add `exit_code`, `output` or `no_output`",
    )?;
    let of_program = |&position: &usize| {
        checks.iter().cloned().map(move |(check, key)| Expectation {
            key,
            flows: Vec::new(),
            condition: Condition::OfProgram(position, check),
        })
    };
    Ok(meant.iter().flat_map(of_program).collect())
}
