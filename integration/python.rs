//! The Python module and its routers. Their tests are in `python/tests`.

use std::process::Command;

use crate::support::server::Server;
use crate::support::{Case, PROGRAM, announce_skip, python, repository};

fn pytest(file: &str) {
    let Some(python) = python("cloudpickle, ipykernel, nbclient, pandas, pytest") else { return };
    let (case, mut pytest) = (Case::empty(), Command::new(python));
    pytest.args(["-m", "pytest", "-q", "-rs", "-p", "no:cacheprovider", file]).current_dir(repository(""));
    let ran =
        case.finish(pytest.arg("--basetemp").arg(case.path("t")).env("DTN_COSIM_BIN", PROGRAM)).exits(0);
    ran.stdout.lines().filter(|line| line.starts_with("SKIPPED")).for_each(announce_skip);
}

#[test]
fn the_commands_work_from_python() {
    pytest("python/tests/test_commands.py");
}

#[test]
fn routers_work_in_python() {
    pytest("python/tests/test_routers.py");
}

#[test]
fn a_router_in_python_needs_no_package_and_works_in_the_other_commands() {
    let Some(_) = python("json") else { return };
    let case = Case::new(&[(1, 2, 0, 10, 0, 0), (2, 3, 20, 30, 0, 0)], "traffic = [{from = 1, to = 3}]");
    let router = format!("python:{}", repository("python/examples/earliest_arrival.py").display());
    case.call(&["doctor", "--router", &router]).exits(0);
    case.call(&["plan", "repair", "plan.json", "--router", &router]).exits(0);
    let server = Server::start(&case, &["scenario.toml", "--router", &router]);
    assert_eq!(server.post("run", serde_json::json!({}))["runs"][0][0]["bundles"]["delivered"], 1);
}
