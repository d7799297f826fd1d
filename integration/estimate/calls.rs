//! The fixed point against Erlang's formula, the product form and simulated calls.

use serde_json::Value;

use crate::support::estimates::estimate;
use crate::support::{Case, Contact, repository};

fn link(from: u64, to: u64, circuits: u64) -> Contact {
    (from, to, 0, 100, circuits * 1_000, 1)
}

fn calls(from: u64, to: u64, circuits: u64, erlangs: f64) -> String {
    format!("[[call]]\nfrom = {from}\nto = {to}\nrate = '{circuits} kbit/s'\nerlangs = {erlangs}\n")
}

fn each(blocking: &Value, pointer: &str) -> Vec<f64> {
    blocking["calls"]
        .as_array()
        .unwrap()
        .iter()
        .map(|it| it.pointer(pointer).unwrap().as_f64().unwrap())
        .collect()
}

fn erlang_b(circuits: u64, erlangs: f64) -> f64 {
    (1..=circuits).fold(1.0, |blocking, n| erlangs * blocking / (n as f64 + erlangs * blocking))
}

const ROUTINGS: [[&str; 2]; 2] =
    [["--set", "blocking.routing=fixed"], ["--set", "blocking.routing=least-loaded"]];

#[test]
fn one_rate_on_one_link_gives_erlang_b() {
    assert!((erlang_b(10, 5.0) - 0.018385).abs() < 1e-6, "as in the tables");
    for (circuits, erlangs) in [(1, 1.0), (10, 5.0), (30, 40.0), (20_000, 19_900.0), (50, 1e9)] {
        let case = Case::new(&[link(1, 2, circuits)], &calls(1, 2, 1, erlangs));
        for routing in ROUTINGS {
            let blocking = estimate(&case, &routing)["blocking"].take();
            let expected = erlang_b(circuits, erlangs);
            assert!((each(&blocking, "/blocking")[0] - expected).abs() < 1e-10, "{blocking}");
            let carried = erlangs * (1.0 - expected) / circuits as f64;
            assert!(
                (blocking["links"][0]["utilisation"].as_f64().unwrap() - carried).abs() < 1e-6,
                "{blocking}"
            );
        }
    }
}

/// Kaufman and Roberts's recursion sums the product form, which this does state by state.
#[test]
fn several_rates_on_one_link_give_kaufman_roberts_and_so_does_the_simulation() {
    let (circuits, classes) = (24, [(1, 6.0), (3, 2.0), (7, 0.8)]);
    let mut states = vec![(0, 1.0)];
    for (width, erlangs) in classes {
        let weight = |count: u64| (1..=count).map(|n| erlangs / n as f64).product::<f64>();
        let more = |(busy, before): (u64, f64)| {
            (0..=(circuits - busy) / width).map(move |n| (busy + n * width, before * weight(n)))
        };
        states = states.into_iter().flat_map(more).collect();
    }
    let chance =
        |least: u64| states.iter().filter(|state| state.0 >= least).map(|state| state.1).sum::<f64>();
    let case = Case::new(
        &[link(1, 2, circuits)],
        &classes.map(|(width, erlangs)| calls(1, 2, width, erlangs)).concat(),
    );
    for routing in ROUTINGS {
        let blocking =
            estimate(&case, &[&routing[..], &["--simulate", "400000"]].concat())["blocking"].take();
        for (class, (width, _)) in classes.into_iter().enumerate() {
            let expected = chance(circuits - width + 1) / chance(0);
            let [ours, simulated, stderr] =
                ["/blocking", "/simulated/mean", "/simulated/stderr"].map(|it| each(&blocking, it)[class]);
            assert!(
                (ours - expected).abs() < 1e-12 && (simulated - expected).abs() < 4.0 * stderr,
                "{blocking}"
            );
        }
    }
}

#[test]
fn two_links_in_a_row_give_erlangs_fixed_point() {
    let case = Case::new(&[link(1, 2, 10), link(2, 3, 10), (3, 4, 0, 100, 0, 0)], &calls(1, 4, 1, 9.0));
    let on_each = (0..200).fold(0.0, |blocking, _| erlang_b(10, 9.0 * (1.0 - blocking)));
    for routing in ROUTINGS {
        let overall = estimate(&case, &routing)["blocking"]["overall"].as_f64().unwrap();
        assert!((overall - (1.0 - (1.0 - on_each) * (1.0 - on_each))).abs() < 1e-6, "{overall}");
    }
}

#[test]
fn simulated_calls_that_choose_between_two_routes_use_them_as_one_group() {
    let case = Case::new(&[link(1, 2, 6), link(1, 3, 4), link(3, 2, 4)], &calls(1, 2, 1, 8.0));
    for (routing, circuits) in ROUTINGS.into_iter().zip([6, 10]) {
        let blocking =
            estimate(&case, &[&routing[..], &["--simulate", "200000"]].concat())["blocking"].take();
        let [simulated, stderr] = ["/simulated/mean", "/simulated/stderr"].map(|it| each(&blocking, it)[0]);
        assert!((simulated - erlang_b(circuits, 8.0)).abs() < 4.0 * stderr, "{blocking}");
    }
}

#[test]
fn on_a_dozen_nodes_the_fixed_point_is_near_the_simulation() {
    let example = repository("harness-configs/estimates/dozen-nodes.toml");
    for (routing, most_error) in ROUTINGS.into_iter().zip([0.005, 0.02]) {
        let case = Case::empty();
        let mut command = case.command(&["estimate", "--out", "out", "--simulate", "4000000"]);
        let ran =
            case.finish(command.arg(&example).args(routing)).exits(0).says(&["the fixed point settled"]);
        let blocking = ran.json("estimate.json")["blocking"].take();
        assert_eq!(each(&blocking, "/blocking").len(), 12 * 11 * 3);
        assert!(blocking["simulation"]["mean_error"].as_f64().unwrap() < most_error, "{}", ran.stdout);
    }
}

