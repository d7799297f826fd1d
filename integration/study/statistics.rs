//! A study's statistics, against the laws of a link that loses bundles at random.

use std::process::Command;

use serde_json::json;

use crate::support::studies::{lossy_link, number, rows_of, study};
use crate::support::{Row, csv_rows, python};

#[test]
fn means_and_standard_errors_follow_the_binomial_law() {
    let case = lossy_link("replications = 500\n[sweep]\n'link.0.loss' = [0, 0.1, 0.5, 0.9]");
    let ran = study(&case, &[]).exits(0).says(&["95% confidence", "2000 new"]);
    assert!(ran.text("study.csv").starts_with("link.0.loss,metric,n,mean,stderr"));
    let rows = rows_of(&ran, "study.csv", "bundles.delivered");
    assert_eq!(rows.len(), 4);
    for row in rows {
        let [loss, n, mean, stderr, high] =
            ["link.0.loss", "n", "mean", "stderr", "ci_high"].map(|it| number(&row, it));
        let expected = (100.0 * loss * (1.0 - loss) / 500.0).sqrt();
        println!("loss {loss}: mean {mean}, standard error {stderr:.4} against {expected:.4}");
        assert_eq!(n, 500.0);
        assert!((mean - 100.0 * (1.0 - loss)).abs() <= 3.5 * expected, "{row:?}");
        // The deviation of 500 values is itself uncertain by 1 part in the root of 2 × 499.
        assert!((stderr - expected).abs() <= 3.5 * expected / 998f64.sqrt(), "{row:?}");
        assert!((high - mean - 1.9647 * stderr).abs() < 1e-4, "{row:?}");
    }
}

#[test]
fn every_point_has_the_same_seeds_and_a_run_can_be_repeated_alone() {
    let case = lossy_link("replications = 3\nseed = 7\n[sweep]\nlink.0.loss = [0.3, 0.6]");
    let runs = csv_rows(&study(&case, &[]).exits(0).text("runs.csv"));
    let seeds = |runs: &[Row]| runs.iter().map(|run| run["run_seed"].clone()).collect::<Vec<_>>();
    assert_eq!(seeds(&runs[..3]), seeds(&runs[3..]));
    for run in &runs {
        let alone =
            case.run(&["--seed", &run["run_seed"], "--set", &format!("link.0.loss={}", run["link.0.loss"])]);
        assert_eq!(alone.json("summary.json")["latency_s"]["mean"], number(run, "latency_s.mean"));
    }
    let others = csv_rows(&study(&case, &["--set", "seed=8"]).exits(0).text("runs.csv"));
    assert!(seeds(&others).iter().all(|seed| !seeds(&runs).contains(seed)));
}

#[test]
fn differences_are_paired_run_by_run() {
    let sweep = "[sweep]\nrouter = ['builtin:cgr', 'builtin:frozen']\n'link.0.loss' = [0.4, 0.5]";
    let ran = study(&lossy_link(&format!("replications = 200\n{sweep}")), &[]).exits(0);
    // On one link the routers do the same, so all the noise cancels.
    let rows = rows_of(&ran, "differences.csv", "bundles.delivered");
    let cells = rows.iter().map(|row| ["router", "baseline", "n", "mean", "stderr"].map(|it| &*row[it]));
    assert_eq!(cells.collect::<Vec<_>>(), [["builtin:frozen", "builtin:cgr", "200", "0", "0"]; 2]);

    // The same draws decide both, so the difference is the bundles whose draw is from 0.4 to 0.5.
    let ran =
        study(&lossy_link(&format!("replications = 200\ncompare = 'link.0.loss'\n{sweep}")), &[]).exits(0);
    let (row, expected) =
        (&rows_of(&ran, "differences.csv", "bundles.delivered")[0], (9.0f64 / 200.0).sqrt());
    assert!((number(row, "mean") + 10.0).abs() < 3.5 * expected, "{row:?}");
    assert!((number(row, "stderr") / expected - 1.0).abs() < 0.2, "{row:?}");
}

#[test]
fn each_point_is_replicated_until_its_interval_is_narrow_enough() {
    let goal =
        "[sweep]\n'link.0.loss' = [0, 0.5]\n[precision]\nmetric = 'bundles.delivered'\nhalf_width = 0.5";
    let rows = rows_of(&study(&lossy_link(goal), &[]).exits(0), "study.csv", "bundles.delivered");
    // A deviation of 5 takes (1.96 × 5 / 0.5)² = 384 runs.
    assert_eq!(rows[0]["n"], "10");
    assert!((290.0..600.0).contains(&number(&rows[1], "n")), "{rows:?}");
    assert!(number(&rows[1], "ci_high") - number(&rows[1], "mean") <= 0.5);

    let ran = study(&lossy_link(&format!("{goal}\nmax_replications = 30")), &[]).exits(0);
    let points =
        ran.says(&["still too wide after 30 runs at link.0.loss = 0.5"]).json("study.json")["points"].take();
    assert_eq!([&points[0]["precise"], &points[1]["precise"]], [true, false]);
}

