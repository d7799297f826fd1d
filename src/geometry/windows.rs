//! Finds when a smooth function of time is above 0, short spells between two samples included.

use crate::plan::Contact;
use crate::units::{LIGHT_KM_PER_S, NodeId, Rate, Time};

/// The time between two samples: far below that between two turns of any orbit's geometry.
pub const STEP_S: f64 = 20.0;
pub const PRECISION_S: f64 = 0.000_2;
const ESTIMATE_PRECISION_S: f64 = 0.000_01;
/// The longest step with which the secant method may end. A kink could hide in a longer one.
const LONGEST_LAST_STEP_S: f64 = 0.000_5;
const MOST_SECANT_STEPS: usize = 8;

/// A contact's start, its end and its light time.
pub type Window = [Time; 3];

/// A span to the millisecond, with the light time of its longest range. `None` if nothing is left of it.
pub fn rounded_window((start, end): (f64, f64), ranges_km: impl Iterator<Item = f64>) -> Option<Window> {
    let rounded =
        |seconds: f64, step_ns: u64| Time((seconds * 1e9 / step_ns as f64).round() as u64 * step_ns);
    let [start, end] = [start, end].map(|time| rounded(time, 1_000_000));
    (start < end).then(|| [start, end, rounded(ranges_km.fold(0.0, f64::max) / LIGHT_KM_PER_S, 1_000)])
}

pub fn both_ways([start, end, owlt]: Window, [a, b]: [NodeId; 2], rates: [Rate; 2]) -> [Contact; 2] {
    [(a, b, rates[0]), (b, a, rates[1])].map(|(from, to, rate)| Contact { from, to, start, end, rate, owlt })
}

/// Sample times, from one step before 0 to at least one after the end, so that a turn near either
/// end has samples on both sides.
pub struct TimeGrid {
    pub end: f64,
}

impl TimeGrid {
    pub fn len(&self) -> usize {
        (self.end / STEP_S).ceil() as usize + 3
    }

    pub fn time(&self, index: usize) -> f64 {
        (index as f64 - 1.0) * STEP_S
    }

    /// The index of `time`, which is not whole between two samples.
    pub fn index(&self, time: f64) -> f64 {
        time / STEP_S + 1.0
    }

    pub fn nearest(&self, time: f64) -> usize {
        (self.index(time).round() as usize).min(self.len() - 1)
    }
}

/// The spans in which `exact` is above 0. `samples` are its values from the grid's index `first` on.
pub fn windows(
    grid: &TimeGrid,
    first: usize,
    samples: &[f64],
    exact: impl Fn(f64) -> f64,
) -> Vec<(f64, f64)> {
    let (mut edges, time_of) = (Vec::new(), |index| grid.time(first + index));
    if samples[0] > 0.0 {
        edges.push(time_of(0));
    }
    for index in 1..samples.len() {
        let (before, here) = (samples[index - 1], samples[index]);
        if (before > 0.0) != (here > 0.0) {
            edges.push(crossing(time_of(index - 1), time_of(index), before > 0.0, &exact));
        } else if let Some(&after) = samples.get(index + 1).filter(|&&after| (after > 0.0) == (here > 0.0)) {
            // A turn towards 0 can reach it only if the steps beside it are as large as what is left.
            let (before, left, after) = (before.abs(), here.abs(), after.abs());
            if left < before && left <= after && left < 2.0 * (before.max(after) - left) {
                let (early, late, inside) = (time_of(index - 1), time_of(index + 1), here > 0.0);
                let turn = lowest(early, late, |time| if inside { exact(time) } else { -exact(time) });
                if (exact(turn) > 0.0) != inside {
                    edges.extend([
                        crossing(early, turn, inside, &exact),
                        crossing(turn, late, !inside, &exact),
                    ]);
                }
            }
        }
    }
    edges.push(f64::INFINITY);
    let clipped = edges.as_chunks().0.iter().map(|&[start, end]| (start.max(0.0), end.min(grid.end)));
    clipped.filter(|(start, end)| start < end).collect()
}

/// When `exact` crosses 0, by bisection. An estimate spares it nearly every evaluation.
fn crossing(mut early: f64, mut late: f64, inside_early: bool, exact: impl Fn(f64) -> f64) -> f64 {
    let estimate = secant(early, late, &exact);
    while late - early > PRECISION_S {
        let middle = early.midpoint(late);
        let is_before = match estimate.filter(|root| (middle - root).abs() > ESTIMATE_PRECISION_S) {
            Some(root) => middle < root,
            None => (exact(middle) > 0.0) == inside_early,
        };
        *if is_before { &mut early } else { &mut late } = middle;
    }
    early.midpoint(late)
}

/// A root by the secant method, if that settles quickly between the two times. It stops once the bend of the
/// last three points shows that the next is near enough, since values close to 0 cost the most.
fn secant(early: f64, late: f64, value: impl Fn(f64) -> f64) -> Option<f64> {
    let slope = |a: (f64, f64), b: (f64, f64)| (b.1 - a.1) / (b.0 - a.0);
    let (mut oldest, mut older, mut newer) = (None, (early, value(early)), (late, value(late)));
    for _ in 0..MOST_SECANT_STEPS {
        let last_slope = slope(older, newer);
        let next = newer.0 - newer.1 / last_slope;
        let is_settled = |oldest: (f64, f64)| {
            let bend = (last_slope - slope(oldest, older)) / (newer.0 - oldest.0);
            let error = bend / last_slope * (next - newer.0) * (next - older.0);
            error.abs() < ESTIMATE_PRECISION_S / 4.0 && (next - newer.0).abs() < LONGEST_LAST_STEP_S
        };
        if !(early..=late).contains(&next) {
            return None;
        } else if oldest.is_some_and(is_settled) && (newer.0 - older.0).abs() < 1.0 {
            return Some(next);
        }
        (oldest, older, newer) = (Some(older), newer, (next, value(next)));
    }
    None
}

fn lowest(mut early: f64, mut late: f64, value: impl Fn(f64) -> f64) -> f64 {
    while late - early > 10.0 * PRECISION_S {
        let third = (late - early) / 3.0;
        if value(early + third) < value(late - third) { late -= third } else { early += third }
    }
    early.midpoint(late)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn found(margin: fn(f64) -> f64) -> Vec<(f64, f64)> {
        let grid = TimeGrid { end: 100.0 };
        let samples: Vec<_> = (0..grid.len()).map(|index| margin(grid.time(index))).collect();
        let to_milliseconds = |time: f64| (time * 1e3).round() / 1e3;
        windows(&grid, 0, &samples, margin)
            .into_iter()
            .map(|(start, end)| (to_milliseconds(start), to_milliseconds(end)))
            .collect()
    }

    #[test]
    fn finds_spells_and_gaps_that_no_sample_touches() {
        assert_eq!(found(|time| 1.0 - (time - 47.0).powi(2)), [(46.0, 48.0)]);
        assert_eq!(found(|time| 0.5 - (time - 3.0).abs()), [(2.5, 3.5)]);
        assert_eq!(found(|time| (time - 90.0).powi(2) - 4.0), [(0.0, 88.0), (92.0, 100.0)]);
        assert_eq!(found(|time| -0.1 - (time - 47.0).powi(2)), []);
    }
}
