//! Makes contact plans from orbits, and from what stands and moves on the ground.

pub mod body;
mod catalogue;
mod constellation;
pub mod elements;
mod encounters;
mod geometry;
mod ground;
mod interpolation;
mod survey;
pub mod terrain;
mod windows;

use std::collections::HashSet;

use rayon::prelude::*;

pub use constellation::Constellation;

use crate::input::Problem;
use crate::plan::{Contact, Names, number_names};
use crate::units::{NodeId, Rate};
use ground::Ground;
use windows::Window;

/// `done` hears of each node whose contacts have been found. Also gives warnings.
pub fn generate(
    constellation: &Constellation,
    done: impl Fn(&str) + Sync,
) -> Result<(Vec<Contact>, Names, Vec<Problem>), Problem> {
    let Constellation { ground, satellites, .. } = constellation;
    let all_names =
        ground.stations.iter().map(|it| &*it.name).chain(satellites.iter().map(|satellite| &*satellite.name));
    let ids = number_names(all_names.clone(), HashSet::new());
    let named = ids.iter().zip(all_names).filter(|(_, name)| name.parse::<u64>().is_err());
    let mut names: Names = named.map(|(&id, name)| (id, name.to_owned())).collect();

    let (mut contacts, left_out) = match satellites.is_empty() {
        true => Default::default(),
        false => survey::satellite_contacts(constellation, &ids, &mut names, &done)?,
    };
    let (on_ground, unsurveyed) = ground_contacts(ground, &ids, done);
    contacts.extend(on_ground);
    contacts.par_sort_by_key(|contact| (contact.start, contact.pair()));
    Ok((contacts, names, left_out.into_iter().chain(unsurveyed).collect()))
}

/// Also gives a warning if some depend on ground that the terrain does not have.
fn ground_contacts(
    ground: &Ground,
    ids: &[NodeId],
    done: impl Fn(&str) + Sync,
) -> (Vec<Contact>, Option<Problem>) {
    let (stations, mut contacts, mut unsurveyed) = (&ground.stations, Vec::new(), Vec::new());
    for (first, station) in stations.iter().enumerate() {
        let others = (first + 1..if ground.has_links() { stations.len() } else { 0 }).into_par_iter();
        for (other, link) in others.map(|other| (other, ground.link([first, other]))).collect::<Vec<_>>() {
            unsurveyed.extend(link.is_unsurveyed.then_some([station, &stations[other]]));
            let ends = [ids[first], ids[other]];
            contacts.extend(
                link.windows.into_iter().flat_map(|(window, rate)| both_ways(window, ends, [rate; 2])),
            );
        }
        done(&station.name);
    }
    let warning = unsurveyed.first().map(|[one, other]| {
        let cause = format!(
            "the line from {} to {} passes low over ground that the terrain does not have, which is taken to be \
             no obstacle (links of this kind: {})",
            one.name,
            other.name,
            unsurveyed.len()
        );
        Problem::new(&one.place, cause, "use an elevation model that covers it")
    });
    (contacts, warning)
}

fn both_ways([start, end, owlt]: Window, [a, b]: [NodeId; 2], rates: [Rate; 2]) -> [Contact; 2] {
    [(a, b, rates[0]), (b, a, rates[1])].map(|(from, to, rate)| Contact { from, to, start, end, rate, owlt })
}
