//! What corrupts a transmission. A link may have several; any one is enough.

mod bit_errors;
mod bursts;
mod code;

mod sojourns;

pub use code::Code;

use super::{Factory, Random, happens};
use crate::input::keys::{chance, table};
use bursts::Chain;

pub trait Impairment {
    /// Draws whether a transmission of so many bits is corrupted, error correction's own included.
    fn corrupts(&mut self, bits: u64, random: &mut Random) -> bool;
}

/// A link's impairments, each with the number of its random stream.
pub type Impairments = Vec<(u64, Factory<dyn Impairment>)>;

/// Each transmission is lost with one chance, whatever its size.
struct Loss(f64);

impl Impairment for Loss {
    fn corrupts(&mut self, _bits: u64, random: &mut Random) -> bool {
        happens(self.0, random)
    }
}

table! {
    pub struct ImpairmentKeys {
        loss: f64 = chance(), "The chance that a transmission is lost", or 0.0;
        ber: f64 = chance(), "The bit error rate", or 0.0;
        bursts: Option<Chain> = Chain::form(), "Errors in bursts, from a Markov chain or self-similar";
        pub fec: Code = Code::form(), "Forward error correction", or Code::default();
    }
}

impl ImpairmentKeys {
    pub fn models(&self) -> Impairments {
        let Self { loss, ber, bursts, fec } = *self;
        let [by_transmission, by_bit] =
            [false, true].map(|wanted| bursts.filter(|it| it.is_per_bit == wanted));
        let bit_errors =
            (ber > 0.0 || by_bit.is_some()).then(|| bit_errors::BitErrors::new(ber, by_bit, fec));
        let models = [
            (loss > 0.0).then(|| Factory::new(move || Box::new(Loss(loss)) as _)),
            by_transmission.map(|chain| Factory::new(move || Box::new(chain) as _)),
            bit_errors.map(|model| Factory::new(move || Box::new(model) as _)),
        ];
        (0..).zip(models).filter_map(|(number, factory)| Some((number, factory?))).collect()
    }
}
