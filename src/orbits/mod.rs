//! Makes contact plans from orbits.

mod catalogue;
mod constellation;
pub mod elements;
mod encounters;
mod geometry;
mod interpolation;
mod windows;

use std::collections::HashSet;
use std::ops::Range;

use rayon::iter::Either;
use rayon::prelude::*;

pub use constellation::Constellation;

use crate::input::{Problem, excerpt};
use crate::plan::{Contact, Names, number_names};
use crate::units::{LIGHT_KM_PER_S, NodeId, Rate, Time};
use constellation::{Crosslinks, Satellite, Station};
use encounters::{encounters, passes};
use geometry::{Turn, Vector, clearance_km, distance};
use interpolation::interpolate;
use windows::{Grid, windows};

/// Where an interpolated crosslink is so near its limit, SGP4 decides.
const CLOSE_CALL_KM: f64 = 1e-5;

/// One satellite with its positions at the grid's times.
struct Track<'a> {
    id: NodeId,
    satellite: &'a Satellite,
    samples: Vec<Vector>,
}

struct Survey<'a> {
    constellation: &'a Constellation,
    grid: Grid,
    /// At the grid's times.
    turns: Vec<Turn>,
}

/// `done` hears of each satellite whose contacts have been found. Also gives a warning for those that
/// are left out.
pub fn generate(
    constellation: &Constellation,
    done: impl Fn(&str) + Sync,
) -> Result<(Vec<Contact>, Names, Option<Problem>), Problem> {
    let Constellation { stations, satellites, crosslinks, .. } = constellation;
    let all_names = stations
        .iter()
        .map(|station| &*station.name)
        .chain(satellites.iter().map(|satellite| &*satellite.name));
    let ids = number_names(all_names.clone(), HashSet::new());
    let named = ids.iter().zip(all_names).filter(|(_, name)| name.parse::<u64>().is_err());
    let mut names: Names = named.map(|(&id, name)| (id, name.to_owned())).collect();

    let grid = Grid::over(constellation.duration.as_secs_f64());
    let turns = (0..grid.len()).map(|index| constellation.turn(grid.time(index))).collect();
    let survey = Survey { constellation, grid, turns };
    let tracks =
        satellites.par_iter().zip(&ids[stations.len()..]).map(|(satellite, &id)| survey.track(id, satellite));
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
    if let Some(problem) = left_out.as_ref().filter(|_| tracks.is_empty()) {
        return Err(Problem {
            cause: format!("{}, which leaves no satellite", problem.cause),
            ..problem.clone()
        });
    }
    lost.iter().for_each(|(id, _)| drop(names.remove(id)));
    let samples: Vec<_> = tracks.iter().map(|track| &track.samples[..]).collect();
    let encounters =
        crosslinks.as_ref().map_or(Vec::new(), |limits| encounters(&samples, limits.max_range_km));
    let found = tracks.par_iter().enumerate().with_max_len(1).flat_map_iter(|(position, track)| {
        let mut contacts = Vec::new();
        for (station, &id) in stations.iter().zip(&ids) {
            contacts.extend(both_ways(
                survey.passes(station, track),
                [id, track.id],
                [station.uplink, station.downlink],
            ));
        }
        if let Some(limits) = crosslinks {
            let later = &encounters[encounters.partition_point(|it| it.pair[0] < position)..];
            for encounter in later.iter().take_while(|it| it.pair[0] == position) {
                let other = &tracks[encounter.pair[1]];
                let seen = survey.crosslinks([other, track], encounter.samples.clone(), limits);
                contacts.extend(both_ways(seen, [track.id, other.id], [limits.rate; 2]));
            }
        }
        done(&track.satellite.name);
        contacts
    });
    let mut contacts: Vec<_> = found.collect();
    contacts.par_sort_by_key(|contact| (contact.start, contact.pair()));
    Ok((contacts, names, left_out))
}

