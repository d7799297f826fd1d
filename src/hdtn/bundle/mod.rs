//! Bundles as HDTN sends them. A bundle's sequence number is its id.

mod v6;
mod v7;

pub use v6::{custody_refusal, custody_signal, take_sdnv};

use std::ops::Range;

use crate::units::{NodeId, Size, Time};

/// HDTN's ingress takes in what is addressed to this service of its own node, and keeps nothing of it.
pub const SERVICE: u64 = 1;
pub const CUSTODIAL_SERVICE: u64 = 0;
/// The Unix time of the year 2000, from which both versions count.
const DTN_EPOCH: Time = Time::seconds(946_684_800);

/// The limit in a BPv7 bundle's hop count block (RFC 9171, section 4.4.3), as HDTN's own generator sets it.
pub const USUAL_HOP_LIMIT: u8 = 100;
/// BPv6 has bulk, normal and expedited (RFC 5050, section 4.2).
pub const TOP_PRIORITY: u8 = 2;
/// The lifetime of a bundle whose flow has none.
const TEN_YEARS: Time = Time::seconds(315_360_000);

/// What a flow's bundles say of themselves.
#[derive(Clone, Copy)]
pub struct Header {
    pub priority: u8,
    pub lifetime: Time,
    pub wants_custody: bool,
    /// Only BPv7 has one.
    hop_limit: Option<u8>,
}

impl Header {
    pub fn new(priority: u8, lifetime: Option<Time>, wants_custody: bool, hop_limit: Option<u8>) -> Self {
        let is_bpv7 = hop_limit.is_some();
        let step = if is_bpv7 { Time(1_000_000) } else { Time::SECOND };
        Self {
            priority: if is_bpv7 { TOP_PRIORITY } else { priority.min(TOP_PRIORITY) },
            lifetime: Time(lifetime.unwrap_or(TEN_YEARS).0.div_ceil(step.0) * step.0),
            wants_custody: wants_custody && !is_bpv7,
            hop_limit,
        }
    }

    /// When a bundle expires, in the whole seconds that HDTN's storage keeps.
    pub fn expiry(&self, created: Time) -> Time {
        let created = if self.hop_limit.is_some() { created } else { Time::seconds(created.whole_seconds()) };
        Time::seconds((created + self.lifetime).whole_seconds())
    }
}

pub struct Outline {
    pub id: u64,
    pub source: NodeId,
    pub destination: NodeId,
    /// The Unix time of its creation.
    pub created: Time,
    pub header: Header,
}

/// What tells a bundle from every other. Each endpoint is a node and a service.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Identity {
    pub source: [u64; 2],
    pub destination: [u64; 2],
    /// The Unix time of its creation.
    pub created: Time,
    pub sequence: u64,
    pub lifetime: Time,
}

/// What a relay reads of a bundle that carries data.
#[derive(Clone)]
pub struct Sighting {
    pub identity: Identity,
    pub priority: u8,
    pub fragment: Option<Fragment>,
    /// Whether HDTN would fragment it, which it does only in BPv6.
    pub may_fragment: bool,
    /// The bundle's primary block, if it asks for custody.
    pub primary: Option<v6::Primary>,
}

#[derive(Clone, Copy)]
pub struct Fragment {
    pub offset: u64,
    pub length: u64,
    /// The length of the whole payload.
    pub total: u64,
}

/// Some bytes of a payload. A part that has the last of them has no end.
pub type Part = Range<u64>;
pub const WHOLE: Part = 0..u64::MAX;

/// What follows a bundle's primary block.
pub struct Contents {
    pub payload: Vec<u8>,
    pub hop_count: Option<u8>,
    pub is_past_its_hop_limit: bool,
}

impl Sighting {
    pub fn part(&self) -> Part {
        self.fragment.map_or(WHOLE, |Fragment { offset, length, total }| {
            let end = offset.saturating_add(length.max(1));
            offset.min(WHOLE.end - 1)..if end < total { end } else { WHOLE.end }
        })
    }
}

