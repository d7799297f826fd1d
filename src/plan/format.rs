use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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
}

impl Format {
    pub const NAMED: [(&str, Self); 11] = [
        ("hdtn", Self::Hdtn),
        ("ion", Self::Ion),
        ("dtnsim", Self::DtnSim),
        ("pycgr", Self::PyCgr),
        ("tvg", Self::Tvg),
        ("asabr", Self::ASabr),
        ("pons", Self::Pons),
        ("csv", Self::Csv),
        ("stk", Self::Stk),
        ("gmat", Self::Gmat),
        ("one", Self::One),
    ];

    pub fn extension(self) -> &'static str {
        match self {
            Self::Hdtn | Self::Tvg => "json",
            Self::Csv => "csv",
            _ => "txt",
        }
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(Self::NAMED.iter().find(|(_, format)| format == self).map_or("", |(name, _)| name))
    }
}
