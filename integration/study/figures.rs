//! A study's figures are those of its runs, all of them, and of the inputs as they are now.

use std::{env, fs};

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use crate::support::estimates::{random_plan, random_scenario};
use crate::support::studies::{lossy_link, number, rows_of, study};
use crate::support::{Case, csv_rows, faulty_router, real_router};

fn page(case: &Case) -> String {
    case.call(&["report", "out"]).exits(0);
    fs::read_to_string(case.path("out/report.html")).unwrap()
}

#[test]
fn a_mean_is_that_of_the_runs_done_alone() {
    for seed in 0..12 {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let rare =
            "[[traffic]]\nfrom = 1\nto = 2\narrivals = 'poisson'\nrate = 0.02\npriority = 4\n[statistics]";
        let scenario = format!("router = 'builtin'\n{}{rare}", random_scenario(random));
        let case = Case::new(&random_plan(random, true), &scenario);
        case.write("study.toml", "scenario = 'scenario.toml'\nreplications = 6");
        let ran = study(&case, &[]).exits(0);
        let (means, runs) = (csv_rows(&ran.text("study.csv")), csv_rows(&ran.text("runs.csv")));
        let alone: Vec<_> =
            runs.iter().map(|run| case.run(&["--seed", &run["run_seed"]]).json("summary.json")).collect();
        for row in means.iter().filter(|row| !row["mean"].is_empty()) {
            let pointer = format!("/{}", row["metric"].replace('.', "/"));
            // A run that lacks a count has none of it; only a null is no value.
            let values: Vec<_> = alone
                .iter()
                .filter_map(|it| it.pointer(&pointer).map_or(Some(0.0), |it| it.as_f64()))
                .collect();
            let mean = values.iter().sum::<f64>() / values.len() as f64;
            assert!(
                number(row, "n") == values.len() as f64 && (number(row, "mean") - mean).abs() < 1e-6,
                "{seed}: {row:?}"
            );
        }
    }
}

#[test]
fn a_rare_priority_counts_in_every_run_and_can_be_named() {
    let case = Case::copy_of("rare-priority");
    let metrics = "['statistics.priorities.4.created', 'latency_s.mean']";
    case.write("study.toml", format!("scenario = 'scenario.toml'\nreplications = 1000\nmetrics = {metrics}"));
    let ran = study(&case, &[]).exits(0);
    let [all, rare, latency] = ["bundles.created", "statistics.priorities.4.created", "latency_s.mean"]
        .map(|metric| rows_of(&ran, "study.csv", metric).remove(0));
    assert_eq!([&rare["n"], &rare["mean"]], ["1000", &all["mean"]]);
    // Poisson, with a mean of 0.5.
    assert!((number(&rare, "mean") - 0.5).abs() < 4.0 * (0.5f64 / 1_000.0).sqrt());
    assert!(number(&latency, "n") < 500.0 && page(&case).contains(&format!("(n={})", latency["n"])));
}

#[test]
fn each_label_has_its_own_tipping_point() {
    let case = Case::copy_of("tipping-with-labels");
    let searches = csv_rows(&study(&case, &[]).exits(0).text("tipping.csv"));
    assert_eq!(searches.iter().map(|row| &*row["load"]).collect::<Vec<_>>(), ["slow", "fast"]);
    // A lifetime of 5 s at 1 Mbit/s carries 625 kB.
    assert!((number(&searches[0], "low")..=number(&searches[0], "high")).contains(&625.0), "{searches:?}");
    assert!(number(&searches[1], "high") < 50.0 && !page(&case).contains("lost a bundle"));
}

#[test]
fn swapped_files_and_a_rebuilt_program_on_the_path_give_new_runs() {
    let case = lossy_link("replications = 2");
    let router = faulty_router("1:2:2").replace("exec:", "exec ");
    let path = format!("{}:{}", case.path("bin").display(), env::var("PATH").unwrap());
    let runs = |said: &str| {
        let mut command =
            case.command(&["study", "study.toml", "--out", "out", "--router", "exec:env mine a b"]);
        case.finish(command.env("PATH", &path)).exits(0).says(&[said]);
    };
    case.script("bin/mine", &router);
    for [a, b] in [["1", "2"], ["2", "1"]] {
        case.write("a", a);
        case.write("b", b);
        runs(" 2 new");
        runs(" 0 new");
    }
    case.script("bin/mine", &format!("# rebuilt\n{router}"));
    runs(" 2 new");
}

mod real_hdtn {
    use super::*;

    #[test]
    fn swapped_files_miss_the_cache_of_answers() {
        let Some(router) = real_router("v1.3.1") else { return };
        let case = lossy_link("");
        // HDTN passes over words that are no option.
        let [a, b] = ["a", "b"].map(|name| case.path(name).display().to_string());
        let cached = |first: &str, second: &str| {
            case.write("a", first);
            case.write("b", second);
            let mut command = case.command(&["run", "scenario.toml", "--out", "out", "--router", &router]);
            command.args(["--router-arg", &a, "--router-arg", &b]).env("XDG_CACHE_HOME", case.path("cache"));
            case.finish(&mut command).exits(0).json("timing.json")["routers_cached"].take()
        };
        assert_eq!([cached("1", "2"), cached("1", "2"), cached("2", "1")], [0, 1, 0]);
    }
}
