//! The library's `Simulation`, compared with the program's `run`.

use std::fs;
use std::path::Path;
use std::time::Duration;

use dtn_cosim::{Bundle, Change, Contact, Error, Options, Outage, Plan, Scenario, Simulation, Upload};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::{Case, faulty_router, real_router, repository};

const S: fn(u64) -> Duration = Duration::from_secs;
const PLAN: [crate::support::Contact; 6] = [
    (1, 2, 0, 100, 8_000, 1),
    (2, 4, 50, 150, 8_000, 1),
    (1, 3, 0, 300, 8_000, 0),
    (3, 4, 200, 400, 8_000, 2),
    (4, 3, 0, 400, 8_000, 2),
    (3, 1, 0, 400, 8_000, 0),
];

const TRAFFIC: &str = "[[traffic]]\nfrom = 1\nto = 4\narrivals = 'poisson'\ninterval = 7\ncount = 30\n\
    [[link]]\nfrom = 1\nto = 3\nloss = 0.2\n[statistics]\ninterval = 25\n";

const NEW_PLAN: &str =
    "from,to,start_s,end_s,rate_bps,owlt_s\n1,3,0,400,8000,0\n3,4,130,400,8000,2\n4,1,160,400,8000,0\n";

fn assert_same_files(ours: &Path, theirs: &Path) {
    for name in ["bundles.csv", "routes.csv", "history.bin", "summary.json"] {
        let [a, b] = [ours, theirs].map(|folder| fs::read(folder.join(name)).unwrap());
        assert!(a == b, "{name} differs between {} and {}", ours.display(), theirs.display());
    }
    let [a, b] = [ours, theirs].map(|folder| fs::read(folder.join("series.csv")).ok());
    assert!(a == b, "series.csv differs");
}

/// Steps in single instants and in leaps of all sizes, with a look at everything in between.
fn step_at_random(simulation: &mut Simulation, until: Duration, random: &mut ChaCha8Rng) {
    while simulation.now() < until {
        let leap = until.mul_f64(random.random::<f64>().powi(4) / 4.0);
        simulation.step_until((simulation.now() + leap).min(until)).unwrap();
        if until == simulation.duration() && random.random() {
            simulation.step().unwrap();
        }
        let totals = simulation.totals();
        assert_eq!(totals.created, totals.delivered + totals.dropped + totals.pending);
        assert!(simulation.links().iter().all(|link| link.sending.is_none() || !link.is_in_outage));
        simulation.nodes().iter().for_each(|node| drop(simulation.table(node.id)));
    }
}

#[test]
fn every_example_gives_the_same_bytes_when_it_is_stepped() {
    let examples = fs::read_dir(repository("harness-configs")).unwrap().map(|entry| entry.unwrap().path());
    let mut examples: Vec<_> =
        examples.filter(|path| fs::read_to_string(path).is_ok_and(|text| !text.contains("${"))).collect();
    examples.sort();
    assert!(examples.len() > 10);
    for (seed, example) in (0..).zip(examples) {
        let needs_table = fs::read_to_string(&example).unwrap().contains("node_model");
        let (case, router) =
            (Case::empty(), if needs_table || seed % 2 == 0 { "builtin:cgr" } else { "builtin:cgr-volume" });
        let ran = case.call(&["run", example.to_str().unwrap(), "--router", router, "--out", "out"]);
        let options = Options::new(router).out(case.path("stepped"));
        let mut simulation = Simulation::start(Scenario::load(&example).unwrap(), &options).unwrap();
        let end = simulation.duration();
        step_at_random(&mut simulation, end, &mut ChaCha8Rng::seed_from_u64(seed));
        let outcome = simulation.finish().unwrap();
        assert_same_files(&case.path("stepped"), &case.path("out"));
        assert_eq!(
            (outcome.summary_json(), i32::from(!outcome.passed())),
            (ran.text("summary.json"), ran.code)
        );
    }
}

/// Tries each change alone and then all three: injected at its very time or before, and from a file.
fn check_injections(router: &str) {
    let changes: [(u64, Change, &str); 3] = [
        (20, Outage::new(1, 2, S(20)..S(60)).into(), "[[outage]]\nfrom = 1\nto = 2\nstart = 20\nend = 60\n"),
        (
            70,
            Bundle::new(4, 1, 3_000, S(90)).priority(2).lifetime(S(500)).into(),
            "[[traffic]]\nfrom = 4\nto = 1\nsize = 3000\nstart = 90\npriority = 2\nlifetime = 500\n",
        ),
        (
            120,
            Upload::new(Plan::new(new_contacts()), S(120)).into(),
            "[[upload]]\ntime = 120\nplan = 'new.csv'\n",
        ),
    ];
    let mut results = Vec::new();
    for (seed, chosen) in
        (0..).zip([&changes[..0], &changes[..1], &changes[1..2], &changes[2..], &changes[..]])
    {
        let case = Case::new(&PLAN, TRAFFIC);
        let tables: String = chosen.iter().map(|(.., table)| *table).collect();
        case.write("new.csv", NEW_PLAN);
        case.write("whole.toml", format!("plan = 'plan.json'\n{TRAFFIC}{tables}"));
        let all_routers = if seed % 2 == 0 { &["--all-routers"][..] } else { &[] };
        let arguments = ["run", "whole.toml", "--router", router, "--no-cache", "--out", "out"];
        results.push(case.call(&[&arguments, all_routers].concat()).exits(0).text("bundles.csv"));
        // The second time, real routers' answers come from the cache.
        for _ in 0..2 {
            let options = Options::new(router).cache(case.path("answers")).out(case.path("injected"));
            let options = if all_routers.is_empty() { options } else { options.all_routers() };
            let mut simulation =
                Simulation::start(Scenario::load(case.path("scenario.toml")).unwrap(), &options).unwrap();
            for (time, change, _) in chosen {
                step_at_random(&mut simulation, S(*time), &mut ChaCha8Rng::seed_from_u64(seed));
                simulation.inject(change.clone()).unwrap();
                assert_eq!(simulation.now(), S(*time));
            }
            simulation.finish().unwrap();
            assert_same_files(&case.path("injected"), &case.path("out"));
        }
        let timing: serde_json::Value =
            serde_json::from_slice(&fs::read(case.path("injected/timing.json")).unwrap()).unwrap();
        assert_eq!(timing["routers_cached"] != 0, !router.starts_with("builtin"));
        let again = case.call(&["run", "injected/inputs/scenario.toml", "--out", "again"]).exits(0);
        assert_eq!(
            fs::read_to_string(again.out.with_file_name("again/bundles.csv")).ok().as_ref(),
            results.last()
        );
    }
    assert!((1..results.len()).all(|at| !results[..at].contains(&results[at])), "a change had no effect");
}

