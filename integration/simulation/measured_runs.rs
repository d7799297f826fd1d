//! Our own router on the runs that were measured on real HDTN.

use crate::support::measured;

#[test]
fn our_router_delivers_all_that_is_deliverable() {
    let delivered = measured::deliveries("cgr").into_iter().map(|run| {
        run.case.run(&["--router", "builtin"]).json("summary.json")["bundles"]["delivered"].as_u64().unwrap()
    });
    assert_eq!(delivered.collect::<Vec<_>>(), [25, 90, 80, 70, 60, 178, 205]);
}
