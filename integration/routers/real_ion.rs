//! Real ION's `ipnfw` in simulated time.
#![cfg(target_os = "linux")]

use std::fs;
use std::os::unix::fs::symlink;
use std::process::Stdio;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::support::processes::{Endless, eventually, routers_of};
use crate::support::{Case, Contact, Ran, Row, csv_rows, real_ion, repository};

/// Node 2 is the way to node 4 until 20 s, and node 3 from then until 60 s.
const TWO_WAYS: [Contact; 4] = [
    (1, 2, 0, 20, 800_000, 1),
    (2, 4, 0, 20, 800_000, 1),
    (1, 3, 10, 60, 800_000, 1),
    (3, 4, 10, 60, 800_000, 1),
];

/// Runs the program with a cache that all these tests share, so that the adapter is seldom compiled.
fn call(case: &Case, ion: &str, arguments: &[&str]) -> Ran {
    case.finish(
        case.command(arguments).args(["--router", ion]).env("XDG_CACHE_HOME", env!("CARGO_TARGET_TMPDIR")),
    )
}

fn run(case: &Case, ion: &str, scenario: &str) -> Ran {
    call(case, ion, &["run", scenario, "--out", "out", "--no-cache"]).exits(0)
}

fn paths(ran: &Ran) -> Vec<String> {
    ran.bundles().iter().map(|row| format!("{} {}", row["fate"], row["path"])).collect()
}

/// Each bundle as a whole ION network had it, and as the simulation has.
fn against_recording(name: &str, ion: &str) -> Vec<(Row, Row)> {
    let case = Case::with_files_of(&repository("integration/measured/ion"));
    let real = csv_rows(&fs::read_to_string(case.path(&format!("{name}.real.csv"))).unwrap());
    let simulated = run(&case, ion, &format!("{name}.toml")).bundles();
    assert_eq!(real.len(), simulated.len());
    real.into_iter().zip(simulated).collect()
}

fn has_same_fate((real, simulated): &(Row, Row)) -> bool {
    real["delivered_s"].is_empty() != (simulated["fate"] == "delivered")
}

#[test]
fn each_bundle_fares_as_in_a_whole_network() {
    let Some(ion) = real_ion() else { return };
    for name in ["volume", "lifetimes", "outage"] {
        for pair @ (real, simulated) in &against_recording(name, &ion) {
            assert!(has_same_fate(pair) && real["path"] == simulated["path"], "{name}: {pair:?}");
        }
    }
}

#[test]
fn most_bundles_fare_so_where_a_second_matters() {
    let Some(ion) = real_ion() else { return };
    for name in ["full-contacts", "tight-lifetimes"] {
        let pairs = against_recording(name, &ion);
        let same = pairs.iter().filter(|pair| has_same_fate(pair)).count();
        println!("{name}: {same} of {}", pairs.len());
        assert!(same * 100 >= pairs.len() * 85, "{name}: {same}");
    }
}

#[test]
fn figure_6_delivers_120_and_twenty_runs_give_the_same_bytes() {
    let Some(ion) = real_ion() else { return };
    let (case, scenario) = (Case::empty(), repository("harness-configs/figure-6.toml"));
    let outputs = || {
        let ran = call(&case, &ion, &["run", scenario.to_str().unwrap(), "--out", "out"])
            .exits(0)
            .says(&["120 of 120 delivered"]);
        assert!(ran.json("timing.json")["routers_started"].as_u64() > Some(0));
        (ran.results(), fs::read(case.path("out/history.bin")).unwrap())
    };
    let first = outputs();
    assert!((1..20).all(|_| outputs() == first));
}

#[test]
fn it_hears_of_the_time_of_outages_and_of_uploads() {
    let Some(ion) = real_ion() else { return };
    let paths_with = |more: &str| {
        let case = Case::new(
            &TWO_WAYS,
            &format!(
                "duration = 99\ntraffic = {{ from = 1, to = 4, start = 5, interval = 30, count = 3 }}\n{more}"
            ),
        );
        case.write(
            "new.csv",
            "from,to,start_s,end_s,rate_bps,owlt_s\n1,2,50,90,800000,1\n2,4,50,90,800000,1\n",
        );
        paths(&run(&case, &ion, "scenario.toml"))
    };
    assert_eq!(paths_with(""), ["delivered 1 2 4", "delivered 1 3 4", "discarded 1"]);
    assert_eq!(paths_with("outage = { from = 1, to = 2, start = 1 }")[0], "delivered 1 3 4");
    assert_eq!(paths_with("upload = { time = 30, plan = 'new.csv' }"), ["delivered 1 2 4"; 3]);
}

