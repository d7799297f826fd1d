//! Traffic replayed from a table with one bundle a row. A run's own `bundles.csv` is one.

use std::collections::HashMap;
use std::path::Path;

use super::creations::{Creation, Generator};
use super::traffic::Flows;
use super::{Attachment, Flow};
use crate::input::field::Field;
use crate::input::{Problem, Source, Warnings, excerpt};
use crate::plan::cells::{Row, Separator, find_header, rows};
use crate::plan::{Network, NodeIndex};
use crate::scenario::models::PRIORITIES;
use crate::units::{Decimal, NodeId, QuantityError, Size, TIME_UNITS, Time};

const FILE_LIMIT_MIB: u64 = 512;
const HEADER: &str = "time_s,source,destination,size_bytes";
/// Each column's spellings, in lower case and letters alone. The first four are required.
const COLUMNS: [&[&str]; 6] = [
    &["times", "time", "createds", "created", "timeseconds"],
    &["source", "from", "src"],
    &["destination", "to", "dest", "dst"],
    &["sizebytes", "size", "bytes"],
    &["priority"],
    &["lifetimes", "lifetime"],
];
/// The columns of `bundles.csv` that say what became of a bundle.
const IGNORED: [&str; 8] = ["", "id", "fate", "finisheds", "path", "hops", "lastnode", "reason"];

fn letters(heading: &str) -> String {
    heading.to_lowercase().chars().filter(|character| character.is_alphabetic()).collect()
}

/// What a row of units says, as it would follow a number.
fn unit(cell: &str) -> &str {
    match cell.trim_matches(['(', ')', '[', ']', '-', ' ']) {
        "bytes" => "B",
        "seconds" | "sec" => "s",
        unit => unit,
    }
}

fn columns(cells: &[String]) -> Option<[Option<usize>; 6]> {
    let found = COLUMNS.map(|names| cells.iter().position(|cell| names.contains(&&*letters(cell))));
    found[..4].iter().all(Option::is_some).then_some(found)
}

struct TraceTable<'a> {
    source: &'a Source,
    network: &'a Network,
    separator: Separator,
    columns: [Option<usize>; 6],
    header: Row,
    /// The row below the header, if that gives the columns their units.
    units: Option<Row>,
}

impl Flows<'_> {
    /// Adds a trace. Its times count from `begin`, and those after the end of the run are left out.
    pub(super) fn replay(
        &mut self,
        field: &Field,
        folder: &Path,
        like: Flow,
        begin: Time,
    ) -> Result<(), Problem> {
        let source = Source::read(&field.existing_path(folder)?, FILE_LIMIT_MIB)?;
        let no_header = || {
            let cause = "no row names the columns of time, source, destination and size";
            source.problem(cause, format!("start with {HEADER}"))
        };
        let (start, separator, columns) = find_header(&source.text, columns).ok_or_else(no_header)?;
        let mut rows = rows(&source.text, start, separator).peekable();
        let header = rows.next().ok_or_else(no_header)?;
        let has_no_figure = |row: &Row| {
            [0, 3]
                .iter()
                .filter_map(|&it| row.cells.get(columns[it]?))
                .all(|it| !it.contains(char::is_numeric))
        };
        let is_time_unit = |cell: &String| TIME_UNITS.iter().any(|(name, _)| *name == unit(cell));
        let units = rows.next_if(|row| has_no_figure(row) && row.cells.iter().any(is_time_unit));
        let table = TraceTable { source: &source, network: self.network, separator, columns, header, units };
        let mut warnings = Warnings::default();
        for (position, heading) in table.header.cells.iter().enumerate() {
            if !columns.contains(&Some(position)) && !IGNORED.contains(&&*letters(heading)) {
                let cause = format!("the column `{}` is not read", excerpt(heading));
                warnings.add(start, &cause, &format!("the columns are {HEADER},priority,lifetime_s"));
            }
        }

        let (first_flow, mut flows, mut creations) = (self.flows.len(), HashMap::new(), Vec::new());
        for row in rows.filter(|row| row.cells != table.header.cells) {
            let (time, flow, size) = table.bundle(&row, like)?;
            if begin + time > self.duration {
                warnings.add(
                    row.offset,
                    "the run ends before this bundle is created",
                    "set a longer `duration`",
                );
                continue;
            }
            let flow = *flows.entry(flow).or_insert_with(|| {
                self.flows.push(flow);
                self.flows.len() - 1
            });
            creations.push(Creation { time: begin + time, flow, size });
        }
        let remedy = "add rows, or set a longer `duration`";
        field.refuse_if(creations.is_empty(), "it has no bundle within the run", remedy)?;
        self.bundles += creations.len() as u64;
        creations.sort_by_key(|creation| creation.time);
        self.generators.push(Generator::Replayed { flows: first_flow..self.flows.len(), creations });
        self.warnings.extend(warnings.finish(&source));
        self.traces.push(Attachment { key: field.key().to_owned(), source });
        Ok(())
    }
}

