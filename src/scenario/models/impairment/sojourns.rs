//! Bursts and gaps whose lengths follow a Pareto distribution of shape 3 - 2H. Such an on/off process is
//! self-similar, with the Hurst parameter H (Taqqu, Willinger and Sherman, 1997).

use rand::RngExt;

use crate::scenario::models::heavy_tail::HeavyTail;
use crate::scenario::models::{Random, happens};

/// A skip over more spells than this begins afresh, so that a huge bundle does not take for ever.
const MOST_SPELLS_SKIPPED: u32 = 100_000;

#[derive(Clone, Copy)]
pub struct Sojourns {
    /// The laws of the lengths of a gap and of a burst, in steps.
    lengths: [HeavyTail; 2],
    share_bad: f64,
    /// Whether the next step is in a burst, and how much of that spell is left. `None` before the first.
    spell: Option<(bool, f64)>,
}

impl Sojourns {
    pub fn new(hurst: f64, means @ [gap, burst]: [f64; 2]) -> Self {
        Self {
            lengths: means.map(|mean| HeavyTail::new(hurst, mean)),
            share_bad: burst / (gap + burst),
            spell: None,
        }
    }

    /// Begins as if it had always been running: the spell that is on is a long one, cut at random.
    fn begin(&self, random: &mut Random) -> (bool, f64) {
        let is_bad = happens(self.share_bad, random);
        (is_bad, self.lengths[usize::from(is_bad)].draw_under_way(random) * (1.0 - random.random::<f64>()))
    }

    /// Goes on as [`super::bursts::Chain::stay`] does. A spell that falls between two steps has none.
    pub fn stay(&mut self, most: u64, random: &mut Random) -> (u64, bool) {
        let (mut is_bad, mut left) = self.spell.unwrap_or_else(|| self.begin(random));
        while left <= 0.0 {
            is_bad = !is_bad;
            left += self.lengths[usize::from(is_bad)].draw(random);
        }
        let steps = (left.ceil() as u64).min(most);
        self.spell = Some((is_bad, left - steps as f64));
        (steps, is_bad)
    }

    pub fn skip(&mut self, mut steps: u64, random: &mut Random) {
        for _ in 0..MOST_SPELLS_SKIPPED {
            if steps == 0 {
                return;
            }
            steps -= self.stay(steps, random).0;
        }
        self.spell = None;
    }
}
