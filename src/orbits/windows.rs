//! Finds when a smooth function of time is above 0, short spells between two samples included.

/// Far below the time between two turns of any orbit's geometry.
pub const STEP_S: f64 = 20.0;
const PRECISION_S: f64 = 0.000_2;

/// Sample times, from one step before 0 to at least one after the end, so that a turn near either
/// end has samples on both sides.
pub struct Grid {
    end: f64,
}

impl Grid {
    pub fn over(end: f64) -> Self {
        Self { end }
    }

    pub fn len(&self) -> usize {
        (self.end / STEP_S).ceil() as usize + 3
    }

    pub fn time(&self, index: usize) -> f64 {
        (index as f64 - 1.0) * STEP_S
    }

    pub fn nearest(&self, time: f64) -> usize {
        ((time / STEP_S + 1.0).round() as usize).min(self.len() - 1)
    }
}

pub fn windows(grid: &Grid, samples: &[f64], exact: impl Fn(f64) -> f64) -> Vec<(f64, f64)> {
    let mut edges = Vec::new();
    if samples[0] > 0.0 {
        edges.push(grid.time(0));
    }
    for index in 1..samples.len() {
        let (before, here) = (samples[index - 1], samples[index]);
        if (before > 0.0) != (here > 0.0) {
            edges.push(crossing(grid.time(index - 1), grid.time(index), before > 0.0, &exact));
        } else if let Some(&after) = samples.get(index + 1).filter(|&&after| (after > 0.0) == (here > 0.0)) {
            // A turn towards 0 can reach it only if the steps beside it are as large as what is left.
            let (before, left, after) = (before.abs(), here.abs(), after.abs());
            if left < before && left <= after && left < 2.0 * (before.max(after) - left) {
                let (early, late, inside) = (grid.time(index - 1), grid.time(index + 1), here > 0.0);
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

fn crossing(mut early: f64, mut late: f64, inside_early: bool, exact: impl Fn(f64) -> f64) -> f64 {
    while late - early > PRECISION_S {
        let middle = early.midpoint(late);
        *if (exact(middle) > 0.0) == inside_early { &mut early } else { &mut late } = middle;
    }
    early.midpoint(late)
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
        let grid = Grid::over(100.0);
        let samples: Vec<_> = (0..grid.len()).map(|index| margin(grid.time(index))).collect();
        let to_milliseconds = |time: f64| (time * 1e3).round() / 1e3;
        windows(&grid, &samples, margin)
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
