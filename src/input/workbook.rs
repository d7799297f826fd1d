//! An Excel workbook as the text of one table, so that every reader of tables takes it.

use std::collections::BTreeMap;
use std::io::Cursor;

use calamine::{DataRef, Reader, Xlsx, XlsxError};

use super::excerpt;

const MOST_CELLS: usize = 10_000_000;
const MOST_COLUMNS: u32 = 1_000;
const MOST_ROWS: u32 = 1 << 20;

/// The texts of a sheet's cells, by row and column.
type Sheet = BTreeMap<(u32, u32), String>;

pub struct Table {
    /// The sheet as CSV, with each row on the line of its number.
    pub text: String,
    /// Says which sheet this is, if others have cells too.
    pub remark: Option<String>,
}

/// Whether the file is a ZIP archive, as `.xlsx` and `.ods` are, or in the container of `.xls`.
pub fn is_container(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xD0\xCF\x11\xE0")
}

/// Reads the sheet that has the most cells. An error is its cause.
pub fn read(bytes: &[u8], limit_mib: u64) -> Result<Table, String> {
    let unreadable = |error: XlsxError| {
        format!("it is not a workbook in the format .xlsx: {}", excerpt(&error.to_string()))
    };
    let (mut workbook, mut sheets) = (Xlsx::new(Cursor::new(bytes)).map_err(unreadable)?, Vec::new());
    let (mut cells, mut length) = (0, 0);
    let beyond = || {
        format!(
            "it is above the limit of {MOST_CELLS} cells, {MOST_COLUMNS} columns or {limit_mib} MiB of text"
        )
    };
    let mut count = |column: u32, text: &str| {
        (cells, length) = (cells + 1, length + text.len() as u64 + u64::from(column));
        if cells > MOST_CELLS || length >> 20 >= limit_mib { Err(beyond()) } else { Ok(()) }
    };
    for name in workbook.sheet_names() {
        // A sheet that is a chart has no cells.
        let mut reader = match workbook.worksheet_cells_reader(&name) {
            Err(XlsxError::NotAWorksheet(_)) => continue,
            reader => reader.map_err(unreadable)?,
        };
        let (mut sheet, mut fractions) = (Sheet::new(), Vec::new());
        while let Some(cell) = reader.next_cell_with_formula_metadata().map_err(unreadable)? {
            // A script that writes a formula leaves out its value, and an empty cell may mean unlimited.
            let is_unsaved = cell.formula.is_some() && cell.value == DataRef::Empty;
            let ((row, column), text) =
                (cell.pos, if is_unsaved { "#UNSAVED-FORMULA!".into() } else { text_of(&cell.value) });
            count(column, &text)?;
            fractions
                .extend((matches!(cell.value, DataRef::Float(_)) && text.contains('.')).then_some(cell.pos));
            if !text.is_empty() && (column >= MOST_COLUMNS || row >= MOST_ROWS) {
                return Err(beyond());
            }
            sheet.extend((!text.is_empty()).then_some(((row, column), text)));
        }
        set_numbers_apart(&mut sheet, &fractions);
        sheets.extend((!sheet.is_empty()).then_some((name, sheet)));
    }
    sheets.sort_by_key(|(_, sheet)| std::cmp::Reverse(sheet.len()));
    let ((name, sheet), others) = sheets.split_first_mut().ok_or("the workbook has no cells")?;
    let last_row = sheet.keys().last().map_or(0, |&(row, _)| row);
    // A cell that is merged with those below it holds for each of their rows.
    for merged in workbook.merge_cells_by_sheet_name(name).map_err(unreadable)? {
        let (Some(text), (top, column)) = (sheet.get(&merged.start).cloned(), merged.start) else { continue };
        for row in top + 1..=merged.end.0.min(last_row) {
            count(column, &text)?;
            sheet.insert((row, column), text.clone());
        }
    }
    let others = Vec::from_iter(others.iter().map(|(name, _)| &**name)).join(", ");
    let remark = (!others.is_empty()).then(|| {
        format!("only the largest sheet, `{}`, is read, and not {}", excerpt(name), excerpt(&others))
    });
    Ok(Table { text: as_csv(sheet), remark })
}

/// A number's cell has no decimal mark, so it must neither follow nor decide that of the figures which are text.
/// Where there are such, it is written with an exponent.
fn set_numbers_apart(sheet: &mut Sheet, fractions: &[(u32, u32)]) {
    let is_figure = |text: &&String| {
        text.starts_with(char::is_numeric) && text.contains(['.', ',']) && !text.contains(':')
    };
    let numbers = fractions.iter().filter(|place| is_figure(&&sheet[place])).count();
    if sheet.values().filter(is_figure).count() > numbers {
        for place in fractions {
            let (whole, fraction) = sheet[place].split_once('.').unwrap_or_default();
            sheet.insert(*place, format!("{whole}{fraction}e-{}", fraction.len()));
        }
    }
}

fn text_of(value: &DataRef) -> String {
    match value {
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => number.to_string(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => text.clone(),
        DataRef::SharedString(text) => (*text).to_owned(),
        DataRef::Bool(flag) => flag.to_string(),
        // A time of day, or of a few days, is a date in the calendar's first year.
        DataRef::DateTime(time) if time.is_duration() || time.as_f64() < 366.0 => {
            let milliseconds = (time.as_f64() * 86_400_000.0).round() as i64;
            let (minutes, rest) = (milliseconds / 60_000, milliseconds % 60_000);
            format!("{}:{:02}:{:06.3}", minutes / 60, minutes % 60, rest as f64 / 1_000.0)
        }
        DataRef::DateTime(time) => {
            let (year, month, day, hour, minute, second, millisecond) = time.to_ymd_hms_milli();
            format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}.{millisecond:03}")
        }
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    }
}

fn as_csv(sheet: &Sheet) -> String {
    let width = sheet.keys().map(|&(_, column)| column).max().unwrap_or(0);
    let (mut text, mut at) = (String::new(), (0, 0));
    let cells = sheet.iter().map(|(&place, cell)| (place, Some(cell)));
    for ((row, column), cell) in cells.chain(sheet.keys().last().map(|&(row, _)| ((row + 1, 0), None))) {
        if row > at.0 {
            text += &(",".repeat((width - at.1) as usize) + &"\n".repeat((row - at.0) as usize));
            at.1 = 0;
        }
        text += &",".repeat((column - at.1) as usize);
        text.extend(cell.map(|cell| cell.replace(['\n', '\r', '\0'], " ")).map(|cell| {
            if cell.contains([',', '"', ';', '|', '\t']) {
                format!("\"{}\"", cell.replace('"', "\"\""))
            } else {
                cell
            }
        }));
        at = (row, column);
    }
    text
}
