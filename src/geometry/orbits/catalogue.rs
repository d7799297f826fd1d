//! Real catalogues list a satellite many times, and give many satellites one name.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use super::elements::Elements;
use crate::input::{Problem, excerpt};

/// One set of elements for each satellite, where it first stood, and a name that tells it from the others.
pub fn distinct_satellites(
    listed: Vec<Elements>,
    start_unix_s: f64,
    warnings: &mut Vec<Problem>,
) -> Vec<Elements> {
    let (mut kept, mut positions, mut repeats) = (Vec::<Elements>::new(), HashMap::new(), Vec::new());
    for elements in listed {
        let age = |it: &Elements| (it.epoch_unix_s - start_unix_s).abs();
        match positions.entry((elements.name.clone(), elements.catalogue_number)) {
            Entry::Occupied(position) if is_same_satellite(&kept[*position.get()], &elements) => {
                repeats.push((elements.place.clone(), elements.name.clone()));
                if age(&elements) < age(&kept[*position.get()]) {
                    kept[*position.get()] = elements;
                }
            }
            entry => {
                entry.or_insert(kept.len());
                kept.push(elements);
            }
        }
    }
    warnings.extend(repeats.first().map(|(place, name)| {
        let cause = format!(
            "{} is listed again ({} repeats in all); the elements nearest the start are used",
            excerpt(name),
            repeats.len()
        );
        Problem::new(place, cause, "it can stay")
    }));

    let (mut bearers, mut names) = (HashMap::<_, usize>::new(), HashMap::new());
    kept.iter().for_each(|elements| *bearers.entry(elements.name.clone()).or_default() += 1);
    let mut has_warned = false;
    for elements in &mut kept {
        let Some(number) = elements.catalogue_number else { continue };
        if let Some(other) =
            names.insert(number, elements.name.clone()).filter(|other| *other != elements.name)
            && !std::mem::replace(&mut has_warned, true)
        {
            let cause = format!(
                "`{}` and `{}` have one catalogue number, and are taken for two satellites",
                excerpt(&other),
                excerpt(&elements.name)
            );
            warnings.push(Problem::new(&elements.place, cause, "give them one name if they are one"));
        }
        if bearers[&elements.name] > 1 {
            elements.name += &format!(" ({number})");
        }
    }
    kept
}

/// Whether two entries are one satellite. Made-up constellations copy one number and epoch for many orbits.
fn is_same_satellite(one: &Elements, other: &Elements) -> bool {
    let apart = |a: f64, b: f64| (a - b).abs() > 0.1;
    apart(one.epoch_unix_s, other.epoch_unix_s)
        || !(apart(one.ascending_node, other.ascending_node) || apart(one.mean_anomaly, other.mean_anomaly))
}
