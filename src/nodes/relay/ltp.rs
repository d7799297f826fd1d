//! As much of LTP (RFC 5326) as it takes to see which bundle has got across.

use std::collections::{BTreeMap, HashMap, HashSet};

use crate::hdtn::bundle::take_sdnv;
use crate::units::Time;

pub struct Data<'a> {
    session: u64,
    offset: u64,
    bytes: &'a [u8],
    ends_red_part: bool,
}

pub enum Segment<'a> {
    Data(Data<'a>),
    /// A report segment, or its acknowledgement.
    Report,
    /// A cancel segment, or its acknowledgement. HDTN's pings are these, for a session that has no data.
    Cancellation(u64),
}

/// Whether it is a report, the receiver's cancellation, or its answer to the sender's (section 3.1.2).
pub fn is_for_the_sender(datagram: &[u8]) -> bool {
    datagram.first().is_some_and(|first| [8, 13, 14].contains(&(first & 0x0F)))
}

impl<'a> Segment<'a> {
    /// Sections 3.1 and 3.2.1. HDTN sends no extensions.
    pub fn parse(datagram: &'a [u8]) -> Option<Self> {
        let (kind, rest) = (datagram.first()? & 0x0F, &mut &datagram[1..]);
        match kind {
            0..=3 => {}
            12.. => return take_sdnv(rest).and(take_sdnv(rest)).map(Self::Cancellation),
            _ => return Some(Self::Report),
        }
        let [_engine, session, _extensions, _service, offset, length] = [(); 6].map(|()| take_sdnv(rest));
        if kind > 0 {
            let _serial_numbers = (take_sdnv(rest)?, take_sdnv(rest)?);
        }
        Some(Self::Data(Data {
            session: session?,
            offset: offset?,
            bytes: rest.get(..length? as usize)?,
            ends_red_part: kind >= 2,
        }))
    }
}

#[derive(Default)]
struct Session {
    first_sent: Time,
    sent: HashSet<u64>,
    /// The parts of the block that have got across, by their offsets.
    parts: BTreeMap<u64, Vec<u8>>,
    length: Option<u64>,
    is_complete: bool,
    last_landing: Time,
    /// How often the receiver had been killed when it got the parts.
    life: usize,
}

pub struct Block {
    pub bytes: Vec<u8>,
    pub begun: Time,
    pub landing: Time,
}

#[derive(Default)]
pub struct Reassembly(HashMap<u64, Session>);

impl Reassembly {
    pub fn has(&self, session: u64) -> bool {
        self.0.contains_key(&session)
    }

    /// Gives whether it has been sent before.
    pub fn note_sent(&mut self, data: &Data, now: Time) -> bool {
        let session =
            self.0.entry(data.session).or_insert_with(|| Session { first_sent: now, ..Session::default() });
        session.is_complete || !session.sent.insert(data.offset)
    }

    /// Adds a segment that lands in this `life` of the receiver. Gives its block, if it completes that.
    pub fn add(&mut self, data: &Data, landing: Time, life: usize) -> Option<Block> {
        let session = self.0.get_mut(&data.session).filter(|session| session.life <= life)?;
        if session.life < life {
            (session.parts, session.length, session.is_complete, session.life) =
                (BTreeMap::new(), None, false, life);
        } else if session.is_complete {
            return None;
        }
        session.last_landing = session.last_landing.max(landing);
        session.parts.insert(data.offset, data.bytes.to_vec());
        session.length =
            session.length.or(data.ends_red_part.then_some(data.offset + data.bytes.len() as u64));
        let (length, mut block) = (session.length?, Vec::new());
        for (&offset, part) in &session.parts {
            block.extend(part.get(block.len().checked_sub(offset as usize)?..).unwrap_or_default());
        }
        let (begun, landing) = (session.first_sent, session.last_landing);
        (block.len() as u64 == length).then(|| {
            *session = Session { is_complete: true, first_sent: begun, life, ..Session::default() };
            Block { bytes: block, begun, landing }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_block_is_complete_once_its_gap_is_filled() {
        let (first, last) = ([0, 1, 9, 0, 1, 0, 2, b'a', b'b'], [3, 1, 9, 0, 1, 2, 1, 5, 0, b'c']);
        let mut sessions = Reassembly::default();
        let mut send = |datagram: &[u8], second, arrives: bool| {
            let Some(Segment::Data(data)) = Segment::parse(datagram) else { panic!("no data segment") };
            let (time, life) = (Time::seconds(second), usize::from(second > 4));
            let is_repeat = sessions.note_sent(&data, time);
            (
                is_repeat,
                arrives.then(|| sessions.add(&data, time, life)).flatten().map(|it| (it.begun, it.bytes)),
            )
        };
        assert_eq!([send(&first, 1, false), send(&last, 2, true)], [(false, None), (false, None)]);
        assert_eq!(send(&first, 3, true), (true, Some((Time::SECOND, b"abc".to_vec()))));
        assert_eq!(send(&last, 4, true), (true, None));
        // A receiver that has been killed has forgotten the block.
        assert_eq!([send(&last, 5, true).1.is_some(), send(&first, 6, true).1.is_some()], [false, true]);
        assert!(Segment::parse(&last[..9]).is_none());
    }
}