/// The payload of the traffic's bundle with this id, from `offset` on. No two of its words are alike.
pub fn pattern(id: u64, offset: u64) -> impl Iterator<Item = u8> {
    const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
    let words = (offset / 8..).map(move |word| (id << 32 ^ word).wrapping_mul(ODD));
    words.flat_map(u64::to_le_bytes).skip(offset as usize % 8)
}

impl Outline {
    /// Encodes the bundle, with a payload that fills it up to `size`.
    pub fn encode(&self, size: Size) -> Vec<u8> {
        let bytes = Vec::from_iter(pattern(self.id, 0).take(size.0.max(1) as usize));
        let encode = |length: usize| match self.header.hop_limit {
            Some(limit) => v7::encode(self, limit, &bytes[..length]),
            None => v6::encode(self, &bytes[..length]),
        };
        let (size, mut payload) = (size.0 as usize, 1);
        // The payload's length takes more bytes as it grows.
        for _ in 0..2 {
            payload = (payload + size).saturating_sub(encode(payload).len()).max(1);
        }
        encode(payload)
    }
}

/// Recognises a bundle that carries data between `ipn` endpoints. Anything else, such as a custody signal, gives `None`.
pub fn sight(bytes: &[u8]) -> Option<Sighting> {
    if bytes.first() == Some(&v6::VERSION) { v6::sight(bytes) } else { v7::sight(bytes) }
}

/// `None` if a block is cut short or has a wrong CRC, or there is no payload.
pub fn contents(bytes: &[u8]) -> Option<Contents> {
    if bytes.first() == Some(&v6::VERSION) { v6::contents(bytes) } else { v7::contents(bytes) }
}

/// Whether the bytes are a custody signal. BPv7 has none.
pub fn is_signal(bytes: &[u8]) -> bool {
    bytes.first() == Some(&v6::VERSION) && v6::is_administrative(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn outline(is_bpv7: bool) -> Outline {
        let (header, created) = (
            Header::new(1, Some(Time::seconds(60)), false, is_bpv7.then_some(9)),
            DTN_EPOCH + Time::seconds(200),
        );
        Outline { id: 7, source: NodeId(1), destination: NodeId(2), created, header }
    }

    #[test]
    fn a_bpv6_bundle_is_as_rfc_5050_lays_it_out() {
        let primary = [6, 0x81, 0x10, 13, 2, 1, 1, 1, 0, 0, 0, 0, 0x81, 0x48, 7, 60, 0];
        let payload = Vec::from_iter(pattern(7, 0).take(6));
        assert_eq!(outline(false).encode(Size(26)), [&primary[..], &[1, 8, 6], &payload].concat());
        assert!(pattern(7, 3).take(3).eq(payload[3..].iter().copied()));
    }

    #[test]
    fn a_fragment_is_a_part_of_its_bundle() {
        let fragment =
            |offset| [6, 0x11, 14, 2, 1, 1, 1, 0, 0, 0, 0, 9, 7, 60, 0, offset, 5, 5, 0, 1, 0, 1, 8, 2, 3, 4];
        assert_eq!([1, 3].map(|offset| sight(&fragment(offset)).unwrap().part()), [1..3, 3..WHOLE.end]);
        assert_eq!(contents(&fragment(1)).unwrap().payload, [3, 4]);
        assert!(contents(&fragment(1)[..25]).is_none());
    }

    #[test]
    fn a_bundle_has_its_size_on_the_wire_and_is_known_again() {
        for (size, is_bpv7) in
            [100, 1_000, 20_000, 70_000].into_iter().flat_map(|size| [(size, false), (size, true)])
        {
            let bytes = outline(is_bpv7).encode(Size(size));
            assert_eq!((bytes.len() as u64, sight(&bytes).map(|it| it.identity.sequence)), (size, Some(7)));
            assert!((0..16).all(|length| sight(&bytes[..length]).is_none()));
        }
    }
}
