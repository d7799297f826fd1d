//! Where the messages of STCP and of TCPCL version 4 (RFC 9174) begin and end.

use std::ops::Range;

use crate::units::Time;

const CONTACT_HEADER: &[u8] = b"dtn!";
const XFER_SEGMENT: u8 = 1;
const XFER_ACK: u8 = 2;
const XFER_REFUSE: u8 = 3;
pub const KEEPALIVE: u8 = 4;
const SESS_INIT: u8 = 7;
const END_FLAG: u8 = 1;
const START_FLAG: u8 = 2;
/// Where a SESS_INIT has the length of the node's name: after the keepalive interval and the two largest sizes.
const NODE_ID_LENGTH_AT: usize = 19;

#[derive(Debug, PartialEq, Eq)]
pub enum MessageKind {
    /// A segment of a bundle, with where its data is, and whether it is the last.
    Bundle(Range<usize>, bool),
    Acknowledgement,
    /// A SESS_INIT, with where the node's name is.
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

/// The first message's length and kind, once all of it is there.
pub fn first_message(bytes: &[u8], is_tcpcl: bool) -> Option<(usize, MessageKind)> {
    let (length, kind) = match *bytes.first()? {
        _ if !is_tcpcl => field(bytes, 0, 4).map(|it| {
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

/// The interval that a SESS_INIT asks for, unless it wants no keepalives.
pub fn keepalive_interval(message: &[u8]) -> Option<Time> {
    let seconds = u16::from_be_bytes(*message.get(1..)?.first_chunk()?);
    (seconds > 0).then(|| Time::seconds(seconds.into()))
}

/// The SESS_INIT with another name at `place`.
pub fn renamed(message: &[u8], place: Range<usize>, name: &str) -> Vec<u8> {
    [
        &message[..NODE_ID_LENGTH_AT],
        &(name.len() as u16).to_be_bytes(),
        name.as_bytes(),
        &message[place.end..],
    ]
    .concat()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_message_is_found_only_once_it_is_whole() {
        let segment = [&[1, 3][..], &[0; 8], &[0, 0, 0, 1, 9], &2u64.to_be_bytes(), b"ab"].concat();
        assert_eq!(first_message(&segment, true), Some((25, MessageKind::Bundle(23..25, true))));
        assert!((0..25).all(|length| first_message(&segment[..length], true).is_none()));
        assert_eq!(first_message(&[0, 0, 0, 1, 6, 0], false), Some((5, MessageKind::Bundle(4..5, true))));
        assert_eq!(first_message(&[0; 4], false), Some((4, MessageKind::Other)));
    }
}