#[test]
fn the_tipping_point_is_where_the_link_fills_up() {
    let search = |threshold| {
        let study_file = format!(
            "[set]\n'link.0.loss' = 0\n[sweep]\n'traffic.0.count' = [100, 40]\n\
             [tipping]\nkey = 'traffic.0.size'\nfrom = 1\nto = 20\nunit = 'kB'\nstep = 0.01\n\
             metric = 'bundles.delivered / bundles.created'\nthreshold = {threshold}"
        );
        study(&lossy_link(&study_file), &[]).exits(0)
    };
    // The contact carries 200 kB.
    let ran = search(0.999).says(&["falls through 0.999 near traffic.0.size"]);
    let rows = csv_rows(&ran.text("tipping.csv"));
    let found = rows.iter().map(|row| ["traffic.0.count", "outcome", "low", "high"].map(|it| &*row[it]));
    assert_eq!(found.collect::<Vec<_>>(), [["100", "falls", "2", "2.01"], ["40", "falls", "5", "5.01"]]);
    assert_eq!(csv_rows(&search(0.05).text("tipping.csv"))[0]["outcome"], "always_above");
}

#[test]
fn a_noisy_tipping_point_has_an_interval_around_the_true_one() {
    let goal = "replications = 50\n[tipping]\nkey = 'link.0.loss'\nfrom = 0\nto = 1\nmetric = 'bundles.dropped'\nthreshold = 30";
    let found = study(&lossy_link(goal), &[]).exits(0).json("study.json")["tipping"]["searches"][0].take();
    let [low, value, high] = ["sure_low", "value", "sure_high"].map(|key| found[key].as_f64().unwrap());
    assert!(found["outcome"] == "rises" && low < 0.3 && 0.3 < high && (value - 0.3).abs() < 0.025, "{found}");
}

#[test]
fn plans_tables_and_keys_that_vary_together_can_be_swept() {
    let case = lossy_link(
        "[set]\nlink = []\n[sweep]\nplan = ['plan.json', 'short.csv']\n\
         traffic = [{ label = 'one', value = [{ from = 1, to = 2 }] }, { label = 'many', value = { from = 1, to = 2, count = 70 } }]\n\
         end = [{ label = 30, set = { duration = 30, seed = 5 } }, { label = 'plan' }]",
    );
    case.write("short.csv", "from,to,start_s,end_s,rate_bps,owlt_s\n1,2,0,50,8000,0\n");
    let rows = rows_of(&study(&case, &[]).exits(0), "study.csv", "bundles.delivered");
    assert_eq!(
        rows.iter().map(|row| number(row, "mean")).collect::<Vec<_>>(),
        [1, 1, 30, 70, 1, 1, 30, 50].map(f64::from)
    );
    assert_eq!(["plan", "traffic", "end", "stderr"].map(|it| &*rows[6][it]), ["short.csv", "many", "30", ""]);
}

#[test]
fn a_missed_expectation_fails_the_study_and_keeps_its_results() {
    let case = lossy_link("replications = 2\n[set]\nexpect.delivered = 100\n[sweep]\n'link.0.loss' = [0, 1]");
    let ran =
        study(&case, &[]).exits(1).says(&["2 of 2 runs missed the scenario's [expect] at link.0.loss = 1"]);
    let latency = &ran.json("study.json")["points"][1]["metrics"]["latency_s.mean"];
    assert_eq!([&latency["n"], &latency["mean"]], [&json!(0), &json!(null)]);
}

#[test]
fn pandas_reads_the_tables_and_gets_the_same_statistics_from_the_runs() {
    let Some(python) = python("pandas") else { return };
    let case = lossy_link(
        "replications = 20\n[sweep]\n'link.0.loss' = [{ label = '=1+1', value = 0.5 }, { label = 'all, \"é\"', value = 1 }]",
    );
    study(&case, &[]).exits(0);
    let check = r#"
import numpy, pandas
study, runs = pandas.read_csv("out/study.csv"), pandas.read_csv("out/runs.csv")
assert list(study["link.0.loss"].unique()) == ["'=1+1", 'all, "é"']
assert study["mean"].dtype == study["stderr"].dtype == float and len(study) > 20
for _, row in study.iterrows():
    values = runs[runs["link.0.loss"] == row["link.0.loss"]][row["metric"]]
    theirs = [values.count(), values.mean(), values.sem()]
    assert numpy.allclose([row["n"], row["mean"], row["stderr"]], theirs, equal_nan=True), row
"#;
    case.finish(Command::new(python).args(["-c", check]).current_dir(case.path(""))).exits(0);
}
