//! The formats in which a plan can be read.

use strum::{VariantArray, VariantNames};

#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display, strum::VariantArray, strum::VariantNames)]
#[strum(serialize_all = "lowercase")]
pub enum Format {
    Hdtn,
    Ion,
    DtnSim,
    PyCgr,
    Tvg,
    ASabr,
    Pons,
    Csv,
    Stk,
    Gmat,
    One,
    Ccm,
    OrbitPy,
    Hardy,
    Ud3tn,
    Trace,
}

impl Format {
    /// Each format with its name.
    pub const NAMED: [(&str, Self); <Self as VariantArray>::VARIANTS.len()] = {
        let (mut named, mut next) = ([("", Self::Hdtn); <Self as VariantArray>::VARIANTS.len()], 0);
        while next < named.len() {
            named[next] = (<Self as VariantNames>::VARIANTS[next], <Self as VariantArray>::VARIANTS[next]);
            next += 1;
        }
        named
    };

    pub fn extension(self) -> &'static str {
        match self {
            Self::Hdtn | Self::Tvg => "json",
            Self::Csv => "csv",
            _ => "txt",
        }
    }
}
