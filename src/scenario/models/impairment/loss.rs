//! Each transmission is lost with one chance, whatever its size.

use super::Impairment;
use crate::scenario::models::{Random, happens};

pub struct Loss(pub f64);

impl Impairment for Loss {
    fn corrupts(&mut self, _bits: u64, random: &mut Random) -> bool {
        happens(self.0, random)
    }
}
