//! The cause that a finding is put down to.

use crate::support::validation::{each, findings, validate};
use crate::support::{Case, faulty_router, real_router};

#[test]
fn a_loop_of_fresh_routes_is_put_down_to_a_tie() {
    let case = Case::copy_of("tie-loop");
    let ours = faulty_router("1:4:4 2:1:1 2:3:3 3:1:1 3:2:2 2:4:3 3:4:2");
    for router in [ours].into_iter().chain(real_router("v1.3.1")) {
        let found = findings(&validate(&case, &router, &["plan.json"]).exits(1));
        assert_eq!(each(&found, "cause"), ["tied_routes".to_owned()].into(), "{router}");
    }
}

#[test]
fn a_cause_that_is_not_certain_is_not_named() {
    // Held from time 0 by a router that has no timer which could misread the decimal.
    let plan = r#"{"contacts": [{"source": 1, "dest": 2, "startTime": 0, "endTime": 30.5}]}"#;
    let found =
        findings(&validate(&Case::with_plan(plan, ""), &faulty_router("1:2:2 1-2"), &["plan.json"]).exits(1));
    assert_eq!(each(&found, "cause"), ["link_not_released".to_owned()].into());
}

#[test]
fn a_full_neighbour_is_not_called_an_outage() {
    let contacts =
        [(1, 2, 1), (2, 4, 1), (1, 3, 2), (3, 4, 2)].map(|(from, to, owlt)| (from, to, 0, 100, 0, owlt));
    let case = Case::new(
        &contacts,
        "router_event = [{ node = 1, time = 10, event = 'neighbour_full', neighbour = 2 }]",
    );
    let ran =
        validate(&case, &faulty_router("1:2:2 1:3:3 1:4:2 2:4:4 3:4:4 1-2"), &["scenario.toml"]).exits(1);
    let causes = each(&findings(&ran), "cause");
    assert!(causes.contains("up_to_full_neighbour") && !causes.contains("ignored_outage"), "{causes:?}");
}
