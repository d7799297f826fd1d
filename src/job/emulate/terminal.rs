//! How far real nodes agree with the simulation.

use std::fmt;

use super::{Agreement, Ending};
use crate::report::terminal::write_rest;
use crate::report::wording::{counted, moment, rounded};
use crate::sim::history::Fate;
use crate::units::Time;

const DIFFERENCES_SHOWN: usize = 5;
/// With more lag than this, a bundle can miss or catch a contact that it should not.
const NOTICEABLE_LAG: Time = Time(50_000_000);

fn words(Ending { fate, time, node }: Ending) -> String {
    match fate {
        Fate::Delivered => format!("delivered at {}", moment(Time(time.0 / 1_000_000 * 1_000_000))),
        fate => format!("{} at node {node}", fate.name()),
    }
}

impl fmt::Display for Agreement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self { score, tolerance, router, lag, .. }, bundles) =
            (self, counted(self.bundles as u64, "bundle"));
        writeln!(f, "simulation {router}")?;
        writeln!(
            f,
            "agreement  the same fate for {} of {bundles}, and also the same time, within {tolerance} s, for {}",
            score.same_fate, score.same_time
        )?;
        for it in self.differences.iter().take(DIFFERENCES_SHOWN) {
            writeln!(
                f,
                "differs    bundle {}: {} on real nodes, and {} in the simulation",
                it.bundle,
                words(it.real),
                words(it.simulated)
            )?;
        }
        write_rest(f, self.differences.len(), DIFFERENCES_SHOWN, "agreement.json in --out")?;
        if let Some(modelled) = self.with_hdtn_node_model.filter(|_| !self.differences.is_empty()) {
            writeln!(
                f,
                "model      the simulation has ideal nodes; with node_model = \"hdtn\", the same fate for {}, and the same time for {}",
                modelled.same_fate, modelled.same_time
            )?;
        }
        if lag.most_late > NOTICEABLE_LAG {
            writeln!(
                f,
                "BEHIND     this machine fell up to {} s behind the wall clock, so times and fates may be off",
                rounded(lag.most_late.as_secs_f64(), 2)
            )?;
        }
        if lag.datagrams_dropped > 0 {
            writeln!(
                f,
                "BEHIND     this machine dropped {} that it could not read in time, so fates may be off",
                counted(lag.datagrams_dropped, "datagram")
            )?;
        }
        Ok(())
    }
}
