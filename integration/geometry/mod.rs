//! `plan generate`: contacts from orbits and terrain.

mod orbits;
mod recorded;
mod terrain;
mod terrain_files;
mod viewshed;

use std::process::Command;

use crate::support::{Case, Ran, csv_rows};

const EQUATOR_M: f64 = 6_378_137.0;

fn try_generate(case: &Case, text: &str) -> Ran {
    case.write("ground.toml", text);
    case.call(&["plan", "generate", "ground.toml"])
}

/// The start, the end and the rate of each contact from the node `a`.
fn contacts(case: &Case, text: &str) -> Vec<[f64; 3]> {
    let rows = csv_rows(&try_generate(case, text).exits(0).stdout);
    let from_a = rows.iter().filter(|row| row["from"] == "a");
    from_a
        .map(|row| ["start_s", "end_s", "rate_bps"].map(|column| row[column].parse().unwrap_or(0.0)))
        .collect()
}

/// A square of so many cells, with the centre of the south-western one at `corner`.
fn ascii_grid(cells: usize, cell: f64, corner: [f64; 2], height: impl Fn(f64, f64) -> f64) -> String {
    let row = |y| {
        Vec::from_iter((0..cells).map(|x| format!("{:.4}", height(x as f64 * cell, y as f64 * cell))))
            .join(" ")
    };
    let rows = Vec::from_iter((0..cells).rev().map(row)).join("\n");
    format!(
        "ncols {cells}\nnrows {cells}\nxllcenter {}\nyllcenter {}\ncellsize {cell}\n{rows}\n",
        corner[0], corner[1]
    )
}

fn gdal(case: &Case, words: &[&str]) -> String {
    let output = Command::new(words[0]).args(&words[1..]).current_dir(case.path("")).output().unwrap();
    assert!(output.status.success(), "{words:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}
