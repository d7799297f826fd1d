//! A table with one bundle a row.

use crate::input::{Problem, Source, Warnings, excerpt};
use crate::plan::cells::{Row, Separator, find_header, rows};
use crate::plan::columns::words_of;
use crate::plan::spelling::{decimal_shown_by, plain};
use crate::plan::{Network, NodeIndex};
use crate::scenario::Flow;
use crate::scenario::models::PRIORITIES;
use crate::units::{Decimal, NodeId, QuantityError, Size, TIME_UNITS, Time, split_unit};

const HEADER: &str = "time_s,source,destination,size_bytes";
/// Each column's spellings, in lower case and without marks. The first four are required.
const COLUMNS: [&[&str]; 6] = [
    &["times", "time", "createds", "created", "timeseconds", "t", "timestamp", "creationtime"],
    &["source", "from", "src", "orig", "origin", "sender"],
    &["destination", "to", "dest", "dst", "receiver"],
    &["sizebytes", "size", "bytes", "length", "payload"],
    &["priority"],
    &["lifetimes", "lifetime"],
];
/// The columns of `bundles.csv` that say what became of a bundle.
const IGNORED: [&str; 8] = ["", "id", "fate", "finisheds", "path", "hops", "lastnode", "reason"];

fn letters(heading: &str) -> String {
    heading.to_lowercase().chars().filter(|character| character.is_alphanumeric()).collect()
}

/// What a row of units says, as it would follow a number.
fn unit(cell: &str) -> &str {
    match cell.trim_matches(['(', ')', '[', ']', '-', ' ']) {
        "bytes" => "B",
        "seconds" | "sec" => "s",
        unit => unit,
    }
}

/// The unit with which a heading ends, if the rest of it is one of `names`. Words that say nothing are passed over.
fn unit_after(heading: &str, names: &[&str]) -> Option<String> {
    let words = Vec::from_iter(
        words_of(heading).into_iter().filter(|it| !["node", "id", "bundle", "message"].contains(&&**it)),
    );
    if names.contains(&&*words.concat()) {
        return Some(String::new());
    }
    let trimmed = heading.trim_end_matches([')', ']', ' ']);
    let (name, ending) = trimmed.split_at(trimmed.trim_end_matches(char::is_alphabetic).len());
    let quantity = format!("1{}", unit(ending));
    let is_unit = !ending.is_empty() && (Time::parse(&quantity).is_ok() || Size::parse(&quantity).is_ok());
    (is_unit && names.contains(&&*letters(name))).then(|| unit(ending).to_owned())
}

/// Each column's position and unit. A usual name comes before one that is made out by rule.
type Columns = [Option<(usize, String)>; 6];

fn columns(cells: &[String]) -> Option<Columns> {
    let found = COLUMNS.map(|names| {
        let usual = names.iter().find_map(|name| cells.iter().position(|cell| letters(cell) == *name));
        let by_rule = || {
            cells.iter().enumerate().find_map(|(position, cell)| Some((position, unit_after(cell, names)?)))
        };
        usual.map(|position| (position, String::new())).or_else(by_rule)
    });
    found[..4].iter().all(Option::is_some).then_some(found)
}

pub struct TraceTable<'a> {
    source: &'a Source,
    network: &'a Network,
    separator: Separator,
    columns: Columns,
    width: usize,
    /// The decimal mark of each column, if one of its cells shows it.
    decimals: [Option<char>; 6],
}

type Rows<'a> = Box<dyn Iterator<Item = Row> + 'a>;

impl<'a> TraceTable<'a> {
    /// The table of rows that have a time, a source, a destination and a size, in that order.
    pub fn of_plain_rows(source: &'a Source, network: &'a Network) -> Self {
        let columns = std::array::from_fn(|position| (position < 4).then(|| (position, String::new())));
        Self { source, network, separator: Separator::Spaces, columns, width: 4, decimals: [Some('.'); 6] }
    }

