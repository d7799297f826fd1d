//! HDTN's messages: little-endian C structs, each with a `u16` type at the start of its header.

use serde_json::json;

use super::contract::EPOCH_S;
use crate::router::process::Fault;
use crate::units::{NodeId, Rate, Time};

const LINK_UP: u16 = 0xFC03;
const LINK_DOWN: u16 = 0xFC04;
const ROUTE_UPDATE: u16 = 0xFC07;
const LINK_STATUS: u16 = 0xFC08;
const CAPABILITIES: u16 = 0x5558;
const DEPLETED_STORAGE: u16 = 0x5559;

/// Starts a published message that every module is to get.
const TO_ALL: &[u8; 8] = b"aaaaaaaa";
/// The subscriptions of egress, ingress and storage.
pub const TOPICS: [&[u8]; 3] = [b"b", b"aa", b"aaa"];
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

/// From 1.1 on: an outduct, and whether storage may release bundles to it. `None` for a message
/// that is only for egress.
pub fn link_event(message: &[Vec<u8>]) -> Result<Option<(u64, bool)>, Fault> {
    match message {
        [frame] if frame.len() == 32 && matches!(word(frame, 1) as u16, LINK_UP | LINK_DOWN) => {
            Ok(frame.starts_with(b"aaa").then(|| (word(frame, 2), word(frame, 1) as u16 == LINK_UP)))
        }
        _ => Err(unexpected("a link change", message)),
    }
}

/// From 1.1 on: egress has seen a link fail or recover.
pub fn link_status(outduct: usize, up: bool, time: Time) -> Vec<u8> {
    words(&[LINK_STATUS.into(), up.into(), outduct as u64, EPOCH_S + time.whole_seconds()])
}

/// From 1.1 on: storage has had a refusal of custody from this node.
pub fn depleted_storage(node: NodeId) -> Vec<u8> {
    words(&[DEPLETED_STORAGE.into(), node.0])
}

/// From 1.1 on: a call of the router's API. A frame that names the caller goes before it.
pub fn plan_upload(plan: &str) -> Vec<u8> {
    json!({"apiCall": "upload_contact_plan", "contactPlanJson": plan}).to_string().into_bytes()
}

pub fn upload_answer(message: &[Vec<u8>]) -> Result<(), Fault> {
    let body: Option<serde_json::Value> = message.last().and_then(|frame| serde_json::from_slice(frame).ok());
    let has_succeeded = body.is_some_and(|body| body["success"] == true || body["success"] == "true");
    if has_succeeded { Ok(()) } else { Err(unexpected("an upload's success", message)) }
}

/// From 1.1 on: the frame before [`capabilities`].
pub fn capabilities_header() -> Vec<u8> {
    words(&[CAPABILITIES.into(), 0, 0, 0])
}

/// In 1.0: the frame before [`capabilities`].
pub fn scheduler_capabilities_header(stamp: Time) -> Vec<u8> {
    [&TO_ALL[..], &words(&[CAPABILITIES.into(), 0, 0, 0, 0, 0, stamp.whole_seconds()])].concat()
}

/// Each outduct's next hop, with the destinations that it serves.
pub fn capabilities(outducts: impl Iterator<Item = (NodeId, Vec<NodeId>)>) -> Vec<u8> {
    let outducts = outducts.enumerate().map(|(index, (next_hop, destinations))| {
        let endpoints: Vec<_> = destinations.iter().map(|node| format!("ipn:{node}.*")).collect();
        json!({
            "outductArrayIndex": index,
            "maxBundlesInPipeline": 1,
            "maxBundleSizeBytesInPipeline": 1_000_000,
            "nextHopNodeId": next_hop.0,
            "assumedInitiallyDown": false,
            "finalDestinationEidsList": endpoints,
        })
    });
    json!({ "outductCapabilityTelemetryList": outducts.collect::<Vec<_>>() }).to_string().into_bytes()
}

/// In 1.0: what the scheduler publishes when a link changes.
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
