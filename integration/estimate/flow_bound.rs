//! The flow bound against arithmetic, an independent solver and the simulator.

use std::process::Command;

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use crate::support::estimates::{END, NODES, estimate, random_plan, random_scenario, two_nodes};
use crate::support::{Case, python, repository};

#[test]
fn the_bottleneck_is_the_narrowest_contact_or_the_storage() {
    let traffic = "[[traffic]]\nfrom = 1\nto = 3\ncount = 100";
    let case =
        Case::new(&[(1, 2, 0, 10, 16_000, 1), (2, 3, 20, 35, 8_000, 2), (1, 3, 40, 42, 8_000, 0)], traffic);
    let summary = |flags: &[&str]| {
        let flow = estimate(&case, flags)["flow"].take();
        let limits = flow["bottlenecks"]
            .as_array()
            .unwrap()
            .iter()
            .map(|it| json!([it["node"], it["to"], it["bytes"]]));
        json!([flow["bound_bytes"], flow["exact"], limits.collect::<Vec<_>>()])
    };
    assert_eq!(summary(&[]), json!([17_000, true, [[2, 3, 15_000], [1, 3, 2_000]]]));
    assert_eq!(
        summary(&["--set", "node=[{id=2, storage=5000}]"]),
        json!([7_000, true, [[2, null, 5_000], [1, 3, 2_000]]])
    );
    // What leaves after 28 s lands too late.
    assert_eq!(summary(&["--set", "traffic.0.lifetime=30"]), json!([8_000, true, [[2, 3, 8_000]]]));
    assert_eq!(summary(&["--set", "traffic.0.count=3"]), json!([3_000, true, []]));
    assert_eq!(summary(&["--set", "link=[{from=1, to=2, loss=0.5}]"])[1], false);
    let ran = case.call(&["estimate", "scenario.toml", "--out", "out"]).exits(0);
    let ran = ran.says(&["17000 of the 100000 bytes", "the contact from 2 to 3, 20 to 35 s: 15000 bytes"]);
    assert_eq!(ran.json("estimate.json"), estimate(&case, &[]));
}

#[test]
fn destinations_share_a_contact_and_the_bound_says_that_it_is_loose() {
    let plan = [(1, 2, 0, 10, 8_000, 0), (2, 3, 10, 90, 8_000, 0), (2, 4, 10, 90, 8_000, 0)];
    let flow =
        estimate(&Case::new(&plan, "[[traffic]]\nfrom = 1\nto = [3, 4]\ncount = 8"), &[])["flow"].take();
    assert_eq!([&flow["bound_bytes"], &flow["destinations"][1]["bound_bytes"]], [10_000, 8_000]);
    assert_eq!([&flow["exact"], &flow["bottlenecks"][0]["to"]], [&json!(false), &json!(2)]);
}

#[test]
fn a_full_node_may_be_receiving_its_next_bundle() {
    // The first bundle leaves node 2 just before the last bit of the second lands there.
    let plan = [(1, 2, 0, 20, 800, 0), (2, 3, 18, 19, 8_000, 0), (2, 3, 30, 31, 8_000, 0)];
    let case = Case::new(&plan, "[[traffic]]\nfrom = 1\nto = 3\ncount = 2\n[[node]]\nid = 2\nstorage = 1000");
    assert_eq!(case.run(&["--router", "builtin"]).json("summary.json")["bundles"]["delivered"], 2);
    assert_eq!(estimate(&case, &[])["flow"]["bound_bytes"], 2_000);
}

#[test]
fn a_problem_too_large_to_solve_exactly_still_gets_a_close_bound() {
    let plan = [(1, 2, 0, 300, 16_000, 1), (2, 3, 0, 300, 8_000, 1)];
    let flow =
        estimate(&Case::new(&plan, "[[traffic]]\nfrom = 1\nto = 3\nsize = 2\nrate = 1000"), &[])["flow"]
            .take();
    // The second link is busy from 1 s on.
    assert!((299_000..299_100).contains(&flow["bound_bytes"].as_u64().unwrap()), "{flow}");
    assert_eq!(flow["loose_because"], json!(["moments were merged, to keep the problem small"]));
}

