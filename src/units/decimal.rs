//! Reads decimal numbers exactly, where a float would turn 0.1 s into something else.

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum QuantityError {
    #[error("is not a number")]
    NotANumber,
    #[error("is negative")]
    Negative,
    #[error("is 0")]
    Zero,
    #[error("is not a whole number")]
    NotWhole,
    #[error("is above the limit of {0}")]
    TooLarge(&'static str),
    #[error("has a unit that is not one of {0}")]
    UnknownUnit(String),
}

/// A number that is not negative: `digits` times ten to the `exponent`.
#[derive(Clone, Copy, Debug)]
pub struct Decimal {
    digits: u128,
    exponent: i64,
}

/// A product, rounded to the nearest whole number.
pub struct Scaled {
    pub value: u64,
    pub exact: bool,
}

/// The size at which further digits are left out, since they cannot change a 64-bit result.
const MOST_DIGITS: u128 = 10u128.pow(22);

/// The number at the start of `text`, and the unit after it.
pub fn split_unit(text: &str) -> (&str, &str) {
    let number = text.trim_end_matches(|character: char| character.is_alphabetic() || character == '/');
    (number.trim_end(), &text[number.len()..])
}

impl Decimal {
    pub fn parse(text: &str) -> Result<Self, QuantityError> {
        let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
        let (mantissa, exponent) = match unsigned.split_once(['e', 'E']) {
            Some((mantissa, exponent)) => (mantissa, exponent.parse::<i32>().ok()),
            None => (unsigned, Some(0)),
        };
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        if whole.is_empty() && fraction.is_empty() {
            return Err(QuantityError::NotANumber);
        }
        let mut exponent = i64::from(exponent.ok_or(QuantityError::NotANumber)?);
        exponent -= fraction.len() as i64;
        let mut digits = 0;
        for byte in whole.bytes().chain(fraction.bytes()) {
            match byte {
                b'0'..=b'9' if digits < MOST_DIGITS => digits = digits * 10 + u128::from(byte - b'0'),
                b'0'..=b'9' => exponent += 1,
                _ => return Err(QuantityError::NotANumber),
            }
        }
        if text.starts_with('-') && digits != 0 {
            return Err(QuantityError::Negative);
        }
        Ok(Self { digits, exponent })
    }

    /// Parses quickly, but only a few digits with at most a point between them.
    pub fn parse_plain(text: &str) -> Option<Self> {
        let (mut digits, mut exponent) = (0u64, 0);
        for (position, byte) in text.bytes().enumerate() {
            match byte {
                b'0'..=b'9' => digits = digits.checked_mul(10)?.checked_add((byte - b'0').into())?,
                b'.' if exponent == 0 && position > 0 && position + 1 < text.len() => {
                    exponent = (position + 1) as i64 - text.len() as i64
                }
                _ => return None,
            }
        }
        (!text.is_empty()).then_some(Self { digits: digits.into(), exponent })
    }

    /// Reads a number followed by one of `units`, and gives that unit's factor. A bare number has
    /// the first.
    pub fn parse_with_unit(text: &str, units: &[(&str, u64)]) -> Result<(Self, u64), QuantityError> {
        let (number, unit) = split_unit(text.trim());
        let number = Self::parse(number)?;
        match units.iter().find(|(name, _)| unit.is_empty() || *name == unit) {
            Some(&(_, factor)) => Ok((number, factor)),
            None => {
                let names: Vec<_> = units.iter().map(|(name, _)| *name).collect();
                Err(QuantityError::UnknownUnit(names.join(", ")))
            }
        }
    }

    pub fn to_f64(self) -> f64 {
        format!("{}e{}", self.digits, self.exponent).parse().unwrap_or(f64::INFINITY)
    }

    pub fn is_zero(self) -> bool {
        self.digits == 0
    }

    /// The number times `factor`; `None` if that does not fit in 64 bits.
    pub fn times(self, factor: u64) -> Option<Scaled> {
        let product = self.digits.checked_mul(factor.into())?;
        // Most products are small, and a division of 128 bits is slow.
        if let (Ok(product), -19..=0) = (u64::try_from(product), self.exponent) {
            let power = 10u64.pow(-self.exponent as u32);
            let rest = product % power;
            return Some(Scaled {
                value: product / power + u64::from(rest >= power.div_ceil(2)),
                exact: rest == 0,
            });
        }
        let power = u32::try_from(self.exponent.abs()).ok().and_then(|e| 10u128.checked_pow(e));
        let (value, exact) = match power {
            _ if product == 0 => (0, true),
            _ if self.exponent >= 0 => (product.checked_mul(power?)?, true),
            Some(power) => {
                let rest = product % power;
                (product / power + u128::from(rest >= power / 2), rest == 0)
            }
            None => (0, false),
        };
        Some(Scaled { value: value.try_into().ok()?, exact })
    }

    pub fn whole(self) -> Result<u64, QuantityError> {
        match self.times(1) {
            Some(Scaled { value, exact: true }) => Ok(value),
            Some(_) => Err(QuantityError::NotWhole),
            None => Err(QuantityError::TooLarge("18446744073709551615")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whole_numbers_keep_all_64_bits() {
        let whole = |text| Decimal::parse(text).and_then(Decimal::whole);
        assert_eq!(whole("18446744073709551615"), Ok(u64::MAX));
        assert_eq!(whole("1.5e3"), Ok(1500));
        assert_eq!(whole("0e999999"), Ok(0));
        assert_eq!(whole("1.5"), Err(QuantityError::NotWhole));
        assert_eq!(whole("-1"), Err(QuantityError::Negative));
        assert!(matches!(whole("18446744073709551616"), Err(QuantityError::TooLarge(_))));
        for text in ["", ".", "e5", "1e", "1.2.3", "1,5", "nan", "--1"] {
            assert_eq!(whole(text), Err(QuantityError::NotANumber), "{text}");
        }
    }
}
