//! The cache of real routers' answers.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use crate::support::{Case, Contact, Ran, real_router};

const PLAN: [Contact; 4] =
    [(1, 2, 0, 50, 8_000, 1), (2, 4, 0, 90, 8_000, 1), (1, 3, 0, 90, 8_000, 2), (3, 4, 20, 90, 8_000, 2)];

const TRAFFIC: &str = "traffic = { from = 1, to = 4, interval = 7, count = 9 }";

struct Cached {
    case: Case,
    router: String,
}

impl Cached {
    fn new(tag: &str) -> Option<Self> {
        Some(Self { case: Case::new(&PLAN, TRAFFIC), router: real_router(tag)? })
    }

    fn command(&self, arguments: &[&str]) -> Command {
        let mut command = self.case.command(arguments);
        command.env("XDG_CACHE_HOME", self.case.path("cache"));
        command
    }

    fn run_with(&self, flags: &[&str], variable: (&str, &str)) -> Ran {
        let mut command = self.command(&["run", "scenario.toml", "--out", "out"]);
        command.args(flags).env(variable.0, variable.1);
        if !flags.contains(&"--router") {
            command.args(["--router", &self.router]);
        }
        self.case.finish(&mut command).exits(0)
    }

    fn run(&self, flags: &[&str]) -> Ran {
        self.run_with(flags, ("LANG", "C"))
    }

    fn entries(&self) -> Vec<PathBuf> {
        fs::read_dir(self.case.path("cache/dtn-cosim/answers"))
            .into_iter()
            .flatten()
            .map(|it| it.unwrap().path())
            .collect()
    }

