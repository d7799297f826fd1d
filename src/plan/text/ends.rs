//! Which columns of a table of passes name the two that see each other.

use std::collections::HashSet;

use super::cells::Row;
use super::columns::{is_among, words_of};
use crate::input::dates::{DateOrder, parse_date};

const IN_SPACE: &str = "sat satellite spacecraft sc vehicle sv norad orbiter";
const ON_GROUND: &str = "gs station groundstation ground site facility gateway antenna observer";
const OF_EITHER: &str = "object name target asset node entity terminal id host peer platform";
const OF_A_LABEL: &str = "from to no nr number num idx index label cat a b i j";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sign {
    /// The heading says nothing, but the cells are names.
    Cells,
    Heading,
    Satellite,
    Station,
}

#[derive(Clone, Copy)]
pub struct EndColumn {
    pub position: usize,
    pub sign: Sign,
    pub varies: bool,
}

pub fn sign_of(heading: &str) -> Option<Sign> {
    let words = words_of(heading);
    let is_known =
        |word: &str| [IN_SPACE, ON_GROUND, OF_EITHER, OF_A_LABEL].iter().any(|list| is_among(word, list));
    let stems = Vec::from_iter(words.iter().filter(|it| !it.starts_with(char::is_numeric)).map(|word| {
        ["name", "id"]
            .iter()
            .find_map(|ending| word.strip_suffix(ending))
            .filter(|it| is_known(it))
            .unwrap_or(word)
    }));
    let signs = [(IN_SPACE, Sign::Satellite), (ON_GROUND, Sign::Station), (OF_EITHER, Sign::Heading)];
    let (_, sign) = signs.into_iter().find(|(list, _)| stems.iter().any(|stem| is_among(stem, list)))?;
    stems.iter().all(|stem| is_known(stem)).then_some(sign)
}

fn is_name(cell: &str) -> bool {
    let is_quantity = cell.trim_start_matches(['-', '+', '.']).starts_with(char::is_numeric)
        && cell
            .trim_end_matches(|it: char| it.is_alphabetic() || " /°%".contains(it))
            .replace([',', ':'], "")
            .parse::<f64>()
            .is_ok();
    let is_flag = is_among(&cell.to_lowercase(), "true false yes no nan n/a none");
    cell.contains(char::is_alphabetic)
        && !is_quantity
        && !is_flag
        && parse_date(cell, Some(DateOrder::DayFirst)).is_err()
}

pub fn values(rows: &[Row], position: usize) -> HashSet<&str> {
    rows.iter().filter_map(|row| row.cells.get(position)).map(String::as_str).collect()
}

/// The columns among `unread` that may name an end: by their headings, or else by their cells.
pub fn candidates(headings: &[String], rows: &[Row], unread: impl Iterator<Item = usize>) -> Vec<EndColumn> {
    let candidate = |position: usize| {
        let values = values(rows, position);
        let are_names = || !values.is_empty() && values.iter().all(|it| is_name(it));
        // A bare `id` that differs in each row numbers the rows.
        let is_serial = words_of(&headings[position]) == ["id"] && values.len() == rows.len();
        let sign = sign_of(&headings[position])
            .or_else(|| are_names().then_some(Sign::Cells))
            .filter(|_| !is_serial)?;
        Some(EndColumn { position, sign, varies: values.len() > 1 })
    };
    let (mut found, are_names) =
        (Vec::<EndColumn>::new(), |position| values(rows, position).iter().all(|it| is_name(it)));
    for column in unread.filter_map(candidate) {
        // A satellite's number beside its name is one end, since each tells the other.
        let pairs = |other: usize| {
            HashSet::<_>::from_iter(
                rows.iter().map(|it| (it.cells.get(other), it.cells.get(column.position))),
            )
            .len()
        };
        let is_twin = |other: &&mut EndColumn| {
            other.sign == column.sign
                && matches!(column.sign, Sign::Satellite | Sign::Station)
                && words_of(&headings[other.position])
                    .iter()
                    .chain(&words_of(&headings[column.position]))
                    .all(|it| !is_among(it, "1 2 a b i j from to"))
                && [other.position, column.position]
                    .iter()
                    .all(|&it| values(rows, it).len() == pairs(other.position))
        };
        match found.iter_mut().find(is_twin) {
            Some(twin) if !are_names(twin.position) && are_names(column.position) => *twin = column,
            Some(_) => {}
            None => found.push(column),
        }
    }
    found
}
