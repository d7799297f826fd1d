//! Builds that keep time in other ways than the releases do.

use std::path::Path;

use crate::support::validation::validate;
use crate::support::{Case, PROGRAM, real_router};

/// A real router, and a script that starts it with this clock of `support/routers/other_clocks.rs`.
fn routers(case: &Case, clock: &str) -> Option<[String; 2]> {
    let (router, library) =
        (real_router("v1.3.1")?, Path::new(PROGRAM).with_file_name("examples/libother_clocks.so"));
    let start =
        format!("OTHER_CLOCK={clock} LD_PRELOAD='{}':$LD_PRELOAD exec '{router}' \"$@\"", library.display());
    Some([router, case.script(clock, &start)])
}

fn case() -> Case {
    Case::new(
        &[(1, 2, 10, 20, 8_000, 1), (1, 2, 30, 40, 8_000, 1)],
        "traffic = { from = 1, to = 2, start = 25 }",
    )
}

#[test]
fn a_build_that_reads_another_of_libcs_clocks_is_the_same() {
    let case = case();
    let Some([real, branch]) = routers(&case, "system") else { return };
    let ran = validate(&case, &branch, &["--against", &real, "--case", "tour-of-messages"]).exits(0);
    assert_eq!(ran.json("verdict.json")["harmless_changes"], serde_json::json!([]));
}

#[test]
fn every_sleep_and_timed_wait_takes_exactly_its_simulated_time() {
    let case = case();
    let Some([real, branch]) = routers(&case, "waits") else { return };
    let expected = case.run(&["--router", &real]).text("bundles.csv");
    let ran = case.run(&["--router", &branch]);
    assert_eq!(ran.text("bundles.csv"), expected);
    // They begin with the first contact, at 10 s.
    for way in ["sleep", "futex", "poll", "select", "semaphore", "condition"] {
        let log = ran.text("logs/node-1.log");
        assert!(log.contains(&format!("{way} took 3s until 13s\n")), "{way}:\n{log}");
    }
}

#[test]
fn a_clock_that_is_not_simulated_is_named_and_is_no_finding() {
    for (clock, words) in [("uptime", "wall clock"), ("alarm", "it has called alarm")] {
        let case = case();
        let Some([real, branch]) = routers(&case, clock) else { return };
        case.try_run(&["--router", &branch]).exits(3).says(&[words]);
        validate(&case, &branch, &["plan.json"]).exits(3).says(&[words]);
        validate(&case, &branch, &["plan.json", "--against", &real, "--bisect"]).exits(125).says(&[words]);
    }
}
