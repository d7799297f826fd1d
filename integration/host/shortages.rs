//! Machines that are short of room, memory or open files, or have an awkward temporary folder.
#![cfg(target_os = "linux")]

use std::fs::File;
use std::process::{Command, Stdio};

use super::{can_mount, own_mounts, run_after};
use crate::support::{Case, measured, real_router};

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
