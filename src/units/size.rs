use std::fmt;

use serde::{Deserialize, Serialize};

use super::{Decimal, QuantityError};

const UNITS: &[(&str, u64)] = &[
    ("B", 1),
    ("kB", 1_000),
    ("MB", 1_000_000),
    ("GB", 1_000_000_000),
    ("TB", 1_000_000_000_000),
    ("KiB", 1 << 10),
    ("MiB", 1 << 20),
    ("GiB", 1 << 30),
    ("TiB", 1 << 40),
];

/// A number of bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Size(pub u64);

impl Size {
    pub const LIMIT: Self = Self(1_000_000_000_000_000_000);

    /// Reads bytes, or a number with a unit.
    pub fn parse(text: &str) -> Result<Self, QuantityError> {
        let (number, factor) = Decimal::parse_with_unit(text, UNITS)?;
        match number.times(factor) {
            Some(bytes) if !bytes.exact => Err(QuantityError::NotWhole),
            Some(bytes) if bytes.value <= Self::LIMIT.0 => Ok(Self(bytes.value)),
            _ => Err(QuantityError::TooLarge("1e18 bytes")),
        }
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_decimal_and_binary_units() {
        assert_eq!(Size::parse("64 kB"), Ok(Size(64_000)));
        assert_eq!(Size::parse("1.5KiB"), Ok(Size(1_536)));
        assert_eq!(Size::parse("0.5"), Err(QuantityError::NotWhole));
        assert!(matches!(Size::parse("1 Mb"), Err(QuantityError::UnknownUnit(_))));
    }
}
