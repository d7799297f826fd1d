//! Bundle Protocol version 7 (RFC 9171).

use bp7::canonical::{new_hop_count_block, new_payload_block, new_previous_node_block};
use bp7::flags::BlockControlFlags;
use bp7::primary::PrimaryBlock;
use bp7::{Bundle, CreationTimestamp, EndpointID};

use super::{DTN_EPOCH, HOP_LIMIT, Outline, SERVICE, Sighting};
use crate::units::NodeId;

pub fn encode(outline: &Outline, payload: usize) -> Vec<u8> {
    let endpoint = |node: NodeId, service| EndpointID::with_ipn(node.0, service).unwrap_or_default();
    let (mut primary, no_flags) = (PrimaryBlock::new(), BlockControlFlags::empty);
    primary.destination = endpoint(outline.destination, SERVICE);
    primary.source = endpoint(outline.source, SERVICE);
    primary.report_to = endpoint(outline.source, 0);
    primary.creation_timestamp = CreationTimestamp::with_time_and_seq(
        (outline.created - DTN_EPOCH).duration().as_millis() as u64,
        outline.id,
    );
    primary.lifetime = outline.header.lifetime.duration();
    // The first node would add the first of these, and the bundle would grow.
    let blocks = vec![
        new_previous_node_block(3, no_flags(), endpoint(outline.source, 0)),
        new_hop_count_block(2, no_flags(), HOP_LIMIT),
        new_payload_block(no_flags(), vec![0; payload]),
    ];
    let mut bundle = Bundle::new(primary, blocks);
    bundle.set_crc(bp7::crc::CRC_32);
    bundle.to_cbor()
}

pub fn sight(bytes: &[u8]) -> Option<Sighting> {
    Some(Sighting { id: Bundle::try_from(bytes).ok()?.primary.creation_timestamp.seqno(), primary: None })
}
