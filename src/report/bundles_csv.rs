//! `bundles.csv`. No field can hold a comma or the user's text, so none needs quoting.

use std::io::{self, Write};
use std::sync::Arc;

use crate::sim::Path;
use crate::sim::history::{History, Journey};

const HEADER: &str = "id,source,destination,size_bytes,created_s,fate,finished_s,path,hops,last_node,reason";

pub struct BundlesCsv<W> {
    pub out: W,
    row: Vec<u8>,
    /// The last path, with its three columns. Most bundles share theirs with the one before.
    last_path: Option<(Arc<Path>, String)>,
}

impl<W: Write> BundlesCsv<W> {
    pub fn new(mut out: W) -> io::Result<Self> {
        writeln!(out, "{HEADER}")?;
        Ok(Self { out, row: Vec::new(), last_path: None })
    }
}

impl<W: Write> History for BundlesCsv<W> {
    /// Writes a bundle's row piece by piece, since `write!` would take a third of a run.
    fn conclude(&mut self, journey: &Journey) -> io::Result<()> {
        let Journey { id, source, destination, size, created, ended, fate, path, .. } = journey;
        let row = &mut self.row;
        row.clear();
        for number in [*id, source.0, destination.0, size.0] {
            row.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
            row.push(b',');
        }
        created.write_to(|digits| row.extend_from_slice(digits.as_bytes()));
        [",", fate.name(), ","].iter().for_each(|text| row.extend_from_slice(text.as_bytes()));
        if fate.obstacle().is_none() {
            ended.write_to(|digits| row.extend_from_slice(digits.as_bytes()));
        }
        self.last_path.take_if(|(last, _)| !Arc::ptr_eq(last, path));
        let columns = || (path.clone(), format!(",{path},{},{},", path.hops(), path.last()));
        let (_, columns) = self.last_path.get_or_insert_with(columns);
        let reason = fate.obstacle().map_or("", |obstacle| obstacle.name());
        [columns, reason, "\n"].iter().for_each(|text| row.extend_from_slice(text.as_bytes()));
        self.out.write_all(row)
    }
}
