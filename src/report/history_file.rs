//! `history.bin`: every event of a run, in the postcard encoding.

use std::io::{self, BufRead, Write};

use postcard::ser_flavors::Flavor;

use crate::sim::history::{Event, History};

const HEADER: &[u8] = b"dtn-cosim history 1\n";
const LONGEST_EVENT: usize = 160;
pub const NAME: &str = "history.bin";

pub struct HistoryFile<W>(pub W, [u8; LONGEST_EVENT]);

impl<W: Write> HistoryFile<W> {
    pub fn new(mut out: W) -> io::Result<Self> {
        out.write_all(HEADER)?;
        Ok(Self(out, [0; LONGEST_EVENT]))
    }
}

impl<W: Write> History for HistoryFile<W> {
    fn record(&mut self, event: &Event) -> io::Result<()> {
        let record = Record { bytes: &mut self.1, length: 0 };
        let length = postcard::serialize_with_flavor(event, record).map_err(io::Error::other)?;
        self.0.write_all(&self.1[..length])
    }
}

/// A buffer that takes a byte at a time. Postcard's own calls `memcpy` for each number: a tenth of a run.
struct Record<'a> {
    bytes: &'a mut [u8; LONGEST_EVENT],
    length: usize,
}

impl Flavor for Record<'_> {
    type Output = usize;

    fn try_push(&mut self, byte: u8) -> postcard::Result<()> {
        *self.bytes.get_mut(self.length).ok_or(postcard::Error::SerializeBufferFull)? = byte;
        self.length += 1;
        Ok(())
    }

    fn finalize(self) -> postcard::Result<usize> {
        Ok(self.length)
    }
}

pub fn read(mut input: impl BufRead) -> io::Result<impl Iterator<Item = io::Result<Event>>> {
    let mut header = [0; HEADER.len()];
    if input.read_exact(&mut header).is_err() || header != HEADER {
        return Err(io::Error::other("this is not a history of format version 1"));
    }
    Ok(std::iter::from_fn(move || match input.fill_buf() {
        Ok([]) => None,
        Ok(_) => Some(match postcard::from_io((&mut input, &mut [])) {
            Ok((event, _)) => Ok(event),
            Err(_) => Err(io::Error::other("the history is cut off or damaged")),
        }),
        Err(error) => Some(Err(error)),
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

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
        let read_back: Vec<_> =
            read(&file[..]).unwrap().map(|event| crate::report::history_csv::row(&event.unwrap())).collect();
        assert_eq!(read_back, rows);
        assert!(read(&file[..file.len() - 1]).unwrap().any(|event| event.is_err()));
    }
}
