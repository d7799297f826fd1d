//! Bundle Protocol version 6 (RFC 5050), with compressed `ipn` endpoints (RFC 6260).

use super::{
    CUSTODIAL_SERVICE, Contents, DTN_EPOCH, Fragment, Identity, Outline, SERVICE, Sighting, TOP_PRIORITY,
};
use crate::units::{NodeId, Time};

pub const VERSION: u8 = 6;
const IS_FRAGMENT: u64 = 1;
const ADMINISTRATIVE_RECORD: u64 = 1 << 1;
const MUST_NOT_FRAGMENT: u64 = 1 << 2;
const CUSTODY_REQUESTED: u64 = 1 << 3;
const SINGLETON: u64 = 1 << 4;
const PRIORITY_SHIFT: u32 = 7;
const PAYLOAD_BLOCK: u8 = 1;
const CUSTODY_TRANSFER_ENHANCEMENT_BLOCK: u8 = 10;
const LAST_BLOCK: u8 = 1 << 3;
const HAS_ENDPOINTS: u64 = 1 << 6;
const FOR_A_FRAGMENT: u8 = 1;
/// The record's type, and "succeeded" with no further reason (section 6.1.2).
const CUSTODY_ACCEPTED: [u8; 2] = [0x20, 0x80];
/// The start of a custody signal that says "failed", with the reason "depleted storage".
const CUSTODY_REFUSED: [u8; 2] = [0x20, 0x04];

/// Section 4.5.1. Each endpoint is a node and a service.
#[derive(Clone)]
pub struct Primary {
    flags: u64,
    destination: [u64; 2],
    source: [u64; 2],
    custodian: [u64; 2],
    /// Seconds, and a sequence number.
    created: [u64; 2],
    lifetime: u64,
    fragment: Option<Fragment>,
}

/// Section 4.1.
fn sdnvs(numbers: &[u64]) -> Vec<u8> {
    let bytes = |&number: &u64| {
        let groups = (1..10).rev().filter(move |group| number >> (7 * group) != 0);
        groups.map(move |group| (number >> (7 * group)) as u8 | 0x80).chain([number as u8 & 0x7F])
    };
    numbers.iter().flat_map(bytes).collect()
}

pub fn take_sdnv(bytes: &mut &[u8]) -> Option<u64> {
    let (groups, rest) = bytes.split_at(bytes.iter().take(10).position(|byte| byte & 0x80 == 0)? + 1);
    *bytes = rest;
    Some(groups.iter().fold(0, |number, group| number << 7 | u64::from(group & 0x7F)))
}

fn block(kind: u8, flags: u8, data: &[u8]) -> Vec<u8> {
    [&[kind, flags][..], &sdnvs(&[data.len() as u64]), data].concat()
}

fn endpoint([node, service]: [u64; 2]) -> Vec<u8> {
    format!("ipn:{node}.{service}").into_bytes()
}

impl Primary {
    fn encode(&self) -> Vec<u8> {
        let (report_to, dictionary_length) = ([0, 0], 0);
        let fields = [
            self.destination,
            self.source,
            report_to,
            self.custodian,
            self.created,
            [self.lifetime, dictionary_length],
        ];
        let fields = sdnvs(&fields.concat());
        [vec![VERSION], sdnvs(&[self.flags, fields.len() as u64]), fields].concat()
    }
}

pub fn encode(&Outline { id, source, destination, created, header }: &Outline, payload: &[u8]) -> Vec<u8> {
    let (source, wants_custody) = ([source.0, SERVICE], header.wants_custody);
    let primary = Primary {
        flags: SINGLETON
            | u64::from(header.priority) << PRIORITY_SHIFT
            | if wants_custody { CUSTODY_REQUESTED } else { 0 },
        destination: [destination.0, SERVICE],
        source,
        custodian: if wants_custody { source } else { [0, 0] },
        created: [(created - DTN_EPOCH).whole_seconds(), id],
        lifetime: header.lifetime.whole_seconds(),
        fragment: None,
    };
    // The first node cannot send its signals back to us, and stores them. With this block they are few.
    let enhancement =
        block(CUSTODY_TRANSFER_ENHANCEMENT_BLOCK, 0, &[sdnvs(&[id]), endpoint(source)].concat());
    let enhancement = if wants_custody { enhancement } else { Vec::new() };
    [primary.encode(), enhancement, block(PAYLOAD_BLOCK, LAST_BLOCK, payload)].concat()
}

