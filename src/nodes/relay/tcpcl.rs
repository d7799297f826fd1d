//! Where the messages of STCP and of TCPCL, in version 4 (RFC 9174) and version 3 (RFC 7242), begin and end.

use std::ops::Range;

use crate::hdtn::bundle::take_sdnv;
use crate::hdtn::config::ConvergenceLayer::{self, Stcp, TcpclV3};
use crate::units::Time;

const CONTACT_HEADER: &[u8] = b"dtn!";
const XFER_SEGMENT: u8 = 1;
const XFER_ACK: u8 = 2;
const XFER_REFUSE: u8 = 3;
const KEEPALIVE: u8 = 4;
const SESS_INIT: u8 = 7;
const END_FLAG: u8 = 1;
const START_FLAG: u8 = 2;
/// Where a SESS_INIT has the length of the node's name: after the keepalive interval and the two largest sizes.
const NODE_ID_LENGTH_AT: usize = 19;
/// The same in the contact header of version 3: after the version, the flags and the keepalive interval.
const V3_NODE_ID_LENGTH_AT: usize = 8;

#[derive(Debug, PartialEq, Eq)]
pub enum MessageKind {
    /// A segment of a bundle, with where its data is, and whether it is the last.
    Bundle(Range<usize>, bool),
    Acknowledgement,
    /// A SESS_INIT or a contact header of version 3, with where the node's name is.
    SessionStart(Range<usize>),
    Other,
}

/// The field that begins at `start` with its length, which takes `width` bytes.
fn field(bytes: &[u8], start: usize, width: usize) -> Option<Range<usize>> {
    let length = bytes
        .get(start..start.checked_add(width)?)?
        .iter()
        .fold(0, |number, &byte| number << 8 | usize::from(byte));
    Some(start + width..(start + width).checked_add(length)?)
}

/// The number that begins at `start`, and where it ends.
fn sdnv(bytes: &[u8], start: usize) -> Option<(usize, usize)> {
    let rest = &mut bytes.get(start..)?;
    Some((take_sdnv(rest)? as usize, bytes.len() - rest.len()))
}

/// In version 3, the upper half of the first byte is the kind, and the lower has flags.
fn first_of_version_3(bytes: &[u8], first: u8) -> Option<(usize, MessageKind)> {
    let field =
        |start| sdnv(bytes, start).and_then(|(length, start)| Some(start..start.checked_add(length)?));
    Some(match first >> 4 {
        _ if first == CONTACT_HEADER[0] => {
            field(V3_NODE_ID_LENGTH_AT).map(|it| (it.end, MessageKind::SessionStart(it)))?
        }
        XFER_SEGMENT => field(1).map(|data| (data.end, MessageKind::Bundle(data, first & END_FLAG != 0)))?,
        XFER_ACK => (sdnv(bytes, 1)?.1, MessageKind::Acknowledgement),
        XFER_REFUSE => (1, MessageKind::Acknowledgement),
        // A shutdown may have a reason and a delay.
        5 if first & 1 == 0 => (1 + usize::from(first & 2 != 0), MessageKind::Other),
        5 => (sdnv(bytes, 1 + usize::from(first & 2 != 0))?.1, MessageKind::Other),
        6 => (sdnv(bytes, 1)?.1, MessageKind::Other),
        _ => (1, MessageKind::Other),
    })
}

pub fn keepalive(layer: ConvergenceLayer) -> Vec<u8> {
    vec![if layer == TcpclV3 { KEEPALIVE << 4 } else { KEEPALIVE }]
}

/// Whether this is a contact header of version 4 whose sender can use TLS.
pub fn offers_tls(message: &[u8]) -> bool {
    matches!(message.strip_prefix(CONTACT_HEADER), Some([4, flags]) if flags & 1 != 0)
}

/// The first message's length and kind, once all of it is there.
pub fn first_message(bytes: &[u8], layer: ConvergenceLayer) -> Option<(usize, MessageKind)> {
    let (length, kind) = match *bytes.first()? {
        first if layer == TcpclV3 => first_of_version_3(bytes, first)?,
        _ if layer == Stcp => field(bytes, 0, 4).map(|it| {
            (it.end, if it.is_empty() { MessageKind::Other } else { MessageKind::Bundle(it, true) })
        })?,
        XFER_SEGMENT => {
            let flags = *bytes.get(1)?;
            let data = field(bytes, if flags & START_FLAG == 0 { 10 } else { field(bytes, 10, 4)?.end }, 8)?;
            (data.end, MessageKind::Bundle(data, flags & END_FLAG != 0))
        }
        XFER_ACK => (18, MessageKind::Acknowledgement),
        XFER_REFUSE => (10, MessageKind::Acknowledgement),
        KEEPALIVE => (1, MessageKind::Other),
        SESS_INIT => {
            let name = field(bytes, NODE_ID_LENGTH_AT, 2)?;
            (field(bytes, name.end, 4)?.end, MessageKind::SessionStart(name))
        }
        first if first == CONTACT_HEADER[0] => (6, MessageKind::Other),
        _ => (3, MessageKind::Other),
    };
    (length <= bytes.len()).then_some((length, kind))
}

/// The interval that the start of a session asks for, unless it wants no keepalives.
pub fn keepalive_interval(message: &[u8]) -> Option<Time> {
    let seconds = u16::from_be_bytes(
        *message.get(if message.starts_with(CONTACT_HEADER) { 6 } else { 1 }..)?.first_chunk()?,
    );
    (seconds > 0).then(|| Time::seconds(seconds.into()))
}

/// The start of a session with another name at `place`. The name is short enough for one byte of an SDNV.
pub fn renamed(message: &[u8], place: Range<usize>, name: &str) -> Vec<u8> {
    let (start, length) = match message.starts_with(CONTACT_HEADER) {
        true => (V3_NODE_ID_LENGTH_AT, &[name.len() as u8][..]),
        false => (NODE_ID_LENGTH_AT, &(name.len() as u16).to_be_bytes()[..]),
    };
    [&message[..start], length, name.as_bytes(), &message[place.end..]].concat()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_message_is_found_only_once_it_is_whole() {
        let segment = [&[1, 3][..], &[0; 8], &[0, 0, 0, 1, 9], &2u64.to_be_bytes(), b"ab"].concat();
        assert_eq!(
            first_message(&segment, ConvergenceLayer::Tcpcl),
            Some((25, MessageKind::Bundle(23..25, true)))
        );
        assert!((0..25).all(|length| first_message(&segment[..length], ConvergenceLayer::Tcpcl).is_none()));
        assert_eq!(first_message(&[0, 0, 0, 1, 6, 0], Stcp), Some((5, MessageKind::Bundle(4..5, true))));
        assert_eq!(first_message(&[0; 4], Stcp), Some((4, MessageKind::Other)));
        let header = [&b"dtn!"[..], &[3, 1, 0, 15, 2], b"ab"].concat();
        assert_eq!(first_message(&header, TcpclV3), Some((11, MessageKind::SessionStart(9..11))));
        assert_eq!(keepalive_interval(&header), Some(Time::seconds(15)));
        assert_eq!(
            first_message(&[0x13, 2, 7, 7, 0x40], TcpclV3),
            Some((4, MessageKind::Bundle(2..4, true)))
        );
        assert_eq!(first_message(&[0x20, 0x81], TcpclV3), None);
    }
}
