//! The commands that give a µD3TN node its contacts, as text or as JSON. They are replayed in order.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use serde::Deserialize;

use crate::input::{Problem, Source, excerpt, json_problem};
use crate::plan::draft::{Entry, PlanDraft, node_of};
use crate::plan::text::words::NO_RATE;
use crate::units::{Rate, Time};

const REMEDY: &str =
    "write `1(NODE):(ADDRESS)::[{START,END,BYTES_PER_S}];`, with times in seconds since 2000";
/// The Unix time of 2000-01-01, from which DTN time counts.
const DTN_EPOCH_S: u64 = 946_684_800;

#[derive(Deserialize)]
#[serde(rename_all = "UPPERCASE")]
enum Verb {
    Add,
    Update,
    Delete,
    Query,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Command {
    command: Verb,
    #[serde(default)]
    node_id: String,
    #[serde(default, rename = "cla_addr")]
    _address: Option<String>,
    #[serde(default)]
    reachable_eids: Vec<String>,
    #[serde(default)]
    contact_list: Vec<Window>,
    #[serde(skip)]
    offset: usize,
}

#[derive(Deserialize)]
struct Window {
    start: u64,
    end: u64,
    data_rate: u32,
    #[serde(default)]
    reachable_eids: Vec<String>,
    #[serde(skip)]
    offset: usize,
}

pub fn recognises(text: &str) -> bool {
    let Some(first) = text.lines().map(str::trim).find(|line| !line.is_empty() && !line.starts_with('#'))
    else {
        return false;
    };
    let is_text = first.strip_prefix(['1', '2', '3', '4']).is_some_and(|rest| rest.starts_with('('));
    let head: String = text.chars().take(400).collect();
    is_text || (first.starts_with('{') && head.contains("\"node_id\"") && head.contains("\"command\""))
}

/// What is left to read of a command.
struct Rest<'a>(&'a str);

impl<'a> Rest<'a> {
    fn take(&mut self, sign: char) -> Option<()> {
        self.0 = self.0.trim_start().strip_prefix(sign)?;
        Some(())
    }

    fn number<T: std::str::FromStr>(&mut self) -> Option<T> {
        let text = self.0.trim_start();
        let (digits, rest) = text.split_at(text.find(|c: char| !c.is_ascii_digit())?);
        self.0 = rest;
        digits.parse().ok()
    }

    fn in_parentheses(&mut self) -> Option<String> {
        self.take('(')?;
        let (inner, rest) = self.0.split_once(')')?;
        self.0 = rest;
        Some(inner.to_owned())
    }

