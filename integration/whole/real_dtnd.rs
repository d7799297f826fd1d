//! A network of a third party's nodes, `dtnd` of the crate `dtn7`, which is written on tokio.

use super::{CHAIN, toy};
use crate::support::{Case, program};

/// A sends to C through B, first by MTCP and then by TCPCL. C starts half an hour late.
const NETWORK: &str = r#"duration = "1h"
program = [
  { node = 1, command = ["dtnd", "-na", "-w3001", "--disable_nd", "-j45s", "-Cmtcp:port=4001", "-smtcp://127.0.0.1:4002/b"] },
  { node = 1, command = ["dtnd", "-nb", "-w3002", "--disable_nd", "-j45s", "-Cmtcp:port=4002", "-Ctcp:port=4012", "-stcp://127.0.0.1:4003/c"] },
  { node = 1, start = 1801, command = ["dtnd", "-nc", "-w3003", "--disable_nd", "-Ctcp:port=4003", "-einbox"] },
  { node = 1, start = 10, command = ["dtnsend", "-p3001", "-rdtn://c/inbox", "letter.txt"] },
  { node = 1, start = 1844, name = "early", command = ["dtnrecv", "-p3003", "-einbox"] },
  { node = 1, start = 1846, name = "late", command = ["dtnrecv", "-p3003", "-einbox"] },
]
# B tries again every 45 s, so the first try that can succeed is at 41 times that, which is 1,845 s.
expect.program = [{ name = "early", no_output = "Dear C" }, { name = "late", output = "Dear C", exit_code = 0 }]"#;

#[test]
fn a_relay_keeps_a_bundle_until_its_destination_has_started() {
    if program(&["dtnd"]).is_none() {
        return;
    }
    let case = Case::new(&CHAIN, NETWORK);
    case.write("letter.txt", "Dear C");
    let logs = || {
        let ran = case.run(&["--router", &toy()]);
        [1, 2, 3].map(|number| {
            // The name of its temporary folder is the machine's.
            let log = ran.text(&format!("logs/program-{number}.log"));
            Vec::from_iter(log.lines().filter(|line| !line.contains("Work Dir"))).join("\n")
        })
    };
    let first = logs();
    assert!(
        first[2].lines().any(|line| line.contains("2035-01-01T00:30:45") && line.contains("Delivering")),
        "{}",
        first[2]
    );
    (0..3).for_each(|_| assert_eq!(logs(), first));
}
