//! The keys of a scenario that would bear on real calls, and that the estimate of blocking does not use.

use crate::input::Problem;
use crate::scenario::Scenario;

/// The keys with spaces between them, and what is assumed in their place.
pub const LEFT_OUT: [(&str, &str); 6] = [
    ("traffic", "bundles take no circuits from calls"),
    ("link.loss link.ber link.bursts", "errors on a link block no call"),
    ("link.arq link.tcp", "headers, acknowledgements and repeats take no circuits"),
    ("csma", "each link has the shared channel to itself"),
    ("hf", "each link has an HF channel to itself, at its highest rate"),
    (
        "link.mttf node.mttf link.contact_failure unplanned.failing_contacts",
        "a link carries no calls if this seed makes it fail at all, and otherwise never fails",
    ),
];

pub fn left_out(scenario: &Scenario) -> impl Iterator<Item = Problem> {
    LEFT_OUT.iter().flat_map(move |&(keys, assumed)| {
        keys.split(' ').filter(|key| scenario.has_key(key)).map(move |key| {
            Problem::new(key, format!("the estimate of blocking does not model it: {assumed}"), "it can stay")
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scenario::features::FEATURES;

    /// These shape the links that calls use.
    const USED: [&str; 14] = [
        "plan",
        "plan_*",
        "actual_plan",
        "upload",
        "duration",
        "seed",
        "outage",
        "slip",
        "slip.rate_share",
        "clock",
        "contact",
        "link_types",
        "link.fec",
        "unplanned.opportunistic_contacts",
    ];
    /// These are about bundles, routers or outputs, or only say where another key applies.
    const OF_NO_BEARING: [&str; 17] = [
        "program",
        "kill",
        "thread_order",
        "hdtn_config",
        "link.repeat",
        "link.reorder",
        "link.late_by",
        "node_model",
        "router",
        "route_tables",
        "hdtn_node",
        "custody",
        "node.",
        "statistics",
        "limits",
        "expect",
        "outage.",
    ];
    const COMPANIONS: [&str; 5] = ["link.from", "link.to", "link.mttr", "link.hf", "link.csma"];

    #[test]
    fn each_key_is_used_or_warned_of_or_has_no_bearing_on_calls() {
        let warned = Vec::from_iter(LEFT_OUT.iter().flat_map(|(keys, _)| keys.split(' ')));
        let is_decided = |key: &&str| {
            [&USED[..], &COMPANIONS, &warned].concat().contains(key)
                || key.starts_with("traffic.")
                || OF_NO_BEARING.iter().any(|start| key.starts_with(start))
        };
        let undecided =
            FEATURES.iter().flat_map(|feature| feature.keys.split(' ')).filter(|key| !is_decided(key));
        assert_eq!(Vec::from_iter(undecided), [""; 0]);
    }
}
