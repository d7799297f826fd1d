//! Machines that are short of something, and what a new user runs first.
#![cfg(target_os = "linux")]

use std::fs::File;
use std::process::{Command, Stdio};

use serde_json::Value;

use crate::measured::{self, TAGS};
use crate::support::{Case, PROGRAM, Ran, announce_skip, real_router};

/// Runs the scenario after `preamble`, in a shell.
pub fn run_after(case: &Case, mut shell: Command, preamble: &str, router: &str) -> Ran {
    let script = format!("{preamble}\nexec \"$0\" run scenario.toml --out out --all-routers --router \"$1\"");
    case.finish(
        shell.args(["-ec", &script, PROGRAM, router]).current_dir(case.path("")).env("TMPDIR", case.path("")),
    )
}

fn mesh() -> Case {
    measured::plan_case("mesh-b", "traffic = [{ from = 1, to = 8, size = 100, rate = 100 }]")
}

fn back_ends() -> impl Iterator<Item = String> {
    real_router("v1.3.1").into_iter().chain(["bundled".to_owned()])
}

#[test]
fn an_awkward_temporary_folder_works() {
    for (router, name) in
        back_ends().flat_map(|router| ["x".repeat(200), "a b:c".into()].map(|name| (router.clone(), name)))
    {
        run_after(
            &mesh(),
            Command::new("sh"),
            &format!("mkdir '{name}'; export TMPDIR=\"$PWD/{name}\""),
            &router,
        )
        .exits(0);
    }
}

pub fn own_mounts() -> Command {
    let mut shell = Command::new("unshare");
    shell.args(["--map-root-user", "--mount", "sh"]);
    shell
}

/// Says loudly if not.
pub fn can_mount() -> bool {
    let can =
        own_mounts().args(["-c", "mount -t tmpfs none /mnt"]).output().is_ok_and(|it| it.status.success());
    if !can {
        announce_skip("this user cannot make a mount namespace");
    }
    can
}

#[test]
fn a_temporary_folder_mounted_noexec_works() {
    if !can_mount() {
        return;
    }
    for router in back_ends() {
        run_after(
            &mesh(),
            own_mounts(),
            "mkdir t; mount -t tmpfs -o noexec none t; export TMPDIR=$PWD/t",
            &router,
        )
        .exits(0);
        run_after(&mesh(), own_mounts(), "mkdir out; mount -t tmpfs -o size=64k none out", &router)
            .exits(2)
            .says(&["No space left"]);
    }
}

#[test]
fn any_limit_on_open_files_works_or_says_what_to_change() {
    for router in back_ends() {
        run_after(&mesh(), Command::new("sh"), "ulimit -S -n 24", &router).exits(0);
        let codes = (20..200).step_by(9).map(|limit| {
            let ran = run_after(&mesh(), Command::new("sh"), &format!("ulimit -n {limit}"), &router);
            if ran.code == 0 { 0 } else { ran.exits(3).says(&["ulimit -n"]).code }
        });
        let codes: Vec<_> = codes.collect();
        assert_eq!((codes[0], codes[codes.len() - 1]), (3, 0));
    }
}

#[test]
fn output_that_cannot_be_written_gets_a_message() {
    let case = mesh();
    let ran = run_after(&case, Command::new("sh"), "ulimit -f 40", "builtin")
        .exits(2)
        .says(&["cannot write the outputs"]);
    assert!(!ran.out.join("bundles.csv").exists() && !ran.out.join("summary.json").exists());
    let closed_pipe = Stdio::from(std::io::pipe().unwrap().1);
    for stdout in [closed_pipe, File::create("/dev/full").unwrap().into()] {
        case.finish(case.command(&["run", "scenario.toml"]).stdout(stdout))
            .exits(2)
            .says(&["standard output"]);
    }
}

#[test]
fn absurd_input_exits_2_within_4_gib() {
    let contact = |end: &str| format!(r#"{{"contacts": [{{"source": 1, "dest": 2, "endTime": {end}}}]}}"#);
    let deep = "[".repeat(1_000_000);
    for (plan, scenario, words) in [
        (deep.clone(), "", "limit of 64"),
        (format!("{{\"contacts\": {deep}"), "", "limit of 64"),
        (contact("9"), &*format!("seed = {deep}"), "limit of 64"),
        (contact("9")[..30].to_owned(), "", "plan.json:1"),
        (contact("1e30"), "", "`endTime`: `1e30` is above the limit"),
        (contact("9"), "traffic = [{ from = 1, to = 2, count = 1e12 }]", "`traffic.0.count`"),
        (contact("9"), "traffic = [{ from = 1, to = 2, size = -1 }]", "`traffic.0.size`"),
    ] {
        run_after(&Case::with_plan(&plan, scenario), Command::new("sh"), "ulimit -v 4194304", "bundled")
            .exits(2)
            .says(&[words]);
    }
    let endless = "ulimit -v 4194304; ln -sf /dev/zero plan.json";
    run_after(&Case::with_plan("", ""), Command::new("sh"), endless, "bundled")
        .exits(2)
        .says(&["limit of 512 MiB"]);
}

#[test]
fn doctor_passes_on_every_back_end() {
    std::thread::scope(|scope| {
        for router in TAGS.into_iter().filter_map(real_router).chain(["bundled".to_owned()]) {
            scope.spawn(move || {
                Case::empty()
                    .call(&["doctor", "--router", &router])
                    .exits(0)
                    .says(&["both clocks give the same"])
            });
        }
    });
}

#[test]
fn doctor_fails_a_router_that_depends_on_the_clock() {
    let Some(router) = real_router("v1.3.1") else { return };
    let case = Case::empty();
    let moody = case.script("moody", &format!("exec '{router}' \"$@\" ${{DTN_COSIM_REAL_TIME:+--use-mgr}}"));
    case.call(&["doctor", "--router", &moody]).exits(1).says(&["FAILED", "on the wall clock"]);
}

#[test]
fn init_writes_a_scenario_that_runs_and_replaces_nothing() {
    let case = Case::empty();
    case.call(&["init"]).exits(0);
    assert_eq!(case.run(&[]).fates().len(), 3);
    case.write("scenario.toml", "mine");
    case.call(&["init"]).exits(2).says(&["there already"]);
    assert_eq!(std::fs::read_to_string(case.path("scenario.toml")).unwrap(), "mine");
    case.call(&["completions", "bash"]).exits(0).says(&["--all-routers"]);
}

#[test]
fn the_schema_has_the_keys_that_scenarios_have() {
    let case = Case::new(&[(1, 2, 0, 9, 0, 0)], "");
    let schema: Value = serde_json::from_str(&case.call(&["schema"]).exits(0).stdout).unwrap();
    for place in ["", "traffic.", "outage.", "node.", "link.", "expect.", "expect.flow.", "expect.loops."] {
        let table = place.split_terminator('.').fold(&schema, |table, key| {
            let entry = &table["properties"][key];
            entry.get("anyOf").map_or(entry, |forms| &forms[1])
        });
        let mut described: Vec<_> =
            table["properties"].as_object().unwrap().keys().map(String::as_str).collect();
        let refusal = case.try_run(&["--set", &format!("{place}zzzzzzzzzzzz=1")]).exits(2).stderr;
        let mut accepted: Vec<_> =
            refusal.trim().rsplit("the keys here are ").next().unwrap().split(", ").collect();
        described.sort_unstable();
        accepted.sort_unstable();
        assert_eq!(described, accepted, "{place}");
    }
}
