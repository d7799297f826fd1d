//! Every scenario in `harness-configs/`, and the published results.

use std::fs;

use crate::support::runs::example;
use crate::support::{Case, csv_rows, published_plans, real_router, repository};

#[test]
fn each_example_meets_its_expectations_in_process_and_out() {
    let files = fs::read_dir(repository("harness-configs")).unwrap().flatten();
    let files = files.filter(|file| file.path().extension().is_some_and(|extension| extension == "toml"));
    let names = files.map(|file| file.file_name().into_string().unwrap());
    for name in names.filter(|name| name != "table-2.toml") {
        let case = Case::empty();
        let bundled = example(&case, &name, &["--all-routers"]).says(&["passed     expect."]);
        let in_process =
            bundled.json("timing.json")["router"].as_str().unwrap().replace("bundled", "builtin");
        let files = (bundled.results(), bundled.text("routes.csv"));
        let builtin = example(&case, &name, &["--all-routers", "--router", &in_process]);
        assert_eq!((builtin.results(), builtin.text("routes.csv")), files, "{name}");
    }
}

#[test]
fn the_published_counts() {
    for (name, count) in
        [("table-1", 3_800), ("figure-6", 120), ("figure-7", 93), ("figure-8", 3), ("figure-9", 2)]
    {
        let summary = example(&Case::empty(), &format!("{name}.toml"), &[]).json("summary.json");
        assert_eq!(summary["bundles"]["delivered"], count, "{name}");
    }
    assert!(fs::read_to_string(repository("harness-configs/table-1.toml")).unwrap().lines().count() <= 13);
}

#[test]
fn figure_6_puts_1_728_000_bytes_on_its_last_contact() {
    let case = Case::empty();
    example(&case, "figure-6.toml", &[]);
    let events = csv_rows(&case.finish(&mut case.command(&["history", "out"])).exits(0).stdout);
    let on_last =
        events.iter().filter(|row| [&row["event"], &row["node"], &row["peer"]] == ["sent", "1", "4"]);
    assert_eq!(on_last.count() * 64_000, 1_728_000);
}

#[test]
fn table_2_delivers_all_in_two_hops_each() {
    let Some(plans) = published_plans() else { return };
    let ours = ["10nodes", "50nodes", "100nodes"].map(|plan| (plan, "bundled".to_owned()));
    for (plan, router) in ours.into_iter().chain(real_router("v1.3.1").map(|router| ("10nodes", router))) {
        let case = Case::empty();
        let mut command = case.command(&["run", "--out", "out", "--router", &router]);
        command.arg(repository("harness-configs/table-2.toml")).env("DTN_COSIM_PLANS", &plans);
        command.args(["--set", &format!("plan=${{DTN_COSIM_PLANS}}/{plan}.json")]);
        let summary = case.finish(&mut command).exits(0).json("summary.json");
        assert_eq!([&summary["bundles"]["delivered"], &summary["transmissions"]], [38_140, 76_280], "{plan}");
    }
}
