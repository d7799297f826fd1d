//! `[[program]]` and `[[expect.program]]`.

use std::fs;

use serde_json::json;

use super::{CHAIN, run_toys, specimen, toy};
use crate::support::Case;

#[test]
fn a_programs_bundles_are_followed_and_reach_the_program_that_listens_for_them() {
    let programs = [
        specimen(1, "source 3 7") + "start = 2\n",
        specimen(3, "sink") + "service = 7\n",
        specimen(3, "sink") + "service = 8\n",
        specimen(3, "sink"),
    ];
    let ran =
        run_toys(&format!("traffic = {{ from = 1, to = 3, count = 2 }}\n{}", programs.concat())).exits(0);
    let rows = ran.bundles();
    // It starts half a millisecond late, and connecting takes as long.
    let seen = Vec::from_iter(
        rows[2..].iter().map(|row| ["created_s", "finished_s", "size_bytes", "path"].map(|key| &*row[key])),
    );
    assert_eq!(
        seen,
        [
            ["2.001", "5.002", "23", "1 2 3"],
            ["3.001", "6.002", "23", "1 2 3"],
            ["4.001", "7.002", "23", "1 2 3"]
        ]
    );
    assert_eq!(
        [2, 3, 4].map(|number| ran.text(&format!("programs/program-{number}/count.txt"))),
        ["3", "0", "5"]
    );
    assert_eq!(
        ran.json("summary.json")["programs"][0],
        json!({"name": "specimen", "node": 1, "exit_code": 0, "signal": null, "ended_s": 5.001})
    );
}

#[test]
fn exit_codes_and_output_are_held_against_what_is_expected() {
    let programs =
        [specimen(1, "exit 4"), specimen(2, "abort"), specimen(3, "sink") + "name = 'ground'\n"].concat();
    for (expected, code, words) in [
        ("node = 1, exit_code = 4", 0, "exited with 4"),
        ("node = 1, exit_code = 0", 1, "expected 0 from \"specimen\" on node 1, got 4"),
        ("node = 2, exit_code = 0", 1, "SIGABRT"),
        ("name = 'ground', exit_code = 0, output = 'got 0 bundles', no_output = 'panic'", 0, "got it once"),
        ("name = 'ground', output = ['got', 'got 1 bundles']", 1, "got none"),
        ("no_output = 'bundles'", 1, "expected no \"bundles\" from \"ground\""),
        ("name = 'sky', exit_code = 0", 2, "there is no such program"),
        ("name = 'ground'", 2, "could never fail"),
    ] {
        run_toys(&format!("expect.program = {{ {expected} }}\n{programs}")).exits(code).says(&[words]);
    }
}

#[test]
fn a_program_gets_copies_of_the_files_that_it_names() {
    let case = Case::new(&CHAIN, &(specimen(1, "read data/text") + &specimen(1, "write data/text")));
    case.write("data/text", "the user's own");
    let ran = case.run(&["--router", &toy()]);
    assert_eq!(
        [ran.text("logs/program-1.log"), ran.text("programs/program-2/data/text")],
        ["the user's own\n", "changed"]
    );
    assert_eq!(fs::read_to_string(case.path("data/text")).unwrap(), "the user's own");
    assert!(!ran.out.join("programs/program-1").exists());
    let again = case.call(&["run", "out/inputs/scenario.toml", "--out", "again"]).exits(0);
    assert_eq!(again.text("../again/logs/program-1.log"), "the user's own\n");
}

#[test]
fn a_program_that_cannot_serve_is_refused() {
    for (scenario, words) in [
        ("program = { node = 1, command = 'bping --help' }".to_owned(), "it must be a list"),
        ("program = { node = 1, command = [] }".to_owned(), "names no program"),
        ("program = { node = 1, command = ['no-such-program'] }".to_owned(), "nor on PATH"),
        (specimen(1, "sink") + "start = 500", "before it starts"),
        (specimen(1, "large-source 3"), "a UDP datagram takes"),
        (specimen(1, "source 3 7").repeat(2), "the two cannot be told apart"),
        (specimen(1, "source 9 1"), "ipn:9.1, and the plan has no such node"),
    ] {
        run_toys(&scenario).exits(2).says(&[words]);
    }
}
