//! Failures that the plan does not foresee. They are drawn before the run, and become outages.

use std::ops::Range;

use crate::input::Problem;
use crate::input::field::Section;
use crate::input::keys::{Keys, span, table};
use crate::scenario::models::{Random, exponential_time, happens};
use crate::units::Time;

table! {
    /// How a node or a link fails: it works for an exponential time, and then is repaired for one.
    #[derive(Clone, Copy, Debug, Default)]
    pub struct Breakdowns {
        mttf: Option<Time> = span(), "Mean time to failure";
        mttr: Option<Time> = span(), "Mean time to repair; never by default";
    }
}

impl Breakdowns {
    pub fn checked(keys: &Section) -> Result<Self, Problem> {
        let model = Self::read(keys)?;
        keys.only_if(model.mttf.is_some(), &["mttr"], "`mttf`").map(|()| model)
    }

    /// How many failures there are until `end`, on average.
    pub fn count_until(self, end: Time) -> u64 {
        self.mttf.map_or(0, |mttf| self.mttr.map_or(1, |mttr| end.0 / (mttf + mttr).0))
    }

    /// Draws when it is down, at least up to `end`. The stream is made only if it can fail.
    pub fn draw(self, end: Time, stream: impl FnOnce() -> Random) -> Vec<Range<Time>> {
        let Some(mttf) = self.mttf else { return Vec::new() };
        let random = &mut stream();
        let (mut failures, mut repaired) = (Vec::new(), Time::ZERO);
        loop {
            let failed = repaired + exponential_time(mttf, random);
            if failed > end {
                return failures;
            }
            let repair = self.mttr.map_or(Time::NEVER, |mean| exponential_time(mean, random));
            repaired = failed + repair.max(Time::TICK);
            failures.push(failed..repaired);
        }
    }
}

/// Draws when a link is down whose contacts each happen whole or not at all. `windows` are in order of their
/// starts, each with its chance of failing.
pub fn failed_contacts(windows: &[(Range<Time>, f64)], random: &mut Random) -> Vec<Range<Time>> {
    // The link is down where some contact is planned, and none of those that happen is.
    let mut edges = Vec::new();
    for (window, chance) in windows {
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