#[test]
fn it_is_told_what_was_changed_in_the_plan() {
    let Some(ion) = real_ion() else { return };
    let case = Case::new(
        &[(0, 2, 0, 10, 8_001, 0), (0, 2, 5, 20, 8_001, 0)],
        "traffic = { from = 0, to = 2, start = 12 }",
    );
    run(&case, &ion, "scenario.toml").says(&[
        "in the plan that ION gets",
        "overlap or touch",
        "node 0",
        "1 of 1 delivered",
    ]);
}

#[test]
fn its_plan_is_not_taken_to_be_rounded_like_that_of_hdtn() {
    let Some(ion) = real_ion() else { return };
    // ION gets the two contacts joined. HDTN would get each rounded inwards, with a gap from 10 s to 11 s.
    let case = Case::empty();
    case.write(
        "plan.csv",
        "from,to,start_s,end_s,rate_bps,owlt_s\n1,2,0,10.5,8000,0\n1,2,10.5,20.5,8000,0\n",
    );
    case.write(
        "scenario.toml",
        "plan = 'plan.csv'\ntraffic = { from = 1, to = 2, size = 1000, start = 9.9, interval = 0.3, count = 2 }",
    );
    let told = run(&case, &ion, "scenario.toml").json("router-plan.json");
    let [contact] = &told["contacts"].as_array().unwrap()[..] else { panic!("{told}") };
    assert_eq!([contact["start_s"].as_f64(), contact["end_s"].as_f64()], [Some(0.0), Some(20.0)]);
    let story = || case.call(&["explain", "out", "--bundle", "2"]).exits(0).stdout;
    let with_the_file = story();
    assert!(with_the_file.contains("10.9 s") && !with_the_file.contains("rounded off"), "{with_the_file}");
    // Earlier releases wrote neither of these.
    ["out/router-plan.json", "out/warnings.json"]
        .iter()
        .for_each(|it| fs::remove_file(case.path(it)).unwrap());
    assert_eq!(story(), with_the_file);
}

#[test]
fn the_other_commands_take_it() {
    let Some(ion) = real_ion() else { return };
    let case = Case::new(&TWO_WAYS, "traffic = { from = 1, to = 4, interval = 5, count = 8 }");
    call(&case, &ion, &["doctor"]).exits(0).says(&["version    ION ", "the same orders"]);
    call(&case, &ion, &["compare", "scenario.toml", "--router", "builtin"]).exits(0).says(&["8 of 8"]);
    case.write("study.toml", "scenario = 'scenario.toml'\nreplications = 2");
    call(&case, &ion, &["study", "study.toml", "--out", "study"]).exits(0);
    let direct = Case::new(&[(1, 2, 0, 20, 800_000, 1)], "");
    call(&direct, &ion, &["validate", "plan.json"]).exits(0);
}

#[test]
fn a_folder_that_is_no_built_tree_is_a_failed_router() {
    let case = Case::new(&TWO_WAYS, "traffic = { from = 1, to = 4 }");
    case.try_run(&["--router", "ion:."])
        .exits(3)
        .says(&["libici.so.0", "the folder in which ION has been built"]);
    let Some(ion) = real_ion() else { return };
    for name in [".libs", "Makefile"] {
        symlink(format!("{}/{name}", &ion["ion:".len()..]), case.path(name)).unwrap();
    }
    case.try_run(&["--router", "ion:."]).exits(3).says(&["does not compile", "config.h"]);
}

#[test]
fn a_later_release_is_refused_before_it_is_built_and_the_right_tag_is_named() {
    let case = Case::new(&TWO_WAYS, "traffic = { from = 1, to = 4 }");
    case.write("ici/include/ion.h", "uvast getOwnFqnn(void);\n");
    for command in [&["run", "scenario.toml"][..], &["doctor"], &["validate", "plan.json"]] {
        call(&case, "ion:.", command).exits(3).says(&["after 4.1.3", "ion-open-source-4.1.3"]);
    }
}

