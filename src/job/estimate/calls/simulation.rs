//! The same calls one by one, to hold the fixed point against. Calls arrive as Poisson streams and
//! all last an exponential time of one mean, so the next event is a draw and needs no clock.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::weighted::WeightedAliasIndex;

use super::network::LossNetwork;
use crate::input::Problem;
use crate::units::confidence::Estimate;

/// The number of long batches whose spread gives the errors, since neighbouring calls share their fate.
pub const BATCHES: u64 = 20;
/// The length of the warm-up, in mean lengths of a call.
const WARM_UP: f64 = 20.0;
const SHORTEST_BATCH: f64 = 5.0;
/// The longest warm-up, some seconds of work. A longer one must be asked for, by simulating as many calls.
const MOST_WARM_UP_CALLS: u64 = 200_000_000;

/// Refuses a number of calls that cannot warm the network up, and warns of one that is too few for
/// honest intervals.
pub fn check_length(network: &LossNetwork, calls: u64) -> Result<Option<Problem>, Problem> {
    let erlangs: f64 = network.pairs.iter().flat_map(|pair| &pair.erlangs).sum();
    let enough = (erlangs * SHORTEST_BATCH * BATCHES as f64).ceil();
    let problem = |cause| Problem::new("--simulate", cause, format!("simulate at least {enough} calls"));
    if WARM_UP * erlangs > calls.max(MOST_WARM_UP_CALLS) as f64 {
        return Err(problem(format!(
            "{calls} calls cannot warm up a network that is offered {erlangs:.1} erlangs"
        )));
    }
    let cause = format!(
        "{calls} calls last too short a time at {erlangs:.1} erlangs, so the intervals are too narrow"
    );
    Ok(((calls as f64) < enough).then(|| problem(cause)))
}

struct CallSimulator<'a> {
    network: &'a LossNetwork,
    random: ChaCha8Rng,
    free: Vec<usize>,
    calls: Vec<(&'a [usize], usize)>,
}

impl CallSimulator<'_> {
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

    /// Offers a call to the network, and says whether it gets through.
    fn offer(&mut self, pair: usize, class: usize) -> bool {
        let width = self.network.widths[class];
        let room = |route: &Vec<usize>| route.iter().map(|&link| self.free[link]).min().unwrap_or(usize::MAX);
        let routes = self.network.pairs[pair].routes.iter().rev();
        let best = routes.map(|route| (room(route), route)).max_by_key(|it| it.0);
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
    let mut simulator =
        CallSimulator { network, random: ChaCha8Rng::seed_from_u64(seed), free, calls: Vec::new() };
    let mut batch = |calls: u64| {
        let mut counts = vec![[0u64; 2]; kinds.len() + 1];
        for _ in 0..calls {
            simulator.wait(erlangs);
            let kind = simulator.random.sample(&picker);
            let is_through = simulator.offer(kinds[kind].0, kinds[kind].1);
            [kind, kinds.len()].into_iter().for_each(|it| counts[it][usize::from(is_through)] += 1);
        }
        counts
    };
    batch((WARM_UP * erlangs) as u64);
    let batches: Vec<_> = (0..BATCHES).map(|_| batch(calls / BATCHES)).collect();
    let estimate = |kind: usize| blocked_share(&batches.iter().map(|batch| batch[kind]).collect::<Vec<_>>());
    ((0..kinds.len()).map(estimate).collect(), estimate(kinds.len()))
}

/// The blocked share, from each batch's blocked and carried calls. A mean of shares would be biased for a
/// rare kind of call, so this is the ratio of the totals, with the batches' residuals for its error.
fn blocked_share(batches: &[[u64; 2]]) -> Estimate {
    let [blocked, carried] =
        [0, 1].map(|outcome| batches.iter().map(|batch| batch[outcome]).sum::<u64>() as f64);
    let offered = blocked + carried;
    if offered == 0.0 {
        return Estimate::default();
    }
    let (share, mean_offered) = (blocked / offered, offered / batches.len() as f64);
    let adjusted = |&[blocked, carried]: &[u64; 2]| {
        share + (blocked as f64 - share * (blocked + carried) as f64) / mean_offered
    };
    let estimate = Estimate::of(&batches.iter().map(adjusted).collect::<Vec<_>>(), 0.95);
    // What was never seen in so many calls may still have this chance: the rule of three.
    let unseen = (3.0 / offered).min(1.0);
    Estimate {
        mean: Some(share),
        ci_low: if carried == 0.0 { Some(1.0 - unseen) } else { estimate.ci_low },
        ci_high: if blocked == 0.0 { Some(unseen) } else { estimate.ci_high },
        ..estimate
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_share_is_of_all_calls_and_never_certain() {
        assert_eq!(blocked_share(&[[1, 0], [0, 0], [1, 8]]).mean, Some(0.2));
        let none = blocked_share(&[[0, 100], [0, 200]]);
        assert_eq!([none.mean, none.ci_low, none.ci_high], [0.0, 0.0, 0.01].map(Some));
    }
}
