//! The program's memory, at the addresses that its system calls give. A wrong address crashes it.

use std::ffi::CStr;
use std::ptr::with_exposed_provenance_mut as pointer;

use crate::linux::{NS_PER_S, Outcome};

pub fn read<T: Copy>(address: usize) -> T {
    // SAFETY: the program has given this address for a value of this type, which is plain numbers.
    unsafe { pointer::<T>(address).read_unaligned() }
}

pub fn read_optional<T: Copy>(address: usize) -> Option<T> {
    (address != 0).then(|| read(address))
}

/// Does nothing for a null address.
pub fn write<T>(address: usize, value: T) {
    if address != 0 {
        // SAFETY: the program has given this address for a result of this type.
        unsafe { pointer::<T>(address).write_unaligned(value) }
    }
}

/// Answers a call whose whole result is this value.
pub fn answer_with<T>(address: usize, value: T) -> Outcome {
    write(address, value);
    Ok(0)
}

pub fn slice<'a, T>(address: usize, count: usize) -> &'a mut [T] {
    if count == 0 {
        return &mut [];
    }
    // SAFETY: the program has lent this array for the length of its call.
    unsafe { std::slice::from_raw_parts_mut(pointer(address), count) }
}

pub fn text<'a>(address: usize) -> &'a [u8] {
    // SAFETY: the program has given this address for a text that ends in a NUL.
    if address == 0 { &[] } else { unsafe { CStr::from_ptr(pointer(address)) }.to_bytes() }
}

/// The entries of an array that ends in a null.
pub fn words_until_null(address: usize) -> impl Iterator<Item = usize> {
    (address..).step_by(8).map_while(move |entry| Some(read_optional(entry)?).filter(|&word| word != 0))
}

/// A `timespec` or a `timeval`, whose fraction counts this many nanoseconds.
#[derive(Clone, Copy)]
pub struct CTime<const UNIT_NS: u64>([i64; 2]);

pub type Timespec = CTime<1>;
pub type Timeval = CTime<1_000>;

impl<const UNIT_NS: u64> CTime<UNIT_NS> {
    pub fn of_ns(ns: u64) -> Self {
        Self([ns / NS_PER_S, ns % NS_PER_S / UNIT_NS].map(|part| part as i64))
    }

    pub fn ns(self) -> u64 {
        let [seconds, fraction] = self.0.map(|part| part.max(0) as u64);
        seconds.saturating_mul(NS_PER_S).saturating_add(fraction.saturating_mul(UNIT_NS))
    }
}
