//! HDTN's messages: little-endian C structs, each with a `u16` type at the start of its header.

use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::host::Fault;
use crate::units::{NodeId, Rate, Time};

const BUNDLE_TO_ROUTER: u16 = 0x000A;
const BUNDLE_FROM_ROUTER: u16 = 0x000B;
const LINK_UP: u16 = 0xFC03;
const LINK_DOWN: u16 = 0xFC04;
const ROUTE_UPDATE: u16 = 0xFC07;
const LINK_STATUS: u16 = 0xFC08;
const CAPABILITIES: u16 = 0x5558;
const DEPLETED_STORAGE: u16 = 0x5559;

/// A part of a node that subscribes to what the router publishes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Module {
    Egress,
    Ingress,
    Storage,
}

/// Starts a published message that every module is to get.
const TO_ALL: &[u8; 8] = b"aaaaaaaa";
pub const TOPICS: [(Module, &[u8]); 3] =
    [(Module::Egress, b"b"), (Module::Ingress, b"aa"), (Module::Storage, b"aaa")];
pub const NO_ROUTE: NodeId = NodeId(u64::MAX);

fn words(words: &[u64]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}

/// Call only on a frame whose length has been checked.
fn word(frame: &[u8], index: usize) -> u64 {
    u64::from_le_bytes(frame.as_chunks().0[index])
}

fn unexpected(wanted: &str, message: &[Vec<u8>]) -> Fault {
    let first = message.first().map_or(&[][..], Vec::as_slice);
    let start = &first[..first.len().min(16)];
    Fault::Nonsense(format!("{} bytes starting {start:02x?}, in place of {wanted}", first.len()))
}

/// The destination and its next hop. 1.0 appends an unused list of hops.
pub fn route_update(message: &[Vec<u8>]) -> Result<(NodeId, Option<NodeId>), Fault> {
    match message {
        [frame] if matches!(frame.len(), 24 | 184) && word(frame, 0) as u16 == ROUTE_UPDATE => {
            Ok((NodeId(word(frame, 2)), Some(NodeId(word(frame, 1))).filter(|&hop| hop != NO_ROUTE)))
        }
        _ => Err(unexpected("a route update", message)),
    }
}

/// What the router publishes about an outduct, from 1.1 on.
pub struct LinkEvent {
    /// Storage releases bundles by it, and egress sets its rate by it.
    pub reader: Module,
    pub outduct: u64,
    pub up: bool,
    pub rate_bps: u64,
}

/// Reads what the router has published. Gives `None` for its answer to a bundle, which is a fixed test bundle in every release.
pub fn link_event(message: &[Vec<u8>]) -> Result<Option<LinkEvent>, Fault> {
    match message {
        [frame] if frame.len() == 32 && matches!(word(frame, 1) as u16, LINK_UP | LINK_DOWN) => {
            let reader = TOPICS.iter().rfind(|(_, topic)| frame.starts_with(topic));
            let (outduct, up, rate_bps) = (word(frame, 2), word(frame, 1) as u16 == LINK_UP, word(frame, 3));
            Ok(reader.map(|&(reader, _)| LinkEvent { reader, outduct, up, rate_bps }))
        }
        [frame, _] if frame.len() == 32 && word(frame, 1) as u16 == BUNDLE_FROM_ROUTER => Ok(None),
        _ => Err(unexpected("a link change", message)),
    }
}

/// A BPv7 bundle for the router itself (RFC 9171, 4.3), with no CRC and an empty payload, from 1.1 on.
pub fn bundle_to_router() -> [Vec<u8>; 2] {
    let endpoint = [0x82, 2, 0x82, 1, 2];
    let primary = [&[0x88, 7, 0, 0][..], &endpoint, &endpoint, &endpoint, &[0x82, 1, 0, 1]].concat();
    let payload = [0x85, 1, 1, 0, 0, 0x40];
    [words(&[BUNDLE_TO_ROUTER.into(), 0, 0, 0]), [&[0x9F][..], &primary, &payload, &[0xFF]].concat()]
}

/// Tells a router from 1.1 on that egress has seen a link fail or recover.
pub fn link_status(outduct: usize, up: bool, unix_time: Time) -> Vec<u8> {
    words(&[LINK_STATUS.into(), up.into(), outduct as u64, unix_time.whole_seconds()])
}

