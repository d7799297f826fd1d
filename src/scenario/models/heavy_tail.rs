//! Lengths from a Pareto distribution of shape 3 - 2H, which make a process self-similar with the Hurst
//! parameter H.

use super::{Random, exponential};
use crate::input::keys::{ValueForm, float};

#[derive(Clone, Copy)]
pub struct HeavyTail {
    shape: f64,
    shortest: f64,
}

pub fn hurst<'a>() -> ValueForm<'a, f64> {
    float(0.51..=0.99)
}

impl HeavyTail {
    pub fn new(hurst: f64, mean: f64) -> Self {
        let shape = 3.0 - 2.0 * hurst;
        Self { shape, shortest: mean * (shape - 1.0) / shape }
    }

    pub fn draw(self, random: &mut Random) -> f64 {
        self.shortest * (exponential(random) / self.shape).exp()
    }

    /// Draws the length of the spell that is under way at a random moment, which is likelier to be a long one.
    pub fn draw_under_way(self, random: &mut Random) -> f64 {
        Self { shape: self.shape - 1.0, ..self }.draw(random)
    }
}
