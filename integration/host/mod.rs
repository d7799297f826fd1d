//! What the program does to its machine, and on a machine that is short of something.

mod limits;
mod processes;
mod shortages;

use std::process::Command;

use crate::support::{Case, PROGRAM, Ran, announce_skip};

/// Runs the scenario after `preamble`, in a shell.
fn run_after(case: &Case, mut shell: Command, preamble: &str, router: &str) -> Ran {
    let script = format!("{preamble}\nexec \"$0\" run scenario.toml --out out --all-routers --router \"$1\"");
    case.finish(
        shell.args(["-ec", &script, PROGRAM, router]).current_dir(case.path("")).env("TMPDIR", case.path("")),
    )
}

fn own_mounts() -> Command {
    let mut shell = Command::new("unshare");
    shell.args(["--map-root-user", "--mount", "sh"]);
    shell
}

/// Says loudly if not.
fn can_mount() -> bool {
    let can =
        own_mounts().args(["-c", "mount -t tmpfs none /mnt"]).output().is_ok_and(|it| it.status.success());
    if !can {
        announce_skip("this user cannot make a mount namespace");
    }
    can
}
