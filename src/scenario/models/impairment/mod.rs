//! What corrupts a transmission. A link may have several; any one is enough.

mod bit_errors;
mod bursts;
mod code;
mod loss;
mod sojourns;

pub use code::Code;

use super::{Factory, Random};
use crate::input::Problem;
use crate::input::field::{Field, Section};
use crate::input::keys::{Key, Shape, key};

pub trait Impairment {
    /// Of a transmission of so many bits, error correction's own included.
    fn corrupts(&mut self, bits: u64, random: &mut Random) -> bool;
}

/// Each with the number of its random stream.
pub type Impairments = Vec<(u64, Factory<dyn Impairment>)>;

pub fn link_keys() -> Vec<Key> {
    vec![
        key("loss", Shape::Chance, "The chance that a transmission is lost"),
        key("ber", Shape::Chance, "The bit error rate"),
        key("bursts", Shape::Table(bursts::keys), "Errors in bursts, from a Markov chain or self-similar"),
        key("fec", Shape::Table(code::keys), "Forward error correction"),
    ]
}

pub fn read(link: &Section, code: Code) -> Result<Impairments, Problem> {
    let chance = |key| Ok::<_, Problem>(link.read(key, Field::chance)?.filter(|&chance| chance > 0.0));
    let loss = chance("loss")?.map(|chance| Factory::new(move || Box::new(loss::Loss(chance)) as _));
    let (ber, chain) = (chance("ber")?, bursts::Chain::read(link)?);
    let by_transmission = chain.filter(|chain| !chain.is_per_bit);
    let bursts = by_transmission.map(|chain| Factory::new(move || Box::new(chain) as _));
    let by_bit = chain.filter(|chain| chain.is_per_bit);
    let bit_errors = (ber.is_some() || by_bit.is_some()).then(|| {
        let model = bit_errors::BitErrors::new(ber.unwrap_or(0.0), by_bit, code);
        Factory::new(move || Box::new(model) as _)
    });
    Ok((0..)
        .zip([loss, bursts, bit_errors])
        .filter_map(|(number, factory)| Some((number, factory?)))
        .collect())
}
