//! Writes what crosses each link as a pcap file, with the usual ports, so that Wireshark decodes it unaided.

use std::fs::OpenOptions;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use etherparse::PacketBuilder;

use super::layout::LabLayout;
use crate::hdtn::config::ConvergenceLayer;
use crate::plan::LinkIndex;
use crate::scenario::LinkSettings;
use crate::units::Time;

/// Marks a file whose times have nanoseconds.
const MAGIC: u32 = 0xA1B2_3C4D;
const VERSION_2_4: u32 = 4 << 16 | 2;
const LINKTYPE_RAW: u32 = 101;
/// Each packet names its own dissector.
const LINKTYPE_WIRESHARK_UPPER_PDU: u32 = 252;
const DISSECTOR_NAME_TAG: u16 = 12;
/// Wireshark refuses a file that has a longer packet.
const LONGEST_PACKET: usize = 262_144;
const LONGEST_SEGMENT: usize = 65_000;
const BUNDLE_PORT: u16 = 4556;
const LTP_PORT: u16 = 1113;
const FIRST_CLIENT_PORT: u16 = 49_152;
const TIME_TO_LIVE: u8 = 64;
/// A network may have more links than files can be open, so each file is opened whenever this much is waiting.
const BUFFER_BYTES: usize = 64 << 10;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    /// From the link's sender to its receiver.
    Forth,
    Back,
}

struct LinkFile {
    path: PathBuf,
    layer: ConvergenceLayer,
    waiting: Vec<u8>,
    /// The addresses and the ports of the link's sender and its receiver.
    ends: [([u8; 4], u16); 2],
    /// The next sequence number of each end.
    sequences: [u32; 2],
}

pub struct Capture {
    files: Vec<LinkFile>,
    epoch: Time,
}

impl Capture {
    pub fn new(folder: &Path, layout: &LabLayout, epoch: Time) -> Self {
        let network = &layout.scenario.network;
        let address = |node| (10 << 24 | layout.number(node).0 as u32 & 0xFF_FFFF).to_be_bytes();
        let files =
            network.links.iter().zip(&layout.scenario.links).map(|(link, &LinkSettings { layer, .. })| {
                let ports = if layer == ConvergenceLayer::Ltp {
                    [LTP_PORT; 2]
                } else {
                    [FIRST_CLIENT_PORT, BUNDLE_PORT]
                };
                let kind =
                    if layer == ConvergenceLayer::Stcp { LINKTYPE_WIRESHARK_UPPER_PDU } else { LINKTYPE_RAW };
                let header = [MAGIC, VERSION_2_4, 0, 0, LONGEST_PACKET as u32, kind].map(u32::to_le_bytes);
                LinkFile {
                    path: folder
                        .join(format!("link-{}-{}.pcap", network.nodes[link.from], network.nodes[link.to])),
                    layer,
                    waiting: header.as_flattened().to_vec(),
                    ends: [(address(link.from), ports[0]), (address(link.to), ports[1])],
                    sequences: [0; 2],
                }
            });
        Self { files: files.collect(), epoch }
    }

    pub fn datagram(
        &mut self,
        link: LinkIndex,
        direction: Direction,
        now: Time,
        bytes: &[u8],
    ) -> io::Result<()> {
        let [from, to] = ordered(self.files[link].ends, direction);
        let mut packet = Vec::new();
        let headers = PacketBuilder::ipv4(from.0, to.0, TIME_TO_LIVE).udp(from.1, to.1);
        headers.write(&mut packet, bytes).map_err(io::Error::other)?;
        self.add(link, now, &packet)
    }

    /// Begins a connection from a new port.
    pub fn connection(&mut self, link: LinkIndex, now: Time) -> io::Result<()> {
        let file = &mut self.files[link];
        (file.ends[0].1, file.sequences) =
            (file.ends[0].1.checked_add(1).unwrap_or(FIRST_CLIENT_PORT), [0; 2]);
        let handshake =
            [Direction::Forth, Direction::Back].into_iter().filter(|_| self.files[link].layer.is_tcpcl());
        Vec::from_iter(handshake)
            .into_iter()
            .try_for_each(|direction| self.segment(link, direction, now, &[]))
    }

    /// One message of TCPCL or STCP. Wireshark does not know STCP, so of that it gets only the bundles.
    pub fn message(
        &mut self,
        link: LinkIndex,
        direction: Direction,
        now: Time,
        bytes: &[u8],
    ) -> io::Result<()> {
        match (self.files[link].layer, bytes.get(4..)) {
            (ConvergenceLayer::Tcpcl | ConvergenceLayer::TcpclV3, _) => {
                bytes.chunks(LONGEST_SEGMENT).try_for_each(|part| self.segment(link, direction, now, part))
            }
            (_, Some(bundle @ [version, ..])) => {
                let dissector = if *version == 6 { b"bpv6" } else { b"bpv7" };
                let tag = [DISSECTOR_NAME_TAG, dissector.len() as u16].map(u16::to_be_bytes);
                self.add(link, now, &[tag.as_flattened(), dissector, &[0; 4], bundle].concat())
            }
            _ => Ok(()),
        }
    }

    /// A segment with no bytes is a SYN.
    fn segment(&mut self, link: LinkIndex, direction: Direction, now: Time, bytes: &[u8]) -> io::Result<()> {
        let file = &mut self.files[link];
        let ([from, to], [own, other]) = (ordered(file.ends, direction), ordered(file.sequences, direction));
        file.sequences[direction as usize] = own.wrapping_add(bytes.len().max(1) as u32);
        let headers = PacketBuilder::ipv4(from.0, to.0, TIME_TO_LIVE).tcp(from.1, to.1, own, u16::MAX);
        let headers = match (bytes.is_empty(), direction) {
            (true, Direction::Forth) => headers.syn(),
            (true, Direction::Back) => headers.syn().ack(other),
            (false, _) => headers.ack(other),
        };
        let mut packet = Vec::new();
        headers.write(&mut packet, bytes).map_err(io::Error::other)?;
        self.add(link, now, &packet)
    }

    fn add(&mut self, link: LinkIndex, now: Time, packet: &[u8]) -> io::Result<()> {
        let (file, time, kept) = (&mut self.files[link], self.epoch + now, packet.len().min(LONGEST_PACKET));
        let header = [time.whole_seconds(), time.0 % Time::SECOND.0, kept as u64, packet.len() as u64];
        file.waiting.extend(header.map(|word| (word as u32).to_le_bytes()).as_flattened());
        file.waiting.extend(&packet[..kept]);
        if file.waiting.len() < BUFFER_BYTES { Ok(()) } else { file.flush() }
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.files.iter_mut().filter(|file| !file.waiting.is_empty()).try_for_each(LinkFile::flush)
    }
}

impl LinkFile {
    fn flush(&mut self) -> io::Result<()> {
        OpenOptions::new()
            .create(true)
            .append(true)
            .open(&self.path)?
            .write_all(&std::mem::take(&mut self.waiting))
    }
}

fn ordered<T>([first, second]: [T; 2], direction: Direction) -> [T; 2] {
    if direction == Direction::Forth { [first, second] } else { [second, first] }
}
