//! Makes contact plans from orbits, and from what stands and moves on the ground.
//!
//! [`orbits`] uses the stations of [`ground`], which stand on [`terrain`]. Nothing is used the other way.

pub mod body;
mod constellation;
pub mod ground;
pub mod orbits;
pub mod terrain;
mod vector;
mod windows;

use std::collections::HashSet;

use rayon::prelude::*;

pub use constellation::Constellation;

use crate::input::Problem;
use crate::plan::{Contact, Names, number_names};

/// A constellation's contacts, names and warnings. `done` hears of each node whose contacts have been found.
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
        false => orbits::satellite_contacts(constellation, &ids, &mut names, &done)?,
    };
    let (on_ground, unsurveyed) = ground.contacts(&ids, done);
    contacts.extend(on_ground);
    contacts.par_sort_by_key(|contact| (contact.start, contact.pair()));
    Ok((contacts, names, left_out.into_iter().chain(unsurveyed).collect()))
}
