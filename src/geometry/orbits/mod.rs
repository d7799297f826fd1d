//! Finds the contacts of satellites, with the ground and with each other.

mod catalogue;
mod earth;
pub mod elements;
mod encounters;
pub mod ephemeris;
mod interpolation;
pub mod oem;
mod satellite;
pub mod walker;

use std::collections::HashMap;
use std::ops::Range;

use rayon::iter::Either;
use rayon::prelude::*;

pub use catalogue::distinct_satellites;
pub use satellite::Satellite;

use super::Constellation;
use super::ground::{Site, Station};
use super::vector::{Vector, distance};
use super::windows::{TimeGrid, Window, both_ways, rounded_window, windows};
use crate::input::keys::{float, rate, table, variant};
use crate::input::{Problem, excerpt};
use crate::plan::{Contact, Names};
use crate::units::{NodeId, Rate};
use earth::{EarthRotation, clearance_km};
use encounters::{Encounter, encounters, pairs_in_range, passes};
use interpolation::interpolate;

/// The margin within which SGP4 decides on a crosslink, in place of the interpolation.
const CLOSE_CALL_KM: f64 = 1e-5;

/// A range beyond any between two satellites.
const FARTHEST_KM: f64 = 1e7;

/// The most pairs of satellites that may be in range at once. Each takes about 100 bytes to follow.
const MOST_PAIRS: usize = 20_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::EnumString, strum::VariantNames)]
#[strum(serialize_all = "lowercase")]
pub enum Pattern {
    All,
    Grid,
}

table! {
    /// `[crosslinks]`: the limits and the rate of the links between satellites.
    pub struct Crosslinks {
        pub pattern: Pattern = variant(), "Which satellites have a link", or Pattern::All;
        max_range_km: f64 = float(0.0..=FARTHEST_KM), "The longest link", or FARTHEST_KM;
        clearance_km: f64 = float(0.0..=FARTHEST_KM), "How high above the Earth a link must pass", or 80.0;
        rate: Rate = rate(), "The rate of every link", or Rate::Unlimited;
    }
}

/// One satellite with its positions at the grid's times.
struct Track<'a> {
    id: NodeId,
    satellite: &'a Satellite,
    samples: Vec<Vector>,
}

struct ContactFinder<'a> {
    constellation: &'a Constellation,
    grid: TimeGrid,
    /// The Earth's rotation at each of the grid's times.
    rotations: Vec<EarthRotation>,
}

/// The satellites' contacts, and a warning for the satellites that are left out, whose `names` it removes.
/// `ids` are those of the stations and then of the satellites.
pub fn satellite_contacts(
    constellation: &Constellation,
    ids: &[NodeId],
    names: &mut Names,
    done: impl Fn(&str) + Sync,
) -> Result<(Vec<Contact>, Option<Problem>), Problem> {
    let Constellation { satellites, crosslinks, .. } = constellation;
    let stations = &constellation.ground.stations;
    let grid = TimeGrid { end: constellation.duration.as_secs_f64() };
    let rotations = (0..grid.len())
        .map(|index| EarthRotation::at(constellation.start_ut1_s + grid.time(index)))
        .collect();
    let finder = ContactFinder { constellation, grid, rotations };
    let tracks =
        satellites.par_iter().zip(&ids[stations.len()..]).map(|(satellite, &id)| finder.track(id, satellite));
    let (tracks, lost): (Vec<_>, Vec<_>) =
        tracks.partition_map(|track| track.map_or_else(Either::Right, Either::Left));
    let left_out = lost.first().map(|(_, first): &(NodeId, Problem)| {
        let others: Vec<_> =
            lost[1..].iter().map(|(id, _)| names.get(id).cloned().unwrap_or(id.to_string())).collect();
        let also = if others.is_empty() {
            String::new()
        } else {
            format!(", and so are {} more: {}", others.len(), excerpt(&others.join(", ")))
        };
        Problem { cause: format!("{}; it is left out{also}", first.cause), ..first.clone() }
    });
    if let Some(problem) = left_out.clone().filter(|_| tracks.is_empty()) {
        return Err(Problem { cause: problem.cause + ", which leaves no satellite", ..problem });
    }
    lost.iter().for_each(|(id, _)| drop(names.remove(id)));
    let encounters = crosslinks
        .as_ref()
        .map_or(Ok(Vec::new()), |limits| finder.encounters(&tracks, &ids[stations.len()..], limits))?;
    let found = tracks.par_iter().enumerate().with_max_len(1).flat_map_iter(|(position, track)| {
        let mut contacts = Vec::new();
        for (station, &id) in stations.iter().zip(ids).filter(|(station, _)| station.uses_satellites) {
            let (passes, rates) = (finder.passes(station, track), [station.uplink, station.downlink]);
            contacts.extend(passes.into_iter().flat_map(|pass| both_ways(pass, [id, track.id], rates)));
        }
        if let Some(limits) = crosslinks {
            let later = &encounters[encounters.partition_point(|it| it.pair[0] < position)..];
            for encounter in later.iter().take_while(|it| it.pair[0] == position) {
                let other = &tracks[encounter.pair[1]];
                let seen = finder.crosslinks([other, track], encounter.samples.clone(), limits);
                contacts.extend(
                    seen.into_iter().flat_map(|it| both_ways(it, [track.id, other.id], [limits.rate; 2])),
                );
            }
        }
        done(&track.satellite.name);
        contacts
    });
    Ok((found.collect(), left_out))
}

