//! Routers that copy bundles.

use crate::support::Case;

#[test]
fn a_node_does_not_know_of_copies_that_others_have_sent() {
    for router in ["builtin:epidemic", "builtin:spray"] {
        assert_eq!(Case::copy_of("epidemic-slow-copy").run(&["--router", router]).fates(), ["delivered 2"]);
    }
    let ran = Case::copy_of("epidemic-lost-copy").run(&["--router", "builtin:epidemic"]);
    assert_eq!(ran.json("summary.json")["bundles"]["delivered"], 1_000);
}