    /// A list in brackets, which may be left out.
    fn list<T>(&mut self, item: impl Fn(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        let mut items = Vec::new();
        if self.take('[').is_some() {
            while self.take(']').is_none() {
                if !items.is_empty() {
                    self.take(',')?;
                }
                items.push(item(self)?);
            }
        }
        Some(items)
    }

    fn window(&mut self) -> Option<Window> {
        let mut after = |sign| self.take(sign).and_then(|()| self.number::<u64>());
        let (start, end, data_rate) = (after('{')?, after(',')?, after(',')?.try_into().ok()?);
        self.take(',');
        let reachable_eids = self.list(Self::in_parentheses)?;
        self.take('}').map(|()| Window { start, end, data_rate, reachable_eids, offset: 0 })
    }

    fn command(&mut self, offset: usize) -> Option<Command> {
        let command = [Verb::Add, Verb::Update, Verb::Delete, Verb::Query]
            .into_iter()
            .nth(self.number::<usize>()?.checked_sub(1)?)?;
        let node_id = if matches!(command, Verb::Query) {
            self.in_parentheses().unwrap_or_default()
        } else {
            self.in_parentheses()?
        };
        // µD3TN checks a node's reliability, and then makes no use of it.
        if self.take(',').is_some() {
            self.number::<u16>()?;
        }
        let _address = self.take(':').and_then(|()| self.in_parentheses());
        let reachable_eids = self.take(':').map_or(Some(Vec::new()), |()| self.list(Self::in_parentheses))?;
        let contact_list = self.take(':').map_or(Some(Vec::new()), |()| self.list(Self::window))?;
        self.take(';').map(|()| Command { command, node_id, _address, reachable_eids, contact_list, offset })
    }
}

fn commands(source: &Source) -> Result<Vec<Command>, Problem> {
    let mut commands = Vec::new();
    if source.text.trim_start().starts_with('{') {
        let mut stream = serde_json::Deserializer::from_str(&source.text).into_iter::<Command>();
        loop {
            let offset = source.offset_of(source.text[stream.byte_offset()..].trim_start());
            let Some(command) = stream.next() else { return Ok(commands) };
            let remedy = "write one object for each command, with `command`, `node_id` and `contact_list`";
            commands.push(Command {
                offset,
                ..command.map_err(|error| json_problem(source, &error, "a command of µD3TN", remedy))?
            });
        }
    }
    let mut rest = Rest(&source.text);
    while !rest.0.trim_start().is_empty() {
        let text = rest.0.trim_start();
        if text.starts_with('#') {
            rest.0 = &text[text.find('\n').unwrap_or(text.len())..];
            continue;
        }
        commands.push(rest.command(source.offset_of(text)).ok_or_else(|| {
            let cause = format!(
                "the command cannot be read from `{}` on",
                excerpt(rest.0.trim().lines().next().unwrap_or("its end"))
            );
            source.problem_at(source.offset_of(rest.0), cause, REMEDY)
        })?);
    }
    Ok(commands)
}

/// µD3TN merges a new contact with those that it overlaps, at the new rate.
fn add_merged(draft: &mut PlanDraft, windows: &mut BTreeMap<u64, Window>, mut new: Window) {
    while let Some((&start, _)) = windows.range(..new.end).next_back().filter(|(_, old)| old.end > new.start)
    {
        let old_end = windows.remove(&start).map_or(0, |old| old.end);
        (new.start, new.end) = (new.start.min(start), new.end.max(old_end));
        draft.warnings.add(
            new.offset,
            "this contact overlaps an earlier one, so they are one at its rate, as in µD3TN",
            "it can stay",
        );
    }
    windows.insert(new.start, new);
}

fn replay(draft: &mut PlanDraft) -> Result<IndexMap<String, BTreeMap<u64, Window>>, Problem> {
    let mut neighbours = IndexMap::<_, BTreeMap<u64, Window>>::new();
    for Command { command, node_id, reachable_eids, contact_list, offset, .. } in commands(draft.source)? {
        if !reachable_eids.is_empty() || contact_list.iter().any(|window| !window.reachable_eids.is_empty()) {
            draft.warnings.add(
                offset,
                "the endpoints behind a neighbour are not read",
                "the router chooses the routes",
            );
        }
        let windows = neighbours.entry(node_of(&node_id)).or_default();
        match command {
            Verb::Query => {}
            Verb::Delete if reachable_eids.is_empty() && contact_list.is_empty() => windows.clear(),
            // A contact that lists endpoints only loses those.
            Verb::Delete => {
                for gone in contact_list.iter().filter(|window| window.reachable_eids.is_empty()) {
                    if windows.get(&gone.start).is_some_and(|window| window.end == gone.end) {
                        windows.remove(&gone.start);
                    } else {
                        draft.warnings.add(
                            offset,
                            "no contact has exactly this start and end, so none is deleted",
                            "it can stay",
                        );
                    }
                }
            }
            Verb::Add | Verb::Update => {
                if matches!(command, Verb::Update) {
                    windows.clear();
                }
                for window in contact_list {
                    if window.end <= window.start {
                        return Err(draft.source.problem_at(
                            offset,
                            "a contact does not end after it starts",
                            REMEDY,
                        ));
                    }
                    add_merged(draft, windows, Window { offset, ..window });
                }
            }
        }
    }
    Ok(neighbours)
}

pub fn read(draft: &mut PlanDraft) -> Result<(), Problem> {
    let neighbours = replay(draft)?;
    let from = draft.local_node()?;
    let Some(first) = neighbours.values().flat_map(BTreeMap::values).min_by_key(|window| window.start) else {
        return Ok(());
    };
    let as_time = |seconds: u64| (seconds <= Time::LIMIT.whole_seconds()).then(|| Time::seconds(seconds));
    draft.origin = Some(as_time(first.start.saturating_add(DTN_EPOCH_S)).unwrap_or_else(|| {
        let cause = "these times are read as seconds since 2000, as µD3TN does, and so lie centuries ahead";
        draft.warnings.add(first.offset, cause, "divide them by 1000 if they are milliseconds");
        Time::ZERO
    }));
    for (neighbour, windows) in &neighbours {
        for &Window { start, end, data_rate, offset, .. } in windows.values() {
            if data_rate == 0 {
                draft.warnings.add(offset, NO_RATE.0, NO_RATE.1);
                continue;
            }
            let too_late =
                || draft.source.problem_at(offset, "a contact starts centuries after the first", REMEDY);
            let start = as_time(start - first.start).ok_or_else(too_late)?;
            let end = as_time(end - first.start).unwrap_or(Time::NEVER);
            let (to, rate, owlt) = (
                draft.label(neighbour),
                Rate::from_bps(u64::from(data_rate) * 8),
                draft.assumed_owlt(offset),
            );
            draft.add(Entry { offset, from, to, start, end, rate, owlt })?;
        }
    }
    Ok(())
}
