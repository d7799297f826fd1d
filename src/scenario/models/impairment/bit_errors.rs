//! Bits go wrong one by one, at a steady rate or in bursts. A transmission is corrupted if any of its
//! blocks has more errors than the code corrects.

use rand::RngExt;
use rand_distr::Binomial;

use super::bursts::Chain;
use super::{Code, Impairment};
use crate::scenario::models::{Random, happens};

#[derive(Clone, Copy)]
pub struct BitErrors {
    code: Code,
    bursts: Option<Chain>,
    /// The bit error rate and the chance that a whole block fails, outside a burst and inside one.
    rates: [(f64, f64); 2],
}

impl BitErrors {
    pub fn new(ber: f64, bursts: Option<Chain>, code: Code) -> Self {
        let rates = [ber, bursts.map_or(0.0, |chain| chain.error)].map(|ber| (ber, code.failure_chance(ber)));
        Self { code, bursts, rates }
    }

    /// Whether a block fails in a stretch of one error rate. `block` has the bits and the errors
    /// of the block that is under way.
    fn fails(&self, mut bits: u64, is_bad: bool, block: &mut (u64, u64), random: &mut Random) -> bool {
        let (ber, failure) = self.rates[usize::from(is_bad)];
        while bits > 0 {
            if block.0 == 0 && bits >= self.code.block {
                let blocks = bits / self.code.block;
                if happens(-(blocks as f64 * (-failure).ln_1p()).exp_m1(), random) {
                    return true;
                }
                bits %= self.code.block;
                continue;
            }
            let part = bits.min(self.code.block - block.0);
            *block = (block.0 + part, block.1 + Binomial::new(part, ber).map_or(0, |law| random.sample(law)));
            if block.1 > self.code.corrects {
                return true;
            } else if block.0 == self.code.block {
                *block = (0, 0);
            }
            bits -= part;
        }
        false
    }
}

impl Impairment for BitErrors {
    fn corrupts(&mut self, mut bits: u64, random: &mut Random) -> bool {
        let mut block = (0, 0);
        while bits > 0 {
            let (stretch, is_bad) =
                self.bursts.as_mut().map_or((bits, false), |chain| chain.stay(bits, random));
            bits -= stretch;
            if self.fails(stretch, is_bad, &mut block, random) {
                self.bursts.iter_mut().for_each(|chain| chain.skip(bits, random));
                return true;
            }
        }
        false
    }
}
