//! What real HDTN 1.3.1 routers cost, and what the harness adds.

use std::process::Command;

use crate::measure::{Goal, QUICK_REPEATS, Sample, judge, seconds, slow_repeats, timing};
use crate::support::{Case, PROGRAM, real_router};
use crate::table_2::{cases, run};

const CPU_LIMIT_S: u64 = 600;

fn case_and_router(nodes: usize) -> Option<(Case, String)> {
    let router = real_router("v1.3.1")?;
    cases().into_iter().find(|(count, _)| *count == nodes).map(|(_, case)| (case, router))
}

pub fn cores_and_cache() {
    let Some((case, router)) = case_and_router(54) else { return };
    case.write("scenario.toml", "plan = 'plan.json'\nduration = 120");
    let cores = std::thread::available_parallelism().unwrap().get() as f64;
    let [mut cold, mut warm, mut cpu] = <[Sample; 3]>::default();
    for repeat in 0..slow_repeats().max(1) {
        let mut command = case.command(&[
            "run",
            "scenario.toml",
            "--out",
            "out",
            "--all-routers",
            "--router",
            &format!("{router}:cmr"),
        ]);
        command.env("XDG_CACHE_HOME", case.path(&format!("cache-{repeat}")));
        let routes = || std::fs::read(case.path("out/routes.csv")).unwrap();
        cold.0.push(seconds(&mut command));
        cpu.0.push(timing(&case, "router_cpu_s") / cores);
        let first = routes();
        warm.0.push(seconds(&mut command));
        assert!(routes() == first, "the cache has changed routes.csv");
    }
    println!("  54 nodes, CMR, 120 s, seconds: {cold}; from the cache {warm}");
    judge("wall time over the routers' CPU time for each core", &cold.over(&cpu), Goal::AtMost(1.2));
    judge("cold over warm", &cold.over(&warm), Goal::AtLeast(20.0));
}

/// A bundle for every destination makes one router, and no other, give its whole table.
///
/// HDTN computes the whole table again for each link that comes up, 34 times here. Only one time is
/// held against it: it gets a minute, and its log says how many routes it has computed in that.
pub fn one_route_table() {
    const ROUTES: f64 = 103.0;
    let Some((case, router)) = case_and_router(104) else { return };
    case.write("scenario.toml", "plan = 'plan.json'\nduration = 0\ntraffic = { from = 20, to = 'all' }");
    let ours = (0..QUICK_REPEATS).map(|_| {
        seconds(&mut run(&case, "builtin"));
        assert_eq!(timing(&case, "routers_started"), 1.0);
        timing(&case, "router_wait_s")
    });
    let ours = Sample(ours.collect());
    let theirs = (0..slow_repeats().max(1)).map(|_| {
        let ran = case.finish(run(&case, &router).args(["--router-timeout", "60"]));
        let (waited, folder) =
            if ran.code == 0 { (timing(&case, "router_wait_s"), "") } else { (60.0, "unfinished/") };
        let begun = ran.text(&format!("{folder}logs/node-20.log")).matches("Computing Optimal Route").count();
        assert!(begun > 0, "{}", ran.stderr);
        waited * ROUTES / begun as f64
    });
    let theirs = Sample(theirs.collect());
    println!("  node 20 of 104 at time 0, seconds: builtin {ours}; real CGR {theirs}");
    judge("real CGR over builtin", &theirs.over(&ours), Goal::AtLeast(10_000.0));
}

/// Each router may use ten minutes of CPU time. Unlike the wall clock's, that limit ignores other load.
pub fn table_2() {
    let Some(router) = real_router("v1.3.1") else { return };
    for (nodes, case) in cases() {
        for algorithm in ["cgr", "cmr"] {
            let mut limited = Command::new("sh");
            limited.args([
                "-c",
                &format!(r#"ulimit -c 0; ulimit -t {CPU_LIMIT_S}; exec "$@""#),
                "sh",
                PROGRAM,
            ]);
            limited.args(run(&case, &format!("{router}:{algorithm}")).get_args()).current_dir(case.path(""));
            let ran = case.finish(&mut limited);
            let lines = ran.stdout.lines().chain(ran.stderr.lines());
            let telling = lines.filter(|line| {
                ["simulated", "bundles", "error", "  exit"].iter().any(|it| line.starts_with(it))
            });
            println!("  {nodes} nodes, {algorithm}: {}", telling.collect::<Vec<_>>().join("; "));
        }
    }
}
