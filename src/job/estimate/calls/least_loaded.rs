//! One round of the fixed point, where a call takes the route whose fullest link has the most free
//! circuits, and the earliest of equals. What a link is offered then depends on how full it is.

use super::fixed_point::{Freedom, at_least, free_circuits};
use super::network::LossNetwork;

/// Gives each link's state if all the others were as in `freedom`.
pub fn respond(network: &LossNetwork, freedom: &Freedom, next: &mut Freedom) {
    let classes = network.widths.len();
    let length = freedom.iter().map(Vec::len).max().unwrap_or(2);
    // By link, class and free circuits: how much more is offered than with one circuit fewer.
    let mut loads: Vec<_> = freedom.iter().map(|link| vec![0.0; link.len() * classes]).collect();
    let mut on_routes = Vec::new();
    let [mut wins, mut gains, mut rises] = [(); 3].map(|()| vec![0.0; length]);
    for pair in &network.pairs {
        on_routes.resize_with(on_routes.len().max(pair.routes.len()), || vec![0.0; length]);
        for (route, on_route) in pair.routes.iter().zip(&mut on_routes) {
            on_route.fill(1.0);
            route.iter().for_each(|&link| multiply(on_route, &freedom[link]));
        }
        for (position, route) in pair.routes.iter().enumerate() {
            // `wins[f]`: that this route is chosen if it has `f` circuits free.
            wins.fill(1.0);
            for (other, rival) in
                on_routes[..pair.routes.len()].iter().enumerate().filter(|it| it.0 != position)
            {
                let beating = &rival[usize::from(other > position)..];
                wins.iter_mut().zip(beating).for_each(|(wins, beating)| *wins *= 1.0 - beating);
            }
            gains[1..]
                .iter_mut()
                .zip(wins[1..].iter().zip(&wins))
                .for_each(|(gain, (more, fewer))| *gain = more - fewer);
            for &link in route {
                // One more free circuit here helps the route only if its other links have as many.
                let others = || route.iter().filter(|&&other| other != link).map(|&other| &freedom[other]);
                rises.copy_from_slice(&gains);
                others().for_each(|other| multiply(&mut rises, other));
                let by_class =
                    loads[link].chunks_mut(freedom[link].len()).zip(network.widths.iter().zip(&pair.erlangs));
                for (loads, (&width, erlangs)) in by_class.filter(|(loads, (width, _))| **width < loads.len())
                {
                    loads[width] +=
                        erlangs * wins[width] * others().map(|other| at_least(other, width)).product::<f64>();
                    loads[width + 1..]
                        .iter_mut()
                        .zip(&rises[width + 1..])
                        .for_each(|(load, rise)| *load += erlangs * rise);
                }
            }
        }
    }
    for (link, loads) in next.iter_mut().zip(&mut loads) {
        let stride = link.len();
        for loads in loads.chunks_mut(stride) {
            (1..stride).for_each(|free| loads[free] += loads[free - 1]);
        }
        free_circuits(&network.widths, |class, free| loads[class * stride + free].max(0.0), link);
    }
}

/// Multiplies each `chances[f]` by the chance that `link` has at least `f` circuits free.
fn multiply(chances: &mut [f64], link: &[f64]) {
    chances.iter_mut().zip(link).for_each(|(chance, here)| *chance *= here);
    chances[link.len()..].fill(0.0);
}
