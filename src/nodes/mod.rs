//! `emulate`: a scenario on whole, unmodified HDTN nodes, on the wall clock. `docs/emulate.md` has the story.

mod bundle;
mod config;

mod lab;
mod node;
mod operator;
mod relay;
mod tap;

pub use config::export;

pub use lab::{Lab, Lag, lead_time};
pub use operator::jitter;

use crate::hdtn::{LARGEST_DATAGRAM, NodeConfig, UserConfig, beyond_real_nodes};
use crate::input::Problem;
use crate::scenario::{ConvergenceLayer, Message, OutageReport, Scenario};
use crate::units::Size;

/// Refuses what real nodes cannot honour, or what cannot be seen of them from outside.
pub fn check(scenario: &Scenario, user: UserConfig) -> Result<(), Problem> {
    let refuse = |key: &str, why: &str| {
        Err(Problem::new(key, format!("real nodes cannot honour this: {why}"), "leave it out"))
    };
    if let Some((key, why)) = beyond_real_nodes(scenario).first() {
        return refuse(key, why);
    } else if scenario.router_events.iter().any(|it| matches!(it.message, Message::InertMessage(_))) {
        return refuse("router_event", "only neighbour_full can be brought about from outside a node");
    } else if !scenario.hdtn_nodes.layer.is_over_tcp()
        && scenario.links.iter().any(|it| it.told == OutageReport::InitiallyDown)
    {
        let cause = "only an outduct over TCP starts down";
        return Err(Problem::new(
            "outage.told_by",
            cause,
            "set convergence_layer to stcp or tcpcl in [hdtn_node]",
        ));
    }
    (0..scenario.links.len())
        .try_for_each(|link| NodeConfig::of_outduct(scenario, user, link).check_pipeline(user))?;
    let Some(first) = scenario.flows.first() else { return Ok(()) };
    let config = NodeConfig::of_node(scenario, user, first.from);
    if config.whole("fragmentBundlesLargerThanBytes")? > 0 {
        return Err(
            config.misfit("fragmentBundlesLargerThanBytes", "an emulation does not follow fragments; give 0")
        );
    }
    let (largest, limit) = (largest_bundle(scenario), Size(config.whole("maxBundleSizeBytes")?));
    if largest > limit {
        return refuse(
            "traffic.size",
            &format!("a bundle has {} bytes, and maxBundleSizeBytes is {}", largest.0, limit.0),
        );
    } else if largest > LARGEST_DATAGRAM && scenario.hdtn_nodes.layer == ConvergenceLayer::Udp {
        let cause =
            format!("a bundle has {} bytes, and a UDP datagram takes {}", largest.0, LARGEST_DATAGRAM.0);
        return Err(Problem::new("traffic.size", cause, "set another convergence_layer in [hdtn_node]"));
    }
    Ok(())
}

fn largest_bundle(scenario: &Scenario) -> Size {
    scenario.hdtn_nodes.size_on_the_wire(scenario.creations().map(|it| it.size).max().unwrap_or(Size(0)))
}
