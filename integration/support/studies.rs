//! Runs `study`, and reads its tables.

use std::fs;
use std::process::{Child, Stdio};

use crate::support::{Case, Ran, Row, csv_rows, faulty_router};

/// 100 bundles over one link, each of which takes a second.
pub fn lossy_link(study: &str) -> Case {
    let scenario = "router = 'builtin'\n[[traffic]]\nfrom = 1\nto = 2\ncount = 100\n\
                    [[link]]\nfrom = 1\nto = 2\nloss = 0.2";
    let case = Case::new(&[(1, 2, 0, 200, 8_000, 0)], scenario);
    case.write("study.toml", format!("scenario = 'scenario.toml'\n{study}\n"));
    case
}

pub fn study(case: &Case, flags: &[&str]) -> Ran {
    case.finish(case.command(&["study", "study.toml", "--out", "out"]).args(flags))
}

pub fn rows_of(ran: &Ran, file: &str, metric: &str) -> Vec<Row> {
    csv_rows(&ran.text(file)).into_iter().filter(|row| row["metric"] == metric).collect()
}

pub fn number(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap()
}

/// Its second router waits at the start for as long as there is a file `hold`, and fails while
/// there is one called `fail`. Each that waits leaves a file in `waiting`.
pub fn gated(more: &str) -> Case {
    let case = lossy_link(&format!(
        "replications = 6\n{more}\n[sweep]\nrouter = ['builtin', 'exec:./gate']\n'link.0.loss' = [0.1, 0.5]"
    ));
    let router = faulty_router("1:2:2").replace("exec:", "exec ");
    let wait = "while [ -e hold ]; do mkdir -p waiting; touch \"waiting/task-$SLURM_ARRAY_TASK_ID\"; sleep 0.05; done";
    case.script("gate", &format!("{wait}\n[ ! -e fail ] || exit 7\n{router}"));
    case
}

/// Starts the study, with what it says going to the file `said`.
pub fn start(case: &Case, flags: &[&str]) -> Child {
    let said = fs::File::create(case.path("said")).unwrap();
    let mut command = case.command(&["study", "study.toml", "--out", "out"]);
    command.args(flags).stdout(Stdio::null()).stderr(said).spawn().unwrap()
}

pub fn results(ran: &Ran) -> [String; 4] {
    ["study.csv", "runs.csv", "differences.csv", "study.json"].map(|name| ran.text(name))
}
