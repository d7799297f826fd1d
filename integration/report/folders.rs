//! What `report`, `explain` and `graph` do with folders, good and bad.

use std::fs;

use crate::support::Case;
use crate::support::viewers::example;

const READERS: [&[&str]; 3] = [&["report", "out"], &["explain", "out"], &["graph", "flows", "out"]];

fn small_case() -> Case {
    Case::new(
        &[(1, 2, 0, 10, 8000, 0)],
        "router = 'builtin'\ntraffic = [{from = 1, to = 2, size = 1, count = 2}]",
    )
}

#[test]
fn the_next_command_removes_an_old_report() {
    let case = small_case();
    case.call(&[
        "compare",
        "scenario.toml",
        "--router",
        "builtin",
        "--router",
        "builtin:cmr",
        "--out",
        "out",
    ])
    .exits(0);
    case.call(&["explain", "out"]).exits(2).says(&["this is a comparison", "out/1"]);
    let report = |folder: &str| {
        case.call(&["report", folder]).exits(0);
        fs::read(case.path(folder).join("report.html")).unwrap()
    };
    assert!(report("out") == report("out") && report("out/1") != report("out"));
    case.run(&[]);
    assert!(!case.path("out/report.html").exists() && !case.path("out/1/report.html").exists());
}

#[test]
fn a_page_of_someone_elses_is_kept() {
    let case = small_case();
    case.run(&[]);
    case.write("out/report.html", "<p>mine</p>");
    case.call(&["report", "out"]).exits(2).says(&["did not write it", "move it away"]);
    assert_eq!(case.run(&[]).text("report.html"), "<p>mine</p>");
}

#[test]
fn a_copy_without_its_hidden_files_is_good_enough() {
    let case = small_case();
    let ran = case.run(&[]);
    fs::remove_file(case.path("out/.dtn-cosim")).unwrap();
    fs::remove_file(case.path("plan.json")).unwrap();
    case.call(&["report", "out"]).exits(0);
    assert!(ran.text("report.html").contains("<h1>2 of 2 bundles delivered</h1>"));
}

#[test]
fn a_missing_foreign_or_damaged_folder_is_bad_input() {
    let case = small_case();
    let refused = |cause: &str| {
        for command in READERS {
            case.call(command).exits(2).says(&[cause, "help:"]);
        }
        assert!(!case.path("out/report.html").exists());
    };
    refused("cannot read the folder");
    case.write("out/notes.txt", "");
    refused("no finished results");
    case.run(&[]);
    let history = fs::read(case.path("out/history.bin")).unwrap();
    let of_another_run = fs::read(example("figure-8", "cgr").1.out.join("history.bin")).unwrap();
    let damages: [(&str, &[u8], &str); 7] = [
        ("summary.json", b"{\"tests\": 3}", "dtn-cosim did not write it"),
        ("summary.json", b"{\"format_version\": 2}", "use a newer dtn-cosim"),
        ("timing.json", b"{", "timing.json"),
        ("inputs/plan.json", b"", "plan.json"),
        ("history.bin", &history[..history.len() - 1], "cut off or damaged"),
        ("history.bin", b"dtn-cosim history 1\n", "0 of the run's 2 bundles"),
        ("history.bin", &of_another_run, "not a history of inputs/scenario.toml"),
    ];
    for (name, content, cause) in damages {
        case.run(&[]);
        case.write(&format!("out/{name}"), content);
        refused(cause);
    }
}

#[test]
fn no_damage_to_a_history_brings_a_panic() {
    let (case, _) = example("figure-9", "frozen");
    let history = fs::read(case.path("out/history.bin")).unwrap();
    for position in (20..history.len()).step_by(3) {
        let mut damaged = history.clone();
        damaged[position] ^= 1 << (position % 8);
        case.write("out/history.bin", damaged);
        let ran = case.call(READERS[position / 3 % 3]);
        assert!([0, 2].contains(&ran.code), "byte {position}: {}", ran.stderr);
    }
}
