//! Whole, unmodified HDTN nodes on the wall clock. `docs/emulate.md` has the story.

mod bridge;
mod lab;
mod layout;
mod node;
mod operator;
mod relay;
mod tap;

pub use lab::{Lab, lead_time};
pub use layout::LabLayout;
pub use operator::jitter;

use crate::hdtn::LARGEST_DATAGRAM;
use crate::hdtn::config::ConvergenceLayer;
use crate::host::PrivateNetwork;
use crate::input::Problem;
use crate::scenario::Scenario;
use crate::units::Size;

/// Refuses the sizes and the configs that real nodes would not take, or whose effect cannot be seen from outside.
pub fn check(scenario: &Scenario) -> Result<(), Problem> {
    for (index, link) in scenario.network.links.iter().enumerate() {
        scenario.hdtn_config(link.from).outduct(scenario.hdtn_neighbour(index, link.to))?;
    }
    let Some(first) = scenario.flows.first() else { return Ok(()) };
    let config = scenario.hdtn_config(first.from);
    config.refuse_fragments("an emulation does not follow fragments; give 0")?;
    let (Size(largest), Size(limit)) = (largest_bundle(scenario), config.largest_bundle()?);
    if largest > limit {
        let cause = format!(
            "real nodes cannot honour this: a bundle has {largest} bytes, and maxBundleSizeBytes is {limit}"
        );
        return Err(Problem::new("traffic.size", cause, "leave it out"));
    } else if largest > LARGEST_DATAGRAM.0 && scenario.hdtn_nodes.layer == ConvergenceLayer::Udp {
        let cause = format!("a bundle has {largest} bytes, and a UDP datagram takes {}", LARGEST_DATAGRAM.0);
        return Err(Problem::new("traffic.size", cause, "set another convergence_layer in [hdtn_node]"));
    }
    Ok(())
}

/// HDTN listens on every interface, so its nodes get a network that has only loopback.
pub fn private_network() -> Result<PrivateNetwork, Problem> {
    let remedy = "allow unprivileged user namespaces, as docs/emulate.md describes; --export needs none";
    PrivateNetwork::new().map_err(Problem::cannot("make a private network for the nodes", "emulate", remedy))
}

fn largest_bundle(scenario: &Scenario) -> Size {
    scenario.hdtn_nodes.size_on_the_wire(scenario.creations().map(|it| it.size).max().unwrap_or(Size(0)))
}
