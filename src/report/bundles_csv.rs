//! `bundles.csv`. No field can hold a comma or the user's text, so none needs quoting.

use std::io::{self, Write};

use crate::sim::history::{History, Journey};

pub struct BundlesCsv<W>(pub W);

impl<W: Write> BundlesCsv<W> {
    pub fn new(mut out: W) -> io::Result<Self> {
        writeln!(
            out,
            "id,source,destination,size_bytes,created_s,fate,finished_s,path,hops,last_node,reason"
        )?;
        Ok(Self(out))
    }
}

impl<W: Write> History for BundlesCsv<W> {
    fn conclude(&mut self, journey: &Journey) -> io::Result<()> {
        let Journey { id, source, destination, size, created, ended, fate, path, .. } = journey;
        write!(self.0, "{id},{source},{destination},{size},{created},{},", fate.name())?;
        let (hops, last) = (path.hops(), path.last());
        match fate.obstacle() {
            Some(obstacle) => writeln!(self.0, ",{path},{hops},{last},{}", obstacle.name()),
            None => writeln!(self.0, "{ended},{path},{hops},{last},"),
        }
    }
}
