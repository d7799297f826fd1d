//! Whether routers are slower than the first, from rounds in which all did the same work in turn.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::stored::comparison::label;
use super::terminal::verdict_word;
use super::wording::rounded;

#[derive(Serialize, Deserialize)]
pub struct Slowdown {
    pub limit: f64,
    pub rounds: u32,
    /// Each router's time over all its answers, from each node's quickest round.
    /// Other work on a machine only ever adds time.
    pub best_s: Vec<f64>,
}

impl Slowdown {
    /// Each router after the first: its position, its time over the first's, and whether that is within the limit.
    fn ratios(&self) -> impl Iterator<Item = (usize, f64, bool)> {
        let ratios = self.best_s.iter().map(|time| time / self.best_s[0]).enumerate().skip(1);
        ratios.map(|(position, ratio)| (position, ratio, ratio <= self.limit))
    }

    pub fn held(&self) -> bool {
        self.ratios().all(|(.., held)| held)
    }

    /// `name` gives a router's name from its position.
    pub fn verdicts(&self, name: impl Fn(usize) -> String) -> impl Iterator<Item = (bool, String)> {
        self.ratios().map(move |(position, ratio, held)| {
            let [ours, theirs] = [0, position].map(|it| rounded(self.best_s[it], 3));
            let ([first, router], Self { limit, rounds, .. }) = ([0, position].map(&name), self);
            let measured = format!("{theirs} s against {ours} s, the best of {rounds} rounds each");
            (
                held,
                format!(
                    "{router} takes {ratio:.2} times as long as {first} ({measured}); the limit is {limit}"
                ),
            )
        })
    }
}

impl fmt::Display for Slowdown {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.verdicts(|position| format!("router {}", label(position)))
            .try_for_each(|(held, words)| writeln!(f, "{:<10} {words}", verdict_word(held)))
    }
}
