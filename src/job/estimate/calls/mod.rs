//! How many calls of several rates a network that is always connected turns away.

mod fixed_point;
pub mod keys;
mod least_loaded;
mod network;
mod simulation;

use std::time::Instant;

use serde::Serialize;

pub use network::LossNetwork;
pub use simulation::check_length;

use crate::scenario::{CALL_ROUTINGS, Scenario};
use crate::units::NodeId;
use crate::units::confidence::Estimate;
use fixed_point::FixedPoint;

#[derive(Serialize)]
pub struct Blocking {
    pub routing: &'static str,
    pub converged: bool,
    pub rounds: usize,
    /// The share of all calls that is blocked.
    pub overall: f64,
    pub calls: Vec<Calls>,
    /// The links that calls use, the fullest first.
    pub links: Vec<LinkLoad>,
    pub simulation: Option<CrossCheck>,
}

#[derive(Serialize)]
pub struct Calls {
    pub from: NodeId,
    pub to: NodeId,
    pub rate_bps: u64,
    pub erlangs: f64,
    pub blocking: f64,
    pub simulated: Option<Estimate>,
}

#[derive(Serialize)]
pub struct LinkLoad {
    pub from: NodeId,
    pub to: NodeId,
    pub circuits: usize,
    pub utilisation: f64,
}

#[derive(Serialize)]
pub struct CrossCheck {
    pub calls: u64,
    pub overall: Estimate,
    /// How far the fixed point is from the simulation, as a mean over the kinds of call.
    pub mean_error: f64,
    pub largest_error: f64,
    pub fixed_point_s: f64,
    pub simulation_s: f64,
}

impl Blocking {
    /// Estimates the blocking, and simulates `simulated` calls as well if that is given.
    pub fn of(network: &LossNetwork, scenario: &Scenario, simulated: Option<u64>) -> Self {
        let (nodes, started) = (&scenario.network.nodes, Instant::now());
        let point = FixedPoint::of(network);
        let kinds = network.pairs.iter().enumerate().flat_map(|(position, pair)| {
            (0..pair.erlangs.len())
                .filter(|&class| pair.erlangs[class] > 0.0)
                .map(move |class| (position, class))
        });
        let kinds: Vec<_> = kinds.collect();
        let describe = |&(pair, class): &(usize, usize)| {
            let (pair, width) = (&network.pairs[pair], network.widths[class]);
            Calls {
                from: nodes[pair.from],
                to: nodes[pair.to],
                rate_bps: width as u64 * network.circuit_bps,
                erlangs: pair.erlangs[class],
                blocking: point.blocking(&pair.routes, width),
                simulated: None,
            }
        };
        let mut calls: Vec<_> = kinds.iter().map(describe).collect();
        let fixed_point_s = started.elapsed().as_secs_f64();

        let simulation = simulated.map(|count| {
            let started = Instant::now();
            let (each, overall) = simulation::simulate(network, &kinds, count, scenario.seed);
            let simulation_s = started.elapsed().as_secs_f64();
            calls.iter_mut().zip(each).for_each(|(calls, estimate)| calls.simulated = Some(estimate));
            let errors: Vec<_> =
                calls.iter().filter_map(|it| Some((it.blocking - it.simulated?.mean?).abs())).collect();
            let mean_error = errors.iter().sum::<f64>() / errors.len() as f64;
            let largest_error = errors.into_iter().fold(0.0, f64::max);
            let calls = count - count % simulation::BATCHES;
            CrossCheck { calls, overall, mean_error, largest_error, fixed_point_s, simulation_s }
        });
        let links = network.links.iter().zip(&point.freedom).map(|(&(link, circuits), at_least)| {
            let (link, free) = (&scenario.network.links[link], at_least[1..].iter().sum::<f64>());
            let utilisation = (circuits as f64 - free) / circuits.max(1) as f64;
            LinkLoad { from: nodes[link.from], to: nodes[link.to], circuits, utilisation }
        });
        let mut links: Vec<_> = links.collect();
        links.sort_by(|a, b| b.utilisation.total_cmp(&a.utilisation));
        let erlangs: f64 = calls.iter().map(|it| it.erlangs).sum();
        Self {
            routing: CALL_ROUTINGS[usize::from(network.is_least_loaded)],
            converged: point.has_converged,
            rounds: point.rounds,
            overall: calls.iter().map(|it| it.erlangs / erlangs * it.blocking).sum(),
            calls,
            links,
            simulation,
        }
    }
}