pub fn sight(bytes: &[u8]) -> Option<Sighting> {
    let rest = &mut bytes.get(1..)?;
    let mut pair = || Some([take_sdnv(rest)?, take_sdnv(rest)?]);
    let ([flags, _], destination, source, _, custodian, created, [lifetime, dictionary_length]) =
        (pair()?, pair()?, pair()?, pair()?, pair()?, pair()?, pair()?);
    let fragment = match flags & IS_FRAGMENT {
        0 => None,
        _ => pair()
            .zip(payload(bytes))
            .map(|([offset, total], it)| Some(Fragment { offset, length: it.len() as u64, total }))?,
    };
    let primary = Some(Primary { flags, destination, source, custodian, created, lifetime, fragment })
        .filter(|_| flags & CUSTODY_REQUESTED != 0);
    let identity = Identity {
        source,
        destination,
        created: DTN_EPOCH + Time(created[0].saturating_mul(Time::SECOND.0)),
        sequence: created[1],
        lifetime: Time(lifetime.saturating_mul(Time::SECOND.0)),
    };
    let priority = TOP_PRIORITY.min((flags >> PRIORITY_SHIFT) as u8 & 3);
    (flags & ADMINISTRATIVE_RECORD == 0 && dictionary_length == 0).then_some(Sighting {
        identity,
        priority,
        fragment,
        may_fragment: flags & MUST_NOT_FRAGMENT == 0,
        primary,
    })
}

pub fn is_administrative(bytes: &[u8]) -> bool {
    take_sdnv(&mut &bytes[1..]).is_some_and(|flags| flags & ADMINISTRATIVE_RECORD != 0)
}

/// Takes a length, and so many bytes.
fn take_counted<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = take_sdnv(bytes)?;
    bytes.split_off(..length as usize)
}

/// Section 4.5.2.
fn payload(bytes: &[u8]) -> Option<&[u8]> {
    let (rest, mut found) = (&mut bytes.get(1..)?, None);
    take_sdnv(rest).and(take_counted(rest))?;
    loop {
        let (&kind, flags) = (rest.split_off_first()?, take_sdnv(rest)?);
        let endpoints = if flags & HAS_ENDPOINTS == 0 { 0 } else { take_sdnv(rest)? };
        (0..endpoints).try_for_each(|_| take_sdnv(rest).and(take_sdnv(rest)).map(drop))?;
        found = found.or(Some(take_counted(rest)?).filter(|_| kind == PAYLOAD_BLOCK));
        if flags & u64::from(LAST_BLOCK) != 0 {
            return found.filter(|_| rest.is_empty());
        }
    }
}

pub fn contents(bytes: &[u8]) -> Option<Contents> {
    Some(Contents { payload: payload(bytes)?.to_vec(), hop_count: None, is_past_its_hop_limit: false })
}

/// The signal from the application at `node` to the custodian of a bundle that it has got.
pub fn custody_signal(about: &Primary, node: NodeId, unix_time: Time) -> Vec<u8> {
    signal(about, CUSTODY_ACCEPTED, node, unix_time)
}

/// The signal from a `neighbour` whose storage is full. HDTN tells its router whichever bundle that is about.
pub fn custody_refusal(neighbour: NodeId, node: NodeId, unix_time: Time) -> Vec<u8> {
    let (custodian, nobody) = ([node.0, CUSTODIAL_SERVICE], [node.0, SERVICE]);
    let about = Primary {
        flags: 0,
        destination: nobody,
        source: nobody,
        custodian,
        created: [0, 0],
        lifetime: 0,
        fragment: None,
    };
    signal(&about, CUSTODY_REFUSED, neighbour, unix_time)
}

fn signal(about: &Primary, status: [u8; 2], node: NodeId, unix_time: Time) -> Vec<u8> {
    let dtn_seconds = (unix_time - DTN_EPOCH).whole_seconds();
    let primary = Primary {
        flags: SINGLETON | ADMINISTRATIVE_RECORD | about.flags & 3 << PRIORITY_SHIFT,
        destination: about.custodian,
        source: [node.0, SERVICE],
        custodian: [0, 0],
        created: [dtn_seconds, about.created[1]],
        lifetime: 1_000,
        fragment: None,
    };
    let status = match about.fragment {
        Some(it) => [&[status[0] | FOR_A_FRAGMENT, status[1]][..], &sdnvs(&[it.offset, it.length])].concat(),
        None => status.to_vec(),
    };
    let source = endpoint(about.source);
    let fields = sdnvs(&[dtn_seconds, 0, about.created[0], about.created[1], source.len() as u64]);
    [primary.encode(), block(PAYLOAD_BLOCK, LAST_BLOCK, &[&status[..], &fields, &source].concat())].concat()
}