fn new_contacts() -> [Contact; 3] {
    let contact = |from, to, start| Contact::new(from, to, S(start)..S(400), 8_000);
    [contact(1, 3, 0), contact(3, 4, 130).owlt(S(2)), contact(4, 1, 160)]
}

#[test]
fn what_is_injected_gives_the_bytes_of_a_scenario_that_had_it() {
    check_injections("builtin:cgr");
}

#[test]
fn a_change_that_is_refused_leaves_the_simulation_as_it_was() {
    let case = Case::new(&PLAN, "[[traffic]]\nfrom = 'all'\nto = 4\ninterval = 10\n");
    let ran = case.run(&["--router", "builtin"]);
    let options = Options::new("builtin").out(case.path("stepped"));
    let mut simulation =
        Simulation::start(Scenario::load(case.path("scenario.toml")).unwrap(), &options).unwrap();
    simulation.step_until(S(55)).unwrap();
    let before = (simulation.totals(), simulation.nodes(), simulation.links());
    // Node 9 would have had traffic from time 0 on.
    let with_a_new_node = Plan::new([Contact::new(9, 4, S(60)..S(400), 8_000)]);
    let refused: [(Change, &str); 6] = [
        (Bundle::new(1, 4, 1, S(54)).into(), "54 s has passed"),
        (Bundle::new(1, 4, 1, S(403)).into(), "after the end"),
        (Bundle::new(1, 7, 1, S(60)).into(), "no node"),
        (Outage::lasting(2, 1, S(60)).into(), "no contact from 2 to 1"),
        (Upload::new(Plan::file(case.path("none.json")), S(60)).into(), "none.json"),
        (Upload::new(with_a_new_node, S(60)).into(), "would have run otherwise"),
    ];
    for (change, expected) in refused {
        let error = simulation.inject(change).unwrap_err();
        assert!(matches!(error, Error::Input { .. }) && error.to_string().contains(expected), "{error}");
        assert_eq!((simulation.totals(), simulation.nodes(), simulation.links()), before);
    }
    assert!(simulation.step_until(S(54)).is_err());
    case.write("plan.json", fs::read_to_string(case.path("plan.json")).unwrap().replace("400", "401"));
    let error = simulation.inject(Bundle::new(1, 4, 1, S(60))).unwrap_err();
    assert!(error.to_string().contains("has changed since"), "{error}");
    simulation.finish().unwrap();
    assert_same_files(&case.path("stepped"), &ran.out);
}

#[test]
fn errors_can_be_told_apart_and_a_failed_simulation_stays_failed() {
    let case = Case::new(&PLAN, TRAFFIC);
    let scenario = Scenario::load(case.path("scenario.toml")).unwrap();
    let start = |scenario: &Scenario, options| Simulation::start(scenario.clone(), &options);
    let builtin = || Options::new("builtin");
    assert!(matches!(start(&scenario, Options::new("bundled")), Err(Error::Input { .. })));
    assert!(matches!(start(&scenario, builtin().out(case.path("plan.json/out"))), Err(Error::Output { .. })));

    let mut limited = start(
        &scenario.clone().set("link.+", "{ from = 3, to = 4, arq = true }").set("limits.frames", 3),
        builtin(),
    )
    .unwrap();
    assert!(matches!(limited.step_until(S(400)), Err(Error::Limit { .. })));
    assert!(matches!(limited.step(), Err(Error::Limit { .. })));
    assert!(matches!(limited.inject(Outage::lasting(1, 2, S(400))), Err(Error::Limit { .. })));
    assert!(matches!(limited.finish(), Err(Error::Limit { .. })));

    let dying = start(&scenario, Options::new(faulty_router("quit"))).and_then(Simulation::finish);
    assert!(matches!(dying, Err(Error::Router { node: Some(1), .. })), "{dying:?}");
}

mod real_hdtn {
    use super::*;

    #[test]
    fn the_same_holds_for_real_routers_that_have_run_ahead_or_are_cached() {
        real_router("v1.3.1").iter().for_each(|router| check_injections(router));
    }
}
