//! The traffic as real bundles. A bundle's sequence number is its id.

mod v6;
mod v7;

pub use v6::{custody_refusal, custody_signal, take_sdnv};

use crate::hdtn::Header;
use crate::sim::history::BundleId;
use crate::units::{NodeId, Size, Time};

/// HDTN's ingress takes in what is addressed to this service of its own node, and keeps nothing of it.
const SERVICE: u64 = 1;
pub const CUSTODIAL_SERVICE: u64 = 0;
/// The Unix time of the year 2000, from which both versions count.
const DTN_EPOCH: Time = Time::seconds(946_684_800);

pub struct Outline {
    pub id: BundleId,
    pub source: NodeId,
    pub destination: NodeId,
    /// In Unix time.
    pub created: Time,
    pub header: Header,
}

/// What a relay reads of a bundle of the traffic.
#[derive(Clone)]
pub struct Sighting {
    pub id: BundleId,
    /// If it asks for custody.
    pub primary: Option<v6::Primary>,
}

impl Outline {
    /// The payload fills it up to `size`.
    pub fn encode(&self, size: Size, is_bpv7: bool) -> Vec<u8> {
        let encode =
            |payload: usize| if is_bpv7 { v7::encode(self, payload) } else { v6::encode(self, payload) };
        let (size, mut payload) = (size.0 as usize, 1);
        // The payload's length takes more bytes as it grows.
        for _ in 0..2 {
            payload = (payload + size).saturating_sub(encode(payload).len()).max(1);
        }
        encode(payload)
    }
}

/// `None` for anything else, such as a custody signal.
pub fn sight(bytes: &[u8]) -> Option<Sighting> {
    if bytes.first() == Some(&v6::VERSION) { v6::sight(bytes) } else { v7::sight(bytes) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{contact, scenario};

    fn outline(toml: &str) -> Outline {
        let scenario = scenario(
            &[contact([1, 2, 0, 9, 0, 0], Time::SECOND)],
            &format!("{toml}\n[[traffic]]\nfrom = 1\nto = 2\npriority = 1\nlifetime = 60"),
        );
        let (header, created) = (Header::of(&scenario, &scenario.flows[0]), DTN_EPOCH + Time::seconds(200));
        Outline { id: 7, source: NodeId(1), destination: NodeId(2), created, header }
    }

    #[test]
    fn a_bpv6_bundle_is_as_rfc_5050_lays_it_out() {
        let primary = [6, 0x81, 0x10, 13, 2, 1, 1, 1, 0, 0, 0, 0, 0x81, 0x48, 7, 60, 0];
        assert_eq!(outline("").encode(Size(22), false), [&primary[..], &[1, 8, 2, 0, 0]].concat());
    }

    #[test]
    fn a_bundle_has_its_size_on_the_wire_and_is_known_again() {
        for (size, is_bpv7) in
            [100, 1_000, 20_000, 70_000].into_iter().flat_map(|size| [(size, false), (size, true)])
        {
            let bytes = outline("").encode(Size(size), is_bpv7);
            assert_eq!((bytes.len() as u64, sight(&bytes).map(|it| it.id)), (size, Some(7)));
            assert!((0..16).all(|length| sight(&bytes[..length]).is_none()));
        }
    }
}