impl<'a> ContactFinder<'a> {
    /// When which two of the `tracks` may have a link. `ids` include those of satellites that were left out.
    fn encounters(
        &self,
        tracks: &[Track],
        ids: &[NodeId],
        limits: &Crosslinks,
    ) -> Result<Vec<Encounter>, Problem> {
        if limits.pattern == Pattern::Grid {
            let positions: HashMap<_, _> =
                tracks.iter().zip(0..).map(|(track, position)| (track.id, position)).collect();
            let encounter = |&[a, b]: &[usize; 2]| {
                Some(Encounter {
                    pair: [*positions.get(&ids[a])?, *positions.get(&ids[b])?],
                    samples: 0..self.grid.len(),
                })
            };
            return Ok(self.constellation.neighbours.iter().filter_map(encounter).collect());
        }
        let samples: Vec<_> = tracks.iter().map(|track| &track.samples[..]).collect();
        match pairs_in_range(&samples, limits.max_range_km.max(1.0)) {
            0..=MOST_PAIRS => Ok(encounters(&samples, limits.max_range_km)),
            pairs => Err(Problem::new(
                &tracks[0].satellite.place,
                format!("{pairs} pairs of satellites are in range at once, above the limit of {MOST_PAIRS}"),
                r#"set pattern = "grid" or a shorter `max_range_km` in [crosslinks]"#,
            )),
        }
    }

    fn rotation(&self, time: f64) -> EarthRotation {
        EarthRotation::at(self.constellation.start_ut1_s + time)
    }

    fn track(&self, id: NodeId, satellite: &'a Satellite) -> Result<Track<'a>, (NodeId, Problem)> {
        let sample = |time: f64, rotation| {
            satellite.locate(time, rotation).map_err(|error| {
                let when = if time > 0.0 { format!("beyond {time} s") } else { "to the start".to_owned() };
                let cause = format!(
                    "SGP4 cannot follow {} {when}, as when a satellite has decayed: {error}",
                    satellite.name
                );
                let remedy = "if it is in orbit, use elements from nearer the start";
                (id, Problem::new(&satellite.place, cause, remedy))
            })
        };
        satellite.times_before_start().try_for_each(|time| sample(time, self.rotation(time)).map(drop))?;
        let samples = (0..self.grid.len()).map(|index| sample(self.grid.time(index), self.rotations[index]));
        Ok(Track { id, satellite, samples: samples.collect::<Result<_, _>>()? })
    }

    /// A satellite's position at `time`. Where SGP4 fails between two samples, the nearer stands in.
    fn position(&self, track: &Track, time: f64) -> Vector {
        let position = track.satellite.locate(time, self.rotation(time));
        position.unwrap_or_else(|_| track.samples[self.grid.nearest(time)])
    }

    fn passes(&self, station: &Station, track: &Track) -> Vec<Window> {
        let ground = &self.constellation.ground;
        let fixed = station.course.is_fixed().then(|| station.site(&ground.surface, 0.0));
        let look = |time, satellite| {
            let from = |site: &Site| ([site.position, satellite], site.elevation_above_mask(satellite));
            fixed.as_ref().map_or_else(|| from(&station.site(&ground.surface, time)), from)
        };
        let contacts = |samples| {
            self.contacts(
                samples,
                |index| look(self.grid.time(index), track.samples[index]),
                |time| look(time, self.position(track, time)),
                |pass| ground.unhidden(station, pass, |time| self.position(track, time)),
            )
        };
        let Some(site) = &fixed else { return contacts(0..self.grid.len()) };
        passes(site, &track.samples).into_iter().flat_map(contacts).collect()
    }

    fn crosslinks(&self, pair: [&Track; 2], samples: Range<usize>, limits: &Crosslinks) -> Vec<Window> {
        let margin = |[a, b]: [Vector; 2]| {
            (limits.max_range_km - distance(a, b)).min(clearance_km(a, b) - limits.clearance_km)
        };
        let with_margin = |ends| (ends, margin(ends));
        let between_samples = |time| {
            interpolate(pair.map(|track| &track.samples[..]), self.grid.index(time))
                .map(with_margin)
                .filter(|(_, margin)| margin.abs() > CLOSE_CALL_KM)
                .unwrap_or_else(|| with_margin(pair.map(|track| self.position(track, time))))
        };
        let sampled = |index| with_margin(pair.map(|track| track.samples[index]));
        self.contacts(samples, sampled, between_samples, Some)
    }

    /// The windows in which a link's margin is above 0. `sampled` and `exact` give its two ends with that
    /// margin, and `unhidden` gives the parts of a window that count.
    fn contacts<Parts: IntoIterator<Item = (f64, f64)>>(
        &self,
        samples: Range<usize>,
        sampled: impl Fn(usize) -> ([Vector; 2], f64),
        exact: impl Fn(f64) -> ([Vector; 2], f64),
        unhidden: impl Fn((f64, f64)) -> Parts,
    ) -> Vec<Window> {
        let (ends, margins): (Vec<_>, Vec<_>) = samples.clone().map(sampled).unzip();
        let found = windows(&self.grid, samples.start, &margins, |time| exact(time).1);
        let describe = |span @ (start, end)| {
            let within = (self.grid.nearest(start) + 1..self.grid.nearest(end))
                .map(|index| ends[index - samples.start]);
            rounded_window(
                span,
                within.chain([start, end].map(|time| exact(time).0)).map(|[a, b]| distance(a, b)),
            )
        };
        found.into_iter().flat_map(unhidden).filter_map(describe).collect()
    }
}
