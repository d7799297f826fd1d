//! Bundle Protocol version 7 (RFC 9171).

use bp7::canonical::{new_hop_count_block, new_payload_block, new_previous_node_block};
use bp7::flags::BlockControlFlags;
use bp7::primary::PrimaryBlock;
use bp7::{Bundle, CreationTimestamp, EndpointID};

use super::{Contents, DTN_EPOCH, Fragment, Identity, Outline, SERVICE, Sighting};
use crate::units::{NodeId, Time};

const IS_FRAGMENT: u64 = 1;
const ADMINISTRATIVE_RECORD: u64 = 1 << 1;
/// A bundle is an array of no stated length, whose first item is its primary block.
const START: u8 = 0x9F;

pub fn encode(outline: &Outline, hop_limit: u8, payload: &[u8]) -> Vec<u8> {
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
        new_hop_count_block(2, no_flags(), hop_limit),
        new_payload_block(no_flags(), payload.to_vec()),
    ];
    let mut bundle = Bundle::new(primary, blocks);
    bundle.set_crc(bp7::crc::CRC_32);
    bundle.to_cbor()
}

pub fn sight(bytes: &[u8]) -> Option<Sighting> {
    let rest = &mut serde_cbor::Deserializer::from_slice(bytes.strip_prefix(&[START])?);
    let primary: PrimaryBlock = serde::Deserialize::deserialize(rest).ok()?;
    let numbers = |endpoint: &EndpointID| match endpoint {
        EndpointID::Ipn(_, address) => Some([address.node_number(), address.service_number()]),
        _ => None,
    };
    let identity = Identity {
        source: numbers(&primary.source).unwrap_or_default(),
        destination: numbers(&primary.destination)?,
        created: DTN_EPOCH + Time(primary.creation_timestamp.dtntime().saturating_mul(1_000_000)),
        sequence: primary.creation_timestamp.seqno(),
        lifetime: Time::of_duration(primary.lifetime),
    };
    let (offset, total) = (primary.fragmentation_offset, primary.total_data_length);
    let fragment = match primary.bundle_control_flags & IS_FRAGMENT {
        0 => None,
        _ => Some(Fragment { offset, length: contents(bytes)?.payload.len() as u64, total }),
    };
    let carries_data = primary.bundle_control_flags & ADMINISTRATIVE_RECORD == 0;
    carries_data.then_some(Sighting { identity, priority: 0, fragment, may_fragment: false, primary: None })
}

pub fn contents(bytes: &[u8]) -> Option<Contents> {
    let mut bundle: Bundle = serde_cbor::from_slice(bytes).ok()?;
    let hops = bundle.canonicals.iter().find_map(|block| block.hop_count_get());
    let (hop_count, is_past_its_hop_limit) =
        (hops.map(|it| it.1), hops.is_some_and(|(limit, count)| count > limit));
    let payload = bundle.payload()?.clone();
    bundle.crc_valid().then_some(Contents { payload, hop_count, is_past_its_hop_limit })
}