#[test]
fn on_one_flow_the_bound_is_that_of_networkx() {
    let Some(python) = python("networkx") else { return };
    let (mut ours, mut cases, mut limited) = (Vec::new(), Vec::new(), 0);
    for seed in 0..100 {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let (plan, (from, to)) = (random_plan(&mut random, false), two_nodes(&mut random));
        let (size, interval) = (random.random_range(100..2_000), random.random_range(0..3));
        let storage: Vec<_> =
            (0..NODES).map(|_| random.random_bool(0.5).then(|| random.random_range(0..4_000))).collect();
        let mut scenario = format!(
            "duration = {END}\n[[traffic]]\nfrom = {from}\nto = {to}\nsize = {size}\ninterval = {interval}\ncount = 20\n"
        );
        for (id, storage) in (1..).zip(&storage) {
            scenario.extend(storage.map(|bytes: u64| format!("[[node]]\nid = {id}\nstorage = {bytes}\n")));
        }
        let flow = estimate(&Case::new(&plan, &scenario), &[])["flow"].take();
        limited +=
            usize::from(flow["bottlenecks"].as_array().unwrap().iter().any(|it| it["kind"] == "storage"));
        ours.push(flow["bound_bytes"].clone());
        let created: Vec<_> = (0..20).map(|position| position * interval).collect();
        cases.push(json!({"contacts": plan, "duration": END, "from": from, "to": to, "size": size, "storage": storage, "created": created}));
    }
    let case = Case::empty();
    case.write("cases.json", json!(cases).to_string());
    let mut solver = Command::new(python);
    solver.arg(repository("integration/support/scripts/flow_over_time.py")).arg(case.path("cases.json"));
    assert_eq!(ours, serde_json::from_str::<Vec<Value>>(&case.finish(&mut solver).exits(0).stdout).unwrap());
    assert!(limited > 20, "storage decided only {limited}");
}

#[test]
fn no_run_delivers_more_than_the_bound() {
    let (mut runs, mut close) = (0, 0);
    for seed in 0..200 {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let scenario = format!("seed = {seed}\n{}", random_scenario(&mut random));
        let case = Case::new(&random_plan(&mut random, true), &scenario);
        let flow = estimate(&case, &[])["flow"].take();
        let [bound, created] = ["bound_bytes", "created_bytes"].map(|key| flow[key].as_u64().unwrap());
        for router in ["cgr", "cgr-volume", "epidemic", "spray"] {
            let bytes =
                case.run(&["--router", &format!("builtin:{router}")]).json("summary.json")["bytes"].take();
            let delivered = bytes["delivered"].as_u64().unwrap();
            assert!(
                bytes["created"] == created && delivered <= bound,
                "{router}: {bytes} {flow}\n{scenario}"
            );
            (runs, close) = (runs + 1, close + usize::from(bound < created && delivered * 10 > bound * 9));
        }
    }
    println!("{close} of {runs} runs came within 10% of a bound that is below what was created");
    assert!(close > 20, "a bound that no run comes near is hardly tested: {close}");
}

/// On a chain there is one route, and small bundles pass along it nearly as a fluid does.
#[test]
fn an_exact_bound_can_be_reached() {
    let mut binding = 0;
    for seed in 0..150 {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let mut contacts = Vec::new();
        for (from, start) in (1..4).flat_map(|from| [(from, 0), (from, 20)]) {
            let start = start + from + random.random_range(0..8);
            contacts.push((
                from,
                from + 1,
                start,
                start + random.random_range(1..9),
                800 * random.random_range(5..40),
                from % 3,
            ));
        }
        let limits = ["", "storage = 6000", "bundles = 50", "storage = 9000, drop = 'random-early'"];
        let [source, relay, flow] =
            [&limits[..], &["", "", "mttf = 15, mttr = 3"], &["", "", "custody = true"]]
                .map(|choices| *choices.choose(random).unwrap())
                .map(|keys| if keys.is_empty() { String::new() } else { format!(", {keys}") });
        let scenario = format!(
            "seed = {seed}\nnode = [{{ id = 1{source} }}, {{ id = 3{relay} }}]\ntraffic = {{ from = 1, to = 4, size = 10, count = 3000{flow} }}"
        );
        let case = Case::new(&contacts, &scenario);
        let flow = estimate(&case, &[])["flow"].take();
        if flow["exact"] == true {
            let delivered =
                case.run(&["--router", "builtin:frozen"]).json("summary.json")["bytes"]["delivered"].as_u64();
            // Each of the six contacts may lose a bundle at either end, and one more for each hop before it.
            assert!(
                delivered.unwrap() + 300 >= flow["bound_bytes"].as_u64().unwrap(),
                "{delivered:?} {flow}\n{scenario}"
            );
            binding += u32::from(delivered > Some(0));
        }
    }
    assert!(binding > 20, "only {binding} bounds were exact");
}

#[test]
fn a_bound_that_leaves_a_limit_out_is_loose() {
    let flow = estimate(&Case::copy_of("bound-with-bundle-limit"), &[])["flow"].take();
    assert_eq!(flow["loose_because"], json!(["limits on the number of bundles are left out"]));
}
