//! When a link is open and at what rate, for a router that does not say so itself.

use crate::plan::LinkIndex;
use crate::scenario::Scenario;
use crate::units::Time;

/// In order. Each has the rate of a contact that starts, or `None` for one that ends.
pub type Timetable = Vec<(Time, Option<u64>)>;

pub fn of_plan(scenario: &Scenario, link: LinkIndex) -> Timetable {
    let (network, unplanned) = (&scenario.network, &scenario.links[link].opportunities);
    let planned = (!unplanned.is_empty()).then(|| scenario.planned_timeline(link));
    let segments = planned.as_ref().unwrap_or(&network.links[link].timeline).segments().iter();
    let edges = segments.flat_map(|it| {
        [Some((it.start, Some(it.rate.to_bps()))), (it.end == it.window_end).then_some((it.end, None))]
    });
    edges.flatten().collect()
}

/// HDTN 1.0's `scheduler.cpp` acts on every contact that ends at the neighbour, whichever node it starts from.
pub fn of_scheduler(scenario: &Scenario, link: LinkIndex) -> Timetable {
    let contacts =
        scenario.plan.contacts.iter().filter(|contact| contact.to == scenario.network.receiver(link));
    let mut edges: Vec<_> =
        contacts.flat_map(|it| [(it.start, Some(it.rate.to_bps())), (it.end, None)]).collect();
    edges.sort_by_key(|&(time, _)| time);
    edges
}