    /// Has a child copy the file, since one that this process is writing while another test forks cannot be run.
    fn copy_with_tail(&self, from: &str, to: &str, tail: &str) {
        let mut copy = Command::new("sh");
        copy.args(["-c", r#"install -D "$0" "$1" && printf %s "$2" >> "$1""#, from])
            .arg(self.case.path(to))
            .arg(tail);
        assert!(copy.status().unwrap().success());
    }
}

fn started(ran: &Ran) -> u64 {
    ran.json("timing.json")["routers_started"].as_u64().unwrap()
}

fn files(ran: &Ran) -> ([String; 2], String, Vec<u8>) {
    (ran.results(), ran.text("routes.csv"), fs::read(ran.out.join("history.bin")).unwrap())
}

#[test]
fn cold_warm_and_off_give_the_same_bytes() {
    for cached in ["v1.0.0", "v1.3.1"].into_iter().filter_map(Cached::new) {
        for flags in [
            &[][..],
            &["--all-routers"],
            &["--set", "traffic.custody=true", "--set", "node={id=2,storage=1}"],
        ] {
            let before = cached.entries().len();
            let off = files(&cached.run(&[flags, &["--no-cache"]].concat()));
            assert_eq!(cached.entries().len(), before);
            let cold = cached.run(flags);
            assert!(started(&cold) > 0 && files(&cold) == off);
            let warm = cached.run(flags).says(&["the cache answered for"]);
            assert!(started(&warm) == 0 && files(&warm) == off);
            assert!(warm.text("logs/node-1.log").contains("This is HDTN version"));
            assert!(started(&cached.run(&[flags, &["--no-cache"]].concat())) > 0);
        }
    }
}

#[test]
fn a_change_of_any_one_part_of_the_key_is_a_miss() {
    let Some(cached) = Cached::new("v1.3.1") else { return };
    let all = started(&cached.run(&[]));
    let (case, multigraph) = (&cached.case, format!("{}:cmr", cached.router));
    cached.copy_with_tail(&cached.router, "moved", "");
    assert_eq!(started(&cached.run(&["--router", "./moved", "--seed", "9", "--set", "traffic.size=999"])), 0);

    cached.copy_with_tail(&cached.router, "moved", "rebuilt");
    case.write("config.json", r#"{"hdtnConfigName": "another"}"#);
    case.write("distributed.json", r#"{"zmqIngressAddress": "another"}"#);
    case.write("spaced.json", fs::read_to_string(case.path("plan.json")).unwrap() + " ");
    case.write("new.json", fs::read_to_string(case.path("plan.json")).unwrap());
    let changes: [&[&str]; 7] = [
        &["--router", "./moved"],
        &["--router", &multigraph],
        &["--router-arg", "--use-mgr"],
        &["--hdtn-config", "config.json"],
        &["--hdtn-distributed-config", "distributed.json"],
        &["--set", "plan=spaced.json"],
        &["--set", "upload={time=80,plan='new.json'}"],
    ];
    for flags in changes {
        assert_eq!(cached.run(flags).json("timing.json")["routers_cached"], 0, "{flags:?}");
    }
    // Only the node that is told something else starts again.
    assert_eq!(started(&cached.run(&["--set", "outage={from=1,to=3,start=1,end=2}"])), 1);

    let libraries =
        String::from_utf8(Command::new("ldd").arg(&cached.router).output().unwrap().stdout).unwrap();
    let zmq: Vec<_> =
        libraries.lines().find(|line| line.contains("libzmq")).unwrap().split_whitespace().collect();
    for (tail, count) in [("", 0), ("rebuilt", all)] {
        cached.copy_with_tail(zmq[2], &format!("lib/{}", zmq[0]), tail);
        assert_eq!(started(&cached.run_with(&[], ("LD_LIBRARY_PATH", "lib"))), count);
    }
}

#[test]
fn a_router_behind_a_script_is_never_cached() {
    let Some(cached) = Cached::new("v1.3.1") else { return };
    cached.run(&["--router", &cached.case.script("wrapper", &format!("exec {} \"$@\"", cached.router))]);
    assert_eq!(cached.entries(), [] as [PathBuf; 0]);
}

#[test]
fn a_damaged_entry_is_computed_again() {
    let Some(cached) = Cached::new("v1.3.1") else { return };
    let right = files(&cached.run(&[]));
    // One entry is that of the check of the router's clock, which is no node's router.
    let mut entries = cached.entries();
    entries.retain(|entry| fs::remove_file(entry).is_ok() && started(&cached.run(&[])) == 1);
    let [first, second, ..] = &entries[..] else { panic!("too few entries") };
    let whole = fs::read(first).unwrap();
    let mut flipped = whole.clone();
    flipped[60] ^= 1;
    for damaged in [flipped, whole[..whole.len() / 2].to_vec(), Vec::new(), fs::read(second).unwrap()] {
        fs::write(first, damaged).unwrap();
        let ran = cached.run(&[]);
        assert!(started(&ran) == 1 && files(&ran) == right);
    }
}

#[test]
fn runs_at_the_same_time_share_it() {
    let Some(cached) = Cached::new("v1.3.1") else { return };
    let right = cached.run(&["--all-routers", "--no-cache"]).text("routes.csv");
    let start = |out: &str| {
        let flags = ["run", "scenario.toml", "--all-routers", "--router", &cached.router, "--out", out];
        cached.command(&flags).stdout(std::process::Stdio::null()).spawn().unwrap()
    };
    let outs = ["a", "b", "c", "d", "e", "f"];
    for (out, mut child) in outs.into_iter().zip(outs.map(start)) {
        assert!(child.wait().unwrap().success());
        assert_eq!(fs::read_to_string(cached.case.path(out).join("routes.csv")).unwrap(), right);
    }
    // Each node has an entry, and so has the check of the router's clock.
    assert_eq!((cached.entries().len(), started(&cached.run(&["--all-routers"]))), (4 + 1, 0));
}

#[test]
fn its_size_is_bounded_and_a_command_clears_it() {
    let Some(cached) = Cached::new("v1.3.1") else { return };
    let size = || cached.entries().iter().map(|entry| fs::metadata(entry).unwrap().len()).sum::<u64>();
    cached.run(&["--all-routers"]);
    let limit = size() * 3 / 2;
    let flags = ["--all-routers", "--router-arg", "--use-mgr"];
    cached.run_with(&flags, ("DTN_COSIM_CACHE_SIZE", &limit.to_string()));
    assert!(size() <= limit && started(&cached.run(&flags)) == 0);
    cached.case.write("cache/dtn-cosim/routers/mine", "kept");
    cached.case.finish(&mut cached.command(&["cache", "clear"])).exits(0).says(&["removed"]);
    assert!(size() == 0 && cached.case.path("cache/dtn-cosim/routers/mine").exists());
}
