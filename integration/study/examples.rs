//! The studies in `harness-configs/studies/`.

use crate::support::studies::{number, rows_of};
use crate::support::{Case, Ran, csv_rows, real_router, repository};

fn example(name: &str, router: &str, flags: &[&str]) -> Ran {
    let case = Case::empty();
    let mut command = case.command(&["study", "--out", "out"]);
    command.arg(repository("harness-configs/studies").join(name)).args(flags);
    case.finish(command.env("HDTN_ROUTER", router).env("XDG_CACHE_HOME", case.path("cache"))).exits(0)
}

fn means(ran: &Ran, metric: &str) -> Vec<f64> {
    rows_of(ran, "study.csv", metric).iter().map(|row| number(row, "mean")).collect()
}

#[test]
fn with_fixed_pairs_the_median_linking_time_stays_and_the_mean_rises() {
    let ran = example("hf-pairs.toml", "", &[]).says(&["2500 new"]);
    assert!(means(&ran, "linking_s.p50").iter().all(|median| (median - 11.63).abs() < 0.01));
    assert!(means(&ran, "linking_s.mean").is_sorted_by(|fewer, more| fewer < more), "{}", ran.stdout);
}

#[test]
fn when_anyone_calls_anyone_the_median_rises_and_delivery_tips_over() {
    let ran = example("hf-anyone.toml", "", &["--replications", "60"]);
    let [medians, shares] =
        ["linking_s.p50", "bytes.delivered/bytes.created"].map(|metric| means(&ran, metric));
    // Each number of nodes has three loads, the heaviest last.
    assert!(medians[12..].is_sorted_by(|light, heavy| light < heavy), "{}", ran.stdout);
    assert!([medians[2], medians[5], medians[14]].is_sorted_by(|fewer, more| fewer < more), "{}", ran.stdout);
    assert!(shares[12] > 0.9 && shares[14] < 0.7, "{}", ran.stdout);
    let tipping = csv_rows(&ran.text("tipping.csv"));
    let [two, ten] = [0, 4].map(|row| number(&tipping[row], "value"));
    assert!(tipping.iter().all(|row| row["outcome"] == "rises") && two < ten, "{}", ran.stdout);
}

mod real_hdtn {
    use super::*;

    #[test]
    fn real_cgr_and_cmr_get_the_same_traffic_and_share_their_answers_between_runs() {
        let Some(real) = real_router("v1.3.1") else { return };
        let ran = example("cgr-against-cmr.toml", &real, &[]);
        let differences = |metric| rows_of(&ran, "differences.csv", metric);
        assert!(differences("bundles.created").iter().all(|row| row["mean"] == "0" && row["stderr"] == "0"));
        // CMR misses some routes: see docs/hdtn-findings.md.
        let delivered = differences("bundles.delivered");
        assert!(
            delivered.len() == 4 && delivered.iter().all(|row| number(row, "ci_high") < 0.0),
            "{}",
            ran.stdout
        );
        // One for each node and algorithm at most, not for each of the 160 runs.
        let answers = std::fs::read_dir(ran.out.join("../cache/dtn-cosim/answers")).unwrap().count();
        assert!((1..20).contains(&answers), "{answers}");
    }
}
