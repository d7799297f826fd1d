//! What the access reports of orbit tools share: windows in which two objects see each other,
//! with no rate or direction.

use super::cells::Separator;
use super::spelling::Spelling;
use crate::input::Problem;
use crate::plan::ReadOptions;
use crate::plan::draft::{Entry, PlanDraft};
use crate::plan::options::Direction;
use crate::units::Time;

pub const IN_SECONDS: [u64; 2] = [Time::SECOND.0; 2];

pub struct AccessWindow {
    pub offset: usize,
    pub nodes: Option<[String; 2]>,
    pub window: [String; 2],
    /// The units of the start and the stop, if those are bare numbers.
    pub units_ns: [u64; 2],
    /// The light time, if the report has ranges.
    pub owlt: Option<Time>,
}

/// Says what is assumed of the windows' direction, and gives the nodes of those that name none.
pub fn warn_of_ends(draft: &mut PlanDraft, first: usize, first_unnamed: Option<usize>) -> [String; 2] {
    if draft.options.direction.is_none() {
        let remedy = ReadOptions::hint("direction", "both, forward or backward");
        draft.warnings.add(first, "no direction is given, so each window is two-way", &remedy);
    }
    if let Some(offset) = first_unnamed.filter(|_| draft.options.nodes.is_none()) {
        draft.warnings.add(
            offset,
            "no nodes are named, so they are 1 and 2",
            &ReadOptions::hint("nodes", "A,B"),
        );
    }
    draft.options.nodes.clone().unwrap_or(["1".into(), "2".into()])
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
    let unnamed =
        warn_of_ends(draft, first.offset, accesses.iter().find(|it| it.nodes.is_none()).map(|it| it.offset));
    for &AccessWindow { offset, ref nodes, ref window, units_ns, owlt } in accesses {
        let owlt = owlt.unwrap_or(assumed_owlt);
        let window = spelling.window([&window[0], &window[1]], units_ns);
        let ([start, end], _) =
            window.map_err(|(cause, remedy)| draft.source.problem_at(offset, cause, remedy))?;
        let [from, to] = nodes.as_ref().unwrap_or(&unnamed).each_ref().map(|name| draft.label(name));
        draft.add_window(Entry { offset, from, to, start, end, rate, owlt }, Direction::Both)?;
    }
    if first.units_ns == IN_SECONDS { draft.refuse_day_numbers() } else { Ok(()) }
}
