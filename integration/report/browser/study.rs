//! The report of a study, in a browser, against `study.csv`.

use crate::support::viewers::{browse, numbers, texts};
use crate::support::{Case, csv_rows};

#[test]
fn a_study_has_curves_with_error_bars_and_its_tipping_point() {
    let scenario = "router = 'builtin'\ntraffic = [{from = 1, to = 2, size = 1, count = 200}]\nlink = [{from = 1, to = 2, loss = 0}]";
    let case = Case::new(&[(1, 2, 0, 10, 8000, 0)], scenario);
    let study = "scenario = 'scenario.toml'
        replications = 5
        metrics = ['bundles.delivered']
        sweep = {'link.0.loss' = [0.2, 0.4, 0.8]}
        tipping = {key = 'link.0.loss', from = 0, to = 1, step = 0.1, metric = 'bundles.delivered', threshold = 90}";
    case.write("study.toml", study);
    let ran = case.call(&["study", "study.toml", "--out", "out"]).exits(0);
    let actions: &[&[&str]] = &[
        &["texts", "h1"],
        &["texts", "#cause"],
        &["texts", "#points td:last-child"],
        &["texts", ".tipping"],
        &["save", "figcaption button >> nth=0"],
        &["save", "#tipping figcaption button"],
    ];
    let Some(seen) = browse(&case, actions) else { return };
    assert_eq!(texts(&seen[0]), ["15 runs at 3 points"]);
    let rows = csv_rows(&ran.text("study.csv"));
    let column = |metric: &str, name: &str| -> Vec<f64> {
        rows.iter().filter(|row| row["metric"] == metric).map(|row| row[name].parse().unwrap()).collect()
    };
    assert!(texts(&seen[1])[0].ends_with("dropped as lost at link.0.loss = 0.8."), "{}", seen[1]);
    let is_near = |shown: f64, value: f64, share: f64| (shown - value).abs() <= value * share;
    assert!(is_near(numbers(&seen[1])[0], column("bundles.dropped", "mean")[2], 1e-9));
    let (cells, errors) = (numbers(&seen[2]), column("bundles.delivered", "stderr"));
    assert_eq!(cells.len(), 6);
    for ((cell, mean), error) in cells.chunks(2).zip(column("bundles.delivered", "mean")).zip(errors) {
        // Student's t for 4 degrees of freedom; the page gives two digits.
        assert!(is_near(cell[0], mean, 1e-9) && is_near(cell[1], 2.776 * error, 0.05), "{cell:?}");
    }
    // 200 bundles times (1 - loss) is 90 at a loss of 0.55.
    assert!(texts(&seen[3])[0].contains("falls through 90 near link.0.loss = 0.5"), "{}", seen[3]);
    let [curve, tipping] = [4, 5].map(|look| seen[look].as_str().unwrap());
    assert!(
        curve.matches("<circle").count() == 3
            && curve.contains("loss of link entry 0")
            && curve.contains(">bundles<")
    );
    assert!(tipping.contains("threshold, 90") && tipping.contains("tipping point, 0.5"));
}
