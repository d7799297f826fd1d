//! The folder and the JUnit file of a validation that fails.

use crate::support::Case;
use crate::support::runs::relay;
use crate::support::validation::{CROSSROADS, validate};

#[test]
fn a_failed_validation_keeps_its_folder_and_fails_its_report() {
    let case = relay("");
    let validate = |flags: &[&str]| {
        case.call(&[&["validate", "plan.json", "--out", "out", "--junit", "out/j.xml"], flags].concat())
    };
    for mistake in [&["--router", "biultin"][..], &["--router", "builtin", "--randon", "3"]] {
        let earlier = validate(&["--router", "builtin"]).exits(0).text("findings.json");
        let ran = validate(mistake);
        assert!(
            ran.code > 1
                && ran.text("findings.json") == earlier
                && ran.text("j.xml").contains("errors=\"1\"")
        );
    }
}

#[test]
fn a_report_never_replaces_a_file_of_another_kind() {
    let case = Case::new(&CROSSROADS, "");
    for flag in ["--junit", "--write-baseline"] {
        validate(&case, "builtin", &["plan.json", flag, "plan.json"]).exits(2).says(&["another kind"]);
    }
}

#[test]
fn a_junit_file_that_is_refused_leaves_no_green_folder() {
    let case = Case::new(&[(1, 2, 0, 9, 0, 0)], "");
    validate(&case, "builtin", &["plan.json"]).exits(0);
    case.write("notes.txt", "hello");
    validate(&case, "builtin", &["plan.json", "--junit", "notes.txt"]).exits(2);
    assert!(case.path("out/UNFINISHED.txt").exists());
}
