//! `history.bin`: every event of a run. `docs/outputs.md` has both versions of the format.

mod codec;

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::Path;

use crate::sim::history::{Event, History};
use codec::Codec;

pub const NAME: &str = "history.bin";
const HEADERS: [&[u8; 20]; 2] = [b"dtn-cosim history 1\n", b"dtn-cosim history 2\n"];
const CHECKSUM_BYTES: u64 = 4;
const BUFFER_BYTES: usize = 1 << 16;
const COMPRESSION_LEVEL: i32 = 1;

/// Passes bytes on, and keeps their CRC-32.
struct Checksummed<W>(W, crc32fast::Hasher);

impl<W: Write> Write for Checksummed<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes).inspect(|&length| self.1.update(&bytes[..length]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

pub struct HistoryFile<W: Write> {
    codec: Box<Codec>,
    records: Vec<u8>,
    out: zstd::Encoder<'static, Checksummed<W>>,
}

impl<W: Write> HistoryFile<W> {
    pub fn new(out: W) -> io::Result<Self> {
        let mut out = Checksummed(out, crc32fast::Hasher::new());
        out.write_all(HEADERS[1])?;
        Ok(Self {
            codec: Box::default(),
            records: Vec::new(),
            out: zstd::Encoder::new(out, COMPRESSION_LEVEL)?,
        })
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.out.write_all(&self.records)?;
        let Checksummed(mut out, checksum) = self.out.finish()?;
        out.write_all(&checksum.finalize().to_le_bytes())?;
        out.flush()
    }
}

impl<W: Write> History for HistoryFile<W> {
    fn record(&mut self, event: &Event) -> io::Result<()> {
        self.codec.encode(event, &mut self.records)?;
        if self.records.len() >= BUFFER_BYTES {
            self.out.write_all(&self.records)?;
            self.records.clear();
        }
        Ok(())
    }
}

pub type Events = Box<dyn Iterator<Item = io::Result<Event>>>;

fn damaged() -> io::Error {
    io::Error::other("the history is cut off or damaged")
}

fn read_version(input: &mut impl Read) -> Option<usize> {
    let mut header = [0; HEADERS[0].len()];
    input.read_exact(&mut header).ok()?;
    HEADERS.iter().position(|known| **known == header).map(|position| position + 1)
}

pub fn version_of(path: &Path) -> Option<usize> {
    read_version(&mut File::open(path).ok()?)
}

pub fn open(path: &Path) -> io::Result<Events> {
    read(File::open(path)?)
}

/// The events of a history. One with a checksum is checked whole before it gives any.
pub fn read(mut input: impl Read + Seek + 'static) -> io::Result<Events> {
    match read_version(&mut input) {
        Some(1) => {
            Ok(events(input, |input| postcard::from_io((input, &mut [])).ok().map(|(event, _)| event)))
        }
        Some(_) => {
            let (length, mut codec) = (verified_length(&mut input)?, Box::<Codec>::default());
            let start = input.seek(SeekFrom::Start(HEADERS[1].len() as u64))?;
            let records = zstd::Decoder::new(input.take(length.saturating_sub(start)))?;
            Ok(events(records, move |input| codec.decode(input)))
        }
        None => Err(io::Error::other("this is damaged, or not a history of format version 1 or 2")),
    }
}

/// The length of all before the checksum, if that is right.
fn verified_length(input: &mut (impl Read + Seek)) -> io::Result<u64> {
    let length = input.seek(SeekFrom::End(0))? - CHECKSUM_BYTES;
    let (mut sum, mut stated) =
        (Checksummed(io::sink(), crc32fast::Hasher::new()), [0; CHECKSUM_BYTES as usize]);
    input.rewind()?;
    io::copy(&mut input.take(length), &mut sum)?;
    input.read_exact(&mut stated)?;
    (sum.1.finalize().to_le_bytes() == stated).then_some(length).ok_or_else(damaged)
}

fn events<R: Read + 'static>(
    input: R,
    mut next: impl FnMut(&mut BufReader<R>) -> Option<Event> + 'static,
) -> Events {
    let mut input = BufReader::with_capacity(BUFFER_BYTES, input);
    Box::new(std::iter::from_fn(move || match input.fill_buf() {
        Ok([]) => None,
        Ok(_) => Some(next(&mut input).ok_or_else(damaged)),
        Err(error) => Some(Err(error)),
    }))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::units::{NodeId, Time};

    /// Written by hand from `docs/outputs.md`, so that a change to `Event` cannot go unnoticed.
    #[test]
    fn reads_format_version_1() {
        let mut stored: Vec<(Vec<u8>, String)> = [
            (&[0, 5, 1, 2, 3, 0xE8, 0x07, 4][..], "0.000000005,created,1,2,3,,size=1000 flow=4"),
            (
                &[1, 0, 1, 2, 3, 4, 5, 6, 7, 1, 8, 9, 1],
                "0,sent,1,2,3,0.000000004,owlt=0.000000005 size=7 form=fragment waited=0.000000008 lost",
            ),
            (&[2, 0, 1, 2, 3, 4], "0,cut_off,1,2,3,0.000000004,"),
            (
                &[3, 0, 1, 2, 3, 1, 0, 0, 7, 0, 0, 0, 0, 3, 4],
                "0.000000004,repeated,1,2,3,0.000000013,times=3 period=0.000000004",
            ),
            (&[4, 0, 1, 2, 1, 0, 0, 0, 0], "0,pending,1,2,,,reason=no_route"),
            (&[4, 0, 1, 2, 1, 9, 0, 0, 0], "0,pending,1,2,,,reason=circling"),
            (&[4, 0, 1, 2, 1, 10, 7, 0, 0, 0], "0,pending,1,2,7,,reason=unacknowledged"),
            (&[4, 0, 1, 2, 1, 11, 0, 0, 0], "0,pending,1,2,,,reason=never_met"),
            (&[7, 0, 1, 2, 0, 7, 2, 0, 9, 0, 2], "0,left,1,2,,,why=expired size=7 form=copy stayed=0"),
            (&[7, 0, 1, 2, 0, 7, 3, 0, 9, 1], "0,left,1,2,,,why=released size=7 form=signal stayed=0"),
            (&[7, 0, 1, 2, 0, 7, 0, 0, 9, 2], "0,left,1,2,,,why=timed_out size=7 form=whole stayed=0"),
            (&[7, 0, 1, 2, 0, 7, 0, 0, 9, 3], "0,left,1,2,,,why=duplicate size=7 form=whole stayed=0"),
            (&[7, 0, 1, 2, 0, 7, 0, 0, 9, 4], "0,left,1,2,,,why=abandoned size=7 form=whole stayed=0"),
            (&[8, 0, 1, 2, 0, 4, 5, 6], "0,frames,,1,2,0,bytes=4 frames=5 repeats=6"),
            (&[9, 0, 1, 2, 3], "0,linked,,1,2,0.000000003,"),
            (&[10, 0, 1, 2, 0], "0,directed,1,2,,,action=hold"),
            (&[10, 0, 1, 2, 1, 3], "0,directed,1,2,3,,action=forward"),
            (&[10, 0, 1, 2, 2], "0,directed,1,2,,,action=flood"),
            (&[10, 0, 1, 2, 3], "0,directed,1,2,,,action=spray"),
            (&[11, 0, 1, 2], "0,neighbour_full,,1,2,,"),
            (&[5, 0, 1, 2, 1, 3], "0,route,,1,3,,destination=2"),
            (&[5, 0, 1, 2, 0], "0,route,,1,,,destination=2"),
            (&[6, 0, 1, 2, 1], "0,link_held,,1,2,,"),
        ]
        .map(|(bytes, row)| (bytes.to_vec(), row.to_owned()))
        .into();
        let with_next_hop = "not_a_neighbour no_contact held_down outage too_large no_room queued in_transit";
        for (name, tag) in with_next_hop.split(' ').zip(1..) {
            stored.push((vec![4, 0, 1, 2, 1, tag, 7, 0, 0, 0], format!("0,pending,1,2,7,,reason={name}")));
        }
        let fates = "delivered expired storage_full lost pushed_out early_drop node_down link_timeout";
        for (name, tag) in fates.split(' ').zip([0].into_iter().chain(2..)) {
            stored.push((vec![4, 0, 1, 2, tag, 0, 0, 0], format!("0,{name},1,2,,,")));
        }
        let (records, rows): (Vec<_>, Vec<_>) = stored.into_iter().unzip();
        let file = [b"dtn-cosim history 1\n".to_vec(), records.concat()].concat();
        let read_back: Vec<_> = read(io::Cursor::new(file.clone()))
            .unwrap()
            .map(|event| crate::report::history_csv::row(&event.unwrap()))
            .collect();
        assert_eq!(read_back, rows);
        assert!(read(io::Cursor::new(file[..file.len() - 1].to_vec())).unwrap().any(|event| event.is_err()));

        let events = Vec::from_iter(read(io::Cursor::new(file)).unwrap().map(Result::unwrap));
        let second = written(&events);
        assert_eq!(Vec::from_iter(read(io::Cursor::new(second)).unwrap().map(Result::unwrap)), events);
    }

    fn written(events: &[Event]) -> Vec<u8> {
        let mut bytes = Vec::new();
        let mut file = HistoryFile::new(&mut bytes).unwrap();
        events.iter().for_each(|event| file.record(event).unwrap());
        file.finish().unwrap();
        bytes
    }

    /// Written by hand from `docs/outputs.md`.
    #[test]
    fn reads_format_version_2() {
        // Two events of the kind 9, with the numbers 5 1 2 3 and 4 1 2 67.
        let records = [5, 9, 10, 2, 4, 6, 6, 9, 1, 0, 0, 0x80, 1];
        let mut file =
            [b"dtn-cosim history 2\n".to_vec(), zstd::encode_all(&records[..], 1).unwrap()].concat();
        file.extend(crc32fast::hash(&file).to_le_bytes());
        let linked = |time, length| Event::Linked {
            time: Time(time),
            from: NodeId(1),
            to: NodeId(2),
            length: Time(length),
        };
        assert_eq!(
            Vec::from_iter(read(io::Cursor::new(file)).unwrap().map(Result::unwrap)),
            [linked(5, 3), linked(4, 67)]
        );
    }

    #[test]
    fn any_flipped_bit_and_any_cut_is_found_before_the_first_event() {
        let linked =
            |time| Event::Linked { time: Time(time), from: NodeId(u64::MAX), to: NodeId(2), length: Time(7) };
        let file = written(&[linked(u64::MAX), linked(0), linked(1 << 63)]);
        assert_eq!(read(io::Cursor::new(file.clone())).unwrap().last().unwrap().unwrap(), linked(1 << 63));
        for (position, bit) in (0..file.len()).flat_map(|position| (0..8).map(move |bit| (position, bit))) {
            let mut flipped = file.clone();
            flipped[position] ^= 1 << bit;
            assert!(read(io::Cursor::new(flipped)).is_err(), "{position}");
            assert!(read(io::Cursor::new(file[..position].to_vec())).is_err(), "{position}");
        }
    }
}
