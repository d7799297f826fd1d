//! The configs by which HDTN's applications, such as `bpgen-async` and `bpsink-async`, reach their node over STCP.

use serde_json::json;

use crate::units::NodeId;

pub fn outducts(node: NodeId, port: u16) -> String {
    let outduct = json!({
        "name": "to the node",
        "convergenceLayer": "stcp",
        "nextHopNodeId": node,
        "remoteHostname": "127.0.0.1",
        "remotePort": port,
        "maxNumberOfBundlesInPipeline": 50,
        "maxSumOfBundleBytesInPipeline": 200_000_000,
        "keepAliveIntervalSeconds": 15,
    });
    format!("{:#}\n", json!({"outductConfigName": "dtn-cosim", "outductVector": [outduct]}))
}

pub fn inducts(port: u16) -> String {
    format!("{:#}\n", json!({"inductConfigName": "dtn-cosim", "inductVector": [induct(port)]}))
}

/// An induct that loses nothing of a burst.
pub(super) fn induct(port: u16) -> serde_json::Value {
    json!({
        "name": "applications",
        "convergenceLayer": "stcp",
        "boundPort": port,
        "numRxCircularBufferElements": 200,
        "keepAliveIntervalSeconds": 15,
    })
}
