//! Our decisions beside A-SABR's, on HDTN's plan of 104 nodes.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::measure::{Goal, Sample, judge, seconds, slow_repeats, timing};
use crate::stations;
use crate::support::{Case, announce_skip, csv_rows, repository};
use crate::table_2::run;

/// A-SABR's route trees, and its search that is most like `cgr-volume`.
const ROUTERS: [&str; 2] = ["SpsnHybridParenting", "VolCgrNodeParenting"];

fn compile(tree: &Path, driver: &Path) {
    let built = tree.join("target/release");
    let mut rustc = Command::new("rustc");
    rustc.args(["--edition=2024", "-Copt-level=3", "-o"]).arg(driver);
    rustc.arg(repository("benches/speed/asabr/driver.rs")).arg("-L").arg(built.join("deps"));
    seconds(rustc.arg("--extern").arg(format!("a_sabr={}", built.join("liba_sabr.rlib").display())));
}

/// Writes the plan and each decision of the last run, with the nodes numbered from 0. Gives how many decisions.
fn write_inputs(case: &Case) -> usize {
    let rows =
        csv_rows(&case.call(&["plan", "convert", "plan.json", "--to", "csv", "--mend"]).exits(0).stdout);
    let mut nodes: Vec<_> = rows.iter().flat_map(|row| [&*row["from"], &*row["to"]]).collect();
    nodes.sort_unstable();
    nodes.dedup();
    let number = |node: &str| nodes.binary_search(&node).unwrap();
    let mut plan = String::new();
    nodes.iter().enumerate().for_each(|(number, name)| writeln!(plan, "node {number} n{name}").unwrap());
    for row in &rows {
        let [from, to] = ["from", "to"].map(|end| number(&row[end]));
        let [start, end, rate, owlt] = ["start_s", "end_s", "rate_bps", "owlt_s"].map(|column| &row[column]);
        writeln!(plan, "contact {from} {to} {start} {end} evl {rate} {owlt}").unwrap();
    }
    case.write("plan.cp", plan);

    let mut decisions = Vec::new();
    for bundle in csv_rows(&std::fs::read_to_string(case.path("out/bundles.csv")).unwrap()) {
        let (created, destination) = (bundle["created_s"].parse::<f64>().unwrap(), &bundle["destination"]);
        let senders = bundle["path"].split(' ').filter(|node| node != destination);
        // Every light time of this plan is a second.
        for (node, hops) in senders.zip(0..) {
            let time = created + f64::from(hops);
            decisions.push((time, format!("{} {} {time} 8000\n", number(node), number(destination))));
        }
    }
    decisions.sort_by(|a, b| a.0.total_cmp(&b.0));
    case.write("decisions", String::from_iter(decisions.iter().map(|(_, line)| &**line)));
    decisions.len()
}

pub fn decisions() {
    let tree = std::env::var_os("ASABR_TREE").map(PathBuf::from);
    let Some(tree) = tree.filter(|tree| tree.join("target/release/liba_sabr.rlib").is_file()) else {
        return announce_skip("set ASABR_TREE to the folder in which A-SABR has been built in release mode");
    };
    let Some(case) = stations::case("count = 360") else { return };
    compile(&tree, &case.path("driver"));
    let ours = |_| {
        seconds(&mut run(&case, "builtin:cgr-volume"));
        timing(&case, "router_wait_s")
    };
    let ours = Sample((0..slow_repeats().max(1)).map(ours).collect());
    let count = write_inputs(&case);
    let in_microseconds = Sample(vec![count as f64 / 1e6]);
    println!("  {count} decisions, microseconds each: cgr-volume {}", ours.over(&in_microseconds));
    for router in ROUTERS {
        let theirs = |_| {
            let mut driver = Command::new(case.path("driver"));
            let said = case.finish(driver.args([router, "plan.cp", "decisions"]).current_dir(case.path("")));
            let stdout = said.exits(0).stdout;
            let (spent, routed) = stdout.trim().split_once(' ').unwrap();
            assert_eq!(routed, count.to_string(), "{router} has not routed every bundle");
            spent.parse().unwrap()
        };
        let theirs = Sample(ours.0.iter().map(theirs).collect());
        println!("  {router} {}", theirs.over(&in_microseconds));
        judge("  over cgr-volume", &theirs.over(&ours), Goal::AtLeast(1.0));
    }
}
