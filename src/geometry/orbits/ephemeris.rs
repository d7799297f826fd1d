//! A satellite whose positions are tabulated, and where it is between them.

use std::collections::HashMap;
use std::ops::Range;

use indexmap::IndexMap;

use super::earth::EarthRotation;
use crate::geometry::vector::{Vector, distance};
use crate::input::dates::written;
use crate::input::{Problem, excerpt};

/// The states in one polynomial. More would swing near the ends of a segment.
const POINTS: usize = 8;
/// An error that moves the edge of a pass in a low orbit by about a tenth of a second.
const TOLERABLE_KM: f64 = 1.0;
/// An error with which whole passes come and go.
const USELESS_KM: f64 = 500.0;
/// Segments whose ends are this close, through rounding, leave no gap.
const SEAM_S: f64 = 0.01;

/// States with no manoeuvre between them, at Unix times in order. There are at least two.
pub struct Segment {
    pub name: String,
    pub id: String,
    pub place: String,
    pub usable: Range<f64>,
    pub states: Vec<(f64, Vector)>,
    /// Whether the positions are in the Earth's frame, and not in SGP4's.
    pub is_earth_fixed: bool,
}

impl Segment {
    fn position(&self, unix_s: f64, points: usize) -> Vector {
        let next = self.states.partition_point(|state| state.0 <= unix_s);
        let states =
            &self.states[next.saturating_sub(points / 2).min(self.states.len() - points)..][..points];
        states.iter().fold([0.0; 3], |sum, &(time, position)| {
            let others = states.iter().filter(|other| other.0 != time);
            let weight: f64 = others.map(|other| (unix_s - other.0) / (time - other.0)).product();
            [0, 1, 2].map(|axis| sum[axis] + weight * position[axis])
        })
    }

    fn points(&self) -> usize {
        self.states.len().min(POINTS)
    }

    /// The most that the last state of a polynomial adds between two states, which bounds its error.
    fn doubt_km(&self, span: &Range<f64>) -> f64 {
        let steps = self.states.windows(2).filter(|step| {
            step[0].0 < span.end.min(self.usable.end) && span.start.max(self.usable.start) < step[1].0
        });
        let doubt =
            |time| distance(self.position(time, self.points()), self.position(time, self.points() - 1));
        steps.map(|step| doubt(step[0].0.midpoint(step[1].0))).fold(0.0, f64::max)
    }
}

pub struct Ephemeris {
    /// The segments that reach into the plan, in order. There is at least one.
    pub segments: Vec<Segment>,
    start_unix_s: f64,
}

impl Ephemeris {
    /// Groups segments by satellite, in order of time. Satellites that share a name get their ids after it.
    pub fn group(segments: Vec<Segment>) -> Vec<Vec<Segment>> {
        let mut groups = IndexMap::<_, Vec<Segment>>::new();
        segments.into_iter().for_each(|segment| {
            groups.entry((segment.name.clone(), segment.id.clone())).or_default().push(segment)
        });
        groups
            .values_mut()
            .for_each(|segments| segments.sort_by(|a, b| a.usable.start.total_cmp(&b.usable.start)));
        let mut bearers = HashMap::<_, usize>::new();
        groups.keys().for_each(|(name, _)| *bearers.entry(name.clone()).or_default() += 1);
        for segment in groups.values_mut().flatten().filter(|segment| bearers[&segment.name] > 1) {
            segment.name += &format!(" ({})", segment.id);
        }
        groups.into_values().collect()
    }

    /// One satellite's segments, which must cover the plan's `span`.
    pub fn over(
        mut segments: Vec<Segment>,
        span: &Range<f64>,
        warnings: &mut Vec<Problem>,
    ) -> Result<Self, Problem> {
        let mut covered = span.start;
        for segment in &segments {
            if segment.usable.start <= covered + SEAM_S {
                covered = covered.max(segment.usable.end);
            }
        }
        if covered < span.end - SEAM_S || covered <= span.start {
            let (first, last) =
                (&segments[0], segments.iter().map(|segment| segment.usable.end).fold(0.0, f64::max));
            let cause = format!(
                "{} has no position just after {}, and the plan lasts until {}",
                excerpt(&first.name),
                written(covered),
                written(span.end)
            );
            let remedy = format!(
                "keep `start` and `duration` to a time without gaps between {} and {}",
                written(first.usable.start),
                written(last)
            );
            return Err(Problem::new(&first.place, cause, remedy));
        }
        segments.retain(|segment| span.start < segment.usable.end && segment.usable.start <= span.end);
        let worst = segments.iter().map(|it| (it, it.doubt_km(span))).max_by(|a, b| a.1.total_cmp(&b.1));
        if let Some((segment, doubt_km)) = worst.filter(|it| it.1 > TOLERABLE_KM) {
            let cause =
                format!("the states are so few that positions between them may be {doubt_km:.0} km off");
            let doubt = Problem::new(&segment.place, cause, "write the ephemeris with a shorter step");
            if doubt_km > USELESS_KM {
                return Err(doubt);
            }
            warnings.push(doubt);
        }
        Ok(Self { segments, start_unix_s: span.start })
    }

    /// The position in the Earth's frame. Of segments that overlap, the later counts.
    pub fn locate(&self, time: f64, rotation: EarthRotation) -> Vector {
        let unix_s = self.start_unix_s + time;
        let begun =
            &self.segments[..self.segments.partition_point(|segment| segment.usable.start <= unix_s).max(1)];
        let segment =
            begun.iter().rfind(|segment| unix_s <= segment.usable.end).unwrap_or(&begun[begun.len() - 1]);
        let position = segment.position(unix_s, segment.points());
        if segment.is_earth_fixed { position } else { rotation.earth_fixed(position) }
    }
}