fn running(ion: &str, flags: &[&str]) -> (Case, Endless) {
    let contacts = [(1, 2, 0, 1_000_000_000, 80_000, 0), (2, 3, 0, 1_000_000_000, 80_000, 0)];
    let case = Case::new(&contacts, "traffic = [{ from = 1, to = 3, interval = 20 }]");
    let mut command = case.command(&["run", "scenario.toml", "--router", ion]);
    command.args(flags).env("XDG_CACHE_HOME", env!("CARGO_TARGET_TMPDIR"));
    let run = Endless(command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap());
    eventually("both nodes start", || routers_of(&case).len() == 2);
    (case, run)
}

#[test]
fn it_shares_no_memory_and_outlives_no_signal() {
    let Some(ion) = real_ion() else { return };
    for signal in [Signal::SIGINT, Signal::SIGKILL] {
        let (case, mut run) = running(&ion, &[]);
        // Shared memory and named semaphores would both be shared mappings that can be written.
        for process in routers_of(&case) {
            assert!(!fs::read_to_string(process.join("maps")).unwrap().contains(" rw-s "));
        }
        kill(Pid::from_raw(run.0.id() as i32), signal).unwrap();
        assert!(!run.0.wait().unwrap().success());
        eventually("the routers and their folder go", || {
            routers_of(&case).is_empty() && fs::read_dir(case.path("")).unwrap().count() == 2
        });
    }
}

#[test]
fn a_node_that_dies_or_hangs_fails_the_run() {
    let Some(ion) = real_ion() else { return };
    for signal in [Signal::SIGKILL, Signal::SIGSTOP] {
        let (case, mut run) = running(&ion, &["--router-timeout", "3s"]);
        let process = routers_of(&case)[0].file_name().unwrap().to_str().unwrap().parse().unwrap();
        kill(Pid::from_raw(process), signal).unwrap();
        assert_eq!(run.0.wait().unwrap().code(), Some(3));
        assert!(routers_of(&case).is_empty());
    }
}

#[test]
fn an_unlimited_rate_is_fast() {
    let Some(ion) = real_ion() else { return };
    let case = Case::new(
        &[(1, 2, 0, 40, 0, 0), (2, 3, 0, 40, 0, 0)],
        "traffic = { from = 1, to = 3, interval = 1, count = 30 }",
    );
    run(&case, &ion, "scenario.toml").says(&["30 of 30 delivered"]);
}

#[test]
fn each_direction_has_its_own_light_time() {
    let Some(ion) = real_ion() else { return };
    for (near, far) in [(2, 1), (1, 2), (2, 0), (0, 1)] {
        let contacts = [(far, near, 0, 200, 8_000, 100), (near, far, 10, 20, 8_000, 1)];
        let case = Case::new(&contacts, &format!("traffic = {{ from = {near}, to = {far}, lifetime = 20 }}"));
        assert_eq!(run(&case, &ion, "scenario.toml").fates(), ["delivered 12"], "from {near}");
    }
}

#[test]
fn it_is_judged_only_on_what_it_could_do() {
    let Some(ion) = real_ion() else { return };
    // With the direct link out for good, the slow way is the only one.
    let contacts = [(1, 2, 10, 60, 1_000_000, 0), (1, 3, 0, 60, 1_000_000, 9), (3, 2, 0, 70, 1_000_000, 9)];
    let case = Case::new(&contacts, "outage = { from = 1, to = 2 }");
    call(&case, &ion, &["validate", "scenario.toml", "--until", "40"]).exits(0);
    let suite = call(&case, &ion, &["validate", "--write-baseline", "baseline.json"]);
    suite.says(&["outlasts ION's clock", "too large to probe"]);
    call(&case, &ion, &["validate", "--baseline", "baseline.json"]).exits(0);
}

#[test]
fn it_is_told_how_sure_a_contact_is() {
    let Some(ion) = real_ion() else { return };
    assert_eq!(paths(&run(&Case::copy_of("ion-confidence"), &ion, "scenario.toml")), ["delivered 1 3 4"]);
}

#[test]
fn the_highest_priority_may_overbook_a_contact() {
    let Some(ion) = real_ion() else { return };
    // The first five fill the contact, with ION's overhead, before it begins.
    let traffic = "traffic = [{ from = 1, to = 2, size = 1800, count = 5 }, { from = 1, to = 2, size = 1800, start = 5, priority = 4 }]";
    let case = Case::new(&[(1, 2, 10, 20, 8_000, 1)], traffic);
    assert_eq!(run(&case, &ion, "scenario.toml").fates()[5], "delivered 12.8");
}