fn both_ways(
    windows: Vec<[Time; 3]>,
    [a, b]: [NodeId; 2],
    rates: [Rate; 2],
) -> impl Iterator<Item = Contact> {
    windows.into_iter().flat_map(move |[start, end, owlt]| {
        [(a, b, rates[0]), (b, a, rates[1])].map(|(from, to, rate)| Contact {
            from,
            to,
            start,
            end,
            rate,
            owlt,
        })
    })
}

impl<'a> Survey<'a> {
    fn track(&self, id: NodeId, satellite: &'a Satellite) -> Result<Track<'a>, (NodeId, Problem)> {
        let sample = |time: f64, turn| {
            self.constellation.locate(satellite, time, turn).map_err(|error| {
                let when = if time > 0.0 { format!("beyond {time} s") } else { "to the start".to_owned() };
                let cause = format!(
                    "SGP4 cannot follow {} {when}, as when a satellite has decayed: {error}",
                    satellite.name
                );
                (
                    id,
                    Problem::new(
                        &satellite.place,
                        cause,
                        "if it is in orbit, use elements from nearer the start",
                    ),
                )
            })
        };
        self.constellation
            .times_before_start(satellite)
            .try_for_each(|time| sample(time, self.constellation.turn(time)).map(drop))?;
        let samples = (0..self.grid.len()).map(|index| sample(self.grid.time(index), self.turns[index]));
        Ok(Track { id, satellite, samples: samples.collect::<Result<_, _>>()? })
    }

    /// Between two samples that SGP4 could follow, the nearer stands in for any moment that it cannot.
    fn position(&self, track: &Track, time: f64) -> Vector {
        self.constellation
            .locate(track.satellite, time, self.constellation.turn(time))
            .unwrap_or_else(|_| track.samples[self.grid.nearest(time)])
    }

    fn passes(&self, station: &Station, track: &Track) -> Vec<[Time; 3]> {
        let site = &station.site;
        let margin = |[_, satellite]: [Vector; 2]| site.elevation_above_mask(satellite);
        let with_margin = |ends| (ends, margin(ends));
        let contacts = |samples| {
            self.contacts(
                samples,
                |index| [site.position, track.samples[index]],
                |time| with_margin([site.position, self.position(track, time)]),
                margin,
            )
        };
        passes(site, &track.samples).into_iter().flat_map(contacts).collect()
    }

    fn crosslinks(&self, pair: [&Track; 2], samples: Range<usize>, limits: &Crosslinks) -> Vec<[Time; 3]> {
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
        self.contacts(samples, |index| pair.map(|track| track.samples[index]), between_samples, margin)
    }

    /// The start, the end and the longest light time of each window in which `margin` is above 0
    /// for the two ends of a link. `exact` gives them with their margin.
    fn contacts(
        &self,
        samples: Range<usize>,
        sampled: impl Fn(usize) -> [Vector; 2],
        exact: impl Fn(f64) -> ([Vector; 2], f64),
        margin: impl Fn([Vector; 2]) -> f64,
    ) -> Vec<[Time; 3]> {
        let margins: Vec<_> = samples.clone().map(|index| margin(sampled(index))).collect();
        let found = windows(&self.grid, samples.start, &margins, |time| exact(time).1);
        let length = |[a, b]: [Vector; 2]| distance(a, b);
        let rounded =
            |seconds: f64, step_ns: u64| Time((seconds * 1e9 / step_ns as f64).round() as u64 * step_ns);
        let described = found.into_iter().map(|(start, end)| {
            let within =
                (self.grid.nearest(start) + 1..self.grid.nearest(end)).map(|index| length(sampled(index)));
            let edges = [start, end].map(|time| length(exact(time).0));
            let farthest = within.chain(edges).fold(0.0, f64::max);
            [rounded(start, 1_000_000), rounded(end, 1_000_000), rounded(farthest / LIGHT_KM_PER_S, 1_000)]
        });
        described.filter(|[start, end, _]| start < end).collect()
    }
}
