//! Router processes: what they may open, and that none is left behind.
#![cfg(target_os = "linux")]

use std::fs;
use std::path::PathBuf;
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::measured::TAGS;
use crate::support::{Case, real_router};

/// The `/proc` folders of the live routers of a case, known by the temporary folder that they got.
pub fn routers_of(case: &Case) -> Vec<PathBuf> {
    let mark = format!("={}", case.path("dtn-cosim-").display());
    let processes = fs::read_dir("/proc").unwrap().flatten().map(|entry| entry.path());
    let ours = |process: &PathBuf| {
        let environment = fs::read(process.join("environ")).unwrap_or_default();
        String::from_utf8_lossy(&environment).replace("=ipc://", "=").contains(&mark)
    };
    processes.filter(ours).collect()
}

#[track_caller]
pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < Duration::from_secs(60), "never happened: {what}");
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// A run that is killed when the test ends, however it ends.
pub struct Endless(pub Child);

impl Drop for Endless {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// Starts a run that would take minutes, and waits until both of its routers have given a route.
pub fn endless_run(router: &str) -> (Case, Endless) {
    let contacts = [(1, 2, 0, 2_000_000_000, 0, 0), (2, 3, 0, 2_000_000_000, 0, 0)];
    let case = Case::new(&contacts, "traffic = [{ from = 1, to = 3, interval = 20 }]");
    let mut command = case.command(&["run", "scenario.toml", "--out", "out", "--router", router]);
    let run = Endless(command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap());
    eventually("the relay's router gives a route", || {
        let log = fs::read_to_string(case.path("out/logs/node-2.log")).unwrap_or_default();
        log.contains("RouteUpdate") || log.contains("to 3 by 3")
    });
    assert_eq!(routers_of(&case).len(), 2);
    (case, run)
}

fn workspaces(case: &Case) -> usize {
    let entries = fs::read_dir(case.path("")).unwrap().flatten();
    entries.filter(|entry| entry.path().is_dir() && entry.file_name() != "out").count()
}

fn back_ends() -> Vec<String> {
    TAGS.into_iter().filter_map(real_router).chain(["bundled".to_owned()]).collect()
}

#[test]
fn no_router_outlives_a_signal() {
    for router in back_ends() {
        for signal in [Signal::SIGINT, Signal::SIGTERM, Signal::SIGKILL] {
            let (case, mut run) = endless_run(&router);
            kill(Pid::from_raw(run.0.id() as i32), signal).unwrap();
            assert!(!run.0.wait().unwrap().success());
            eventually("the routers end", || routers_of(&case).is_empty());
            assert!(!case.path("out/summary.json").exists());
            assert_eq!(workspaces(&case), usize::from(signal == Signal::SIGKILL), "{router} {signal}");
        }
    }
}

#[test]
fn nothing_outlives_a_whole_run() {
    for router in back_ends() {
        let case = Case::new(&[(1, 2, 0, 9, 8_000, 0)], "traffic = [{ from = 1, to = 2 }]");
        assert_eq!(case.run(&["--router", &router]).json("timing.json")["routers_started"], 1);
        assert_eq!((routers_of(&case).len(), workspaces(&case)), (0, 0));
    }
}

#[test]
fn every_socket_is_a_unix_socket() {
    for router in back_ends() {
        let (case, run) = endless_run(&router);
        for process in routers_of(&case).into_iter().chain([PathBuf::from(format!("/proc/{}", run.0.id()))]) {
            let files = fs::read_dir(process.join("fd")).unwrap().flatten();
            let targets =
                files.filter_map(|file| fs::read_link(file.path()).ok()?.into_os_string().into_string().ok());
            let sockets: Vec<_> = targets.filter(|target| target.starts_with("socket:[")).collect();
            assert!(!sockets.is_empty());
            for table in ["tcp", "tcp6", "udp", "udp6"] {
                let table = fs::read_to_string(process.join("net").join(table)).unwrap_or_default();
                for inode in table.lines().filter_map(|line| line.split_whitespace().nth(9)) {
                    assert!(!sockets.contains(&format!("socket:[{inode}]")), "{router} has a network socket");
                }
            }
        }
    }
}

#[test]
fn a_program_that_is_no_router_gives_exit_code_3() {
    let case = Case::new(&[(1, 2, 0, 9, 8_000, 0)], "");
    case.try_run(&["--router", "no/such/router"]).exits(3).says(&["cannot start", "no/such/router"]);
    case.try_run(&["--router", &case.script("mute", "exit 0")])
        .exits(3)
        .says(&["the clock shim cannot work"]);
    let crash = case.script("crash", "echo last words; kill -SEGV $$");
    case.try_run(&["--router", &crash]).exits(3).says(&["SIGSEGV", "last words", "log: "]);
}
