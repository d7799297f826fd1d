//! Forward error correction by a block code.

use crate::input::field::Field;
use crate::input::keys::{Shape, ValueForm, table, table_of, unread, whole};
use crate::units::{Rate, Size};

const LONGEST_BLOCK: u64 = 1_000_000;
const EXAMPLE: &str = "give bits, as in fec = { data = 923, block = 1023, corrects = 10 }";

/// Each `data` bits go out as a `block` of bits, of which up to `corrects` may be wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Code {
    data: u64,
    pub(super) block: u64,
    pub(super) corrects: u64,
}

/// No code at all.
impl Default for Code {
    fn default() -> Self {
        Self { data: 1, block: 1, corrects: 0 }
    }
}

table! {
    struct CodeKeys<'a> {
        data: u64 = whole(1..=LONGEST_BLOCK), "Bits of data in a block", required EXAMPLE;
        block: Field<'a> = unread(Shape::Whole(1..=LONGEST_BLOCK)), "Bits sent for them", required EXAMPLE;
        corrects: Field<'a> = unread(Shape::Whole(0..=(LONGEST_BLOCK - 1) / 2)),
            "Wrong bits that a block survives", required EXAMPLE;
    }
}

impl Code {
    pub fn form<'a>() -> ValueForm<'a, Self> {
        table_of().and_then(|CodeKeys { data, block, corrects }, _| {
            let block = block.whole_in(data..=LONGEST_BLOCK)?;
            // No code corrects more than half of what it adds.
            Ok(Self { data, block, corrects: corrects.whole_in(0..=(block - data) / 2)? })
        })
    }

    pub fn payload_rate(self, rate: Rate) -> Rate {
        let Rate::BitsPerSecond(bps) = rate else { return rate };
        let payload = u128::from(bps.get()) * u128::from(self.data) / u128::from(self.block);
        Rate::from_bps((payload as u64).max(1))
    }

    /// The bits that go out for `size`, with the last block filled up.
    pub fn bits(self, size: Size) -> u64 {
        (size.0 * 8).div_ceil(self.data).saturating_mul(self.block)
    }

    /// What goes out for `size`.
    pub fn coded(self, size: Size) -> Size {
        if self.block == 1 { size } else { Size(self.bits(size).div_ceil(8)) }
    }

    /// The most that fits in `room` once it is coded.
    pub fn payload(self, room: Size) -> Size {
        if self.block == 1 { room } else { Size(room.0.saturating_mul(8) / self.block * self.data / 8) }
    }

    /// The chance that a block has more errors than are corrected: the binomial law's tail.
    pub(super) fn failure_chance(self, ber: f64) -> f64 {
        if ber <= 0.0 || ber >= 1.0 {
            return ber;
        }
        let (mut log_chance, mut tail) = (self.block as f64 * (-ber).ln_1p(), 0.0);
        for errors in 1..=self.block {
            log_chance += ((self.block - errors + 1) as f64 / errors as f64 * ber / (1.0 - ber)).ln();
            if errors > self.corrects {
                tail += log_chance.exp();
            }
        }
        tail.min(1.0)
    }
}
