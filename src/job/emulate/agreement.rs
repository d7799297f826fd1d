//! `agreement.json`: the real nodes against the simulation, bundle by bundle.

use std::collections::BTreeMap;
use std::io;

use serde::Serialize;

use crate::hdtn::TOLERANCE;
use crate::sim::Lag;
use crate::sim::history::{BundleId, Fate, History, Journey};
use crate::units::{NodeId, Time, in_seconds};

const FORMAT_VERSION: u32 = 1;

#[derive(Clone, Copy, Serialize)]
pub struct Ending {
    #[serde(serialize_with = "by_name")]
    pub fate: Fate,
    #[serde(rename = "time_s", with = "in_seconds")]
    pub time: Time,
    pub node: NodeId,
}

fn by_name<S: serde::Serializer>(fate: &Fate, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(fate.name())
}

#[derive(Default)]
pub struct Endings(BTreeMap<BundleId, Ending>);

impl History for Endings {
    fn conclude(&mut self, journey: &Journey) -> io::Result<()> {
        self.0.insert(
            journey.id,
            Ending { fate: journey.fate, time: journey.ended, node: journey.path.last() },
        );
        Ok(())
    }
}

#[derive(Serialize)]
pub struct Disagreement {
    pub bundle: BundleId,
    pub real: Ending,
    pub simulated: Ending,
}

impl Disagreement {
    /// Why a real node has not passed a bundle on cannot always be seen, so only delivery counts.
    pub fn is_of_fate(&self) -> bool {
        (self.real.fate == Fate::Delivered) != (self.simulated.fate == Fate::Delivered)
    }

    fn is_of_time(&self) -> bool {
        let [real, simulated] = [self.real.time, self.simulated.time];
        self.real.fate == Fate::Delivered && (real - simulated).max(simulated - real) > TOLERANCE
    }
}

#[derive(Clone, Copy, Serialize)]
pub struct Score {
    pub same_fate: usize,
    /// How many bundles of the same fate were not delivered, or were delivered within the tolerance.
    pub same_time: usize,
}

#[derive(Serialize)]
pub struct Agreement {
    format_version: u32,
    pub bundles: usize,
    #[serde(flatten)]
    pub score: Score,
    #[serde(rename = "tolerance_s", with = "in_seconds")]
    pub tolerance: Time,
    /// The simulation's router.
    pub router: String,
    /// The score of the model of HDTN's nodes, if the scenario has ideal ones.
    pub with_hdtn_node_model: Option<Score>,
    #[serde(flatten)]
    pub lag: Lag,
    /// The bundles that differ, those that differ in fate first.
    pub differences: Vec<Disagreement>,
}

impl Agreement {
    pub fn new(
        real: &Endings,
        simulated: &Endings,
        modelled: Option<&Endings>,
        router: String,
        lag: Lag,
    ) -> Self {
        let (score, differences) = compare(real, simulated);
        let with_hdtn_node_model = modelled.map(|modelled| compare(real, modelled).0);
        Self {
            format_version: FORMAT_VERSION,
            bundles: real.0.len(),
            score,
            tolerance: TOLERANCE,
            router,
            with_hdtn_node_model,
            lag,
            differences,
        }
    }
}

fn compare(real: &Endings, simulated: &Endings) -> (Score, Vec<Disagreement>) {
    let pairs = real.0.iter().filter_map(|(&bundle, &real)| {
        Some(Disagreement { bundle, real, simulated: *simulated.0.get(&bundle)? })
    });
    let (mut differences, same): (Vec<_>, Vec<_>) = pairs.partition(|it| it.is_of_fate() || it.is_of_time());
    differences.sort_by_key(|it| !it.is_of_fate());
    let of_time = differences.iter().filter(|it| !it.is_of_fate()).count();
    (Score { same_fate: same.len() + of_time, same_time: same.len() }, differences)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bundle_agrees_in_fate_and_then_in_time() {
        let endings = |list: [(Fate, u64); 4]| {
            let ending = |(fate, milliseconds): (Fate, u64)| Ending {
                fate,
                time: Time(milliseconds * 1_000_000),
                node: NodeId(1),
            };
            Endings((1..).zip(list.map(ending)).collect())
        };
        let real =
            endings([(Fate::Delivered, 1_000), (Fate::Delivered, 1_000), (Fate::Lost, 0), (Fate::Lost, 0)]);
        let simulated = endings([
            (Fate::Delivered, 700),
            (Fate::Delivered, 1_301),
            (Fate::Expired, 9_000),
            (Fate::Delivered, 0),
        ]);
        let (Score { same_fate, same_time }, differences) = compare(&real, &simulated);
        assert_eq!(
            (same_fate, same_time, differences.iter().map(|it| it.bundle).collect()),
            (3, 2, vec![4, 2])
        );
    }
}