impl TraceTable<'_> {
    fn bundle(&self, row: &Row, like: Flow) -> Result<(Time, Flow, Size), Problem> {
        let problem = |cause: &str, remedy: &str| self.source.problem_at(row.offset, cause, remedy);
        if row.cells.iter().skip(self.header.cells.len()).any(|cell| !cell.is_empty()) {
            return Err(problem("this row has more cells than the header", "write decimals with a point"));
        }
        let missing = || problem("a time or a size is missing", "give each row all its cells");
        let priority = self.number(row, 4, |text| match Decimal::parse(text)?.whole()? {
            priority if priority < PRIORITIES as u64 => Ok(priority as u8),
            _ => Err(QuantityError::TooLarge("4")),
        })?;
        let lifetime = self.number(row, 5, |text| match Time::parse(text)? {
            Time::ZERO => Err(QuantityError::Zero),
            lifetime => Ok(lifetime),
        })?;
        let (from, to) = (self.node(row, 1)?, self.node(row, 2)?);
        if from == to {
            return Err(problem("the source is the destination", "change one of them"));
        }
        let (priority, lifetime) = (priority.unwrap_or(like.priority), lifetime.or(like.lifetime));
        let flow = Flow { from, to, priority, lifetime, ..like };
        let time = self.number(row, 0, Time::parse)?.ok_or_else(missing)?;
        Ok((time, flow, self.number(row, 3, Size::parse)?.ok_or_else(missing)?))
    }

    fn cell<'r>(&self, row: &'r Row, column: usize) -> &'r str {
        self.columns[column].and_then(|position| row.cells.get(position)).map_or("", String::as_str)
    }

    fn number<T>(
        &self,
        row: &Row,
        column: usize,
        parse: impl Fn(&str) -> Result<T, QuantityError>,
    ) -> Result<Option<T>, Problem> {
        let cell = self.cell(row, column);
        let problem = |cause: String| {
            let remedy = "write plain seconds or bytes, with a decimal point and no thousands mark";
            self.source.problem_at(row.offset, format!("`{}` {cause}", excerpt(cell)), remedy)
        };
        // Semicolons are the sign of a decimal comma; elsewhere `1,500` could be either.
        let is_grouped =
            |mark| cell.split_once(mark).is_some_and(|(head, tail)| tail.len() == 3 && head != "0");
        let is_size = column == 3;
        if (is_grouped(',') && self.separator != Separator::Byte(b';'))
            || (is_size && (is_grouped(',') || is_grouped('.')))
        {
            return Err(problem("may have a decimal mark or a thousands mark".into()));
        }
        let groups: Vec<_> = cell.split([' ', '\u{a0}', '\u{202f}']).collect();
        let is_spaced = groups[1..].iter().all(|group| {
            group.split(['.', ',']).next().is_some_and(|it| it.len() == 3 && it.parse::<u16>().is_ok())
        });
        let mut text = Some(if is_spaced { groups.concat() } else { cell.to_owned() }.replace(',', "."))
            .filter(|text| !text.is_empty());
        if let Some((text, units)) =
            text.as_mut().filter(|text| text.ends_with(char::is_numeric)).zip(self.units.as_ref())
        {
            *text += unit(self.cell(units, column));
        }
        text.map(|text| parse(&text).map_err(|error| problem(error.to_string()))).transpose()
    }

    fn node(&self, row: &Row, column: usize) -> Result<NodeIndex, Problem> {
        let cell = self.cell(row, column);
        let named = self.network.names.iter().find(|(_, name)| *name == cell).map(|(&node, _)| node);
        let node = named.or(Decimal::parse(cell).and_then(Decimal::whole).ok().map(NodeId));
        node.and_then(|node| self.network.index_of(node)).ok_or_else(|| {
            let cause = format!("the plan has no node `{}`", excerpt(cell));
            self.source.problem_at(row.offset, cause, super::nodes::listing(self.network))
        })
    }
}
