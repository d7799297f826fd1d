//! Each row and each size against plain runs, on random scenarios.

use std::fs;

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

use super::{stress, table};
use crate::support::estimates::{END, NODES, random_scenario, two_nodes};
use crate::support::{Case, Contact, Row, real_router};

/// A ring, so that every node has a link, and a few more contacts. Each has one the other way.
fn sparse_plan(random: &mut ChaCha8Rng) -> Vec<Contact> {
    let pairs = Vec::from_iter(
        (1..=NODES)
            .map(|from| (from, from % NODES + 1))
            .chain([(1, 4)])
            .chain((0..2).map(|_| two_nodes(random))),
    );
    let least_owlt = random.random_range(0..2);
    let contacts = pairs.into_iter().flat_map(|(from, to)| {
        let (start, bps, owlt) = (
            random.random_range(0..END),
            800 * random.random_range(2..40),
            least_owlt + random.random_range(0..2),
        );
        let end = start + random.random_range(2..30);
        [(from, to, start, end, bps, owlt), (to, from, start, end, bps, owlt)]
    });
    contacts.collect()
}

/// The keys for a row, made from its columns alone.
fn settings(row: &Row) -> Vec<String> {
    let [from, to, start, end] = ["from", "to", "start_s", "end_s"].map(|column| &row[column]);
    match &*row["what"] {
        "contact" => vec![format!("outage.+={{from={from},to={to},start={start},end={end}}}")],
        "link" => vec![format!("outage.+={{from={from},to={to}}}")],
        "node" => {
            vec![format!("outage.+={{from={from},to='all'}}"), format!("outage.+={{from='all',to={from}}}")]
        }
        "late_start" => vec![format!("clock.+={{node={from},late_start={end}}}")],
        _ => Vec::new(),
    }
}

/// Gives how many rows were skipped.
fn check_rows(case: &Case, router: &str, rows: &[Row]) -> usize {
    let delivered = Vec::from_iter(rows.iter().map(|row| row["delivered"].parse::<u64>().unwrap()));
    assert!(delivered.is_sorted() && rows.len() > 20, "{delivered:?}");
    let usual = case.run(&["--router", router]).deliveries();
    for row in rows {
        let settings = settings(row);
        let flags = Vec::from_iter(
            ["--router", router].into_iter().chain(settings.iter().flat_map(|it| ["--set", it])),
        );
        let plain = case.run(&flags).deliveries();
        let both = || usual.iter().zip(&plain);
        let delay: f64 = both().filter_map(|(before, now)| Some((*now)? - (*before)?)).sum();
        let counts =
            [plain.iter().flatten().count(), both().filter(|it| it.0.is_some() && it.1.is_none()).count()];
        let context =
            || format!("{row:?} under {router}\n{}", fs::read_to_string(case.path("scenario.toml")).unwrap());
        assert_eq!(
            [&row["delivered"], &row["lost"]],
            counts.map(|it| it.to_string()).each_ref(),
            "{}",
            context()
        );
        assert!((row["delay_added_s"].parse::<f64>().unwrap() - delay).abs() < 1e-6, "{delay} {}", context());
        assert!(row["run"] == "ran" || plain == usual, "{}", context());
    }
    rows.iter().filter(|row| row["run"] == "skipped").count()
}

/// Every fourth is of HDTN's nodes.
fn random_case(seed: u64) -> (Case, &'static str) {
    let random = &mut ChaCha8Rng::seed_from_u64(seed);
    let (plan, scenario) = (sparse_plan(random), random_scenario(random));
    if seed.is_multiple_of(4) {
        let ((from, to), layer) = (two_nodes(random), ["udp", "stcp", "ltp"].choose(random).unwrap());
        let traffic =
            format!("traffic = {{ from = {from}, to = {to}, interval = 2, count = 15, size = 500 }}");
        return (
            Case::new(
                &plan,
                &format!("node_model = 'hdtn'\nhdtn_node.convergence_layer = '{layer}'\n{traffic}"),
            ),
            "builtin",
        );
    }
    let routers = [
        "builtin",
        "builtin",
        "builtin",
        "builtin:cmr",
        "builtin:frozen",
        "builtin:cgr-volume",
        "builtin:epidemic",
    ];
    (Case::new(&plan, &scenario), routers.choose(random).unwrap())
}

/// Gives how many nodes need any storage.
fn check_storage(case: &Case, router: &str, needs: &[Row]) -> usize {
    let bytes = Vec::from_iter(needs.iter().map(|row| row["needed_bytes"].parse::<u64>().unwrap()));
    // With custody, a bundle that found no room is sent again, so only the history shows that.
    let is_any_refused = |bytes: &[u64]| {
        let nodes = bytes.iter().zip(1..).map(|(bytes, id)| format!("{{id={id},storage={bytes}}}"));
        case.run(&["--router", router, "--set", &format!("node=[{}]", Vec::from_iter(nodes).join(","))]);
        case.call(&["history", "out"]).exits(0).stdout.contains("storage_full")
    };
    let context =
        || format!("{bytes:?} under {router}\n{}", fs::read_to_string(case.path("scenario.toml")).unwrap());
    assert!(!is_any_refused(&bytes), "{}", context());
    let check = |&node: &usize| {
        let mut less = bytes.clone();
        less[node] -= 1;
        assert!(is_any_refused(&less), "{node} of {}", context());
    };
    (0..bytes.len()).filter(|&node| bytes[node] > 0).inspect(check).count()
}

/// Gives how many rows were skipped, and how many nodes need storage.
fn check(seeds: std::ops::Range<u64>, real: Option<&str>) -> [usize; 2] {
    seeds.map(random_case).fold([0; 2], |[skipped, storing], (case, router)| {
        let router = real.unwrap_or(router);
        let ran = stress(&case, &["--router", router]).exits(0);
        let [rows, needs] = ["stress.csv", "storage.csv"].map(|name| table(&ran, name));
        [skipped + check_rows(&case, router, &rows), storing + check_storage(&case, router, &needs)]
    })
}

#[test]
fn each_row_is_what_a_plain_run_gives_and_each_node_needs_just_its_storage() {
    let [skipped, storing] = check(0..100, None);
    println!("{skipped} rows were skipped, and {storing} nodes need storage");
    assert!(skipped > 300 && storing > 200);
}

#[test]
fn a_row_that_is_written_out_runs_from_its_folder() {
    let (case, router) = random_case(1);
    for row in table(&stress(&case, &["--router", router, "--scenarios", "all"]).exits(0), "stress.csv") {
        case.call(&["run", &format!("out/{}", row["scenario"]), "--out", "again"]).exits(0);
        let summary: Value =
            serde_json::from_slice(&fs::read(case.path("again/summary.json")).unwrap()).unwrap();
        assert_eq!(summary["bundles"]["delivered"].to_string(), row["delivered"]);
    }
}

mod real_hdtn {
    use super::*;

    #[test]
    fn each_row_is_what_a_plain_run_gives() {
        let Some(router) = real_router("v1.3.1") else { return };
        assert!(check(200..206, Some(&router))[0] > 0);
    }
}
