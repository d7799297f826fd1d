//! How many circuits of one link are free, by the Kaufman–Roberts recursion.

/// Weights grow as powers of the load, and are scaled down before they overflow.
const RESCALE_ABOVE: f64 = 1e150;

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
