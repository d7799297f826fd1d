//! How time and memory grow, on a ring of nodes whose links come and go.

use std::fmt::Write;

use crate::measure::{Goal, Sample, judge, seconds_and_gib};
use crate::support::Case;
use crate::table_2::run;

const NODES: u64 = 100;
/// Each node has a contact with each of its ten nearest once in so many seconds.
const ROUND: u64 = 100;

fn ring(rounds: u64, traffic: &str) -> Case {
    let mut plan = String::new();
    for (round, from) in (0..rounds).flat_map(|round| (0..NODES).map(move |from| (round, from))) {
        for step in (1..=5).chain(NODES - 5..NODES) {
            let (to, start) =
                ((from + step) % NODES + 1, round * ROUND + (from * 7 + step * 13) % (ROUND - 30));
            let link = r#""rateBitsPerSec": 1000000000, "owlt": 1"#;
            let (from, end) = (from + 1, start + 30);
            writeln!(
                plan,
                r#",{{"source": {from}, "dest": {to}, "startTime": {start}, "endTime": {end}, {link}}}"#
            )
            .unwrap();
        }
    }
    Case::with_plan(&format!(r#"{{"contacts": [{}]}}"#, &plan[1..]), traffic)
}

/// Spread evenly over the plan, so that the routers are needed all through it.
fn traffic(rounds: u64, bundles: u64) -> String {
    format!(
        "traffic = {{ from = 1, to = 8, count = {bundles}, rate = {} }}",
        bundles as f64 / (rounds * ROUND) as f64
    )
}

pub fn time() {
    let cases = [(20, 50_000), (20, 500_000), (200, 50_000)]
        .map(|(rounds, bundles)| ring(rounds, &traffic(rounds, bundles)));
    let [base, more_bundles, longer] = Sample::in_turn(5, cases.each_ref().map(|case| run(case, "builtin")));
    println!("  20,000 contacts and 50,000 bundles, seconds: {base}");
    judge("ten times the bundles", &more_bundles.over(&base), Goal::AtMost(13.0));
    judge("ten times the plan's length", &longer.over(&base), Goal::AtMost(13.0));
    let tables = [4_000, 40_000].map(|count| ring(1, &"[[traffic]]\nfrom = 1\nto = 2\n".repeat(count)));
    let [few, many] = Sample::in_turn(5, tables.each_ref().map(|case| run(case, "builtin")));
    judge("ten times the scenario's tables", &many.over(&few), Goal::AtMost(13.0));
    let crowded = Case::copy_of("flow-advice");
    let mut commands = [(); 2].map(|()| run(&crowded, "builtin"));
    commands[0].args(["--set", "traffic.size=1"]);
    let [roomy, advised] = Sample::in_turn(5, commands);
    judge(
        "a run that gets advice on capacity, over one that needs none",
        &advised.over(&roomy),
        Goal::AtMost(5.0),
    );
}

/// Times both node models, with traffic that waits for its contacts and with more than an open link can take.
pub fn node_model() {
    let chain = [1, 2, 3].map(|from| (from, from + 1, 0, 2_000, 1_000_000 * (4 - from), 1));
    let cases = [
        ("the ring", ring(20, &traffic(20, 300_000))),
        ("a full chain", Case::new(&chain, "traffic = { from = 1, to = 4, count = 300000, rate = 200 }")),
    ];
    for ((name, case), layer) in
        cases.iter().flat_map(|case| ["udp", "stcp", "tcpcl", "ltp"].map(|layer| (case, layer)))
    {
        let commands = ["ideal", "hdtn"].map(|model| {
            let mut command = run(case, "builtin");
            command.args([
                "--set",
                &format!("node_model={model}"),
                "--set",
                &format!("hdtn_node.convergence_layer={layer}"),
            ]);
            command
        });
        let [ideal, hdtn] = Sample::in_turn(5, commands);
        judge(
            &format!("HDTN's nodes over ideal ones, {name}, {layer}"),
            &hdtn.over(&ideal),
            Goal::AtMost(2.0),
        );
    }
}

pub fn memory() {
    let at_once = "traffic = { from = 1, to = 8, count = 10000000, lifetime = '1d' }";
    for (what, traffic) in
        [("spread over the plan", &*traffic(1_000, 10_000_000)), ("all at once, with a lifetime", at_once)]
    {
        let peak = Sample(vec![seconds_and_gib(&mut run(&ring(1_000, traffic), "builtin")).1]);
        judge(
            &format!("GiB for a million contacts and ten million bundles, {what}"),
            &peak,
            Goal::AtMost(2.0),
        );
    }
}
