//! Routers that are a user's own command.

use std::process::Command;

use crate::support::runs::relay_then_direct;
use crate::support::{python, repository};

#[test]
fn the_python_example_routes_directly() {
    let Some(python) = python("zmq, grpc_tools") else { return };
    let case = relay_then_direct("");
    let mut compile = Command::new(&python);
    compile.args(["-m", "grpc_tools.protoc", "-Iproto", "router.proto"]).current_dir(repository(""));
    assert!(compile.arg(format!("--python_out={}", case.path("").display())).status().unwrap().success());
    case.write("my router.py", std::fs::read(repository("proto/example_router.py")).unwrap());
    let ran = case.run(&["--router", &format!("exec:'{python}' 'my router.py'"), "--all-routers"]);
    assert_eq!(ran.fates(), ["delivered 11", "delivered 12", "delivered 13"]);
    assert!(ran.text("routes.csv").ends_with("10,1,2,\n10,2,3,\n15,1,3,\n"));
}

#[test]
fn no_shell_reads_a_command() {
    let case = relay_then_direct("");
    case.try_run(&["--router", "exec:echo $(touch made) ; touch made"])
        .exits(3)
        .says(&["$(touch made) ; touch"]);
    assert!(!case.path("made").exists());
}
