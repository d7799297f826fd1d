//! A plan while it is being read: what every reader adds to, and what is then done for all alike.

use std::collections::{HashMap, HashSet};

use indexmap::IndexSet;

use super::options::{Direction, IpnNames};
use super::{Contact, ContactPlan, FOREVER, Format, Names, Network, ReadOptions};
use crate::input::{Problem, Source, Warnings, excerpt};
use crate::units::{NodeId, Rate, Time};

const MOST_CONTACTS: usize = 10_000_000;
const MOST_NODES: usize = 100_000;
/// A plan that starts this late, in 1973 or after three years, is in Unix times.
const EARLIEST_UNIX_TIME: Time = Time::seconds(100_000_000);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Label {
    Number(u64),
    /// A node with no number yet, by its position in the draft's names.
    Name(usize),
}

/// A contact as a reader gives it, with its offset in the source. `Time::NEVER` is an end that never comes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Entry {
    pub offset: usize,
    pub from: Label,
    pub to: Label,
    pub start: Time,
    pub end: Time,
    pub rate: Rate,
    pub owlt: Time,
}

pub struct PlanDraft<'a> {
    pub source: &'a Source,
    pub options: &'a ReadOptions,
    pub entries: Vec<Entry>,
    pub warnings: Warnings,
    /// Names of nodes that have their numbers already.
    pub aliases: Names,
    /// The Unix time of time 0, if the reader has itself counted the times from a date.
    pub origin: Option<Time>,
    /// The chance that a contact fails, by its offset.
    pub failure_chances: HashMap<usize, f64>,
    pub opportunities: Vec<Contact>,
    /// The type of a contact's link, by its offset.
    pub link_types: HashMap<usize, String>,
    /// The node numbers that the file writes out, kept only if the options give numbers to names.
    written_numbers: HashSet<u64>,
    /// The names that have no number yet, in the order in which they were met.
    names: IndexSet<String>,
}

/// Each name's number: its own if it is all digits, or else the next unused one from 1.
pub fn number_names<'a>(
    names: impl Iterator<Item = &'a str> + Clone,
    mut taken: HashSet<u64>,
) -> Vec<NodeId> {
    taken.extend(names.clone().filter_map(as_number));
    let mut unused = (1..).filter(|number| !taken.contains(number));
    names.map(|name| NodeId(as_number(name).or_else(|| unused.next()).unwrap_or_default())).collect()
}

fn as_number(name: &str) -> Option<u64> {
    name.parse().ok().filter(|_| !name.starts_with('+'))
}

/// The node number of `ipn:NODE`, `ipn:NODE.SERVICE` or `ipn:ALLOCATOR.NODE.SERVICE` (RFC 9758).
pub fn ipn_number(name: &str) -> Option<u64> {
    let (_, parts) = name.split_once(':').filter(|(scheme, _)| scheme.eq_ignore_ascii_case("ipn"))?;
    match parts.split('.').map(as_number).collect::<Vec<_>>()[..] {
        [node] | [node, _] => node,
        [allocator, node, _] => {
            Some(u64::from(u32::try_from(allocator?).ok()?) << 32 | u64::from(u32::try_from(node?).ok()?))
        }
        _ => None,
    }
}

/// The node of an endpoint: `dtn://relay/` of `dtn://relay/inbox`, and `ipn:2.0` of `ipn:2.7`.
pub fn node_of(endpoint: &str) -> String {
    match (endpoint.strip_prefix("dtn://"), endpoint.rsplit_once('.')) {
        (Some(rest), _) => format!("dtn://{}/", rest.split('/').next().unwrap_or(rest)),
        (None, Some((node, _))) if ipn_number(endpoint).is_some() => format!("{node}.0"),
        _ => endpoint.to_owned(),
    }
}

impl<'a> PlanDraft<'a> {
    pub fn new(source: &'a Source, options: &'a ReadOptions) -> Self {
        Self {
            source,
            options,
            entries: Vec::new(),
            warnings: Warnings::default(),
            aliases: Names::new(),
            origin: None,
            failure_chances: HashMap::new(),
            opportunities: Vec::new(),
            link_types: HashMap::new(),
            written_numbers: HashSet::new(),
            names: IndexSet::new(),
        }
    }

    pub fn label(&mut self, name: &str) -> Label {
        if !self.options.numbers.is_empty() {
            self.written_numbers.extend(as_number(name));
        }
        if let Some(label) =
            as_number(name).map(Label::Number).or(self.names.get_index_of(name).map(Label::Name))
        {
            return label;
        }
        let of_endpoint = || ipn_number(name).filter(|_| self.options.ipn == IpnNames::Numbers);
        if let Some(number) = self.options.numbers.get(name).copied().or_else(of_endpoint) {
            self.aliases.entry(NodeId(number)).or_insert_with(|| name.to_owned());
            return Label::Number(number);
        }
        Label::Name(self.names.insert_full(name.to_owned()).0)
    }

