//! The built-in cases. Baselines know a case by its content: add cases, but never change one.

use super::Subject;
use super::subject::Outage;
use crate::input::Problem;
use crate::plan::{Contact, hdtn};
use crate::units::{NodeId, Rate, Time};

/// A contact is `from to start end`, and then its light time if it has one. `out` marks an outage.
const CASES: &[(&str, &str)] = &[
    ("relay-then-direct", "1 2 0 10, 2 3 5 10, 1 3 10 15"),
    ("equal-routes", "1 2 0 60, 1 3 0 60, 2 4 0 60, 3 4 0 60"),
    ("late-first-contact", "1 2 20 30, 2 3 40 50"),
    ("link-comes-back", "1 2 0 10, 1 2 30 40, 2 3 0 60"),
    ("overlapping-contacts", "1 2 0 25, 1 2 15 50, 2 3 0 50"),
    ("nested-contacts", "1 2 0 60, 1 2 20 30"),
    ("touching-in-order", "1 2 0 20, 1 2 20 40, 2 3 0 40"),
    ("touching-out-of-order", "1 2 20 40, 1 2 0 20, 2 3 0 40"),
    ("plan-in-reverse-order", "2 3 50 60, 1 2 40 50, 2 3 25 30, 1 3 20 22, 2 3 5 10, 1 2 0 10"),
    ("empty-contact", "1 2 0 60, 1 2 50 20"),
    ("decimal-times", "1 2 0 30.5, 2 3 12.5 40"),
    ("later-hop-passes", "1 2 0 60, 2 4 10 20, 1 3 30 60, 3 4 40 60"),
    ("earlier-route-opens", "1 2 0 60, 2 4 0 20, 2 4 50 60, 1 3 0 60, 3 4 30 40"),
    ("direct-contact-ends", "1 2 0 10, 1 3 0 60 1, 3 2 0 60 1"),
    ("direct-neighbours", "3 1 0 60, 3 2 0 60, 3 4 0 60, 1 2 0 60, 4 1 0 60"),
    ("nodes-ascending", "1 5 0 60, 5 9 0 60"),
    ("nodes-descending", "9 5 0 60, 5 1 0 60"),
    ("nodes-shuffled", "5 1 0 60, 1 9 0 60"),
    ("large-node-numbers", "2147483647 70000 0 60, 70000 256 0 60"),
    ("two-way-chain", "1 2 0 60 1, 2 1 0 60 1, 2 3 0 20 1, 3 2 0 20 1, 1 3 40 60 1, 3 1 40 60 1"),
    ("light-time-detour", "1 3 0 60 20, 1 2 0 60 2, 2 3 0 60 2"),
    ("light-time-lapse", "1 2 0 60 5, 2 4 0 30, 1 3 0 60 8, 3 4 0 70"),
    ("waiting-is-quicker", "1 2 0 20 8, 1 2 22 40"),
    ("lands-as-window-closes", "1 2 0 10 10, 2 3 0 10, 1 3 30 40"),
    ("lands-as-window-opens", "1 2 0 1 10, 2 3 10 11, 1 3 30 40"),
    ("one-second-windows", "1 2 10 11, 1 2 11 12, 1 2 13 14, 2 3 14 15"),
    ("outage-with-detour", "1 2 0 60 1, 2 4 0 70 1, 1 3 0 60 2, 3 4 0 70 2, out 1 2 10 30"),
    ("outage-without-detour", "1 2 0 60, out 1 2 10 30"),
    ("outage-before-contact", "1 2 20 60, 1 3 0 60 9, 3 2 0 70 9, out 1 2 5 30"),
];

const RATE_BPS: u64 = 1_000_000;

pub fn suite() -> Result<Vec<Subject>, Problem> {
    CASES.iter().map(|(name, text)| case(name, text)).collect()
}

/// From text in the form of `CASES`.
pub fn case(name: &str, text: &str) -> Result<Subject, Problem> {
    let (mut entries, mut outages) = (Vec::new(), Vec::new());
    for item in text.split(", ") {
        let numbers: Vec<_> = item.split(' ').filter_map(|word| Time::parse(word).ok()).collect();
        let [from, to] = [0, 1].map(|position| NodeId(numbers[position].whole_seconds()));
        let (start, end, owlt) = (numbers[2], numbers[3], numbers.get(4).copied().unwrap_or_default());
        if item.starts_with("out") {
            outages.push(Outage { from, to, start, end });
        } else {
            let contact = Contact { from, to, start, end, rate: Rate::from_bps(RATE_BPS), owlt };
            entries.push(hdtn::entry(entries.len(), &contact));
        }
    }
    Subject::of_entries(name, &entries, &outages)
}
