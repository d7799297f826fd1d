//! Makes contact plans from orbits.

mod catalogue;
mod constellation;
pub mod elements;
mod geometry;
mod windows;

use std::collections::HashSet;

use rayon::iter::Either;
use rayon::prelude::*;

pub use constellation::Constellation;

use crate::input::{Problem, excerpt};
use crate::plan::{Contact, Names, number_names};
use crate::units::{LIGHT_KM_PER_S, NodeId, Rate, Time};
use constellation::Satellite;
use geometry::{Vector, clearance_km, distance};
use windows::{Grid, windows};

/// One satellite with its positions at the grid's times.
struct Track<'a> {
    id: NodeId,
    satellite: &'a Satellite,
    samples: Vec<Vector>,
}

struct Survey<'a> {
    constellation: &'a Constellation,
    grid: Grid,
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

    let survey = Survey { constellation, grid: Grid::over(constellation.duration.as_secs_f64()) };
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
    let found = tracks.par_iter().enumerate().with_max_len(1).flat_map_iter(|(position, track)| {
        let mut contacts = Vec::new();
        for (station, &id) in stations.iter().zip(&ids) {
            let place = |_| station.site.position;
            let margin = |_, satellite| station.site.elevation_above_mask(satellite);
            let seen = survey.contacts(track, place, |_| station.site.position, margin);
            contacts.extend(both_ways(seen, [id, track.id], [station.uplink, station.downlink]));
        }
        for (other, limits) in
            tracks[position + 1..].iter().filter_map(|other| Some((other, crosslinks.as_ref()?)))
        {
            let margin =
                |a, b| (limits.max_range_km - distance(a, b)).min(clearance_km(a, b) - limits.clearance_km);
            let seen = survey.contacts(
                track,
                |index| other.samples[index],
                |time| survey.position(other, time),
                margin,
            );
            contacts.extend(both_ways(seen, [track.id, other.id], [limits.rate; 2]));
        }
        done(&track.satellite.name);
        contacts
    });
    let mut contacts: Vec<_> = found.collect();
    contacts.sort_by_key(|contact| (contact.start, contact.pair()));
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
        let sample = |time: f64| {
            self.constellation.locate(satellite, time).map_err(|error| {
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
        self.constellation.times_before_start(satellite).try_for_each(|time| sample(time).map(drop))?;
        let samples = (0..self.grid.len()).map(|index| sample(self.grid.time(index)));
        Ok(Track { id, satellite, samples: samples.collect::<Result<_, _>>()? })
    }

    /// Between two samples that SGP4 could follow, the nearer stands in for any moment that it cannot.
    fn position(&self, track: &Track, time: f64) -> Vector {
        self.constellation
            .locate(track.satellite, time)
            .unwrap_or_else(|_| track.samples[self.grid.nearest(time)])
    }

    /// The start, the end and the longest light time of each window in which `margin` is above 0
    /// for the far end and the satellite.
    fn contacts(
        &self,
        track: &Track,
        sampled: impl Fn(usize) -> Vector,
        exact: impl Fn(f64) -> Vector,
        margin: impl Fn(Vector, Vector) -> f64,
    ) -> Vec<[Time; 3]> {
        let samples: Vec<_> =
            (0..self.grid.len()).map(|index| margin(sampled(index), track.samples[index])).collect();
        let found = windows(&self.grid, &samples, |time| margin(exact(time), self.position(track, time)));
        let rounded =
            |seconds: f64, step_ns: u64| Time((seconds * 1e9 / step_ns as f64).round() as u64 * step_ns);
        let described = found.into_iter().map(|(start, end)| {
            let within = (self.grid.nearest(start) + 1..self.grid.nearest(end))
                .map(|index| distance(sampled(index), track.samples[index]));
            let edges = [start, end].map(|time| distance(exact(time), self.position(track, time)));
            let farthest = within.chain(edges).fold(0.0, f64::max);
            [rounded(start, 1_000_000), rounded(end, 1_000_000), rounded(farthest / LIGHT_KM_PER_S, 1_000)]
        });
        described.filter(|[start, end, _]| start < end).collect()
    }
}
