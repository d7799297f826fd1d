//! Traffic replayed from a file: a table with one bundle a row, such as a run's own `bundles.csv`, or the message
//! events of the ONE simulator.

mod one;
mod table;

use std::collections::HashMap;
use std::path::Path;

use super::creations::{Creation, Generator};
use super::traffic::Flows;
use super::{Attachment, Flow};
use crate::input::field::Field;
use crate::input::{Problem, Source, Warnings};
use crate::units::Time;
use table::TraceTable;

const FILE_LIMIT_MIB: u64 = 512;

impl Flows<'_> {
    /// Adds a trace. Its times count from `begin`, and those after the end of the run are left out.
    pub(super) fn replay(
        &mut self,
        field: &Field,
        folder: &Path,
        like: Flow,
        begin: Time,
    ) -> Result<(), Problem> {
        let (source, mut warnings) =
            (Source::read(&field.existing_path(folder)?, FILE_LIMIT_MIB)?, Warnings::default());
        let (table, rows) = match TraceTable::read(&source, self.network, &mut warnings) {
            Err(_) if one::recognises(&source.text) => {
                let rows = one::rows(&source, &mut warnings)?;
                (TraceTable::of_plain_rows(&source, self.network), Box::new(rows.into_iter()) as _)
            }
            table => table?,
        };
        let (first_flow, mut flows, mut creations) = (self.flows.len(), HashMap::new(), Vec::new());
        for row in rows {
            let (time, flow, size) = table.bundle(&row, like)?;
            if begin + time > self.duration {
                warnings.add(
                    row.offset,
                    "the run ends before this bundle is created",
                    "set a longer `duration`",
                );
                continue;
            }
            let flow = *flows.entry(flow).or_insert_with(|| {
                self.flows.push(flow);
                self.flows.len() - 1
            });
            creations.push(Creation { time: begin + time, flow, size });
        }
        let remedy = "add rows, or set a longer `duration`";
        field.refuse_if(creations.is_empty(), "it has no bundle within the run", remedy)?;
        self.bundles += creations.len() as u64;
        creations.sort_by_key(|creation| creation.time);
        self.generators.push(Generator::Replayed { flows: first_flow..self.flows.len(), creations });
        self.warnings.extend(warnings.finish(&source));
        self.traces.push(Attachment { key: field.key().to_owned(), source });
        Ok(())
    }
}
