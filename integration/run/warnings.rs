//! Warnings stay with the results that they are about.

use crate::support::{Case, Contact};

const LINK: [Contact; 1] = [(1, 2, 0, 10, 8000, 0)];

#[test]
fn they_are_kept_in_the_folder_and_shown_in_the_report() {
    let empty_contact = (2, 1, 5, 5, 8000, 0);
    let case = Case::new(&[LINK[0], empty_contact], "traffic = { from = 1, to = 2 }");
    case.write("study.toml", "scenario = 'scenario.toml'");
    let commands: [&[&str]; 4] = [
        &["run", "scenario.toml"],
        &["compare", "scenario.toml", "--router", "builtin:cmr"],
        &["study", "study.toml"],
        &["validate", "scenario.toml"],
    ];
    for command in commands {
        let ran = case.finish(case.command(command).args(["--router", "builtin", "--out", "out"])).exits(0);
        let kept = ran.json("warnings.json");
        let [warning] = &kept["warnings"].as_array().unwrap()[..] else { panic!("{command:?}: {kept}") };
        let cause = warning["cause"].as_str().unwrap();
        assert!(
            warning["place"].to_string().contains("plan.json") && ran.stderr.contains(cause),
            "{command:?}: {kept}"
        );
        case.call(&["report", "out"]).exits(0);
        assert!(ran.text("report.html").contains("1 warning about the input"), "{command:?}");
    }
}

#[test]
fn those_of_an_earlier_run_go_with_it() {
    let case = Case::new(&LINK, "router = 'builtin'\ntraffic = { from = 1, to = 2 }");
    case.run(&["--set", "hdtn_node.bundle_version=6"]).says(&["warning"]);
    let ran = case.run(&[]);
    assert_eq!(ran.json("warnings.json")["warnings"].to_string(), "[]");
    case.call(&["report", "out"]).exits(0);
    assert!(!ran.text("report.html").contains("about the input"));
}
