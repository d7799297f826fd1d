//! `--columns`: the user's word on which column is which, where a table's headings do not say.

use strum::VariantNames;

use super::cells::Row;
use super::columns::ColumnRole;
use crate::input::excerpt;

#[derive(Clone, Debug)]
struct NamedColumn {
    role: ColumnRole,
    /// Headings, or positions from 1. The cells of several are joined, as a date and its time of day must be.
    parts: Vec<String>,
    unit: Option<String>,
}

#[derive(Clone, Debug)]
pub struct NamedColumns(Vec<NamedColumn>);

/// A named column as one table has it.
pub struct Placed {
    pub role: ColumnRole,
    pub positions: Vec<usize>,
    /// The one of `positions` that gets the joined cells. A start and an end may share their date.
    pub home: usize,
    pub unit: Option<String>,
}

impl NamedColumns {
    /// Reads a list such as `from=Sat,to=2,start=Date+Rise,duration=Length:min`. An error is its cause.
    pub fn parse(text: &str) -> Result<Self, String> {
        let mut columns = Vec::<NamedColumn>::new();
        for entry in text.split(',') {
            let named =
                entry.split_once('=').and_then(|(role, column)| Some((role.trim().parse().ok()?, column)));
            let roles = || ColumnRole::VARIANTS.join(", ");
            let (role, column) = named
                .ok_or_else(|| format!("is not a list of ROLE=COLUMN, where a role is one of {}", roles()))?;
            if columns.iter().any(|it| it.role == role) {
                return Err("names one role twice".into());
            }
            // A heading may have colons of its own, within its brackets.
            let with_unit = column.rsplit_once(':').filter(|(_, unit)| !unit.contains([')', ']']));
            let (column, unit) =
                with_unit.map_or((column, None), |(column, unit)| (column, Some(unit.trim().to_owned())));
            columns.push(NamedColumn {
                role,
                parts: column.split('+').map(|it| it.trim().to_owned()).collect(),
                unit,
            });
        }
        Ok(Self(columns))
    }

    /// The columns of a contact trace, which has no header.
    pub fn of_trace() -> Self {
        let roles = [ColumnRole::From, ColumnRole::To, ColumnRole::Start, ColumnRole::End];
        Self(Vec::from_iter(roles.into_iter().zip(1..).map(|(role, position): (_, u8)| NamedColumn {
            role,
            parts: vec![position.to_string()],
            unit: None,
        })))
    }

    pub fn names_headings(&self) -> bool {
        self.0.iter().flat_map(|it| &it.parts).any(|part| part.parse::<usize>().is_err())
    }

    /// Finds the columns in a table's first row, or gives one that it lacks.
    pub fn place(&self, first: &[String]) -> Result<Vec<Placed>, String> {
        let position = |part: &String| {
            let named = first.iter().position(|heading| heading.eq_ignore_ascii_case(part));
            let numbered =
                || part.parse::<usize>().ok()?.checked_sub(1).filter(|&position| position < first.len());
            named.filter(|_| part.parse::<usize>().is_err()).or_else(numbered).ok_or_else(|| excerpt(part))
        };
        let place = |it: &NamedColumn| {
            let positions: Vec<_> = it.parts.iter().map(position).collect::<Result<_, _>>()?;
            let is_own =
                |part| self.0.iter().flat_map(|it| &it.parts).filter(|&other| other == part).count() == 1;
            let home = positions[it.parts.iter().position(is_own).unwrap_or(0)];
            Ok(Placed { role: it.role, positions, home, unit: it.unit.clone() })
        };
        self.0.iter().map(place).collect()
    }
}

impl Placed {
    pub fn join(&self, row: &mut Row) {
        let parts =
            Vec::from_iter(self.positions.iter().filter_map(|&position| row.cells.get(position).cloned()));
        row.cells.get_mut(self.home).into_iter().for_each(|cell| *cell = parts.join(" "));
    }
}
