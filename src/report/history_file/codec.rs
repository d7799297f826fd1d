//! The records of version 2. An event's postcard encoding is a row of whole numbers, and most of them are the same
//! as in the last event of that kind, or near it. So a record has their differences, which compress well.

use std::io::{self, BufRead};

use postcard::ser_flavors::Flavor;

use crate::sim::history::Event;

/// More numbers than any event has, and more kinds of event than there are.
const MOST_NUMBERS: usize = 20;
const MOST_KINDS: usize = 32;
const LONGEST_NUMBER: usize = 10;

/// The numbers of the last event of each kind, without the first, which is the kind.
#[derive(Default)]
pub struct Codec([[u64; MOST_NUMBERS]; MOST_KINDS]);

/// The numbers of one event, gathered from postcard's bytes.
#[derive(Default)]
struct Numbers {
    values: [u64; MOST_NUMBERS],
    count: usize,
    shift: u32,
}

impl Flavor for &mut Numbers {
    type Output = ();

    #[inline]
    fn try_push(&mut self, byte: u8) -> postcard::Result<()> {
        *self.values.get_mut(self.count).ok_or(postcard::Error::SerializeBufferFull)? |=
            u64::from(byte & 0x7F) << self.shift;
        (self.count, self.shift) =
            if byte < 0x80 { (self.count + 1, 0) } else { (self.count, self.shift + 7) };
        Ok(())
    }

    fn finalize(self) -> postcard::Result<()> {
        Ok(())
    }
}

#[inline]
fn put(mut number: u64, mut push: impl FnMut(u8)) {
    while number >= 0x80 {
        push(number as u8 | 0x80);
        number >>= 7;
    }
    push(number as u8);
}

fn take(bytes: &mut impl Iterator<Item = u8>) -> Option<u64> {
    let mut number = 0;
    for (position, byte) in bytes.take(LONGEST_NUMBER).enumerate() {
        number |= u64::from(byte & 0x7F) << (7 * position);
        if byte < 0x80 {
            return Some(number);
        }
    }
    None
}

impl Codec {
    /// Adds a record: its length in a byte, the kind, and each further number's difference in zigzag form.
    pub fn encode(&mut self, event: &Event, out: &mut Vec<u8>) -> io::Result<()> {
        let mut numbers = Numbers::default();
        postcard::serialize_with_flavor(event, &mut numbers).map_err(io::Error::other)?;
        let (kind, start) = (numbers.values[0] as u8, out.len());
        out.extend([0, kind]);
        for (&number, last) in numbers.values[1..numbers.count].iter().zip(&mut self.0[usize::from(kind)]) {
            let difference = number.wrapping_sub(std::mem::replace(last, number)) as i64;
            put((difference << 1 ^ difference >> 63) as u64, |byte| out.push(byte));
        }
        out[start] = (out.len() - start - 1) as u8;
        Ok(())
    }

    /// Reads one record; `None` if it is no event.
    pub fn decode(&mut self, input: &mut impl BufRead) -> Option<Event> {
        let (mut length, mut record) = ([0], [0; u8::MAX as usize]);
        input.read_exact(&mut length).ok()?;
        let record = &mut record[..usize::from(length[0])];
        input.read_exact(record).ok()?;
        let (&kind, differences) = record.split_first()?;
        let (mut differences, mut plain, mut end) =
            (differences.iter().copied(), [kind; 1 + MOST_NUMBERS * LONGEST_NUMBER], 1);
        for last in self.0.get_mut(usize::from(kind))? {
            let Some(zigzag) = take(&mut differences) else { break };
            *last = last.wrapping_add(zigzag >> 1 ^ (zigzag & 1).wrapping_neg());
            put(*last, |byte| (plain[end], end) = (byte, end + 1));
        }
        postcard::from_bytes(&plain[..end]).ok()
    }
}
