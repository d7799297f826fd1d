//! Leaks and slowdowns, and the keys of `[expect]` on which their witnesses fail.

use crate::support::validation::{against, check_witnesses, each, findings, proven_changes, validate};
use crate::support::{Case, faulty_router, gating_router};

const REPEATED: [&str; 2] = ["--case", "one-break+repeat=100"];

#[test]
fn a_leak_is_a_finding_and_a_regression_whose_witness_fails_on_its_key() {
    for (fault, kind, key) in
        [("leaks-memory", "memory_leak", "memory_growth"), ("leaks-files", "file_leak", "open_files_growth")]
    {
        let (case, routers) = (Case::empty(), [&*gating_router(fault), &gating_router("none")]);
        let found = findings(&validate(&case, routers[0], &REPEATED).exits(1).says(&["it grows by up to"]));
        assert_eq!(each(&found, "kind"), [kind.to_owned()].into());
        check_witnesses(&case, routers[0], &found);
        let ran = against(&case, routers, &REPEATED).exits(1);
        let [regressions, _] = proven_changes(&case, routers, &ran);
        assert_eq!(each(&regressions, "kind"), [kind.to_owned()].into());
        assert!(ran.text(regressions[0]["witness"].as_str().unwrap()).contains(key));
        against(&case, [routers[0]; 2], &REPEATED).exits(0);
        let written = "out/cases/one-break+repeat=100/scenario.toml";
        case.call(&["validate", written, "--router", routers[0]]).exits(1).says(&[kind]);
    }
}

#[test]
fn one_step_in_memory_is_no_leak_and_shows_in_the_peak() {
    let ran = validate(&Case::empty(), &gating_router("grows-once"), &REPEATED).exits(0);
    assert!(ran.json("timing.json")["resources"]["peak_memory_bytes"].as_u64().unwrap() > 20_000_000);
}

#[test]
fn much_more_cpu_time_is_a_regression_and_waiting_is_not() {
    let (case, routers) = (Case::empty(), [&*gating_router("toils"), &gating_router("none")]);
    let flags = ["--case", "one-contact", "--node", "1"];
    let [regressions, _] = proven_changes(&case, routers, &against(&case, routers, &flags).exits(1));
    assert_eq!(each(&regressions, "kind"), ["slowdown".to_owned()].into());
    against(&case, [&gating_router("dawdles"), routers[1]], &flags).exits(0);
    // The shell stays, and the router is its child.
    let script = case.script("start", &format!("{}; exit", routers[0].trim_start_matches("exec:")));
    against(&case, [&format!("exec:{script}"), routers[1]], &flags).exits(1).says(&["slowdown"]);
}

#[test]
fn a_decision_is_judged_at_its_very_moment() {
    // By node 3 a bundle arrives at 50 s, and by node 2 at once. At 30.3 s the first way costs 19.7 s.
    let ways = [(1, 2, 0, 60, 0, 0), (2, 4, 0, 60, 0, 0), (1, 3, 0, 60, 0, 0), (3, 4, 50, 60, 0, 0)];
    for (router, (delay, code)) in
        ["1:4:3", "per-bundle 1:4:3"].into_iter().flat_map(|it| [(it, (19.6, 1)), (it, (19.8, 0))])
    {
        let check =
            format!("expect.decision = {{ node = 1, destination = 4, time = 30.3, delay = {delay} }}");
        Case::new(&ways, &check).try_run(&["--router", &faulty_router(router)]).exits(code);
    }
}

#[test]
fn a_check_of_a_router_that_could_not_fail_or_cannot_be_made_is_bad_input() {
    for (check, words) in [
        ("router = [{ node = 1 }]", "could never fail"),
        ("router = [{ node = 9, cpu = 1 }]", "9"),
        ("decision = [{ node = 1, destination = 1, time = 0 }]", "nothing for itself"),
        ("decision = [{ node = 1, destination = 2, time = 99 }]", "the run is over"),
        ("decision = [{ node = 2, destination = 1, time = 0, kind = 'wrong_rate' }]", "no link to it"),
        ("decision = [{ node = 1, destination = 2, time = 0, kind = 'file_leak' }]", "open_files_growth"),
    ] {
        let case = Case::new(&[(1, 2, 0, 20, 0, 1)], &format!("expect.{check}"));
        case.try_run(&[]).exits(2).says(&["scenario.toml:2", words]);
    }
}
