//! One round of the fixed point, where each call has one route.

use super::fixed_point::{Freedom, at_least};
use super::link::free_circuits;
use super::network::LossNetwork;

/// Gives each link's state if all the others were as in `freedom`.
pub fn respond(network: &LossNetwork, freedom: &Freedom, next: &mut Freedom) {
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
