//! The metrics of single nodes, links and flows, and each run's bundles.

use crate::support::csv_rows;
use crate::support::studies::{lossy_link, number, rows_of, study};

#[test]
fn a_part_has_its_own_metrics() {
    let metrics = [
        "node.1.stored_peak_bytes",
        "node.2.stored_peak_bytes",
        "link.1.2.utilisation",
        "flow.1.2.delivered/flow.0.created",
    ];
    let case =
        lossy_link(&format!("replications = 2\nmetrics = {metrics:?}\nsweep = {{ 'link.0.loss' = [0, 1] }}"));
    let ran = study(&case, &[]).exits(0);
    let means = metrics.map(|metric| {
        Vec::from_iter(rows_of(&ran, "study.csv", metric).iter().map(|row| number(row, "mean")))
    });
    assert_eq!(means, [[100_000.0; 2], [0.0; 2], [0.5; 2], [1.0, 0.0]]);
    for (wrong, words) in
        [("link.2.1.utilisation", "link.FROM.TO"), ("node.1.stored_peek_bytes", "node.1.stored_peak_bytes")]
    {
        study(&lossy_link(&format!("metrics = ['{wrong}']")), &[]).exits(2).says(&[words]);
    }
}

#[test]
fn each_runs_bundles_are_kept_on_request() {
    let case = lossy_link("replications = 3");
    study(&case, &[]).exits(0);
    case.write("study.toml", "scenario = 'scenario.toml'\nreplications = 3\nkeep_bundles = true");
    for news in ["3 new", "0 new"] {
        let ran = study(&case, &[]).exits(0).says(&[news]);
        for run in csv_rows(&ran.text("runs.csv")) {
            let bundles = csv_rows(&ran.text(&format!("bundles/point-1-run-{}.csv", run["replication"])));
            assert_eq!(
                bundles.iter().filter(|it| it["fate"] == "delivered").count().to_string(),
                run["bundles.delivered"]
            );
        }
    }
    case.call(&["study", "study.toml"]).exits(2).says(&["keep_bundles", "--out"]);
}
