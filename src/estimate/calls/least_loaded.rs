//! One round of the fixed point, where a call takes the route whose fullest link has the most free
//! circuits, and the earliest of equals. What a link is offered then depends on how full it is.

use super::fixed_point::Freedom;
use super::link::free_circuits;
use super::network::LossNetwork;

/// Gives each link's state if all the others were as in `freedom`.
pub fn respond(network: &LossNetwork, freedom: &Freedom, next: &mut Freedom) {
    let classes = network.widths.len();
    let length = freedom.iter().map(Vec::len).max().unwrap_or(2);
    // By link, class and free circuits.
    let mut loads: Vec<_> = freedom.iter().map(|link| vec![0.0; link.len() * classes]).collect();
    let mut on_routes = Vec::new();
    let [mut wins, mut elsewhere, mut taken, mut below] = [(); 4].map(|()| vec![0.0; length]);
    for pair in &network.pairs {
        on_routes.resize(on_routes.len().max(pair.routes.len()), vec![0.0; length]);
        for (route, on_route) in pair.routes.iter().zip(&mut on_routes) {
            on_all(route.iter().map(|&link| &freedom[link]), on_route);
        }
        for (position, route) in pair.routes.iter().enumerate() {
            // `wins[g]`: that this route is chosen if it has `g` circuits free.
            wins.fill(1.0);
            for (other, rival) in
                on_routes[..pair.routes.len()].iter().enumerate().filter(|it| it.0 != position)
            {
                let beating = &rival[usize::from(other > position)..];
                wins.iter_mut().zip(beating).for_each(|(wins, beating)| *wins *= 1.0 - beating);
            }
            for &link in route {
                on_all(
                    route.iter().filter(|&&other| other != link).map(|&other| &freedom[other]),
                    &mut elsewhere,
                );
                // With `f` free here, the route has `f` or else the fewer that its other links have.
                // `below[f]` is the chance of being chosen with fewer, and `taken[f]` at all.
                let (states, mut sum) = (freedom[link].len() - 1, 0.0);
                let inputs = wins.iter().zip(elsewhere.iter().zip(&elsewhere[1..]));
                for ((taken, below), (wins, (here, above))) in
                    taken[..states].iter_mut().zip(&mut below).zip(inputs)
                {
                    (*below, *taken) = (sum, sum + here * wins);
                    sum += (here - above) * wins;
                }
                let by_class =
                    loads[link].chunks_mut(states + 1).zip(network.widths.iter().zip(&pair.erlangs));
                for (loads, (&width, erlangs)) in by_class.filter(|&(_, (&width, _))| width < states) {
                    let too_narrow = below[width];
                    let each = loads[width..].iter_mut().zip(&taken[width..states]);
                    each.for_each(|(load, taken)| *load += erlangs * (taken - too_narrow));
                }
            }
        }
    }
    for (link, loads) in next.iter_mut().zip(&loads) {
        let stride = link.len();
        free_circuits(&network.widths, |class, free| loads[class * stride + free].max(0.0), link);
    }
}

/// Sets `chances[f]` to the chance that all of `links` have at least `f` circuits free.
fn on_all<'a>(links: impl Iterator<Item = &'a Vec<f64>>, chances: &mut [f64]) {
    chances.fill(1.0);
    for link in links {
        chances.iter_mut().zip(link).for_each(|(chance, here)| *chance *= here);
        chances[link.len()..].fill(0.0);
    }
}
