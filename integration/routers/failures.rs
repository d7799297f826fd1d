//! Each way in which a router can fail gives exit code 3, with all that is needed to look into it.
#![cfg(target_os = "linux")]

use std::path::Path;
use std::process::Command;

use crate::support::processes::routers_of;
use crate::support::{Case, Ran, faulty_router, real_router};

fn case() -> Case {
    Case::new(&[(7, 8, 0, 9, 8_000, 0)], "traffic = [{ from = 7, to = 8 }]")
}

#[track_caller]
fn fails(case: &Case, flags: &[&str], time: &str, words: &[&str]) -> Ran {
    let ran = case.try_run(flags).exits(3).says(words);
    let log = ran.stderr.lines().find_map(|line| line.trim().strip_prefix("log: ")).unwrap();
    assert!(case.path(log).is_file() && log.starts_with("out/logs/"), "{log}");
    assert!(!ran.out.join("summary.json").exists() && routers_of(case).is_empty());
    ran.says(&["node 7", &format!("simulated time {time}"), "exit status: ", "last output"])
}

fn misbehaves(how: &str, words: &[&str]) -> Ran {
    fails(&case(), &["--router", &faulty_router(how)], "5", words)
        .says(&[&*format!("about to {how}")][..usize::from(how != "babble")])
}

fn compile(case: &Case, source: &str, arguments: &str) {
    case.write("source.c", source);
    let mut cc = Command::new("cc");
    assert!(
        cc.arg("source.c").args(arguments.split(' ')).current_dir(case.path("")).status().unwrap().success()
    );
}

#[test]
fn missing_or_no_program() {
    let case = case();
    for router in ["no/such/router", "./plan.json", "exec:no-such-router"] {
        fails(&case, &["--router", router], "0", &["cannot start"]);
    }
}

#[test]
fn lacks_a_library() {
    let case = case();
    compile(&case, "int gone(void) { return 0; }", "-shared -fPIC -o libgone.so");
    compile(&case, "int gone(void); int main(void) { return gone(); }", "-L. -lgone -o router");
    std::fs::remove_file(case.path("libgone.so")).unwrap();
    fails(&case, &["--router", "./router"], "0", &["exit status: 127", "libgone.so"]);
}

#[test]
fn is_static() {
    let case = case();
    compile(
        &case,
        "#include <stdio.h>\nint main(void) { puts(\"This is HDTN version 1.3.1\"); }",
        "-static -o router",
    );
    fails(&case, &["--router", "./router"], "0", &["the clock shim cannot work", "static"]);
}

#[test]
fn crashes_during_version_detection() {
    let case = case();
    let router = case.script("crash", "echo last words; kill -SEGV $$");
    fails(&case, &["--router", &router], "0", &["SIGSEGV", "last words", "asked for its version"]);
    // With no run folder, the log is kept all the same.
    let ran = case.call(&["run", "scenario.toml", "--router", &router]).exits(3);
    assert!(Path::new(ran.stderr.trim().rsplit("log: ").next().unwrap()).is_file());
}

#[test]
fn refuses_every_config() {
    let case = case();
    compile(&case, "int zmq_bind(void) { return 0; }", "-shared -fPIC -o libzmq.so");
    compile(
        &case,
        "int main(void) { return 0; }",
        "-Wl,--no-as-needed -L. -lzmq -Wl,-rpath,$ORIGIN -o router",
    );
    fails(&case, &["--router", "./router"], "0", &["exited on the config of each HDTN", "--hdtn-config"]);
}

#[test]
fn crashes_or_quits() {
    misbehaves("crash", &["SIGABRT"]);
    misbehaves("quit", &["it exited", "exit status: 0"]);
    misbehaves("refuse", &["no, thank you"]);
}

#[test]
fn hangs() {
    misbehaves("hang", &["it hung", "still running"]);
}

#[test]
fn is_slow_until_the_users_limit() {
    let words = ["the router of node 7 is working at simulated time 5 s", "--router-timeout"];
    fails(&case(), &["--router", &faulty_router("spin"), "--router-timeout", "13s"], "5", &words);
}

#[test]
fn floods() {
    misbehaves("flood", &["it floods", "reply"]);
    misbehaves("babble", &["it floods", "output"]);
    misbehaves("fidget", &["it floods", "wake-ups"]);
}

#[test]
fn sends_nonsense() {
    for how in ["garble", "rewind", "invent"] {
        misbehaves(how, &["it sent nonsense"]);
    }
}

mod real_hdtn {
    use super::*;

    #[test]
    fn a_real_router_takes_the_users_config_and_flags() {
        let Some(router) = real_router("v1.3.1") else { return };
        let case = case();
        case.write("new.json", r#"{"aKeyOfSomeBranch": 1}"#);
        fails(
            &case,
            &["--router", &router, "--hdtn-config", "new.json"],
            "0",
            &["unused JSON key: aKeyOfSomeBranch"],
        );
        fails(
            &case,
            &["--router", &router, "--router-arg", "--a-flag-of-some-branch"],
            "0",
            &["a-flag-of-some-branch"],
        );

        // A branch that needs something of its own in the config.
        let branch = format!(
            "if [ $1 != --help ]; then grep -q '\"hdtnConfigName\": \"mine\"' $2 || exit 1; cp $2 '{}'; fi\nexec '{router}' \"$@\"",
            case.path("seen.json").display()
        );
        let branch = case.script("branch", &branch);
        case.try_run(&["--router", &branch]).exits(3);
        case.write("part.json", r#"{"hdtnConfigName": "mine"}"#);
        case.run(&["--router", &branch, "--hdtn-config", "part.json"]);
        let whole = std::fs::read_to_string(case.path("seen.json")).unwrap();
        case.write(
            "whole.json",
            whole.replace("\"myNodeId\": 7", "\"myNodeId\": 99").replace("61001", "10200"),
        );
        assert_eq!(case.run(&["--router", &branch, "--hdtn-config", "whole.json"]).fates(), ["delivered 1"]);
    }
}
