//! Router processes: what they may open, and that none is left behind.
#![cfg(target_os = "linux")]

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;
use std::process::Stdio;
use std::time::Instant;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use rand::{RngExt, SeedableRng};

use crate::support::measured::{self, TAGS};
use crate::support::processes::{Endless, eventually, routers_of};
use crate::support::{Case, faulty_router, real_router};

/// Starts a run that would take minutes, and waits until both of its routers have given a route.
fn endless_run(router: &str, flags: &[&str]) -> (Case, Endless) {
    let contacts = [(1, 2, 0, 2_000_000_000, 0, 0), (2, 3, 0, 2_000_000_000, 0, 0)];
    let case = Case::new(&contacts, "traffic = [{ from = 1, to = 3, interval = 20 }]");
    let mut command = case.command(&["run", "scenario.toml", "--out", "out", "--router", router]);
    let run = Endless(command.args(flags).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap());
    eventually("the relay's router gives a route", || {
        let log = fs::read_to_string(case.path("out/logs/node-2.log")).unwrap_or_default();
        log.contains("RouteUpdate") || log.contains("to 3 by 3")
    });
    assert!(routers_of(&case).len() >= 2);
    (case, run)
}

fn workspace_modes(case: &Case) -> impl Iterator<Item = u32> {
    let entries = fs::read_dir(case.path("")).unwrap().flatten().filter(|entry| entry.file_name() != "out");
    entries
        .filter_map(|entry| entry.metadata().ok())
        .filter(|entry| entry.is_dir())
        .map(|folder| folder.mode())
}

fn workspaces(case: &Case) -> usize {
    workspace_modes(case).count()
}

fn back_ends() -> Vec<String> {
    TAGS.into_iter().filter_map(real_router).chain(["bundled".to_owned()]).collect()
}

#[test]
fn no_router_outlives_a_signal() {
    for router in back_ends() {
        for signal in [Signal::SIGINT, Signal::SIGTERM, Signal::SIGKILL] {
            let (case, mut run) = endless_run(&router, &[]);
            kill(Pid::from_raw(run.0.id() as i32), signal).unwrap();
            assert!(!run.0.wait().unwrap().success());
            eventually("the routers end", || routers_of(&case).is_empty());
            assert!(!case.path("out/summary.json").exists());
            eventually("the private folder goes", || workspaces(&case) == 0);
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
fn every_socket_is_a_unix_socket_in_a_private_folder() {
    for (router, flags) in
        back_ends().into_iter().flat_map(|router| [(router.clone(), &[][..]), (router, &["--real-time"])])
    {
        let (case, run) = endless_run(&router, flags);
        assert!(workspace_modes(&case).all(|mode| mode & 0o077 == 0));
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
fn no_child_of_a_router_outlives_a_signal() {
    for signal in [Signal::SIGINT, Signal::SIGTERM, Signal::SIGKILL] {
        let case = Case::new(&[(1, 2, 0, 9, 8_000, 0)], "traffic = [{ from = 1, to = 2 }]");
        let mut run = Endless(
            case.command(&["run", "scenario.toml", "--router", &faulty_router("breed")]).spawn().unwrap(),
        );
        eventually("the router has its children", || routers_of(&case).len() >= 4);
        kill(Pid::from_raw(run.0.id() as i32), signal).unwrap();
        run.0.wait().unwrap();
        eventually("they all end", || routers_of(&case).is_empty());
    }
}

#[test]
fn a_kill_at_any_moment_gives_the_true_result_or_none() {
    let routers = back_ends();
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let cases = routers.iter().map(|router| {
        let case =
            measured::plan_case("mesh-a", "traffic = [{ from = [1, 2], to = 6, size = 100, rate = 20 }]");
        let start = Instant::now();
        let truth = case.run(&["--all-routers", "--router", router]).results();
        (router, case, truth, start.elapsed())
    });
    let (cases, mut interrupted) = (cases.collect::<Vec<_>>(), 0);
    for (round, (router, case, truth, length)) in cases.iter().cycle().take(240).enumerate() {
        let _ = fs::remove_dir_all(case.path("out"));
        let mut command =
            case.command(&["run", "scenario.toml", "--out", "out", "--all-routers", "--router", router]);
        let mut run = Endless(command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap());
        std::thread::sleep(length.mul_f64(random.random()));
        let alive = routers_of(case);
        let (victim, signal) = match alive.get(random.random_range(0..2 * alive.len().max(1))) {
            Some(router) => (router.file_name().unwrap().to_str().unwrap().parse().unwrap(), Signal::SIGKILL),
            None => (run.0.id() as i32, [Signal::SIGKILL, Signal::SIGTERM, Signal::SIGINT][round % 3]),
        };
        let _ = kill(Pid::from_raw(victim), signal);
        eventually("the run ends", || run.0.try_wait().unwrap().is_some());
        eventually("the routers end", || routers_of(case).is_empty());
        let code = run.0.wait().unwrap().code();
        let results =
            ["bundles.csv", "summary.json"].map(|name| fs::read_to_string(case.path("out").join(name)).ok());
        match (code, &results[1]) {
            (Some(0) | None, Some(_)) => assert_eq!(results, truth.clone().map(Some), "round {round}"),
            (Some(3) | None, None) => interrupted += 1,
            other => panic!("round {round}: {other:?}"),
        }
    }
    assert!(interrupted > 0);
}
