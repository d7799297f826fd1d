//! One reader for each format. None of them runs anything that a plan names.

mod asabr;
mod contact_rows;
mod csv;
mod csv_header;
mod csv_plain;
mod detect;
mod dtnsim;
mod gmat;

mod hardy;
pub mod hdtn;
mod hdtn_plain;
mod ion;
mod ion_ranges;
mod ion_values;
pub mod one;
mod orbitpy;
mod pons;
mod pycgr;
mod stk;
mod tvg;
mod ud3tn;

use super::draft::PlanDraft;
use super::{Format, ReadOptions};
use crate::input::{Problem, Source};
use detect::Detected;

pub(super) fn read<'a>(
    source: &'a Source,
    options: &'a ReadOptions,
) -> Result<(Format, PlanDraft<'a>), Problem> {
    let read_as = |format| {
        let mut draft = PlanDraft::new(source, options);
        match format {
            Format::Hdtn => hdtn::read(&mut draft),
            Format::Ion => ion::read(&mut draft),
            Format::DtnSim => dtnsim::read(&mut draft),
            Format::PyCgr => pycgr::read(&mut draft),
            Format::Tvg => tvg::read(&mut draft),
            Format::ASabr => asabr::read(&mut draft),
            Format::Pons => pons::read(&mut draft, &pons::PONS),
            Format::Ccm => pons::read(&mut draft, &pons::CCM),
            Format::OrbitPy => orbitpy::read(&mut draft),
            Format::Hardy => hardy::read(&mut draft),
            Format::Ud3tn => ud3tn::read(&mut draft),
            Format::Trace => csv::read_trace(&mut draft),
            Format::Csv => csv::read(&mut draft),
            Format::Stk => stk::read(&mut draft),
            Format::Gmat => gmat::read(&mut draft),
            Format::One => one::read(&mut draft),
        }
        .map(|()| (format, draft))
    };
    let named = options.format.or(options.columns.as_ref().map(|_| Format::Csv));
    let misplaced = |name: &str, format: Format, formats: &str| {
        let cause = format!("--{name} and plan_{name} have no effect on a plan of the format {format}");
        Err(source.problem(cause, format!("they are for {formats}")))
    };
    let read_as = |format| match format {
        _ if options.columns.is_some() && ![Format::Csv, Format::Trace].contains(&format) => {
            misplaced("columns", format, "csv and trace")
        }
        _ if options.local.is_some() && ![Format::Hardy, Format::Ud3tn].contains(&format) => {
            misplaced("local", format, "hardy and ud3tn")
        }
        _ => read_as(format),
    };
    match named.map_or_else(|| detect::detect(source), |format| Ok(Detected::One(format)))? {
        Detected::One(format) => read_as(format),
        Detected::IonOrDtnSim { leans_to_ion } => match (read_as(Format::Ion), read_as(Format::DtnSim)) {
            (Ok(ion), Ok(dtnsim)) if !leans_to_ion => detect::agreement(ion, dtnsim),
            (Err(problem), Err(_)) if leans_to_ion => Err(problem),
            (ion, dtnsim) => ion.or(dtnsim),
        },
    }
}