    pub fn read(
        source: &'a Source,
        network: &'a Network,
        warnings: &mut Warnings,
    ) -> Result<(Self, Rows<'a>), Problem> {
        let no_header = || {
            let cause = "no row names the columns of time, source, destination and size";
            source.problem(cause, format!("start with {HEADER}"))
        };
        let (start, separator, mut columns) = find_header(&source.text, columns).ok_or_else(no_header)?;
        let mut body = rows(&source.text, start, separator).peekable();
        let header = body.next().ok_or_else(no_header)?;
        let has_no_figure = |row: &Row| {
            let cells = [0, 3].into_iter().filter_map(|it| row.cells.get(columns[it].as_ref()?.0));
            cells.into_iter().all(|it| !it.contains(char::is_numeric))
        };
        let is_time_unit = |cell: &String| TIME_UNITS.iter().any(|(name, _)| *name == unit(cell));
        let units = body.next_if(|row| has_no_figure(row) && row.cells.iter().any(is_time_unit));
        for (position, own) in columns.iter_mut().flatten().filter(|(_, own)| own.is_empty()) {
            *own = units
                .as_ref()
                .and_then(|row| row.cells.get(*position))
                .map_or("", |cell| unit(cell))
                .to_owned();
        }
        for (position, heading) in header.cells.iter().enumerate() {
            if columns.iter().flatten().all(|it| it.0 != position) && !IGNORED.contains(&&*letters(heading)) {
                let cause = format!("the column `{}` is not read", excerpt(heading));
                warnings.add(start, &cause, &format!("the columns are {HEADER},priority,lifetime_s"));
            }
        }
        let mut marked: [Vec<String>; 6] = Default::default();
        for mut row in rows(&source.text, start, separator).skip(1) {
            for column in [0, 3, 5] {
                let cell = columns[column]
                    .as_ref()
                    .and_then(|it| row.cells.get_mut(it.0))
                    .filter(|it| it.contains(['.', ',']));
                marked[column].extend(cell.map(std::mem::take));
            }
        }
        let decimals = marked.map(|cells| decimal_shown_by(cells.iter().map(String::as_str)));
        let table = Self { source, network, separator, columns, width: header.cells.len(), decimals };
        Ok((table, Box::new(body.filter(move |row| row.cells != header.cells))))
    }

    pub fn bundle(&self, row: &Row, like: Flow) -> Result<(Time, Flow, Size), Problem> {
        let problem = |cause: &str, remedy: &str| self.source.problem_at(row.offset, cause, remedy);
        if row.cells.iter().skip(self.width).any(|cell| !cell.is_empty()) {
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
        self.columns[column].as_ref().and_then(|it| row.cells.get(it.0)).map_or("", String::as_str)
    }

    fn number<T>(
        &self,
        row: &Row,
        column: usize,
        parse: impl Fn(&str) -> Result<T, QuantityError>,
    ) -> Result<Option<T>, Problem> {
        let cell = self.cell(row, column);
        let settled = self.decimals[column].and_then(|mark| plain(split_unit(cell).0, mark));
        let problem = |cause: String| {
            let remedy = "write plain seconds or bytes, with a decimal point and no thousands mark";
            self.source.problem_at(row.offset, format!("`{}` {cause}", excerpt(cell)), remedy)
        };
        // Semicolons are the sign of a decimal comma; elsewhere `1,500` could be either.
        let is_grouped =
            |mark| cell.split_once(mark).is_some_and(|(head, tail)| tail.len() == 3 && head != "0");
        let is_size = column == 3;
        let is_in_doubt = (is_grouped(',') && self.separator != Separator::Byte(b';'))
            || (is_size && (is_grouped(',') || is_grouped('.')));
        if is_in_doubt && settled.is_none() {
            return Err(problem("may have a decimal mark or a thousands mark".into()));
        }
        let groups: Vec<_> = cell.split([' ', '\u{a0}', '\u{202f}']).collect();
        let is_spaced = groups[1..].iter().all(|group| {
            group.split(['.', ',']).next().is_some_and(|it| it.len() == 3 && it.parse::<u16>().is_ok())
        });
        let unsettled = || if is_spaced { groups.concat() } else { cell.to_owned() }.replace(',', ".");
        let text = settled.map_or_else(unsettled, |number| number + split_unit(cell).1);
        let unit =
            self.columns[column].as_ref().filter(|_| text.ends_with(char::is_numeric)).map_or("", |it| &it.1);
        let text = Some(text + unit).filter(|text| !text.is_empty());
        text.map(|text| parse(&text).map_err(|error| problem(error.to_string()))).transpose()
    }

    fn node(&self, row: &Row, column: usize) -> Result<NodeIndex, Problem> {
        let cell = self.cell(row, column);
        let named = self.network.named(cell).first().copied();
        let node = named.or(Decimal::parse(cell).and_then(Decimal::whole).ok().map(NodeId));
        node.and_then(|node| self.network.index_of(node)).ok_or_else(|| {
            let cause = format!("the plan has no node `{}`", excerpt(cell));
            self.source.problem_at(row.offset, cause, crate::scenario::nodes::listing(self.network))
        })
    }
}