/// Tells a router from 1.1 on that storage has had a refusal of custody from this node.
pub fn depleted_storage(node: NodeId) -> Vec<u8> {
    words(&[DEPLETED_STORAGE.into(), node.0])
}

/// The call of the API that uploads a plan, from 1.1 on. A frame that names the caller goes before it.
pub fn plan_upload(plan: &str) -> Vec<u8> {
    json!({"apiCall": "upload_contact_plan", "contactPlanJson": plan}).to_string().into_bytes()
}

/// The call of the API by which an operator takes a link down or brings it up, from 1.2 on.
pub fn link_command(outduct: usize, up: bool) -> Vec<u8> {
    let call = if up { "set_link_up" } else { "set_link_down" };
    json!({"apiCall": call, "outductIndex": outduct}).to_string().into_bytes()
}

pub fn api_answer(message: &[Vec<u8>]) -> Result<(), Fault> {
    let body: Option<serde_json::Value> = message.last().and_then(|frame| serde_json::from_slice(frame).ok());
    let has_succeeded = body.is_some_and(|body| body["success"] == true || body["success"] == "true");
    if has_succeeded { Ok(()) } else { Err(unexpected("the success of a call to its API", message)) }
}

/// The frame before [`capabilities`], from 1.1 on.
pub fn capabilities_header() -> Vec<u8> {
    words(&[CAPABILITIES.into(), 0, 0, 0])
}

/// The frame before [`capabilities`] in 1.0.
pub fn scheduler_capabilities_header(stamp: Time) -> Vec<u8> {
    [&TO_ALL[..], &words(&[CAPABILITIES.into(), 0, 0, 0, 0, 0, stamp.whole_seconds()])].concat()
}

#[derive(Default)]
pub struct Outduct {
    pub next_hop: NodeId,
    pub destinations: Vec<NodeId>,
    pub is_initially_down: bool,
}

pub fn capabilities(outducts: &[Outduct]) -> Vec<u8> {
    let outducts = outducts.iter().enumerate().map(|(index, outduct)| {
        let endpoints: Vec<_> = outduct.destinations.iter().map(|node| format!("ipn:{node}.*")).collect();
        json!({
            "outductArrayIndex": index,
            "maxBundlesInPipeline": 1,
            "maxBundleSizeBytesInPipeline": 1_000_000,
            "nextHopNodeId": outduct.next_hop.0,
            "assumedInitiallyDown": outduct.is_initially_down,
            "finalDestinationEidsList": endpoints,
        })
    });
    json!({ "outductCapabilityTelemetryList": outducts.collect::<Vec<_>>() }).to_string().into_bytes()
}

/// What the scheduler of 1.0 publishes when a link changes.
#[derive(Clone, Copy)]
pub struct SchedulerEvent {
    pub up: bool,
    /// An outage, rather than a contact's edge.
    pub physical: bool,
    pub outduct: usize,
    pub rate: Rate,
    pub duration: Time,
    pub from: NodeId,
    pub to: NodeId,
    /// This becomes the router's clock.
    pub stamp: Time,
}

impl SchedulerEvent {
    pub fn to_bytes(self) -> Vec<u8> {
        let kind = if self.up { LINK_UP } else { LINK_DOWN };
        let fields = [
            u64::from(kind) | u64::from(self.physical) << 56,
            self.outduct as u64,
            self.rate.to_bps(),
            self.duration.whole_seconds(),
            self.from.0,
            self.to.0,
            self.stamp.whole_seconds(),
        ];
        [&TO_ALL[..], &words(&fields)].concat()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_route_updates_of_both_sizes() {
        let mut frame = vec![0; 24];
        (frame[0], frame[1], frame[8], frame[16]) = (0x07, 0xFC, 2, 9);
        assert_eq!(route_update(&[frame.clone()]).unwrap(), (NodeId(9), Some(NodeId(2))));
        frame[8..16].fill(0xFF);
        frame.resize(184, 0);
        assert_eq!(route_update(&[frame]).unwrap(), (NodeId(9), None));
    }

    #[test]
    fn any_other_frame_is_nonsense() {
        for length in 0..200 {
            let message = [vec![b'a'; length]];
            assert!(matches!(route_update(&message), Err(Fault::Nonsense(_))));
            assert!(matches!(link_event(&message), Err(Fault::Nonsense(_))));
        }
    }
}