#[test]
fn calls_that_cannot_be_estimated_are_refused() {
    let plan = [link(1, 2, 1_000), (2, 3, 0, 50, 8_000, 0)];
    let call = |keys: &str| format!("call = [{{ from = 1, {keys} }}]");
    for (line, message) in [
        (call("to = 2, rate = 1000"), "`erlangs` is missing"),
        (call("to = 2, rate = 0, erlangs = 1"), "`call.0.rate`"),
        (call("to = 2, rate = 1000, erlangs = -1"), "out of range"),
        (call("to = 1, rate = 1000, erlangs = 1"), "no caller differs"),
        (call("to = 2, rate = 1, erlangs = 1"), "limit of 100000 circuits"),
        (call("to = 3, rate = 1000, erlangs = 1"), "no links that are always up lead from 1 to 3"),
        ("blocking.routing = 'fixed'".to_owned(), "no effect"),
    ] {
        Case::new(&plan, &line).call(&["estimate", "scenario.toml"]).exits(2).says(&[
            "scenario.toml:2: ",
            message,
            "help: ",
        ]);
    }
    Case::new(&plan, "").call(&["estimate", "scenario.toml"]).exits(2).says(&["nothing to estimate"]);
    let too_wide = Case::new(&plan, &calls(1, 2, 2_000, 1.0)).call(&["estimate", "scenario.toml"]);
    too_wide.exits(0).says(&["100.000% of all calls", "1 of the 2 links are not always up"]);
}

#[test]
fn calls_need_a_link_that_is_up_whatever_the_light_time_of_others() {
    let case = Case::copy_of("calls-on-brief-link");
    case.call(&["estimate", "scenario.toml"])
        .exits(2)
        .says(&["no links that are always up lead from 1 to 2"]);
    case.write("plan.csv", "from,to,start_s,end_s,rate_bps,owlt_s\n1,2,0,10,640000,1200\n");
    case.call(&["estimate", "scenario.toml"]).exits(2);
    case.call(&["estimate", "scenario.toml", "--set", "duration=1210"]).exits(0);
}

#[test]
fn calls_get_only_the_rate_that_a_radio_or_a_code_leaves() {
    let case =
        Case::new(&[(1, 2, 0, 9, 128_000, 0)], "call = { from = 1, to = 2, rate = 64000, erlangs = 1 }");
    let blocking = |setting| estimate(&case, &["--set", setting])["blocking"]["overall"].as_f64().unwrap();
    // Erlang's formula for no circuit, and for one.
    assert_eq!(blocking("hf={}"), 1.0);
    assert!((blocking("link={from=1,to=2,fec={data=1,block=2,corrects=0}}") - 0.5).abs() < 1e-9);
}

#[test]
fn simulated_calls_begin_in_a_network_that_has_filled() {
    // Twice as many erlangs as circuits.
    let case = Case::copy_of("calls-heavy");
    let simulated =
        estimate(&case, &["--simulate", "20000"])["blocking"]["simulation"]["overall"]["mean"].as_f64();
    assert!((simulated.unwrap() - 0.5).abs() < 0.03, "{simulated:?}");
    let call = |erlangs| case.call(&["estimate", "scenario.toml", "--simulate", "20000", "--set", erlangs]);
    call("call.0.erlangs=1e5").exits(0).says(&["intervals are too narrow", "at least 10000000 calls"]);
    call("call.0.erlangs=1e9").exits(2).says(&["cannot warm up"]);
}

#[test]
fn calls_use_only_links_that_really_work() {
    let blocking =
        estimate(&Case::copy_of("calls-actual-plan"), &["--simulate", "100000"])["blocking"].take();
    assert!((each(&blocking, "/blocking")[0] - erlang_b(1, 1.0)).abs() < 1e-9);
    assert!((each(&blocking, "/simulated/mean")[0] - 0.5).abs() < 0.01);
}

#[test]
fn each_key_that_bears_on_calls_is_used_or_named() {
    let (direct, around) = (erlang_b(4, 1.0), erlang_b(1, 1.0));
    for (keys, expected, warning) in [
        ("", direct, ""),
        ("outage = { from = 1, to = 2, start = 50, end = 60 }", around, "not always up"),
        ("upload = { time = 50, plan = 'later.csv' }", erlang_b(3, 1.0), ""),
        ("link = { from = 1, to = 2, fec = { data = 50, block = 100, corrects = 1 } }", erlang_b(2, 1.0), ""),
        ("link_types = true", erlang_b(6, 1.0), ""),
        (
            "link = { from = 1, to = 2, loss = 0.5 }",
            direct,
            "link.loss: the estimate of blocking does not model it",
        ),
        ("traffic = { from = 1, to = 2 }", direct, "traffic: the estimate of blocking does not model it"),
    ] {
        let case = Case::new(&[], &format!("{keys}\n{}", calls(1, 2, 1, 1.0)));
        let head = "from,to,start_s,end_s,rate_bps,owlt_s,link_type\n1,3,0,100,1000,0,a\n3,2,0,100,1e6,0,a\n";
        case.write("plan.json", format!("{head}1,2,0,100,2000,0,b\n1,2,0,100,4000,0,a\n"));
        case.write("later.csv", format!("{head}1,2,0,100,3000,0,a\n"));
        assert!((each(&estimate(&case, &[])["blocking"], "/blocking")[0] - expected).abs() < 1e-3, "{keys}");
        case.call(&["estimate", "scenario.toml"]).says(&[warning]);
    }
}
