//! Positions between samples, by Lagrange's polynomial. That is many times cheaper than SGP4.

use crate::geometry::vector::Vector;

/// The samples in one polynomial. At steps of 20 s, they follow any Earth orbit to about a millimetre.
const POINTS: usize = 8;
/// Each point's weight: 1 over the product of its differences from the others.
const SCALES: [f64; POINTS] = {
    let (mut scales, mut pair) = ([1.0; POINTS], 0);
    while pair < POINTS * POINTS {
        let (point, other) = (pair / POINTS, pair % POINTS);
        if point != other {
            scales[point] /= point as f64 - other as f64;
        }
        pair += 1;
    }
    scales
};

/// The positions of both tracks at `index`, which need not be whole. `None` if they are too short.
pub fn interpolate(tracks: [&[Vector]; 2], index: f64) -> Option<[Vector; 2]> {
    let first = (index as usize).saturating_sub(POINTS / 2 - 1).min(tracks[0].len().checked_sub(POINTS)?);
    let (mut weights, mut before, mut after, offset) = (SCALES, 1.0, 1.0, index - first as f64);
    for (point, opposite) in (0..POINTS).zip((0..POINTS).rev()) {
        weights[point] *= before;
        weights[opposite] *= after;
        (before, after) = (before * (offset - point as f64), after * (offset - opposite as f64));
    }
    let add = |[x, y, z]: Vector, (it, weight): (&Vector, f64)| {
        [x + weight * it[0], y + weight * it[1], z + weight * it[2]]
    };
    Some(tracks.map(|track| track[first..first + POINTS].iter().zip(weights).fold([0.0; 3], add)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::vector::distance;

    #[test]
    fn a_low_orbit_is_followed_to_a_millimetre_up_to_its_ends() {
        let exact = |index: f64| [6_600.0 * (index * 0.024).cos(), 6_600.0 * (index * 0.024).sin(), 0.0];
        let track = Vec::from_iter((0..20).map(|index| exact(f64::from(index))));
        for index in (0..=190).map(|tenths| f64::from(tenths) / 10.0) {
            assert!(distance(interpolate([&track; 2], index).unwrap()[1], exact(index)) < 1e-6, "{index}");
        }
        assert_eq!(interpolate([&track[..7]; 2], 1.5), None);
    }
}
