//! Finds the few samples at which a link is possible at all, so that only those need a close look.

use std::ops::Range;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::geometry::ground::Site;
use crate::geometry::vector::{Vector, closest_approach, distance, squared_distance};

/// How many samples one thread takes at a time.
const BATCH: usize = 128;
/// The samples added at each end of an encounter. The search for a short contact looks on both sides of a
/// turn, which may itself be beside the nearest sample.
const MARGIN: usize = 2;
/// How much longer than its chord an orbit is between two samples, at the most.
const ARC_OVER_CHORD: f64 = 1.1;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Encounter {
    /// The indices of the two tracks, the lower first.
    pub pair: [usize; 2],
    pub samples: Range<usize>,
}

/// How many pairs of tracks are in range at their first sample.
pub fn pairs_in_range(tracks: &[&[Vector]], range_km: f64) -> usize {
    let (mut index, mut count) = (Vec::from_iter((0..tracks.len()).map(SlabEntry::of)), 0);
    arrange(&mut index, tracks, 0, range_km);
    for_near_pairs(&index, range_km, |_| count += 1);
    count
}

/// The stretches of samples in which two tracks may be in range, by pair and time. Each begins and ends out
/// of range, or where the tracks do. The tracks are all of one length.
pub fn encounters(tracks: &[&[Vector]], range_km: f64) -> Vec<Encounter> {
    let length = tracks.first().map_or(0, |track| track.len());
    // From any moment to the nearest sample, each of the two moves by at most half a step.
    let reach = range_km + tracks.par_iter().map(|track| longest_step(track)).reduce(|| 0.0, f64::max);
    let batches = (0..length).into_par_iter().step_by(BATCH);
    let mut found: Vec<_> =
        batches.flat_map_iter(|first| within(tracks, first..length.min(first + BATCH), reach)).collect();
    found.par_sort_unstable_by_key(|it| (it.pair, it.samples.start));
    for Encounter { samples, .. } in &mut found {
        *samples = with_margin(samples, length);
    }
    found.dedup_by(|later, earlier| {
        let is_same = later.pair == earlier.pair && later.samples.start <= earlier.samples.end;
        if is_same {
            earlier.samples.end = later.samples.end;
        }
        is_same
    });
    let bend = tracks.par_iter().map(|track| sharpest_bend(track)).reduce(|| 0.0, f64::max);
    let comes_in_range = |Encounter { pair: [a, b], samples }: &Encounter| {
        let steps = |track: usize| tracks[track][samples.clone()].windows(2).map(|it| [it[0], it[1]]);
        steps(*a).zip(steps(*b)).any(|(a, b)| closest_approach(a, b) <= range_km + bend)
    };
    found.into_par_iter().filter(comes_in_range).collect()
}

/// The samples around each time that a satellite is above a site's horizon, in order.
pub fn passes(site: &Site, track: &[Vector]) -> Vec<Range<usize>> {
    let (radius_km, mut found) = (longest_step(track) / 2.0, Vec::<Range<usize>>::new());
    for sample in (0..track.len()).filter(|&sample| site.may_see(track[sample], radius_km)) {
        let samples = with_margin(&(sample..sample + 1), track.len());
        match found.last_mut().filter(|last| samples.start <= last.end) {
            Some(last) => last.end = samples.end,
            None => found.push(samples),
        }
    }
    found
}

fn with_margin(samples: &Range<usize>, length: usize) -> Range<usize> {
    samples.start.saturating_sub(MARGIN)..length.min(samples.end + MARGIN)
}

fn longest_step(track: &[Vector]) -> f64 {
    ARC_OVER_CHORD * track.windows(2).map(|it| squared_distance(it[0], it[1])).fold(0.0, f64::max).sqrt()
}

/// Four times the most that the track strays from the chord of a step.
fn sharpest_bend(track: &[Vector]) -> f64 {
    let bend = |it: &[Vector]| distance(it[1], [0, 1, 2].map(|axis| it[0][axis].midpoint(it[2][axis])));
    track.windows(3).map(bend).fold(0.0, f64::max)
}

