//! A validation that is narrowed, split or interrupted.

use std::collections::BTreeSet;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};

use crate::support::processes::wait_until;
use crate::support::validation::{CROSSROADS, each, findings, substance, validate};
use crate::support::{Case, faulty_router};

#[test]
fn the_shards_have_the_findings_of_the_whole_between_them() {
    let case = Case::new(&CROSSROADS, "");
    for (router, flags) in [
        ("builtin:frozen".to_owned(), &["--random", "30"][..]),
        (faulty_router("1:3:5 1:4:2 2:4:1 2:1:3"), &["plan.json"]),
    ] {
        let run = |shard: &[&str]| {
            substance(&validate(&case, &router, &[flags, shard, &["--witnesses", "0"]].concat()).exits(1))
        };
        let (whole, shards) = (run(&[]), ["1/3", "2/3", "3/3"].map(|shard| run(&["--shard", shard])));
        assert_eq!(shards.iter().map(BTreeSet::len).sum::<usize>(), whole.len());
        assert_eq!(shards.into_iter().flatten().collect::<BTreeSet<_>>(), whole);
    }
    for flags in
        [&["--shard", "0/2"][..], &["--shard", "3/2"], &["--shard", "1/2", "--write-baseline", "part.json"]]
    {
        validate(&case, "builtin", flags).exits(2);
    }
}

#[test]
fn a_narrowed_validation_runs_and_judges_only_what_it_names() {
    let case = Case::new(&[(1, 2, 0, 9, 0, 0), (1, 3, 0, 9, 0, 0), (4, 2, 20, 29, 0, 0)], "");
    let router = format!(
        "exec:{}",
        case.script("counted", &format!("echo >>started\n{}", faulty_router("").replace("exec:", "exec ")))
    );
    let faults = |flags: &[&str]| {
        case.write("started", "");
        let found = findings(
            &validate(&case, &router, &[&["plan.json", "--witnesses", "0"], flags].concat()).exits(1),
        );
        let pairs = found[0]["occurrences"]
            .as_array()
            .unwrap()
            .iter()
            .map(|it| format!("{}>{}", it["node"], it["destination"]));
        (
            Vec::from_iter(pairs.collect::<BTreeSet<_>>()).join(" "),
            std::fs::read(case.path("started")).unwrap().len(),
        )
    };
    assert_eq!(faults(&[]), ("1>2 1>3 4>2".into(), 4));
    assert_eq!(faults(&["--node", "4"]), ("4>2".into(), 1));
    assert_eq!(faults(&["--destination", "2"]), ("1>2 4>2".into(), 4));
    assert_eq!(faults(&["--until", "15"]), ("1>2 1>3".into(), 4));
    validate(&case, &router, &["plan.json", "--node", "7"]).exits(2).says(&["no plan has a node `7`"]);
    for nothing in [&["--until", "0"][..], &["--node", "2"], &["--node", "4", "--destination", "3"]] {
        validate(&case, &router, &[&["plan.json"], nothing].concat())
            .exits(2)
            .says(&["no router could fail"]);
    }
}

#[test]
fn a_narrower_look_finds_nothing_that_the_whole_did_not() {
    let case = Case::empty();
    let run =
        |flags: &[&str]| validate(&case, "builtin:frozen", &[flags, &["--witnesses", "0"]].concat()).exits(0);
    run(&["--random", "40", "--write-baseline", "known.json"]);
    for narrowing in [["--node", "2"], ["--destination", "3"], ["--until", "25.5"]] {
        run(&[&narrowing[..], &["--baseline", "known.json"]].concat()).says(&["0 new", "0 fixed", "limit "]);
    }
}

#[test]
fn an_interruption_keeps_the_findings() {
    let case = Case::new(&CROSSROADS, "");
    // It answers only until the findings are on disk, so no witness is ever finished.
    let script = format!(
        "[ ! -e out/findings.json ] || {{ touch stalled; exec sleep 600; }}\n{}",
        faulty_router("").replace("exec:", "exec ")
    );
    let router = format!("exec:{}", case.script("stalling", &script));
    let mut command =
        case.command(&["validate", "plan.json", "--router", &router, "--out", "out", "--junit", "out/j.xml"]);
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    wait_until(|| case.path("stalled").exists());
    case.finish(Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())])).exits(0);
    assert_eq!(child.wait().unwrap().signal(), Some(2));
    let kept = case.call(&["report", "out"]).exits(0);
    assert_eq!(each(&findings(&kept), "kind"), ["no_route".to_owned()].into());
    assert!(kept.json("findings.json")["witnesses_pending"] == 2 && kept.text("j.xml").contains("<failure"));
}

#[test]
fn shards_that_share_a_plan_name_their_tests_apart() {
    let case = Case::new(&CROSSROADS, "");
    for (shard, name) in
        [("1/1", "plan.json"), ("1/2", "plan.json (part 1/2)"), ("2/2", "plan.json (part 2/2)")]
    {
        validate(&case, "builtin", &["plan.json", "--shard", shard, "--junit", "junit.xml"]).exits(0);
        let report = std::fs::read_to_string(case.path("junit.xml")).unwrap();
        assert!(report.contains(&format!("<testcase name=\"{name}\"")), "{report}");
    }
}
