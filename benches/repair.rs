//! How much loss `plan repair` removes under HDTN 1.3.1 with CGR, by its own account and by runs with bundles.
//!
//! `cargo bench --bench repair -- PART`, where a part is `measured`, `published`, `random` or `whole`. A number after
//! the part is the seed of the random plans.

#[allow(dead_code, reason = "shared with the tests")]
#[path = "../integration/support/program.rs"]
mod support;

use std::fs;
use std::path::{Path, PathBuf};

use support::{Case, Ran, real_node, real_router, repository};

const RANDOM_PLANS: usize = 200;
const CONFIRMED_PLANS: usize = 10;
/// Each pair of nodes has at most about so many bundles in a run.
const BUNDLES_PER_PAIR: u64 = 120;

fn main() {
    let mut words = std::env::args().skip(1).filter(|word| !word.starts_with('-'));
    let (part, seed) = (words.next(), words.next().unwrap_or("1".to_owned()));
    let (Some(router), case) = (real_router("v1.3.1"), Case::empty()) else { return };
    let is_wanted = |name| part.as_ref().is_none_or(|part| part == name);
    let folder = fs::read_dir(repository("integration/measured/plans")).unwrap();
    let mut measured = Vec::from_iter(folder.map(|file| file.unwrap().path()));
    measured.sort();
    if is_wanted("measured") {
        measure("measured", &measured, &router);
    }
    if let Some(folder) = is_wanted("published").then(support::published_plans).flatten() {
        measure("published", &[folder.join("10nodes.json")], &router);
    }
    if is_wanted("random") {
        measure("random", &random_plans(&case, &seed), &router);
    }
    if let Some(node) = is_wanted("whole").then(|| real_node("v1.3.1")).flatten() {
        let plans = measured.into_iter().chain(random_plans(&case, &seed));
        let confirmed = plans.filter_map(|plan| on_whole_nodes(plan, &router, &format!("whole:{node}")));
        confirmed.take(CONFIRMED_PLANS).for_each(|line| println!("{line}"));
    }
}

/// The plans of `validate --random`.
fn random_plans(case: &Case, seed: &str) -> Vec<PathBuf> {
    let names = Vec::from_iter((1..=RANDOM_PLANS).map(|number| format!("random-{seed}-{number}")));
    let flags = names.iter().flat_map(|name| ["--case", name]);
    case.call(&Vec::from_iter(["validate", "--router", "builtin", "--out", "out"].into_iter().chain(flags)));
    names.iter().map(|name| case.path(&format!("out/cases/{name}/plan.json"))).collect()
}

/// A folder with `before.json` and `after.json`, and the account of the repair.
fn repair(plan: &Path, router: &str) -> (Case, Ran) {
    let case = Case::empty();
    case.write("before.json", fs::read(plan).unwrap());
    let ran = case.call(&["plan", "repair", "before.json", "--router", router]);
    assert!(ran.code <= 1, "{}", ran.stderr);
    case.write("after.json", &ran.stdout);
    (case, ran)
}

/// The seconds before and after, from a line of the account.
fn figures(ran: &Ran, word: &str) -> [f64; 2] {
    let line = ran.stderr.lines().find_map(|line| line.strip_prefix(word)).unwrap();
    Vec::from_iter(line.split(' ').filter_map(|word| word.parse().ok())).try_into().unwrap()
}

/// How many bundles arrive if every node sends to every other at even intervals.
fn delivered(case: &Case, plan: &str, router: &str, size: u64, most_per_pair: u64) -> u64 {
    let check: serde_json::Value =
        serde_json::from_str(&case.call(&["plan", "check", "before.json", "--json"]).stdout).unwrap();
    let end = check["end_s"].as_f64().unwrap() as u64;
    let interval = end.div_ceil(most_per_pair);
    let traffic = format!("from = 'all', to = 'all', size = {size}, start = 0.5, interval = {interval}");
    case.write(
        "scenario.toml",
        format!("plan = '{plan}'\nduration = {}\ntraffic = [{{ {traffic} }}]", end + 9),
    );
    case.run(&["--router", router]).deliveries().into_iter().flatten().count() as u64
}

fn measure(name: &str, plans: &[PathBuf], router: &str) {
    let (mut times, mut bundles, mut changes, mut unfinished, mut worse) = ([[0.0; 2]; 3], [0; 3], 0, 0, 0);
    for plan in plans {
        let (case, ran) = repair(plan, router);
        for (sums, word) in times.iter_mut().zip(["lost", "late", "link time"]) {
            sums.iter_mut().zip(figures(&ran, word)).for_each(|(sum, figure)| *sum += figure);
        }
        changes += ran.stderr.lines().filter(|line| line.starts_with("changed")).count();
        unfinished += ran.code;
        let runs = [("before.json", "builtin"), ("before.json", router), ("after.json", router)];
        let counts = runs.map(|(plan, router)| delivered(&case, plan, router, 0, BUNDLES_PER_PAIR));
        bundles.iter_mut().zip(counts).for_each(|(sum, count)| *sum += count);
        worse += u64::from(counts[2] < counts[1]);
    }
    let ([lost, late, link_time], [possible, before, after]) = (times, bundles);
    let removed = |[before, after]: [f64; 2]| {
        format!("{before:.0} s to {after:.0} s, less by {:.2}%", 100.0 * (1.0 - after / before))
    };
    println!("{name}: {} plans, {changes} changes, {unfinished} plans with losses left", plans.len());
    println!("  lost {}\n  late {}\n  link time {}", removed(lost), removed(late), removed(link_time));
    println!(
        "  of {possible} bundles that can arrive, {before} do before and {after} after; {worse} plans do worse"
    );
}

/// What whole nodes deliver before and after, if the router loses bundles on the plan.
fn on_whole_nodes(plan: PathBuf, router: &str, node: &str) -> Option<String> {
    let (case, ran) = repair(&plan, router);
    (figures(&ran, "lost")[0] > 0.0).then(|| {
        let runs = [("before.json", "builtin"), ("before.json", node), ("after.json", node)];
        let [possible, before, after] = runs.map(|(plan, router)| delivered(&case, plan, router, 1, 30));
        format!(
            "{}: of {possible} bundles that can arrive, {before} do before and {after} after",
            plan.display()
        )
    })
}
