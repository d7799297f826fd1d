//! The two-state Markov chain of Gilbert and Elliott. It steps once a transmission, or once a bit.
//! With a Hurst parameter, its spells have heavy tails instead.

use super::Impairment;
use super::sojourns::Sojourns;
use crate::input::Problem;
use crate::input::field::{Field, Section};
use crate::input::keys::{Key, Shape, key};
use crate::scenario::models::heavy_tail::read_hurst;
use crate::scenario::models::{Random, exponential, happens};

#[derive(Clone, Copy)]
pub struct Chain {
    /// The chances, at each step, of going from good to bad and from bad to good.
    enter: f64,
    leave: f64,
    /// The chance that a step in the bad state is an error.
    pub error: f64,
    pub is_per_bit: bool,
    /// At the next step; `None` before the first.
    is_bad: Option<bool>,
    self_similar: Option<Sojourns>,
}

const STEPS: [&str; 2] = ["transmission", "bit"];

pub fn keys() -> Vec<Key> {
    vec![
        key("enter", Shape::Chance, "That a burst begins at a step").required(),
        key("leave", Shape::Chance, "That it ends at a step").required(),
        key("error", Shape::Chance, "That a step in a burst is an error"),
        key("per", Shape::one_of(&STEPS), "What a step is"),
        key("hurst", Shape::Chance, "Makes the errors self-similar, with the same mean burst and gap"),
    ]
}

impl Chain {
    pub fn read(link: &Section) -> Result<Option<Self>, Problem> {
        let Some(keys) = link.table("bursts", &keys())? else { return Ok(None) };
        let step = |key, remedy| keys.require(key, remedy)?.float(1e-15..=1.0);
        let is_per_bit = keys.read("per", |field| field.one_of(&STEPS))? == Some("bit");
        let enter = step("enter", "give the chance that a burst begins at a step")?;
        let leave = step("leave", "give the chance that a burst ends at a step")?;
        let hurst = keys.read("hurst", read_hurst)?;
        Ok(Some(Self {
            enter,
            leave,
            self_similar: hurst.map(|hurst| Sojourns::new(hurst, [enter, leave].map(f64::recip))),
            error: keys.read("error", Field::chance)?.unwrap_or(if is_per_bit { 0.5 } else { 1.0 }),
            is_per_bit,
            is_bad: None,
        }))
    }

    fn share_bad(&self) -> f64 {
        self.enter / (self.enter + self.leave)
    }

    /// Goes on until the state changes, but by no more than `most` steps. Gives how many, and
    /// whether they were bad.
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
