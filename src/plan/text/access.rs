//! What the access reports of orbit tools share: windows in which two objects see each other,
//! with no rate, light time or direction.

use super::cells::Separator;
use super::spelling::Spelling;
use crate::input::Problem;
use crate::plan::ReadOptions;
use crate::plan::draft::{Entry, PlanDraft};
use crate::plan::options::Direction;
use crate::units::Time;

pub struct AccessWindow {
    pub offset: usize,
    pub nodes: Option<[String; 2]>,
    pub window: [String; 2],
    /// The light time, if the report has ranges.
    pub owlt: Option<Time>,
}

pub fn add_accesses(
    draft: &mut PlanDraft,
    accesses: &[AccessWindow],
    separator: Separator,
) -> Result<(), Problem> {
    let options = draft.options;
    let spelling = Spelling::of(
        accesses.iter().flat_map(|access| &access.window).map(String::as_str),
        separator,
        options,
    );
    let Some(first) = accesses.first() else { return Ok(()) };
    let rate = draft.assumed_rate(first.offset);
    let unranged = accesses.iter().find(|access| access.owlt.is_none());
    let assumed_owlt = unranged.map_or(Time::ZERO, |access| draft.assumed_owlt(access.offset));
    if options.direction.is_none() {
        let remedy = ReadOptions::hint("direction", "both, forward or backward");
        draft.warnings.add(first.offset, "no direction is given, so each window is two-way", &remedy);
    }
    let unnamed = options.nodes.clone().unwrap_or(["1".into(), "2".into()]);
    if let Some(access) = accesses.iter().find(|access| access.nodes.is_none() && options.nodes.is_none()) {
        draft.warnings.add(
            access.offset,
            "no nodes are named, so they are 1 and 2",
            &ReadOptions::hint("nodes", "A,B"),
        );
    }
    for &AccessWindow { offset, ref nodes, ref window, owlt } in accesses {
        let owlt = owlt.unwrap_or(assumed_owlt);
        let window = spelling.window([&window[0], &window[1]], [Time::SECOND.0; 2]);
        let ([start, end], _) =
            window.map_err(|(cause, remedy)| draft.source.problem_at(offset, cause, remedy))?;
        let [from, to] = nodes.as_ref().unwrap_or(&unnamed).each_ref().map(|name| draft.label(name));
        draft.add_window(Entry { offset, from, to, start, end, rate, owlt }, Direction::Both)?;
    }
    draft.refuse_day_numbers()
}
