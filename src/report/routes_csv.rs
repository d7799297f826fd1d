//! `routes.csv`, sorted without holding it whole.
//!
//! Rows come in order, but for those of a router that starts late and catches up. Only these stay
//! in memory; the rest go to a scratch file, and the two are merged at the end.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Seek, Write};

use crate::sim::history::{Event, History};
use crate::units::{NodeId, Time};

type RouteRow = (Time, NodeId, NodeId, Option<NodeId>);

pub struct RoutesCsv {
    in_order: BufWriter<File>,
    latest: Option<RouteRow>,
    late: Vec<RouteRow>,
}

impl RoutesCsv {
    pub fn new(scratch: File) -> Self {
        Self { in_order: BufWriter::new(scratch), latest: None, late: Vec::new() }
    }

    pub fn finish(mut self, out: &mut impl Write) -> io::Result<()> {
        let mut in_order = BufReader::new(self.in_order.into_inner()?);
        in_order.rewind()?;
        self.late.sort_unstable();
        let mut late = self.late.into_iter().peekable();
        writeln!(out, "time_s,node,destination,next_hop")?;
        while !in_order.fill_buf()?.is_empty() {
            let (row, _) =
                postcard::from_io::<RouteRow, _>((&mut in_order, &mut [])).map_err(io::Error::other)?;
            while let Some(earlier) = late.next_if(|late| *late < row) {
                write_row(out, earlier)?;
            }
            write_row(out, row)?;
        }
        late.try_for_each(|row| write_row(out, row))
    }
}

fn write_row(out: &mut impl Write, (time, node, destination, next_hop): RouteRow) -> io::Result<()> {
    match next_hop {
        Some(next_hop) => writeln!(out, "{time},{node},{destination},{next_hop}"),
        None => writeln!(out, "{time},{node},{destination},"),
    }
}

impl History for RoutesCsv {
    fn record(&mut self, event: &Event) -> io::Result<()> {
        let &Event::Route { time, node, destination, next_hop } = event else { return Ok(()) };
        let row = (time, node, destination, next_hop);
        if self.latest > Some(row) {
            self.late.push(row);
            return Ok(());
        }
        self.latest = Some(row);
        self.in_order.write_all(postcard::to_slice(&row, &mut [0; 64]).map_err(io::Error::other)?)
    }
}
