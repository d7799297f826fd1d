//! A scenario's `[expect]`, and the exit code that it gives.

use crate::support::Case;
use crate::support::runs::relay;

#[test]
fn a_missed_expectation_gives_exit_code_1_and_all_the_files() {
    let case = relay("[expect]\ndelivered = 3\npending = { max = 1 }");
    case.run(&[]);
    let ran = case.try_run(&["--router", "builtin:frozen"]).exits(1);
    assert_eq!(ran.json("summary.json")["bundles"]["delivered"], 2);
    ran.says(&["FAILED     expect.delivered: expected 3, got 2", "passed     expect.pending"]);
}

#[test]
fn expectations_of_latency_paths_and_flows() {
    let contacts = [(1, 2, 0, 99, 8_000, 0), (2, 3, 0, 99, 8_000, 0), (3, 4, 0, 0, 0, 0)];
    let traffic = "traffic = [{ from = 1, to = 3, count = 2 }, { from = 2, to = [3, 4], start = 50 }]";
    for (expect, code) in [
        ("latency = { min = 1, max = '3s' }", 0),
        ("latency = { max = 2.999999999 }", 1),
        ("latency = { min = 2 }", 1),
        ("path = [1, 2, 3]", 1),
        ("flow = [{ from = 1, path = [1, 2, 3], delivered = 2 }, { from = 2, to = 3, latency = 1 }]", 0),
        ("flow = [{ to = 3, delivered = 3 }, { to = 4, pending = 1 }]", 0),
        ("flow = [{ to = 4, latency = { max = 99 } }]", 1),
        ("flow = [{ to = 4, path = [2, 3, 4] }]", 1),
        ("flow = [{ from = 3, delivered = 0 }]", 2),
        ("flow = [{ from = 1 }]", 2),
    ] {
        let ran =
            Case::new(&contacts, &format!("{traffic}\n[expect]\n{expect}")).try_run(&["--router", "builtin"]);
        assert_eq!(ran.code, code, "{expect}\n{}{}", ran.stdout, ran.stderr);
    }
}
