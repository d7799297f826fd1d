//! What a scenario may choose: each model is a type behind the trait of its folder, with the
//! table of its own keys. Models know nothing of the event loop. `docs/models.md` has their rules.

pub mod admission;
pub mod arrivals;
pub mod convergence;
mod heavy_tail;
pub mod impairment;
pub mod scheduler;
pub mod sizes;
pub mod unplanned;

use std::fmt;
use std::sync::Arc;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::units::{NodeId, Time};

pub const PRIORITIES: usize = 5;

pub type Random = ChaCha8Rng;

/// What a random stream is for. Changing a number changes every seeded result.
#[derive(Clone, Copy)]
pub enum Purpose {
    Impairment = 1,
    Arrivals = 2,
    Sizes = 3,
    Destinations = 4,
    Admission = 5,
    LinkFailures = 6,
    NodeFailures = 7,
    ContactFailures = 8,
    Propagation = 9,
    Calling = 10,
    SegmentDrops = 11,
    Backoff = 12,
    Program = 13,
    ThreadOrder = 14,
    Disorder = 15,
    Slips = 16,
    Clocks = 17,
}

/// A random stream. It is named by what it serves and not by a position, so that adding one changes no other.
pub fn stream(seed: u64, purpose: Purpose, [first, second]: [NodeId; 2], variant: u64) -> Random {
    let words = [seed, purpose as u64 | variant << 8, first.0, second.0];
    let mut seed = [0; 32];
    seed.copy_from_slice(words.map(u64::to_le_bytes).as_flattened());
    Random::from_seed(seed)
}

pub fn happens(chance: f64, random: &mut Random) -> bool {
    random.random::<f64>() < chance
}

/// Draws from an exponential law of mean 1.
pub fn exponential(random: &mut Random) -> f64 {
    random.sample(rand_distr::Exp1)
}

pub fn exponential_time(mean: Time, random: &mut Random) -> Time {
    Time((mean.0 as f64 * exponential(random)).round() as u64)
}

/// A model as the scenario chose it. Each user gets one of its own, in its first state.
pub struct Factory<T: ?Sized>(Arc<dyn Fn() -> Box<T> + Send + Sync>);

impl<T: ?Sized> Factory<T> {
    pub fn new(make: impl Fn() -> Box<T> + Send + Sync + 'static) -> Self {
        Self(Arc::new(make))
    }

    pub fn make(&self) -> Box<T> {
        (self.0)()
    }
}

impl<T: ?Sized> Clone for Factory<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T: ?Sized> fmt::Debug for Factory<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Factory")
    }
}
