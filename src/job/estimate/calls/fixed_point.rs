//! The reduced-load fixed point: links are taken to be independent, and each is offered the calls
//! that the others let through.

use super::least_loaded;
use super::network::LossNetwork;

/// The most by which any chance changes in the last round.
const TOLERANCE: f64 = 1e-7;
const MOST_ROUNDS: usize = 2_000;
const LEAST_STEP: f64 = 1.0 / 64.0;
/// The weight above which all are scaled down: they grow as powers of the load, and would overflow.
const RESCALE_ABOVE: f64 = 1e150;

/// For each link, the chance that at least so many circuits are free. The last entry of each is 0.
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
    /// Finds the fixed point, starting from an empty network.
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
                respond_on_fixed_routes(network, &freedom, &mut next);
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
            for (chance, change) in freedom.iter_mut().flatten().zip(&last_changes) {
                *chance += step * change;
            }
        }
        Self { freedom, rounds: MOST_ROUNDS, has_converged: false }
    }

    /// The chance that none of `routes` has room for a call of `width` circuits.
    pub fn blocking(&self, routes: &[Vec<usize>], width: usize) -> f64 {
        let is_open = |route: &Vec<usize>| {
            route.iter().map(|&link| at_least(&self.freedom[link], width)).product::<f64>()
        };
        routes.iter().map(|route| 1.0 - is_open(route)).product()
    }
}

/// One round where each call has one route: each link's state if all the others were as in `freedom`.
fn respond_on_fixed_routes(network: &LossNetwork, freedom: &Freedom, next: &mut Freedom) {
    let classes = network.widths.len();
    let mut loads = vec![0.0; freedom.len() * classes];
    for pair in &network.pairs {
        let route = &pair.routes[0];
        for (class, (&width, erlangs)) in network.widths.iter().zip(&pair.erlangs).enumerate() {
            for &link in route {
                let others = route.iter().filter(|&&other| other != link);
                loads[link * classes + class] +=
                    erlangs * others.map(|&it| at_least(&freedom[it], width)).product::<f64>();
            }
        }
    }
    for (link, loads) in next.iter_mut().zip(loads.chunks(classes)) {
        free_circuits(&network.widths, |class, _| loads[class], link);
    }
}

/// The Kaufman–Roberts recursion for one link.
/// Sets `at_least[f]` to the chance that `f` or more circuits are free, for `f` from 0 to one more
/// than the link has. `erlangs(class, free)` is the load offered while so many are free; where that
/// does not depend on `free`, the result is exact.
pub fn free_circuits(widths: &[usize], erlangs: impl Fn(usize, usize) -> f64, at_least: &mut [f64]) {
    let circuits = at_least.len() - 2;
    // First each entry is the weight of exactly so many being free.
    at_least[circuits..].copy_from_slice(&[1.0, 0.0]);
    for free in (0..circuits).rev() {
        let fitting = widths.iter().enumerate().take_while(|&(_, width)| free + width <= circuits);
        let inflow: f64 = fitting
            .map(|(class, &width)| width as f64 * erlangs(class, free + width) * at_least[free + width])
            .sum();
        at_least[free] = inflow * (1.0 / (circuits - free) as f64);
        if at_least[free] > RESCALE_ABOVE {
            at_least[free..].iter_mut().for_each(|weight| *weight /= RESCALE_ABOVE);
        }
    }
    let mut total = 0.0;
    for weight in at_least.iter_mut().rev() {
        total += *weight;
        *weight = total;
    }
    at_least.iter_mut().for_each(|weight| *weight /= total);
}
