//! Splits a table that a person or a spreadsheet has saved into rows of cells.

pub struct Row {
    /// The offset in the source at which the row starts.
    pub offset: usize,
    /// The row's cells, trimmed and with no quotes.
    pub cells: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Separator {
    Byte(u8),
    /// Cells are parted by a tab, or by two spaces or more.
    Alignment,
    /// Cells are parted by any spaces. It is tried only for a table whose columns are named.
    Spaces,
}

const SEPARATORS: [Separator; 5] = [
    Separator::Byte(b','),
    Separator::Byte(b';'),
    Separator::Byte(b'\t'),
    Separator::Byte(b'|'),
    Separator::Alignment,
];

/// A header is looked for no further down than this.
const HEADER_WITHIN_LINES: usize = 200;

/// The first row that `recognise` takes for a header, and what parts its cells.
pub fn find_header<T>(
    text: &str,
    recognise: impl Fn(&[String]) -> Option<T>,
) -> Option<(usize, Separator, T)> {
    find_row(text, &SEPARATORS, recognise)
}

/// The same as [`find_header`], where cells may also be parted by single spaces.
pub fn find_named_header<T>(
    text: &str,
    recognise: impl Fn(&[String]) -> Option<T>,
) -> Option<(usize, Separator, T)> {
    find_row(text, &[&SEPARATORS[..], &[Separator::Spaces]].concat(), recognise)
}

fn find_row<T>(
    text: &str,
    separators: &[Separator],
    recognise: impl Fn(&[String]) -> Option<T>,
) -> Option<(usize, Separator, T)> {
    let mut lines = text.lines().take(HEADER_WITHIN_LINES).filter(|line| line.len() < 10_000);
    lines.find_map(|line| {
        let offset = line.as_ptr().addr() - text.as_ptr().addr();
        separators
            .iter()
            .find_map(|&separator| Some((offset, separator, recognise(&split(line, separator))?)))
    })
}

pub fn split(line: &str, separator: Separator) -> Vec<String> {
    match separator {
        // Making a CSV reader costs far more than reading a line.
        Separator::Byte(byte) if !line.contains('"') => line.split(char::from(byte)).map(unquote).collect(),
        Separator::Byte(byte) => delimited(line, 0, byte).next().map(|row| row.cells).unwrap_or_default(),
        Separator::Spaces => line.split_whitespace().map(str::to_owned).collect(),
        Separator::Alignment => {
            // Text that is copied from a page is aligned with spaces that do not break.
            let line = line.replace('\u{a0}', " ");
            let cells = line.split('\t').flat_map(|part| part.split("  ")).map(str::trim);
            cells.filter(|cell| !cell.is_empty()).map(str::to_owned).collect()
        }
    }
}

/// The rows that have anything in them, from `start` on.
pub fn rows(text: &str, start: usize, separator: Separator) -> impl Iterator<Item = Row> {
    let rows: Box<dyn Iterator<Item = Row>> = match separator {
        Separator::Byte(byte) => Box::new(delimited(text, start, byte)),
        Separator::Alignment | Separator::Spaces => Box::new(text[start..].lines().map(move |line| Row {
            offset: line.as_ptr().addr() - text.as_ptr().addr(),
            cells: split(line, separator),
        })),
    };
    let is_rule = |cell: &String| cell.chars().all(|character| "-=_ ".contains(character));
    rows.filter(move |row| !row.cells.iter().all(is_rule))
}

fn delimited(text: &str, start: usize, separator: u8) -> impl Iterator<Item = Row> {
    let reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator)
        .from_reader(&text.as_bytes()[start..]);
    // Reading valid text from memory, with rows of any length, cannot fail.
    reader.into_records().flatten().map(move |record| {
        let offset = start + record.position().map_or(0, |position| position.byte() as usize);
        let blank = text.as_bytes()[offset..].iter().take_while(|byte| b"\r\n".contains(byte)).count();
        Row { offset: offset + blank, cells: record.iter().map(unquote).collect() }
    })
}

/// Trims a cell, and takes off quotes that a space before them has hidden from the CSV reader.
fn unquote(cell: &str) -> String {
    let quoted = cell.strip_prefix(' ').and_then(|rest| rest.trim().strip_prefix('"')?.strip_suffix('"'));
    quoted.unwrap_or(cell).trim().to_owned()
}
