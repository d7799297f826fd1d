//! The speed goals, each as a ratio of times taken in this one run.
//!
//! `cargo bench --bench speed` measures all parts but `real` and `grid`; names after `--` choose some.
//! `DTN_COSIM_REPEATS` sets how often the slow ones are repeated. `docs/measurements.md` has more.

mod asabr;
mod grid;
mod live;
mod measure;
mod pandas;
mod real;
mod scaling;
#[allow(dead_code, reason = "shared with the tests")]
#[path = "../../integration/support/server.rs"]
mod server;
mod shell;
mod stations;
#[allow(dead_code, reason = "shared with the tests")]
#[path = "../../integration/support/program.rs"]
mod support;
mod table_2;

const PARTS: [(&str, fn()); 14] = [
    ("table-2", table_2::against_the_peer),
    ("scaling", scaling::time),
    ("node-model", scaling::node_model),
    ("generate", shell::generate),
    ("shell", shell::day),
    ("grid", grid::against_dsns),
    ("stations", stations::against_cgr),
    ("asabr", asabr::decisions),
    ("live", live::page),
    ("pandas", pandas::bundles),
    ("memory", scaling::memory),
    ("cores", real::cores_and_cache),
    ("route-table", real::one_route_table),
    ("real", real::table_2),
];

fn main() {
    let chosen: Vec<_> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let names = PARTS.map(|(name, _)| name);
    assert!(chosen.iter().all(|name| names.contains(&&**name)), "the parts are {names:?}");
    for (name, measure) in PARTS {
        if chosen.iter().any(|it| it == name) || (chosen.is_empty() && !["real", "grid"].contains(&name)) {
            println!("\n{name}");
            measure();
        }
    }
}
