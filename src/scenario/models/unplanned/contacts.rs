//! Contacts of one link that each happen whole or not at all.

use std::ops::Range;

use super::Failures;
use crate::scenario::models::{Random, happens};
use crate::units::Time;

/// Each window with its chance of failing, in order of their starts.
pub struct UncertainContacts(pub Vec<(Range<Time>, f64)>);

impl Failures for UncertainContacts {
    fn draw(&self, _end: Time, random: &mut Random) -> Vec<Range<Time>> {
        // The link is down where some contact is planned, and none of those that happen is.
        let mut edges = Vec::new();
        for (window, chance) in &self.0 {
            let happened = i64::from(!happens(*chance, random));
            edges.extend([(window.start, 1, happened), (window.end, -1, -happened)]);
        }
        edges.sort_unstable();
        let (mut planned, mut happening, mut failures) = (0, 0, Vec::new());
        for (&(time, more_planned, more_happening), &(next, ..)) in edges.iter().zip(edges.iter().skip(1)) {
            (planned, happening) = (planned + more_planned, happening + more_happening);
            if planned > 0 && happening == 0 && time < next {
                failures.push(time..next);
            }
        }
        failures
    }
}
