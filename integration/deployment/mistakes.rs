//! One mistake of each kind, made in a sound deployment.

use serde_json::json;

use super::{CHAIN, INDUCT, OUTDUCT, TRAFFIC, lab, read, set};
use crate::support::Case;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    /// No bundle arrives, and a run names the key.
    Named,
    /// The same, but the model refuses to run.
    NamedByRealNodes,
    /// A real node exits.
    Exits,
}

pub struct Mistake {
    pub kind: &'static str,
    pub layer: &'static str,
    /// The key on whose line it is reported.
    pub key: &'static str,
    pub outcome: Outcome,
    pub make: fn(&Case),
}

impl Mistake {
    pub fn made(&self) -> Case {
        let case = lab(&CHAIN, self.layer, TRAFFIC);
        (self.make)(&case);
        case
    }
}

/// Gives node 2 an STCP induct at the port of its first.
fn other_layer(case: &Case) {
    let port = read(case, "lab/node-2.json").pointer(INDUCT).unwrap()["boundPort"].clone();
    let induct = json!({"name": "", "convergenceLayer": "stcp", "boundPort": port, "numRxCircularBufferElements": 9, "keepAliveIntervalSeconds": 15});
    set(case, 2, "/inductsConfig", "inductVector", [induct]);
}

/// Puts an outduct to nowhere ahead of node 1's own, with the same port and engine.
fn shared_engine(case: &Case) {
    twice(case, 1, "outductsConfig", "outductVector");
    [("nextHopNodeId", 4), ("remotePort", 4_000)]
        .into_iter()
        .for_each(|(key, value)| set(case, 1, OUTDUCT, key, value));
}

fn twice(case: &Case, node: u64, table: &str, list: &str) {
    let first = read(case, &format!("lab/node-{node}.json"))[table][list][0].clone();
    set(case, node, &format!("/{table}"), list, [first.clone(), first]);
}

const fn mistake(
    kind: &'static str,
    layer: &'static str,
    key: &'static str,
    outcome: Outcome,
    make: fn(&Case),
) -> Mistake {
    Mistake { kind, layer, key, outcome, make }
}

pub fn all() -> Vec<Mistake> {
    use Outcome::{Exits, Named, NamedByRealNodes};
    const BYTES: &str = "maxSumOfBundleBytesInPipeline";
    const PIPELINE: &str = "maxNumberOfBundlesInPipeline";
    const PACKET: &str = "maxLtpReceiveUdpPacketSizeBytes";
    let wrong_port = |it: &Case| set(it, 1, OUTDUCT, "remotePort", 4_000);
    vec![
        mistake("refused", "udp", "isAcsAwar", Exits, |it| set(it, 2, "", "isAcsAwar", true)),
        mistake("no_start", "udp", BYTES, Exits, |it| set(it, 1, OUTDUCT, BYTES, 19_999_999)),
        mistake("no_start", "udp", "nextHopNodeId", Exits, |it| {
            twice(it, 1, "outductsConfig", "outductVector")
        }),
        mistake("ltp_engine", "ltp", "remoteLtpEngineId", Named, shared_engine),
        mistake("no_disk", "udp", "storageDiskConfigVector", Exits, |it| {
            // A node stores what it is to fragment.
            set(it, 2, "", "fragmentBundlesLargerThanBytes", 1_000);
            set(it, 2, "/storageConfig", "storageDiskConfigVector", json!([]))
        }),
        mistake("port_collision", "stcp", "boundPort", Exits, |it| {
            twice(it, 2, "inductsConfig", "inductVector")
        }),
        mistake("pipeline", "stcp", PIPELINE, NamedByRealNodes, |it| set(it, 1, OUTDUCT, PIPELINE, 1)),
        mistake("no_outduct", "udp", "outductVector", Named, |it| set(it, 2, OUTDUCT, "nextHopNodeId", 4)),
        mistake("no_induct", "udp", "remotePort", Named, wrong_port),
        mistake("no_induct", "stcp", "remotePort", Named, wrong_port),
        mistake("no_induct", "ltp", "remotePort", Named, wrong_port),
        mistake("no_induct", "stcp", "outductVector", Named, |it| {
            set(it, 3, "/outductsConfig", "outductVector", json!([]))
        }),
        mistake("layer_mismatch", "tcpcl", "convergenceLayer", Named, other_layer),
        mistake("layer_mismatch", "udp", "convergenceLayer", Named, other_layer),
        mistake("ltp_engine", "ltp", "thisLtpEngineId", Named, |it| {
            set(it, 1, OUTDUCT, "thisLtpEngineId", 77)
        }),
        mistake("ltp_reports", "ltp", "ltpRemoteUdpPort", Named, |it| {
            set(it, 2, INDUCT, "ltpRemoteUdpPort", 4_000)
        }),
        mistake("ltp_engine", "ltp", "clientServiceId", Named, |it| {
            set(it, 2, OUTDUCT, "clientServiceId", 2)
        }),
        mistake("size", "ltp", PACKET, Named, |it| set(it, 2, "", PACKET, 1_000)),
        mistake("tls", "tcpcl", "tlsIsRequired", Named, |it| set(it, 1, OUTDUCT, "tlsIsRequired", true)),
        mistake("tls", "tcpcl", "tlsIsRequired", Named, |it| set(it, 2, INDUCT, "tlsIsRequired", true)),
    ]
}
