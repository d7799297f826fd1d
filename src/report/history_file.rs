//! `history.bin`: every event of a run, in the postcard encoding.

use std::io::{self, BufRead, Write};

use crate::sim::history::{Event, History, Obstacle};
use crate::units::{NodeId, Time};

const HEADER: &[u8] = b"dtn-cosim history 1\n";
pub const NAME: &str = "history.bin";

pub struct HistoryFile<W>(pub W);

impl<W: Write> HistoryFile<W> {
    pub fn new(mut out: W) -> io::Result<Self> {
        out.write_all(HEADER)?;
        Ok(Self(out))
    }
}

impl<W: Write> History for HistoryFile<W> {
    fn record(&mut self, event: &Event) -> io::Result<()> {
        self.0.write_all(postcard::to_slice(event, &mut [0; 128]).map_err(io::Error::other)?)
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

pub const CSV_HEADER: &str = "time_s,event,bundle,node,peer,until_s,detail";

pub fn csv_row(event: &Event) -> String {
    fn optional(node: Option<NodeId>) -> String {
        node.map(|node| node.to_string()).unwrap_or_default()
    }
    match *event {
        Event::Created { time, bundle, source, destination, size, flow } => {
            format!("{time},created,{bundle},{source},{destination},,size={size} flow={flow}")
        }
        Event::Sent { time, bundle, from, to, length, owlt } => {
            format!("{time},sent,{bundle},{from},{to},{},owlt={owlt}", time + length)
        }
        Event::CutOff { time, bundle, from, to, length } => {
            format!("{time},cut_off,{bundle},{from},{to},{},", time + length)
        }
        Event::Repeated { time, bundle, hops, times, period } => {
            let until = time + Time(period.0.saturating_mul(times));
            format!("{time},repeated,{bundle},,,{until},hops={hops} times={times} period={period}")
        }
        Event::Ended { time, bundle, node, fate } => {
            let next_hop = optional(fate.obstacle().and_then(Obstacle::next_hop));
            let reason =
                fate.obstacle().map(|obstacle| format!("reason={}", obstacle.name())).unwrap_or_default();
            format!("{time},{},{bundle},{node},{next_hop},,{reason}", fate.name())
        }
        Event::Route { time, node, destination, next_hop } => {
            format!("{time},route,,{node},{},,destination={destination}", optional(next_hop))
        }
        Event::Hold { time, node, neighbour, held } => {
            format!("{time},{},,{node},{neighbour},,", if held { "link_held" } else { "link_released" })
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Written by hand from `docs/outputs.md`, so that a change to `Event` cannot go unnoticed.
    #[test]
    fn reads_format_version_1() {
        let mut stored: Vec<(Vec<u8>, String)> = [
            (&[0, 5, 1, 2, 3, 0xE8, 0x07, 4][..], "0.000000005,created,1,2,3,,size=1000 flow=4"),
            (&[1, 0, 1, 2, 3, 4, 5], "0,sent,1,2,3,0.000000004,owlt=0.000000005"),
            (&[2, 0, 1, 2, 3, 4], "0,cut_off,1,2,3,0.000000004,"),
            (&[3, 0, 1, 2, 3, 4], "0,repeated,1,,,0.000000012,hops=2 times=3 period=0.000000004"),
            (&[4, 0, 1, 2, 0], "0,delivered,1,2,,,"),
            (&[4, 0, 1, 2, 1, 0], "0,pending,1,2,,,reason=no_route"),
            (&[4, 0, 1, 2, 1, 9], "0,pending,1,2,,,reason=circling"),
            (&[4, 0, 1, 2, 2], "0,expired,1,2,,,"),
            (&[4, 0, 1, 2, 3], "0,storage_full,1,2,,,"),
            (&[4, 0, 1, 2, 4], "0,lost,1,2,,,"),
            (&[5, 0, 1, 2, 1, 3], "0,route,,1,3,,destination=2"),
            (&[5, 0, 1, 2, 0], "0,route,,1,,,destination=2"),
            (&[6, 0, 1, 2, 1], "0,link_held,,1,2,,"),
        ]
        .map(|(bytes, row)| (bytes.to_vec(), row.to_owned()))
        .into();
        let with_next_hop = "not_a_neighbour no_contact held_down outage too_large no_room queued in_transit";
        for (name, tag) in with_next_hop.split(' ').zip(1..) {
            stored.push((vec![4, 0, 1, 2, 1, tag, 7], format!("0,pending,1,2,7,,reason={name}")));
        }
        let (records, rows): (Vec<_>, Vec<_>) = stored.into_iter().unzip();
        let file = [b"dtn-cosim history 1\n".to_vec(), records.concat()].concat();
        let read_back: Vec<_> = read(&file[..]).unwrap().map(|event| csv_row(&event.unwrap())).collect();
        assert_eq!(read_back, rows);
        assert!(read(&file[..file.len() - 1]).unwrap().any(|event| event.is_err()));
    }
}
