//! The studies in `harness-configs/studies/`.

use crate::study::{number, rows_of};
use crate::support::{Case, Ran, csv_rows, real_router, repository};

fn example(name: &str, router: &str) -> Ran {
    let case = Case::empty();
    let mut command = case.command(&["study", "--out", "out"]);
    command.arg(repository("harness-configs/studies").join(name));
    case.finish(command.env("HDTN_ROUTER", router).env("XDG_CACHE_HOME", case.path("cache"))).exits(0)
}

fn means(ran: &Ran, metric: &str) -> Vec<f64> {
    rows_of(ran, "study.csv", metric).iter().map(|row| number(row, "mean")).collect()
}
