//! `stress`, the keys for passes and clocks that go partly wrong, and `compare --against`.

mod changes;
mod ranking;
mod rows;
mod slips;

use crate::support::{Case, Contact, Ran, Row, csv_rows};

/// Two ways from 1 to 4: by node 2 until 20 s, and by node 3 from 30 s. A bundle of 1,000 bytes takes 0.1 s.
const DIAMOND: [Contact; 4] = [
    (1, 2, 0, 10, 80_000, 0),
    (2, 4, 10, 20, 80_000, 0),
    (1, 3, 30, 40, 80_000, 0),
    (3, 4, 40, 50, 80_000, 0),
];

fn stress(case: &Case, flags: &[&str]) -> Ran {
    case.call(&[&["stress", "scenario.toml", "--out", "out"], flags].concat())
}

fn table(ran: &Ran, name: &str) -> Vec<Row> {
    csv_rows(&ran.text(name))
}

fn cells(row: &Row, columns: &str) -> String {
    Vec::from_iter(columns.split(' ').map(|column| &*row[column])).join(" ")
}
