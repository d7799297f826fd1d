//! Finds when something holds that can change abruptly, as the view over rough ground does.

use crate::geometry::windows::PRECISION_S;

/// Each stretch of time from `start` to `end` in which `state` has one value. `next_look` gives the time of the
/// look after the one at its argument. What comes and goes between two looks is missed.
pub fn spells<S: Copy + PartialEq>(
    (start, end): (f64, f64),
    next_look: impl Fn(f64) -> f64,
    state: impl Fn(f64) -> Option<S>,
) -> Vec<((f64, f64), S)> {
    let (mut found, mut since, mut time, mut present) = (Vec::new(), start, start, state(start));
    while time < end {
        let mut later = next_look(time).min(end);
        let mut changed = state(later);
        if changed != present {
            while later - time > PRECISION_S {
                let middle = time.midpoint(later);
                match state(middle) {
                    same if same == present => time = middle,
                    other => (later, changed) = (middle, other),
                }
            }
            let edge = time.midpoint(later);
            found.extend(present.map(|value| ((since, edge), value)));
            (since, present) = (edge, changed);
        }
        time = later;
    }
    found.extend(present.map(|value| ((since, end), value)));
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn several_changes_between_two_looks_are_all_found() {
        let state = |time: f64| [3.0, 4.0, 7.0].iter().position(|&end| time < end);
        let found = spells((1.0, 9.0), |_| f64::INFINITY, state);
        let in_ms = found
            .into_iter()
            .map(|((start, end), value)| ((start * 1e3).round(), (end * 1e3).round(), value));
        assert_eq!(Vec::from_iter(in_ms), [(1e3, 3e3, 0), (3e3, 4e3, 1), (4e3, 7e3, 2)]);
    }
}
