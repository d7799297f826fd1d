//! One reader for each format. None of them runs anything that a plan names.

mod asabr;
mod csv;
mod csv_plain;
mod detect;
mod dtnsim;
mod gmat;

pub mod hdtn;
mod hdtn_plain;
mod ion;
mod ion_ranges;
mod ion_values;
mod one;
mod pons;
mod pycgr;
mod stk;
mod tvg;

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
            Format::Pons => pons::read(&mut draft),
            Format::Csv => csv::read(&mut draft),
            Format::Stk => stk::read(&mut draft),
            Format::Gmat => gmat::read(&mut draft),
            Format::One => one::read(&mut draft),
        }
        .map(|()| (format, draft))
    };
    match options.format.map_or_else(|| detect::detect(source), |format| Ok(Detected::One(format)))? {
        Detected::One(format) => read_as(format),
        Detected::IonOrDtnSim { leans_to_ion } => match (read_as(Format::Ion), read_as(Format::DtnSim)) {
            (Ok(ion), Ok(dtnsim)) if !leans_to_ion => detect::agreement(ion, dtnsim),
            (Err(problem), Err(_)) if leans_to_ion => Err(problem),
            (ion, dtnsim) => ion.or(dtnsim),
        },
    }
}