    /// The node that holds a file of its own contacts, which only the user can name.
    pub fn local_node(&mut self) -> Result<Label, Problem> {
        let cause = "the file lists the contacts of one node, and does not say which";
        let unnamed = || self.source.problem(cause, ReadOptions::hint("local", "NODE"));
        Ok(self.label(self.options.local.as_ref().ok_or_else(unnamed)?))
    }

    /// Adds a warning on the line of `at`, which is a slice of the source.
    pub fn warn(&mut self, at: &str, cause: &str, remedy: &str) {
        self.warnings.add(self.source.offset_of(at), cause, remedy);
    }

    /// Records the chance that the contacts fail whose offset is that of `at`.
    pub fn note_failure_chance(&mut self, at: &str, chance: f64) {
        if chance > 0.0 {
            let cause = "this contact may fail, but every contact happens unless the scenario says otherwise";
            self.warnings.add_unless(self.source.offset_of(at), cause, "failing_contacts");
            self.failure_chances.insert(self.source.offset_of(at), chance.min(1.0));
        }
    }

    pub fn add(&mut self, entry: Entry) -> Result<(), Problem> {
        if self.entries.len() == MOST_CONTACTS {
            let cause = format!("the plan has more than the limit of {MOST_CONTACTS} contacts");
            return Err(self.source.problem_at(entry.offset, cause, "split it by time"));
        }
        self.entries.push(entry);
        Ok(())
    }

    pub fn add_all(&mut self, mut entries: Vec<Entry>) -> Result<(), Problem> {
        let excess = entries.split_off(entries.len().min(MOST_CONTACTS));
        self.entries = entries;
        excess.into_iter().try_for_each(|entry| self.add(entry))
    }

    /// Adds a window that has no direction of its own, in the user's direction or else the `usual` one.
    pub fn add_window(&mut self, entry: Entry, usual: Direction) -> Result<(), Problem> {
        let direction = self.options.direction.unwrap_or(usual);
        if direction != Direction::Backward {
            self.add(entry)?;
        }
        if direction != Direction::Forward {
            self.add(Entry { from: entry.to, to: entry.from, ..entry })?;
        }
        Ok(())
    }

    /// The rate of a contact that has none: the user's, or else unlimited with a warning.
    pub fn assumed_rate(&mut self, offset: usize) -> Rate {
        if self.options.rate.is_none() {
            let remedy = ReadOptions::hint("rate", "RATE");
            self.warnings.add(offset, "no rate is given, so it is unlimited", &remedy);
        }
        self.options.rate.unwrap_or(Rate::Unlimited)
    }

    /// The light time of a contact that has none: the user's, or else 0 with a warning.
    pub fn assumed_owlt(&mut self, offset: usize) -> Time {
        if self.options.owlt.is_none() {
            let remedy = ReadOptions::hint("owlt", "TIME");
            self.warnings.add(offset, "no light time is given, so it is 0", &remedy);
        }
        self.options.owlt.unwrap_or_default()
    }

    /// Refuses times that may be days: a spreadsheet that has lost a column's date format saves days since
    /// 1900, and modified Julian dates are of the same size.
    pub fn refuse_day_numbers(&self) -> Result<(), Problem> {
        let this_century = |time: Time| matches!(time.whole_seconds(), 36_526..88_070 | 2_451_544..2_488_070);
        let could_be_days =
            |entry: &Entry| this_century(entry.start) && entry.end - entry.start < Time::seconds(10);
        match self
            .entries
            .iter()
            .find(|entry| !entry.start.is_whole_seconds() || !entry.end.is_whole_seconds())
        {
            Some(entry) if self.entries.iter().all(could_be_days) => Err(self.source.problem_at(
                entry.offset,
                "these times may be seconds, or Julian or spreadsheet day numbers",
                "save them as dates, or give a table the columns start_s and end_s if they are seconds",
            )),
            _ => Ok(()),
        }
    }

    /// Looks for signs that times with no unit are not seconds. The table's title may name another unit.
    pub fn doubt_the_seconds(&mut self, unit_in_title: Option<String>) -> Result<(), Problem> {
        /// Any date from 1973 on is a later time.
        const UNDATED: Time = Time::seconds(100_000_000);
        let is_compact_date = |time: Time| {
            let digits = time.whole_seconds();
            time.is_whole_seconds()
                && matches!((digits / 10_000, digits / 100 % 100, digits % 100), (1990..2100, 1..=12, 1..=31))
        };
        let doubt = match unit_in_title.filter(|_| self.entries.iter().all(|it| it.start < UNDATED)) {
            Some(unit) => Some(format!("the title has the word `{unit}`")),
            None => self
                .entries
                .iter()
                .all(|it| is_compact_date(it.start))
                .then(|| "they look like dates".to_owned()),
        };
        if let Some((doubt, first)) = doubt.zip(self.entries.first()) {
            let remedy = "put the unit into the headings, as in start_s, or name the form of the dates";
            self.warnings.add(
                first.offset,
                &format!("times with no unit are read as seconds, though {doubt}"),
                remedy,
            );
        }
        self.refuse_day_numbers()
    }

