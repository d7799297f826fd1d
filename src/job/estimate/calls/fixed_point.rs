//! The reduced-load fixed point: links are taken to be independent, and each is offered the calls
//! that the others let through.

use super::link::free_circuits;
use super::network::LossNetwork;
use super::{fixed_routes, least_loaded};

/// No chance changes by more than this in the last round.
const TOLERANCE: f64 = 1e-7;
const MOST_ROUNDS: usize = 2_000;
const LEAST_STEP: f64 = 1.0 / 64.0;

/// By link: the chance that at least so many circuits are free. The last entry of each is 0.
pub type Freedom = Vec<Vec<f64>>;

pub fn at_least(link: &[f64], circuits: usize) -> f64 {
    link.get(circuits).copied().unwrap_or(0.0)
}

pub struct FixedPoint {
    pub freedom: Freedom,
    pub rounds: usize,
    pub has_converged: bool,
}

impl FixedPoint {
    /// Starts from an empty network.
    pub fn of(network: &LossNetwork) -> Self {
        let mut freedom: Freedom =
            network.links.iter().map(|&(_, circuits)| vec![0.0; circuits + 2]).collect();
        freedom.iter_mut().for_each(|link| free_circuits(&network.widths, |_, _| 0.0, link));
        let (mut next, mut last_changes) = (freedom.clone(), vec![0.0; freedom.iter().map(Vec::len).sum()]);
        let mut step: f64 = 1.0;
        for rounds in 1..=MOST_ROUNDS {
            if network.is_least_loaded {
                least_loaded::respond(network, &freedom, &mut next);
            } else {
                fixed_routes::respond(network, &freedom, &mut next);
            }
            let (mut largest, mut along, mut squares) = (0f64, 0.0, 0.0);
            for ((old, new), last) in
                freedom.iter().flatten().zip(next.iter().flatten()).zip(&mut last_changes)
            {
                let change = new - old;
                largest = largest.max(change.abs());
                along += *last * (*last - change);
                squares += (*last - change) * (*last - change);
                *last = change;
            }
            if largest < TOLERANCE {
                return Self { freedom: next, rounds, has_converged: true };
            }
            // Whole steps would swing to and fro. Aitken's rule finds the share that stops that.
            if rounds > 1 {
                step = if along > 0.0 { (step * along / squares).clamp(LEAST_STEP, 1.0) } else { 1.0 };
            }
            freedom
                .iter_mut()
                .flatten()
                .zip(&last_changes)
                .for_each(|(chance, change)| *chance += step * change);
        }
        Self { freedom, rounds: MOST_ROUNDS, has_converged: false }
    }

    /// That none of `routes` has room for a call of so many circuits.
    pub fn blocking(&self, routes: &[Vec<usize>], width: usize) -> f64 {
        let is_open = |route: &Vec<usize>| {
            route.iter().map(|&link| at_least(&self.freedom[link], width)).product::<f64>()
        };
        routes.iter().map(|route| 1.0 - is_open(route)).product()
    }
}
