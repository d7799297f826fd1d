//! Seeded random plans. Baselines know a plan by its content, so a seed must always give the same.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{Subject, suite};
use crate::input::Problem;

/// A minute of 3 to 7 nodes and 4 to 24 contacts. Every second plan has light times.
pub fn random_subject(seed: u64, number: u64) -> Result<Subject, Problem> {
    let mut key = [0; 32];
    key[..16].copy_from_slice([seed, number].map(u64::to_le_bytes).as_flattened());
    let mut stream = ChaCha8Rng::from_seed(key);
    // Not `random_range`, whose results may change with the crate's version.
    let mut below = |limit: u64| stream.next_u64() % limit;
    let nodes = 3 + below(5);
    let contacts: Vec<_> = (0..4 + below(3 * nodes))
        .map(|_| {
            let from = below(nodes);
            let to = (from + 1 + below(nodes - 1)) % nodes;
            let start = below(60).saturating_sub(5);
            let end = (start + 1 + below(25)).min(60);
            let owlt = if number.is_multiple_of(2) { below(5) } else { 0 };
            format!("{} {} {start} {end} {owlt}", from + 1, to + 1)
        })
        .collect();
    let subject = suite::case(&format!("random-{seed}-{number}"), &contacts.join(", "))?;
    Ok(Subject { is_random: true, ..subject })
}