/// A satellite in the index: slabs as thick as the reach lie across the Earth's axis, and each is in order of x.
#[derive(Clone, Copy, Default)]
struct SlabEntry {
    slab: i64,
    position: Vector,
    track: usize,
}

impl SlabEntry {
    fn of(track: usize) -> Self {
        Self { track, ..Self::default() }
    }
}

fn arrange(index: &mut [SlabEntry], tracks: &[&[Vector]], sample: usize, reach: f64) {
    for entry in &mut *index {
        entry.position = tracks[entry.track][sample];
        entry.slab = (entry.position[2] / reach).floor() as i64;
    }
    index.sort_by(|a, b| a.slab.cmp(&b.slab).then(a.position[0].total_cmp(&b.position[0])));
}

fn within(tracks: &[&[Vector]], samples: Range<usize>, reach: f64) -> Vec<Encounter> {
    let (mut found, mut latest) = (Vec::<Encounter>::new(), FxHashMap::default());
    let mut index = Vec::from_iter((0..tracks.len()).map(SlabEntry::of));
    for sample in samples {
        arrange(&mut index, tracks, sample, reach);
        for_near_pairs(&index, reach, |pair| {
            let known = latest.entry(pair).or_insert(usize::MAX);
            match found.get_mut(*known).filter(|it| it.samples.end == sample) {
                Some(encounter) => encounter.samples.end += 1,
                None => {
                    *known = found.len();
                    found.push(Encounter { pair, samples: sample..sample + 1 });
                }
            }
        });
    }
    found
}

fn for_near_pairs(index: &[SlabEntry], reach: f64, mut note: impl FnMut([usize; 2])) {
    let mut above = 0;
    for (place, entry) in index.iter().enumerate() {
        let x = entry.position[0];
        above += index[above..]
            .iter()
            .take_while(|it| (it.slab, it.position[0]) < (entry.slab + 1, x - reach))
            .count();
        for (first, slab) in [(place + 1, entry.slab), (above, entry.slab + 1)] {
            for other in index[first..].iter().take_while(|it| it.slab == slab && it.position[0] <= x + reach)
            {
                if squared_distance(entry.position, other.position) <= reach * reach {
                    note([entry.track.min(other.track), entry.track.max(other.track)]);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;

    #[test]
    fn the_index_finds_the_pairs_that_a_look_at_all_would() {
        let mut random = crate::testing::seeded(1);
        let tracks: Vec<[Vector; 1]> =
            (0..300).map(|_| [[(); 3].map(|()| random.random_range(-50.0..50.0))]).collect();
        let mut found: Vec<_> = within(&Vec::from_iter(tracks.iter().map(|it| &it[..])), 0..1, 12.0)
            .iter()
            .map(|it| it.pair)
            .collect();
        found.sort_unstable();
        let all = (0..300).flat_map(|a| (a + 1..300).map(move |b| [a, b]));
        assert_eq!(found, Vec::from_iter(all.filter(|&[a, b]| distance(tracks[a][0], tracks[b][0]) <= 12.0)));
        assert!(found.len() > 100);
    }

    #[test]
    fn a_pass_between_two_samples_is_one_encounter_across_batches() {
        // At 10 km a sample, the second passes the first at sample 127.5. The third keeps away.
        let track = |position: fn(f64) -> Vector| Vec::from_iter((0..300).map(|it| position(f64::from(it))));
        let tracks =
            [track(|_| [0.0; 3]), track(|it| [0.0, 0.0, 10.0 * it - 1_275.0]), track(|_| [99.0, 0.0, 0.0])];
        let found = encounters(&tracks.each_ref().map(Vec::as_slice), 1.0);
        assert_eq!(found, [Encounter { pair: [0, 1], samples: 125..131 }]);
    }
}
