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
        &["texts", "#status, h1, #extent"],
        &["texts", "#cause"],
        &["texts", "#points td:last-child"],
        &["texts", ".tipping"],
        &["save", "figcaption button >> nth=0"],
        &["save", "#tipping figcaption button"],
    ];
    let Some(seen) = browse(&case, actions) else { return };
    let [status, headline, extent] = texts(&seen[0])[..] else { panic!("{}", seen[0]) };
    assert!(status == "No checks" && extent.starts_with("15 runs at 3 points"), "{}", seen[0]);
    assert!(headline.starts_with("Bundles delivered crosses 90 where the loss of link entry 0 is about 0.5"));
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
    let search = csv_rows(&ran.text("tipping.csv")).remove(0);
    assert!(texts(&seen[3])[0].contains(&format!(
        "95% confidence, it lies between {} and {}.",
        search["sure_low"], search["sure_high"]
    )));
    let [curve, tipping] = [4, 5].map(|look| seen[look].as_str().unwrap());
    assert!(
        curve.matches("<circle").count() == 3
            && curve.contains("loss of link entry 0")
            && curve.contains(">bundles<")
    );
    assert!(tipping.contains("threshold, 90") && tipping.contains("tipping point, 0.5"));
}

/// The page of a study of 200 bundles on one link, with what these looks find.
fn study_page(study: &str, looks: &[&[&str]]) -> Option<Vec<serde_json::Value>> {
    let case = Case::new(
        &[(1, 2, 0, 100, 8_000_000, 0)],
        "router = 'builtin'\ntraffic = [{from = 1, to = 2, count = 200}]\nlink = [{from = 1, to = 2}]",
    );
    case.write("study.toml", format!("scenario = 'scenario.toml'\n{study}"));
    case.call(&["study", "study.toml", "--out", "out"]);
    browse(&case, looks)
}

const HEADLINE_AND_AXES: &[&[&str]] =
    &[&["texts", "#status, h1, #certainty, #cause"], &["texts", "figure >> nth=0 >> text"]];

#[test]
fn axes_have_the_units_and_the_values_of_their_keys_and_metrics() {
    let study = "replications = 2\nmetrics = ['bytes.delivered/duration_s']\nset.expect.delivered = 200
        sweep.'traffic.0.size' = [{ label = 1, value = '1 kB' }, { label = 2, value = 2000 }, { label = 3, value = '0.003 MB' }]";
    let Some(seen) = study_page(study, HEADLINE_AND_AXES) else { return };
    let headline = "Bytes delivered divided by duration (bytes/s) is highest at traffic.0.size = 3";
    assert_eq!(texts(&seen[0])[..2], ["✓ Passed", headline]);
    assert!(
        texts(&seen[0])[2].starts_with("It is 6000 there, and lowest, 2000, at traffic.0.size = 1."),
        "{}",
        seen[0]
    );
    assert!(
        ["size of traffic entry 0 (bytes)", "bytes/s", "3000"].iter().all(|it| texts(&seen[1]).contains(it)),
        "{}",
        seen[1]
    );
}

#[test]
fn powers_of_ten_get_a_logarithmic_axis_and_long_names_a_key() {
    let Some(seen) = study_page(
        "replications = 2\nsweep.'link.0.ber' = [1e-8, 1e-7, 1e-6, 1e-5, 1e-3]",
        HEADLINE_AND_AXES,
    ) else {
        return;
    };
    assert!(
        ["1e-8", "1e-6", "bit error rate of link entry 0, logarithmic"]
            .iter()
            .all(|it| texts(&seen[1]).contains(it)),
        "{}",
        seen[1]
    );
    let routers =
        ["cgr", "cmr", "frozen", "cgr-volume", "direct", "epidemic"].map(|it| format!("builtin:{it}"));
    let seen =
        study_page(&format!("replications = 1\nsweep.router = {routers:?}"), HEADLINE_AND_AXES).unwrap();
    assert!(
        routers
            .iter()
            .zip(1..)
            .all(|(name, number)| texts(&seen[1]).contains(&&*format!("{number}: {name}"))),
        "{}",
        seen[1]
    );
}

#[test]
fn a_study_whose_runs_all_failed_says_so() {
    let Some(seen) = study_page("replications = 2\nset.router = 'exec:false'", &HEADLINE_AND_AXES[..1])
    else {
        return;
    };
    assert_eq!(texts(&seen[0])[..2], ["✗ Failed", "No result: all 2 runs failed"]);
    assert!(texts(&seen[0])[2].contains("router"), "{}", seen[0]);
}

#[test]
fn a_tie_is_stated() {
    let study = "replications = 2\nmetrics = ['bundles.delivered']\nsweep.'link.0.loss' = [0, 1e-12, 1]";
    let Some(seen) = study_page(study, &HEADLINE_AND_AXES[..1]) else { return };
    assert_eq!(texts(&seen[0])[1], "Bundles delivered is highest at link.0.loss = 0 and 1 other point");
}
