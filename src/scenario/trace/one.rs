//! The ONE simulator's external events as a trace: each line `TIME C ID FROM TO SIZE` creates a message.

use crate::input::{Problem, Source, Warnings};
use crate::plan::cells::Row;
use crate::plan::host_number;
use crate::plan::words::{Grammar, lines};

const SHAPE: &str = "TIME C ID FROM TO SIZE";

fn creates(line: &[&str]) -> bool {
    line.get(1) == Some(&"C") && line[0].starts_with(|it: char| it.is_ascii_digit())
}

pub fn recognises(text: &str) -> bool {
    lines(text).any(|line| creates(&line))
}

/// Each message as a row of time, source, destination and size.
pub fn rows(source: &Source, warnings: &mut Warnings) -> Result<Vec<Row>, Problem> {
    let (grammar, mut rows) = (Grammar { source, shape: SHAPE }, Vec::new());
    for line in lines(&source.text) {
        let offset = source.offset_of(line[0]);
        if !creates(&line) {
            // The same file may be the plan.
            if line.get(1) != Some(&"CONN") {
                warnings.add(
                    offset,
                    "this line creates no message, and is not read",
                    "the routers decide what is sent",
                );
            }
            continue;
        }
        let (&[time, _, _, from, to, size], response @ ([] | [_])) =
            line.split_first_chunk().ok_or_else(|| grammar.miscounted(&line))?
        else {
            return Err(grammar.miscounted(&line));
        };
        if response.first().is_some_and(|&size| size != "0") {
            warnings.add(
                offset,
                "the response that this message asks for is not simulated",
                "add a line for it",
            );
        }
        let [from, to] =
            [from, to].map(|host| host_number(host).map_or(host.to_owned(), |number| number.to_string()));
        let size =
            if size.ends_with(['k', 'M', 'G']) { format!("{size}B") } else { size.replace("kiB", "KiB") };
        rows.push(Row { offset, cells: vec![time.to_owned(), from, to, size] });
    }
    Ok(rows)
}
