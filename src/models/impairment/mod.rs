//! What spoils a transmission. A link may have several; any one is enough.

mod bit_errors;
mod bursts;
mod code;
mod loss;

pub use code::Code;

use super::{Random, Recipe};
use crate::input::Problem;
use crate::input::field::{Field, Section};

pub trait Impairment {
    /// Of a transmission of so many bits, error correction's own included.
    fn spoils(&mut self, bits: u64, random: &mut Random) -> bool;
}

/// Each with the number of its random stream.
pub type Impairments = Vec<(u64, Recipe<dyn Impairment>)>;

pub fn read(link: &Section, code: Code) -> Result<Impairments, Problem> {
    let chance = |key| Ok::<_, Problem>(link.read(key, Field::chance)?.filter(|&chance| chance > 0.0));
    let loss = chance("loss")?.map(|chance| Recipe::new(move || Box::new(loss::Loss(chance)) as _));
    let (ber, chain) = (chance("ber")?, bursts::Chain::read(link)?);
    let by_transmission = chain.filter(|chain| !chain.is_per_bit);
    let bursts = by_transmission.map(|chain| Recipe::new(move || Box::new(chain) as _));
    let by_bit = chain.filter(|chain| chain.is_per_bit);
    let bit_errors = (ber.is_some() || by_bit.is_some()).then(|| {
        let model = bit_errors::BitErrors::new(ber.unwrap_or(0.0), by_bit, code);
        Recipe::new(move || Box::new(model) as _)
    });
    Ok((0..).zip([loss, bursts, bit_errors]).filter_map(|(number, recipe)| Some((number, recipe?))).collect())
}
