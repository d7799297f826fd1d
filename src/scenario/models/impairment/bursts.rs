//! The two-state Markov chain of Gilbert and Elliott. It steps once a transmission, or once a bit.
//! With a Hurst parameter, its spells have heavy tails instead.

use super::Impairment;
use super::sojourns::Sojourns;
use crate::input::keys::{ValueForm, chance, float, one_of, table, table_of};
use crate::scenario::models::heavy_tail::hurst;
use crate::scenario::models::{Random, exponential, happens};

#[derive(Clone, Copy)]
pub struct Chain {
    /// The chances, at each step, of going from good to bad and from bad to good.
    enter: f64,
    leave: f64,
    /// The chance that a step in the bad state is an error.
    pub error: f64,
    pub is_per_bit: bool,
    /// Whether the next step is in a burst; `None` before the first.
    is_bad: Option<bool>,
    self_similar: Option<Sojourns>,
}

table! {
    struct BurstKeys<'a> {
        enter: f64 = float(1e-15..=1.0), "That a burst begins at a step",
            required "give the chance that a burst begins at a step";
        leave: f64 = float(1e-15..=1.0), "That it ends at a step",
            required "give the chance that a burst ends at a step";
        error: Option<f64> = chance(), "That a step in a burst is an error";
        per: Option<&'a str> = one_of(&["transmission", "bit"]), "What a step is";
        hurst: Option<f64> = hurst(), "Makes the errors self-similar, with the same mean burst and gap";
    }
}

impl Chain {
    pub fn form<'a>() -> ValueForm<'a, Self> {
        table_of().map(|BurstKeys { enter, leave, error, per, hurst }| {
            let is_per_bit = per == Some("bit");
            let self_similar = hurst.map(|hurst| Sojourns::new(hurst, [enter, leave].map(f64::recip)));
            let error = error.unwrap_or(if is_per_bit { 0.5 } else { 1.0 });
            Self { enter, leave, error, is_per_bit, is_bad: None, self_similar }
        })
    }

    fn share_bad(&self) -> f64 {
        self.enter / (self.enter + self.leave)
    }

    /// Goes on until the state changes, but by no more than `most` steps. Gives how many, and
    /// whether they were bad.
    #[inline]
    pub fn stay(&mut self, most: u64, random: &mut Random) -> (u64, bool) {
        if let Some(sojourns) = &mut self.self_similar {
            return sojourns.stay(most, random);
        }
        let is_bad = self.is_bad.unwrap_or_else(|| happens(self.share_bad(), random));
        let change = if is_bad { self.leave } else { self.enter };
        let steps = ((exponential(random) / -(-change).ln_1p()) as u64).saturating_add(1);
        self.is_bad = Some(is_bad != (steps <= most));
        (steps.min(most), is_bad)
    }

    /// Goes on by `steps` at once.
    #[inline]
    pub fn skip(&mut self, steps: u64, random: &mut Random) {
        if let Some(sojourns) = &mut self.self_similar {
            return sojourns.skip(steps, random);
        }
        let memory = (1.0 - self.enter - self.leave).powf(steps as f64);
        let share = self.share_bad();
        self.is_bad = self.is_bad.map(|is_bad| happens(share + (f64::from(is_bad) - share) * memory, random));
    }
}

impl Impairment for Chain {
    fn corrupts(&mut self, _bits: u64, random: &mut Random) -> bool {
        self.stay(1, random).1 && happens(self.error, random)
    }
}
