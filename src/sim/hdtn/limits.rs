//! Stops a run of HDTN's nodes whose work has no useful end, by the scenario's `[limits]`.

use super::HdtnEngine;
use super::bundle::{HdtnBundle, Payload};
use crate::plan::NodeIndex;
use crate::sim::history::History;
use crate::sim::{Halt, over_limit};
use crate::units::Time;

/// The hops that are told one by one, before a loop's laps are counted.
const HOPS_TOLD: u64 = 200;

impl<H: History> HdtnEngine<'_, H> {
    /// Takes note of a hop in a routing loop, and fails if the loop's pace would take the run over its limit.
    pub(super) fn count_loop_hop(&mut self, bundle: &HdtnBundle) -> Result<(), Halt> {
        let (scenario, network, path) = (self.scenario, &self.scenario.network, &bundle.track.path);
        // Custody and LTP make copies, whose events cannot be told apart.
        let is_single =
            !bundle.wants_custody && matches!(bundle.payload, Payload::Data(_)) && !scenario.has_ltp;
        if is_single && path.hops() >= HOPS_TOLD {
            self.history.follow(bundle.track.id);
        }
        let lap = || path.lap().iter().filter_map(|&node| network.index_of(node));
        // A hop limit ends a loop long before its pace says anything.
        let pace =
            self.loop_hops.add(1, self.now).filter(|it| it.is_finite() && !scenario.hdtn_nodes.is_bpv7);
        let to_come = pace.map_or(0.0, |pace| pace * (self.next_change(lap()) - self.now).0 as f64);
        let (total, limit) = (self.loop_hops.total_with(to_come as u64), scenario.limits.loop_hops);
        if total <= limit {
            return Ok(());
        }
        let names = Vec::from_iter(path.lap().iter().chain(path.lap().first()).map(|&it| network.label(it)));
        let cause = format!(
            "bundles for node {} are in the routing loop {}, and HDTN's nodes simulate each lap: about {total} hops, \
             above the limit of {limit}",
            network.label(network.nodes[bundle.destination]),
            names.join(" → ")
        );
        Err(over_limit("loop_hops", self.now, &cause, "set bundle_version = 7, whose hop limit ends a loop")
            .into())
    }

    /// The first change of a link or a route that may come at one of `nodes`.
    fn next_change(&self, nodes: impl Iterator<Item = NodeIndex>) -> Time {
        let (scenario, now) = (self.scenario, self.now);
        let changes = nodes.flat_map(|node| {
            let edges = scenario.network.outgoing(node).map(|link| {
                scenario.network.links[link].timeline.next_edge(now).min(scenario.links[link].next_edge(now))
            });
            edges.chain(self.routing[node].next_own_change(scenario.custody.is_some()))
        });
        changes.fold(scenario.duration, Time::min)
    }

    pub(super) fn check_limits(&self) -> Result<(), Halt> {
        let limits = self.scenario.limits;
        let (key, what, remedy) = if self.custody_timeouts > limits.custody_timeouts {
            ("custody_timeouts", "custody time-outs", "set a longer `timeout`")
        } else if self.repeated_frames > limits.frames {
            ("frames", "repeated LTP segments", "shorten the run")
        } else {
            return Ok(());
        };
        let cause = format!("there have been more {what} than this limit allows");
        Err(over_limit(key, self.now, &cause, remedy).into())
    }
}