    /// Numbers the nodes and checks the whole. The caller fills in `source`, which is only borrowed here.
    pub fn finish(mut self, format: Format) -> Result<ContactPlan, Problem> {
        let file = self.source;
        if self.entries.is_empty() && format != Format::Hdtn {
            let remedy =
                self.warnings.finish(self.source).first().map_or("add one".to_owned(), Problem::to_string);
            return Err(file.problem(format!("read as {format}, it has no contact"), remedy));
        }
        let is_taken = |(name, number): &(&String, &u64)| {
            self.written_numbers.contains(number) && self.aliases.get(&NodeId(**number)) == Some(name)
        };
        if let Some((name, number)) = self.options.numbers.iter().find(is_taken) {
            let cause =
                format!("`{}` is to be node {number}, and another node has that number", excerpt(name));
            return Err(file.problem(cause, "give the name another number, or write that node in one way"));
        }
        // A pair's contacts tend to stand together, and hashing every label would show.
        let alike = self.entries.chunk_by(|a, b| [[a.from, a.to], [a.to, a.from]].contains(&[b.from, b.to]));
        let labels = alike.flat_map(|group| [group[0].from, group[0].to]);
        let numbers: HashSet<_> =
            labels.filter_map(|label| if let Label::Number(n) = label { Some(n) } else { None }).collect();
        if numbers.len() + self.names.len() > MOST_NODES {
            return Err(
                file.problem(format!("the plan has more than the limit of {MOST_NODES} nodes"), "split it")
            );
        }
        // A name that the file does not have is given to the node that it writes by number.
        for (name, &number) in self.options.numbers.iter().filter(|(_, number)| numbers.contains(number)) {
            self.aliases.entry(NodeId(number)).or_insert_with(|| name.clone());
        }
        let named = number_names(self.names.iter().map(String::as_str), numbers);
        self.check_names(&named);
        let shift = self.unix_origin().filter(|_| self.origin.is_none());
        if let Some(origin) = shift.filter(|_| format == Format::Hdtn) {
            let cause = format!("these are Unix times, so time 0 is the earliest start, {origin}");
            self.warnings.add(
                self.entries[0].offset,
                &cause,
                "a real router is run with --use-unix-timestamp",
            );
        }

        let node = |label| match label {
            Label::Number(number) => NodeId(number),
            Label::Name(position) => named[position],
        };
        let mut contacts = Vec::with_capacity(self.entries.len());
        for &Entry { offset, from, to, start, end, rate, owlt } in &self.entries {
            if end <= start {
                let cause = "this contact does not end after it starts, so it carries nothing";
                self.warnings.add(
                    offset,
                    cause,
                    "correct or remove it; HDTN still acts on it, and ION refuses it",
                );
            }
            let shift = shift.unwrap_or_default();
            let end = if end == Time::NEVER { FOREVER } else { end - shift };
            contacts.push(Contact { from: node(from), to: node(to), start: start - shift, end, rate, owlt });
        }
        self.aliases.extend(named.iter().copied().zip(self.names));
        let offsets = self.entries.iter().map(|entry| entry.offset).collect();
        // A large plan's entries and its network need not be in memory together.
        drop(self.entries);
        let mut network = Network::new(&contacts);
        network.names = self.aliases;
        Ok(ContactPlan {
            source: Source::new("", String::new()),
            format,
            contacts,
            offsets,
            origin: self.origin.or(shift),
            failure_chances: self.failure_chances,
            opportunities: self.opportunities,
            link_types: self.link_types,
            network: network.into(),
            warnings: self.warnings.finish(self.source),
        })
    }

    fn unix_origin(&self) -> Option<Time> {
        let timed = self.entries.iter().filter(|entry| entry.start < entry.end && entry.end != Time::NEVER);
        timed.map(|entry| entry.start).min().filter(|&earliest| earliest >= EARLIEST_UNIX_TIME)
    }

    fn check_names(&mut self, numbers: &[NodeId]) {
        let (mut folded, mut has_warned) = (HashMap::new(), false);
        for (position, name) in self.names.iter().enumerate() {
            let uses = |entry: &&Entry| [entry.from, entry.to].contains(&Label::Name(position));
            let offset = || self.entries.iter().find(uses).map_or(0, |entry| entry.offset);
            if let Some(other) = folded.insert(name.to_lowercase(), name) {
                let cause = format!("`{}` and `{}` are taken for two nodes", excerpt(other), excerpt(name));
                self.warnings.add(offset(), &cause, "spell them alike if they are one");
            }
            let is_misleading = ipn_number(name).is_some_and(|own| own != numbers[position].0);
            if is_misleading
                && self.options.ipn == IpnNames::OrderUnasked
                && !std::mem::replace(&mut has_warned, true)
            {
                let cause = format!(
                    "`{}` is node {} in this scenario, since names are numbered in their order",
                    excerpt(name),
                    numbers[position]
                );
                let remedy = r#"set plan_ipn = "numbers" to give each endpoint its own number, or "order" to keep this"#;
                self.warnings.add(offset(), &cause, remedy);
            }
            if self.source.is_guessed && !name.is_ascii() {
                let cause = "the file is not UTF-8, so the code page of this name is a guess";
                self.warnings.add(offset(), cause, "save it as UTF-8 if it looks wrong");
            }
        }
    }
}
