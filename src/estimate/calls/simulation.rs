//! The same calls one by one, to hold the fixed point against. Calls arrive as Poisson streams and
//! all last an exponential time of one mean, so the next event is a draw and needs no clock.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::weighted::WeightedAliasIndex;

use super::network::LossNetwork;
use crate::study::Estimate;

/// Neighbouring calls share their fate, so errors come from the spread between long batches.
pub const BATCHES: u64 = 20;
/// In mean lengths of a call.
const WARM_UP: f64 = 20.0;

struct Exchange<'a> {
    network: &'a LossNetwork,
    random: ChaCha8Rng,
    free: Vec<usize>,
    calls: Vec<(&'a [usize], usize)>,
}

impl Exchange<'_> {
    /// Ends the calls that end before the next one comes.
    fn wait(&mut self, erlangs: f64) {
        loop {
            let draw = self.random.random::<f64>() * (erlangs + self.calls.len() as f64);
            if draw >= self.calls.len() as f64 {
                return;
            }
            let (route, width) = self.calls.swap_remove(draw as usize);
            route.iter().for_each(|&link| self.free[link] += width);
        }
    }

    /// Gives whether the call gets through.
    fn offer(&mut self, pair: usize, class: usize) -> bool {
        let width = self.network.widths[class];
        let room = |route: &Vec<usize>| route.iter().map(|&link| self.free[link]).min().unwrap_or(usize::MAX);
        let best = self.network.pairs[pair]
            .routes
            .iter()
            .rev()
            .map(|route| (room(route), route))
            .max_by_key(|it| it.0);
        let Some((_, route)) = best.filter(|&(room, _)| room >= width) else { return false };
        route.iter().for_each(|&link| self.free[link] -= width);
        if !route.is_empty() {
            self.calls.push((route, width));
        }
        true
    }
}

/// The share that is blocked of each of `kinds`, which are a pair and a class, and then of all.
pub fn simulate(
    network: &LossNetwork,
    kinds: &[(usize, usize)],
    calls: u64,
    seed: u64,
) -> (Vec<Estimate>, Estimate) {
    let loads: Vec<_> = kinds.iter().map(|&(pair, class)| network.pairs[pair].erlangs[class]).collect();
    let erlangs: f64 = loads.iter().sum();
    let Ok(picker) = WeightedAliasIndex::new(loads) else { return Default::default() };
    let free = network.links.iter().map(|&(_, circuits)| circuits).collect();
    let mut exchange = Exchange { network, random: ChaCha8Rng::seed_from_u64(seed), free, calls: Vec::new() };
    let mut batch = |calls: u64| {
        let mut counts = vec![[0u64; 2]; kinds.len() + 1];
        for _ in 0..calls {
            exchange.wait(erlangs);
            let kind = exchange.random.sample(&picker);
            let is_through = exchange.offer(kinds[kind].0, kinds[kind].1);
            [kind, kinds.len()].into_iter().for_each(|it| counts[it][usize::from(is_through)] += 1);
        }
        counts
    };
    batch(((WARM_UP * erlangs) as u64).min(calls));
    let batches: Vec<_> = (0..BATCHES).map(|_| batch(calls / BATCHES)).collect();
    let estimate = |kind: usize| {
        let counts = batches.iter().map(|batch| batch[kind]).filter(|counts| *counts != [0, 0]);
        let shares: Vec<_> =
            counts.map(|[blocked, through]| blocked as f64 / (blocked + through) as f64).collect();
        Estimate::of(&shares, 0.95)
    };
    ((0..kinds.len()).map(estimate).collect(), estimate(kinds.len()))
}
